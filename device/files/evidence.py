from device.files.ecg_choice import (
    counts_rows,  # noqa: F401  # FORWARD
    rises,  # noqa: F401  # FORWARD
)
