from device.files.signal_source import BLOCK_VALUES as BLOCK_VALUES  # FORWARD
from device.files.signal_source import Selection as Selection  # FORWARD
from device.files.signal_source import Signal as Signal  # FORWARD
from device.files.signal_source import SignalKind as Kind  # noqa: F401  # FORWARD
from device.files.signal_source import SignalSource as Source  # noqa: F401  # FORWARD
from device.files.signal_source import first_rows as first_rows  # FORWARD
from device.files.signal_source import native as native  # FORWARD
