"""Ways to resample. They differ only in how they draw weights over the sorted points."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .compiled import Array, kernel
from .draws import multinomial, uniform
from .pooled import Pooled


class Scheme(NamedTuple):
    name: str
    draw: Callable[[Array], Array]  # from seeds to weights[resample, sample, point]
    n_points: int
    sizes: tuple[int, ...]  # what each sample's weights sum to, in every resample
    centre: Array | None = None  # the weights to subtract, if resamples do not obey the null
    widening: float = 1.0  # what to multiply a resample's distance from the centre by


@kernel
def _spread(counts: Array, unit: Array, starting: Array, weights: Array) -> None:
    gathered = np.empty(unit.size, counts.dtype)
    for b in range(len(counts)):
        own = counts[b]
        for i in range(unit.size):
            gathered[i] = own[unit[i]]
        for j in range(len(starting)):
            source, target = starting[j], weights[b, j]
            for i in range(unit.size):
                target[i] = source[i] * gathered[i]


def over_points(
    pooled: Pooled, draw_counts: Callable[[Array], Array], starting: Array | None = None
) -> Callable[[Array], Array]:
    """Turn counts of units into weights of points: the starting weight times the unit's count."""
    if starting is None:
        starting = pooled.observed()
    if not pooled.survey:
        starting = starting.astype(np.uint8)

    def draw(seeds: Array) -> Array:
        counts = draw_counts(seeds)
        weights = np.empty((seeds.size, *starting.shape), np.result_type(counts, starting))
        _spread(counts, pooled.unit, starting, weights)
        if pooled.survey:
            totals = weights.sum(axis=2)
            # A sample none of whose clusters was drawn stays as it was observed.
            for b, j in zip(*np.nonzero(totals == 0), strict=True):
                weights[b, j], totals[b, j] = starting[j], starting[j].sum()
            weights *= (pooled.sizes / totals)[:, :, None]
        return weights

    return draw


def _stratum_of_points(pooled: Pooled) -> Array:
    return np.searchsorted(pooled.strata, pooled.unit, side="right") - 1


def recentred_bootstrap(pooled: Pooled) -> Scheme:
    """Draw units within strata, and measure each resample from the data."""
    per_stratum, observed = np.diff(pooled.strata), pooled.observed()
    n_draws, starting = per_stratum, observed
    name = "recentred bootstrap" + " of pairs" * pooled.paired
    if pooled.survey:
        # Rao and Wu (1988): one draw fewer, or strata of few clusters would vary too little.
        n_draws = per_stratum - 1
        starting = observed * (per_stratum / n_draws)[_stratum_of_points(pooled)]
        name += ", following the survey design"
    counts = multinomial(pooled.strata.tolist(), n_draws.tolist())
    return Scheme(
        name, over_points(pooled, counts, starting), pooled.row.size, pooled.sizes, observed
    )


def pooled_bootstrap(pooled: Pooled) -> Scheme:
    """Draw every sample from all the observations, which makes their distributions equal."""
    if not pooled.independent:
        return in_place_of("pooled", recentred_bootstrap(pooled))
    k, n_points = len(pooled.sizes), pooled.values.size
    counts = multinomial(range(0, (k + 1) * n_points, n_points), pooled.sizes)
    return Scheme(
        "pooled bootstrap", lambda s: counts(s).reshape(-1, k, n_points), n_points, pooled.sizes
    )


def in_place_of(papers: str, scheme: Scheme) -> Scheme:
    """Have the result say that the paper's own bootstrap does not carry over to these data."""
    return scheme._replace(name=f"{scheme.name}, as the {papers} bootstrap does not apply here")


def tilted_bootstrap(pooled: Pooled, probabilities: Array) -> Scheme:
    """Draw observations or pairs with unequal probabilities, given for each point."""
    of_units = np.empty(pooled.strata[-1])
    of_units[pooled.unit] = probabilities
    counts = multinomial(pooled.strata.tolist(), np.diff(pooled.strata).tolist(), of_units)
    return Scheme(
        "empirical likelihood bootstrap", over_points(pooled, counts), pooled.row.size, pooled.sizes
    )


def multipliers(pooled: Pooled) -> Scheme:
    """Perturb each unit's weight by a standard normal number (Barrett and Donald 2003)."""
    observed, per_stratum = pooled.observed(), np.diff(pooled.strata)
    spread = np.ones(1)
    if pooled.survey:
        spread = np.sqrt(per_stratum / (per_stratum - 1))[_stratum_of_points(pooled)]

    def draw(seeds: Array) -> Array:
        normals = np.random.default_rng(seeds[0]).standard_normal((seeds.size, pooled.strata[-1]))
        means = np.add.reduceat(normals, pooled.strata[:-1], axis=1) / per_stratum
        normals -= means.repeat(per_stratum, axis=1)
        noise = normals.take(pooled.unit, axis=1)
        noise *= spread
        drift = np.einsum("bi,ji->bj", noise, observed) / pooled.sizes  # of each sample's total
        weights = noise[:, None, :] + (1 - drift[:, :, None])
        weights *= observed
        return weights

    return Scheme("multiplier method", draw, pooled.row.size, pooled.sizes, observed)


@kernel
def _subsets(seeds: Array, edges: Array, sizes: Array) -> Array:
    chosen = np.zeros((seeds.size, edges[-1]), np.uint8)
    for b in range(seeds.size):
        for h in range(edges.size - 1):
            for last in range(edges[h + 1] - sizes[h], edges[h + 1]):  # Floyd's algorithm
                cell = edges[h] + int(uniform(seeds[b], last) * (last - edges[h] + 1))
                chosen[b, last if chosen[b, cell] else cell] = 1
    return chosen


def subsamples(pooled: Pooled, size: int) -> Scheme:
    """Random subsets: `size` from the smaller sample, and the same share of the other."""
    sizes = tuple(round(size * n / min(pooled.sizes)) for n in pooled.sizes)
    draw = over_points(pooled, lambda seeds: _subsets(seeds, pooled.strata, np.array(sizes)))
    return Scheme(f"subsampling, {sizes[0]} and {sizes[1]} at a time", draw, pooled.row.size, sizes)
