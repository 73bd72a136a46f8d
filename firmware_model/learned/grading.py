"""The `patch` method: from the model's outputs to a score, a level and a cause."""

from firmware_model.codes import Cause, Level
from firmware_model.compiler import i32, kernel
from firmware_model.compiler.intrinsics import local_array
from firmware_model.fields import Array
from firmware_model.learned.network import SCORE_BITS, evaluate
from firmware_model.records import OUTPUTS, Network, Second
from firmware_model.settings import Settings

# After the score come the votes for these four causes, and then the odds that there are no beats.
NOISES = (Cause.BASELINE, Cause.MOTION, Cause.MUSCLE, Cause.MAINS)
FIRST_NOISE = int(NOISES[0])
NO_BEATS_OUTPUT = 1 + len(NOISES)
NO_BEATS_SCORE = 10
SOME_RAILED = 8  # 128ths of a second: more than the clipped tips of tall beats


@kernel
def grade_learned(second: Second, inputs: Array, settings: Settings, network: Network) -> None:
    """Fill in the second's score, level and cause."""
    outputs = local_array(i32, OUTPUTS)
    evaluate(network, inputs, outputs)
    score = min(max(outputs[0] + (1 << SCORE_BITS - 1) >> SCORE_BITS, 0), 100)
    loudest = 0
    for noise in range(1, len(NOISES)):
        if outputs[1 + noise] > outputs[1 + loudest]:
            loudest = noise
    cause = FIRST_NOISE + loudest

    if second.fault == Cause.SATURATION:
        # Hum that drives the converter to its rails is mended as hum.
        _set(second, 0, Level.UNUSABLE, cause if cause == Cause.MAINS else second.fault)
    elif outputs[NO_BEATS_OUTPUT] > 0:
        _set(second, min(score, NO_BEATS_SCORE), Level.UNUSABLE, Cause.NO_BEATS.value)
    elif score >= settings.score_good:
        _set(second, score, Level.GOOD, Cause.NONE.value)
    else:
        if second.railed >= SOME_RAILED and cause != Cause.MAINS:
            cause = Cause.SATURATION.value
        _set(second, score, Level.FAIR if score >= settings.score_fair else Level.UNUSABLE, cause)


@kernel
def _set(second: Second, score: int, level: int, cause: int) -> None:
    second.score, second.level, second.cause = score, level, cause
