"""Dominance curves and their differences, at any points."""

import math
from typing import NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike

from stochdom.core.compiled import Array, State, kernel, replaced, zero_state
from stochdom.core.options import dominance_order, warn
from stochdom.core.samples.numeric import as_numbers
from stochdom.core.samples.pooled import Pooled
from stochdom.core.samples.sample import Data, as_sample
from stochdom.core.samples.sizes import masses
from stochdom.core.samples.usable import usable_samples

from .polynomials import advance


@kernel
def sweep(values: Array, jumps: Array, at: Array, scale: float, state: State) -> Array:
    """The state at each of the ascending points `at`, with distances measured in units of `scale`.

    On passing values[i], the first entries of the state jump by the row jumps[i].
    """
    states = np.empty((at.size, len(state)))
    i, position = 0, values[0]
    for a in range(at.size):
        while i < values.size and values[i] <= at[a]:
            state = advance(state, (values[i] - position) / scale)
            position = values[i]
            for j in range(len(state)):
                if j < jumps.shape[1]:
                    state = replaced(state, j, state[j] + jumps[i, j])
            i += 1
        there = advance(state, (at[a] - position) / scale)
        for j in range(len(state)):
            states[a, j] = there[j]
    return states


def curve(values: Array, mass: Array, at: Array, order: int, scale: float = 1.0) -> Array:
    """The dominance curve of masses on ascending values, at the ascending points `at`."""
    return sweep(values, mass.reshape(-1, 1), at, scale, zero_state(order))[:, -1].copy()


def signed_mass(weights: Array, sizes: tuple[int, ...]) -> Array:
    """The masses of x less those of y, times nm: whole numbers, which cancel exactly."""
    mass = weights[..., 0, :] * float(sizes[1])
    mass -= weights[..., 1, :] * float(sizes[0])
    return mass


class Masses(NamedTuple):
    """What a kernel needs to find `signed_mass` point by point, and to recentre it."""

    n: float
    m: float
    centre: Array  # the masses to subtract


def difference(pooled: Pooled, at: Array, order: int, scale: float = 1.0) -> Array:
    """D_x − D_y at the ascending points `at`."""
    mass = signed_mass(pooled.observed(), pooled.sizes)
    return curve(pooled.values, mass, at, order, scale) / math.prod(pooled.sizes)


@overload
def dominance_curve(x: Data, at: float, *, order: int = 1, nan_policy: str = "raise") -> float: ...
@overload
def dominance_curve(
    x: Data, at: ArrayLike, *, order: int = 1, nan_policy: str = "raise"
) -> Array: ...
def dominance_curve(
    x: Data, at: ArrayLike, *, order: int = 1, nan_policy: str = "raise"
) -> Array | float:
    """The empirical dominance curve of `x` at the points `at`.

    D(z) is the mean of (z − x)^(s−1) / (s−1)! over the observations x ≤ z, the rest counting as
    zero (Davidson 2009, equation 4). At order s = 1 it is the distribution function, and at order
    2 the mean shortfall from z. One sample dominates another if its curve is nowhere higher.

    `nan_policy` is as in `ks_test`.

    Returns a float for a single point, and otherwise an array shaped like `at`.

    Examples
    --------
    >>> import stochdom as sd
    >>> sd.dominance_curve([1, 2, 3, 6], at=[2, 4], order=2)
    array([0.25, 1.5 ])
    """
    order = dominance_order(order)
    (sample,), n_omitted = usable_samples([as_sample(x, "x")], ["x"], False, nan_policy)
    if n_omitted:  # an array cannot say so itself
        warn(f"Left out {n_omitted} missing value(s) of x.")
    points = as_numbers(np.ravel(at), "at")
    if np.isnan(points).any():
        raise ValueError("at has a missing value. Give finite points only.")
    weights = masses(sample)
    rows, places = np.argsort(sample.values), np.argsort(points)
    heights = np.empty(points.size)
    heights[places] = curve(sample.values[rows], weights[rows], points[places], order)
    if not np.isfinite(heights).all():
        raise ValueError(f"The curve overflows at order {order}. Lower it, or change the units.")
    heights = heights.reshape(np.shape(at)) / weights.sum()
    return heights if np.ndim(at) else float(heights)
