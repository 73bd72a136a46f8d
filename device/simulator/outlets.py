from device.simulated_link import PtyPort as PtyOutlet  # noqa: F401  # FORWARD
from device.simulated_link import SimulatedPort as Outlet  # noqa: F401  # FORWARD
from device.simulated_link import TcpPort as TcpOutlet  # noqa: F401  # FORWARD
