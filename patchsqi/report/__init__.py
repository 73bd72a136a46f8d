"""Pictures of a graded recording: the HTML report, the notebook view and the Matplotlib figure.

`page` puts the two HTML views together from `charts`, `grids` and `waveforms`, and `figure` draws
with Matplotlib. All three views draw the one timeline that `timeline_layout` lays out.
"""
