"""The experiments of the three host methods' papers, repeated on public data."""
