"""scikit-learn's fitted trees as the plain arrays of `stream.graders.trees`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stream.graders.trees import LEAF
from stream.models import Model

EVEN_VOTE = 50


def tree_arrays(classifiers: Sequence[Any], weights: ArrayLike = 1.0) -> Model:
    """A vote of `DecisionTreeClassifier`s whose second class is clean. The majority decides."""
    trees = [classifier.tree_ for classifier in classifiers]

    def joined(field: str) -> NDArray[Any]:
        return np.concatenate([getattr(tree, field) for tree in trees])

    fork = joined("children_left") >= 0
    classes = joined("value")[:, 0]
    belief = classes[:, 1] / classes.sum(axis=1)
    sizes = np.array([tree.node_count for tree in trees], np.int32)
    index = np.min_scalar_type(sizes.max())
    return {
        "sizes": sizes,
        "weights": np.full(len(trees), weights, np.float64),
        "feature": np.where(fork, joined("feature"), LEAF).astype(np.int16),
        "value": np.where(fork, _rounded_down(joined("threshold")), belief).astype(np.float32),
        "left": np.where(fork, joined("children_left"), 0).astype(index),
        "right": np.where(fork, joined("children_right"), 0).astype(index),
        "cuts": np.array([EVEN_VOTE, EVEN_VOTE], np.uint8),
    }


def _rounded_down(thresholds: NDArray[np.float64]) -> NDArray[np.float32]:
    """scikit-learn compares float32 features with float64 thresholds. These split them alike."""
    nearest = thresholds.astype(np.float32)
    return np.where(nearest > thresholds, np.nextafter(nearest, np.float32(-np.inf)), nearest)
