"""Alerts in words. The kernels' rules say when; this says what, and since when."""

from collections import deque

from firmware_model.codes import Cause, Level
from firmware_model.fields import blank
from firmware_model.recording import alerts, state
from firmware_model.recording.wear import WAITING_S
from stream.advice import ADVICE, CAUSE_WORDS
from stream.events import Alert, Second

WAITING = "Waiting for a heartbeat; if the patch is on, check the wearer."
OFF = "The patch seems to be off; if it is on, check the wearer."


class Alerts:
    """One recording's alerts, for wear and for each channel's quality."""

    def __init__(self, names: tuple[str, ...]) -> None:
        self._channels = [_QualityAlerts(name) for name in names]
        self._was_worn = self._is_raised = False

    def update(self, second: Second, stands: bool) -> list[Alert]:
        """`stands` is the kernels' word that some alert stands."""
        found = []
        if self._is_raised == second.worn and (second.worn or stands):
            self._is_raised = not second.worn
            message = "The patch is on." if second.worn else OFF if self._was_worn else WAITING
            since = second.t if second.worn or self._was_worn else max(0, second.t + 1 - WAITING_S)
            found.append(Alert(since, "wear", self._is_raised, message))
        self._was_worn |= second.worn
        is_silent = min(second.level) >= Level.UNUSABLE
        for channel, level, cause in zip(self._channels, second.level, second.cause, strict=True):
            if second.worn:
                alert = channel.update(second.t, level, cause, is_silent)
            else:
                alert = channel.withdraw(second.t)
            found += [alert] if alert else []
        return found


class _QualityAlerts:
    """One channel. A missing second counts for nothing: a lost link is not noise."""

    def __init__(self, name: str) -> None:
        self._name, self._state = name, blank(state.Alert)
        self._recent: deque[tuple[int, int]] = deque(maxlen=alerts.RECOVER_S)

    def update(self, t: int, level: Level, cause: Cause, is_silent: bool) -> Alert | None:
        if level == Level.MISSING:
            return None
        trouble, stood = int(cause) if level == Level.UNUSABLE else 0, self._state.cause
        self._recent.append((t, trouble))
        if not alerts.follow_alert.py_func(self._state, trouble, is_silent):
            return None
        if not trouble:
            return self._end(self._recent[0][0], stood, "can be read again")
        cause = Cause(self._state.cause)
        window = list(self._recent)[-alerts.FALL_WINDOW_S :]
        since = next(t for t, why in window if why == cause or (why and cause != Cause.NO_BEATS))
        message = f"{self._name}: {CAUSE_WORDS[cause]}. {ADVICE[cause]}"
        if cause == Cause.FLAT and is_silent:
            message += " If they are, check the wearer."
        return Alert(since, "quality", True, message, self._name, cause)

    def withdraw(self, t: int) -> Alert | None:
        """Off the body, there is no quality to speak of."""
        stood, self._state = self._state.cause, blank(state.Alert)
        self._recent.clear()
        return self._end(t, stood, "is not judged while the patch is off") if stood else None

    def _end(self, t: int, stood: int, why: str) -> Alert:
        return Alert(t, "quality", False, f"{self._name} {why}.", self._name, Cause(stood))
