"""Fits the learned grader's network in floating point, and rounds it to the kernels' integers.

No library fits this loss: a score within bounds, a clip's mean on one side of a pivot, and two
classifiers, from one set of hidden units.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, softmax
from threadpoolctl import threadpool_limits

from firmware_model.learned.network import MAX_HIDDEN, SCORE_BITS, WEIGHT_BITS
from firmware_model.learned.state import INPUTS, MAX_WEIGHT, NETWORK, OUTPUTS, WIDE
from firmware_model.learned.state import NO_BEATS as NO_BEATS_OUTPUT
from patchsqi.training.lessons.lesson import CLIP_S, UNKNOWN
from stream.models import Model

Array = NDArray[Any]
Layers = list[Array]  # each layer's weights, shaped (inputs, outputs), and then its biases

# What 1.0 is worth in the kernels' integers: an input, a hidden unit, an output.
UNITS = (16, 128, 128, 256)
SCORE_UNIT = UNITS[-1] >> SCORE_BITS  # points of score
HIDDEN_CAP = MAX_HIDDEN / UNITS[1]
WEIGHT_CAPS = [MAX_WEIGHT / 2**WEIGHT_BITS * UNITS[k] / UNITS[k + 1] for k in range(3)]

BATCH_CLIPS = 32
HUBER_POINTS = 8
PIVOT_POINTS = 4
WEAK_WEIGHT, CAUSE_WEIGHT, NO_BEATS_WEIGHT = 0.6, 0.35, 1.0
RATE = 4e-3
DECAY = 0.08
JITTER = 0.07  # noise on the inputs, in octaves


def forward(layers: Layers, inputs: Array) -> list[Array]:
    """The values of every layer, from the inputs to the outputs."""
    values = [inputs]
    for k in (0, 2):
        values.append(np.clip(values[-1] @ layers[k] + layers[k + 1], 0, HIDDEN_CAP))
    return [*values, values[-1] @ layers[4] + layers[5]]


def output_gradient(outputs: Array, lessons: NDArray[np.void]) -> Array:
    """The loss's slope for each output. Both are shaped (clips, seconds, outputs)."""
    gradient, seen = np.zeros_like(outputs), lessons["seen"]
    score = outputs[..., 0] * SCORE_UNIT
    excess = score - np.clip(score, lessons["low"], lessons["high"])
    mean = (score * seen).sum(axis=1) / np.maximum(seen.sum(axis=1), 1)
    side = lessons["side"]
    weak = -side * expit(-side * (mean - lessons["pivot"]) / PIVOT_POINTS)
    gradient[..., 0] = np.clip(excess / HUBER_POINTS, -1, 1) + WEAK_WEIGHT * weak[:, None]

    cause = lessons["cause"][..., None]
    votes = softmax(outputs[..., 1:NO_BEATS_OUTPUT], axis=-1)
    chosen = cause == np.arange(votes.shape[-1])
    gradient[..., 1:NO_BEATS_OUTPUT] = CAUSE_WEIGHT * (votes - chosen) * (cause != UNKNOWN)

    no_beats = lessons["no_beats"]
    odds = expit(outputs[..., NO_BEATS_OUTPUT])
    gradient[..., NO_BEATS_OUTPUT] = NO_BEATS_WEIGHT * (odds - no_beats) * (no_beats != UNKNOWN)
    return gradient * (seen * lessons["weight"][:, None] / seen.size)[..., None].astype(np.float32)


def gradients(layers: Layers, values: list[Array], slope: Array) -> Layers:
    found: Layers = []
    for k in (2, 1, 0):
        found = [values[k].T @ slope, slope.sum(axis=0), *found]
        if k:
            slope = (slope @ layers[2 * k].T) * ((values[k] > 0) & (values[k] < HIDDEN_CAP))
    return found


@threadpool_limits.wrap(limits=1)  # on matrices this small, more threads only wait for each other
def fit_network(lessons: NDArray[np.void], epochs: int) -> Model:
    """AdamW with a cosine schedule, from seeded weights."""
    random = np.random.default_rng(0)
    some = lessons[:: max(1, len(lessons) // 2000)]
    centre = (some["inputs"][some["seen"]].mean(axis=0) / UNITS[0]).astype(np.float32)
    layers = _seeded(random)
    means, squares = ([np.zeros_like(layer) for layer in layers] for _ in range(2))
    jitter = (
        JITTER * random.standard_normal((8 * BATCH_CLIPS * CLIP_S, INPUTS), np.float32) - centre
    )
    batches = -(-len(lessons) // BATCH_CLIPS)
    for step in range(epochs * batches):
        if step % batches == 0:
            order = random.permutation(len(lessons))
        batch = lessons[order[step % batches :: batches]]
        inputs = batch["inputs"].reshape(-1, INPUTS) * np.float32(1 / UNITS[0])
        inputs += jitter[random.integers(len(jitter) - len(inputs)) :][: len(inputs)]
        values = forward(layers, inputs)
        slope = output_gradient(values[-1].reshape(len(batch), CLIP_S, OUTPUTS), batch)
        pace = (
            RATE * min(1, (step + 1) / 200) * float(1 + np.cos(np.pi * step / epochs / batches)) / 2
        )
        for k, gradient in enumerate(gradients(layers, values, slope.reshape(-1, OUTPUTS))):
            means[k] += 0.1 * (gradient - means[k])
            squares[k] += max(0.005, 1 / (step + 1)) * (gradient * gradient + 1e-14 - squares[k])
            layers[k] -= pace * means[k] / np.sqrt(squares[k])
            if k % 2 == 0:
                cap = WEIGHT_CAPS[k // 2]
                np.clip(layers[k] * (1 - pace * DECAY), -cap, cap, out=layers[k])
    return _to_integers(layers, centre)


def _seeded(random: np.random.Generator) -> Layers:
    layers = []
    for inputs, outputs in ((INPUTS, WIDE), (WIDE, WIDE), (WIDE, OUTPUTS)):
        weights = random.standard_normal((inputs, outputs), np.float32) * (0.5 / inputs) ** 0.5
        layers += [weights, np.full(outputs, 0.5, np.float32)]
    layers[-1][0] = 50 / SCORE_UNIT
    return layers


def _to_integers(layers: Layers, centre: Array) -> Model:
    model = {}
    for k in range(3):
        weights, bias = layers[2 * k : 2 * k + 2]
        scale = UNITS[k + 1] / UNITS[k] * 2**WEIGHT_BITS
        rounded = np.rint(weights * scale)
        bias = bias - centre @ rounded / scale if k == 0 else bias
        # The kernels round down; half a unit more makes that rounding to the nearest.
        model[f"bias{k + 1}"] = np.rint((bias * UNITS[k + 1] + 0.5) * 2**WEIGHT_BITS)
        model[f"weights{k + 1}"] = rounded.T
    return {name: np.ascontiguousarray(a, NETWORK[name].base) for name, a in model.items()}


def _from_integers(model: Model) -> Layers:
    layers = []
    for k in range(3):
        weights = model[f"weights{k + 1}"].T / (UNITS[k + 1] / UNITS[k] * 2**WEIGHT_BITS)
        bias = (model[f"bias{k + 1}"] / 2**WEIGHT_BITS - 0.5) / UNITS[k + 1]
        layers += [weights, bias]
    return [np.ascontiguousarray(layer, np.float32) for layer in layers]


def predict(model: Model, inputs: Array) -> Array:
    """The outputs for the kernels' `inputs`, in floating point. The first is the score."""
    layers = _from_integers(model)
    outputs = forward(layers, inputs * np.float32(1 / UNITS[0]))[-1]
    outputs[..., 0] *= SCORE_UNIT
    return outputs
