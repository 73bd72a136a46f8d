import numpy as np
import pytest

from device.errors import InputError
from firmware_model.codes import Level
from stream.graders.trees import check_model

# A stump on feature 1 with three votes, and a lone leaf with one.
MODEL = {
    "sizes": [3, 1],
    "weights": [3.0, 1.0],
    "feature": [1, -1, -1, -1],
    "value": [2.5, 0.0, 1.0, 0.2],
    "left": [1, 0, 0, 0],
    "right": [2, 0, 0, 0],
    "cuts": [40, 70],
}


def test_a_weighted_vote_by_hand():
    trees = check_model(MODEL, "morphology", 2)
    assert trees.score([[9, 2.5], [0, 2.6]]).tolist() == [5, 80]
    levels = [trees.level(score) for score in (39, 40, 69, 70)]
    assert levels == [Level.UNUSABLE, Level.FAIR, Level.FAIR, Level.GOOD]


@pytest.mark.parametrize(
    "damage",
    [
        {"left": [0, 0, 0, 0]},
        {"right": [3, 0, 0, 0]},
        {"feature": [2, -1, -1, -1]},
        {"feature": [-2, -1, -1, -1]},
        {"sizes": [3, 2]},
        {"sizes": []},
        {"value": [2.5, np.nan, 1, 0]},
        {"weights": [0, 0]},
        {"weights": [np.nan, 1]},
        {"cuts": [50]},
        {"left": "text"},
        {"left": None},
    ],
)
def test_a_damaged_model_is_refused_before_it_is_walked(damage):
    with pytest.raises(InputError, match="train --method morphology"):
        check_model(MODEL | damage, "morphology", 2)
