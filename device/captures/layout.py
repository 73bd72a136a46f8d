from device.capture import CAPTURE_MAGIC as MAGIC  # noqa: F401  # FORWARD
from device.capture import CaptureHeader as Header  # noqa: F401  # FORWARD
from device.capture import (
    encode_arrival,  # noqa: F401  # FORWARD
    encode_header,  # noqa: F401  # FORWARD
    is_capture,  # noqa: F401  # FORWARD
)
