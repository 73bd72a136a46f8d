from device.receiver import (
    Arrival,  # noqa: F401  # FORWARD
    host_clock_s,  # noqa: F401  # FORWARD
)
from device.receiver import ArrivalKind as Kind  # noqa: F401  # FORWARD
from device.receiver import link_change as change  # noqa: F401  # FORWARD
