"""Finds the leads of a twelve-lead ECG by name, however a file spells them."""

import re
from collections.abc import Sequence

from device.signal_format import TWELVE_LEADS

_SPELLINGS = (
    {lead.lower(): lead for lead in TWELVE_LEADS}
    | {f"{prefix}{lead.lower()}": lead for prefix in ("ml", "d") for lead in TWELVE_LEADS[:3]}
    | {f"c{number}": f"V{number}" for number in range(1, 7)}  # the IEC's chest electrodes
)
_FILLER = re.compile(r"mdc|ecg|ekg|lead|ref|wct|[(\[].*[)\]]|(?<![a-z])[muµ]v$|[\W_]")


def find_leads(names: Sequence[str]) -> dict[str, int]:
    """The channel of each standard lead among `names`: "II", "ECG II" or "lead_ii (mV)"."""
    found: dict[str, int] = {}
    for channel, name in enumerate(names):
        if lead := _SPELLINGS.get(_FILLER.sub("", name.lower())):
            found.setdefault(lead, channel)
    return found
