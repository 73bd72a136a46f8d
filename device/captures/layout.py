from device.capture import CAPTURE_MAGIC as MAGIC  # noqa: F401  # FORWARD
from device.capture import CaptureHeader as Header  # noqa: F401  # FORWARD
from device.capture import encode_arrival as encode_arrival  # FORWARD
from device.capture import encode_header as encode_header  # FORWARD
from device.capture import is_capture as is_capture  # FORWARD
