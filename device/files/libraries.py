"""What the readers that lean on a library share: its install line, and the limit on whole files."""

from importlib import import_module
from typing import Any

from device.errors import InputError

MAX_WHOLE_BYTES = 512 << 20


def library(name: str) -> Any:
    """A module of the extra `files`."""
    try:
        return import_module(name)
    except ImportError:
        raise InputError(
            "This kind of file needs the files extra; run: pip install '.[files]'"
        ) from None


def check_size(size: float, way_out: str = "export the ECG as EDF or CSV") -> None:
    """Refuse what can only be read whole, and would take `size` bytes."""
    if size > MAX_WHOLE_BYTES:
        raise InputError(
            f"This kind of file is read whole, and this one holds over {MAX_WHOLE_BYTES >> 20} MB; "
            f"{way_out}."
        )
