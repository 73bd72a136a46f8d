"""Asks the kernels where a heart beats, for the readers of files, which may not import them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.spans import Block, SignalFormat
from firmware_model.codes import Level
from stream.pipeline import Pipeline


def beating_seconds(samples: NDArray[Any], format: SignalFormat) -> NDArray[np.bool_]:
    """Whether each whole second of an excerpt shows beats, shaped (seconds, channels).

    Noise can pass as fair, so a fair second counts only where the heart rate can be trusted.
    """
    pipeline = Pipeline(format, "patch", None, None)
    rows = [*pipeline.feed(Block(samples)), *pipeline.finish()]
    levels = np.concatenate([each.seconds["level"] for each in rows])
    counted = np.concatenate([each.status["heart_rate"] for each in rows]) > 0
    beats: NDArray[np.bool_] = (levels == Level.GOOD) | ((levels == Level.FAIR) & counted[:, None])
    return beats
