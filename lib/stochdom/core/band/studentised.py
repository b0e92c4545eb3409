"""The difference of two curves in standard errors, in the data and in resamples.

The design decides how resamples are drawn, and nothing else changes:

- few plain observations are dealt out afresh (permutation);
- in few pairs, or clusters that are split like pairs, the two sides are swapped;
- a time series' mean is rotated with its projections on the slowest cosines;
- otherwise each unit's score, its part in the difference, gets a normal multiplier.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
import scipy  # which loads its parts only when they are used

from stochdom.core.compiled import Array
from stochdom.core.curves.errors import replicate_deviations
from stochdom.core.curves.lines import Lines
from stochdom.core.options import TIE
from stochdom.core.resampling.resampler import Resampler
from stochdom.core.resampling.schemes import Scheme
from stochdom.core.samples.pooled import Pooled
from stochdom.core.samples.sizes import effective_size
from stochdom.core.samples.variance import coefficients

from .contrast import Contrast, CurveEstimate

TOLERANCE = 1e-6  # values of t this close differ by rounding alone
_FEWEST_EXPECTED = 5  # the usual rule for taking a count as normal
_FEWEST_FILLED = 15
_MOST_DENSE = 100  # units. So few are likely to reach most lines
# Rounding leaves an error uncertain by about these shares of the terms that it was summed from.
_ROUNDING = 1e-10
_ROUNDING_OF_SQUARES = 1e-7  # where it is the root of squares that cancel


@dataclass(frozen=True)
class Studentised:
    estimates: list[CurveEstimate]  # one for each order
    t: Array  # [order, line], on the scale of the resamples'
    method: str
    draw: Callable[[np.random.Generator, int], Array]  # that many resamples
    statistics: Callable[[Array], Array]  # from what is drawn to t[resample, order, line]
    cost: int  # of a resample, in points
    n_arrangements: float = math.inf
    arrangements: Callable[[], Array] | None = None

    def exact(self, resampler: Resampler) -> bool:
        """Are there so few resamples to be had that each is taken once, the data among them?"""
        return self.n_arrangements <= resampler.n_resamples + 1

    def null(
        self, resampler: Resampler, summary: Callable[[Array], Array], observed: float = 0
    ) -> Array:
        """The summary of t in each resample. If `exact`, in each arrangement but the data's own."""
        if self.arrangements is not None and self.exact(resampler):
            return summary(self.statistics(self.arrangements()))

        def draw(seeds: Array) -> Array:
            return self.draw(np.random.default_rng(seeds[0]), seeds.size)

        scheme = Scheme(self.method, draw, self.cost, sizes=())
        return resampler.run(scheme, lambda drawn: summary(self.statistics(drawn)), observed)


def studentise(contrast: Contrast, lines: Lines) -> Studentised:
    ways = {
        "permutation": _permuted,
        "swaps": _swapped,
        "rotations": _rotated,
        "multipliers": _multiplied,
    }
    return ways[contrast.resampling](contrast, lines)


def _permuted(contrast: Contrast, lines: Lines) -> Studentised:
    """In each deal, t is the gap over the larger of Welch's error and the pooled one."""
    (n, m), units = contrast.n_units, _reached(contrast)
    observed = (contrast.shares[0][units] > 0).astype(float)
    terms = _totals_of_units(contrast, lines, contrast.pooled.weight, units)
    heights = terms.mean(axis=0)
    terms -= heights  # so y's sum is minus x's, and the gap is x's sum times 1/n + 1/m
    pooled_error = np.sqrt(np.sum(terms**2, axis=0) / (n + m - 1) * (1 / n + 1 / m))
    pooled_error += _ROUNDING * heights + 1e-300
    terms /= pooled_error
    squares = terms**2
    per_x, per_y = 1 / (n * (n - 1)), 1 / (m * (m - 1))
    of_y = per_y * squares.sum(axis=0)
    squares *= per_x - per_y

    def welch_variances(in_x: Array, sums: Array) -> Array:
        """(Σ_x h² − (Σ_x h)² / n) / (n (n − 1)) and the same for y, over the pooled variance."""
        return in_x @ squares + of_y - (per_x / n + per_y / m) * sums**2

    def statistics(in_x: Array) -> Array:
        sums = in_x @ terms
        t = sums * (1 / n + 1 / m) / np.sqrt(np.maximum(welch_variances(in_x, sums), 1))
        return t.reshape(-1, *lines.shape)

    def arrangements() -> Array:
        chosen = np.array(list(combinations(np.argsort(-observed, kind="stable"), n))[1:])
        in_x = np.zeros((len(chosen), n + m))
        np.put_along_axis(in_x, chosen, 1.0, axis=1)
        return in_x

    welch = welch_variances(observed, observed @ terms)
    errors = pooled_error * np.sqrt(np.where(welch > _ROUNDING_OF_SQUARES**2, welch, 0.0))
    return Studentised(
        estimates=_estimates(contrast, lines, errors, least=pooled_error),
        t=statistics(observed[None])[0],
        method="permutations of the observations",
        draw=lambda rng, count: rng.permuted(np.tile(observed, (count, 1)), axis=1),
        statistics=statistics,
        cost=8 * heights.size,
        n_arrangements=math.comb(n + m, n),
        arrangements=arrangements,
    )


def _swapped(contrast: Contrast, lines: Lines) -> Studentised:
    """t is the sum of the units' differences over the root of their squares, which swaps keep."""
    units = _reached(contrast)
    scores = _totals_of_units(contrast, lines, contrast.mass, units)
    errors = np.sqrt(np.sum(scores**2, axis=0)) + _rounding(contrast, lines)
    scaled = scores / errors

    def statistics(signs: Array) -> Array:
        return (signs @ scaled).reshape(-1, *lines.shape)

    estimates = [contrast.estimate(lines.at, order, lines.scale) for order in lines.orders]
    by_order = zip(estimates, errors.reshape(lines.shape), strict=True)
    return Studentised(
        estimates=[estimate._replace(error=error) for estimate, error in by_order],
        t=statistics(np.ones((1, units.size)))[0],
        method=f"swaps within {contrast.units}",
        draw=lambda rng, count: rng.choice([1.0, -1.0], (count, units.size)),
        statistics=statistics,
        cost=scores.shape[1],
        n_arrangements=2**units.size,
        arrangements=lambda: np.array(list(product([1.0, -1.0], repeat=units.size))[1:]),
    )


def _rotated(contrast: Contrast, lines: Lines) -> Studentised:
    """Between equal distributions the gap and its K projections are alike, independent and normal.

    So any direction among the K + 1 could have been the gap, and the rest its standard error.
    """
    projections, rounding = _replicate_scores(contrast, lines), _rounding(contrast, lines)
    count = len(projections)
    estimates = _estimates(contrast, lines, np.linalg.norm(projections, axis=0), least=rounding)
    gaps = np.concatenate([estimate.gap for estimate in estimates])
    directions = np.vstack([gaps / math.sqrt(count), projections])
    directions /= np.linalg.norm(directions, axis=0) + rounding

    def statistics(normals: Array) -> Array:
        cosines = normals / np.linalg.norm(normals, axis=1, keepdims=True) @ directions
        return (cosines * np.sqrt(count / (1 - cosines**2))).reshape(-1, *lines.shape)

    return Studentised(
        estimates=estimates,
        t=np.array([estimate.t for estimate in estimates]),
        method=f"rotations among the {count} slowest cosines of the dates",
        draw=lambda rng, n_drawn: rng.standard_normal((n_drawn, count + 1)),
        statistics=statistics,
        cost=8 * gaps.size,
    )


def _reached(contrast: Contrast) -> Array:
    """The units that hold a point, each as often as it counts."""
    units = np.flatnonzero(contrast.shares.any(axis=0))
    return units.repeat(contrast.repeats[units])


def _totals_of_units(contrast: Contrast, lines: Lines, mass: Array, units: Array) -> Array:
    """Each unit's own curves of the masses, a row for each, with the orders end to end."""
    unit = contrast.pooled.unit
    # `units` ascend, so the first row of each collects its points, and any others copy that row.
    moments = lines.moments(mass / contrast.repeats[unit], units.searchsorted(unit), units.size)
    return lines.curves(moments[units.searchsorted(units)])


def _replicate_scores(contrast: Contrast, lines: Lines) -> Array:
    deviations = replicate_deviations(contrast.pooled)
    return lines.curves(np.vstack([lines.moments(mass) for mass in deviations]))


def _rounding(contrast: Contrast, lines: Lines) -> Array:
    """The least error that can be told from zero, beside D_x + D_y."""
    return _ROUNDING * lines.curves(lines.moments(np.abs(contrast.mass))).ravel() + 1e-300


def _estimates(
    contrast: Contrast, lines: Lines, errors: Array, least: Array
) -> list[CurveEstimate]:
    """From the design's errors, with the orders end to end. No floor is left below `least`."""
    by_order = dict(zip(lines.orders, errors.reshape(lines.shape), strict=True))
    floored = contrast.floored(lines.at, lines.scale, by_order)
    return [
        estimate._replace(error=np.maximum(estimate.error, bound))
        for estimate, bound in zip(floored, least.reshape(lines.shape), strict=True)
    ]


def _multiplied(contrast: Contrast, lines: Lines) -> Studentised:
    """A sum of scores with normal multipliers is normal, so it is drawn from its covariance."""
    matrix, resolution = covariance(contrast, lines)
    errors = np.sqrt(matrix.diagonal().clip(0))
    varies = errors > resolution
    inverse = np.divide(1, errors, np.zeros(errors.size), where=varies)
    shape = lines.shape
    estimates = _estimates(contrast, lines, np.where(varies, errors, 0.0), least=resolution)

    noisy = _well_filled(contrast.pooled, lines, varies.reshape(shape)).ravel()
    matrix *= inverse
    matrix *= inverse[:, None]
    root = _root(matrix)
    root[~noisy] = 0.0

    def statistics(normals: Array) -> Array:
        return scipy.linalg.blas.dtrmm(1.0, root, normals.T, lower=1).T.reshape(-1, *shape)

    return Studentised(
        estimates=estimates,
        t=contrast.as_normal(np.array([estimate.t for estimate in estimates])),
        method=f"normal multipliers of the {contrast.units}",
        draw=lambda rng, count: rng.standard_normal((count, errors.size)),
        statistics=statistics,
        cost=errors.size,
    )


def _well_filled(pooled: Pooled, lines: Lines, varies: Array) -> Array:
    """The lines, by order, at which the smaller sample should have some observations either side.

    Chance alone cannot make t large at the others, as t² is about their number at most. They are
    judged like any line, but normal draws there would only raise the critical value.
    """
    ends = pooled.values.searchsorted(lines.at, side="right")
    below = np.append(0, pooled.weight.cumsum())[ends] / pooled.weight.sum()
    sides = [np.minimum(below, 1 - below) if order == 1 else below for order in lines.orders]
    filled = np.where(varies, sides, 0.0)
    enough = min(_FEWEST_EXPECTED / min(map(effective_size, pooled.samples)), 0.25)
    # Where events are so rare that few lines are well filled, the best filled ones serve.
    best = np.sort(filled, axis=1)[:, -_FEWEST_FILLED:][:, :1]
    return varies & (filled >= np.minimum(enough, best) * (1 - TIE))


def covariance(contrast: Contrast, lines: Lines) -> tuple[Array, Array]:
    """The design's covariance of D_x − D_y at all orders and lines, and the least error that
    rounding lets it tell from zero.

    With S the units' scores and Σ_h S their sums by stratum, it is S'aS − (Σ_h S)'b(Σ_h S), where a
    and b are the `coefficients`. S is linear in sparse moments, so their products are summed first.
    """
    pooled = contrast.pooled
    if pooled.replicates is not None:
        scores = _replicate_scores(contrast, lines)
        return scores.T @ scores, _rounding(contrast, lines)
    gap, both = (
        lines.curves(lines.moments(mass)).ravel() for mass in (contrast.mass, np.abs(contrast.mass))
    )

    # A unit's score is its own signed curve, less its shares of the samples times their curves.
    share_x, share_y = contrast.shares
    shares = scipy.sparse.csr_array(np.column_stack([share_x + share_y, share_x - share_y]) / 2)
    moments = lines.sparse_moments(contrast.mass, pooled.unit, share_x.size)
    rows = scipy.sparse.hstack([moments, shares], format="csr")

    def as_scores(matrix: Array, means: Array) -> Array:
        scores = lines.curves(matrix[:, :-2])
        scores += matrix[:, -2:] @ means
        return scores

    of_units, of_strata, _ = coefficients(pooled)
    in_stratum = scipy.sparse.csr_array(
        (np.ones(share_x.size), np.arange(share_x.size), pooled.strata)
    )
    squares = _gram(rows, of_units)
    largest = as_scores(np.sqrt(squares.diagonal())[None], np.array([abs(gap), both]))[0]
    squares -= _gram(in_stratum @ rows, of_strata)
    means = -np.array([gap, both])
    return as_scores(as_scores(squares, means).T, means), _ROUNDING_OF_SQUARES * largest


def _gram(rows: "scipy.sparse.csr_array", factors: Array) -> Array:
    """The sum of each row's outer product with itself, times its factor."""
    if rows.shape[0] <= _MOST_DENSE:
        dense = rows.toarray() * np.sqrt(factors)[:, None]
        return dense.T @ dense
    scaled = rows.copy()
    scaled.data *= np.sqrt(factors).repeat(np.diff(rows.indptr))
    return (scaled.T @ scaled).toarray()


def _root(correlation: Array) -> Array:
    """Cholesky's factor, after adding the little that makes a singular matrix positive."""
    for ridge in (1e-7, 1e-5, 1e-3, 1e-1, 1e1, 1e3):
        padded = correlation.T.copy(order="F")  # symmetric, and now in LAPACK's order
        np.fill_diagonal(padded, correlation.diagonal() + ridge)
        root, failed = scipy.linalg.lapack.dpotrf(padded, lower=1, overwrite_a=1)
        if not failed and np.isfinite(root.diagonal()).all():
            return root
    raise ValueError("The variance overflowed. Change the units, or remove the outlier.")
