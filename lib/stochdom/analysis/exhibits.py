"""The tables and figures of a comparison as an analyst hands them in, with captions and notes."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from .amounts import rounded
from .latex import latex_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .result import Comparison

FIGURE_KINDS = ("incidence", "deficit", "lorenz", "generalised lorenz", "quantile gaps")
_HEADINGS = {
    "mean": "Mean",
    "median": "Median",
    "gini": "Gini",
    "fgt0": "Rate (%)",
    "fgt1": "Gap (%)",
    "fgt2": "Severity (%)",
}


class PrintedTable(NamedTuple):
    caption: str
    cells: pd.DataFrame  # of text, as it is printed
    notes: list[str]

    def latex(self) -> str:
        return latex_table(self.cells, self.caption, self.notes)


def profile_table(result: "Comparison") -> PrintedTable:
    """A row for each group, and its standard errors in parentheses in a row beneath."""
    profile, settings, terms = result.profile(), result._groups.settings, result._groups.terms
    columns = {"Sample size": [(f"{size:,}", "") for size in result.sizes]}
    for measure, rows in profile.groupby("measure", sort=False):
        numbers = rows[["estimate", "standard_error"]] * (100 if "fgt" in str(measure) else 1)
        digits = _decimals(numbers)
        cells = [(rounded(a, digits), f"({rounded(b, digits)})") for a, b in numbers.to_numpy()]
        if measure == "median" and terms.levels:
            cells = [(terms.levels[int(rank) - 1], "") for rank in rows["estimate"]]
        columns[_HEADINGS[str(measure)]] = cells
    names = [text for label in terms.labels.values() for text in (label, "")]
    table = pd.DataFrame({key: sum(cells, ()) for key, cells in columns.items()}, index=names)
    if settings.known:
        table, errors = table.iloc[::2, 1:], "The distributions are known, so there are no errors."
    elif not table.iloc[1::2].to_numpy().any():
        table, errors = table.iloc[::2], "The median is the middle level."
    else:
        errors = "Standard errors are in parentheses."
        errors += " They allow for dependence between dates." if settings.block_length else ""
        errors += f" Design: {result.design}" if result.design else ""
    caption = f"A profile of each group{terms.of_outcome('by')}"
    return PrintedTable(caption, table, [errors, *profile.attrs["notes"]])


def _decimals(numbers: pd.DataFrame) -> int:
    """Enough for two digits of a typical error or, without errors, for four of the estimates."""
    errors = numbers["standard_error"]
    step = errors[errors > 0].median() / 10 if errors.any() else numbers.abs().max().max() / 1000
    return -math.floor(math.log10(step)) if step else 0


def pairs_table(result: "Comparison") -> PrintedTable:
    """Two rows for each pair: how each stands to the other, and the tests of its dominance."""
    findings, groups = result.findings, result._groups
    labels, settings = groups.terms.labels, groups.settings
    kinds = {"own": "p_refuted_alone", "corrected": "p_refuted"}
    rows = {}
    for (a, b), claims in result.table.groupby(["better", "worse"], sort=False):
        rows[labels[a], labels[b]] = {("", "A against B"): findings.loc[a, b]} | {
            (f"Order {claim['order']}", kind): _pvalue(claim[column])
            for claim in ([] if settings.known else claims.to_dict("records"))
            for kind, column in kinds.items()
        }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["A", "B"])
    notes = [f"{'Larger' if settings.sign > 0 else 'Smaller'} is better."]
    if settings.line is not None and settings.relative_line is None:
        line = groups.amount(settings.sign * settings.line)
        notes.append(f"The comparison stops at the line, {line}.")
    elif settings.relative_line is not None:
        notes.append(f"The comparison stops at {100 * settings.relative_line:g}% of the median.")
    if settings.known:
        table = table.droplevel(0, axis="columns")
        notes.append("The distributions are known, so nothing is tested.")
    else:
        notes.append(
            "A small p-value refutes that A dominates B at that order. A pair's own p-value holds "
            "for all lines and orders at once. The corrected one holds for all pairs too, and the "
            f"findings rest on it, at the {100 * settings.alpha:g}% level. Each pair has up to "
            f"{settings.n_resamples:,} resamples."
        )
    notes += result.notes
    return PrintedTable(f"Dominance{groups.terms.of_outcome('in')} between each pair", table, notes)


def _pvalue(p: float) -> str:
    return "<0.001" if p < 0.001 else f"{p:.3f}"


def group_figures(result: "Comparison") -> Iterator[tuple[str, "Figure", str]]:
    """The file name, figure and caption of each kind that has a meaning for these data."""
    settings = result._groups.settings
    side, shortfall = ("below", "shortfall from") if settings.sign > 0 else ("above", "excess over")
    share = f"each group's share at or {side} every line"
    captions = {"incidence": f"Incidence curves: {share}. Lower is better."}
    if not settings.ordinal:
        captions["deficit"] = f"Deficit curves: the mean {shortfall} every line. Lower is better."
    if not result._groups.why_no_shares:
        captions["lorenz"] = "Lorenz curves. The nearer the diagonal, the more equal the group."
        captions["generalised lorenz"] = (
            "Generalised Lorenz curves: each Lorenz curve times its mean."
        )
    if not settings.ordinal and len(result.pairs) == 1:
        captions["quantile gaps"] = "The gap between the two groups at each quantile."
    for kind, caption in captions.items():
        yield kind.replace(" ", "_"), result.plot(kind=kind), caption
