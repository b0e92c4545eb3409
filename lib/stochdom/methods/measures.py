"""Means, quantiles, inequality and poverty, with errors that follow the design.

Each estimate gives every observation's influence on it (Deville 1999), or is computed again on the
replicates. `core/samples/variance.py` does the rest.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy  # which loads its parts only when they are used

from stochdom.core.compiled import Array
from stochdom.core.curves.density import RULE_OF_THUMB
from stochdom.core.options import TIE
from stochdom.core.samples.pooled import Pooled
from stochdom.core.samples.sample import Sample
from stochdom.core.samples.sizes import effective_size, masses, n_observations
from stochdom.core.samples.variance import deviations, satterthwaite

# From ascending values and their shares to an estimate, and each value's influence on it.
Statistic = Callable[[Array, Array], tuple[float, Array]]


class Interval(NamedTuple):
    estimate: float
    standard_error: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Estimate:
    value: float
    terms: Array  # their sum of squares is its variance
    of_units: Array  # the same by units where there are replicates, for the degrees of freedom

    @property
    def error(self) -> float:
        return float(np.linalg.norm(self.terms))

    def moving_with(self, other: "Estimate", slope: float) -> "Estimate":
        """With the error that it takes from another estimate, by the chain rule."""
        terms, of_units = self.terms + slope * other.terms, self.of_units + slope * other.of_units
        return Estimate(self.value, terms, of_units)


def quantile(values: Array, shares: Array, p: float) -> float:
    """The least value at or below which a share p lies. Replicates may have negative shares."""
    return float(values[np.argmax(shares.cumsum() >= p * (1 - TIE))])


def midway_quantile(values: Array, shares: Array, p: float) -> float:
    """Where exactly p lies at or below a value, midway to the next, as Eurostat has the median."""
    either_side = shares.cumsum()[:-1].searchsorted([p * (1 - TIE), p * (1 + TIE)])
    return float(values[either_side].mean())


def gini(values: Array, shares: Array) -> tuple[float, Array]:
    """Half the mean absolute difference, over the mean (Langel and Tillé 2013)."""
    mean, excess = shares @ values, values - values[0]  # so that equal values give exactly 0
    distance = excess * (2 * shares.cumsum() - 1) + shares @ excess - 2 * (shares * excess).cumsum()
    index = shares @ distance / (2 * mean)
    return index, (distance - index * (values + mean)) / mean


def lorenz(values: Array, shares: Array, p: float, generalised: bool) -> tuple[float, Array]:
    """What the poorest share p holds: per head, or of the total (Kovačević and Binder 1997)."""
    highest, mean = quantile(values, shares, p), shares @ values
    terms = p * highest - np.maximum(highest - values, 0)
    per_head = shares @ terms
    if generalised:
        return per_head, terms - per_head
    return per_head / mean, (terms - values * per_head / mean) / mean


class Population:
    """One or more samples as a distribution, among the pooled. If `known`, it has no error."""

    def __init__(
        self, pooled: Pooled, samples: Sequence[Sample], alpha: float, known: bool, ordinal: bool
    ) -> None:
        self.pooled, self.alpha, self.known = pooled, alpha, known
        self._quantile = quantile if ordinal else midway_quantile  # no level lies between two
        self.size = sum(map(effective_size, samples))
        # Pooling scaled each sample's weights to its size. Together they count people again.
        weighted = all(sample.weights is not None for sample in samples)
        people = np.zeros(pooled.values.size)
        for sample in samples:
            per_weight = masses(sample).sum() / n_observations(sample) if weighted else 1
            people[pooled.points_of(sample)] = per_weight
        self._points = np.flatnonzero(people)
        self._people = people[self._points]
        self.values, self.shares = pooled.values[self._points], self._shares(pooled.weight)
        reached = np.bincount(pooled.unit[self._points], minlength=pooled.strata[-1]) > 0
        self._n_units = int(np.sum(reached if pooled.repeats is None else pooled.repeats[reached]))

    def mean_of(self, terms: Array) -> Estimate:
        mean = self.shares @ terms if np.ptp(terms) else terms[0]
        return self._linearised(mean, terms - mean)

    def estimate(self, statistic: Statistic) -> Estimate:
        value, influence = statistic(self.values, self.shares)
        return self._linearised(value, influence, lambda s: statistic(self.values, s)[0] - value)

    def poverty(self, line: float, power: int) -> Estimate:
        """Foster, Greer and Thorbecke's (1984) mean of (1 − y/z)^power over the poor, y ≤ z."""
        if power == 0:
            return self.mean_of((self.values <= line).astype(float))
        return self.mean_of(np.maximum(1 - self.values / line, 0) ** power)

    def line_at(self, fraction: float, median: float) -> Estimate:
        """A relative line. The median moves against the share below it (Osier 2009)."""
        below, density = self.poverty(median, 0), self.density(median)
        slope = -fraction / density if density else 0.0
        return Estimate(fraction * median, slope * below.terms, slope * below.of_units)

    def density(self, at: float) -> float:
        """By a normal kernel with Silverman's (1986, 3.28 and 3.30) width, or 0 without spread."""
        spread = math.sqrt(self.shares @ (self.values - self.shares @ self.values) ** 2)
        middle = self.quantile(0.75) - self.quantile(0.25)
        width = RULE_OF_THUMB * min(spread, middle / 1.34 or spread) * self.size**-0.2
        if self.values[0] == self.values[-1]:
            return 0.0
        bells = np.exp(-(((self.values - at) / width) ** 2) / 2)
        return float(self.shares @ bells) / (width * math.sqrt(2 * math.pi))

    def quantile(self, p: float) -> float:
        return self._quantile(self.values, self.shares, p)

    def woodruff(self, p: float) -> tuple[Interval, Estimate]:
        """A quantile, and the share below it, whose interval gives its own (Woodruff 1952)."""
        value = self.quantile(p)
        # Ties at the quantile count as below it or above it, whichever leaves a share nearer p.
        sides = (self.values <= value, self.values < value)
        below = self.mean_of(1.0 * min(sides, key=lambda side: abs(self.shares @ side - p)))
        reach = self._critical(below) * below.error
        low, high = max(p - reach, 0), min(p + reach, 1)
        lower, upper = self.quantile(low), self.quantile(high)
        error = below.error * (upper - lower) / (high - low) if reach else 0.0
        ends = lower if low > 0 else -math.inf, upper if high < 1 else math.inf
        return Interval(value, error, *ends), below

    def interval(self, estimate: Estimate) -> Interval:
        value, reach = estimate.value, self._critical(estimate) * estimate.error
        return Interval(value, estimate.error, value - reach, value + reach)

    def share_interval(self, estimate: Estimate) -> Interval:
        """For a mean of terms from 0 to 1. If all are 0 or all 1, Clopper and Pearson's (1934)."""
        value, error, lower, upper = self.interval(estimate)
        if value in (0, 1) and not self.known:
            reach = 1 - (self.alpha / 2) ** (1 / self.size)
            lower, upper = min(lower, value - reach), max(upper, value + reach)
        return Interval(value, error, max(lower, 0), min(upper, 1) if value <= 1 else upper)

    def _critical(self, estimate: Estimate) -> float:
        if self.known:
            return 0.0
        degrees_of_freedom = min(satterthwaite(self.pooled, estimate.of_units), self._n_units - 1)
        return float(scipy.special.stdtrit(degrees_of_freedom, 1 - self.alpha / 2))

    def _shares(self, weights: Array) -> Array:
        people = weights[self._points] * self._people
        return people / people.sum() if people.sum() > 0 else self.shares  # a replicate may miss it

    def _linearised(
        self, value: float, influence: Array, change: Callable[[Array], float] | None = None
    ) -> Estimate:
        """`change` is that of the estimate under a replicate's shares, unless it is linear."""
        pooled, replicates = self.pooled, self.pooled.replicates
        if self.known:
            return Estimate(float(value), np.zeros(1), np.zeros(1))
        totals = np.bincount(pooled.unit[self._points], self.shares * influence, pooled.strata[-1])
        terms = of_units = deviations(pooled, totals)
        if replicates is not None:
            changes = map(change or influence.dot, map(self._shares, replicates.weights))
            terms = np.sqrt(replicates.factors) * np.fromiter(changes, float)
        return Estimate(float(value), terms, of_units)


def poverty_measures(people: Population, line: float | Estimate) -> list[Interval]:
    """The rate, the gap and the severity. An estimated line adds its error (Osier 2009)."""
    z = line.value if isinstance(line, Estimate) else line
    measures = [people.poverty(z, power) for power in range(3 if z > 0 else 1)]
    if isinstance(line, Estimate):
        rate, gap, severity = (measure.value for measure in measures)
        slopes = people.density(z), (rate - gap) / z, 2 * (gap - severity) / z
        measures = [m.moving_with(line, slope) for m, slope in zip(measures, slopes, strict=True)]
    return list(map(people.share_interval, measures))


def quantile_gap(x: Population, y: Population, p: float, relative: bool) -> Interval:
    """Q_x(p) − Q_y(p), or 100 (Q_x/Q_y − 1) by way of the logarithms.

    The interval joins the two quantiles' own, with their correlation (Zou and Donner 2008).
    """
    (a, below_a), (b, below_b) = x.woodruff(p), y.woodruff(p)
    both = below_a.error * below_b.error
    correlation = float(below_a.terms @ below_b.terms) / both if both else 0.0
    if relative:
        a, b = _logarithm(a), _logarithm(b)

    def joined(u: float, v: float) -> float:
        if math.isinf(u + v):
            return math.inf
        return math.sqrt(max(u * u + v * v - 2 * correlation * u * v, 0))

    gap, error = a.estimate - b.estimate, joined(a.standard_error, b.standard_error)
    lower = gap - joined(a.estimate - a.lower, b.upper - b.estimate)
    upper = gap + joined(a.upper - a.estimate, b.estimate - b.lower)
    if relative:
        gap, lower, upper = 100 * np.expm1([gap, lower, upper])
        error *= 100 + gap
    return Interval(gap, error, lower, upper)


def _logarithm(of: Interval) -> Interval:
    lower = math.log(of.lower) if of.lower > 0 else -math.inf
    error = of.standard_error / of.estimate
    return Interval(math.log(of.estimate), error, lower, math.log(of.upper))
