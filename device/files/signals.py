from device.files.signal_source import (
    BLOCK_VALUES,  # noqa: F401  # FORWARD
    Selection,  # noqa: F401  # FORWARD
    Signal,  # noqa: F401  # FORWARD
    first_rows,  # noqa: F401  # FORWARD
    native,  # noqa: F401  # FORWARD
)
from device.files.signal_source import SignalKind as Kind  # noqa: F401  # FORWARD
from device.files.signal_source import SignalSource as Source  # noqa: F401  # FORWARD
