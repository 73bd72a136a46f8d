"""From any converter's readings to the kernels' counts: rails, offset, gain and resampling."""
