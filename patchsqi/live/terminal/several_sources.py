"""Several sources in a terminal, a row each: worn, level, heart rate, and what to do."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from rich.console import Console
from rich.text import Text

from patchsqi.live.display.board import Board
from patchsqi.live.display.status import Need, Status, status
from patchsqi.live.terminal import marks
from patchsqi.wording.summary import columns, fitted
from patchsqi.wording.terminal import printable

NAME_WIDTH = 24
FACTS_WIDTH = 28
STRIP_CELLS = 60
HEAD_AND_FOOT_LINES = 4


@dataclass(frozen=True)
class _Row:
    name: str
    status: Status
    worn: str
    advice: str
    history: list[int]


def draw_several(boards: Sequence[Board], console: Console, hint: str) -> list[Text]:
    """In the order given if all fit, else those that need attention first."""
    rows, width = list(map(_row, boards)), max(console.width, 40)
    name_width = max(columns(printable(row.name)) for row in rows)
    name_width = max(min(name_width, NAME_WIDTH, width - FACTS_WIDTH - 8), len("Source"))
    cells = min(width - name_width - FACTS_WIDTH, STRIP_CELLS)
    needy = sum(row.status.need < Need.NONE for row in rows)
    attention = {0: "none needs", 1: "1 needs"}.get(needy, f"{needy} need")
    head = f"{'Source':<{name_width}}  Worn  {'Level':<11}{'Heart':>7}  Last {cells} s"
    lines = [Text(f"{len(rows)} sources; {attention} attention", "bold"), Text(head, "dim")]

    room = max(console.height - HEAD_AND_FOOT_LINES, 2)
    roomy = 3 * len(rows) <= room
    blocks = [(row, _lines(row, console, name_width, cells, roomy)) for row in rows]
    if sum(len(block) for _, block in blocks) > room:
        blocks.sort(key=lambda each: each[0].status.need)
        room -= 1
    for shown, (_, block) in enumerate(blocks):
        if (room := room - len(block)) < 0:
            lines.append(Text(f"... and {len(rows) - shown} more; a taller window shows them."))
            break
        lines += block
    seen = {shade for row in rows for shade in row.history[-cells:]}
    return [*lines, marks.legend(seen, marks.has_unicode(console)), Text(hint, "dim")]


def _row(board: Board) -> _Row:
    with board.lock:
        now, failure = status(board), board.capture_failure
        history = [marks.worst(row) for row in islice(reversed(board.shades), STRIP_CELLS)]
    worn = "no" if now.need == Need.WEAR else "yes" if now.second and now.second.worn else "?"
    advice = f"NOT SAVING: {failure}. {now.sentence}" if failure else now.sentence
    return _Row(board.name, now, worn, advice, history[::-1])


def _lines(row: _Row, console: Console, name_width: int, cells: int, roomy: bool) -> list[Text]:
    """The advice is never cut short, but where there is none and room is scarce it has no line."""
    now = row.status
    first = Text.assemble(
        (fitted(row.name, name_width), "bold"),
        f"  {row.worn:<6}",
        marks.badge(now.word, now.shade),
        f" {marks.heart_rate(now):>7}  ",
        marks.strip(row.history, cells, marks.has_unicode(console)),
    )
    is_well = now.second and not now.finding and row.advice == now.sentence
    if is_well and not roomy:
        return [first]
    advice = Text(printable(row.advice), "dim" if is_well else marks.COLOURS[now.shade])
    lines = [Text("  ") + line for line in advice.wrap(console, max(console.width - 2, 18))]
    return [first, *lines, *[Text()] * (roomy and len(lines) < 2)]
