from device.files.signal_source import ReadOptions as ReadOptions  # FORWARD
