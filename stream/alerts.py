"""One alert when a channel's quality falls and stays down, and one when it recovers."""

from collections import Counter, deque

from firmware_model.codes import Cause, Level
from stream.advice import ADVICE, CAUSE_WORDS
from stream.events import Alert

FALL_S, FALL_WINDOW_S = 5, 7
RECOVER_S = 8
NO_BEATS_S = 2


class QualityAlerts:
    """One channel. A missing second counts for nothing: a lost link is not noise."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._recent: deque[tuple[int, Cause | None]] = deque(maxlen=FALL_WINDOW_S)
        self._active: Cause | None = None
        self._readable: list[int] = []
        self._told_silence = False

    def update(self, t: int, level: Level, cause: Cause, beats_elsewhere: bool) -> Alert | None:
        if level == Level.MISSING:
            return None
        self._recent.append((t, cause if level == Level.UNUSABLE else None))
        if level != Level.UNUSABLE:
            return self._recover(t)
        self._readable.clear()
        bad = [(when, why) for when, why in self._recent if why is not None]
        # Beats absent from every channel are told sooner, and also while another alert stands.
        silent = [when for when, why in bad if why == Cause.NO_BEATS]
        if len(silent) >= NO_BEATS_S and not beats_elsewhere and not self._told_silence:
            self._told_silence = True
            return self._fall(silent[0], Cause.NO_BEATS)
        if len(bad) >= FALL_S and self._active is None:
            return self._fall(bad[0][0], Counter(why for _, why in bad).most_common(1)[0][0])
        return None

    def _fall(self, t: int, cause: Cause) -> Alert:
        self._active = cause
        message = f"{self._name}: {CAUSE_WORDS[cause]}. {ADVICE[cause]}"
        return Alert(t, "quality", True, message, self._name, cause)

    def _recover(self, t: int) -> Alert | None:
        if self._active is None:
            return None
        self._readable.append(t)
        if len(self._readable) < RECOVER_S:
            return None
        cause, self._active, self._told_silence = self._active, None, False
        message = f"{self._name} can be read again."
        return Alert(self._readable[0], "quality", False, message, self._name, cause)
