"""Rows of numbers from any source: which column keeps time, and the rate and gaps it shows.

`table` is the way in. `timing` judges the first rows of the `columns`, with `sample_period`, and
`time_column` then places every row in time, with `row_order`.
"""
