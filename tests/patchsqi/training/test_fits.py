import numpy as np

from patchsqi.training import fit_epatch, fit_patch
from patchsqi.training.network_examples import training_examples
from patchsqi.training.network_examples.segment import TRAINING_EXAMPLE
from patchsqi.training.network_examples.synthetic import SEGMENT_S


def test_the_search_finds_the_threshold_that_parts_the_classes():
    clean = np.arange(20) < 10
    f2 = np.array([np.full(20, 2.0), 2.0 * ~clean, np.zeros(20)])
    values = np.zeros((1, 20)), f2, np.zeros((1, 20))
    features = fit_epatch.Features({}, (np.array([0.1, 0.2, 0.3]), np.array([2000])), values)
    settings, odds = fit_epatch.search([features], clean, np.arange(20))
    assert (settings["t2"], settings["bayes_mean"]) == (0.2, ((0, 0, 0), (0, 2, 0)))
    assert ((odds > 0) == clean).all()


def test_the_network_learns_a_known_function_and_does_so_repeatably():
    random, examples = np.random.default_rng(0), np.zeros(640, TRAINING_EXAMPLE)
    examples["inputs"][..., :4] = random.integers(-40, 40, (640, SEGMENT_S, 4))
    inputs = examples["inputs"]
    examples["min_score"] = examples["max_score"] = 30 + np.abs(inputs[..., 0])
    examples["cause"], examples["no_beats"] = 3 * (inputs[..., 1] > 0), inputs[..., 2] > 0
    examples["graded"] = examples["weight"] = 1
    model = fit_patch.fit_network(examples, 40)
    outputs = fit_patch.predict(model, inputs)
    assert np.abs(outputs[..., 0] - examples["min_score"]).mean() < 1.5
    assert np.mean(outputs[..., 1:5].argmax(axis=-1) == examples["cause"]) > 0.95
    assert np.mean((outputs[..., 5] > 0) == examples["no_beats"]) > 0.95
    assert all((model[name] == a).all() for name, a in fit_patch.fit_network(examples, 40).items())


def test_the_training_examples_repeat_and_come_from_every_fold(drawn_sets):
    examples = training_examples(drawn_sets, size=0.002)
    assert examples.tobytes() == training_examples(drawn_sets, size=0.002).tobytes()
    assert (set(examples["fold"]), examples["graded"].mean() > 0.8) == ({0, 1, 2}, True)
