"""One source on a whole terminal: what to do, and then each channel's waves and history."""

from rich.console import Console
from rich.text import Text

from firmware_model.codes import Cause
from patchsqi.live.display.board import Board
from patchsqi.live.display.event_text import clock
from patchsqi.live.display.status import Status, status
from patchsqi.live.display.trace import WINDOW_S
from patchsqi.live.terminal import marks
from patchsqi.live.terminal.waves import plot
from patchsqi.wording.phrases import duration
from patchsqi.wording.summary import columns, fitted
from patchsqi.wording.terminal import printable
from stream.advice import CAUSE_WORDS

# The advice has so many lines even when it is short, so that the waves keep their place.
ADVICE_LINES = 2
LOG_LINES = 3
MAX_WAVE_ROWS = 10
NAME_WIDTH = 12
GRADE_WIDTH = 40
MAX_CELL_S = 4


def draw_one(board: Board, console: Console, hint: str) -> list[Text]:
    """`hint` is a line for the foot of the screen."""
    width, now = max(console.width, 20), status(board)
    top = [_title(board, now, width), *_advice(now, console, width)]
    foot = [_health(board), Text(hint, "dim")]
    if board.caption:
        top.insert(1, Text(board.caption, "italic cyan"))
    room = console.height - len(top) - len(foot)
    channels = len(board.format.names) if board.format else 0
    log_rows = max(min(LOG_LINES, room - 1 - 4 * channels), 1)
    log = _log(board, console, width, log_rows)
    middle = _channels(board, now, width, room - log_rows, marks.has_unicode(console))
    return [*top, *middle, *log, *foot]


def _title(board: Board, now: Status, width: int) -> Text:
    left = Text.assemble(marks.badge(now.word, now.shade), (f" {marks.heart_rate(now):>7}", "bold"))
    right = Text(f"{clock(board.t + board.down_s)}  so far: ")
    colour = {"clean": "bold green", "noisy": "bold red"}
    right.append(f"{board.verdict or '-':<5}", colour.get(board.verdict or "", ""))
    if board.method == "epatch":
        right.append(f"  Bayes class: {board.bayes_class or '-':<5}", "dim")
    name = fitted(board.name, max(width - left.cell_len - right.cell_len - 4, 4))
    return Text.assemble(left, "   ", name, " ", right)


def _advice(now: Status, console: Console, width: int) -> list[Text]:
    text = Text(printable(now.sentence), f"bold {marks.COLOURS[now.shade]}")
    lines = list(text.wrap(console, width))
    return lines + [Text() for _ in range(ADVICE_LINES - len(lines))]


def _log(board: Board, console: Console, width: int, rows: int) -> list[Text]:
    """The latest entries that fit whole."""
    lines: list[Text] = []
    for entry in reversed(board.log):
        wrapped = list(Text(entry, "dim").wrap(console, width))
        if lines and len(lines) + len(wrapped) > rows:
            break
        lines = wrapped + lines
    return [*lines, *(Text() for _ in range(rows))][:rows]


def _channels(board: Board, now: Status, width: int, room: int, unicode: bool) -> list[Text]:
    if board.format is None or board.trace is None:
        return []
    names = board.format.names
    name_width = min(max(columns(printable(name)) for name in names), NAME_WIDTH)
    each = max((room - 1) // len(names), 1)
    roomy = each >= 4
    wave_rows = min(each - 1 - roomy, MAX_WAVE_ROWS)
    cells = width if roomy else max(width - name_width - GRADE_WIDTH, 1)
    cell_s = min(-(-len(board.shades) // cells) or 1, MAX_CELL_S)
    low, high = board.trace.envelope(width * (2 if unicode else 1))

    lines, seen = [], set()
    for channel, name in enumerate(names[: max(room - 1, 1)]):
        grade = Text.assemble((fitted(name, name_width), "bold"), _grade(board, now, channel))
        history = _history(board, channel, cells, cell_s)
        seen.update(history)
        strip = marks.strip(history, cells, unicode)
        if not roomy:
            grade.truncate(name_width + GRADE_WIDTH, pad=True)
        lines.append(grade if roomy else grade + strip)
        if wave_rows:
            least = board.trace.least[channel]
            waves = plot(low[:, channel], high[:, channel], wave_rows, unicode, least)
            lines += (Text(wave, "" if now.second else "dim") for wave in waves)
        if roomy:
            lines.append(strip)
    legend = marks.legend(seen, unicode)
    spans = f"waves: {WINDOW_S} s  " * bool(wave_rows) + f"strip: {duration(cells * cell_s)}"
    spare = width - legend.cell_len
    spans = spans if len(spans) <= spare else f"strip: {duration(cells * cell_s)}"
    return [*lines, legend.append(spans.rjust(spare), "dim")]


def _grade(board: Board, now: Status, channel: int) -> Text:
    if now.second is None:
        return Text()
    shade, cause = board.shades[-1][channel], now.second.cause[channel]
    text = Text.assemble(" ", marks.badge(str(now.second.level[channel]), shade))
    text.append(f" {now.second.score[channel]:3}", "bold")
    words = "" if cause == Cause.NONE else f"  {CAUSE_WORDS[cause]}"
    return text.append(words, marks.COLOURS[shade])


def _history(board: Board, channel: int, cells: int, cell_s: int) -> list[int]:
    """A cell of several seconds shows the worst of them."""
    seconds = board.timeline.seconds if board.timeline else 0
    shown = min((cells - 1) * cell_s + (seconds - 1) % cell_s + 1, len(board.shades))
    shades = [row[channel] for row in board.shades][len(board.shades) - shown :]
    return [marks.worst(shades[start : start + cell_s]) for start in range(0, shown, cell_s)]


def _health(board: Board) -> Text:
    if failure := board.capture_failure:
        return Text.assemble((f" NOT SAVING: {failure} ", "bold reverse red"), " ", board.facts())
    return Text(board.facts())
