"""The seconds as a pandas table."""

import numpy as np
import pandas as pd

from firmware_model.codes import Cause, Level
from patchsqi.findings.graded import Graded


def seconds_frame(result: Graded) -> pd.DataFrame:
    """The columns of the seconds' CSV, with their own types. Without a clock there is no `time`."""
    seconds, channels = result.level.shape
    t, channel = np.divmod(np.arange(seconds * channels), channels)
    levels, causes = list(map(str, Level)), list(map(str, Cause))
    frame = pd.DataFrame(
        {
            "t": t,
            "channel": pd.Categorical(result.channels, dict.fromkeys(result.channels))[channel],
            "score": result.score.ravel(),
            "level": pd.Categorical.from_codes(result.level.ravel(), levels, ordered=True),
            "cause": pd.Categorical.from_codes(result.cause.ravel(), causes),
            "hf_noise": result.hf_noise.ravel(),
            "baseline_wander": result.baseline_wander.ravel(),
            "worn": result.worn[t],
            "heart_rate": result.heart_rate[t],
        }
    )
    if result.start:
        frame.insert(1, "time", pd.Timestamp(result.start) + pd.to_timedelta(t.astype("m8[s]")))
    return frame
