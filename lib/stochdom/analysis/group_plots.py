"""All the groups' curves in one figure, and a pair's gaps. Importing this loads matplotlib."""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from stochdom.core.compiled import Array
from stochdom.core.curves.dominance import dominance_curve
from stochdom.core.samples.sizes import masses

from .profile import Groups
from .style import BLUE, COLOURS, GREY, styled, wrapped
from .terms import MEASURE, Terms

# In grey, a group is known by its dashes and its marker: 4 and 7 of them make 28 different looks.
_DASHES, _MARKERS = ("-", "--", "-.", (0, (1, 1))), "os^DvPX"
_POINTS = 400  # at which a curve is drawn
_TAIL = 0.02  # of all the observations, at each end: not drawn, as an outlier would take the axis


def of_groups(groups: Groups, names: Sequence[str], kind: str) -> Figure:
    if "lorenz" in kind:
        return _lorenz_curves(groups, names, generalised=kind != "lorenz")
    return _dominance_curves(groups, names, order=1 if kind == "incidence" else 2)


def _dominance_curves(groups: Groups, names: Sequence[str], order: int) -> Figure:
    """The incidence curves (order 1) or the deficit curves (order 2), with the line marked."""
    settings, terms = groups.settings, groups.terms
    if settings.ordinal and order > 1:
        raise ValueError('Ordered levels have no distances, and so no deficit. Plot "incidence".')
    has_line = settings.line is not None or settings.relative_line is not None
    line = groups.profile.attrs["line"] if has_line else None
    at = _lines_to_draw(groups, None if line is None else settings.sign * line)
    curves = {name: dominance_curve(groups.samples[name], at, order=order) for name in names}
    with styled():
        figure, axes = _draw(settings.sign * at, curves, terms, order == 1 and at.size < _POINTS)
        axes.set_xlabel(wrapped(terms.outcome or "value", 70))
        axes.set(ylabel=MEASURE[settings.sign][order].capitalize(), ylim=(0, None))
        if order == 1:
            axes.yaxis.set_major_formatter(PercentFormatter(1))
        if terms.levels is not None:
            axes.set_xticks(range(1, len(terms.levels) + 1), map(wrapped, terms.levels))
        if line is not None:
            axes.axvline(line, color=GREY, linewidth=1, zorder=1)
            words = f"{'line' if settings.sign > 0 else 'threshold'} = {groups.amount(line)}"
            axes.text(line, 1.01, wrapped(words), ha="center", transform=axes.get_xaxis_transform())
    return figure


def _lines_to_draw(groups: Groups, line: float | None) -> Array:
    """Every value if they are few. Else an even grid, which a poverty line keeps to the poor."""
    values = np.concatenate([sample.values for sample in groups.samples.values()])
    distinct = np.unique(values if line is None else np.append(values, line))
    if distinct.size <= 1 / _TAIL:
        return distinct
    top = 1 - _TAIL if line is None else np.clip(3 * np.mean(values <= line), 0.5, 1 - _TAIL)
    ends = [*np.quantile(values, [_TAIL / 4, top]), *([] if line is None else [line])]
    inside = distinct[(distinct >= min(ends)) & (distinct <= max(ends))]
    return inside if 1 < inside.size < _POINTS else np.linspace(min(ends), max(ends), _POINTS)


def _lorenz_curves(groups: Groups, names: Sequence[str], generalised: bool) -> Figure:
    groups.check_lorenz(generalised)
    at, curves = np.linspace(0, 1, _POINTS + 1), {}
    for name in names:
        sample = groups.in_users_sign(name)
        order = sample.values.argsort()
        shares = masses(sample)[order] / masses(sample).sum()
        held = np.append(0, np.cumsum(shares * sample.values[order]))
        heights = np.interp(at, np.append(0, shares.cumsum()), held)
        curves[name] = heights if generalised else heights / held[-1]
    with styled():
        figure, axes = _draw(at, curves, groups.terms, steps=False)
        outcome = groups.terms.outcome or "the values"
        axes.set(xlabel="Share of the population, from the lowest up")
        axes.xaxis.set_major_formatter(PercentFormatter(1))
        if generalised:
            axes.set_ylabel(wrapped(f"Their total of {outcome}, per head of the group", 48))
        else:
            axes.plot([0, 1], [0, 1], color=GREY, linewidth=1, zorder=1)
            axes.set(ylabel=wrapped(f"Their share of {outcome}", 48), aspect="equal")
            axes.yaxis.set_major_formatter(PercentFormatter(1))
    return figure


def _draw(x: Array, curves: dict[str, Array], terms: Terms, steps: bool) -> tuple[Figure, Axes]:
    figure, axes = plt.subplots(figsize=(7, 4.2))
    for j, y in enumerate(curves.values()):
        axes.plot(
            x,
            y,
            color=COLOURS[j % len(COLOURS)],
            linestyle=_DASHES[j % len(_DASHES)],
            marker=_MARKERS[j % len(_MARKERS)],
            markevery=(0.03 + 0.15 * j / len(curves), 0.15) if x.size > 1 / _TAIL else 1,
            drawstyle="steps-post" if steps else "default",
        )
    labels = [wrapped(terms.labels[name]) for name in curves]
    columns = 1 + (len(labels) - 1) // 17
    axes.legend(
        axes.lines, labels, loc="upper left", bbox_to_anchor=(1, 1), ncols=columns, handlelength=3.5
    )
    for axis, numbers in ((axes.xaxis, x), (axes.yaxis, y)):
        if np.abs(numbers).max() >= 1000:
            axis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    return figure, axes


def quantile_gaps(
    gaps: pd.DataFrame, names: Sequence[str], groups: Groups, relative: bool
) -> Figure:
    terms, alpha = groups.terms, groups.settings.alpha
    x, y = (terms.labels[name] for name in names)
    with styled():
        figure, axes = plt.subplots(figsize=(7, 4.2))
        axes.axhline(0, color=GREY, linewidth=1)
        axes.plot(gaps["at"], gaps["difference"], "o-", color=BLUE)
        if (gaps["lower"] < gaps["upper"]).any():
            ends = gaps[["lower", "upper"]].to_numpy().T
            axes.update_datalim([(0.5, end) for end in ends[np.isfinite(ends)]])
            axes.autoscale_view()
            limits = axes.set_ylim(axes.get_ylim())  # an interval without an end runs off the axes
            label = f"{100 - 100 * alpha:g}% interval at each quantile"
            axes.fill_between(gaps["at"], *ends.clip(*limits), facecolor=(GREY, 0.3), label=label)
            figure.legend(loc="outside upper right")
        gap = f"{x} above {y}, in percent" if relative else f"{x} minus {y}"
        axes.set(xlabel=wrapped(f"Quantile{terms.of_outcome('of')}", 70), xlim=(0, 1))
        axes.set_ylabel(wrapped(gap, 48, lines=3))
        axes.xaxis.set_major_formatter(PercentFormatter(1))
    return figure
