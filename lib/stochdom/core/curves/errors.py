"""The design's variance of a difference of dominance curves, at any number of points.

Each unit contributes a piecewise polynomial to the difference. The variance is a sum of their
squares, which is again a piecewise polynomial, so it too takes one sweep.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stochdom.core.compiled import Array, State, kernel, replaced, zero_state
from stochdom.core.samples.pooled import Pooled
from stochdom.core.samples.variance import coefficients

from .dominance import curve, sweep
from .polynomials import add_mass, advance

# A variance this small beside the sum of squares it came from is rounding error.
CANCELLED = 1e-12


@kernel
def _square_jumps(
    values: Array, mass: Array, owner: Array, scale: float, binomials: Array, state: State
) -> Array:
    order = len(state)
    jumps = np.empty((values.size, order))
    curves = np.zeros((owner.max() + 1, order))
    positions = np.zeros(len(curves))
    for i in range(values.size):
        k = owner[i]
        for j in range(order):
            state = replaced(state, j, curves[k, j])
        state = advance(state, (values[i] - positions[k]) / scale)
        for j in range(order):  # Leibniz's rule on (old + new)² − old²
            jumps[i, j] = 2 * mass[i] * binomials[j] * state[j]
        jumps[i, 0] += mass[i] ** 2 * binomials[0]
        state = add_mass(state, mass[i])
        positions[k] = values[i]
        for j in range(order):
            curves[k, j] = state[j]
    return jumps


def square_jumps(pooled: Pooled, owner: Array, order: int, scale: float) -> Array:
    """How each point changes the square of its owner's share of D_x − D_y, as `sweep` takes it."""
    binomials = np.array([math.comb(2 * order - 2 - j, order - 1) for j in range(order)], float)
    return _square_jumps(
        pooled.values, signed_shares(pooled), owner, scale, binomials, zero_state(order)
    )


def signed_shares(pooled: Pooled) -> Array:
    """Each point's share of its own sample, negated in y: the masses of D_x − D_y."""
    return pooled.weight * np.array([1 / pooled.sizes[0], -1 / pooled.sizes[1]])[pooled.group]


def standard_error(
    pooled: Pooled,
    at: Array,
    order: int,
    scale: float = 1.0,
    block_length: int = 1,
    unbiased: bool = False,
) -> Array:
    """The standard error of D_x − D_y at the ascending points `at`.

    For independent samples and pairs this is Davidson's (40) and (41), which divide by N unless
    `unbiased`. For a survey it is the linearised variance between clusters within strata, or that
    among the replicates. For a time series, runs of `block_length` dates are the clusters.
    """
    if pooled.replicates is not None:
        return _among_replicates(pooled, at, order, scale)
    pooled = in_runs(pooled, block_length)
    unbiased = unbiased or pooled.survey or block_length > 1
    of_units, of_strata, stratum_of = coefficients(pooled, unbiased)
    mass = signed_shares(pooled)

    def sum_of_squares(owner: Array, coefficient: Array) -> Array:
        jumps = square_jumps(pooled, owner, order, scale)
        jumps *= coefficient[owner, None]
        return sweep(pooled.values, jumps, at, scale, zero_state(2 * order - 1))[:, -1].copy()

    squares = sum_of_squares(pooled.unit, of_units)
    variance = squares - sum_of_squares(stratum_of[pooled.unit], of_strata)

    # A curve is a ratio, so a unit's score is its own curve t less Σ_j a_j H_j, where a_j is its
    # share of sample j and H_j that sample's signed curve (Woodruff 1971). So the variance is
    # V(t) − 2 Σ_j H_j cov(t, a_j) + Σ_jk H_j H_k cov(a_j, a_k), of which V(t) stands above.
    masses = [np.abs(mass) * (pooled.group == j) for j in range(2)]
    shares = [np.bincount(pooled.unit, side, stratum_of.size) for side in masses]
    heights = [
        sign * curve(pooled.values, side, at, order, scale)
        for sign, side in zip((1, -1), masses, strict=True)
    ]
    for share, height in zip(shares, heights, strict=True):
        stratum_mean = np.bincount(stratum_of, share) * of_strata
        scaled = share * of_units - stratum_mean[stratum_of]
        variance -= 2 * height * curve(pooled.values, mass * scaled[pooled.unit], at, order, scale)
        for other_share, other_height in zip(shares, heights, strict=True):
            variance += np.sum(scaled * other_share) * height * other_height
    return np.sqrt(np.where(variance > CANCELLED * squares, variance, 0.0))


def in_runs(pooled: Pooled, length: int) -> Pooled:
    """Time series with each run of `length` dates as one unit."""
    if length == 1:
        return pooled
    per_stratum = -(-pooled.per_stratum // length)
    strata = np.append(0, per_stratum.cumsum())
    series = np.zeros_like(pooled.group) if pooled.paired else pooled.group
    run = strata[series] + (pooled.unit - pooled.strata[series]) // length
    return replace(pooled, unit=run.astype(np.uint32), strata=strata, per_stratum=per_stratum)


def replicate_deviations(pooled: Pooled) -> Iterator[Array]:
    """For each replicate, the masses whose curve is its score: its scaled change in D_x − D_y."""
    assert pooled.replicates is not None
    mass = signed_shares(pooled)
    for weights, factor in zip(pooled.replicates.weights, pooled.replicates.factors, strict=True):
        totals = np.bincount(pooled.group, weights) * [1, -1]
        yield math.sqrt(factor) * (weights / totals[pooled.group] - mass)


def _among_replicates(pooled: Pooled, at: Array, order: int, scale: float) -> Array:
    variance = np.zeros(at.size)
    for deviation in replicate_deviations(pooled):
        variance += curve(pooled.values, deviation, at, order, scale) ** 2
    height = curve(pooled.values, np.abs(signed_shares(pooled)), at, order, scale)
    return np.sqrt(np.where(variance > (CANCELLED * height) ** 2, variance, 0.0))
