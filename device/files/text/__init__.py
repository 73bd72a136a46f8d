"""Delimited text. The start of a file decides how to read it, and the rest is streamed."""
