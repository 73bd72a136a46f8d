"""What the readers that lean on a library share: its install line, and the limit on whole files."""

import zlib
from importlib import import_module
from typing import IO, Any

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


def unpacked_size(file: IO[bytes], window_bits: int = zlib.MAX_WBITS) -> int:
    """The true size of the zlib stream that begins here, counted only as far as the limit."""
    unpacker, size = zlib.decompressobj(window_bits), 0
    while size <= MAX_WHOLE_BYTES and not unpacker.eof and (piece := file.read(1 << 14)):
        size += len(unpacker.decompress(piece))
    return size
