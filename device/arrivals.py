from device.receiver import Arrival as Arrival  # FORWARD
from device.receiver import ArrivalKind as Kind  # noqa: F401  # FORWARD
from device.receiver import host_clock_s as host_clock_s  # FORWARD
from device.receiver import link_change as change  # noqa: F401  # FORWARD
