from device.capture import Recorder  # noqa: F401  # FORWARD
