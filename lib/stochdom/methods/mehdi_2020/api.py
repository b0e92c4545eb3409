"""Mehdi's (2020) test of dominance up to a common relative poverty line."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from stochdom.core.band.contrast import Contrast
from stochdom.core.band.studentised import covariance as design_covariance
from stochdom.core.compiled import Array, zero_state
from stochdom.core.curves.density import RULE_OF_THUMB
from stochdom.core.curves.lines import Lines
from stochdom.core.options import TIE, choice, dominance_order, number, warn
from stochdom.core.resampling.resampler import Resampler, Seed, pvalue
from stochdom.core.resampling.schemes import (
    Scheme,
    in_place_of,
    pooled_bootstrap,
    recentred_bootstrap,
)
from stochdom.core.results import TestResult, data_fields
from stochdom.core.samples.numeric import as_numbers
from stochdom.core.samples.pooled import Pooled, pool
from stochdom.core.samples.sample import Data
from stochdom.core.samples.sizes import effective_size, masses, negative_notes
from stochdom.solvers.quadratic import wald_statistics

from .kernels import PovertySetting, at_lines, estimates, resampled_statistics

MAX_FRACTIONS = 100
_FOR_COVARIANCE = 4000  # resamples, which give a standard error to about 1%


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class RelativePovertyResult(TestResult):
    order: int
    pooled_quantile: float  # of which the points are fractions
    line: float  # the highest of the points
    points: Array  # the poverty lines at which the curves are compared
    differences: Array  # D_y − D_x at the points: positive where x has less poverty
    _covariance: Callable[[], Array]

    @cached_property
    def covariance(self) -> Array:
        """That of the differences: the paper's, or for pairs and surveys that of their design."""
        return self._covariance()

    def _words(self) -> tuple[str, str, str]:
        x, y = self._called
        return (
            f"Test of dominance up to a relative poverty line, at order {self.order}",
            f"poverty is no higher for {x} than for {y} at {self.points.size} lines up to "
            f"{self.line:.6g}.",
            f"at one or more of those lines, poverty is higher for {x} than for {y}.",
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
    place of the paper's pooled one, and the floor that `compare` puts under each variance.

    Parameters
    ----------
    x, y
        Incomes, of which some may be negative. If both have weights, the totals of the weights
        are the two populations' sizes in the pooled quantile, so give them on one scale.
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
    setting, scale = poverty_setting(pooled, order, fractions, quantile, bandwidth)
    observed, zero = pooled.as_resample(), zero_state(2 * order - 1)
    level = relative_level(pooled, quantile)
    points = setting.fractions * level
    if points[-1] < pooled.values[0]:
        warn("No one in either sample is below the poverty line. Raise fractions or quantile.")
    differences, covariances = estimates(observed, setting, zero)

    to_incomes = scale ** (order - 1)
    if pooled.independent:
        scheme = pooled_bootstrap(pooled)
        spread = partial(np.multiply, covariances[0], to_incomes**2)
        statistics = partial(resampled_statistics, setting=setting, zero=zero)
    else:
        scheme, added = _design_bootstrap(pooled, setting, points, order, differences)
        spread = partial(_by_design, pooled, setting, points if bandwidth == 0 else None, order)
        covariances = covariances + added  # the data's metric serves every resample too
        statistics = partial(wald_statistics, covariances=covariances)

    statistic = float(wald_statistics(differences, covariances)[0])
    null = resampler.run(scheme, statistics, statistic)
    return RelativePovertyResult(
        statistic=statistic,
        pvalue=pvalue(null, statistic),
        null_distribution=null,
        method=scheme.name,
        order=order,
        pooled_quantile=level,
        line=float(points[-1]),
        points=points,
        differences=differences[0] * to_incomes,
        notes=negative_notes(pooled.samples),
        _covariance=spread,
        **data_fields(pooled),
    )


def _design_bootstrap(
    pooled: Pooled, setting: PovertySetting, points: Array, order: int, differences: Array
) -> tuple[Scheme, Array]:
    """Draws of Δ* − Δ under the design, and the covariance that the floor adds to them.

    A sample with nobody below a line never varies there in a recentred resample. Normal noise makes
    up what each variance lacks of its floor, with the correlations of equal distributions.
    """
    contrast = Contrast(pooled)
    estimate = contrast.estimate(points, order, pooled.length_scale(order))
    lacking = estimate.error**2 - estimate.design_error**2
    degrees = max(contrast.degrees_of_freedom, 1)
    alike = np.outer(pooled.sizes, pooled.weight / pooled.weight.sum())[None]
    if_alike = estimates(alike, setting._replace(bandwidth=0.0), zero_state(2 * order - 1))[1][0]
    errors = np.sqrt(np.where(if_alike.diagonal() > 0, if_alike.diagonal(), np.inf))
    eigenvalues, axes = np.linalg.eigh(if_alike / np.outer(errors, errors))
    root = np.sqrt(np.outer(lacking.clip(0), eigenvalues.clip(0))) * axes @ axes.T
    scheme = in_place_of("pooled", recentred_bootstrap(pooled, fixed_totals=False))

    def draw(seeds: Array) -> Array:
        rng = np.random.default_rng([seeds[0], 1])  # not the stream that draws the weights
        deviations = _differences(scheme.draw(seeds), setting, order) - differences
        deviations += rng.standard_normal(deviations.shape) @ root.T
        # Student's t: a variance that rests on few clusters is itself uncertain.
        return deviations * np.sqrt(degrees / rng.chisquare(degrees, (seeds.size, 1)))

    return scheme._replace(draw=draw), root @ root.T


def _differences(weights: Array, setting: PovertySetting, order: int) -> Array:
    """Δ in resamples whose totals vary, and with them each group's share in the pooled quantile."""
    growth = weights.sum(axis=2) / setting.totals
    people = setting.shares * growth
    moved = setting._replace(shares=people / people.sum(axis=1, keepdims=True))
    return at_lines(weights / growth[:, :, None], moved, zero_state(2 * order - 1)).differences


def _by_design(pooled: Pooled, setting: PovertySetting, fixed: Array | None, order: int) -> Array:
    """The covariance of Δ: exact at `fixed` lines, and else from resamples that move the line.

    These are resamples of its own, so that neither the test's seed nor an early stop can sway it.
    """
    scale = pooled.length_scale(order)
    if fixed is not None:
        matrix, _ = design_covariance(Contrast(pooled), Lines(pooled, fixed, [order]))
        return matrix * scale ** (2 * order - 2)
    scheme = recentred_bootstrap(pooled, fixed_totals=False)
    drawn = Resampler(_FOR_COVARIANCE, 0).run(scheme, lambda w: _differences(w, setting, order))
    deviations = (drawn - _differences(pooled.as_resample(), setting, order)) * scale ** (order - 1)
    return deviations.T @ deviations / len(deviations)


def _populations(pooled: Pooled) -> Array:
    """Each sample's share of the pooled population: by its weights if both have them."""
    weighted = all(sample.weights is not None for sample in pooled.samples)
    people = [masses(s).sum() for s in pooled.samples] if weighted else pooled.sizes
    return np.divide(people, sum(people))


def _rank(pooled: Pooled, quantile: float) -> float:
    """r/n, where r = [nq]."""
    n = sum(pooled.sizes)
    return max(int(n * number("quantile", quantile, 0, 1) + TIE), 1) / n


def relative_level(pooled: Pooled, quantile: float) -> float:
    """The pooled quantile y_(r), of which a relative line is a fraction."""
    shares = (pooled.weight * (_populations(pooled) / pooled.sizes).take(pooled.group)).cumsum()
    level = float(pooled.values[shares.searchsorted(_rank(pooled, quantile) * (1 - 1e-11))])
    if level <= 0:
        raise ValueError(
            f"quantile {quantile} of the two samples together is {level:g}, but a relative line "
            "needs a positive one. Raise the quantile, or use an absolute line."
        )
    return level


def poverty_setting(
    pooled: Pooled, order: int, fractions: Sequence[float], quantile: float, bandwidth: float
) -> tuple[PovertySetting, float]:
    """What the kernels need, and the scale by which its values are divided."""
    grid = as_numbers(np.atleast_1d(fractions), "fractions")
    grid.sort()
    if not (0 < grid.size <= MAX_FRACTIONS and grid[0] > 0 and grid[-1] <= 1):
        raise ValueError(
            f"fractions is {fractions!r}. Give up to {MAX_FRACTIONS} numbers above 0 and at most "
            "1, such as (0.3, 0.4, 0.5)."
        )
    scale, p = pooled.length_scale(order), order - 1
    size_x, size_y = (max(float(effective_size(sample)), 2.0) for sample in pooled.samples)
    setting = PovertySetting(
        values=pooled.values / scale,
        fractions=grid,
        rank=_rank(pooled, quantile),
        totals=(float(pooled.sizes[0]), float(pooled.sizes[1])),
        sizes=(size_x, size_y),
        shares=_populations(pooled)[None],
        bandwidth=float(bandwidth),
        products=np.array([math.comb(2 * p - a, p) / math.factorial(a) for a in range(order)]),
    )
    return setting, scale
