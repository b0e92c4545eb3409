"""Kernels for the supremum and the integral of a difference of dominance curves.

They work with nm times the difference. Without survey weights the masses are then whole numbers
that cancel exactly, so no rounding error is carried across the gap to an outlier.
"""

from typing import NamedTuple

import numpy as np

from stochdom.core.compiled import Array, State, inline_routine, kernel, replaced, routine
from stochdom.core.curves.dominance import Masses
from stochdom.core.curves.polynomials import (
    add_mass,
    advance,
    as_array,
    evaluate,
    may_vanish,
    sign_changes,
)


class Segments(NamedTuple):
    """The line, cut at every point and at the cutoff. Each segment holds one polynomial.

    The first `n_head` start at the points up to the cutoff. If the weight decays beyond it, the
    next starts at the cutoff, the rest at the later points, and the last never ends.
    """

    starts: Array  # measured from the cutoff
    lengths: Array
    inside: Array  # which of them count
    n_head: int
    decay: float


class Head(NamedTuple):
    """The segments up to the cutoff."""

    lengths: Array
    inside: Array
    at_end: Array  # whose last points count


@routine
def _turning_maximum(derivatives: Array, length: float) -> float:
    best, turns = 0.0, sign_changes(derivatives, derivatives.size - 2, length)
    for j in range(turns.size):
        best = max(best, evaluate(derivatives, derivatives.size - 1, turns[j]))
    return best


@kernel
def head_suprema(resamples: Array, masses: Masses, head: Head, zero: State) -> tuple[Array, Array]:
    """Each resample's supremum where the weight is 1, and its state on reaching the cutoff.

    This is the loop in which a test spends its time.
    """
    (lengths, inside, at_end), (n, m, centre) = head, masses
    suprema, states = np.empty(len(resamples)), np.empty((len(resamples), len(zero)))
    for b in range(len(resamples)):
        state, best = zero, 0.0
        for i in range(lengths.size):
            state = add_mass(state, resamples[b, 0, i] * m - resamples[b, 1, i] * n - centre[i])
            if len(zero) > 2 and may_vanish(state, len(zero) - 2, lengths[i]) and inside[i]:
                best = max(best, _turning_maximum(as_array(state), lengths[i]))
            state = advance(state, lengths[i])
            value = state[len(zero) - 1] if at_end[i] else 0.0
            best = value if value > best else best
        suprema[b] = best
        for j in range(len(zero)):
            states[b, j] = state[j]
    return suprema, states


@routine
def _root_bound(derivatives: Array) -> float:
    """No root lies beyond this (Fujiwara's bound, loosened by the factorials)."""
    bound, size = 0.0, derivatives.size
    for top in range(size):
        if derivatives[top] != 0:
            for j in range(top + 1, size):
                bound = max(bound, abs(derivatives[j] / derivatives[top]) ** (1 / (j - top)))
            break
    return 2 * size * bound


@routine
def _weight(decay: float, reach: float, power: int) -> float:
    weight = 1.0
    for _ in range(power):
        weight *= decay / reach
    return weight


@inline_routine
def _segment_maximum(
    state: State, length: float, start: float, decay: float, power: int
) -> tuple[float, float, float]:
    """The highest value of q·P on a segment, how far along it lies, and the size of q·P there."""
    degree, reach = len(state) - 1, decay + start if power else 1.0
    # q·P turns where P'(u)(reach + u) − power·P(u) vanishes, and P alone where P' does.
    turning = state
    for j in range(len(state)):
        slope = state[j - 1] if j else 0.0
        turning = replaced(turning, j, reach * slope + (1 - j) * state[j] if power else slope)
    distance, value, end = 0.0, state[degree] * _weight(decay, reach, power), 0.0
    if length == np.inf:
        limit = state[min(1, degree)]
        for j in range(1, power + 1):
            limit *= decay / j
        if limit > value:
            distance, value = length, limit
        length = _root_bound(as_array(turning))
    elif degree:
        end = evaluate(state, degree, length) * _weight(decay, reach + length, power)
        if end > value:
            distance, value = length, end
    if degree > 1 and may_vanish(turning, degree, length):
        turns = sign_changes(as_array(turning), degree, length)
        for j in range(turns.size):
            peak = evaluate(state, degree, turns[j]) * _weight(decay, reach + turns[j], power)
            if peak > value:
                distance, value = turns[j], peak
    return value, distance, max(abs(value), abs(end))


@kernel
def weighted_suprema(
    resamples: Array, masses: Masses, line: Segments, first: int, starting: Array, zero: State
) -> Array:
    """For each resample, from its starting state at segment `first`: the supremum of
    q(z)·difference, the segment in which it lies, and how far along."""
    peaks, degree, (n, m, centre) = np.empty((len(resamples), 3)), len(zero) - 1, masses
    for b in range(len(resamples)):
        state, best, best_segment, best_distance, largest = zero, 0.0, 0, 0.0, 0.0
        for j in range(degree + 1):
            state = replaced(state, j, starting[b, j])
        for i in range(first, line.lengths.size):
            if i != line.n_head:
                k = np.uint64(i if i < line.n_head else i - 1)  # the point at its start
                state = add_mass(state, resamples[b, 0, k] * m - resamples[b, 1, k] * n - centre[k])
            if line.lengths[i] == np.inf:
                state = replaced(state, 0, 0.0)  # both distribution functions have reached 1
            if line.inside[i]:
                power = degree - 1 if i >= line.n_head else 0  # of q, by condition (6)
                length, start = line.lengths[i], line.starts[i]
                value, distance, size = _segment_maximum(state, length, start, line.decay, power)
                largest = max(largest, size)
                if value > best + 1e-12 * largest:  # anything less is rounding error
                    best, best_segment, best_distance = value, i, distance
            state = advance(state, line.lengths[i])
        peaks[b, 0], peaks[b, 1], peaks[b, 2] = best, best_segment, best_distance
    return peaks


@routine
def _positive_square(state: State, low: float, high: float, rule: Array) -> float:
    """The integral of the squared positive part where the sign is constant: exact, by Gauss."""
    total = 0.0
    for j in range(len(state)):
        height = evaluate(state, len(state) - 1, low + (high - low) * rule[0, j])
        height = height if height > 0 else 0.0
        total += rule[1, j] * (height * height)
    return total * (high - low)


@kernel
def integrals(masses: Array, lengths: Array, inside: Array, rule: Array, zero: State) -> Array:
    """The integral of the squared positive part of the curve of each row of masses.

    The rows of `rule` are Gauss's nodes and weights on [0, 1].
    """
    areas, degree = np.empty(len(masses)), len(zero) - 1
    for b in range(len(masses)):
        state, total = zero, 0.0
        for i in range(lengths.size):
            state = add_mass(state, masses[b, i])
            if inside[i]:
                low = 0.0
                if degree and may_vanish(state, degree, lengths[i]):
                    roots = sign_changes(as_array(state), degree, lengths[i])
                    for j in range(roots.size):
                        total += _positive_square(state, low, roots[j], rule)
                        low = roots[j]
                total += _positive_square(state, low, lengths[i], rule)
            state = advance(state, lengths[i])
        areas[b] = total
    return areas
