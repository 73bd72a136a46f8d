from device.files.metadata import parse_metadata as find_pairs  # noqa: F401  # FORWARD
