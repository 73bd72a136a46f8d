from device.replay import CaptureReader  # noqa: F401  # FORWARD
