"""The difference of two samples' curves: where it changes sign, and a band around it."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..core.blocks import units_or_blocks
from ..core.compiled import Array, zero_state
from ..core.curves import curve, difference, signed_mass, sweep
from ..core.pooled import Pooled
from ..core.resampling import TIE, Resampler
from ..core.variance import standard_error

_CLEAR = 3.5  # standard errors: a smaller lead may be noise, and marks no crossing of its own
_TRIMMED = 0.025  # at each end, where too few observations lie for a band
_POINTS = 200


@dataclass(frozen=True)
class Crossing:
    """An estimate of where the curves of one order cross."""

    order: int
    at: float
    ahead_below: str
    ahead_above: str


def quantiles(pooled: Pooled, shares: ArrayLike) -> Array:
    cumulative = np.cumsum(pooled.weight)
    return pooled.values[cumulative.searchsorted(np.multiply(shares, cumulative[-1] * (1 - TIE)))]


def crossings(
    pooled: Pooled, order: int, block_length: int, line: float | None, sign: int
) -> list[Crossing]:
    """One crossing between each clear lead of one sample and the next of the other."""
    at, unit = np.unique(pooled.values), pooled.length_unit(order)
    if line is not None:
        at = np.append(at[at < line], line)
    gap = difference(pooled, at, order, unit)
    gap[np.abs(gap) <= TIE * np.abs(gap).max()] = 0
    error = standard_error(pooled, at, order, unit, block_length)
    clear = (np.abs(gap) > _CLEAR * error) & (error > 0)
    clear[[gap.argmin(), gap.argmax()]] = True
    marks = np.flatnonzero(clear & (gap != 0))
    found = []
    for i in np.flatnonzero(np.diff(np.sign(gap[marks]))):
        # Of the many sign changes that noise makes, take the one that splits the stretch best.
        start, stop = marks[i], marks[i + 1]
        last = start + np.argmax(np.cumsum(gap[start:stop]) * np.sign(gap[start]))
        place = at[last + 1]
        if order > 1:  # the curves are continuous
            place -= (place - at[last]) * gap[last + 1] / (gap[last + 1] - gap[last])
        below, above = pooled.names[:: 1 if gap[start] * sign < 0 else -1]
        found.append(Crossing(order, sign * float(place) + 0.0, below, above))
    return found[::sign]


def curves_and_bands(
    pooled: Pooled, block_length: int | None, line: float | None, sign: int, alpha: float,
    resampler: Resampler,
) -> pd.DataFrame:  # fmt: skip
    """Both curves at orders 1 to 3, and for each order a simultaneous band for D_x − D_y.

    The band is the difference ± c standard errors. The bootstrap's largest deviation over all the
    points, in standard errors, exceeds c with probability alpha.
    """
    top = 1 - _TRIMMED
    if line is not None:
        top = pooled.weight[pooled.values <= line].sum() / pooled.weight.sum()
    shares = np.linspace(min(_TRIMMED, top / 2), top, _POINTS // 2)
    at = quantiles(pooled, shares)
    at = np.union1d(at, np.linspace(at[0], at[-1], _POINTS // 2))
    unit, orders = pooled.length_unit(3), (1, 2, 3)
    errors = np.column_stack(
        [standard_error(pooled, at, s, unit, block_length or 1) for s in orders]
    )
    per_error = np.divide(
        1 / math.prod(pooled.sizes), errors, np.zeros_like(errors), where=errors > 0
    )
    scheme = units_or_blocks(pooled, block_length)
    assert scheme.centre is not None
    centre, zero = signed_mass(scheme.centre, scheme.sizes), zero_state(3)

    def deviations(weights: Array) -> Array:
        masses = (signed_mass(weights, scheme.sizes) - centre)[..., None]
        states = np.array([sweep(pooled.values, mass, at, unit, zero) for mass in masses])
        return (np.abs(states) * per_error).max(axis=1)

    largest = scheme.widening * np.sort(resampler.run(scheme, deviations), axis=0)
    widths = errors * largest[-max(int(alpha * (len(largest) + 1) + TIE), 1)]
    masses = pooled.observed() / np.array(pooled.sizes)[:, None]
    frames = []
    for order in orders:
        x, y = (curve(pooled.values, mass, at, order) for mass in masses)
        gap, width = difference(pooled, at, order), widths[:, order - 1] * unit ** (order - 1)
        columns = {"order": order, "at": sign * at + 0.0, "x": x, "y": y, "difference": gap}
        frames.append(pd.DataFrame(columns | {"lower": gap - width, "upper": gap + width})[::sign])
    return pd.concat(frames, ignore_index=True)
