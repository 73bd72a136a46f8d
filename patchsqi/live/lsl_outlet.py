"""Publishes a source's grades on Lab Streaming Layer, one sample a second."""

import math
import socket
import time
from typing import Any

from device.feeds import Feed
from device.links.lsl_library import load_pylsl
from firmware_model.codes import Cause, Level
from patchsqi.live.listener import Listener
from stream.event_stream import EventStream
from stream.events import Event, Second

NAME, TYPE = "patchsqi", "Quality"
# What has not been sent when an outlet closes is lost.
LINGER_S = 0.5


class LslOutlet(Listener):
    """Each channel's score, level and cause, and then the wear state and the heart rate."""

    def __init__(self, is_alone: bool) -> None:
        self._pylsl = load_pylsl()
        self._is_alone = is_alone
        self._outlet: Any = None
        self._monitor: EventStream | None = None

    def begin(self, feed: Feed, monitor: EventStream | None) -> None:
        """The stream appears once the channels are known."""
        if monitor is None:
            return
        fields = {"score": "percent", "level": "code", "cause": "code"}
        units = {
            f"{n} {field}": unit for n in monitor.format.names for field, unit in fields.items()
        }
        units |= {"worn": "boolean", "heart_rate": "bpm"}
        name = NAME if self._is_alone else f"{NAME} {feed.name}"
        identity = f"{NAME} {socket.gethostname()} {feed.name}"
        info = self._pylsl.StreamInfo(name, TYPE, len(units), 1, "float32", identity)
        info.set_channel_labels(list(units))
        info.set_channel_units(list(units.values()))
        info.desc().append_child_value("source", feed.name)
        for title, codes in (("levels", Level), ("causes", Cause)):
            key = info.desc().append_child(title)
            for code in codes:
                key.append_child_value(str(code), str(int(code)))
        self._outlet, self._monitor = self._pylsl.StreamOutlet(info), monitor

    def show(self, events: list[Event]) -> None:
        """A sample bears the time at which its second began."""
        for second in events:
            if isinstance(second, Second) and self._monitor:
                grades = zip(second.score, second.level, second.cause, strict=True)
                sample = [float(value) for grade in grades for value in grade]
                sample += [float(second.worn), second.heart_rate or math.nan]
                age_s = self._monitor.t - second.t
                self._outlet.push_sample(sample, self._pylsl.local_clock() - age_s)

    def close(self) -> None:
        """The stream disappears."""
        if self._outlet is not None and self._outlet.have_consumers():
            time.sleep(LINGER_S)
        self._outlet = self._monitor = None
