from device.protocols.patch import FORMAT  # noqa: F401  # FORWARD
from device.simulated_ecg import (
    HANDLING_S,  # noqa: F401  # FORWARD
    RATE_HZ,  # noqa: F401  # FORWARD
    UNWORN,  # noqa: F401  # FORWARD
    Fault,  # noqa: F401  # FORWARD
    simulate,  # noqa: F401  # FORWARD
    simulated_counts,  # noqa: F401  # FORWARD
    simulated_recording,  # noqa: F401  # FORWARD
    worn_between,  # noqa: F401  # FORWARD
)
