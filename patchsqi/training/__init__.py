"""Fitting profiles and models to labelled recordings."""
