"""The report of a comparison. The `compare` notebook shows it, and `--report` writes it."""

import base64
import html
from collections.abc import Iterable
from itertools import count, zip_longest
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure

from stochdom.analysis import exhibits
from stochdom.analysis.fonts import stand_in_key
from stochdom.analysis.result import Comparison
from stochdom.analysis.style import figure_bytes, styled
from stochdom.commands.request import Account, Request
from stochdom.compendium import pages
from stochdom.compendium.notebook import Outputs, escape, table_html
from stochdom.io.choices import each

_MOST_PAIRS = 6  # that are drawn
_BRACKETS = "Each bracket gives the size of a gap, and then its confidence interval."
_CURVES = "Above, each sample's curve: the lower one is the better. Below, their difference."
_BAND = (
    "The verdict was read from the band around it: where that excludes zero, one sample is clearly "
    "ahead. The extreme tails are judged but may not be drawn."
)
_WORDS = """## What the words mean

Choose a *line*, such as a poverty line. At *first order*, a sample's curve is its share at or below
that line. At *second order* it is the mean shortfall from the line, and at *third order* half the
mean squared shortfall. For losses, read "above" and "excess".

If one curve is nowhere higher than another, a whole class of people agree that its sample is the
better. At first order that is everyone who prefers more. At second order it is those who also
dislike risk or inequality, and at third order those among them who fear the worst outcomes most.
"""
_FINDINGS = """
- **Dominates**: it is ahead, and its curve is clearly lower at every line of the stated range. No
  sample can show this in the far tails, hence the range.
- **Ahead**: its curve is clearly lower at some lines, and the samples do not speak against it in
  the mean or elsewhere.
- **Partly ahead**: its curve is clearly lower at some lines, but the samples go the other way in
  the mean or elsewhere. That is no ranking.
- **Crossing**: each is clearly ahead somewhere, and no higher order ranks them.
- **No difference**: nothing is clear. That is no proof that the samples are alike.
- **Too few**: no data of this size could give a finding.

The verdict's intervals hold for every line, order and pair at once, so they are wider than usual.
Showing dominance needs no such allowance for the lines, since it fails if any one of them fails. So
an interval can reach zero even inside a range on which dominance is shown.

## The tests

Each row is the claim that *better* dominates *worse* at one order. It is *refuted* if *p_refuted*
is small, and *shown* from *lower* to *upper* if *p_shown* is small. Otherwise it is
*not contradicted*.
"""


class WebPage:
    """Takes the place of a notebook's Outputs: it collects HTML, and saves no other file."""

    def __init__(self) -> None:
        self._parts = ['<h1 id="report">Which is better?</h1>']

    def say(self, markdown: str) -> None:
        self._parts.append(pages.markdown_html(markdown))

    def show(self, frame: pd.DataFrame, caption: str, *, name: str, decimals: int = 3) -> None:
        self.say(caption)
        self._parts.append(f'<div class="wide">{table_html(frame, decimals)}</div>')

    def save(self, frame: pd.DataFrame, name: str) -> None:
        """A page has no place for a table that it does not show."""

    def figure(self, figure: Figure, name: str, caption: str) -> None:
        with styled():
            png = figure_bytes(figure, "png")
        plt.close(figure)
        data, words = base64.b64encode(png).decode(), name.replace("_", " ")
        self._parts.append(f'<img src="data:image/png;base64,{data}" alt="{html.escape(words)}">')
        self.say(caption)

    def write(self, path: Path) -> None:
        page = pages.Page(path.name, "\n".join(self._parts))
        path.write_text(pages.document(page), encoding="utf-8")


def report(out: Outputs | WebPage, result: Comparison, request: Request, account: Account) -> None:
    """Show what was compared, the verdict, each group's profile and curves, and the tests."""
    numbers, record = count(1), result.to_dict()

    def figure(drawn: Figure, caption: str, name: str = "") -> None:
        number = next(numbers)
        out.figure(drawn, name or f"figure_{number}", f"**Figure {number}.** {caption}")

    def table(printed: exhibits.PrintedTable, name: str) -> None:
        out.show(printed.cells, f"**{escape(printed.caption)}**", name=name)
        out.say(escape(" ".join(printed.notes)))

    out.say(f"## What was compared\n\n{_bullets(_facts(result, request, account))}")
    for warning in account.warnings:
        out.say(f"> **Warning.** {escape(warning)}")

    out.say(f"## The verdict\n\n**{escape(result.verdict)}**")
    brackets, curves = ("", _CURVES) if request.known else (_BRACKETS, f"{_CURVES} {_BAND}")
    if len(result.pairs) == 1:
        out.say(f"{_bullets(result.explanation)}\n\n{brackets}")
        figure(result.plot(), curves)
    else:
        out.show(result.findings, "How the row stands to the column:", name="findings")
        out.save(result.pairwise, "pairwise")
        figure(result.plot(), "The same findings as a picture.")
        out.say(f"## Each pair\n\n{brackets}")
        headlines = [pair["verdict"] for pair in record["pairs"]]
        for headline, paragraph in zip_longest(headlines, result.explanation, fillvalue=""):
            lead = f"**{escape(headline)}** " if headline else ""
            out.say(lead + escape(paragraph.removeprefix(headline)))
        for place, pair in enumerate(result.pairs[:_MOST_PAIRS]):
            caption = f"{escape(' and '.join(pair.names))}. {'' if place else curves}"
            figure(result.plot(*pair.names), caption)
            if not record["ordinal"]:
                gaps = result.plot(*pair.names, kind="quantile gaps")
                out.figure(gaps, f"quantile_gaps_{place + 1}", "The same pair at each quantile.")
        if len(result.pairs) > _MOST_PAIRS:
            out.say("Only the first six pairs are drawn. Choose others with `groups` or `columns`.")

    out.say("## Each group")
    out.save(result.profile(), "profile")
    table(exhibits.profile_table(result), "profile")
    for name, drawn, caption in exhibits.group_figures(result):
        figure(drawn, caption, name)
    if stand_in_key():
        out.say(escape(stand_in_key()))

    out.save(claims := result.table, "claims")
    out.say(_WORDS if request.known else _WORDS + _FINDINGS)
    if not request.known:
        shown = claims.drop(columns=["p_refuted_alone", "p_shown_alone"])
        out.show(shown, f"{escape(result.method)} Seed: {request.seed}.", name="claims", decimals=4)
        if len(result.pairs) > 1:
            table(exhibits.pairs_table(result), "pairs")


def _facts(result: Comparison, request: Request, account: Account) -> Iterable[str]:
    better = "Smaller" if request.smaller_is_better else "Larger"
    yield f"Outcome: {result.to_dict()['value'] or 'Values'}. {better} is taken to be better."
    sizes = ", ".join(f"{name} ({n:,})" for name, n in zip(result.names, result.sizes, strict=True))
    yield f"Samples{f' by {request.group}' if request.group else ''}, with their sizes: {sizes}."
    yield account.line()
    for role in ("where", "counts", "weights", "clusters", "strata"):
        if names := each(getattr(request, role)):
            joint = " times " if role == "weights" else " by "
            yield f"{role.capitalize()}: {joint.join(map(str, names))}."
    if result.design:
        yield f"Design: {result.design}"
    yield from result.notes


def _bullets(lines: Iterable[str]) -> str:
    return "\n".join(f"- <span>{escape(line)}</span>" for line in lines)
