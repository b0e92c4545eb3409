"""Two samples' difference of curves, and what their design means for the noise in it."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy  # which loads its parts only when they are used

from stochdom.core.compiled import Array, zero_state
from stochdom.core.curves.dominance import sweep
from stochdom.core.curves.errors import CANCELLED, signed_shares, standard_error
from stochdom.core.options import TIE
from stochdom.core.samples.pooled import Pooled

from . import kish
from .cosines import with_cosines

# Beyond these numbers of units, multipliers are as accurate as rearranging, and far quicker.
_MOST_IN_THE_SMALLER, _MOST_IN_BOTH = 300, 5000
LEAST_DEGREES = 3  # of freedom, in each sample, for a standard error to be trusted


class CurveEstimate(NamedTuple):
    """The curves of one order at some lines."""

    x: Array
    y: Array
    gap: Array  # D_x − D_y
    design_error: Array
    error: Array  # after the floor

    @property
    def t(self) -> Array:
        return np.divide(self.gap, self.error, np.zeros(self.gap.size), where=self.error > 0)


class Contrast:
    """Two pooled samples: time series with a `block_length`, and whole distributions if `known`."""

    def __init__(
        self, pooled: Pooled, block_length: int | str | None = None, known: bool = False
    ) -> None:
        self.in_time, self.known = block_length is not None, known
        self.pooled = pooled if block_length is None else with_cosines(pooled, block_length)
        self.mass = signed_shares(pooled)
        n_numbered = pooled.strata[-1]
        cells = pooled.unit + pooled.group.astype(np.int64) * n_numbered
        # Each unit's share of either sample.
        self.shares = np.bincount(cells, np.abs(self.mass), 2 * n_numbered).reshape(2, -1)
        self.repeats = np.ones(n_numbered, int) if pooled.repeats is None else pooled.repeats
        self.n_units: list[int] = pooled.reach.sum(axis=1).tolist()
        self.weighted = any(s.weights is not None and np.ptp(s.weights) for s in pooled.samples)
        self._effects: dict[int, float] = {}

    @cached_property
    def resampling(self) -> str:
        """Rearranging is exact between equal distributions, if the units are all alike."""
        pooled, (x, y) = self.pooled, self.shares
        if self.in_time:
            return "rotations"
        few = min(self.n_units) <= _MOST_IN_THE_SMALLER and sum(self.n_units) <= _MOST_IN_BOTH
        stratified = any(sample.strata is not None for sample in pooled.samples)
        if not few or stratified or pooled.replicates is not None:
            return "multipliers"
        if (np.abs(x - y) <= TIE * y).all():
            return "swaps"
        plain = not (self.weighted or pooled.clustered or (x * y).any())
        return "permutation" if plain else "multipliers"

    @cached_property
    def squared_shares(self) -> Array:
        """Of each point. A sample's sum to one over its effective size (Kish 1965)."""
        return self.mass**2 / self.pooled.counts()

    @cached_property
    def _inverse_sizes(self) -> Array:
        return np.bincount(self.pooled.group, self.squared_shares)

    @cached_property
    def sample_degrees(self) -> Array:
        """Each sample's own degrees of freedom: its effective number of units, or fewer."""
        pooled = self.pooled
        if pooled.replicates is not None:
            if self.in_time:
                return np.full(2, pooled.replicates.degrees_of_freedom)
            effective = kish.degrees_behind_replicates(pooled)
        else:
            clustered = [sample.clusters is not None for sample in pooled.samples]
            effective = np.where(clustered, 1 / (self.shares**2 / self.repeats).sum(axis=1), np.inf)
        return np.minimum(effective, [self._design_degrees(row) for row in pooled.reach])

    @cached_property
    def degrees_of_freedom(self) -> float:
        """Satterthwaite's (1946), from the two samples' own."""
        parts = self._inverse_sizes
        welch = parts.sum() ** 2 / np.sum(parts**2 / np.maximum(self.sample_degrees, TIE))
        return float(min(welch, self._design_degrees(self.pooled.reach.max(axis=0))))

    def _design_degrees(self, reached: Array) -> int:
        """Those of the units that are reached, less one a stratum (Korn and Graubard 1999)."""
        pooled = self.pooled
        if pooled.replicates is not None:
            return min(pooled.replicates.degrees_of_freedom, int(reached.sum()) - 1)
        in_strata = np.add.reduceat(reached, pooled.strata[:-1], dtype=np.int64)
        return int(min(np.minimum(in_strata, pooled.per_stratum - 1).sum(), in_strata.sum() - 1))

    @property
    def degrees_lacking(self) -> int:
        return max(LEAST_DEGREES - round(self.sample_degrees.min()), 0)

    @property
    def units(self) -> str:
        """What the design drew independently, in a word."""
        if self.pooled.replicates is not None:
            return "blocks" if self.in_time else "replicates"
        if any(sample.clusters is not None for sample in self.pooled.samples):
            return "clusters"
        return "pairs" if self.pooled.paired else "observations"

    @property
    def n_counted(self) -> list[int]:
        """How many of those each sample has. Only replicates that tell something new count."""
        if self.pooled.replicates is None:
            return self.n_units
        return [round(degrees) + 1 for degrees in self.sample_degrees]

    def least_pvalue(self) -> float:
        """The two-sided p-value that no data of this size and design could go below."""
        if self.resampling == "permutation":
            return min(2 / math.comb(sum(self.n_units), self.n_units[0]), 1.0)
        if self.resampling == "swaps":
            return 2 / 2 ** self.n_units[0]
        return 1.0 if self.degrees_lacking else 0.0

    def estimate(self, at: Array, order: int, scale: float) -> CurveEstimate:
        """At ascending points, however many, with distances measured in `scale`."""
        if self.known:
            return self.without_error(at, order, scale)
        error = standard_error(self.pooled, at, order, scale, unbiased=True)
        return self.floored(at, scale, {order: error})[0]

    def without_error(self, at: Array, order: int, scale: float) -> CurveEstimate:
        x, y = (curves[:, order - 1] for curves in self.curves(at, scale, order))
        gap, none = np.where(np.abs(x - y) > TIE * (x + y), x - y, 0.0), np.zeros(at.size)
        return CurveEstimate(x, y, gap, none, none)

    def curves(self, at: Array, scale: float, n_orders: int) -> list[Array]:
        """Each sample's curves[line, order − 1]."""
        zero = zero_state(max(n_orders, 5))  # one compiled kernel serves all that `compare` needs
        values, shares = self.pooled.values, np.abs(self.mass)
        members = (self.pooled.group == j for j in range(2))
        return [sweep(values[m], shares[m, None], at, scale, zero) for m in members]

    def floored(self, at: Array, scale: float, errors: Mapping[int, Array]) -> list[CurveEstimate]:
        """An estimate for each order, given the design's own standard errors at that order.

        A sample with nobody below a line would look certain there. So the design's variance V is
        never taken below the one that equal distributions imply, as in a score test:

            pairs     V + D²/n*                           (at order 1, McNemar 1947)
            others    min(d, 1) · σ² · (1/n*_x + 1/n*_y)  (the pooled variance of a t test)

        D is the gap and σ² the variance of one pooled observation's term. The effective sizes n*
        and the design effect d are Kish's (1965).
        """
        of_x, of_y = self.curves(at, scale, 2 * max(errors) - 1)
        n, m = self.pooled.sizes
        estimates = []
        for order, error in errors.items():
            x, y = of_x[:, order - 1], of_y[:, order - 1]
            gap = np.where(np.abs(x - y) > 100 * CANCELLED * (x + y), x - y, 0.0)
            if self.pooled.paired:
                floor = error**2 + gap**2 * self._inverse_sizes.mean()
            else:
                pooled_variance = kish.term_variance((n * of_x + m * of_y) / (n + m), order)
                floor = pooled_variance * (
                    (n + m) / (n + m - 1) * min(self.design_effect(order), 1)
                )
                if self.weighted:
                    floor *= kish.inverse_sizes_in_tails(self.pooled, at, order)
                else:
                    floor *= 1 / n + 1 / m
            estimates.append(CurveEstimate(x, y, gap, error, np.sqrt(np.maximum(error**2, floor))))
        return estimates

    def design_effect(self, order: int) -> float:
        """The design's variance over that of independent draws: its median at the deciles."""
        pooled = self.pooled
        if not (pooled.clustered or pooled.paired or self.in_time):
            return 1.0
        if order not in self._effects:
            at = np.unique(pooled.quantiles(np.arange(1, 10) / 10))
            scale = pooled.length_scale(order)
            spreads = [kish.term_variance(c, order) for c in self.curves(at, scale, 2 * order - 1)]
            independent = self._inverse_sizes @ spreads
            variance = standard_error(pooled, at, order, scale, unbiased=True) ** 2
            effects = variance[independent > 0] / independent[independent > 0]
            self._effects[order] = float(np.median(effects)) if effects.any() else 1.0
        return self._effects[order]

    def as_normal(self, t: Array) -> Array:
        """The normal values that are as far out as these are in Student's distribution."""
        tail = scipy.special.stdtr(max(self.degrees_of_freedom, 1), -np.abs(t))
        return -np.sign(t) * scipy.special.ndtri(np.maximum(tail, 1e-300))

    def as_student(self, z: Array) -> Array:
        return -scipy.special.stdtrit(max(self.degrees_of_freedom, 1), scipy.special.ndtr(-z))
