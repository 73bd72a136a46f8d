"""The `patch` method: from the model's outputs to a score, a level and a cause."""

from firmware_model.codes import Cause, Level
from firmware_model.compiler import i32, kernel
from firmware_model.compiler.intrinsics import local_array
from firmware_model.fields import Array
from firmware_model.learned.network import SCORE_BITS, evaluate
from firmware_model.learned.state import (
    FIBRILLATION,
    FIRST_VOTE,
    MISCOUNT,
    NO_BEATS,
    NOT_ECG,
    OUTPUTS,
    SCORE,
    VOTES,
    Learned,
    Network,
)
from firmware_model.learned.traits import recent_peak
from firmware_model.records import Second
from firmware_model.settings import Settings

NOISES = (Cause.BASELINE, Cause.MOTION, Cause.MUSCLE, Cause.MAINS)  # in the order of their votes
FIRST_NOISE = int(NOISES[0])
HEARTLESS_SCORE = 10
FIBRILLATION_SCORE = 56
PLAIN_SCORE = 50
FLICKER = 20  # a change of score that is taken half at a time
SOME_RAILED = 8  # 128ths of a second: more than the clipped tips of tall beats
SHRUNK = 24  # in sixteenths of an octave: to about a third
FAINTEST = 64  # a QRS band that stays under two counts for four seconds
FAINT = 136  # and one that stays under 0.13 mV
LIKELY = 2 << 8  # log odds
CERTAIN = 128


@kernel
def grade_learned(
    second: Second, learned: Learned, inputs: Array, peak: int, settings: Settings, network: Network
) -> None:
    """Fill in the second's score, level and cause. `peak` is its QRS band's, as a logarithm."""
    outputs = local_array(i32, OUTPUTS)
    evaluate(network, inputs, outputs)
    score = i32(min(max(outputs[SCORE] + (1 << SCORE_BITS - 1) >> SCORE_BITS, 0), 100))
    if abs(score - i32(second.score)) <= FLICKER:  # the report still has the last second's score
        score = i32(score + second.score + (score > second.score) >> 1)
    cause = _loudest_noise(outputs)
    if second.fault == Cause.SATURATION:
        # Hum that drives the converter to its rails is mended as hum.
        is_hum = cause == Cause.MAINS and peak > 0
        _set(second, i32(0), i32(Level.UNUSABLE), cause if is_hum else i32(second.fault))
        return
    if second.railed >= SOME_RAILED and cause != Cause.MAINS:
        cause = i32(Cause.SATURATION)

    recent = recent_peak(inputs)
    is_still, is_faint = recent < FAINTEST, recent < max(FAINT, learned.beat_size - SHRUNK)
    if is_still or (is_faint and score < PLAIN_SCORE and outputs[MISCOUNT] > LIKELY):
        # A restless baseline can look a little like faint beats, but cannot be counted.
        score = min(score, i32(max(settings.score_fair - 1, 0)))
    is_silent = outputs[NO_BEATS] > 0 or (is_still and cause != Cause.MAINS)
    if outputs[FIBRILLATION] > 0 and not is_still:
        # The heart's own disorder is no noise, and no advice helps it.
        score = max(score, i32(FIBRILLATION_SCORE), i32(settings.score_fair))
        level = Level.GOOD if score >= settings.score_good else Level.FAIR
        _set(second, score, i32(level), i32(Cause.NONE))
        learned.doubt = _chance(outputs[MISCOUNT])
    elif is_silent or outputs[NOT_ECG] > 0 or score < settings.score_fair:
        # Noise that is too small to hide the last beats is not why they are gone.
        if is_silent or peak + SHRUNK <= learned.beat_size:
            score, cause = min(score, i32(HEARTLESS_SCORE)), i32(Cause.NO_BEATS)
        elif outputs[NOT_ECG] > 0:
            score, cause = min(score, i32(HEARTLESS_SCORE)), i32(Cause.NOT_ECG)
        _set(second, score, i32(Level.UNUSABLE), cause)
    else:
        if score >= settings.score_good:
            _set(second, score, i32(Level.GOOD), i32(Cause.NONE))
        else:
            _set(second, score, i32(Level.FAIR), cause)
        learned.doubt = _chance(outputs[MISCOUNT])
        if score >= PLAIN_SCORE and learned.detector.earlier.beats:
            # It falls at once and rises slowly, so that one tall beat or knock cannot lift it.
            learned.beat_size = min(peak, learned.beat_size + 4) if learned.beat_size else peak


@kernel
def _loudest_noise(outputs: Array) -> int:
    loudest = i32(0)
    for noise in range(1, VOTES):
        if outputs[FIRST_VOTE + noise] > outputs[FIRST_VOTE + loudest]:
            loudest = i32(noise)
    return i32(FIRST_NOISE + loudest)


@kernel
def _chance(odds: int) -> int:
    """In 128ths, from natural log odds in Q8. It halves with each 0.69 below even odds."""
    halvings = i32(max(-odds, 0) * 23) >> 8  # in sixteenths, and under 2^22
    return i32((64 - 2 * (halvings & 15)) >> min(halvings >> 4, 7)) if odds < 0 else i32(CERTAIN)


@kernel
def _set(second: Second, score: int, level: int, cause: int) -> None:
    second.score, second.level, second.cause = score, level, cause
