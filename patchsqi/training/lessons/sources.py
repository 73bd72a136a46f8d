"""The public recordings, sorted by what their annotators said, in folds that share no patient."""

from pathlib import Path

import numpy as np
from numpy.random import Generator

from firmware_model.codes import RATE_HZ
from patchsqi.training import public
from patchsqi.training.lessons.hearts import Heart, Stretches, is_steady, reshaped
from patchsqi.training.lessons.noises import Noises
from patchsqi.training.lessons.waves import channels_at_512_hz
from patchsqi.training.public import FOLDS

HANDHELD_RECORDS = {"N": 1500, "A": 510, "O": 1200, "~": 900}
THROUGHOUT = np.ones(1, bool)
ALARM_S = 9  # the end of a bedside record, which holds the event
FIBRILLATION_S = 45  # later, rescuers' own artefact takes over
# Each label, and the shortest run of it that is worth a clip.
SHORTEST_S = {
    **dict.fromkeys(("clean", "quiet", "holter", "sick", "pulse"), 31),
    **dict.fromkeys(("marked", "holter marked", "fibrillation", "tachycardia"), 6),
    **dict.fromkeys(("true alarm", "false alarm", "handheld", "handheld noisy"), 8),
    **dict.fromkeys(("lead", "bad lead"), 8),
    "steady": 22,
}
# What each set's unmarked and marked stretches are called.
ANNOTATED = {
    "mitdb": ("clean", "marked"),
    "svdb": ("holter", "holter marked"),
    "nsrdb": ("holter", "holter marked"),
    "vfdb": ("sick", None),
    "cudb": (None, None),
}
# Where the hearts of the mixtures come from, how often, and how much faster they may be played.
HEARTS = {"clean": (0.42, 1.85), "quiet": (0.25, 1.85), "steady": (0.33, 1.35)}


class Sources:
    """One fold's patients, and its own stretch of the recorded noise."""

    def __init__(self, data: Path, fold: int) -> None:
        self.noises = Noises(data, fold, FOLDS)
        self.stretches = {label: Stretches(label, least) for label, least in SHORTEST_S.items()}

    def heart(self, random: Generator, slowest: float = 0.65) -> Heart:
        """A clean clip at a new pace and in a new shape, to add noise to."""
        label = random.choice(list(HEARTS), p=[share for share, _ in HEARTS.values()])
        wave, beats_s = self.stretches[label].draw(random, (slowest, HEARTS[label][1]))
        return Heart(reshaped(random, wave) if random.random() < 0.6 else wave, beats_s)

    def add(self, label: str, record: public.Record) -> None:
        """Every channel, from end to end."""
        for wave in channels_at_512_hz(record):
            self.stretches[label].add(wave, THROUGHOUT)

    def add_handheld(self, record: public.Record, noisy: bool) -> None:
        """A steady one also serves as a heart."""
        wave = channels_at_512_hz(record)[0]
        self.stretches["handheld noisy" if noisy else "handheld"].add(wave, THROUGHOUT)
        settled = wave[6 * RATE_HZ : 29 * RATE_HZ]  # these records often start with a fumble
        if not noisy and len(settled) == 23 * RATE_HZ and is_steady(settled):
            self.stretches["steady"].add(settled, THROUGHOUT)

    def add_annotated(self, notes: public.Annotated, plain: str | None, marked: str | None) -> None:
        """Its ventricular rhythms, and its other stretches under the two labels."""
        rate_hz, fibrillation = notes.record.rate_hz, notes.fibrillation
        since = np.arange(len(fibrillation))
        since -= np.maximum.accumulate(np.where(fibrillation, 0, since))
        for wave, noisy in zip(channels_at_512_hz(notes.record), notes.noisy.T, strict=True):
            masks = {
                "fibrillation": fibrillation
                & ~noisy
                & (bool(plain) | (since < FIBRILLATION_S * rate_hz)),
                "tachycardia": notes.ventricular & ~fibrillation & ~noisy,
                plain: ~(noisy | notes.ventricular | notes.unreadable),
                marked: noisy,
            }
            for label, mask in masks.items():
                if label:
                    self.stretches[label].add(wave, mask, notes.beats_s if marked else None)

    def add_alarm(self, record: public.Record, kind: str, is_true: bool) -> None:
        """The two leads of a bedside record, and its pulse and pressure waves."""
        for k, (name, wave) in enumerate(
            zip(record.names, channels_at_512_hz(record), strict=True)
        ):
            if not np.isfinite(record.mv[:, k]).all() or not np.ptp(wave[-ALARM_S * RATE_HZ :]):
                continue
            if name in public.PULSE_WAVES:
                self.stretches["pulse"].add(wave, THROUGHOUT)
            elif k < 2 and kind.startswith("Ventricular"):
                label = "true alarm" if is_true else "false alarm"
                self.stretches[label].add(wave[-ALARM_S * RATE_HZ :], THROUGHOUT)
            elif k < 2 and is_true and kind != "Asystole":
                self.stretches["sick"].add(wave[: -ALARM_S * RATE_HZ], THROUGHOUT)

    def add_twelve_lead(self, record: public.Record, acceptable: bool) -> None:
        """Of a record that no flat lead explains, the lead that swings most takes the blame."""
        leads = channels_at_512_hz(record)
        swings = leads.std(axis=1)
        if acceptable:
            # The leads most likely to be taken for noise count twice.
            for lead in [*leads, leads[swings.argmax()], leads[swings.argmin()]]:
                self.stretches["lead"].add(lead, THROUGHOUT)
        elif swings.min() > 0.005:
            self.stretches["bad lead"].add(leads[swings.argmax()], THROUGHOUT)


def folds(data: Path) -> list[Sources]:
    """Each fold's sources."""
    sources = [Sources(data, fold) for fold in range(FOLDS)]
    home = {patient: sources[fold] for patient, fold in public.fold_numbers(data).items()}
    for name, labels in ANNOTATED.items():
        for notes in public.annotated(data, name):
            home[notes.record.patient].add_annotated(notes, *labels)
    for record in public.records(data, "qtdb"):
        home[record.patient].add("quiet", record)
    for record, kind, is_true in public.alarms(data):
        home[record.patient].add_alarm(record, kind, is_true)
    for label, most in HANDHELD_RECORDS.items():
        for record in public.handheld(data, label, most):
            home[record.patient].add_handheld(record, noisy=label == "~")
    for record, acceptable in public.twelve_lead(data):
        home[record.patient].add_twelve_lead(record, acceptable)
    return sources
