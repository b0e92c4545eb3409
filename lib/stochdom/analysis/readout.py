"""Ranges, crossings and the sizes of gaps, read from a pair's band in the user's own terms."""

import math
from dataclasses import dataclass, replace
from itertools import product
from typing import TypeVar

import numpy as np
import pandas as pd

from stochdom.core.band.contrast import Contrast, CurveEstimate
from stochdom.core.band.studentised import TOLERANCE
from stochdom.core.compiled import Array
from stochdom.core.options import TIE
from stochdom.core.samples.pooled import Pooled
from stochdom.methods.measures import midway_quantile, quantile

from .band import Band, ends
from .evidence import DISAGREEMENT, Evidence
from .findings import Claim, Crossing, Doubt, Gap, Lead, Stretch
from .settings import Settings

T = TypeVar("T")


@dataclass(frozen=True)
class Readout:
    contrast: Contrast
    band: Band
    evidence: Evidence
    settings: Settings
    swapped: bool  # the band's x is the user's second sample

    def in_users_order(self, x: T, y: T) -> tuple[T, T]:
        return (y, x) if self.swapped else (x, y)

    def leads(self, order: int) -> list[Lead]:
        leads = []
        for j, name in enumerate(self.band.names):
            at, lead = self._lead(j, order)
            for start, stop in _runs(lead > self.evidence.critical[order - 1]):
                leads.append(Lead(name, order, *self._span(at[start], at[stop - 1])))
        return sorted(leads, key=lambda lead: lead.lower)

    def stretches(self, shown: Claim | None) -> tuple[Stretch, ...]:
        """For each order and each sample with a clear lead, the stretch that holds most values."""
        stretches = []
        if shown is not None and shown.interval and self.evidence.ranking:
            lower, upper = sorted(self.settings.sign * end for end in shown.interval)
            stretch = self._stretch(*self.evidence.ranking, lower, upper, shown=True)
            stretches.append(replace(stretch, pvalue=shown.p_shown))
        for order, j in product(self.settings.orders, range(2)):
            at, lead = self._lead(j, order)
            is_clear, candidates = lead > self.evidence.critical[order - 1], []
            for start, stop in _runs(lead > TOLERANCE) if is_clear.any() else ():
                if (clear := at[start:stop][is_clear[start:stop]]).size:
                    lower, upper = clear[[0, -1]]
                    candidates.append((_share(self.contrast.pooled, lower, upper), lower, upper))
            if candidates:
                _, lower, upper = max(candidates)
                stretches.append(self._stretch(j, order, lower, upper, shown=False))
        return tuple(stretches)

    def _stretch(self, sample: int, order: int, lower: float, upper: float, shown: bool) -> Stretch:
        band = self.band
        gaps = band.estimates[order - 1].gap[(lower <= band.at) & (band.at <= upper)]
        if not gaps.size:  # the user's range lies between two of the band's lines
            gaps = self.contrast.estimate(np.array([lower, upper]), order, band.scale).gap
        of_means = self._lead_in_the_means(sample)
        clear = order == 2 or shown  # a curve of order 3 can be the lower with the worse mean
        through_the_means = upper == band.at[-1] and of_means > 0 and clear
        return Stretch(
            band.names[sample],
            order,
            *self._span(lower, upper),
            to_the_means=bool(order > 1 and through_the_means),
            share=_share(self.contrast.pooled, lower, upper),
            widest=float(np.abs(gaps).max()) * band.scale ** (order - 1) * max(order - 1, 1),
            pvalue=None if self.settings.known else float(self.evidence.p_lead[sample, order - 1]),
        )

    def crossings(self, order: int) -> list[Crossing]:
        """One crossing between each clear lead of one sample and the next of the other."""
        t = self.band.t[order - 1]
        marked = np.abs(t) > self.evidence.critical[order - 1]
        marked[[t.argmin(), t.argmax()]] = True  # a lead may be clear at a higher order only
        marks = np.flatnonzero(marked & (np.abs(t) > 1e-3))
        at, gap = self._everywhere(order)
        names, crossings = self.band.names, []
        for i in np.flatnonzero(np.diff(np.sign(t[marks]))):
            # Of the many sign changes that noise makes, take the one that splits the stretch best.
            start, stop = at.searchsorted(self.band.at[marks[i : i + 2]])
            side = np.sign(gap[start])
            running = np.cumsum(gap[start:stop]) * side
            last = start + np.argmax(running >= running.max() * (1 - TIE))
            place = at[last + 1]
            if order > 1:  # the curves are continuous
                place -= (place - at[last]) * gap[last + 1] / (gap[last + 1] - gap[last])
            below, above = names if side * self.settings.sign < 0 else reversed(names)
            crossings.append(Crossing(order, self._signed(place), below, above))
        return sorted(crossings, key=lambda crossing: crossing.at)

    def doubts(self, leader: int, order: int) -> tuple[Doubt, ...]:
        """Where the leader's curve of this order is most behind, and whether its mean is worse."""
        at, lead = self._lead(leader, order)
        doubts, of_means = [], self._lead_in_the_means(leader)
        if lead.min() < -TOLERANCE:
            worst = np.argmax(lead <= lead.min() + TOLERANCE)
            if not (order > 1 and of_means < 0 and worst == at.size - 1):  # said just below
                gap = self.band.estimates[0].gap[self.band.at.searchsorted(at[worst])]
                apart = abs(float(gap)) if order == 1 else None
                doubts.append(Doubt(self._signed(at[worst]), -float(lead.min()), apart))
        return (*doubts, Doubt(None, -of_means)) if of_means < 0 else tuple(doubts)

    def less_downside(self) -> str | None:
        """The sample with the worse mean, if it is the first to lead at order 2, and clearly."""
        for j, name in enumerate(self.band.names):
            if self._lead_in_the_means(j) < 0 and self.evidence.p_lead[j, 1] <= self.settings.alpha:
                _, lead = self._lead(j, 2)
                marked = lead[np.abs(lead) >= min(DISAGREEMENT, self.evidence.critical[1])]
                return name if marked[0] > 0 else None
        return None

    def beyond_reach(self) -> tuple[float, float]:
        pooled, shares = self.contrast.pooled, []
        for j in range(2):
            members = pooled.group == j
            weights, beyond = pooled.weight[members], pooled.values > pooled.values[~members][-1]
            shares.append(float(weights[beyond[members]].sum() / weights.sum()))
        return self.in_users_order(*shares)

    def _lead(self, sample: int, order: int) -> tuple[Array, Array]:
        """The lines that are judged, and by how many standard errors the sample is ahead there."""
        judged = self.band.judged[order - 1]
        return self.band.at[judged], self.band.t[order - 1, judged] * (1 if sample else -1)

    def _lead_in_the_means(self, sample: int) -> float:
        return float(self._lead(sample, 2)[1][-1]) if self.band.means_count else 0.0

    def shares(self) -> tuple[Gap, float, Gap | None]:
        """At order 1: the widest gap, the most that the band allows, and the gap at the line."""
        band, estimate = self.band, self.band.estimates[0]
        lower, upper = self._ends(estimate, 1)
        judged = np.flatnonzero(band.judged[0])

        def gap_at(i: int) -> Gap:
            values = (min(estimate.x[i], 1.0), min(estimate.y[i], 1.0))
            return self._gap(
                values, estimate.gap[i], (lower[i], upper[i]), self._signed(band.at[i])
            )

        sizes = np.abs(estimate.gap[judged])
        widest = judged[np.argmax(sizes >= sizes.max() * (1 - TIE))]
        possible = float(np.maximum(-lower, upper)[judged].max())
        return gap_at(widest), possible, None if band.line is None else gap_at(judged[-1])

    def means(self) -> Gap:
        pooled, estimate = self.contrast.pooled, self.band.estimates[1]
        shares = np.abs(self.contrast.mass)
        x, y = self.settings.sign * np.bincount(pooled.group, shares * pooled.values)
        # Above all the data, D_x − D_y at order 2 is the mean of y less that of x.
        scale = -self.settings.sign * self.band.scale
        lower, upper = sorted(scale * end[-1] for end in self._ends(estimate, 2))
        return self._gap((x, y), scale * estimate.gap[-1], (lower, upper), None)

    def medians(self) -> tuple[float, float]:
        pooled, sign, medians = self.contrast.pooled, self.settings.sign, []
        quantile_of = quantile if self.settings.ordinal else midway_quantile
        for members in (pooled.group == 0, pooled.group == 1):
            values, shares = sign * pooled.values[members], np.abs(self.contrast.mass[members])
            medians.append(quantile_of(values[::sign], shares[::sign], 0.5) + 0.0)
        return self.in_users_order(*medians)

    def frame(self, at: Array | None) -> pd.DataFrame:
        """Both curves and the band, at the band's own lines or at the user's."""
        band, frames = self.band, []
        for order in self.settings.orders:
            lines, estimate, rows = band.at, band.estimates[order - 1], band.judged[order - 1]
            if at is not None:
                lines, rows = np.unique(self.settings.sign * at, return_inverse=True)
                estimate = self.contrast.estimate(lines, order, band.scale)
            columns = self._columns(estimate, order)
            frame = pd.DataFrame({"order": order, "at": self.settings.sign * lines + 0.0} | columns)
            frames.append(frame[rows].sort_values("at") if at is None else frame.iloc[rows])
        return pd.concat(frames, ignore_index=True)

    def _columns(self, estimate: CurveEstimate, order: int) -> dict[str, Array]:
        x, y, gap = estimate.x, estimate.y, estimate.gap
        lower, upper = self._ends(estimate, order)
        if self.swapped:
            x, y, gap, lower, upper = y, x, -gap, -upper, -lower
        columns = {"x": x, "y": y, "difference": gap, "lower": lower, "upper": upper}
        columns["standard_error"] = estimate.design_error
        return {name: v * self.band.scale ** (order - 1) + 0.0 for name, v in columns.items()}

    def _ends(self, estimate: CurveEstimate, order: int) -> tuple[Array, Array]:
        critical = self.evidence.critical[order - 1]
        return ends(estimate, order, critical, self.contrast, self.settings)

    def _everywhere(self, order: int) -> tuple[Array, Array]:
        """D_x − D_y at every value and line that the band covers."""
        lines = self.band.at[self.band.judged[order - 1]]
        values = self.contrast.pooled.values
        at = np.union1d(values[values < lines[-1]], lines)
        return at, self.contrast.without_error(at, order, self.band.scale).gap

    def _gap(
        self,
        values: tuple[float, float],
        difference: float,
        interval: tuple[float, float],
        at: float | None,
    ) -> Gap:
        sign = -1 if self.swapped else 1
        # Where nothing varies, only the floor that keeps t finite is left of the interval.
        lower, upper = sorted(sign * float(end) * (abs(end) > 1e-290) + 0.0 for end in interval)
        bounded = math.isfinite(self.evidence.critical[0]) and not self.settings.known
        return Gap(
            values=self.in_users_order(float(values[0]) + 0.0, float(values[1]) + 0.0),
            difference=sign * float(difference) + 0.0,
            interval=(lower, upper) if bounded else None,
            at=at,
        )

    def _span(self, lower: float, upper: float) -> tuple[float, float]:
        first, second = sorted([self._signed(lower), self._signed(upper)])
        return first, second

    def _signed(self, value: float) -> float:
        """A value with the user's own sign, and never −0."""
        return self.settings.sign * float(value) + 0.0


def _runs(flags: Array) -> Array:
    """The start and the stop of each run of true flags."""
    return np.flatnonzero(np.diff(np.concatenate([[0], flags, [0]]))).reshape(-1, 2)


def _share(pooled: Pooled, lower: float, upper: float) -> float:
    inside = slice(pooled.values.searchsorted(lower), pooled.values.searchsorted(upper, "right"))
    return float(pooled.weight[inside].sum() / sum(pooled.sizes))
