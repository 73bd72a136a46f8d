from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import patchsqi
from patchsqi.training import autocorrelation, morphology, recurrence
from patchsqi.training.contract import Example
from patchsqi.training.window_fit import Table, held_out_scores, level_cuts
from stream.graders.leads import TWELVE_LEADS
from tests.stream.graders.signals import RATE, hiss, twelve_leads_mv


def labelled(patient, hissing, clean, seconds=10, channels=12):
    mv = twelve_leads_mv(seconds, patient)[:, :channels]
    mv += hissing * 0.4 * hiss(mv.shape, patient)
    counts = (2048 + 400 * mv).astype(np.uint16)
    return Example(counts, TWELVE_LEADS[:channels], clean, str(patient))


@pytest.mark.parametrize(
    ("trainer", "channels"), [(autocorrelation, 3), (morphology, 2), (recurrence, 12)]
)
def test_a_model_learns_the_users_labels_however_odd(trainer, channels, monkeypatch):
    monkeypatch.setattr(morphology, "learn", partial(morphology.learn, trees=20))
    examples = [
        labelled(patient, hissing, clean=hissing, channels=channels)
        for patient in range(3)
        for hissing in (False, True)
    ]
    fit = trainer.fit_labelled(examples)
    assert fit.figures["accuracy"] > 0.7

    name = trainer.METHOD.name
    profile = replace(patchsqi.load_profile("generic"), models={name: fit.model})
    for hissing in (False, True):
        counts = labelled(9, hissing, True, channels=channels).counts
        result = patchsqi.grade(counts, rate=RATE, adc=(0, 4095), method=name, profile=profile)
        assert (np.median(result.score) > 50) == hissing


def test_stretches_that_are_too_short_get_a_sentence():
    examples = [labelled(0, False, True), labelled(1, True, False, seconds=2)]
    with pytest.raises(patchsqi.InputError, match="3 s or more, and no noisy one"):
        morphology.fit_labelled(examples)


def test_the_trees_of_recurrence_never_see_a_straight_line():
    whole = labelled(0, False, True, seconds=30)
    whole.counts[14 * RATE : 16 * RATE, 2] = 2048
    kept = [part.counts for part in recurrence.without_straight_lines([whole])]
    assert np.array_equal(kept, [whole.counts[: 10 * RATE], whole.counts[20 * RATE :]])


def test_validation_cannot_learn_a_patient_by_heart():
    patients = np.repeat(np.arange(40), 5)
    table = Table(patients[:, None] * 1.0, patients % 2 == 0, list(map(str, patients)))
    scores = held_out_scores(table, partial(morphology.learn, trees=10))
    assert np.mean((scores >= 50) == table.clean) < 0.5


def test_cuts_leave_the_even_vote_only_as_far_as_the_scores_overlap():
    clean = np.arange(22) < 11
    assert level_cuts(np.where(clean, 90, 10), clean, 0.1) == (50, 50)
    scores = np.concatenate([np.arange(30, 85, 5), np.arange(20, 75, 5)])
    assert level_cuts(scores, clean, 0.1) == (35, 66)
