"""The frame that a simulation returns, and its summaries."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from stochdom.analysis import style
from stochdom.core.options import warn
from stochdom.montecarlo.batches import LABELS, UNNAMED, Columns, Design
from stochdom.montecarlo.summary import Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TIE = 1e-12  # a p-value that equals the level but for rounding rejects


def rate_error(rate: float, n_trials: float) -> float:
    """The Monte Carlo error of a rate, √(p(1 − p)/n).

    A rate of 0 or 1 is not known exactly, so p is kept at least 1/(n + 1) from either end.
    """
    if not n_trials:
        return np.nan
    p = np.clip(rate, 1 / (n_trials + 1), n_trials / (n_trials + 1))
    return float(np.sqrt(p * (1 - p) / n_trials))


class Trials(pd.DataFrame):
    """A DataFrame with one row for each design, trial and test.

    The columns are the design's, then `trial`, `test`, `pvalue`, `statistic`, any other numbers,
    `error` and `warning`. A selection of rows keeps the methods below, which take the columns
    before `trial` as the design. Every summary has `n_trials`, the trials that it rests on, and
    `n_failed`, the trials that failed. Its `tabulate` lays it out as a table.
    """

    @property
    def _constructor(self) -> type[Trials]:
        return Trials

    def rejection_rates(self, alpha: float | Sequence[float] = 0.05) -> Summary:
        """The share of trials with p ≤ `alpha`, and its error `se`, by design, test and level."""
        levels = _levels(alpha)
        rows = []
        for labels, pvalues, failed in self._cells("pvalue"):
            for level in levels:
                rate, se = _mean(pvalues <= level + _TIE)
                rows.append(_summary(labels, len(pvalues), failed, alpha=level, rate=rate, se=se))
        return Summary(rows)

    def means(self, column: str) -> Summary:
        """The mean of a recorded number, and its error `se`, by design and test."""
        rows = []
        for labels, values, failed in self._cells(column):
            mean, se = _mean(values)
            rows.append(_summary(labels, len(values), failed, mean=mean, se=se))
        return Summary(rows)

    def rate_difference(self, first: str, second: str, alpha: float = 0.05) -> Summary:
        """The rejection rate of test `first` less that of `second`, by design.

        The two saw the same data, so the error `se` is that of the differences trial by trial.
        """
        (level,) = _levels(alpha)
        rows = []
        for labels, group in self._groups(self._design()):
            pvalues = group.pivot(index="trial", columns="test", values="pvalue")
            if first not in pvalues or second not in pvalues:
                raise ValueError(f"The tests at {labels} are {list(pvalues)}. Name two of them.")
            rejected = (pvalues[[first, second]].dropna() <= level + _TIE).to_numpy(float)
            difference, se = _mean(rejected[:, 0] - rejected[:, 1])
            se = max(se, rate_error(0, len(rejected)))
            failed = len(pvalues) - len(rejected)
            rows.append(_summary(labels, len(rejected), failed, difference=difference, se=se))
        return Summary(rows)

    def plot_pvalues(self, ax: Axes | None = None, *, up_to: float = 1.0) -> Axes:
        """Draw each test's rejection rate against the level: a P value plot.

        A test of the right size follows the 45° line (Davidson and MacKinnon, 1998).
        """
        import matplotlib.pyplot as plt

        if ax is None:
            _, ax = plt.subplots()
        levels = np.linspace(0, up_to, 501)
        varying = [name for name in self._design() if self[name].nunique(dropna=False) > 1]
        named = self["test"].nunique() > 1 or not varying
        ax.plot([0, up_to], [0, up_to], color=style.GREY, linewidth=0.8)
        for labels, pvalues, _ in self._cells("pvalue"):
            words = [f"{name} = {labels[name]}" for name in varying]
            if named:
                words.insert(0, str(labels["test"]))
            if len(pvalues):
                rates = np.searchsorted(np.sort(pvalues), levels + _TIE, "right") / len(pvalues)
                ax.plot(levels, rates, label=style.literal(", ".join(words)))
        ax.set(xlabel="Nominal level", ylabel="Rejection rate", xlim=(0, up_to))
        ax.set_ylim(bottom=0)
        ax.legend()
        return ax

    def _design(self) -> list[str]:
        return list(self.columns[: self.columns.get_loc("trial")])

    def _groups(self, names: list[str]) -> Iterator[tuple[dict[str, object], pd.DataFrame]]:
        if not names:
            yield {}, self
            return
        for values, group in self.groupby(names, sort=False, dropna=False):
            yield dict(zip(names, values, strict=True)), group

    def _cells(self, column: str) -> Iterator[tuple[dict[str, object], np.ndarray, int]]:
        """For each design and test with this number: its labels, values and count of failures."""
        if column not in self or (self[column].isna() & self["error"].isna()).all():
            raise ValueError(
                f"These trials hold no {column!r}. A bare number in a trial's dict becomes a "
                "column of that name; to name a p-value, return {name: {'pvalue': p}}."
            )
        for labels, group in self._groups([*self._design(), "test"]):
            failed = group["error"].notna()
            values = group.loc[~failed, column].dropna().to_numpy(float)
            if len(values) or failed.all():
                yield labels, values, len(group) - len(values)


def _summary(
    labels: dict[str, object], used: int, failed: int, **numbers: float
) -> dict[str, object]:
    numbers |= {"n_trials": used, "n_failed": failed}
    if taken := sorted(labels.keys() & numbers.keys()):
        raise ValueError(
            f"The summary has its own column {taken[0]!r}. Rename the design's first: "
            f"trials.rename(columns={{{taken[0]!r}: ...}})."
        )
    return {**labels, **numbers}


def _levels(alpha: float | Sequence[float]) -> list[float]:
    levels = np.atleast_1d(alpha).astype(float)
    if not ((levels > 0) & (levels < 1)).all():
        raise ValueError(f"alpha is {alpha!r}. Give levels between 0 and 1, such as 0.05.")
    return levels.tolist()


def _mean(values: np.ndarray) -> tuple[float, float]:
    """A mean and its Monte Carlo error. Zeros and ones are taken as a rate."""
    if not len(values):
        return np.nan, np.nan
    mean = float(values.mean())
    if np.isin(values, (0, 1)).all():
        return mean, rate_error(mean, len(values))
    return mean, float(pd.Series(values).sem())


def assemble(grid: list[Design], parts: list[tuple[int, Columns]]) -> Trials:
    """Join batches, each given with the place of its design in the grid."""
    design_numbers, batches = zip(*parts, strict=True)
    names = dict.fromkeys(["pvalue", "statistic", *(name for batch in batches for name in batch)])
    measures = [name for name in names if name not in LABELS]
    designs = pd.DataFrame([{name: _label(value) for name, value in d.items()} for d in grid])
    if shared := [name for name in measures if name in designs]:
        raise ValueError(f"{shared[0]!r} names both a design value and a result. Rename one.")

    def joined(name: str, dtype: type) -> np.ndarray:
        pieces = (batch.get(name) or [None] * len(batch["trial"]) for batch in batches)
        return np.concatenate([np.array(piece, dtype) for piece in pieces])

    rows = pd.DataFrame({"trial": joined("trial", np.int64), "test": joined("test", object)})
    for name in measures:
        rows[name] = joined(name, float)
    for name in ("error", "warning"):
        rows[name] = pd.Series(joined(name, object), dtype="string")

    rows.index = np.repeat(design_numbers, [len(batch["trial"]) for batch in batches])
    if rows["test"].isna().any():
        rows = _fail_every_test(rows)
    labels = designs.iloc[rows.index].reset_index(drop=True)
    return Trials(pd.concat([labels, rows.reset_index(drop=True)], axis=1))


def _label(value: object) -> object:
    return tuple(map(_label, value)) if isinstance(value, list | tuple) else value


def _fail_every_test(rows: pd.DataFrame) -> pd.DataFrame:
    """Give a trial that raised a row for each test of its design, which is the rows' index."""
    tests = {key: list(names.dropna().unique()) for key, names in rows["test"].groupby(level=0)}
    everywhere = list(rows["test"].dropna().unique()) or [UNNAMED]
    names = [
        name if isinstance(name, str) else tests[design] or everywhere
        for design, name in rows["test"].items()
    ]
    return rows.assign(test=pd.Series(names, index=rows.index, dtype=object)).explode("test")


def report_trouble(trials: Trials, grid: list[Design], seed: int) -> None:
    """Warn once of all the failures, and once of all the warnings."""
    design = trials._design()
    for column, verb, category in (
        ("error", "failed", RuntimeWarning),
        ("warning", "warned", UserWarning),
    ):
        troubled = trials[trials[column].notna()].drop_duplicates([*design, "trial"])
        if troubled.empty:
            continue
        counts = troubled[column].value_counts()
        lines = [f"  {count:,} × {message}" for message, count in counts.head(3).items()]
        if len(counts) > 3:
            lines.append(f"  and {len(counts) - 3:,} other messages")
        first = troubled.index[0]
        # Each design starts again from trial 0, so counting the starts finds this row's design.
        starts = trials.loc[:first].query("trial == 0").drop_duplicates([*design, "trial"])
        warn(
            f"{len(troubled):,} trials {verb}; the column {column!r} says which.\n"
            + "\n".join(lines)
            + "\nRun the first alone with stochdom.montecarlo.simulation.rerun(trial, "
            f"{dict(grid[len(starts) - 1])}, seed={seed}, index={trials.at[first, 'trial']}).",
            category,
        )
