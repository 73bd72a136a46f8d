"""From any converter's readings to the kernels' counts: rails, offset, gain and resampling.

`converter.py` works out the constants. `front_end.py` runs `scaling.py` and then `resampling.py`.
"""
