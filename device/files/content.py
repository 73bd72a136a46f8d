"""What the readers share to get at a file's content.

That is decompression, the types in which samples are stored, the libraries of the `files` extra,
the limit on what is read whole, and the notice for a file that ends early.
"""

import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from io import SEEK_END, BufferedIOBase, BytesIO
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from device.errors import InputError
from device.spans import Notice, Recording, Span

# About how many values a reader puts in one block.
BLOCK_VALUES = 1 << 18
MAX_WHOLE_BYTES = 512 << 20
CUT_OFF = Notice("The file is cut off, and is graded as far as it goes.")
_DECOMPRESSORS = {b"\x1f\x8b\x08": "gzip", b"BZh": "bz2", b"\xfd7zXZ\0": "lzma"}


class Content:
    """A file's bytes from the start, unpacked on the way if it is compressed.

    `cut_off` turns true when a compressed stream ends early; what came before is still read.
    """

    def __init__(self, stream: BufferedIOBase, file: BufferedIOBase, size: int) -> None:
        self._stream, self._file, self._size = stream, file, size
        self.compressed = stream is not file
        self.cut_off = False

    def read(self, size: int) -> bytes:
        """`size` bytes, or fewer at the end."""
        pieces = []
        try:
            while size and not self.cut_off and (piece := self._stream.read1(size)):
                pieces.append(piece)
                size -= len(piece)
        except EOFError:
            self.cut_off = True
        except Exception as error:
            # gzip and bz2 report bad data as an OSError, but unlike a disk's it has no errno.
            bad_data = isinstance(error, zlib.error | OSError) or "LZMA" in type(error).__name__
            if not bad_data or getattr(error, "errno", None):
                raise
            raise InputError("The compressed data is damaged; copy the file again.") from None
        return b"".join(pieces)

    def read_whole(self) -> bytes:
        """All that is left, unless that is over MAX_WHOLE_BYTES."""
        stored = self.read(MAX_WHOLE_BYTES + 1)
        check_whole_size(len(stored))
        return stored

    @property
    def share_read(self) -> float:
        """The share of the stored file that has been read, from 0 to 1."""
        return self._file.tell() / max(self._size, 1)


@contextmanager
def open_content(stored: Path | bytes) -> Iterator[Content]:
    """Open a file by its path, or one that is in memory."""
    with BytesIO(stored) if isinstance(stored, bytes) else stored.open("rb") as file:
        magic, size = file.read(8), file.seek(0, SEEK_END)
        file.seek(0)
        module = next((name for m, name in _DECOMPRESSORS.items() if magic.startswith(m)), None)
        with import_module(module).open(file) if module else file as stream:
            yield Content(stream, file, size)


def native(samples: NDArray[Any]) -> NDArray[Any]:
    """The samples in a type and byte order that compiled code takes."""
    if samples.dtype.kind == "b" or (samples.dtype.kind == "f" and samples.itemsize not in (4, 8)):
        return samples.astype(np.float64)
    return samples.astype(samples.dtype.newbyteorder("="), copy=False)


def signed_range(bits: int, middle: int = 0) -> tuple[int, int]:
    """The lowest and the highest count of a converter of so many bits."""
    half = 1 << bits - 1
    return middle - half, middle + half - 1


def unpack_24(stored: NDArray[np.uint8]) -> NDArray[Any]:
    """Signed little-endian 24-bit integers, for which NumPy has no type."""
    count = len(stored) // 3
    padded = np.zeros(3 * count + 1, np.uint8)
    padded[1:] = stored[: 3 * count]
    # Read each with the byte before it as 32 bits, then shift that byte out.
    return np.ndarray(count, "<i4", padded, strides=3) >> 8


def import_extra(name: str) -> Any:
    """Import a module of the extra `files`, or say how to install it."""
    try:
        return import_module(name)
    except ImportError:
        raise InputError(
            "This kind of file needs the files extra; run: pip install '.[files]'"
        ) from None


def check_whole_size(size: float, advice: str = "export the ECG as EDF or CSV") -> None:
    """Refuse what can only be read whole, and would take `size` bytes."""
    if size > MAX_WHOLE_BYTES:
        raise InputError(
            f"This kind of file is read whole, and this one holds over {MAX_WHOLE_BYTES >> 20} MB; "
            f"{advice}."
        )


def unpacked_size(file: IO[bytes], window_bits: int = zlib.MAX_WBITS) -> int:
    """The true size of the zlib stream that begins here, counted only as far as the limit."""
    unpacker, size = zlib.decompressobj(window_bits), 0
    while size <= MAX_WHOLE_BYTES and not unpacker.eof and (piece := file.read(1 << 14)):
        size += len(unpacker.decompress(piece))
    return size


def cut_off_notice(found_s: float, stated_s: float) -> Notice:
    """The notice for a file that is shorter than its header says."""
    return Notice(
        f"The file is cut off: it holds {found_s:.0f} s of the {stated_s:.0f} s that its header "
        "states, and is graded as far as it goes."
    )


def with_final_notice(recording: Recording, final: Callable[[], Notice | None]) -> Recording:
    """The recording, followed by the notice that `final` gives, if any, once it has been read."""

    def spans() -> Iterator[Span]:
        yield from recording.spans()
        if notice := final():
            yield notice

    return replace(recording, spans=spans)
