from device.links.lsl_link import load_pylsl as load_pylsl  # FORWARD
