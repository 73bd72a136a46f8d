"""Streaming ECG signal quality. Not a medical device."""

__version__ = "0.1.0"
