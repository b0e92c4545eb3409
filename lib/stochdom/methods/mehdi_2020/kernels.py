"""Kernels for Mehdi's (2020) differences at a relative line, and their covariance.

The paper's A is x and its B is y, so Δ = D_y − D_x is non-negative where x dominates.
"""

from typing import NamedTuple

import numpy as np

from stochdom.core.compiled import Array, State, kernel, replaced, routine, summing_routine
from stochdom.core.curves.density import RUN, kernel_sum, standard_deviation
from stochdom.core.curves.polynomials import advance
from stochdom.solvers.quadratic import wald_statistics

_BATCH = 64


class PovertySetting(NamedTuple):
    values: Array
    fractions: Array  # ascending
    rank: float  # the share r/n of the pooled sample at or below the quantile
    totals: tuple[float, float]  # of each sample's weights
    sizes: tuple[float, float]  # the observations that each sample is worth
    shares: Array  # of each sample in the pooled population: one row, or one for each resample
    bandwidth: float  # the constant in the rule of thumb; 0 treats the line as fixed
    products: Array  # products[a]: from D_(2s−1−a) and the distance to E[h(z_j) h(z_k)]


class AtLines(NamedTuple):
    """The estimates at the poverty lines. The first index of each array is the resample."""

    differences: Array  # Δ, by line
    quantiles: Array  # ξ, of which the lines are fractions
    below: Array  # F(ξ), by sample
    curves: Array  # by sample, line and order, from D_1 up to D_(2s−1)


def estimates(resamples: Array, setting: PovertySetting, zero: State) -> tuple[Array, Array]:
    """Each resample's Δ and its covariance Σ/n, with the quantile and densities taken afresh."""
    lines = at_lines(resamples, setting, zero)
    return lines.differences, _covariances(resamples, setting, lines, False)


def resampled_statistics(resamples: Array, setting: PovertySetting, zero: State) -> Array:
    """The W of `estimates`, without the covariances of the resamples whose W is zero anyway."""
    lines = at_lines(resamples, setting, zero)
    return wald_statistics(lines.differences, _covariances(resamples, setting, lines, True))


@summing_routine
def _batch_totals(weights: Array, start: int) -> tuple[float, float]:
    of_x = of_y = 0.0
    for i in range(np.uint64(start), np.uint64(start + _BATCH)):
        of_x += weights[0, i]
        of_y += weights[1, i]
    return of_x, of_y


@routine
def _pooled_quantile(
    weights: Array, shares: Array, setting: PovertySetting
) -> tuple[float, float, float]:
    """The order statistic y_(r) of the pooled resample, and F_x and F_y there."""
    values, (n, m) = setting.values, setting.totals
    per_x, per_y, rank = shares[0] / n, shares[1] / m, setting.rank * (1 - 1e-11)
    of_x, of_y, start = 0.0, 0.0, 0
    while start + _BATCH < values.size:  # whole batches are summed sooner
        more_x, more_y = _batch_totals(weights, start)
        if (of_x + more_x) * per_x + (of_y + more_y) * per_y >= rank:
            break
        of_x, of_y, start = of_x + more_x, of_y + more_y, start + _BATCH
    for i in range(start, values.size - 1):
        of_x += weights[0, i]
        of_y += weights[1, i]
        if of_x * per_x + of_y * per_y >= rank and values[i] < values[i + 1]:
            return values[i], of_x / n, of_y / m
    return values[-1], 1.0, 1.0


@kernel
def at_lines(resamples: Array, setting: PovertySetting, zero: State) -> AtLines:
    """The curves (2) of each resample at its own lines. `zero` has 2s − 1 entries."""
    values, fractions, (n, m) = setting.values, setting.fractions, setting.totals
    count, top = len(resamples), len(zero) // 2
    quantiles, below = np.empty(count), np.empty((count, 2))
    differences = np.empty((count, fractions.size))
    curves = np.empty((count, 2, fractions.size, len(zero)))
    for b in range(count):
        weights, shares = resamples[b], setting.shares[b if len(setting.shares) > 1 else 0]
        quantiles[b], below[b, 0], below[b, 1] = _pooled_quantile(weights, shares, setting)
        sum_x, sum_y, previous, i = zero, zero, 0.0, np.uint64(0)
        for j in range(fractions.size):
            z = fractions[j] * quantiles[b]
            sum_x, sum_y = advance(sum_x, z - previous), advance(sum_y, z - previous)
            while i < np.uint64(values.size) and values[i] <= z:
                term = 1.0  # (z − value)^p / p!
                for p in range(len(zero)):
                    sum_x = replaced(sum_x, p, sum_x[p] + weights[0, i] * term)
                    sum_y = replaced(sum_y, p, sum_y[p] + weights[1, i] * term)
                    term *= (z - values[i]) * (1 / (p + 1))
                i += np.uint64(1)
            for p in range(len(zero)):
                curves[b, 0, j, p], curves[b, 1, j, p] = sum_x[p] / n, sum_y[p] / m
            lead = sum_y[top] / m - sum_x[top] / n
            differences[b, j] = lead if abs(lead) > 1e-12 * sum_x[top] / n else 0.0  # or rounding
            previous = z
    return AtLines(differences, quantiles, below, curves)


@routine
def _keep_drawn(values: Array, weights: Array, kept: Array) -> tuple[Array, Array]:
    """The points that have weight, in whole runs. Most have none in a pooled resample."""
    kept_values, kept_weights, count = kept[0], kept[1], np.uint64(0)
    for i in range(values.size):
        kept_values[count], kept_weights[count] = values[i], weights[i]
        count += np.uint64(weights[i] != 0)
    size = np.int64(count)
    while size % RUN:
        kept_values[size], kept_weights[size] = kept_values[size - 1], 0.0
        size += 1
    return kept_values[:size], kept_weights[:size]


@routine
def _add_fixed_lines(
    covariance: Array, curves: Array, size: float, quantile: float, setting: PovertySetting
) -> None:
    """Add one sample's part in the upper triangle of the covariance that fixed lines would give."""
    fractions, top, per_observation = setting.fractions, setting.products.size - 1, 1 / size
    for j in range(fractions.size):
        for k in range(j, fractions.size):
            distance = fractions[k] * quantile - fractions[j] * quantile
            product, power = curves[j, 2 * top] * setting.products[0], distance
            for a in range(1, top + 1):
                product += setting.products[a] * power * curves[j, 2 * top - a]
                power *= distance
            covariance[j, k] += (product - curves[j, top] * curves[k, top]) * per_observation


@kernel
def _covariances(
    resamples: Array, setting: PovertySetting, lines: AtLines, only_behind: bool
) -> Array:
    """Σ/n of (5) for each resample. With `only_behind`, it is left at zero where Δ ≥ 0."""
    fractions, top = setting.fractions, setting.products.size - 1
    covariances = np.empty((len(resamples), fractions.size, fractions.size))
    slopes, with_line = np.empty(fractions.size), np.empty(fractions.size)
    kept = np.empty((2, setting.values.size + RUN))
    factors = (
        setting.bandwidth / setting.sizes[0] ** 0.2,
        setting.bandwidth / setting.sizes[1] ** 0.2,
    )
    for b in range(len(resamples)):
        covariance, quantile, behind = covariances[b], lines.quantiles[b], False
        for j in range(fractions.size):
            behind |= lines.differences[b, j] < 0
            slopes[j] = with_line[j] = 0.0
            for k in range(fractions.size):
                covariance[j, k] = 0.0
        if only_behind and not behind:
            continue
        density = line_variance = 0.0
        for sample in range(2):
            curves = lines.curves[b, sample]
            total, size = setting.totals[sample], setting.sizes[sample]
            _add_fixed_lines(covariance, curves, size, quantile, setting)
            if setting.bandwidth == 0:
                continue
            values, weights = _keep_drawn(setting.values, resamples[b, sample], kept)
            bandwidth = factors[sample] * standard_deviation(values, weights, total, size)
            share = setting.shares[b if len(setting.shares) > 1 else 0, sample]
            below, sign = lines.below[b, sample], 1.0 if sample else -1.0
            density += share * kernel_sum(values, weights, quantile, bandwidth) / total
            line_variance += share * share * below * (1 - below) / size
            for j in range(fractions.size):  # g_j, below (3)
                if top:
                    slopes[j] += sign * curves[j, top - 1]
                else:
                    z = fractions[j] * quantile
                    slopes[j] += sign * kernel_sum(values, weights, z, bandwidth) / total
                with_line[j] += sign * share * curves[j, top] * (1 - below) / size
        for j in range(fractions.size):  # α_j g_j / f(ξ): how Δ_j follows the estimated line
            slopes[j] *= fractions[j] / density if density else 0.0
        for j in range(fractions.size):
            for k in range(j, fractions.size):
                covariance[j, k] += slopes[j] * slopes[k] * line_variance
                covariance[j, k] -= slopes[k] * with_line[j] + slopes[j] * with_line[k]
                covariance[k, j] = covariance[j, k]
    return covariances
