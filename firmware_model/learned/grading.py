"""The `patch` method: from the network's outputs to a score, a level and a cause.

Sizes are those of the QRS band, in sixteenths of an octave.
"""

from firmware_model.codes import Cause, Level
from firmware_model.compiler import i16, i32, kernel, local_array
from firmware_model.fields import Array
from firmware_model.learned.extraction import has_features, row_before
from firmware_model.learned.features import PROBABILITY_ONE, QRS_PEAK, GraderState
from firmware_model.learned.network import (
    FIBRILLATION,
    FIRST_VOTE,
    INPUTS,
    MISCOUNT,
    NO_BEATS,
    NOT_ECG,
    OUTPUTS,
    SCORE,
    SCORE_BITS,
    VOTES,
    Network,
    evaluate,
    gather_inputs,
)
from firmware_model.records import Second, Settings

NOISES = (Cause.BASELINE, Cause.MOTION, Cause.MUSCLE, Cause.MAINS)  # in the order of their votes
FIRST_NOISE = int(NOISES[0])
NO_HEART_SCORE = 10  # the most for a second without beats, or with a signal that is no ECG
FIBRILLATION_SCORE = 56  # the least for ventricular flutter or fibrillation
CLEAR_BEATS_SCORE = 50
SMOOTHED_CHANGE = 20  # a change of score up to this is taken half at a time
CLIPPING_RAILED = 8  # 128ths of a second at a rail: more than the clipped tips of tall beats
STILL_SIZE = 64  # two counts
FAINT_SIZE = 136  # 0.13 mV
SIZE_DROP = 24  # to about a third
SIZE_RISE = 4  # the most by which the remembered beat size grows in a second
LIKELY_LOG_ODDS = 2 << 8


@kernel
def grade_learned(
    second: Second, grader: GraderState, newest: int, settings: Settings, network: Network
) -> None:
    """Fill in the score, level and cause of the second before row `newest`, if it has features."""
    grader.miscount_probability = PROBABILITY_ONE
    row = row_before(newest)
    if has_features(grader, row):
        inputs, outputs = local_array(i16, INPUTS), local_array(i32, OUTPUTS)
        recent_size = gather_inputs(grader, newest, inputs)
        evaluate(network, inputs, outputs)
        size = i32(grader.features[row].bands[QRS_PEAK])
        _decide(second, grader, outputs, size, recent_size, settings)


@kernel
def _decide(
    second: Second,
    grader: GraderState,
    outputs: Array,
    size: int,
    recent_size: int,
    settings: Settings,
) -> None:
    """`size` is the second's own, and `recent_size` the highest of the four around it."""
    score = i32(min(max(outputs[SCORE] + (1 << SCORE_BITS - 1) >> SCORE_BITS, 0), 100))
    if abs(score - i32(second.score)) <= SMOOTHED_CHANGE:  # the report still has the last score
        score = i32(score + second.score + (score > second.score) >> 1)
    cause = _likeliest_noise(outputs)
    if second.fault == Cause.SATURATION:
        # Where hum drives the converter to its rails, the advice for hum is what helps.
        is_hum = cause == Cause.MAINS and size > 0
        _set_grade(second, i32(0), i32(Level.UNUSABLE), cause if is_hum else i32(second.fault))
        return
    if second.railed >= CLIPPING_RAILED and cause != Cause.MAINS:
        cause = i32(Cause.SATURATION)

    is_still = recent_size < STILL_SIZE
    is_faint = recent_size < max(FAINT_SIZE, grader.beat_size - SIZE_DROP)
    if is_still or (is_faint and score < CLEAR_BEATS_SCORE and outputs[MISCOUNT] > LIKELY_LOG_ODDS):
        # A restless baseline can look a little like faint beats, but cannot be counted.
        score = min(score, i32(max(settings.score_fair - 1, 0)))
    is_silent = outputs[NO_BEATS] > 0 or (is_still and cause != Cause.MAINS)
    if outputs[FIBRILLATION] > 0 and not is_still:
        # The heart's own disorder is no noise, and no advice helps it.
        score = max(score, i32(FIBRILLATION_SCORE), i32(settings.score_fair))
        level = Level.GOOD if score >= settings.score_good else Level.FAIR
        _set_grade(second, score, i32(level), i32(Cause.NONE))
        grader.miscount_probability = _probability(outputs[MISCOUNT])
    elif is_silent or outputs[NOT_ECG] > 0 or score < settings.score_fair:
        # Noise that is too small to hide the last beats is not why they are gone.
        if is_silent or size + SIZE_DROP <= grader.beat_size:
            score, cause = min(score, i32(NO_HEART_SCORE)), i32(Cause.NO_BEATS)
        elif outputs[NOT_ECG] > 0:
            score, cause = min(score, i32(NO_HEART_SCORE)), i32(Cause.NOT_ECG)
        _set_grade(second, score, i32(Level.UNUSABLE), cause)
    else:
        if score >= settings.score_good:
            _set_grade(second, score, i32(Level.GOOD), i32(Cause.NONE))
        else:
            _set_grade(second, score, i32(Level.FAIR), cause)
        grader.miscount_probability = _probability(outputs[MISCOUNT])
        if score >= CLEAR_BEATS_SCORE and grader.detector.earlier.count:
            # It falls at once and rises slowly, so that one tall beat or knock cannot lift it.
            grader.beat_size = min(size, grader.beat_size + SIZE_RISE) if grader.beat_size else size


@kernel
def _likeliest_noise(outputs: Array) -> int:
    likeliest = i32(0)
    for noise in range(1, VOTES):
        if outputs[FIRST_VOTE + noise] > outputs[FIRST_VOTE + likeliest]:
            likeliest = i32(noise)
    return i32(FIRST_NOISE + likeliest)


@kernel
def _probability(log_odds: int) -> int:
    """In 128ths, from natural log odds in Q8.

    Even odds or better count as certain. Below them it starts at a half, and halves with each 0.69.
    """
    halvings = i32(max(-log_odds, 0) * 23) >> 8  # in sixteenths, and under 2^22
    if log_odds >= 0:
        return i32(PROBABILITY_ONE)
    return i32((64 - 2 * (halvings & 15)) >> min(halvings >> 4, 7))


@kernel
def _set_grade(second: Second, score: int, level: int, cause: int) -> None:
    second.score, second.level, second.cause = score, level, cause
