"""The plain rules of `firmware_model.measures`, laid over any method's grades."""

import numpy as np
from numpy.typing import NDArray

from firmware_model.codes import Cause, Level


def honour_faults(grades: NDArray[np.void], seconds: NDArray[np.void]) -> NDArray[np.void]:
    """Overwrite the GRADE rows whose SECOND records are missing, lead-off, flat or railed."""
    fault = seconds["fault"]
    hit = fault != Cause.NONE
    grades["score"][hit] = 0
    grades["level"][hit] = np.where(fault[hit] == Cause.MISSING, Level.MISSING, Level.UNUSABLE)
    grades["cause"][hit] = fault[hit]
    return grades
