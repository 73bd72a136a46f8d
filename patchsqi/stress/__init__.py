"""The noise stress test of Moeyersons et al., on a recording of the user's own."""
