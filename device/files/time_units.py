from device.files.time_text import is_time as is_time  # FORWARD
