"""The default method. The kernels have done its work, so this only hands on their grades."""

import numpy as np
from numpy.typing import NDArray

from device.errors import InputError
from firmware_model.records import MAX_BIAS, MAX_WEIGHT, NETWORK
from stream.graders.contract import GRADE, Batch
from stream.profile import Profile
from stream.tally import Tally
from stream.verdict import Verdict, judge


def network_of(profile: Profile) -> NDArray[np.void]:
    """One NETWORK record, which is how the kernels read the profile's `patch` model."""
    model, record = profile.model("patch"), np.zeros(1, NETWORK)
    for name in NETWORK.names or ():
        array, limit = model.get(name), MAX_BIAS if name.startswith("bias") else MAX_WEIGHT
        if (
            array is None
            or array.shape != NETWORK[name].shape
            or array.dtype.kind != "i"
            or not -limit <= array.min() <= array.max() <= limit
        ):
            raise InputError(
                f"The patch model of the profile {profile.name} has no valid {name!r}; "
                "fit it again with 'patchsqi train'."
            )
        record[name] = array
    return record


class PatchGrader:
    def __init__(self, profile: Profile, names: tuple[str, ...]) -> None:
        self._none = np.empty((0, len(names)), GRADE)

    def push(self, batch: Batch) -> NDArray[np.void]:
        return batch.seconds  # a SECOND record has the fields of a GRADE

    def finish(self) -> NDArray[np.void]:
        return self._none

    def verdict(self, tally: Tally) -> Verdict:
        return judge(tally)
