"""A file's bytes from the start, unpacked on the way if it is compressed."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from io import SEEK_END, BufferedIOBase, BytesIO
from pathlib import Path

from device.errors import InputError

_MODULES = {b"\x1f\x8b\x08": "gzip", b"BZh": "bz2", b"\xfd7zXZ\0": "lzma"}


class Content:
    """`cut_off` turns true when a compressed stream ends early; what came before is still read."""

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
            # Of the three modules' errors for bad data, none carries an error number.
            bad_data = isinstance(error, zlib.error | OSError) or "LZMA" in type(error).__name__
            if not bad_data or getattr(error, "errno", None):
                raise
            raise InputError("The compressed data is damaged; copy the file again.") from None
        return b"".join(pieces)

    @property
    def share_read(self) -> float:
        """How much of the stored file has been read."""
        return self._file.tell() / max(self._size, 1)


@contextmanager
def open_content(stored: Path | bytes) -> Iterator[Content]:
    """A file by its path, or one that is in memory."""
    with BytesIO(stored) if isinstance(stored, bytes) else stored.open("rb") as file:
        magic, size = file.read(8), file.seek(0, SEEK_END)
        file.seek(0)
        module = next((name for mark, name in _MODULES.items() if magic.startswith(mark)), None)
        with import_module(module).open(file) if module else file as stream:
            yield Content(stream, file, size)
