"""Publishes a source's grades on Lab Streaming Layer, one sample a second."""

import math
import socket
import time
from typing import Any

from device.feeds import Feed
from device.links.lsl_link import load_pylsl
from firmware_model.codes import Cause, Level
from patchsqi.live.source_thread import Listener
from stream.event_stream import EventStream
from stream.events import Event, Second

NAME, TYPE = "patchsqi", "Quality"
# An outlet waits this long before it closes, since what it has not sent by then is lost.
LINGER_S = 0.5


class LslOutlet(Listener):
    """A sample has each channel's score, level and cause, the wear state and the heart rate."""

    def __init__(self, one_of_several: bool) -> None:
        self._pylsl = load_pylsl()
        self._one_of_several = one_of_several
        self._outlet: Any = None
        self._monitor: EventStream | None = None

    def on_open(self, feed: Feed, monitor: EventStream | None) -> None:
        """Open the stream, once the channels are known."""
        if monitor is None:
            return
        fields = {"score": "percent", "level": "code", "cause": "code"}
        units = {
            f"{n} {field}": unit for n in monitor.format.names for field, unit in fields.items()
        }
        units |= {"worn": "boolean", "heart_rate": "bpm"}
        name = f"{NAME} {feed.name}" if self._one_of_several else NAME
        source_id = f"{NAME} {socket.gethostname()} {feed.name}"
        info = self._pylsl.StreamInfo(name, TYPE, len(units), 1, "float32", source_id)
        info.set_channel_labels(list(units))
        info.set_channel_units(list(units.values()))
        info.desc().append_child_value("source", feed.name)
        for title, codes in (("levels", Level), ("causes", Cause)):
            legend = info.desc().append_child(title)
            for code in codes:
                legend.append_child_value(str(code), str(int(code)))
        self._outlet, self._monitor = self._pylsl.StreamOutlet(info), monitor

    def on_events(self, events: list[Event]) -> None:
        """Push a sample for each second, stamped with the time at which that second began."""
        for second in events:
            if isinstance(second, Second) and self._monitor:
                grades = zip(second.score, second.level, second.cause, strict=True)
                sample = [float(value) for grade in grades for value in grade]
                sample += [float(second.worn), second.heart_rate or math.nan]
                age_s = self._monitor.t - second.t
                self._outlet.push_sample(sample, self._pylsl.local_clock() - age_s)

    def on_end(self) -> None:
        """Close the stream."""
        if self._outlet is not None and self._outlet.have_consumers():
            time.sleep(LINGER_S)
        self._outlet = self._monitor = None
