from device.spans import (
    length,  # noqa: F401  # FORWARD
    part,  # noqa: F401  # FORWARD
)
