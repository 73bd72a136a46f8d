from device.spans import (
    Reopened,  # noqa: F401  # FORWARD
    portable,  # noqa: F401  # FORWARD
    spooled,  # noqa: F401  # FORWARD
)
