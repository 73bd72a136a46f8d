"""The full-screen view of a session: one source with its waves, or a row for each of several.

rich redraws it from a thread of its own, so a slow terminal only drops frames. Every colour comes
with a word or a symbol that says the same.
"""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray
from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

from device.spans import Notice
from firmware_model.codes import Cause, Level
from patchsqi.live.display_state import DisplayState, Priority, Status, current_status
from patchsqi.live.history import TRACE_WINDOW_S
from patchsqi.live.watch import Watch
from patchsqi.report.timeline_layout import NO_BEATS, NOT_WORN
from patchsqi.terminal import fit_to_width, printable, warn, widest
from patchsqi.wording import format_clock, format_summary
from stream.messages import CAUSE_WORDS, duration

WAVES_REFRESH_HZ, TABLE_REFRESH_HZ = 10, 2
REPEATED_WARNINGS = 20

# For each shade, in the order of the report's SHADES.
COLOURS = ("green", "yellow", "red", "blue", "magenta", "white")
LABELS = (*map(str, Level), "no beats", "not worn")
UNICODE_SYMBOLS, ASCII_SYMBOLS = "█▄x·▼_", "#=x.v_"
BEST_TO_WORST = (Level.GOOD, Level.FAIR, NOT_WORN, Level.MISSING, Level.UNUSABLE, NO_BEATS)
VERDICT_STYLES = {"clean": "bold green", "noisy": "bold red"}
BADGE_WIDTH = 10

# One source. The advice takes its lines even when it is short, so that the waves keep their place.
ADVICE_LINES, MAX_LOG_LINES, MAX_WAVE_LINES = 2, 3, 10
# A channel with fewer lines than this has its history strip beside its grade, not under its waves.
FULL_CHANNEL_LINES = 4
MIN_WIDTH, CHANNEL_NAME_WIDTH, GRADE_WIDTH = 20, 12, 40
MAX_CELL_S = 4

# Several sources. A row is spaced out to ROW_LINES if there is room for that in every row.
MIN_TABLE_WIDTH, SOURCE_NAME_WIDTH, STATUS_WIDTH = 40, 24, 28
MIN_STRIP_CELLS, MAX_STRIP_CELLS = 8, 60
ROW_LINES, HEAD_AND_FOOT_LINES = 3, 4

# A braille character is two dots wide and four high. These are the dots' bits.
BRAILLE_BITS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])
BRAILLE_BLANK = 0x2800


def run_view(session: Watch) -> None:
    """Draw the view until the session ends. Then repeat its warnings, and print its summaries."""
    console, states = Console(), session.boards()
    warnings: deque[str] = deque(maxlen=REPEATED_WARNINGS)
    try:
        with Live(
            console=console,
            screen=True,
            refresh_per_second=WAVES_REFRESH_HZ if len(states) == 1 else TABLE_REFRESH_HZ,
            get_renderable=lambda: render_frame(states, console, session.url),
            redirect_stdout=False,
            redirect_stderr=False,
        ):
            warnings.extend(item.text for item in session.mail() if isinstance(item, Notice))
    finally:
        for sentence in dict.fromkeys(warnings):
            warn(sentence)
        if summaries := session.summaries.values():
            console.out("\n\n".join(map(format_summary, summaries)), highlight=False)
        if len(states) > 1:  # a single source's failure is raised instead
            for failure in session.failures.values():
                warn(str(failure))


def render_frame(states: Sequence[DisplayState], console: Console, url: str | None = None) -> Group:
    """One screenful: no more lines than the console is high, and none wider than it is."""
    hint = "Ctrl-C ends the session and prints its summary."
    if url:
        hint = f"Live page: {url}   Ctrl-C ends the session."
        hint = hint if len(hint) <= console.width else url
    if len(states) > 1:
        lines = _source_table(states, console)
    else:
        with states[0].lock:
            lines = _single_source(states[0], console)
    lines.append(Text(hint, "dim"))
    for line in lines:
        line.truncate(console.width, overflow="crop" if console.options.ascii_only else "ellipsis")
    return Group(*lines[: console.height])


def _single_source(state: DisplayState, console: Console) -> list[Text]:
    """The status and advice, each channel's waves and history, the log, and the link's facts."""
    width, status = max(console.width, MIN_WIDTH), current_status(state)
    top = [_title(state, status, width)]
    if state.caption:
        top.append(Text(state.caption, "italic cyan"))
    advice = Text(printable(status.sentence), f"bold {COLOURS[status.shade]}")
    top += _padded(list(advice.wrap(console, width)), ADVICE_LINES)
    facts = Text(state.facts())
    if failure := state.capture_failure:
        facts = Text.assemble((f" NOT SAVING: {failure} ", "bold reverse red"), " ", facts)

    room = console.height - len(top) - 2  # the facts and the hint take a line each
    channels = len(state.format.names) if state.format else 0
    log_lines = max(min(MAX_LOG_LINES, room - 1 - FULL_CHANNEL_LINES * channels), 1)
    middle = _channels(state, status, console, width, room - log_lines)
    return [*top, *middle, *_log(state, console, width, log_lines), facts]


def _title(state: DisplayState, status: Status, width: int) -> Text:
    left = Text.assemble(_badge(status.headline, status.shade), (_heart_rate(status), "bold"))
    right = Text(f"{format_clock(state.elapsed_s)}  so far: ")
    right.append(f"{state.verdict or '-':<5}", VERDICT_STYLES.get(state.verdict or "", ""))
    if state.method == "epatch":
        right.append(f"  Bayes class: {state.bayes_class or '-':<5}", "dim")
    name = fit_to_width(state.name, max(width - left.cell_len - right.cell_len - 4, 4))
    return Text.assemble(left, "   ", name, " ", right)


def _channels(
    state: DisplayState, status: Status, console: Console, width: int, room: int
) -> list[Text]:
    """Each channel's grade, waves and history strip, and then the legend, in `room` lines."""
    if state.format is None or state.trace is None:
        return []
    names, braille = state.format.names, _has_unicode(console)
    name_width = min(widest(names), CHANNEL_NAME_WIDTH)
    lines_each = max((room - 1) // len(names), 1)
    strip_has_line = lines_each >= FULL_CHANNEL_LINES
    wave_lines = min(lines_each - 1 - strip_has_line, MAX_WAVE_LINES)
    cells = width if strip_has_line else max(width - name_width - GRADE_WIDTH, 1)
    cell_s = min(math.ceil(len(state.shades) / cells) or 1, MAX_CELL_S)
    low, high = state.trace.envelope(width * (2 if braille else 1))

    lines, seen = [], set()
    for channel, name in enumerate(names[: max(room - 1, 1)]):
        grade = Text.assemble(
            (fit_to_width(name, name_width), "bold"), _grade(state, status, channel)
        )
        history = _channel_history(state, channel, cells, cell_s)
        seen.update(history)
        strip = _strip(history, cells, console)
        if not strip_has_line:
            grade.truncate(name_width + GRADE_WIDTH, pad=True)
        lines.append(grade if strip_has_line else grade + strip)
        if wave_lines:
            min_range = state.trace.min_range[channel]
            waves = plot_envelope(low[:, channel], high[:, channel], wave_lines, braille, min_range)
            lines += (Text(wave, "" if status.second else "dim") for wave in waves)
        if strip_has_line:
            lines.append(strip)

    legend = _legend(seen, console)
    spare = width - legend.cell_len
    scales = f"strip: {duration(cells * cell_s)}"
    if wave_lines and len(both := f"waves: {TRACE_WINDOW_S} s  {scales}") <= spare:
        scales = both
    return [*lines, legend.append(scales.rjust(spare), "dim")]


def _grade(state: DisplayState, status: Status, channel: int) -> Text:
    """A channel's level, score and cause."""
    if status.second is None:
        return Text()
    shade, cause = state.shades[-1][channel], status.second.cause[channel]
    text = Text.assemble(" ", _badge(str(status.second.level[channel]), shade))
    text.append(f" {status.second.score[channel]:3}", "bold")
    return text.append("" if cause == Cause.NONE else f"  {CAUSE_WORDS[cause]}", COLOURS[shade])


def _channel_history(state: DisplayState, channel: int, cells: int, cell_s: int) -> list[int]:
    """The worst shade in each of the last cells. The newest cell may not be full yet."""
    seconds = state.timeline.seconds if state.timeline else 0
    shown = min((cells - 1) * cell_s + (seconds - 1) % cell_s + 1, len(state.shades))
    shades = [row[channel] for row in state.shades][len(state.shades) - shown :]
    return [_worst(shades[start : start + cell_s]) for start in range(0, shown, cell_s)]


def _log(state: DisplayState, console: Console, width: int, room: int) -> list[Text]:
    """Exactly `room` lines, with the latest entries that fit whole."""
    lines: list[Text] = []
    for entry in reversed(state.log):
        wrapped = list(Text(entry, "dim").wrap(console, width))
        if lines and len(lines) + len(wrapped) > room:
            break
        lines = wrapped + lines
    return _padded(lines, room)[:room]


def plot_envelope(
    low: NDArray[np.float64],
    high: NDArray[np.float64],
    lines: int,
    braille: bool,
    min_range: float = 0,
) -> list[str]:
    """One channel's envelope as lines of text. In `braille`, a character holds two columns."""
    height = len(BRAILLE_BITS) * lines if braille else lines
    lit = np.zeros((height, len(low)), bool)
    if not np.isnan(low).all():
        bottom, top = np.nanmin(low), np.nanmax(high)
        margin = max(min_range - (top - bottom), 0) / 2 or float(top == bottom)
        bottom, top = bottom - margin, top + margin
        scale = (height - 1) / (top - bottom)
        row = np.arange(height)[:, None]
        lit = (row >= np.rint((top - high) * scale)) & (row <= np.rint((top - low) * scale))
    if not braille:
        tall = lit.sum(axis=0) > 1
        return ["".join(line) for line in np.where(lit, np.where(tall, "|", "-"), " ")]
    codes = np.einsum("rycx,yx->rc", lit.reshape(lines, 4, -1, 2), BRAILLE_BITS)
    return ["".join(chr(BRAILLE_BLANK + c) if c else " " for c in line) for line in codes.tolist()]


@dataclass(frozen=True)
class _SourceRow:
    status: Status
    lines: list[Text]
    history: list[int]


def _source_table(states: Sequence[DisplayState], console: Console) -> list[Text]:
    """A row for each source: in the order given if all fit, else the most urgent first."""
    spare = max(console.width, MIN_TABLE_WIDTH) - STATUS_WIDTH
    name_width = widest(state.name for state in states)
    name_width = max(min(name_width, SOURCE_NAME_WIDTH, spare - MIN_STRIP_CELLS), len("Source"))
    cells = min(spare - name_width, MAX_STRIP_CELLS)
    room = max(console.height - HEAD_AND_FOOT_LINES, 2)
    is_spaced = ROW_LINES * len(states) <= room
    rows = [_source_row(state, console, name_width, cells, is_spaced) for state in states]

    urgent = sum(row.status.needs_attention for row in rows)
    attention = {0: "none needs", 1: "1 needs"}.get(urgent, f"{urgent} need")
    head = f"{'Source':<{name_width}}  Worn  {'Level':<11}{'Heart':>7}  Last {cells} s"
    lines = [Text(f"{len(rows)} sources; {attention} attention", "bold"), Text(head, "dim")]
    if sum(len(row.lines) for row in rows) > room:
        rows.sort(key=lambda row: row.status.priority)
        room -= 1
    for shown, row in enumerate(rows):
        if (room := room - len(row.lines)) < 0:
            lines.append(Text(f"... and {len(rows) - shown} more; a taller window shows them."))
            break
        lines += row.lines
    return [*lines, _legend({shade for row in rows for shade in row.history}, console)]


def _source_row(
    state: DisplayState, console: Console, name_width: int, cells: int, is_spaced: bool
) -> _SourceRow:
    """Advice is never cut short, but a source without trouble gets none unless `is_spaced`."""
    with state.lock:
        status, failure = current_status(state), state.capture_failure
        history = [_worst(shades) for shades in islice(reversed(state.shades), cells)][::-1]
    worn = "yes" if status.second and status.second.worn else "?"
    first = Text.assemble(
        (fit_to_width(state.name, name_width), "bold"),
        f"  {'no' if status.priority == Priority.NOT_WORN else worn:<6}",
        _badge(status.headline, status.shade),
        f"{_heart_rate(status)}  ",
        _strip(history, cells, console),
    )
    lines = [first]
    has_trouble = not status.second or status.finding or failure
    if has_trouble or is_spaced:
        sentence = f"NOT SAVING: {failure}. {status.sentence}" if failure else status.sentence
        advice = Text(printable(sentence), COLOURS[status.shade] if has_trouble else "dim")
        width = max(console.width, MIN_WIDTH) - 2
        lines += (Text("  ") + line for line in advice.wrap(console, width))
    return _SourceRow(status, _padded(lines, ROW_LINES) if is_spaced else lines, history)


def _badge(word: str, shade: int) -> Text:
    """A word on the shade's colour."""
    return Text.assemble((f" {word.upper():<{BADGE_WIDTH - 1}}", f"bold reverse {COLOURS[shade]}"))


def _heart_rate(status: Status) -> str:
    return f" {'-' if status.heart_rate is None else status.heart_rate:>3} bpm"


def _strip(shades: Sequence[int], cells: int, console: Console) -> Text:
    """A symbol for each shade, with the newest at the right."""
    symbols = UNICODE_SYMBOLS if _has_unicode(console) else ASCII_SYMBOLS
    text = Text(" " * (cells - len(shades)))
    for shade in shades[-cells:]:
        text.append(symbols[shade], COLOURS[shade])
    return text


def _legend(seen: set[int], console: Console) -> Text:
    """The three levels, and the other shades that were `seen`."""
    text = Text()
    for shade in sorted({*seen, Level.GOOD, Level.FAIR, Level.UNUSABLE}):
        text.append(_strip([shade], 1, console)).append(f" {LABELS[shade]}  ", "dim")
    return text


def _worst(shades: Sequence[int]) -> int:
    return max(shades, key=BEST_TO_WORST.index)


def _padded(lines: list[Text], count: int) -> list[Text]:
    return lines + [Text() for _ in range(count - len(lines))]


def _has_unicode(console: Console) -> bool:
    """Whether blocks and braille can be drawn."""
    return not console.options.ascii_only and not console.legacy_windows
