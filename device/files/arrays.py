from device.files.in_memory import (
    as_numbers,  # noqa: F401  # FORWARD
    check_table,  # noqa: F401  # FORWARD
    table_block,  # noqa: F401  # FORWARD
)
