from device.files.ecg_recording import recording_of  # noqa: F401  # FORWARD
