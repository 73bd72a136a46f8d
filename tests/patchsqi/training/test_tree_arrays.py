"""The evaluator that grades is held equal to the libraries that fit."""

import numpy as np
import pytest
from sklearn.tree import DecisionTreeClassifier

from patchsqi.training import autocorrelation, morphology, recurrence
from patchsqi.training.tree_arrays import tree_arrays
from stream.graders.trees import check_model

RANDOM = np.random.default_rng(0)
FEATURES, UNSEEN = RANDOM.normal(size=(2, 400, 3))
CLEAN = FEATURES[:, 0] + FEATURES[:, 1] ** 2 + RANDOM.normal(size=400) > 0


def predict(model, rows=UNSEEN):
    return check_model(model, "test", rows.shape[1]).predict(rows)


def test_the_forest():
    expected = morphology.grow(FEATURES, CLEAN, trees=20).predict_proba(UNSEEN)[:, 1]
    assert predict(morphology.learn(FEATURES, CLEAN, trees=20)) == pytest.approx(expected, abs=1e-6)


def test_the_vote():
    votes = np.mean([tree.predict(UNSEEN) for tree in recurrence.grow(FEATURES, CLEAN)], axis=0)
    assert predict(recurrence.learn(FEATURES, CLEAN)) == pytest.approx(votes)


def test_rusboost_as_a_weighted_posterior_and_as_the_librarys_own_class():
    booster = autocorrelation.boost(FEATURES, CLEAN)
    posteriors = [tree.predict_proba(UNSEEN)[:, 1] for tree in booster.estimators_]
    expected = np.average(posteriors, axis=0, weights=booster.estimator_weights_)
    model = autocorrelation.learn(FEATURES, CLEAN)
    assert predict(model) == pytest.approx(expected, abs=1e-6)

    # The library's class comes from each tree's hard vote.
    votes = np.where(model["feature"] < 0, model["value"] > 0.5, model["value"])
    assert np.array_equal(predict(model | {"value": votes}) > 0.5, booster.predict(UNSEEN))


def test_a_threshold_between_two_neighbouring_floats_still_parts_them():
    rows = (1024 + np.arange(8)[:, None] * np.spacing(np.float32(1024))).astype(np.float32)
    clean = np.arange(8) % 2 == 0
    tree = DecisionTreeClassifier().fit(rows, clean)
    assert np.array_equal(predict(tree_arrays([tree]), rows), clean)
