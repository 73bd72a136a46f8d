from device.files.signal_source import ReadOptions  # noqa: F401  # FORWARD
