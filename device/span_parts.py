from device.spans import length as length  # FORWARD
from device.spans import part as part  # FORWARD
