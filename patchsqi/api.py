"""`grade`: a whole recording at full speed, as arrays."""

import os
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from itertools import chain
from queue import Empty, Queue
from threading import Event, Thread
from typing import Any

import numpy as np

from device.errors import InputError, UsageError
from device.files import ReadOptions, array_recording, open_recording
from device.signal_format import column_names
from device.spans import Block, LeadOff, Recording
from firmware_model import has_second_core
from firmware_model.records import MINUTE, STATUS
from patchsqi.findings.source_samples import HOLE, holes_in
from patchsqi.outputs import FilePath
from patchsqi.result import Result
from stream.pipeline import Piece, Pipeline, beating_seconds, check_length
from stream.profile import Profile, load_profile
from stream.rows import ROW, Rows

READ_AHEAD_FROM_VALUES = 1 << 21  # samples times channels; for fewer, a thread does not pay
MAX_PIECES_AHEAD = 4


def grade(
    source: Any,
    *,
    rate: float | None = None,
    unit: str | None = None,
    adc: tuple[int, int] | None = None,
    uv_per_count: float | None = None,
    channels: Sequence[str | int] | str | int | None = None,
    names: Sequence[str] | None = None,
    protocol: str | None = None,
    method: str = "patch",
    profile: FilePath | Profile | None = None,
) -> Result:
    """Grade a file by its path, an array, a pandas DataFrame or Series, or a `wfdb.Record`.

    An array is 1-D or (samples, channels), and a masked sample is a lost one. It needs `rate` in
    Hz, and is best given its `unit` ("V", "mV", "uV" or "µV"), or its converter's range `adc` and
    `uv_per_count`. For a file these override the header. `channels` chooses by name or by number
    from 0, and `names` names an array's columns. `protocol` reads a file as a dump of bytes.

        result = patchsqi.grade(signal, rate=360, unit="mV")
        result.verdict, result.score[10]
    """
    options = ReadOptions(protocol, rate, unit, adc, channels, uv_per_count, beating_seconds)
    if isinstance(source, Recording):
        recording = source
    elif isinstance(source, str | os.PathLike):
        recording = open_recording(os.fspath(source), options)
        if names is not None:
            renamed = column_names(names, len(recording.format.names))
            recording = replace(recording, format=replace(recording.format, names=renamed))
    elif protocol is not None:
        raise UsageError("A protocol is for a file of bytes; leave it out for an array.")
    else:
        recording = array_recording(source, options, names)
    return grade_recording(recording, method, None if profile is None else load_profile(profile))


def grade_recording(
    recording: Recording,
    method: str = "patch",
    profile: Profile | None = None,
    progress: Callable[[int], None] | None = None,
) -> Result:
    """Grade an opened recording. `progress` is told how many of its sample times are done."""
    check_length(recording.samples or 0, recording.format.rate_hz)
    pipeline = Pipeline(recording.format, method, profile, recording.name)
    seconds, minutes, status, holes = (bytearray() for _ in range(4))  # these grow in place
    reads_ahead = _gains_from_a_second_core(recording)
    pieces = _conditioned(pipeline, recording, holes, reads_ahead)
    if reads_ahead:
        pieces = read_ahead(pieces)
    with closing(pieces):
        for rows in chain(chain.from_iterable(map(pipeline.grade, pieces)), pipeline.finish()):
            seconds += rows.seconds.tobytes()
            minutes += rows.minutes.tobytes()
            status += rows.status.tobytes()
            if progress:
                progress(pipeline.samples)
    if not pipeline.samples:
        raise InputError(f"{recording.name} holds no samples; check that it is the right file.")
    width = len(recording.format.names)
    rows = Rows(
        np.frombuffer(seconds, ROW).reshape(-1, width),
        np.frombuffer(minutes, MINUTE).reshape(-1, width),
        np.frombuffer(status, STATUS),
    )
    lost = np.frombuffer(holes, HOLE)
    return Result(pipeline.summary(), rows, pipeline.profile, pipeline.samples, recording, lost)


def _gains_from_a_second_core(recording: Recording) -> bool:
    """Whether to read and condition on a second core, beside the kernels. No result changes."""
    values = (recording.samples or 0) * len(recording.format.names)
    return values >= READ_AHEAD_FROM_VALUES and recording.rereadable and has_second_core()


def _conditioned(
    pipeline: Pipeline, recording: Recording, holes: bytearray, reads_ahead: bool
) -> Generator[Piece, None, None]:
    """The recording's pieces, ready to grade. The HOLE rows of its gaps are added to `holes`."""
    for span in recording.spans():
        pipeline.check(span)
        first, missing = pipeline.samples, pipeline.missing_samples
        for piece in pipeline.condition(span):
            # Samples that need no conditioning come back as a view of the reader's block, which a
            # reader that runs ahead may fill again before they are graded.
            if reads_ahead and isinstance(span, Block) and np.may_share_memory(piece, span.samples):
                piece = np.copy(piece)
            yield piece
        if pipeline.missing_samples > missing or isinstance(span, LeadOff):
            holes += holes_in(span, first, len(recording.format.names)).tobytes()


def read_ahead(pieces: Iterator[Piece]) -> Generator[Piece, None, None]:
    """The same pieces, made a few ahead in another thread. An error is raised in its turn."""
    queue: Queue[Piece | BaseException | None] = Queue(MAX_PIECES_AHEAD)
    abandoned = Event()

    def produce() -> None:
        try:
            for piece in pieces:
                queue.put(piece)
                if abandoned.is_set():
                    return
            queue.put(None)
        except BaseException as error:
            queue.put(error)

    Thread(target=produce, daemon=True).start()
    try:
        while (taken := queue.get()) is not None:
            if isinstance(taken, BaseException):
                raise taken
            yield taken
    finally:
        abandoned.set()
        with suppress(Empty):  # make room, so that the producer gets to see that it is abandoned
            while True:
                queue.get_nowait()
