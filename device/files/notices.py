"""What every reader tells the user in the same words."""

from collections.abc import Sequence

from device.spans import Notice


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
