"""`lines`: one sample time a line of text, as an Arduino sketch prints it.

The decoder first probes: it holds lines back until it knows the columns, and the rate if none was
given. From then on a line of values is a sample and a damaged line is a missing one. `!`, or a
message about the leads, is lead-off. Any other message is missing time only if it is repeated.
"""

from collections import Counter
from itertools import groupby

import numpy as np

from device.channel_names import check_channel_count, ecg_channels
from device.line_syntax import (
    DAMAGED,
    LEAD_OFF,
    LEAD_OFF_MARK,
    MAX_LIVE_LINE_BYTES,
    SAMPLES,
    WORDS,
    Line,
    parse_line,
    quote_message,
    says_lead_off,
)
from device.protocols.decoder import Decoder
from device.protocols.known_protocols import Settings
from device.protocols.line_timing import MessageRun, RateMeter, without_numbers
from device.signal_format import column_names, mv_per_unit
from device.spans import SignalFormat, Span

# The kinds of line that count as good frames.
FRAME_KINDS = (SAMPLES, LEAD_OFF)
# The columns are judged from this many lines, of which this share and this many must agree.
PROBE_LINES = 64
AGREEING_SHARE, MIN_AGREEING_LINES = 0.75, 4
# A column is a counter or a clock if it has risen this often, by steps within this ratio.
MIN_COUNTER_STEPS, MAX_COUNTER_STEP_RATIO = 9, 3
# This many distinct messages are quoted, and on a link each again after this long.
MAX_QUOTED, QUOTE_AGAIN_S = 10, 60


class LinesDecoder(Decoder):
    """Decodes printed lines, whose columns, units and rate it finds by itself."""

    uses_arrival_times = True  # to measure how long messages last

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._meter = None if settings.rate_hz else RateMeter()
        self._held: list[Line] = []
        self._heading: tuple[str, ...] = ()
        self._possible_heading: tuple[str, ...] = ()
        self._width = 0
        self._units: tuple[str, ...] = ()
        self._in_broken_line = False
        self._samples_per_mark = 1.0
        self._warned_of_range = False
        self._messages: MessageRun | None = None
        self._quoted_at: dict[str, int] = {}
        self._first_arrival_s: float | None = None
        self._last_sample_s: float | None = None

    @property
    def held_bytes(self) -> int:
        """Also the lines that wait for the format."""
        return len(self._pending) + sum(line.size for line in self._held)

    @property
    def quiet_s(self) -> float:
        """A sketch may print its messages far more slowly than its samples."""
        return self._messages.allowed_silence_s if self._messages and not self._held else 0.0

    def interrupt(self, since_s: float) -> list[Span]:
        """Time that was counted as lead-off is no part of the gap."""
        if self.format is None:  # too early to judge the columns or the rate
            self._restart_probe()
            self._pending = b""
        elif self.quiet_s:
            since_s = max(since_s, self._now_s or 0)
        spans = super().interrupt(since_s)
        self._messages, self._last_sample_s, self.status_message = None, None, ""
        return spans

    def _decode(self, data: bytes, final: bool) -> bytes:
        end = max(data.rfind(b"\n"), data.rfind(b"\r")) + 1
        texts, tail = data[:end].splitlines(), data[end:]
        if self._in_broken_line and texts:
            self.skipped_bytes += len(texts.pop(0))
            self._in_broken_line = False
        # One byte over the limit shows that a line is too long, and the rest changes nothing.
        kept = MAX_LIVE_LINE_BYTES + 1
        lines = [parse_line(text[:kept]) for text in texts if text]
        self.skipped_bytes += max(len(tail) - kept, 0)
        if self._first_arrival_s is None:
            self._first_arrival_s = self._now_s
        if self.format is None and (rate_hz := self._probe(lines, end, final)):
            lines = self._start(rate_hz)
        if self.format is not None:
            self._emit_lines(lines)
            self._emit_message_time(final=final)
        self._in_broken_line |= final
        return tail[:kept]

    def _probe(self, lines: list[Line], size: int, final: bool) -> float | None:
        """Hold these lines, of `size` bytes. Returns the rate, once it and the width are known."""
        for at, line in enumerate(lines):
            if self._width and not self._meter:
                self._held += lines[at:]
                break
            if line.kind == WORDS and says_lead_off(line.text):
                self._wait_for_leads(line)
                continue
            if line.kind == WORDS and not self._width:
                self._heading = line.labels or self._heading
            self._held.append(line)
            if not self._width and len(self._held) == PROBE_LINES:
                self._find_width()
        if self._messages and not self._held and (now_s := self._host_clock_s()) is not None:
            self.waited_s = now_s - (self._messages.since_s or 0)
        if final and not self._width:
            self._find_width()
            if not self._width and self._messages and self.settings.rate_hz:
                self._width = 1  # the leads were off throughout
        if not self._width:
            return None
        self.frames = self._message_lines() + self._held_frames()
        if not self._meter:
            return self.settings.rate_hz
        self._meter.add(self._now_s, lines, size)
        if not (measured := self._meter.result(len(self._held), final)):
            return None
        rate_hz, self._samples_per_mark = measured
        return rate_hz

    def _message_lines(self) -> int:
        return self._messages.lines if self._messages else 0

    def _held_frames(self) -> int:
        return sum(line.kind in FRAME_KINDS for line in self._held)

    def _wait_for_leads(self, line: Line) -> None:
        """Probe again after a lead-off message, and count the few samples before it as lead-off."""
        self._messages = self._messages or MessageRun(self._first_arrival_s)
        self._messages.lines += self._held_frames()
        self._messages.add(line.text, self._now_s)
        if self._messages.lines == 1:  # which may be a heading, as `time,ecg,lead off` is
            self._possible_heading = line.labels
        self.status_message, self.frames = self._messages.text, self._messages.lines
        self._restart_probe()

    def _restart_probe(self) -> None:
        self._held, self._width = [], 0
        self._meter = self._meter and RateMeter()

    def _find_width(self) -> None:
        """Most lines must agree on their number of values, or the older half is dropped."""
        widths = Counter(len(line.values) for line in self._held if line.values)
        width, agreeing = widths.most_common(1)[0] if widths else (1, 0)
        agreeing += sum(line.kind == LEAD_OFF for line in self._held)
        if agreeing >= max(AGREEING_SHARE * len(self._held), MIN_AGREEING_LINES):
            self._width = width
        else:
            self.skipped_bytes += sum(line.size for line in self._held[: PROBE_LINES // 2])
            del self._held[: PROBE_LINES // 2]

    def _start(self, rate_hz: float) -> list[Line]:
        """End the probe by setting the format. Returns the held lines that are to be emitted."""
        held, self._held, self.frames = self._held, [], self._message_lines()
        rows = [line for line in held[:PROBE_LINES] if len(line.values) == self._width]
        if self._message_lines() == 1 and len(self._possible_heading) == self._width > 1:
            self._heading = self._possible_heading
        self._set_columns(rate_hz, rows[1:] or rows)
        if self._meter:
            self._emit_notice(f"The lines come at {rate_hz:g} Hz; give --rate if you know better.")
        if len(rows) > 1 and held[0] is rows[0] and not _is_whole(rows[0], rows[1:]):
            self.skipped_bytes += held.pop(0).size
        first = next((n for n, line in enumerate(held) if line.kind in FRAME_KINDS), 0)
        self.skipped_bytes += sum(line.size for line in held[:first])
        self.waited_s = 0.0
        if self._messages:
            if self._messages.lines > 1:
                self._quote(self._messages.text)
            self._emit_message_time(arriving=len(held) - first, final=True)
        return held[first:]

    def _set_columns(self, rate_hz: float, rows: list[Line]) -> None:
        labels = rows[-1].labels if rows and any(rows[-1].labels) else self._heading
        names = column_names(labels if len(labels) == self._width else None, self._width)
        columns = np.array([row.values for row in rows]).reshape(-1, self._width).T
        commonest = Counter(row.units for row in rows).most_common(1)
        units = self._units = commonest[0][0] if commonest else ("",) * self._width
        wanted = self.settings.channels
        if not wanted:
            numbers = range(self._width)
            signals = [n for n in numbers if not (units[n].endswith("s") or _counts_up(columns[n]))]
            chosen = ecg_channels(names, units, signals or numbers)
            check_channel_count(names, chosen)
            wanted = tuple(chosen)
        scales = tuple(map(mv_per_unit, units)) if any(units) else None
        ranges = None if scales or self.settings.unit else tuple(map(_likely_range, columns))
        format = SignalFormat(rate_hz, names, scales, self.settings.adc, ranges)
        self._set_format(self._with_user_scale(format), wanted)

    def _emit_lines(self, lines: list[Line]) -> None:
        def checked_kind(line: Line) -> int:
            return DAMAGED if line.kind == SAMPLES and not self._fits_format(line) else line.kind

        arriving = sum(line.kind == SAMPLES for line in lines)
        for kind, group in groupby(lines, checked_kind):
            run = list(group)
            if kind == SAMPLES:
                self._emit_message_time(arriving, final=True)
                self._emit_gap(self._outage_samples(len(lines)))
                self._emit_block(np.array([line.values for line in run]))
                self.frames += len(run)
                self._last_sample_s = self._now_s
                arriving -= len(run)
            elif kind == DAMAGED:
                self._emit_message_time(arriving)
                self.skipped_bytes += sum(line.size for line in run)
                if self.lost_at_s is None and not self.status_message:
                    self._emit_gap(len(run))
            else:
                for line in run:
                    self._add_message(line, len(lines))

    def _fits_format(self, line: Line) -> bool:
        if len(line.values) != self._width or (any(self._units) and line.units != self._units):
            return False
        if not self.settings.adc:
            return True
        low, high = self.settings.adc
        if all(low <= line.values[column] <= high for column in self._columns or ()):
            return True
        if not self._warned_of_range:
            self._warned_of_range = True
            self._emit_notice(
                f"Lines with a value outside {low}:{high} count as missing; check --adc."
            )
        return False

    def _add_message(self, line: Line, arriving: int) -> None:
        if line.text:
            since_s = self._now_s if self._last_sample_s is None else self._last_sample_s
            self._messages = self._messages or MessageRun(since_s)
            self._messages.add(line.text, self._now_s)
        messages = self._messages
        if not (line.text and messages and messages.replaces_samples):
            self.skipped_bytes += line.size
            if self.settings.live and " " in line.text:
                self._quote(line.text)
            return
        self.frames += 1
        self._emit_gap(self._outage_samples(arriving))
        self.lost_at_s = None
        if messages.text not in (LEAD_OFF_MARK, self.status_message):
            self.status_message = messages.text
            self._quote(messages.text)

    def _emit_message_time(self, arriving: int = 0, final: bool = False) -> None:
        """Emit the time that messages have taken so far. If `final`, their run is over."""
        if not (messages := self._messages):
            return
        so_far = messages.length(
            self._rate_hz, self._host_clock_s(), self._samples_per_mark, arriving
        )
        due = so_far - messages.emitted
        # Missing time goes out a second at a time, as the messages may yet prove to be lead-off.
        if due > 0 and (messages.lead_off or final or (self.settings.live and due > self._rate_hz)):
            messages.emitted = so_far
            emit = self._emit_lead_off if messages.lead_off else self._emit_gap
            emit(due)
        if final:
            self._messages, self.status_message = None, ""

    def _host_clock_s(self) -> float | None:
        """The host's clock, unless the lines come from a file, or at over twice their rate."""
        if not self.settings.live or self._now_s is None or self._first_arrival_s is None:
            return None
        too_fast = self.samples > 2 * (self._now_s - self._first_arrival_s + 1) * self._rate_hz
        return None if too_fast else self._now_s

    def _quote(self, text: str) -> None:
        if (key := without_numbers(text)) in self._quoted_at:
            samples_since = self.samples - self._quoted_at[key]
            due = self.settings.live and samples_since > QUOTE_AGAIN_S * self._rate_hz
        else:  # other messages must not use up the room of those that replace samples
            due = len(self._quoted_at) < (2 * MAX_QUOTED if self.status_message else MAX_QUOTED)
        if due:
            self._quoted_at[key] = self.samples
            self._emit_notice(quote_message(text))


def _counts_up(column: np.ndarray) -> bool:
    """Whether a column is a counter or a clock: it rises evenly, as no heart's signal does."""
    steps = np.diff(column)
    if len(steps) < MIN_COUNTER_STEPS:
        return False
    return bool(steps.min() > 0 and steps.max() <= MAX_COUNTER_STEP_RATIO * steps.min())


def _likely_range(column: np.ndarray) -> tuple[int, int] | None:
    """A 10-bit or a 12-bit converter's range, if the values could be its counts."""
    if (column % 1).any() or column.min(initial=0) < 0:
        return None
    return next(((0, top) for top in (1023, 4095) if column.max(initial=0) <= top), None)


def _is_whole(first: Line, others: list[Line]) -> bool:
    """Whether the first line is whole, and not the end of one that began before the port opened."""
    column = [line.values[0] for line in others]
    margin = max(column) - min(column)
    as_long = first.size >= min(line.size for line in others)
    return as_long and min(column) - margin <= first.values[0] <= max(column) + margin
