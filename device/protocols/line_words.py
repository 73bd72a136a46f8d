"""Words that a sketch prints in place of samples: what they mean, and how much time they take."""

import math
import re
from collections import Counter
from dataclasses import dataclass, field

_LEADS = re.compile(
    r"lead|[eé]le[ck]?t+rod|\bpads?\b|patch|probe|sensor|capteur|[ck]onta[ck]t|[ck]ab(le|el)|wire\b"
    r"|signal|se[ñn]al|\b(e[ck]g|lo[dpmn]?|ra|la|rl|ll)\b|ableitung|d[eé]riva"
    r"|электрод|отведен|电极|電極|导联|導聯|導程|전극|리드|リード"
)
_OFF = re.compile(
    r"off\b|offline|error|fehler|erreur|fail|fault|loose|lost|open|detach|unplug|remov|check"
    r"|d[ei]s-?con|d[eé]con|d[eé]branch|scolleg|suelt|solt[oa]|lepas|getrennt|\b(ab|lose|los)\b"
    r"|\b(no|not|non|sin|sem|pas|kein\w*|nicht|tidak|bad|poor)\b|attach\b|(re|\b)connect\b|\bplace\b"
    r"|откл|ошибка|脱落|脫落|断开|未连接|外れ|분리"
)
_BARE = re.compile(r"\W*(off|l_?off|lo[d+-]?|disconnected|not connected)\W*")
_ALL_WELL = re.compile(r"\b(ok|good|no (errors?|faults?))\W*$|[:=] *(0|no|false)\W*$")
_OTHER = re.compile(r"batt|wi-?fi|mqtt|bluetooth|\b(ble|sd|server|client)\b")

# Other words take the place of samples once they have come so often with none between.
REPEATS = 3
MAX_KINDS = 16
# Lines that keep within this of the host's clock are printed at the samples' own pace.
SAME_PACE_S, SAME_PACE_SHARE = 0.25, 0.03


def says_lead_off(text: str) -> bool:
    """Whether a line says that an electrode is off, as "Leads off!" or "LO+" does."""
    text = text.casefold()
    if _ALL_WELL.search(text) or _OTHER.search(text):
        return False
    return bool(_BARE.fullmatch(text) or (_LEADS.search(text) and _OFF.search(text)))


def quoted(text: str) -> str:
    """A device's words, as a notice."""
    return f'The device says "{text}".'


def gist(text: str) -> str:
    """A message without its numbers, which may be a time or a count."""
    return re.sub(r"\d+", "", text)


@dataclass
class Speech:
    """A run of words with no sample among them, since the host's clock read `since_s`.

    `paid` counts the sample times that have been given out for it.
    """

    since_s: float | None
    text: str = ""
    lead_off: bool = False
    lines: int = 0
    paid: int = 0
    _repeats: int = 0
    _heard: Counter[str] = field(default_factory=Counter)
    _last_s: float | None = None
    _longest_pause_s: float = 0.0

    def hear(self, text: str, now_s: float | None) -> None:
        """One more line."""
        key = gist(text)
        if key in self._heard or len(self._heard) < MAX_KINDS:
            self._heard[key] += 1
        times = self._heard[key]
        if self.lead_off and times == 1 and text != "!" and not says_lead_off(text):
            return  # a passing message
        self.lines += 1
        self._repeats = max(self._repeats, times)
        if not self.lead_off and times <= REPEATS:
            # In a language that is not known here, to keep naming the leads is enough.
            insists = times == REPEATS and _LEADS.search(text.casefold())
            self.lead_off = text == "!" or says_lead_off(text) or bool(insists)
            self.text = text
        if now_s is not None and self._last_s is not None:
            self._longest_pause_s = max(self._longest_pause_s, now_s - self._last_s)
        self._last_s = now_s

    @property
    def replaces_samples(self) -> bool:
        """Whether these words take time, as a passing message does not."""
        return self.lead_off or self._repeats >= REPEATS

    @property
    def quiet_s(self) -> float:
        """How long the sketch may now be silent. One that speaks once waits for its leads."""
        if self.lead_off and self.text != "!" and self._repeats == 1:
            return math.inf
        return 3 * self._longest_pause_s if self.replaces_samples else 0.0

    def length(self, rate_hz: float, now_s: float | None, per_line: float, arriving: int) -> int:
        """The sample times so far: one a line, unless the clock shows that the pace is another."""
        if not self.replaces_samples:
            return 0
        # Words that come once between two samples were printed beside them, not in their place.
        counted = int(self.lines * per_line) if self.lines > 1 or self.text == "!" else 0
        if now_s is None or self.since_s is None:
            return counted
        timed = round((now_s - self.since_s) * rate_hz) - arriving
        same_pace = abs(counted - timed) <= SAME_PACE_S * rate_hz + SAME_PACE_SHARE * timed
        return counted if same_pace else timed
