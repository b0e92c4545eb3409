"""How nearly x dominates y at order 1: the share of their difference that goes the wrong way."""

from dataclasses import dataclass
from math import ceil
from statistics import NormalDist

import numpy as np

from stochdom.core.compiled import Array, kernel
from stochdom.core.curves.quantiles import quantile_function, subtract
from stochdom.core.options import MAX_RESAMPLES, TIE, choice, number, warn, whole_number
from stochdom.core.resampling.blocks import units_or_blocks
from stochdom.core.resampling.resampler import Resampler, Seed
from stochdom.core.results import Result, data_fields
from stochdom.core.samples.pooled import pool
from stochdom.core.samples.sample import Data

_FEWEST = 5  # between equal normals, the bound from two a side is below 0.2 in a sixth of all runs
_MARGIN = 1e-3  # ratios are kept this far from 0 and 1, where their log odds are infinite


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class AlmostDominance(Result):
    """The violation `ratio` of this `kind`, and its `upper_bound` at the `confidence_level`.

    The `standard_error` is the ratio's, from the bootstrap that `method` names.
    """

    kind: str
    ratio: float
    upper_bound: float
    standard_error: float
    confidence_level: float
    method: str
    _too_few: bool = False

    def _lines(self) -> list[str]:
        x, y = self._called
        bound = f"at most {self.upper_bound:.1%}, with {100 * self.confidence_level:g}% confidence"
        if self._too_few:
            bound = f"a confidence bound needs {_FEWEST} independent values in each sample"
        return [
            f"Almost stochastic dominance ({self.kind} ratio)",
            f"{self.ratio:.1%} of the difference between {x} and {y} favours {y}; {bound} "
            f"({self.method}).",
            f"0 means that {x} dominates, and 50% that neither is ahead.",
            *self._data_lines(),
        ]


def almost_dominance(
    x: Data,
    y: Data,
    *,
    kind: str = "area",
    confidence_level: float = 0.95,
    paired: bool = False,
    block_length: int | str | None = None,
    n_resamples: int = 999,
    rng: Seed = None,
    nan_policy: str = "raise",
) -> AlmostDominance:
    """The violation ratio of "`x` dominates `y` at order 1", with an upper confidence bound.

    With Q the quantile functions, the ratio is ∫ max(Q_y − Q_x, 0)^p / ∫ |Q_y − Q_x|^p, exactly.
    Identical samples give 0.5.

    The bound is the largest of three: deepsig's, which adds a normal quantile times the bootstrap
    `standard_error`; the same on the scale of log odds; and the `confidence_level` quantile of the
    resampled ratios. It is 1 if a sample has fewer than five observations or clusters. It can be
    too low if `y` is ahead in a tail that the samples barely reach, so with long tails prefer
    `kind="area"`.

    Parameters
    ----------
    x, y, paired, block_length, n_resamples, rng, nan_policy
        As in `ks_test`.
    kind
        "area" has p = 1: Leshno and Levy's share of the area between the distribution functions.
        "squared" has p = 2: del Barrio, Cuesta-Albertos and Matrán's ratio, which deepsig computes.
    confidence_level
        Of the upper bound, between 0.5 and 1.

    Examples
    --------
    >>> import numpy as np, stochdom as sd
    >>> rng = np.random.default_rng(1)
    >>> shares, bonds = rng.normal(8, 4, 800), rng.normal(3, 2, 800)
    >>> sd.almost_dominance(shares, bonds, rng=1).upper_bound < 0.05
    True
    """
    squared = choice("kind", kind, ("area", "squared")) == "squared"
    level = number("confidence_level", confidence_level, 0.5, 1)
    resampler = Resampler(whole_number("n_resamples", n_resamples, 2, MAX_RESAMPLES), rng)
    pooled = pool([x, y], paired=paired, in_time=block_length is not None, nan_policy=nan_policy)
    scheme = units_or_blocks(pooled, block_length)
    values = pooled.values / pooled.length_scale(2)
    ratio = float(_ratios(pooled.as_resample(), values, squared)[0])
    resampled = resampler.run(scheme, lambda weights: _ratios(weights, values, squared))
    too_few = bool(pooled.reach.sum(axis=1).min() < _FEWEST)
    return AlmostDominance(
        kind=kind,
        ratio=ratio,
        upper_bound=1.0
        if too_few
        else _upper_bound(ratio, resampled, level, scheme.error_inflation),
        standard_error=scheme.error_inflation * float(resampled.std(ddof=1)),
        confidence_level=level,
        method=scheme.name.replace("recentred ", ""),
        _too_few=too_few,
        **data_fields(pooled),
    )


def _upper_bound(ratio: float, resampled: Array, level: float, error_inflation: float) -> float:
    """The normal bound alone is too low for small ratios, and the percentile one for large.

    Both are too low for a long tail, whose ratio is skewed. Its log odds are less so.
    """
    needed = ceil(level / (1 - level) * (1 - TIE))
    if resampled.size < needed:
        warn(
            f"{resampled.size} resamples give no bound below 1 at confidence_level={level:g}. "
            f"Raise n_resamples to {needed:,} or more."
        )
        return 1.0
    z = error_inflation * NormalDist().inv_cdf(level)
    normal = ratio + z * resampled.std(ddof=1)
    percentile = np.quantile(resampled, NormalDist().cdf(z), method="weibull")  # rank p (B + 1)
    by_odds = 1 / (1 + np.exp(-_log_odds(ratio) - z * _log_odds(resampled).std(ddof=1)))
    return float(min(max(normal, percentile, by_odds), 1.0))


def _log_odds(ratios: Array | float) -> Array:
    ratios = np.clip(ratios, _MARGIN, 1 - _MARGIN)
    return np.log(ratios / (1 - ratios))


@kernel
def _ratios(resamples: Array, values: Array, squared: bool) -> Array:
    ratios = np.empty(len(resamples))
    for b in range(len(resamples)):
        of_x = quantile_function(values, resamples[b, 0])
        of_y = quantile_function(values, resamples[b, 1])
        ends, lags = subtract(of_y, of_x)
        wrong = whole = start = 0.0
        for i in range(ends.size):
            width = ends[i] - start if ends[i] - start > 1e-13 else 0.0  # or it is rounding error
            part = width * (lags[i] * lags[i] if squared else abs(lags[i]))
            wrong += part if lags[i] > 0 else 0.0
            whole, start = whole + part, ends[i]
        ratios[b] = wrong / whole if whole else 0.5
    return ratios
