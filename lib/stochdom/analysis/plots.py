"""The pictures of a comparison. Importing this module loads matplotlib."""

import textwrap
from collections.abc import Sequence

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, Patch

from .style import BLUE, GREEN, GREY, PURPLE, RED, literal, styled
from .verdicts import ORDERS, Claim, Rule, Verdict
from .wording import ORDINAL

_HEIGHTS = {
    1: ("Share at or below", "Mean shortfall", "Half the mean squared shortfall"),
    -1: ("Share at or above", "Mean excess", "Half the mean squared excess"),
}
_ORDER_COLOURS = {1: BLUE, 2: RED, 3: PURPLE}


def curves(frame: pd.DataFrame, names: Sequence[str], verdict: Verdict, rule: Rule) -> Figure:
    """A column for each order: the two curves above, and their difference with its band below."""
    x, y = map(_label, names)
    with styled():
        figure, axes = plt.subplots(2, 3, figsize=(9.5, 5.8), sharex=True)
        for order, above, below in zip(ORDERS, *axes, strict=True):
            part = frame[frame["order"] == order]
            step = None if order > 1 else "post" if rule.sign > 0 else "pre"
            style = {"drawstyle": f"steps-{step}" if step else "default"}
            style |= {"marker": "o"} if len(part) == 1 else {}
            handles = [
                *above.plot(part["at"], part["x"], color=BLUE, **style),
                *above.plot(part["at"], part["y"], color=RED, linestyle="--", **style),
            ]
            above.set(title=f"{ORDINAL[order].capitalize()} order: lower is better")
            above.set(ylabel=_HEIGHTS[rule.sign][order - 1])
            below.axhline(0, color=GREY, linewidth=1)
            band = {"color": GREY, "alpha": 0.3, "linewidth": 0}
            below.fill_between(part["at"], part["lower"], part["upper"], step=step, **band)
            below.plot(part["at"], part["difference"], color="black", linewidth=1.2, **style)
            below.set(xlabel="Line" if rule.sign > 0 else "Threshold", ylabel="Solid less dashed")
            below.locator_params(axis="x", nbins=4)
            for claim in verdict.shown:
                if claim.order == order and claim.interval:
                    below.axvspan(*claim.interval, color=GREEN, alpha=0.12, linewidth=0, zorder=0)
            for crossing in verdict.crossings:
                if crossing.order == order and part["at"].min() <= crossing.at <= part["at"].max():
                    below.axvline(crossing.at, color=PURPLE, linestyle=":")
        key = [*zip(handles, (x, y), strict=True)]
        key.append((Patch(color=GREY, alpha=0.3), f"{100 - 100 * rule.alpha:g}% simultaneous band"))
        if verdict.shown:
            key.append((Patch(color=GREEN, alpha=0.12), "dominance shown"))
        if verdict.crossings:
            key.append((Line2D([], [], color=PURPLE, linestyle=":"), "crossing"))
        figure.legend(*zip(*key, strict=True), loc="outside upper center", ncols=len(key))
    return figure


def diagram(names: Sequence[str], pairs: Sequence[Verdict], efficient: Sequence[str]) -> Figure:
    """The samples from the most to the least dominant, with an arrow to each that one dominates."""
    claims = {(c.better, c.worse): c for pair in pairs if (c := pair.dominance)}
    ranked = sorted(names, key=lambda name: sum((name == b) - (name == a) for a, b in claims))
    place = {name: -i for i, name in enumerate(ranked)}
    with styled():
        figure, axes = plt.subplots(figsize=(7, 1.2 + 0.5 * len(names)))
        axes.set(xlim=(-1, 1), ylim=(0.5 - len(names), 0.5))
        axes.set_axis_off()
        for name in ranked:
            weight, fill = ("bold", "black") if name in efficient else ("normal", "white")
            axes.plot(-0.2, place[name], "o", markersize=9, color="black", markerfacecolor=fill)
            axes.text(-0.26, place[name], _label(name), ha="right", va="center", weight=weight)
        for (better, worse), claim in claims.items():
            if not any(
                _implies(claims.get((better, m)), claims.get((m, worse)), claim) for m in names
            ):
                drop = place[better] - place[worse]
                bend = min(0.7, 11 / abs(drop)) * (-1 if drop > 0 else 1)
                arrow = FancyArrowPatch(
                    (-0.2, place[better]), (-0.2, place[worse]), arrowstyle="-|>",
                    connectionstyle=f"arc3,rad={bend}", mutation_scale=14, shrinkA=7, shrinkB=7,
                    color=_ORDER_COLOURS[claim.order], linestyle="-" if claim.shown else "--",
                    linewidth=1.5,
                )  # fmt: skip
                axes.add_patch(arrow)
        key = [
            Line2D([], [], color=c, label=f"{ORDINAL[s]} order") for s, c in _ORDER_COLOURS.items()
        ]
        key += [
            Line2D([], [], color=GREY, label="shown on a range"),
            Line2D([], [], color=GREY, linestyle="--", label="not contradicted"),
            Line2D([], [], color="black", marker="o", linestyle="", label="efficient"),
        ]
        figure.legend(handles=key, loc="outside lower center", ncols=3)
        axes.set_title("An arrow points to the dominated sample", loc="center")
    return figure


def _implies(first: Claim | None, second: Claim | None, claim: Claim) -> bool:
    """Does a path of two arrows say as much as the direct one, which can then be left out?"""
    return all(
        step is not None and step.order <= claim.order and step.shown >= claim.shown
        for step in (first, second)
    )


def _label(name: str) -> str:
    return literal(textwrap.fill(name, 28, max_lines=2, placeholder="…"))
