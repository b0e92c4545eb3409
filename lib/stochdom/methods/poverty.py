"""Mehdi's (2020) test of dominance up to a common relative poverty line."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.compiled import Array, zero_state
from ..core.density import RULE_OF_THUMB
from ..core.options import choice, dominance_order, number, warn
from ..core.pooled import Pooled, pool
from ..core.resampling import TIE, Resampler, Seed, pvalue
from ..core.results import Result, about
from ..core.samples import Data, as_numbers, effective_size
from ..core.schemes import pooled_bootstrap
from .poverty_estimates import Setting, estimates, pooled_quantile, wald_statistics

MAX_FRACTIONS = 100


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class RelativePovertyResult(Result):
    order: int
    pooled_quantile: float
    line: float  # the highest of the points
    points: Array
    differences: Array  # D_y − D_x at the points: positive where x has less poverty
    covariance: Array  # of the differences, as independent samples would give it

    def _words(self) -> tuple[str, str, str]:
        x, y = self.names
        return (
            f"Test of dominance up to a relative poverty line, at order {self.order}",
            f"{x} has no more poverty than {y} at {self.points.size} lines up to {self.line:.6g}.",
            f"at one or more of those lines, {x} has more poverty than {y}.",
        )


def relative_poverty_test(
    x: Data,
    y: Data,
    *,
    order: int = 1,
    fractions: Sequence[float] = (0.1, 0.2, 0.3, 0.4, 0.5),
    quantile: float = 0.5,
    covariance: str = "relative",
    bandwidth: float = RULE_OF_THUMB,
    paired: bool = False,
    n_resamples: int = 999,
    rng: Seed = None,
    nan_policy: str = "raise",
    decide_at: float | None = None,
) -> RelativePovertyResult:
    """Test the null that `x` dominates `y` up to a relative poverty line (Mehdi 2020).

    The curves are compared at `fractions` of the pooled `quantile`. The statistic W (equation 6)
    is the squared distance from their differences to the nearest that obey the null, in the metric
    of their covariance, which may be singular. Pairs and surveys get the recentred bootstrap in
    place of the paper's pooled one.

    Parameters
    ----------
    x, y
        Non-negative incomes. If both have weights, the totals of the weights are the two
        populations' sizes in the pooled quantile, so give them on one scale.
    fractions, quantile
        The poverty lines, as fractions up to 1 of this quantile of the pooled sample.
    covariance
        "relative" allows for the estimated line. "fixed" does not (Davidson and Duclos 2000).
    bandwidth
        The constant c in each sample's kernel bandwidth, c · σ · n^(−1/5).
    order, paired, n_resamples, rng, nan_policy, decide_at
        As in `ks_test`.

    Examples
    --------
    >>> import numpy as np, stochdom as sd
    >>> rng = np.random.default_rng(1)
    >>> unequal, equal = rng.lognormal(10, 1, 600), rng.lognormal(10, 0.5, 600)
    >>> sd.relative_poverty_test(unequal, equal, rng=1).pvalue
    0.001
    """
    order, resampler = dominance_order(order), Resampler(n_resamples, rng, decide_at)
    bandwidth = number("bandwidth", bandwidth, above=0)
    if choice("covariance", covariance, ("relative", "fixed")) == "fixed":
        bandwidth = 0.0
    pooled = pool([x, y], paired=paired, nan_policy=nan_policy)
    setting, unit = poverty_setting(pooled, order, fractions, quantile, bandwidth)
    observed, zero = pooled.observed(), zero_state(2 * order - 1)
    level = pooled_quantile(observed, setting) * unit
    points = setting.fractions * level
    if level == 0:
        raise ValueError(
            f"quantile {quantile} of x and y is zero, so no line is above 0. Raise it."
        )
    if points[-1] < pooled.values[0]:
        warn("No one in either sample is below the poverty line. Raise fractions or quantile.")
    differences, covariances = estimates(observed[None], setting, zero)
    statistic = float(wald_statistics(differences, covariances)[0])

    scheme = pooled_bootstrap(pooled)
    fixed_line = setting._replace(bandwidth=0.0)

    def statistics(weights: Array) -> Array:
        if scheme.centre is None:
            return wald_statistics(*estimates(weights, setting, zero))
        # The metric stays that of the data, and the resamples supply the design's variance.
        return wald_statistics(estimates(weights, fixed_line, zero)[0] - differences, covariances)

    null, scale = resampler.run(scheme, statistics, statistic), unit ** (order - 1)
    return RelativePovertyResult(
        statistic=statistic, pvalue=pvalue(null, statistic), null_distribution=null,
        method=scheme.name, order=order, pooled_quantile=level, line=float(points[-1]),
        points=points, differences=differences[0] * scale,
        covariance=covariances[0] * scale * scale, **about(pooled),
    )  # fmt: skip


def poverty_setting(
    pooled: Pooled, order: int, fractions: Sequence[float], quantile: float, bandwidth: float
) -> tuple[Setting, float]:
    """What the kernels need, and the unit in which its values are measured."""
    if pooled.values[0] < 0:
        raise ValueError(
            f"{'xy'[pooled.group[0]]} has a negative value ({pooled.values[0]:g}), and a relative "
            "line needs non-negative incomes. The paper sets them to zero: np.maximum(x, 0)."
        )
    grid = np.sort(as_numbers(np.atleast_1d(fractions), "fractions"))
    if not (0 < grid.size <= MAX_FRACTIONS and grid[0] > 0 and grid[-1] <= 1):
        raise ValueError(
            f"fractions is {fractions!r}. Give up to {MAX_FRACTIONS} numbers above 0 and at most "
            "1, such as (0.3, 0.4, 0.5)."
        )
    n, unit = pooled.values.size, pooled.length_unit(order)
    rank = max(int(n * number("quantile", quantile, 0, 1) + TIE), 1) / n  # r = [nq]
    totals = np.array(pooled.sizes, float)
    weights = [sample.weights for sample in pooled.samples if sample.weights is not None]
    people = np.array([w.sum() for w in weights]) if len(weights) == 2 else totals
    sizes = np.array([max(effective_size(sample), 2) for sample in pooled.samples], float)
    p = order - 1
    products = np.array([math.comb(2 * p - a, p) / math.factorial(a) for a in range(order)])
    shares = people / people.sum()
    return Setting(
        pooled.values / unit, grid, rank, totals, sizes, shares, bandwidth, products
    ), unit
