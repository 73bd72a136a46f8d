from device.links.lsl_link import load_pylsl  # noqa: F401  # FORWARD
