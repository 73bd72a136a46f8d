"""Fits the `patch` method, our own learned grader.

On the public datasets, its network is trained with JAX on the examples of `network_examples/`, and
is then rounded to the kernels' integers. On a user's labels, only one threshold is moved.
"""

from bisect import bisect_left
from collections.abc import Iterable
from importlib import import_module
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from device.errors import UsageError
from firmware_model.codes import Level
from firmware_model.fields import Records
from firmware_model.learned.network import (
    FIBRILLATION,
    FIRST_UNITS,
    FIRST_VOTE,
    INPUTS,
    MAX_HIDDEN,
    MAX_WEIGHT,
    MISCOUNT,
    NETWORK,
    NO_BEATS,
    NOT_ECG,
    OUTPUTS,
    SCORE,
    SCORE_BITS,
    SECOND_UNITS,
    VOTES,
    WEIGHT_BITS,
)
from patchsqi.training import Example, Fit
from patchsqi.training.datasets import FOLDS
from patchsqi.training.network_examples import KINDS, training_examples
from patchsqi.training.network_examples.segment import UNKNOWN
from patchsqi.training.validation import fit_threshold, measure_examples
from stream.models import Model
from stream.rows import worn_throughout
from stream.summary import judge_rows

Tensor = Any  # an array of NumPy's or of JAX's
Layers = list[tuple[Tensor, Tensor]]  # each one's weights, shaped (inputs, outputs), and its biases

SCORE_FAIR, SCORE_GOOD = 35, 65
USERS_SCORE_FAIR = np.arange(15, 52)  # all below what the network is trained to give arrhythmias

# What 1.0 is worth in the kernels' integers: in an input, each hidden layer, and an output.
FIXED_POINT_ONE = (16, 128, 128, 256)
WEIGHT_SCALES = [after / before * 2**WEIGHT_BITS for before, after in pairwise(FIXED_POINT_ONE)]
POINTS_PER_OUTPUT = FIXED_POINT_ONE[-1] >> SCORE_BITS  # the score that an output of 1.0 stands for
CAUSE_VOTES = slice(FIRST_VOTE, FIRST_VOTE + VOTES)

# The loss
HUBER_POINTS = 8  # a score that is farther out of its bounds than this costs linearly
MEAN_SOFTNESS_POINTS = 4.5  # the width of the logistic loss on a segment's mean score
MEAN_WEIGHT, CAUSE_WEIGHT = 0.6, 0.16
FINDINGS = {  # each yes-or-no label's output, and its weight
    "no_beats": (NO_BEATS, 1.2),
    "not_ecg": (NOT_ECG, 0.4),
    "fibrillation": (FIBRILLATION, 0.45),
    "miscount": (MISCOUNT, 0.35),
}

# The optimiser
EPOCHS, BATCH_SIZE = 16, 48
LEARNING_RATE, WEIGHT_DECAY = 5e-3, 0.08
INPUT_NOISE_OCTAVES, INPUT_NOISE_PATTERNS = 0.07, 512
CENTRING_EXAMPLES = 2000  # about so many give the mean that is taken from the inputs


def fit_labelled(examples: Iterable[Example]) -> Fit:
    """Moves the threshold between FAIR and UNUSABLE, and leaves the network as it is.

    A user's few labels hold no fibrillation, so a network fitted to them would learn to reject it.
    For the same reason the threshold stays within USERS_SCORE_FAIR.
    """
    scores, clean, patients = measure_examples(examples, _highest_passing_threshold)
    between_scores = USERS_SCORE_FAIR - 0.5
    _, best, figures = fit_threshold(
        np.array([scores]), clean, patients, between_scores, softness=2
    )
    return Fit(figures, settings={"score_fair": round(best + 0.5)})


def _highest_passing_threshold(example: Example) -> int:
    """The highest `score_fair` at which the example would be called clean."""
    seconds = example.run_kernels().seconds
    missing = seconds["level"] == Level.MISSING

    def is_noisy(score_fair: int) -> bool:
        level = np.where(seconds["score"] < score_fair, Level.UNUSABLE, Level.FAIR)
        seconds["level"] = np.where(missing, Level.MISSING, level)
        return not judge_rows(example.names, seconds, worn_throughout(len(seconds)))[1].clean

    return bisect_left(range(1, 101), True, key=is_noisy)


def fit_public(data: Path, size: float = 1) -> Fit:
    """Each fold is graded by a network fitted on the others; the model itself is fitted on all.

    `size` scales the number of training examples.
    """
    examples = training_examples(data, size)
    outputs = np.empty((*examples["graded"].shape, OUTPUTS), np.float32)
    for fold, model in enumerate(held_out_networks(examples)):
        held_out = examples["fold"] == fold
        outputs[held_out] = predict(model, examples["inputs"][held_out])
    settings = {"score_fair": SCORE_FAIR, "score_good": SCORE_GOOD}
    return Fit(_figures(examples, outputs), fit_network(examples), settings)


def held_out_networks(examples: Records) -> list[Model]:
    """For each fold, a network fitted on the other folds' patients and noise."""
    return [fit_network(examples[examples["fold"] != fold]) for fold in range(FOLDS)]


def _figures(examples: Records, outputs: Tensor) -> dict[str, Any]:
    kinds = np.array(list(KINDS))[examples["kind"]]
    graded, score = examples["graded"], outputs[..., SCORE]
    unusable = (score < SCORE_FAIR) | (outputs[..., [NO_BEATS, NOT_ECG]] > 0).any(axis=-1)
    unusable &= outputs[..., FIBRILLATION] <= 0

    def auc(better: str, worse: str) -> float:
        from sklearn.metrics import roc_auc_score

        both = np.isin(kinds, (better, worse))
        return float(roc_auc_score(kinds[both] == better, _mean_score(score, graded)[both]))

    def share_unusable(kind: str) -> float:
        return float(unusable[graded & (kinds == kind)[:, None]].mean())

    has_cause = graded & (examples["cause"] != UNKNOWN) & (score < SCORE_GOOD)
    cause = outputs[..., CAUSE_VOTES].argmax(axis=-1)
    return {
        "examples": len(examples),
        "holter_auc": auc("clean", "marked"),
        "handheld_auc": auc("handheld", "handheld noisy"),
        "ventricular_called_unusable": share_unusable("ventricular"),
        "heartless_called_unusable": share_unusable("noise"),
        "cause_right": float(np.mean(cause[has_cause] == examples["cause"][has_cause])),
    }


def _mean_score(score: Tensor, graded: Tensor) -> Tensor:
    """Each example's mean over the seconds that the network grades."""
    return (score * graded).sum(axis=1) / graded.sum(axis=1).clip(1)


# The network in floating point


def fit_network(examples: Records, epochs: int = EPOCHS) -> Model:
    """AdamW with a cosine schedule, from seeded weights. `examples` are TRAINING_EXAMPLEs."""
    jax, optax, random = _import_extra("jax"), _import_extra("optax"), np.random.default_rng(0)
    some = examples[:: max(1, len(examples) // CENTRING_EXAMPLES)]
    centre = (some["inputs"][some["graded"]].mean(axis=0) / FIXED_POINT_ONE[0]).astype(np.float32)
    batches = max(1, len(examples) // BATCH_SIZE)
    steps = epochs * batches
    schedule = optax.warmup_cosine_decay_schedule(0, LEARNING_RATE, steps // 100, steps)
    weights_only = [(True, False)] * len(WEIGHT_SCALES)
    optimiser = optax.adamw(schedule, b2=0.995, weight_decay=WEIGHT_DECAY, mask=weights_only)
    noise_shape = INPUT_NOISE_PATTERNS, *examples["inputs"].shape[1:]
    offsets = INPUT_NOISE_OCTAVES * random.standard_normal(noise_shape, np.float32) - centre

    @jax.jit
    def epoch(state: Any, order: Tensor, columns: dict[str, Tensor], offsets: Tensor) -> Any:
        def step(state: Any, rows: Tensor) -> Any:
            layers, moments = state
            batch = {name: column[rows] for name, column in columns.items()}
            inputs = batch["inputs"] / np.float32(FIXED_POINT_ONE[0])
            inputs += offsets[(rows + rows[0]) % len(offsets)]  # other noise in each epoch
            gradients = jax.grad(lambda layers: _loss(_forward(layers, inputs), batch))(layers)
            updates, moments = optimiser.update(gradients, moments, layers)
            updated = zip(optax.apply_updates(layers, updates), WEIGHT_SCALES, strict=True)
            layers = [(w.clip(-MAX_WEIGHT / s, MAX_WEIGHT / s), b) for (w, b), s in updated]
            return (layers, moments), None

        return jax.lax.scan(step, state, order)[0]

    columns = {name: jax.numpy.asarray(examples[name]) for name in examples.dtype.names or ()}
    layers = _initial_layers(random)
    state = layers, optimiser.init(layers)
    for _ in range(epochs):
        order = random.permutation(len(examples))[: len(examples) // batches * batches]
        state = epoch(state, order.reshape(batches, -1), columns, offsets)
    return _to_integers(jax.device_get(state[0]), centre)


def _initial_layers(random: np.random.Generator) -> Layers:
    """Random weights, with biases for a middling score and for findings that are unlikely."""
    layers = []
    for inputs, outputs in pairwise((INPUTS, FIRST_UNITS, SECOND_UNITS, OUTPUTS)):
        weights = random.standard_normal((inputs, outputs), np.float32) * (0.5 / inputs) ** 0.5
        layers.append((weights, np.full(outputs, 0.5, np.float32)))
    output_bias = layers[-1][1]
    output_bias[SCORE], output_bias[NO_BEATS:] = 50 / POINTS_PER_OUTPUT, -2
    return layers


def _forward(layers: Layers, values: Tensor) -> Tensor:
    """The outputs, for inputs in octaves."""
    for weights, bias in layers[:-1]:
        values = (values @ weights + bias).clip(0, MAX_HIDDEN / FIXED_POINT_ONE[1])
    return values @ layers[-1][0] + layers[-1][1]


def _loss(outputs: Tensor, labels: dict[str, Tensor]) -> Tensor:
    """A term for each label: the score's bounds, the mean's limit, the cause and the findings."""
    optax, graded, side = _import_extra("optax"), labels["graded"], labels["mean_side"]
    score = outputs[..., SCORE] * POINTS_PER_OUTPUT
    excess = (labels["min_score"] - score).clip(0) + (score - labels["max_score"]).clip(0)
    cost = optax.huber_loss(excess, delta=HUBER_POINTS) / HUBER_POINTS / POINTS_PER_OUTPUT

    margin = (_mean_score(score, graded) - labels["mean_limit"]) / MEAN_SOFTNESS_POINTS
    mean_cost = optax.sigmoid_binary_cross_entropy(margin, side > 0) * abs(side)
    cost += MEAN_WEIGHT * MEAN_SOFTNESS_POINTS / POINTS_PER_OUTPUT * mean_cost[:, None]

    votes, is_cause = outputs[..., CAUSE_VOTES], labels["cause"][..., None] == np.arange(VOTES)
    cost += CAUSE_WEIGHT * optax.softmax_cross_entropy(votes, is_cause)
    for name, (output, weight) in FINDINGS.items():
        entropy = optax.sigmoid_binary_cross_entropy(outputs[..., output], labels[name] == 1)
        cost += weight * entropy * (labels[name] != UNKNOWN)
    return (cost * graded * labels["weight"][:, None]).mean()


def _import_extra(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise UsageError(
            "Refitting the network needs JAX; install it with: pip install '.[network]'"
        ) from None


# To the kernels' integers, and back


def _to_integers(layers: Layers, centre: Tensor) -> Model:
    """The kernels do not centre their inputs, so the first layer's biases take `centre` in."""
    model = {}
    for k, ((weights, bias), scale) in enumerate(zip(layers, WEIGHT_SCALES, strict=True), 1):
        rounded = np.rint(weights * scale)
        bias = bias - centre @ rounded / scale if k == 1 else bias
        # The kernels round down; half a unit more makes that rounding to the nearest.
        model[f"bias{k}"] = np.rint((bias * FIXED_POINT_ONE[k] + 0.5) * 2**WEIGHT_BITS)
        model[f"weights{k}"] = rounded.T
    return {name: np.ascontiguousarray(a, NETWORK[name].base) for name, a in model.items()}


def predict(model: Model, inputs: Tensor) -> Tensor:
    """The outputs for the kernels' `inputs`, in floating point. The score is in points."""
    layers = []
    for k, scale in enumerate(WEIGHT_SCALES, 1):
        weights = model[f"weights{k}"].T / scale
        bias = (model[f"bias{k}"] / 2**WEIGHT_BITS - 0.5) / FIXED_POINT_ONE[k]
        layers.append((weights.astype(np.float32), bias.astype(np.float32)))
    outputs = _forward(layers, inputs * np.float32(1 / FIXED_POINT_ONE[0]))
    outputs[..., SCORE] *= POINTS_PER_OUTPUT
    return outputs
