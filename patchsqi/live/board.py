"""What the live view knows of a session. Its size does not grow with the session's length."""

from collections import deque
from dataclasses import dataclass, field

from device.spans import SignalFormat
from firmware_model.codes import Level
from patchsqi.live.event_text import clock, describe
from patchsqi.live.trace import Trace
from patchsqi.wording.terminal import printable
from stream.events import Alert, Event, Gap, Link, Minute, Second

HISTORY_S = 1800
LOG_LINES = 3


@dataclass
class Board:
    source: str = ""
    protocol: str | None = None
    format: SignalFormat | None = None
    trace: Trace | None = None
    t: float = 0.0
    latest: Second | None = None
    levels: deque[tuple[Level, ...]] = field(default_factory=lambda: deque(maxlen=HISTORY_S))
    verdict: str | None = None
    bayes_class: str | None = None
    # Alerts that stand, by channel; the link's is under None.
    alerts: dict[str | None, Alert] = field(default_factory=dict)
    link_state: str | None = None
    outages: int = 0
    missing_samples: int = 0
    skipped_bytes: int = 0
    capture: str | None = None
    capture_failure: str | None = None
    caption: str = ""
    log: deque[str] = field(default_factory=lambda: deque(maxlen=LOG_LINES))

    def note(self, sentence: str) -> None:
        self.log.append(f"{clock(self.t)}  {printable(sentence)}")

    def take(self, event: Event) -> None:
        match event:
            case Second():
                self.latest = event
                self.levels.append(event.level)
                return
            case Minute():
                self.bayes_class = event.verdict
                return
            case Gap():
                self.missing_samples += event.samples
            case Link() if event.state != "overflow":
                self.link_state = event.state
            case Alert(active=True):
                self.alerts[event.channel] = event
                self.outages += event.kind == "link"
            case Alert():
                self.alerts.pop(event.channel, None)
        if line := describe(event, ()):
            self.log.append(line)
