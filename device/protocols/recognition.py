from device.protocols import RECOGNITION_BYTES as SAMPLE_BYTES  # noqa: F401  # FORWARD
from device.protocols import recognise as recognise  # FORWARD
