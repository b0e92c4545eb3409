"""Davidson's (2009) test of the null that x does not dominate y on an interval."""

import math
import sys
from dataclasses import dataclass

import numpy as np

from stochdom.core.compiled import Array, shared_state, zero_state
from stochdom.core.curves.dominance import curve, difference, signed_mass
from stochdom.core.curves.errors import CANCELLED, square_jumps, standard_error
from stochdom.core.options import TIE, choice, dominance_order, two_ends, warn
from stochdom.core.resampling import blocks, schemes
from stochdom.core.resampling.persistence import chosen_length
from stochdom.core.resampling.resampler import Resampler, Seed, pvalue
from stochdom.core.results import TestResult, data_fields
from stochdom.core.samples.pooled import Pooled, pool
from stochdom.core.samples.sample import Data
from stochdom.solvers.likelihood import Solution

from . import kernels

_TRIMMED = 0.05  # of the pooled sample at each end, unless the user gives an interval


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class RestrictedResult(TestResult):
    order: int
    interval: tuple[float, float]  # as far as the data reach
    contact_point: float  # where the curves are made to touch
    asymptotic_pvalue: float  # from the standard normal's upper tail
    # The solver's findings, if it ran. It has nothing to do unless x dominates in the sample.
    likelihood_ratio: float | None = None  # (50) or (66), at the contact point
    probabilities: tuple[Array, Array] | None = None  # of x's and y's observations, in their order
    moves: int = 0  # of the contact point
    iterations: int = 0  # the most of Newton's method at any one point
    steps_outside: int = 0  # Newton steps that were shortened to stay in the region (22)

    def _words(self) -> tuple[str, str, str]:
        x, y = self._called
        where = f"at order {self.order} from {self.interval[0]:.6g} to {self.interval[1]:.6g}"
        return (
            f"Test of restricted stochastic dominance at order {self.order}",
            f"{x} does not dominate {y} {where}.",
            f"{x} dominates {y} {where}. The test says nothing of values outside that range.",
        )


def restricted_test(
    x: Data,
    y: Data,
    *,
    order: int = 1,
    interval: tuple[float, float] | None = None,
    statistic: str = "t",
    method: str = "bootstrap",
    paired: bool = False,
    block_length: int | str | None = None,
    n_resamples: int = 999,
    rng: Seed = None,
    nan_policy: str = "raise",
    decide_at: float | None = None,
) -> RestrictedResult:
    """Test the null that `x` does *not* dominate `y` on an interval (Davidson 2009).

    A small p-value shows dominance there. No data can show it in the far tails, hence the
    interval. The bootstrap draws from the likeliest distributions whose curves touch (section 7).
    Surveys and time series get the recentred bootstrap at the minimum t in its place.
    formulas.py states the test in plain NumPy.

    Parameters
    ----------
    x, y
        The samples. Larger is better, and `x` is the candidate to dominate.
    interval
        (lower, upper). By default the middle 90% of the pooled sample, narrowed so that each
        sample has an observation on either side.
    statistic
        "t": the minimum of (D_y − D_x) / standard error over the interval's pooled points (40, 41).
        "elr": the signed root of the empirical likelihood ratio (50, 66) at the contact point.
    method
        "bootstrap", or "asymptotic" for the standard normal's upper tail.
    order, paired, block_length, n_resamples, rng, nan_policy, decide_at
        As in `ks_test`.

    Examples
    --------
    >>> import numpy as np, stochdom as sd
    >>> rng = np.random.default_rng(1)
    >>> richer, poorer = rng.lognormal(0.5, 1, 500), rng.lognormal(0, 1, 500)
    >>> sd.restricted_test(richer, poorer, interval=(0.5, 3), rng=1).pvalue
    0.001
    """
    order, resampler = dominance_order(order), Resampler(n_resamples, rng, decide_at)
    by_likelihood = choice("statistic", statistic, ("t", "elr")) == "elr"
    resampling = choice("method", method, ("bootstrap", "asymptotic")) == "bootstrap"
    pooled = pool([x, y], paired=paired, in_time=block_length is not None, nan_policy=nan_policy)
    length = None if block_length is None else chosen_length(pooled, block_length)
    has_likelihood = not pooled.survey and length is None
    if by_likelihood and not has_likelihood:
        raise ValueError('statistic="elr" takes no survey design or blocks. Use statistic="t".')
    if interval is not None:
        interval = _checked(pooled, interval)
    else:
        interval, overlap = default_interval(pooled, order)
        if not overlap:
            warn(
                "No interval has observations of both samples on either side, because they barely "
                "overlap or vary. The test uses the middle of the pooled sample; pass `interval` "
                "to choose another."
            )
    first = int(pooled.values.searchsorted(interval[0], side="left"))
    stop = int(pooled.values.searchsorted(interval[1], side="right"))

    notes: tuple[str, ...] = ()
    solution, moves = Solution(np.zeros(1), 0.0, 0, 0), 0
    if has_likelihood:
        layout, observed = _layout(pooled, order, first, stop), pooled.as_resample()
        ts, points = _minimum_ts(observed, layout, -math.inf)
        t, point, zero = float(ts[0]), int(points[0]), shared_state(order)
        if t > 0 or by_likelihood:
            solution, point, moves = kernels.frontier(point, observed[0], layout, zero, t > 0)
        if t > 0 and solution.ratio == math.inf:
            notes = (
                "No positive probabilities make the curves touch, so the likelihood ratio is "
                "infinite, and the p-value is held to at least the asymptotic one of t. An "
                "interval further inside both samples may avoid this.",
            )
    else:
        t, point = _minimum_t_by_design(pooled, order, first, stop, length or 1)
    ratio, solved = solution.ratio, has_likelihood and t > 0
    tilted = solved and solution.probabilities.any()
    value = math.copysign(math.sqrt(ratio), t) if by_likelihood else t
    asymptotic = max(
        math.erfc((t if ratio == math.inf else value) / 2**0.5) / 2, sys.float_info.min
    )

    null, name, p = np.empty(0), "asymptotic", asymptotic
    if resampling and t <= 0:
        name, p = "no bootstrap needed: the sample itself shows no dominance", 1.0
    elif resampling and tilted:
        scheme = schemes.tilted_bootstrap(pooled, solution.probabilities)
        null = resampler.run(scheme, lambda w: _resampled(w, layout, by_likelihood), value)
        name, p = scheme.name, pvalue(null, value)
    elif resampling:
        null, name = _recentred_null(pooled, order, point, length, resampler, t)
        p = pvalue(null, t)
    if ratio == math.inf:
        # The resamples then lack the few observations that set t, and would make any t look large.
        p = max(p, asymptotic)

    return RestrictedResult(
        statistic=value,
        pvalue=p,
        null_distribution=null,
        method=name,
        order=order,
        interval=interval,
        contact_point=float(pooled.values[point]),
        asymptotic_pvalue=asymptotic,
        likelihood_ratio=ratio if solved or by_likelihood else None,
        probabilities=_by_sample(pooled, solution.probabilities) if tilted else None,
        moves=moves,
        iterations=solution.iterations if solved else 0,
        steps_outside=solution.steps_outside if solved else 0,
        notes=notes,
        **data_fields(pooled),
    )


def _minimum_ts(resamples: Array, layout: kernels.Layout, floor: float) -> tuple[Array, Array]:
    order = layout.jumps.shape[1]
    return kernels.minimum_ts(
        resamples, layout, zero_state(order), zero_state(2 * order - 1), floor
    )


def _resampled(resamples: Array, layout: kernels.Layout, by_likelihood: bool) -> Array:
    """Section 7: the statistic is zero unless the resample shows dominance."""
    ts, points = _minimum_ts(resamples, layout, 0.0)
    statistics = np.maximum(ts, 0.0)
    if by_likelihood:
        zero = shared_state(layout.jumps.shape[1])
        for b in np.flatnonzero(statistics):
            solution, _, _ = kernels.frontier(points[b], resamples[b], layout, zero, True)
            statistics[b] = math.sqrt(solution.ratio)
    return statistics


def _overlap(pooled: Pooled) -> tuple[float, float]:
    """The higher of the samples' minima, and the lower of their maxima."""
    values, group = pooled.values, pooled.group
    from_the_top = (group != group[-1])[::-1].argmax()
    return values[(group != group[0]).argmax()], values[-1 - from_the_top]


def default_interval(pooled: Pooled, order: int) -> tuple[tuple[float, float], bool]:
    """The middle of the pooled sample, and whether it could be narrowed to where both have data."""
    values, cumulative = pooled.values, np.cumsum(pooled.weight)
    tails = np.array([_TRIMMED, 1 - _TRIMMED]) * cumulative[-1] * (1 - TIE)
    first, last = cumulative.searchsorted(tails)
    low, high = _overlap(pooled)
    # From order 2 an observation adds nothing to the curve at its own value.
    inner_first = max(first, values.searchsorted(low, side="left" if order == 1 else "right"))
    inner_last = min(last, values.searchsorted(high, side="left") - 1)
    if inner_first <= inner_last:
        return (float(values[inner_first]), float(values[inner_last])), True
    first_of_highest = values.searchsorted(values[-1], side="left")
    if order == 1:  # the curves meet at the highest value, and later orders at the lowest
        last = min(last, first_of_highest - 1)
    else:
        first = max(first, values.searchsorted(values[0], side="right"))
        last = min(last, first_of_highest)
    first = min(first, values.size - 1)
    return (float(values[first]), float(values[max(first, last)])), False


def _checked(pooled: Pooled, interval: tuple[float, float]) -> tuple[float, float]:
    (lower, upper), values = two_ends(interval), pooled.values
    if lower > upper:
        raise ValueError(f"interval is ({lower:g}, {upper:g}). Give the lower end first.")
    if values.searchsorted(lower, side="left") == values.searchsorted(upper, side="right"):
        raise ValueError(
            f"interval ({lower:g}, {upper:g}) holds no observation: the data run from "
            f"{values[0]:g} to {values[-1]:g}. Choose an interval among them, or leave it out."
        )
    low, high = _overlap(pooled)
    if not (low <= lower and upper < high):
        warn(
            "interval should have observations of each sample below and above it (Davidson 2009, "
            "section 7). Narrow it, or leave it out to have it chosen."
        )
    return max(lower, float(values[0])), min(upper, float(values[-1]))


def _layout(pooled: Pooled, order: int, first: int, stop: int) -> kernels.Layout:
    scale = pooled.length_scale(order)
    gaps = np.ones(stop)
    gaps[:-1] = (pooled.values[1:stop] - pooled.values[: stop - 1]) / scale
    jumps = square_jumps(pooled, pooled.unit, order, scale)
    n, m = map(float, pooled.sizes)
    return kernels.Layout(
        pooled.values, scale, gaps, first, jumps, n, m, pooled.paired, pooled.unit, pooled.group
    )


def _by_sample(pooled: Pooled, probabilities: Array) -> tuple[Array, Array]:
    rows = np.empty_like(probabilities)
    rows[pooled.row] = probabilities
    return rows[: pooled.sizes[0]], rows[pooled.sizes[0] :]


def _minimum_t_by_design(
    pooled: Pooled, order: int, first: int, stop: int, block_length: int
) -> tuple[float, int]:
    at, scale = pooled.values[first:stop], pooled.length_scale(order)
    lead = -difference(pooled, at, order, scale)
    height = curve(pooled.values, pooled.weight / pooled.weight.size, at, order, scale)
    level = np.abs(lead) <= 100 * CANCELLED * height
    with np.errstate(divide="ignore", invalid="ignore"):
        t = np.where(level, 0.0, lead / standard_error(pooled, at, order, scale, block_length))
    least = float(t.min())
    return least, first + int(np.argmax(t <= least * (1 + TIE * np.sign(least))))


def _recentred_null(
    pooled: Pooled, order: int, point: int, length: int | None, resampler: Resampler, t: float
) -> tuple[Array, str]:
    """The spread of t at the contact point alone, which bounds that of the minimum t."""
    scheme = blocks.units_or_blocks(pooled, length)
    assert scheme.centre is not None
    scale, z = pooled.length_scale(order), pooled.values[point : point + 1]
    below = int(pooled.values.searchsorted(z[0], side="right"))
    terms = ((z - pooled.values[:below]) / scale) ** (order - 1) / math.factorial(order - 1)
    error = standard_error(pooled, z, order, scale, length or 1)[0]
    terms *= 1 / (error * math.prod(pooled.sizes)) if error else 0.0
    terms *= scheme.error_inflation
    centre = signed_mass(scheme.centre[:, :below], scheme.sizes)

    def statistics(weights: Array) -> Array:
        return ((centre - signed_mass(weights[..., :below], scheme.sizes)) * terms).sum(axis=1)

    name = schemes.in_place_of("empirical likelihood", scheme).name
    return resampler.run(scheme, statistics, t), name
