"""The poverty line at which a ranking reverses (Mehdi 2020, after Davidson and Duclos 2000)."""

import math
from dataclasses import dataclass, replace
from itertools import compress
from statistics import NormalDist

import numpy as np

from stochdom.core.band.contrast import Contrast
from stochdom.core.compiled import Array, kernel, zero_state
from stochdom.core.curves.density import RULE_OF_THUMB, kernel_sum, standard_deviation
from stochdom.core.curves.dominance import difference, signed_mass, sweep
from stochdom.core.curves.errors import standard_error
from stochdom.core.curves.polynomials import evaluate, sign_changes
from stochdom.core.options import choice, dominance_order, number
from stochdom.core.results import Result, data_fields
from stochdom.core.samples.pooled import Pooled, pool
from stochdom.core.samples.sample import Data
from stochdom.core.samples.sizes import effective_size

_CLEAR = 3.0  # standard errors: more than the usual two, since every line is searched


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class CriticalLine(Result):
    order: int
    confidence_level: float
    crossings: Array  # every line searched at which the sample curves cross, either way
    line: float | None = None  # where y overtakes x. If it never does, the next two are None too
    standard_error: float | None = None  # Mehdi's: that of the difference, over its slope
    confidence_interval: tuple[float, float] | None = None
    _searched: str
    _clear: tuple[bool, bool] = (False, False)  # x's lead below the line, and y's above it

    def _lines(self) -> list[str]:
        x, y = self._called
        words = f"In the sample, {y} never overtakes {x} at a line {self._searched}."
        if self.confidence_interval is not None:
            low, high = self.confidence_interval
            where = f"{self.line:.6g} ({100 * self.confidence_level:g}% interval "
            where += f"{low:.6g} to {high:.6g})"
            words = f"{y} overtakes {x} at {where}: poverty is clearly lower for {x} at some lines "
            words += f"below it, and for {y} at some above."
            if not all(self._clear):
                unclear = compress([f"{x} below it", f"{y} above it"], np.logical_not(self._clear))
                words = f"No reversal is shown. The sample curves cross at {where}, but there is "
                words += f"no clear lead for {' or for '.join(unclear)}."
        elif self.crossings.size:
            words += " The reverse does happen: swap them to estimate where."
        return [f"Critical poverty line at order {self.order}", words, *self._data_lines()]


def critical_poverty_line(
    x: Data,
    y: Data,
    *,
    order: int = 1,
    confidence_level: float = 0.95,
    lower: float = 0.0,
    upper: float | None = None,
    method: str = "inversion",
    paired: bool = False,
    nan_policy: str = "raise",
) -> CriticalLine:
    """Estimate the poverty line at which `x` loses its lead over `y`, with a confidence interval.

    The line z solves D_x(z) = D_y(z), above `lower` and up to `upper`. Sample curves often cross
    many times. The crossing reported has the deepest lead for x before it and for y after it,
    summed over the observations, up to y's first clear lead (three standard errors).

    With `method="inversion"`, the interval spans the lines between the two clear leads that a t
    test accepts at `confidence_level`. With "delta" it is Mehdi's (2020, section 3), which covers
    too seldom on skewed incomes. `order`, `paired` and `nan_policy` are as in `ks_test`.

    Examples
    --------
    >>> import numpy as np, stochdom as sd
    >>> rng = np.random.default_rng(1)
    >>> narrow, wide = rng.normal(100, 10, 2000), rng.normal(100, 30, 2000)
    >>> low, high = sd.critical_poverty_line(narrow, wide).confidence_interval
    >>> low < 100 < high
    True
    """
    order, method = dominance_order(order), choice("method", method, ("inversion", "delta"))
    level, lower = number("confidence_level", confidence_level, 0, 1), number("lower", lower)
    pooled = pool([x, y], paired=paired, nan_policy=nan_policy)
    values, scale = pooled.values, pooled.length_scale(order)
    upper = max(values[-1], lower) if upper is None else number("upper", upper, above=lower)
    at = np.concatenate([[lower], values[(lower < values) & (values < upper)], [upper]])
    at = at[at >= min(values[0], upper)]
    mass = signed_mass(pooled.observed(), pooled.sizes)
    states = sweep(values, mass.reshape(-1, 1), at, scale, zero_state(order))
    crossings, upward = _crossings(states, at, scale)
    result = CriticalLine(
        order=order,
        confidence_level=level,
        crossings=crossings,
        _searched=f"above {lower:.6g} and up to {upper:.6g}",
        **data_fields(pooled),
    )
    if not upward.any():
        return result

    contrast = Contrast(pooled)
    t = contrast.as_normal(contrast.estimate(at, order, scale).t)  # negative where x is ahead
    line = _most_prominent(crossings[upward], at, states[:, -1], t > _CLEAR)
    x_leads = np.flatnonzero((t < -_CLEAR) & (at < line))
    y_leads = np.flatnonzero((t > _CLEAR) & (at >= line))
    error, z = _delta_error(pooled, line, order, scale), NormalDist().inv_cdf((1 + level) / 2)
    interval = (line - z * error, line + z * error)
    if method == "inversion":
        first, last = x_leads.max(initial=0), y_leads.min(initial=at.size - 1)
        inside = first + np.flatnonzero(np.abs(t[first : last + 1]) <= z)
        ends = at[np.concatenate([inside - 1, inside + 1]).clip(first, last)]
        interval = (float(ends.min(initial=line)), float(ends.max(initial=line)))
    notes = [f"The sample curves cross {crossings.size} times."] if crossings.size > 1 else []
    if (t > _CLEAR)[at < line].any():
        notes.append(f"At some lower lines there is a clear lead for {result._called[1]}.")
    return replace(
        result,
        line=line,
        standard_error=error,
        confidence_interval=interval,
        notes=tuple(notes),
        _clear=(x_leads.size > 0, y_leads.size > 0),
    )


@kernel
def _crossings(states: Array, at: Array, scale: float) -> tuple[Array, Array]:
    """Where the difference changes sign, and whether it turns positive there."""
    lines, upward = np.empty(states.size), np.empty(states.size, np.bool_)
    degree, count, sign, largest = states.shape[1] - 1, 0, 0.0, 0.0
    for i in range(at.size):
        gap = (at[i + 1] - at[i]) / scale if i + 1 < at.size else 0.0
        low, roots = 0.0, sign_changes(states[i], degree, gap)
        for piece in range(roots.size + 1):
            high = roots[piece] if piece < roots.size else gap
            value = evaluate(states[i], degree, (low + high) / 2)
            largest = max(largest, abs(value))
            if abs(value) > 1e-10 * largest:  # anything less is rounding error
                if value * sign < 0:
                    lines[count], upward[count], count = at[i] + low * scale, value > 0, count + 1
                sign = np.sign(value)
            low = high
    return lines[:count].copy(), upward[:count]


def _most_prominent(crossings: Array, at: Array, lag: Array, clear: Array) -> float:
    clear = clear & (at >= crossings[0])
    if clear.any():
        over = (lag <= 0) & (at > at[clear.argmax()])
        stop = over.argmax() if over.any() else at.size
        crossings, at, lag = crossings[crossings <= at[clear.argmax()]], at[:stop], lag[:stop]
    # The running sum of the difference has a trough at each crossing.
    running = np.concatenate([[0.0], np.cumsum(lag)])
    troughs = at.searchsorted(crossings)
    before = np.maximum.accumulate(running)[troughs]
    after = np.maximum.accumulate(running[::-1])[::-1][troughs]
    depth = np.minimum(before, after) - running[troughs]
    return float(crossings[np.argmax(depth >= depth.max() * (1 - 1e-9))])


def _delta_error(pooled: Pooled, line: float, order: int, scale: float) -> float:
    """`formulas.critical_line_error`, under any design."""
    at, sizes = np.array([line]), np.maximum([effective_size(s) for s in pooled.samples], 2.0)
    if order == 1:
        shares = pooled.observed() / np.array(pooled.sizes)[:, None]
        f_x, f_y = (_density(pooled.values, line, shares[j], sizes[j]) for j in range(2))
        slope = f_x - f_y
    else:
        slope = difference(pooled, at, order - 1, scale)[0] / scale
    return float(standard_error(pooled, at, order, scale)[0] / abs(slope)) if slope else math.inf


@kernel
def _density(values: Array, at: float, shares: Array, size: float) -> float:
    bandwidth = RULE_OF_THUMB * standard_deviation(values, shares, 1.0, size) / size**0.2
    return kernel_sum(values, shares, at, bandwidth)
