"""What every reader tells the user in the same words."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from device.spans import Notice, Recording, Span


def one_line(inferred: Sequence[str]) -> list[Notice]:
    """All that was inferred about a file as one notice, or none."""
    line = "; ".join(inferred)
    return [Notice(f"{line[0].upper()}{line[1:]}.")] if line else []


def cut_off(found_s: float, stated_s: float) -> Notice:
    """For a file that is shorter than its header says."""
    return Notice(
        f"The file is cut off: it holds {found_s:.0f} s of the {stated_s:.0f} s that its header "
        "states, and is graded as far as it goes."
    )


def with_notice(recording: Recording, last_word: Callable[[], Notice | None]) -> Recording:
    """The recording with whatever there is to say once it has been read."""

    def spans() -> Iterator[Span]:
        yield from recording.spans()
        if notice := last_word():
            yield notice

    return replace(recording, spans=spans)
