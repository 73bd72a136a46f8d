"""The one tree evaluator: a weighted vote of decision trees, held in plain arrays."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from device.compiled import compiled
from device.errors import InputError
from firmware_model.codes import Level

LEAF = -1
_TYPES = {
    "sizes": np.int32,
    "weights": np.float64,
    "feature": np.int32,
    "value": np.float32,
    "left": np.int32,
    "right": np.int32,
    "cuts": np.int32,
}


class Trees(NamedTuple):
    """Trees laid end to end: `sizes` and `weights` have one entry a tree, the rest one a node.

    A node sends an example `left` if its `feature` is at most `value`, else `right`. Both count
    from the tree's root. Where `feature` is LEAF, `value` is the probability of a clean signal.
    `cuts` are the lowest scores that are FAIR and GOOD.
    """

    sizes: NDArray[np.int32]
    weights: NDArray[np.float64]
    feature: NDArray[np.int32]
    value: NDArray[np.float32]
    left: NDArray[np.int32]
    right: NDArray[np.int32]
    cuts: NDArray[np.int32]

    def predict(self, features: ArrayLike) -> NDArray[np.float64]:
        """The weighted mean probability, from 0 to 1, for each row of `features`."""
        return _vote(self, np.array(features, np.float32, order="C", ndmin=2))

    def score(self, features: ArrayLike) -> NDArray[np.uint8]:
        """The same, as a whole number from 0 to 100."""
        return np.rint(100 * self.predict(features)).astype(np.uint8)

    def level(self, score: int) -> Level:
        """The level that a score falls in."""
        fair, good = self.cuts
        return Level.GOOD if score >= good else Level.FAIR if score >= fair else Level.UNUSABLE


def check_model(arrays: Mapping[str, NDArray[Any]], method: str, feature_count: int) -> Trees:
    """Check a stored model once, because the compiled walk trusts every index in it."""
    try:
        with np.errstate(invalid="raise", over="raise"):
            trees = Trees(**{name: np.array(arrays[name], kind) for name, kind in _TYPES.items()})
        is_valid = _is_valid(trees, feature_count)
    except (KeyError, TypeError, ValueError, ArithmeticError):
        is_valid = False
    if not is_valid:
        raise InputError(
            f"The profile's {method} model is damaged; "
            f"fit it again with 'patchsqi train --method {method}'."
        )
    return trees


def _is_valid(trees: Trees, feature_count: int) -> bool:
    sizes, weights = trees.sizes, trees.weights
    nodes = (trees.feature, trees.value, trees.left, trees.right)
    if sizes.ndim != 1 or weights.shape != sizes.shape or sizes.min() < 1:
        return False
    if any(array.shape != (sizes.sum(),) for array in nodes) or trees.cuts.shape != (2,):
        return False
    is_split = trees.feature != LEAF
    size = np.repeat(sizes, sizes)[is_split]
    place = (np.arange(len(is_split)) - np.repeat(np.cumsum(sizes) - sizes, sizes))[is_split]
    # Children come after their parent, so that every walk ends.
    children = np.stack([trees.left[is_split], trees.right[is_split]])
    return bool(
        np.all((place < children) & (children < size))
        and np.all((trees.feature >= LEAF) & (trees.feature < feature_count))
        and np.all((trees.value[~is_split] >= 0) & (trees.value[~is_split] <= 1))
        and weights.min() >= 0
        and 0 < weights.sum() < np.inf
    )


@compiled
def _vote(trees: Trees, rows: NDArray[np.float32]) -> NDArray[np.float64]:
    sizes, weights, feature, value, left, right, _ = trees
    total = np.zeros(len(rows))
    root = 0
    for tree in range(len(sizes)):
        for row in range(len(rows)):
            node = root
            while feature[node] != LEAF:
                goes_left = rows[row, feature[node]] <= value[node]
                node = root + (left[node] if goes_left else right[node])
            total[row] += weights[tree] * value[node]
        root += sizes[tree]
    return total / weights.sum()
