from device.replay import CaptureReader as CaptureReader  # FORWARD
