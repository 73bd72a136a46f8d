from dataclasses import replace

import numpy as np
import pytest
from sklearn.tree import DecisionTreeClassifier

import patchsqi
from device.signal_format import TWELVE_LEADS
from patchsqi.training import Example, fit_autocorrelation, fit_morphology, fit_recurrence
from patchsqi.training.ensembles import FeatureTable, held_out_scores, level_thresholds, tree_arrays
from stream.graders.trees import check_model
from tests.stream.graders.signals import RATE, hiss, twelve_leads_mv


def labelled(patient, hissing, clean, seconds=10, channels=12):
    mv = twelve_leads_mv(seconds, patient)[:, :channels]
    mv += hissing * 0.4 * hiss(mv.shape, patient)
    counts = (2048 + 400 * mv).astype(np.uint16)
    return Example(counts, TWELVE_LEADS[:channels], clean, str(patient))


@pytest.mark.parametrize(
    ("trainer", "channels"), [(fit_autocorrelation, 3), (fit_morphology, 2), (fit_recurrence, 12)]
)
def test_a_model_learns_the_users_labels_however_odd(trainer, channels, monkeypatch):
    monkeypatch.setattr(fit_morphology, "TREES", 20)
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
        fit_morphology.fit_labelled(examples)


def test_the_trees_of_recurrence_never_see_a_straight_line():
    whole = labelled(0, False, True, seconds=30)
    whole.counts[14 * RATE : 16 * RATE, 2] = 2048
    kept = [part.counts for part in fit_recurrence.without_straight_lines([whole])]
    assert np.array_equal(kept, [whole.counts[: 10 * RATE], whole.counts[20 * RATE :]])


def test_validation_cannot_learn_a_patient_by_heart(monkeypatch):
    monkeypatch.setattr(fit_morphology, "TREES", 10)
    patients = np.repeat(np.arange(40), 5)
    table = FeatureTable(patients[:, None] * 1.0, patients % 2 == 0, list(map(str, patients)))
    scores = held_out_scores(table, fit_morphology.fit_trees)
    assert np.mean((scores >= 50) == table.clean) < 0.5


def test_cuts_leave_the_even_vote_only_as_far_as_the_scores_overlap():
    clean = np.arange(22) < 11
    assert level_thresholds(np.where(clean, 90, 10), clean, 0.1) == (50, 50)
    scores = np.concatenate([np.arange(30, 85, 5), np.arange(20, 75, 5)])
    assert level_thresholds(scores, clean, 0.1) == (35, 66)


# The evaluator that grades is held equal to the libraries that fit.

RANDOM = np.random.default_rng(0)
FEATURES, UNSEEN = RANDOM.normal(size=(2, 400, 3))
CLEAN = FEATURES[:, 0] + FEATURES[:, 1] ** 2 + RANDOM.normal(size=400) > 0


def predict(model, rows=UNSEEN):
    return check_model(model, "test", rows.shape[1]).predict(rows)


def test_the_forest(monkeypatch):
    monkeypatch.setattr(fit_morphology, "TREES", 20)
    expected = fit_morphology.fit_forest(FEATURES, CLEAN).predict_proba(UNSEEN)[:, 1]
    assert predict(fit_morphology.fit_trees(FEATURES, CLEAN)) == pytest.approx(expected, abs=1e-6)


def test_the_vote():
    votes = np.mean(
        [tree.predict(UNSEEN) for tree in fit_recurrence.fit_bagged_trees(FEATURES, CLEAN)], axis=0
    )
    assert predict(fit_recurrence.fit_trees(FEATURES, CLEAN)) == pytest.approx(votes)


def test_rusboost_as_a_weighted_posterior_and_as_the_librarys_own_class():
    booster = fit_autocorrelation.fit_booster(FEATURES, CLEAN)
    posteriors = [tree.predict_proba(UNSEEN)[:, 1] for tree in booster.estimators_]
    expected = np.average(posteriors, axis=0, weights=booster.estimator_weights_)
    model = fit_autocorrelation.fit_trees(FEATURES, CLEAN)
    assert predict(model) == pytest.approx(expected, abs=1e-6)

    # The library's class comes from each tree's hard vote.
    votes = np.where(model["feature"] < 0, model["value"] > 0.5, model["value"])
    assert np.array_equal(predict(model | {"value": votes}) > 0.5, booster.predict(UNSEEN))


def test_a_threshold_between_two_neighbouring_floats_still_parts_them():
    rows = (1024 + np.arange(8)[:, None] * np.spacing(np.float32(1024))).astype(np.float32)
    clean = np.arange(8) % 2 == 0
    tree = DecisionTreeClassifier().fit(rows, clean)
    assert np.array_equal(predict(tree_arrays([tree]), rows), clean)
