from device.files.formats.device_bytes import open_dump  # noqa: F401  # FORWARD
from device.replay import (
    check_dumpable,  # noqa: F401  # FORWARD
    peek,  # noqa: F401  # FORWARD
    read_chunks,  # noqa: F401  # FORWARD
    source_name,  # noqa: F401  # FORWARD
)
