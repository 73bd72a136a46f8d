"""Fits the learned grader's network with JAX, and rounds it to the kernels' integers."""

from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.errors import UsageError
from firmware_model.learned.network import (
    FIRST_UNITS,
    FIRST_VOTE,
    INPUTS,
    MAX_HIDDEN,
    MAX_WEIGHT,
    NETWORK,
    NO_BEATS,
    OUTPUTS,
    SCORE,
    SCORE_BITS,
    SECOND_UNITS,
    VOTES,
    WEIGHT_BITS,
)
from patchsqi.training.lessons.lesson import FINDINGS, UNKNOWN
from stream.models import Model

Array = Any  # NumPy's or JAX's
Layers = list[tuple[Array, Array]]  # each one's weights, shaped (inputs, outputs), and its biases

# What 1.0 is worth in the kernels' integers: an input, a hidden unit, an output.
UNITS = (16, 128, 128, 256)
SCALES = [UNITS[k + 1] / UNITS[k] * 2**WEIGHT_BITS for k in range(3)]
SCORE_UNIT = UNITS[-1] >> SCORE_BITS  # points of score

BATCH_CLIPS = 48
HUBER_POINTS = 8
PIVOT_POINTS = 4.5
WEAK_WEIGHT, CAUSE_WEIGHT = 0.6, 0.16
FINDING_WEIGHTS = {"no_beats": 1.2, "not_ecg": 0.4, "fibrillation": 0.45, "miscount": 0.35}
RATE = 5e-3
DECAY = 0.08
JITTER = 0.07  # noise on the inputs, in octaves


def _library(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise UsageError(
            "Refitting the network needs JAX; install it with: pip install '.[network]'"
        ) from None


def forward(layers: Layers, values: Array) -> Array:
    """The outputs, for inputs in octaves."""
    for weights, bias in layers[:-1]:
        values = (values @ weights + bias).clip(0, MAX_HIDDEN / UNITS[1])
    return values @ layers[-1][0] + layers[-1][1]


def loss(outputs: Array, labels: dict[str, Array]) -> Array:
    """A score within its bounds, a clip's mean on its side of a pivot, the cause, the findings."""
    optax, seen = _library("optax"), labels["seen"]
    score = outputs[..., SCORE] * SCORE_UNIT
    excess = (labels["low"] - score).clip(0) + (score - labels["high"]).clip(0)
    cost = optax.huber_loss(excess, delta=HUBER_POINTS) / HUBER_POINTS / SCORE_UNIT
    mean = (score * seen).sum(axis=1) / seen.sum(axis=1).clip(1)
    beyond = (mean - labels["pivot"]) / PIVOT_POINTS
    weak = optax.sigmoid_binary_cross_entropy(beyond, labels["side"] > 0) * abs(labels["side"])
    cost += WEAK_WEIGHT * PIVOT_POINTS / SCORE_UNIT * weak[:, None]

    votes, cause = outputs[..., FIRST_VOTE : FIRST_VOTE + VOTES], labels["cause"]
    named = optax.softmax_cross_entropy(votes, cause[..., None] == np.arange(VOTES))
    cost += CAUSE_WEIGHT * named
    for output, name in enumerate(FINDINGS, NO_BEATS):
        found = optax.sigmoid_binary_cross_entropy(outputs[..., output], labels[name] == 1)
        cost += FINDING_WEIGHTS[name] * found * (labels[name] != UNKNOWN)
    return (cost * seen * labels["weight"][:, None]).mean()


def fit_network(lessons: NDArray[np.void], epochs: int) -> Model:
    """AdamW with a cosine schedule, from seeded weights."""
    jax, optax, random = _library("jax"), _library("optax"), np.random.default_rng(0)
    some = lessons[:: max(1, len(lessons) // 2000)]
    centre = (some["inputs"][some["seen"]].mean(axis=0) / UNITS[0]).astype(np.float32)
    batches = max(1, len(lessons) // BATCH_CLIPS)
    steps = epochs * batches
    pace = optax.warmup_cosine_decay_schedule(0, RATE, steps // 100, steps)
    optimiser = optax.adamw(pace, b2=0.995, weight_decay=DECAY, mask=[(True, False)] * 3)
    jitter = JITTER * random.standard_normal((512, *lessons["inputs"].shape[1:]), np.float32)

    @jax.jit
    def epoch(state: Any, order: Array, data: dict[str, Array], shifts: Array) -> Any:
        def step(state: Any, rows: Array) -> Any:
            layers, moments = state
            batch = {name: column[rows] for name, column in data.items()}
            inputs = batch["inputs"] / np.float32(UNITS[0]) + shifts[(rows + rows[0]) % len(shifts)]
            slopes = jax.grad(lambda layers: loss(forward(layers, inputs), batch))(layers)
            changes, moments = optimiser.update(slopes, moments, layers)
            moved = zip(optax.apply_updates(layers, changes), SCALES, strict=True)
            layers = [(w.clip(-MAX_WEIGHT / s, MAX_WEIGHT / s), b) for (w, b), s in moved]
            return (layers, moments), None

        return jax.lax.scan(step, state, order)[0]

    data = {name: jax.numpy.asarray(lessons[name]) for name in lessons.dtype.names or ()}
    layers = _seeded(random)
    state = layers, optimiser.init(layers)
    for _ in range(epochs):
        order = random.permutation(len(lessons))[: len(lessons) // batches * batches]
        state = epoch(state, order.reshape(batches, -1), data, jitter - centre)
    return _to_integers(jax.device_get(state[0]), centre)


def _seeded(random: np.random.Generator) -> Layers:
    layers = []
    for inputs, outputs in (
        (INPUTS, FIRST_UNITS),
        (FIRST_UNITS, SECOND_UNITS),
        (SECOND_UNITS, OUTPUTS),
    ):
        weights = random.standard_normal((inputs, outputs), np.float32) * (0.5 / inputs) ** 0.5
        layers.append((weights, np.full(outputs, 0.5, np.float32)))
    layers[-1][1][SCORE], layers[-1][1][NO_BEATS:] = 50 / SCORE_UNIT, -2
    return layers


def _to_integers(layers: Layers, centre: Array) -> Model:
    model = {}
    for k, ((weights, bias), scale) in enumerate(zip(layers, SCALES, strict=True)):
        rounded = np.rint(weights * scale)
        bias = bias - centre @ rounded / scale if k == 0 else bias
        # The kernels round down; half a unit more makes that rounding to the nearest.
        model[f"bias{k + 1}"] = np.rint((bias * UNITS[k + 1] + 0.5) * 2**WEIGHT_BITS)
        model[f"weights{k + 1}"] = rounded.T
    return {name: np.ascontiguousarray(a, NETWORK[name].base) for name, a in model.items()}


def predict(model: Model, inputs: Array) -> Array:
    """The outputs for the kernels' `inputs`, in floating point. The first is the score."""
    layers = [
        (
            (model[f"weights{k + 1}"].T / scale).astype(np.float32),
            ((model[f"bias{k + 1}"] / 2**WEIGHT_BITS - 0.5) / UNITS[k + 1]).astype(np.float32),
        )
        for k, scale in enumerate(SCALES)
    ]
    outputs = forward(layers, inputs * np.float32(1 / UNITS[0]))
    outputs[..., SCORE] *= SCORE_UNIT
    return outputs
