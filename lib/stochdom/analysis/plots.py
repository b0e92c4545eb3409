"""The pictures of a comparison. Importing this module loads matplotlib."""

from collections.abc import Sequence
from functools import partial
from typing import Literal

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from .findings import Verdict
from .overview import SIGNS, standings
from .profile import Groups
from .settings import Range, Settings
from .style import BLUE, GREEN, GREY, PURPLE, RED, styled, wrapped
from .terms import MEASURE, ORDINAL, Terms

_BAND, _SHOWN = (GREY, 0.3), (GREEN, 0.12)  # a colour and its opacity
_FILLS = {
    "dominates": (BLUE, 0.65),
    "dominated": (RED, 0.65),
    "ahead": (BLUE, 0.35),
    "behind": (RED, 0.35),
    "partly ahead": (BLUE, 0.12),
    "partly behind": (RED, 0.12),
    "crossing": (PURPLE, 0.3),
    "no difference": (GREY, 0.1),
    "too few": (GREY, 0.3),
}
_TAIL = 0.01  # of each sample, at each end: judged, but not drawn unless a finding lies there


def curves(frame: pd.DataFrame, names: Sequence[str], verdict: Verdict, groups: Groups) -> Figure:
    """A column for each order: the two curves above, and their difference with its band below."""
    terms, settings = groups.terms, groups.settings
    x, y = (terms.labels[name] for name in names)
    if terms.levels is None:
        frame = frame[frame["at"].between(*_view(frame, verdict))]
    with styled():
        size = (6.5 if settings.ordinal else 9.5, 5.8)
        figure, axes = plt.subplots(
            2, len(settings.orders), figsize=size, sharex=True, squeeze=False
        )
        for order, above, below in zip(settings.orders, *axes, strict=True):
            handles = _draw_order(above, below, frame[frame["order"] == order], order, settings)
            _mark_findings(below, verdict, order)
            below.set(xlabel=wrapped(terms.outcome or "value"))
            below.set(ylabel=f"{wrapped(x, lines=1)} minus\n{wrapped(y, lines=1)}")
            below.locator_params(axis="x", nbins=4)
            if terms.levels is not None:
                below.set_xticks(range(1, len(terms.levels) + 1), map(wrapped, terms.levels))
                below.tick_params(axis="x", labelrotation=0 if len(terms.levels) < 5 else 30)
        key: list[tuple[Artist, str]] = [*zip(handles, (wrapped(x), wrapped(y)), strict=True)]
        key.append((Patch(facecolor=_BAND), f"{100 - 100 * settings.alpha:g}% simultaneous band"))
        if verdict.shown:
            key.append((Patch(facecolor=_SHOWN), "dominance shown"))
        if verdict.crossings:
            key.append((Line2D([], [], color=PURPLE, linestyle=":"), "crossing"))
        columns = 2 if settings.ordinal else len(key)
        figure.legend(*zip(*key, strict=True), loc="outside upper center", ncols=columns)
    return figure


def _view(frame: pd.DataFrame, verdict: Verdict) -> Range:
    """The lines worth drawing. A single outlier would squeeze all the others into a corner."""
    first = frame[frame["order"] == 1]
    shares = first[["x", "y"]]
    inside = first["at"][(shares.max(axis=1) > _TAIL) & (shares.min(axis=1) < 1 - _TAIL)]
    if len(first) <= 1 / _TAIL or len(inside) < 2:
        return first["at"].min(), first["at"].max()
    places = [*inside, *(crossing.at for crossing in verdict.crossings)]
    for lead in verdict.leads:  # the end of each that is nearer the middle
        places.append(float(np.clip(inside.median(), lead.lower, lead.upper)))
    if verdict.line is not None:
        places.append(verdict.line)
    return min(places), max(places)


def _draw_order(
    above: Axes, below: Axes, part: pd.DataFrame, order: int, settings: Settings
) -> list[Line2D]:
    step: Literal["pre", "post"] | None = None
    if order == 1:
        step = "post" if settings.sign > 0 else "pre"
    drawstyle = f"steps-{step}" if step else "default"
    marker = "o" if len(part) == 1 or settings.ordinal else ""
    draw = partial(Axes.plot, drawstyle=drawstyle, marker=marker)
    handles = [
        *draw(above, part["at"], part["x"], color=BLUE),
        *draw(above, part["at"], part["y"], color=RED, linestyle="--"),
    ]
    measure = MEASURE[settings.sign][order]
    above.set(title=f"{ORDINAL[order].capitalize()} order: lower is better")
    above.set(ylabel=f"Half the {measure}" if order == 3 else measure.capitalize())
    below.axhline(0, color=GREY, linewidth=1)
    draw(below, part["at"], part["difference"], color="black", linewidth=1.2)
    lower, upper = part["lower"], part["upper"]
    if np.isinf(upper).any():  # too few data to rule anything out, so the band fills the panel
        below.set_facecolor(_BAND)
    else:
        below.fill_between(part["at"], lower, upper, step=step, facecolor=_BAND)
    return handles


def _mark_findings(axes: Axes, verdict: Verdict, order: int) -> None:
    left, right = axes.get_xlim()
    for claim in verdict.shown:
        if claim.order == order and claim.interval:
            axes.axvspan(*np.clip(claim.interval, left, right), zorder=0, facecolor=_SHOWN)
    for crossing in verdict.crossings:
        if crossing.order == order:
            axes.axvline(crossing.at, color=PURPLE, linestyle=":")


def matrix(pairs: Sequence[Verdict], efficient: Sequence[str], terms: Terms) -> Figure:
    """How each row stands to each column, with the samples most often ranked first at the top."""
    cells = standings(pairs)
    claims = [pair.dominance for pair in pairs if pair.dominance]
    names = sorted(
        terms.labels, key=lambda n: sum((n == c.worse) - (n == c.better) for c in claims)
    )
    side = min(0.45 * len(names), 12.0) + 1
    with styled():
        figure, axes = plt.subplots(figsize=(side + 4.5, side + 1.8))
        for (row, column), (finding, order) in cells.items():
            x, y = names.index(column), names.index(row)
            axes.add_patch(Rectangle((x - 0.47, y - 0.47), 0.94, 0.94, facecolor=_FILLS[finding]))
            sign, size = f"{SIGNS[finding][0]}{order or ''}", min(10, 25 * side / len(names))
            axes.text(x, y, sign, ha="center", va="center", size=size)
        labels = [wrapped(terms.labels[name], lines=1) for name in names]
        axes.set_xticks(range(len(names)), labels, rotation=45, ha="right", rotation_mode="anchor")
        axes.set_yticks(range(len(names)), labels)
        for name, label in zip(names, axes.get_yticklabels(), strict=True):
            label.set_fontweight("bold" if name in efficient else "normal")
        axes.set(xlim=(-0.5, len(names) - 0.5), ylim=(len(names) - 0.5, -0.5), aspect=1)
        axes.grid(False)
        axes.spines[:].set_visible(False)
        used = {finding for finding, _ in cells.values()}
        key = [Patch(facecolor=_FILLS[f], label="  ".join(SIGNS[f])) for f in SIGNS if f in used]
        axes.legend(handles=key, loc="upper left", bbox_to_anchor=(1, 1))
        title = f"How the row stands to the column{terms.of_outcome('in')}"
        figure.suptitle(f"{wrapped(title, width=60)}\nEfficient samples are in bold")
    return figure
