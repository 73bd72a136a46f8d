"""Delimited text. The start of a file decides how to read it, and the rest is streamed.

`recording` is the way in. `decoding` gives UTF-8, in whose first piece `dialect` finds how rows
are written and `preamble` what stands above them. `row_reader` then runs the `scanner` over all.
"""
