"""Ways to read a recording a second time, which the report needs for its waveforms."""

import pickle
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from device.spans import Recording, Span


@dataclass(frozen=True)
class Reopened:
    """A recording's `spans` that can cross to another process, as an open reader cannot."""

    open: Callable[[], Recording]

    def __call__(self) -> Iterator[Span]:
        return self.open().spans()


def portable(recording: Recording) -> Recording:
    """A copy that pickles. Unless it can be reopened, it leaves its samples behind."""
    if isinstance(recording.spans, Reopened):
        return recording
    return replace(recording, spans=_no_spans, rereadable=False)


@contextmanager
def spooled(recording: Recording) -> Iterator[Recording]:
    """The recording, made rereadable. A pipe's spans go to an unnamed temporary file."""
    if recording.rereadable:
        yield recording
        return
    with tempfile.TemporaryFile() as spool:
        unread, stored = recording.spans(), 0

        def spans() -> Iterator[Span]:
            nonlocal stored
            spool.seek(0)
            for _ in range(stored):
                yield pickle.load(spool)
            for span in unread:
                pickle.dump(span, spool, pickle.HIGHEST_PROTOCOL)
                stored += 1
                yield span

        yield replace(recording, spans=spans, rereadable=True)


def _no_spans() -> Iterator[Span]:
    return iter(())
