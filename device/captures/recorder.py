from device.capture import Recorder as Recorder  # FORWARD
