"""Lempel-Ziv (1976) complexity, in time proportional to the length of the sequence."""

import numpy as np
from numpy.typing import NDArray

from device.compiled import compiled

_NONE = -1


def complexity(bits: NDArray[np.bool_]) -> NDArray[np.float64]:
    """Each row's phrases over n / log2(n), the count that a long random sequence tends to."""
    length = bits.shape[1]
    phrases = [count_phrases(row) for row in np.ascontiguousarray(bits, np.uint8)]
    return np.array(phrases) * np.log2(length) / length


@compiled
def count_phrases(bits: NDArray[np.uint8]) -> int:
    """How many phrases `bits` parses into, each the shortest that is new where it starts."""
    step, first_end = _suffix_automaton(bits)
    phrases = state = 0
    for place in range(len(bits)):
        state = step[state, bits[place]]
        if first_end[state] == place or place == len(bits) - 1:
            phrases += 1
            state = 0
    return phrases


@compiled
def _suffix_automaton(bits: NDArray[np.uint8]) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """Blumer's automaton: any substring leads from state 0 to a state that knows its first end."""
    most = 2 * len(bits) + 1
    step = np.full((most, 2), _NONE, np.int32)
    suffix = np.full(most, _NONE, np.int32)
    longest = np.zeros(most, np.int32)
    first_end = np.zeros(most, np.int32)
    states, whole = 1, 0
    for place in range(len(bits)):
        bit, state = bits[place], whole
        whole = states
        states += 1
        longest[whole], first_end[whole], suffix[whole] = place + 1, place, 0
        while state != _NONE and step[state, bit] == _NONE:
            step[state, bit] = whole
            state = suffix[state]
        if state == _NONE:
            continue
        known = suffix[whole] = step[state, bit]
        if longest[known] > longest[state] + 1:
            # Only the shorter strings of `known` end here too, so they get a state of their own.
            split = states
            states += 1
            step[split, 0], step[split, 1] = step[known, 0], step[known, 1]
            longest[split], first_end[split] = longest[state] + 1, first_end[known]
            suffix[split] = suffix[known]
            suffix[known] = suffix[whole] = split
            while state != _NONE and step[state, bit] == known:
                step[state, bit] = split
                state = suffix[state]
    return step, first_end
