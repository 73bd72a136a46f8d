from device.files.text.decoding import HEAD_BYTES as HEAD_BYTES  # FORWARD
from device.files.text.decoding import find_encoding as find_encoding  # FORWARD
from device.files.text.decoding import read_pieces as read_pieces  # FORWARD
