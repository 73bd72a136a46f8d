from device.simulated_link import Transmitter as Wire  # noqa: F401  # FORWARD
