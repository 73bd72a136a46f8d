from device.files.ecg_recording import recording_of as recording_of  # FORWARD
