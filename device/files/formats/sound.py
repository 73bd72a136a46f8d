"""WAV and FLAC, through libsndfile: a sound card's recording, or a WFDB record's samples."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from numpy.typing import NDArray

from device.files.content import BLOCK_VALUES, CUT_OFF, cut_off_notice, signed_range
from device.files.ecg_recording import recording_of
from device.files.signal_source import ReadOptions, Selection, Signal, SignalSource
from device.spans import Block, Recording, Span

_BITS = {"PCM_S8": 8, "PCM_U8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}
_RETRY_ROWS = 512
# Larger lengths than these stand for an unknown one: in libsndfile, and in a streamed WAV file.
_UNKNOWN_FRAMES, _UNKNOWN_RIFF_BYTES = 1 << 62, 0x7FFF_0000


def open_sound(path: Path, options: ReadOptions) -> Recording:
    """The channels have no names and no unit, so the ECG is found by its beats."""
    rate_hz, width, frames, bits = describe_sound(path)
    limits = signed_range(bits) if bits else (-1, 1)

    def read(selection: Selection) -> Iterator[Span]:
        found = 0
        for block in sound_blocks(path, 0, max(BLOCK_VALUES // width, 1)):
            found += len(block)
            yield Block(block[:, selection.numbers])
        if frames and found < frames:
            yield cut_off_notice(found / rate_hz, frames / rate_hz)
        elif _ends_early(path):
            yield CUT_OFF

    signals = [Signal("", counts_range=limits)] * width
    return recording_of(SignalSource(signals, rate_hz, read, frames), options)


def _ends_early(path: Path) -> bool:
    """Whether a WAV file is shorter than it states, which libsndfile does not report."""
    with path.open("rb") as file:
        head = file.read(8)
    stated = int.from_bytes(head[4:], "little")
    return head.startswith(b"RIFF") and path.stat().st_size < stated < _UNKNOWN_RIFF_BYTES


def describe_sound(path: Path) -> tuple[int, int, int | None, int]:
    """The rate, the channels, the length if it is stated, and the bits of an integer or 0."""
    with soundfile.SoundFile(path) as file:
        frames = file.frames if file.frames < _UNKNOWN_FRAMES else None
        return file.samplerate, file.channels, frames, _BITS.get(file.subtype, 0)


def sound_blocks(path: Path, start: int, rows: int) -> Iterator[NDArray[Any]]:
    """The stored counts from `start`, `rows` at a time, as far as they can be decoded."""
    bits = describe_sound(path)[3]
    dtype = np.dtype("float32" if not bits else "int16" if bits <= 16 else "int32")
    for size in (rows, _RETRY_ROWS):
        pieces = []
        # A failed read gives nothing, so the last block is read again in small pieces.
        with suppress(soundfile.LibsndfileError), soundfile.SoundFile(path) as file:
            file.seek(start)
            while len(block := file.read(size, dtype.name, always_2d=True)):
                pieces.append(block >> 8 * dtype.itemsize - bits if bits else block)
                if size == rows:
                    start += len(block)
                    yield pieces.pop()
                elif len(pieces) * size >= rows:
                    break
        if pieces:
            yield np.concatenate(pieces)[:rows]
