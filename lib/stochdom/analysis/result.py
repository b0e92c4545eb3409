"""What `compare` returns: the verdicts, as words, tables, a plot and a dict."""

import html
import json
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stochdom.core.options import already_said, choice, flag
from stochdom.core.results import Result
from stochdom.core.samples.numeric import as_numbers

from . import exhibits, overview
from .band import Band, contrast_of
from .evidence import Evidence
from .findings import Verdict
from .profile import Groups
from .readout import Readout
from .settings import Settings
from .wording import Sentences, stated_order

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1
_MOST_PAIRS_PRINTED = 3  # more would not fit a screen


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Comparison(Result):
    """The outcome of `compare`. Every p-value is corrected: read it against alpha as it stands."""

    pairs: tuple[Verdict, ...]
    isotonic: dict[str, float] | None  # p_equal and p_ordered, if an order was stated
    _groups: Groups
    _bands: tuple[tuple[Band, Evidence], ...]  # one for each pair
    _account: dict[str, Any]  # of the rows of a table, which the command prints apart

    @property
    def verdict(self) -> str:
        """The finding, in a sentence or two."""
        if len(self.pairs) == 1:
            return self._sentences(self.pairs[0]).headline()
        return overview.headline(self.pairs, self.efficient, self._groups.terms)

    @property
    def explanation(self) -> list[str]:
        """The sentences behind the verdict. For more than two samples, each pair's verdict."""
        return [" ".join(lines) for lines in self._paragraphs()]

    @property
    def efficient(self) -> tuple[str, ...]:
        """The samples that no other is ranked above, at any order."""
        behind = {pair.dominance.worse for pair in self.pairs if pair.dominance}
        return tuple(name for name in self.names if name not in behind)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each claim that `better` dominates `worse`: two for each pair and order.

        The p-values that end in `_alone` are those before the correction for many pairs.
        """
        words = ["better", "worse", "order", "finding"]
        numbers = ["p_refuted", "p_shown", "lower", "upper", "p_refuted_alone", "p_shown_alone"]
        rows = [
            vars(claim) | {"finding": claim.finding, "lower": lower, "upper": upper}
            for pair in self.pairs
            for claim in pair.claims
            for lower, upper in [claim.interval or (None, None)]
        ]
        return pd.DataFrame(rows, columns=words + numbers).astype(dict.fromkeys(numbers, float))

    @property
    def findings(self) -> pd.DataFrame:
        """A square table of how the row stands to the column, by each pair's `finding`."""
        frame = pd.DataFrame("", index=list(self.names), columns=list(self.names))
        for names, (finding, order) in overview.standings(self.pairs).items():
            ranked_first = finding in ("dominates", "ahead")
            frame.loc[names] = f"{finding}, order {order}" if ranked_first else finding
        return frame

    @property
    def pairwise(self) -> pd.DataFrame:
        """The same by each pair's `outcome`, in which to be behind counts as dominated."""
        frame = pd.DataFrame("", index=list(self.names), columns=list(self.names))
        for pair in self.pairs:
            if claim := pair.dominance:
                frame.loc[claim.better, claim.worse] = f"order {claim.order}, {claim.finding}"
                frame.loc[claim.worse, claim.better] = "dominated"
            else:
                frame.loc[pair.names] = frame.loc[pair.names[::-1]] = pair.outcome
        return frame

    def curves(self, *names: object, at: ArrayLike | None = None) -> pd.DataFrame:
        """Two samples' curves `x` and `y`, their `difference` and its band, by `order` and `at`.

        Among more than two samples, name the pair. The band, from `lower` to `upper`, is the one
        that the verdict was read from, at its own lines or those given. `standard_error` is the
        difference's error under the design, before the floor that the band puts under it.
        """
        (band, evidence), first = self._bands[self._place(names)], self._pair(names)[0]
        lines = None if at is None else as_numbers(np.ravel(at), "at")
        if lines is not None and (np.isnan(lines).any() or not lines.size):
            raise ValueError("at is empty or has a missing value. Give one or more finite lines.")
        x, y = (self._groups.samples[name] for name in band.names)
        with already_said():
            contrast = contrast_of(x, y, self._settings)
        return Readout(contrast, band, evidence, self._settings, first != x.name).frame(lines)

    def profile(self, *, wide: bool = False) -> pd.DataFrame:
        """Each `group`'s `measure`s, with `estimate`, `standard_error`, `lower` and `upper`.

        The measures are "mean", "median", "gini" and, at a poverty line, Foster, Greer and
        Thorbecke's "fgt0", "fgt1" and "fgt2". The errors follow the design, and each interval
        holds by itself. ``attrs["line"]`` is the line, and ``attrs["notes"]`` says how it was
        drawn, and why a measure is left out. If `wide`, the table is text, laid out for print.
        """
        if not flag("wide", wide):
            return self._groups.profile.copy()
        _, cells, notes = exhibits.profile_table(self)
        cells.attrs["notes"] = tuple(notes)
        return cells

    def quantile_gaps(
        self, *names: object, at: ArrayLike | None = None, relative: bool = False
    ) -> pd.DataFrame:
        """Two samples' quantiles `x` and `y` at each share `at`, and their `difference`.

        Its `standard_error` follows the design, and its interval from `lower` to `upper` holds
        at each share by itself. If `relative`, it is in percent of `y`. The shares are by default
        0.05, 0.10 and so on. Among more than two samples, name the pair.
        """
        return self._groups.quantile_gaps(self._pair(names), at, flag("relative", relative))

    def lorenz(self, *, at: ArrayLike | None = None, generalised: bool = False) -> pd.DataFrame:
        """The part of each `group`'s total that its poorest share `at` holds, as in `profile`.

        If `generalised`, that part times the mean.
        """
        return self._groups.lorenz(at, flag("generalised", generalised))

    def plot(self, *names: object, kind: str = "verdict", relative: bool = False) -> "Figure":
        """The curves and their difference; for more than two samples, who is ahead of whom.

        Name two of them to see that pair's curves. The `kind`s "incidence", "deficit", "lorenz"
        and "generalised lorenz" draw all the samples, or those named. "quantile gaps" draws a
        pair's gaps, in percent if `relative`.
        """
        from . import group_plots, plots

        kind = choice("kind", kind, ("verdict", *exhibits.FIGURE_KINDS))
        if kind == "quantile gaps":
            gaps, shown = self.quantile_gaps(*names, relative=relative), self._pair(names)
            return group_plots.quantile_gaps(gaps, shown, self._groups, relative)
        if relative:
            raise ValueError('relative is for kind="quantile gaps". Leave it out.')
        if kind != "verdict":
            shown = tuple(choice("name", str(name), self.names) for name in names) or self.names
            return group_plots.of_groups(self._groups, shown, kind)
        if not names and len(self.pairs) > 1:
            return plots.matrix(self.pairs, self.efficient, self._groups.terms)
        pair = self.pairs[self._place(names)]
        return plots.curves(self.curves(*names), self._pair(names), pair, self._groups)

    def to_latex(self) -> str:
        """The profile and the pairwise findings, as two tables for the package booktabs."""
        return f"{exhibits.profile_table(self).latex()}\n{exhibits.pairs_table(self).latex()}"

    def to_dict(self) -> dict[str, Any]:
        """Everything but the curves, in the types of strict JSON."""
        settings, pairs = self._settings, []
        for pair in self.pairs:
            fields = asdict(pair) | {"outcome": pair.outcome}
            del fields["spread"]
            pairs.append(fields | {"verdict": self._sentences(pair).headline()})
        record = {
            "format_version": FORMAT_VERSION,
            "verdict": self.verdict,
            "explanation": self.explanation,
            "value": self._groups.terms.outcome,
            "levels": self._groups.terms.levels,
            "names": self.names,
            "sizes": self.sizes,
            "n_omitted": self.n_omitted,
            "design": self.design,
            "efficient": self.efficient,
            "pairs": pairs,
            "isotonic": self.isotonic,
            "alpha": settings.alpha,
            "correction": settings.n_claims,
            "n_resamples": settings.n_resamples,
            "paired": settings.paired,
            "smaller_is_better": settings.sign < 0,
            "ordinal": settings.ordinal,
            "line": None if settings.line is None else settings.sign * settings.line,
            "relative_line": settings.relative_line,
            "relative_to": "pair" if self._groups.everyone is None else "file",
            "known": settings.known,
            "notes": self.notes,
        }
        return json.loads(json.dumps(record, allow_nan=False))

    @property
    def method(self) -> str:
        """How the p-values were found, in words."""
        settings, methods = self._settings, list(dict.fromkeys(pair.method for pair in self.pairs))
        start = f"{'Larger' if settings.sign > 0 else 'Smaller'} is better."
        if settings.known:
            return f"{start} The distributions were taken as known, so nothing was tested."
        method = methods[0] + (" (pairs differ in this)" if len(methods) > 1 else "")
        scope = "all lines" if settings.ordinal else "all lines and orders"
        if len(self.pairs) > 1:
            scope += f", and all {len(self.pairs):,} pairs,"
        return (
            f"{start} The p-values and the {100 - 100 * settings.alpha:g}% intervals in brackets "
            f"hold for {scope} at once; up to {settings.n_resamples:,} resamples, by {method}."
        )

    @property
    def _settings(self) -> Settings:
        return self._groups.settings

    def _sentences(self, pair: Verdict) -> Sentences:
        return Sentences(pair, self._groups.terms, self._settings)

    def _paragraphs(self) -> list[list[str]]:
        if len(self.pairs) == 1:
            paragraphs = [[line] for line in self._sentences(self.pairs[0]).in_full()]
        else:
            paragraphs = [[s.headline(), *s.in_brief()] for s in map(self._sentences, self.pairs)]
        if self.isotonic:
            paragraphs += [[stated_order(self._called, self._settings.alpha, **self.isotonic)]]
        return paragraphs

    def _pair(self, names: tuple[object, ...]) -> tuple[str, ...]:
        """Two samples' names, in the order in which they were asked for."""
        pair = self.pairs[self._place(names)]
        return tuple(map(str, names)) or pair.names

    def _place(self, names: tuple[object, ...]) -> int:
        if not names and len(self.pairs) == 1:
            return 0
        for place, pair in enumerate(self.pairs):
            if sorted(map(str, names)) == sorted(pair.names):
                return place
        raise ValueError(f"Name two different samples among {', '.join(map(repr, self.names))}.")

    def _lines(self) -> list[str]:
        lines, paragraphs = [self.verdict], self._paragraphs()
        if len(self.pairs) > 1:
            lines += overview.table(self.pairs, self._groups.terms)
        if len(self.pairs) > _MOST_PAIRS_PRINTED:
            pointer = "Each pair's sentences are in explanation, and in the command's --report."
            paragraphs[: len(self.pairs)] = [[pointer]]
        for first, *rest in paragraphs:
            lines += [first, *(f"  {line}" for line in rest)]
        return [*lines, self.method, *self._data_lines()]

    def _repr_html_(self) -> str:
        if len(self.pairs) == 1:
            return super()._repr_html_()
        # The table needs letters of one width.
        classes, text = "tex2jax_ignore mathjax_ignore", html.escape(repr(self))
        return f'<pre class="{classes}" style="white-space: pre-wrap">{text}</pre>'
