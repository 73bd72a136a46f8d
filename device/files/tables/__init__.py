"""Rows of numbers from any source: which column keeps time, and the rate and gaps it shows."""
