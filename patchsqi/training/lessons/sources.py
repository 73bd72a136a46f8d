"""The public recordings, sorted by what their annotators said, in folds that share no patient."""

from pathlib import Path

import numpy as np
from numpy.random import Generator

from firmware_model.codes import RATE_HZ
from patchsqi.training import public
from patchsqi.training.lessons.hearts import Stretches, is_steady, reshaped
from patchsqi.training.lessons.noises import Noises
from patchsqi.training.lessons.waves import channels_at_512_hz
from patchsqi.training.public import FOLDS, Signal

HANDHELD_RECORDS = {"N": 1500, "A": 510, "O": 1200, "~": 900}
STEADY_SHARE = 0.35
THROUGHOUT = np.ones(1, bool)


class Sources:
    """One fold's patients, and its own stretch of the recorded noise."""

    def __init__(self, data: Path, fold: int) -> None:
        self.noises = Noises(data, fold, FOLDS)
        self.clean, self.marked = Stretches("clean", 30), Stretches("noisy", 7)
        self.ventricular, self.sick = Stretches("ventricular", 6), Stretches("readable", 30)
        self.handheld, self.handheld_noisy = Stretches("handheld", 8), Stretches("too noisy", 8)
        self.leads, self.bad_leads = Stretches("acceptable", 8), Stretches("unacceptable", 8)
        self.steady = Stretches("steady", 22)

    def heart(self, random: Generator, slowest: float = 0.65) -> Signal:
        """A clean clip at a new pace and in a new shape, to add noise to."""
        if random.random() < STEADY_SHARE:
            heart = self.steady.draw(random, (slowest, 1.35))
        else:
            heart = self.clean.draw(random, (slowest, 1.85))
        return reshaped(random, heart) if random.random() < 0.6 else heart

    def add_handheld(self, record: public.Record, noisy: bool) -> None:
        wave = channels_at_512_hz(record)[0]
        (self.handheld_noisy if noisy else self.handheld).add(wave, THROUGHOUT)
        settled = wave[6 * RATE_HZ : 29 * RATE_HZ]  # these records often start with a fumble
        if not noisy and len(settled) == 23 * RATE_HZ and is_steady(settled):
            self.steady.add(settled, THROUGHOUT)

    def add_annotated(self, notes: public.Annotated, noise_is_marked: bool) -> None:
        for wave, noisy in zip(channels_at_512_hz(notes.record), notes.noisy.T, strict=True):
            self.ventricular.add(wave, notes.ventricular & ~noisy)
            self.marked.add(wave, noisy)
            others = self.clean if noise_is_marked else self.sick
            others.add(wave, ~(noisy | notes.ventricular | notes.unreadable))

    def add_twelve_lead(self, record: public.Record, acceptable: bool) -> None:
        """Of a record that no flat lead explains, the lead that swings most takes the blame."""
        leads = channels_at_512_hz(record)
        swings = leads.std(axis=1)
        if acceptable:
            # The leads most likely to be taken for noise count twice.
            for lead in [*leads, leads[swings.argmax()], leads[swings.argmin()]]:
                self.leads.add(lead, THROUGHOUT)
        elif swings.min() > 0.005:
            self.bad_leads.add(leads[swings.argmax()], THROUGHOUT)


def folds(data: Path) -> list[Sources]:
    sources = [Sources(data, fold) for fold in range(FOLDS)]
    home = {patient: sources[fold] for patient, fold in public.fold_numbers(data).items()}
    for name in ("mitdb", "vfdb"):
        for notes in public.annotated(data, name):
            home[notes.record.patient].add_annotated(notes, noise_is_marked=name == "mitdb")
    for label, most in HANDHELD_RECORDS.items():
        for record in public.handheld(data, label, most):
            home[record.patient].add_handheld(record, noisy=label == "~")
    for record, acceptable in public.twelve_lead(data):
        home[record.patient].add_twelve_lead(record, acceptable)
    return sources
