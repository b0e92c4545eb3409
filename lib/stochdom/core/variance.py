"""The sampling variance of a difference of dominance curves, under any design.

Each unit contributes a piecewise polynomial to the difference. The variance is a sum of their
squares, which is again a piecewise polynomial, so it too takes one sweep.
"""

import math

import numpy as np

from .compiled import Array, State, kernel, replaced, zero_state
from .curves import curve, sweep
from .polynomials import add_mass, advance
from .pooled import Pooled

# A variance this small beside the sum of squares it came from is rounding error.
CANCELLED = 1e-12


@kernel
def _square_jumps(
    values: Array, mass: Array, owner: Array, unit: float, binomials: Array, state: State
) -> Array:
    order = len(state)
    jumps = np.empty((values.size, order))
    curves = np.zeros((owner.max() + 1, order))
    positions = np.zeros(len(curves))
    for i in range(values.size):
        own = owner[i]
        for j in range(order):
            state = replaced(state, j, curves[own, j])
        state = advance(state, (values[i] - positions[own]) / unit)
        for j in range(order):  # Leibniz's rule on (old + new)² − old²
            jumps[i, j] = 2 * mass[i] * binomials[j] * state[j]
        jumps[i, 0] += mass[i] ** 2 * binomials[0]
        state = add_mass(state, mass[i])
        positions[own] = values[i]
        for j in range(order):
            curves[own, j] = state[j]
    return jumps


def square_jumps(pooled: Pooled, owner: Array, order: int, unit: float) -> Array:
    """How each point changes the square of its owner's share of D_x − D_y, as `sweep` takes it."""
    binomials = np.array([math.comb(2 * order - 2 - j, order - 1) for j in range(order)], float)
    return _square_jumps(pooled.values, _mass(pooled), owner, unit, binomials, zero_state(order))


def _mass(pooled: Pooled) -> Array:
    return pooled.weight * np.array([1 / pooled.sizes[0], -1 / pooled.sizes[1]])[pooled.group]


def standard_error(
    pooled: Pooled, at: Array, order: int, unit: float = 1.0, block_length: int = 1
) -> Array:
    """The standard error of D_x − D_y at the ascending points `at`.

    For independent samples and pairs this is Davidson's (40) and (41), which divide by N. For a
    survey it is the linearised variance between clusters within strata. For a time series, runs
    of `block_length` dates are the clusters.
    """
    cluster = pooled.unit // np.uint32(block_length)
    per_stratum = np.diff(-(-pooled.strata // block_length))
    stratum_of = np.repeat(np.arange(per_stratum.size, dtype=np.uint32), per_stratum)
    stratum = stratum_of[cluster]
    unbiased = pooled.survey or block_length > 1
    factor = per_stratum / (per_stratum - 1) if unbiased else np.ones(per_stratum.size)
    mass = _mass(pooled)

    def sum_of_squares(owner: Array, coefficient: Array) -> Array:
        jumps = square_jumps(pooled, owner, order, unit)
        jumps *= coefficient[stratum, None]
        return sweep(pooled.values, jumps, at, unit, zero_state(2 * order - 1))[:, -1].copy()

    squares = sum_of_squares(cluster, factor)
    variance = squares - sum_of_squares(stratum, factor / per_stratum)

    # A curve is a ratio, so a cluster's share of each sample's total weight matters too.
    shares: list[Array] = []
    heights = []
    for j in range(2):
        own = np.abs(mass) * (pooled.group == j)
        share: Array = np.bincount(cluster, own, stratum_of.size)
        shares.append(share - (np.bincount(stratum_of, share) / per_stratum)[stratum_of])
        heights.append((-1) ** j * curve(pooled.values, own, at, order, unit))
    for share, height in zip(shares, heights, strict=True):
        scaled = share * factor[stratum_of]
        variance -= 2 * height * curve(pooled.values, mass * scaled[cluster], at, order, unit)
        for other_share, other_height in zip(shares, heights, strict=True):
            variance += np.sum(scaled * other_share) * height * other_height
    return np.sqrt(np.where(variance > CANCELLED * squares, variance, 0.0))
