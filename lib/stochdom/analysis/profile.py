"""Each compared group by itself: its mean, inequality and poverty, and its quantiles."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stochdom.core.band.cosines import with_cosines
from stochdom.core.compiled import Array
from stochdom.core.options import already_said
from stochdom.core.samples.numeric import as_numbers
from stochdom.core.samples.pooled import Pooled, sort_together
from stochdom.core.samples.sample import Sample, signed
from stochdom.core.samples.sizes import masses, negative_notes
from stochdom.methods import measures
from stochdom.methods.measures import Estimate, Interval, Population
from stochdom.methods.mehdi_2020.api import relative_level

from .amounts import two_digits
from .settings import Settings
from .terms import Terms

_MOST_NEGATIVE = 0.1  # incomes have a few negative values. With a larger share, they are gains


def national_line(everyone: Sample, fraction: float) -> float:
    """That fraction of the whole table's median."""
    order, mass = everyone.values.argsort(), masses(everyone)
    median = measures.midway_quantile(everyone.values[order], mass[order] / mass.sum(), 0.5)
    if median <= 0:
        raise ValueError(
            f"The median of the whole table is {median:g}, but a relative line needs a positive "
            "one. Use line."
        )
    return fraction * median


@dataclass(frozen=True, eq=False)
class Groups:
    """What was compared. Results are in the user's own sign, and computed only when asked for."""

    samples: dict[str, Sample]  # of which larger values are better
    settings: Settings
    terms: Terms
    everyone: Sample | None  # the whole table, if the line is a fraction of its median

    @cached_property
    def profile(self) -> pd.DataFrame:
        settings, samples = self.settings, list(map(self.in_users_sign, self.samples))
        pooled = self._pooled(samples if self.everyone is None else [self.everyone])
        line: float | Estimate | None = settings.line
        if settings.relative_line is not None:
            whose = self._population(pooled, *pooled.samples)
            of_a_pair = len(pooled.samples) == 2  # whose median is Mehdi's, as in the verdict
            median = relative_level(pooled, 0.5) if of_a_pair else whose.quantile(0.5)
            line = whose.line_at(settings.relative_line, median)
        rows = []
        for name, sample in zip(self.samples, samples, strict=True):
            people, intervals = self._population(pooled, sample), {}
            if not settings.ordinal:
                intervals["mean"] = people.interval(people.mean_of(people.values))
            intervals["median"], _ = people.woodruff(0.5)
            if not self.why_no_shares:
                intervals["gini"] = people.interval(people.estimate(measures.gini))
            if line is not None and settings.sign > 0:
                poverty = measures.poverty_measures(people, line)[: 1 if settings.ordinal else 3]
                intervals |= {f"fgt{power}": measure for power, measure in enumerate(poverty)}
            rows += [(name, measure, *interval) for measure, interval in intervals.items()]
        frame = pd.DataFrame(rows, columns=["group", "measure", *Interval._fields])
        level = line.value if isinstance(line, Estimate) else line and settings.sign * line
        frame.attrs = {"line": level, "notes": (*self._of_the_line(line), *self._left_out())}
        return frame

    def whose_median(self, lines: Sequence[float], rows_unchosen: bool) -> Iterator[str]:
        """A note for the verdict, whose pairs have these lines, unless there is only one median."""
        if self.settings.relative_line is None:
            return
        low, high = self.amount(min(lines)), self.amount(max(lines))
        part = f"{100 * self.settings.relative_line:g}% of the median of"
        cure = 'For one line from the whole table, set relative_to to "file".'
        if self.everyone is not None:
            yield f"The line, {low}, is {part} the whole table."
        elif low != high:
            yield (
                f"Each pair has its own line, from {low} to {high}: {part} that pair together. So "
                f"a group's rate differs from pair to pair. {cure}"
            )
        elif rows_unchosen:
            yield f"The line, {low}, is {part} the rows compared, not of the whole table. {cure}"

    def quantile_gaps(
        self, names: Sequence[str], at: ArrayLike | None, relative: bool
    ) -> pd.DataFrame:
        if self.settings.ordinal:
            raise ValueError("Ordered levels have no distances, and so no gaps. Use curves().")
        pooled, rows = self._pooled(list(map(self.in_users_sign, names))), []
        x, y = (self._population(pooled, sample) for sample in pooled.samples)
        for p in _shares(at):
            a, b = x.quantile(p), y.quantile(p)
            if relative and min(a, b) <= 0:
                raise ValueError(
                    f"The quantiles at {p:g} are {a:g} and {b:g}, but a gap in percent needs "
                    "positive ones. Choose higher shares with at, or leave out relative."
                )
            rows.append((p, a, b, *measures.quantile_gap(x, y, p, relative)))
        return pd.DataFrame(rows, columns=["at", "x", "y", "difference", *Interval._fields[1:]])

    def lorenz(self, at: ArrayLike | None, generalised: bool) -> pd.DataFrame:
        self.check_lorenz(generalised)
        pooled, rows = self._pooled(list(map(self.in_users_sign, self.samples))), []
        for name, sample in zip(self.samples, pooled.samples, strict=True):
            people = self._population(pooled, sample)
            for p in _shares(at, ends=True):
                estimate = people.estimate(partial(measures.lorenz, p=p, generalised=generalised))
                rows.append((name, p, *people.interval(estimate)))
        return pd.DataFrame(rows, columns=["group", "at", *Interval._fields])

    def check_lorenz(self, generalised: bool) -> None:
        if self.settings.ordinal or (self.why_no_shares and not generalised):
            other = "incidence" if self.settings.ordinal else "generalised lorenz"
            raise ValueError(f'There is no Lorenz curve: {self.why_no_shares}. Plot "{other}".')

    @cached_property
    def why_no_shares(self) -> str:
        """Why the values are no shares of a total, as Gini and Lorenz need; or "" if they are."""
        if self.settings.ordinal:
            return "ordered levels cannot be added up"
        for name, sample in self.samples.items():
            values, mass = self.settings.sign * sample.values, masses(sample)
            if (negative := mass[values < 0].sum() / mass.sum()) > _MOST_NEGATIVE:
                return f"{negative:.0%} of {name} is negative, so it is no total to share out"
            if mass @ values <= 0:
                return f"{name} has no positive total to share out"
        return ""

    def amount(self, line: float) -> str:
        return self.terms.amount(line, abs(line) or 1)

    def in_users_sign(self, name: str) -> Sample:
        return signed(self.samples[name], self.settings.sign)

    def _of_the_line(self, line: float | Estimate | None) -> Iterator[str]:
        settings = self.settings
        if line is None:
            return
        if settings.sign < 0:
            yield "There are no poverty measures: they take larger values to be better."
            return
        level = line.value if isinstance(line, Estimate) else line
        yield f"The rate is the share at or below the line, {self.amount(level)}."
        if isinstance(line, Estimate) and settings.relative_line:
            whose = "the compared groups together" if self.everyone is None else "the whole table"
            yield f"That is {100 * settings.relative_line:g}% of the median of {whose}."
            if not settings.known:
                yield f"The line's own standard error, {two_digits(line.error)}, is allowed for."
        if settings.ordinal or level <= 0:
            needed = "distances between values" if settings.ordinal else "a positive line"
            yield f"There is no poverty gap or severity: they need {needed}."
        else:
            yield (
                "The gap is the mean shortfall from it over everyone, as a share of the line, and "
                "the severity the mean square of that share (Foster, Greer and Thorbecke)."
            )

    def _left_out(self) -> Sequence[str]:
        if not self.why_no_shares:
            return negative_notes(list(map(self.in_users_sign, self.samples)))
        what = "mean or Gini index" if self.settings.ordinal else "Gini index"
        return [f"There is no {what}: {self.why_no_shares}."]

    def _pooled(self, samples: list[Sample]) -> Pooled:
        settings = self.settings
        with already_said():
            pooled = sort_together(samples, settings.paired, settings.in_time)
        length = settings.block_length
        return pooled if length is None else with_cosines(pooled, length)

    def _population(self, pooled: Pooled, *samples: Sample) -> Population:
        settings = self.settings
        return Population(pooled, samples, settings.alpha, settings.known, settings.ordinal)


def _shares(at: ArrayLike | None, ends: bool = False) -> Array:
    shares = np.arange(1, 20) / 20 if at is None else as_numbers(np.ravel(at), "at")
    inside = ((shares > 0) & (shares < 1)) | (ends & np.isin(shares, (0, 1)))
    if not (shares.size and inside.all()):
        raise ValueError(
            f"at is {at!r}. Give shares of the population between 0 and 1, such as [0.1, 0.5, 0.9]."
        )
    return shares
