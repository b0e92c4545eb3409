"""Barrett, Donald and Bhattacharya's test of Lorenz dominance."""

from dataclasses import dataclass

import numpy as np

from stochdom.core.compiled import Array, kernel, routine
from stochdom.core.curves.quantiles import Steps, quantile_function, subtract
from stochdom.core.options import choice
from stochdom.core.resampling.blocks import units_or_blocks
from stochdom.core.resampling.resampler import Resampler, Seed, pvalue
from stochdom.core.resampling.schemes import permutations
from stochdom.core.results import TestResult, data_fields
from stochdom.core.samples.pooled import pool
from stochdom.core.samples.sample import Data
from stochdom.core.samples.sizes import negative_notes

_ROUNDING = 1e-12  # a Lorenz curve lies between 0 and 1


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class LorenzResult(TestResult):
    """The outcome of `lorenz_test`.

    `location` is the share of the population at which x is furthest behind, or None if it never is.
    """

    location: float | None

    def _words(self) -> tuple[str, str, str]:
        x, y = self._called
        return (
            "Test of Lorenz dominance",
            f"{x} is no more unequal than {y}: its Lorenz curve is nowhere lower.",
            f"the poorest {self.location or 0:.1%} hold a smaller share in {x} than in {y}.",
        )


def lorenz_test(
    x: Data,
    y: Data,
    *,
    statistic: str = "sup",
    paired: bool = False,
    block_length: int | str | None = None,
    n_resamples: int = 999,
    rng: Seed = None,
    nan_policy: str = "raise",
    decide_at: float | None = None,
) -> LorenzResult:
    """Test the null that `x` is no more unequal than `y` (Barrett, Donald and Bhattacharya).

    With L the Lorenz curves and φ(p) = L_y(p) − L_x(p), the null is φ ≤ 0. Plain independent
    samples are each divided by their mean and then permuted, which holds the level better than the
    paper's recentred bootstrap. Pairs, time series and surveys get that bootstrap. Both estimate
    the means again in each resample.

    Parameters
    ----------
    x, y
        Samples with a positive mean and a finite variance.
    statistic
        The "sup" of φ or the "integral" of its positive part, both exact, times √(nm/(n+m)).
    paired, block_length, n_resamples, rng, nan_policy, decide_at
        As in `ks_test`.

    Examples
    --------
    >>> import numpy as np, stochdom as sd
    >>> rng = np.random.default_rng(1)
    >>> unequal, equal = rng.lognormal(0, 0.8, 500), rng.lognormal(0, 0.4, 500)
    >>> sd.lorenz_test(unequal, equal, rng=1).pvalue
    0.001
    """
    column = ("sup", "integral").index(choice("statistic", statistic, ("sup", "integral")))
    resampler = Resampler(n_resamples, rng, decide_at)
    pooled = pool([x, y], paired=paired, in_time=block_length is not None, nan_policy=nan_policy)
    means = np.bincount(pooled.group, pooled.weight * pooled.values) / pooled.sizes
    for argument, mean in zip("xy", means, strict=True):
        if mean <= 0:
            raise ValueError(
                f"{argument} has a mean of {mean:g}, but a Lorenz curve shares out a positive "
                "total. To compare gains and losses, use ks_test with order=2."
            )
    flat = (np.ones(1), np.zeros(1))
    excess = _excesses(pooled.as_resample(), pooled.values, flat)[0].tolist()
    value = pooled.root * excess[column]

    if pooled.independent and block_length is None:
        # Equal Lorenz curves mean equal distributions but for their scale.
        scheme = permutations(pooled)._replace(name="permutation, after dividing by the means")
        values, centre = np.sort(pooled.values / means[pooled.group]), flat
    else:
        scheme = units_or_blocks(pooled, block_length)
        assert scheme.centre is not None
        values, centre = pooled.values, _slope(pooled.values, scheme.centre)
    scale = pooled.root * scheme.error_inflation
    null = resampler.run(
        scheme, lambda weights: scale * _excesses(weights, values, centre)[:, column], value
    )
    return LorenzResult(
        statistic=value,
        pvalue=pvalue(null, value),
        null_distribution=null,
        method=scheme.name,
        location=excess[2] or None,
        notes=negative_notes(pooled.samples),
        **data_fields(pooled),
    )


@routine
def _lorenz_slope(values: Array, weights: Array) -> Steps:
    """The quantile function over the mean. A resample of zeros alone is perfectly equal."""
    ends, heights = quantile_function(values, weights)
    mean = ends[0] * heights[0]
    for i in range(1, ends.size):
        mean += (ends[i] - ends[i - 1]) * heights[i]
    for i in range(ends.size):
        heights[i] = heights[i] / mean if mean else 1.0
    return ends, heights


@kernel
def _slope(values: Array, weights: Array) -> Steps:
    """The derivative of φ."""
    return subtract(_lorenz_slope(values, weights[1]), _lorenz_slope(values, weights[0]))


@routine
def _excess(slope: Steps) -> tuple[float, float, float]:
    """The supremum of the curve with this slope, the area above zero, and the supremum's place."""
    ends, heights = slope
    best = area = location = start = phi = 0.0
    for i in range(ends.size):
        after = phi + (ends[i] - start) * heights[i]
        low, high = min(phi, after), max(phi, after)
        if high > _ROUNDING:  # a trapezium, or a triangle if the curve crosses zero
            area += (ends[i] - start) * (low + high if low >= 0 else high * high / (high - low)) / 2
        if after > best + _ROUNDING:
            best, location = after, ends[i]
        start, phi = ends[i], after
    return best, area, location


@kernel
def _excesses(resamples: Array, values: Array, centre: Steps) -> Array:
    excesses = np.empty((len(resamples), 3))
    for b in range(len(resamples)):
        slope = subtract(_slope(values, resamples[b]), centre)
        excesses[b, 0], excesses[b, 1], excesses[b, 2] = _excess(slope)
    return excesses
