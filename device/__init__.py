"""Where samples come from. Every source ends as the spans of `spans.py`.

files/          files and arrays, as a `Recording`
protocols/      decoders, from a device's bytes to spans
links/          serial, BLE and LSL connections
receiver.py     gives a decoder what came over a link
capture.py      records what came over a link, for a replay
replay.py       reads a capture, or a plain dump of bytes, from a file or a pipe
feeds.py        any of these in real time, for a live session
simulated_*.py  a patch that needs no hardware
"""
