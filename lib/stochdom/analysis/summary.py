"""What `compare` returns: the verdicts, as words, tables, a plot and a dict."""

import json
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..core.resampling import Resampler
from ..core.results import Finding
from ..core.samples import Sample
from . import wording
from .differences import curves_and_bands
from .verdicts import Rule, Verdict

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Comparison(Finding):
    """The outcome of `compare`. Every p-value is corrected: read it against alpha as it stands."""

    pairs: tuple[Verdict, ...]
    isotonic: dict[str, float] | None  # p_equal and p_ordered, if an order was stated
    _rule: Rule
    _samples: dict[str, Sample]

    @property
    def verdict(self) -> str:
        """The finding in one sentence."""
        if len(self.pairs) == 1:
            return wording.headline(self.pairs[0])
        if all(pair.outcome == "no difference" for pair in self.pairs):
            return f"No difference was found between any two of the {len(self.names)} samples."
        undominated = ", ".join(self.efficient) or "none"
        return f"The efficient set, which no other sample was found to dominate: {undominated}."

    @property
    def explanation(self) -> list[str]:
        """The sentences behind the verdict. For more than two samples, each pair's verdict."""
        if len(self.pairs) == 1:
            lines = wording.explanation(self.pairs[0], self._rule)
        else:
            lines = [wording.headline(pair) for pair in self.pairs]
        if self.isotonic:
            lines.append(wording.stated_order(self.names, **self.isotonic, alpha=self._rule.alpha))
        return lines

    @property
    def efficient(self) -> tuple[str, ...]:
        """The samples that no other was found to dominate, at any of the three orders."""
        dominated = {pair.dominance.worse for pair in self.pairs if pair.dominance}
        return tuple(name for name in self.names if name not in dominated)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each claim that `better` dominates `worse`: six for each pair."""
        numbers, blank = ["p_refuted", "p_shown", "lower", "upper"], (None, None)
        rows = [
            (c.better, c.worse, c.order, c.finding, c.p_refuted, c.p_shown, *(c.interval or blank))
            for pair in self.pairs
            for c in pair.claims
        ]
        frame = pd.DataFrame(rows, columns=["better", "worse", "order", "finding", *numbers])
        return frame.astype(dict.fromkeys(numbers, float))

    @property
    def pairwise(self) -> pd.DataFrame:
        """A square table of how the row stands to the column."""
        frame = pd.DataFrame("", index=list(self.names), columns=list(self.names))
        for pair in self.pairs:
            if claim := pair.dominance:
                frame.loc[claim.better, claim.worse] = f"order {claim.order}, {claim.finding}"
                frame.loc[claim.worse, claim.better] = "dominated"
            else:
                frame.loc[pair.names] = frame.loc[pair.names[::-1]] = pair.outcome
        return frame

    def curves(self, *names: object) -> pd.DataFrame:
        """Two samples' curves `x` and `y`, their `difference` and its band, by `order` and `at`.

        Among more than two samples, name the pair. Each order's band holds at all its points at
        once with probability 1 − alpha. It is not corrected for the other orders or pairs.
        """
        pair, rule = self._pair(names), self._rule
        x, y = (self._samples[str(name)] for name in names or pair.names)
        resampler = Resampler(min(rule.n_resamples, max(999, round(10 / rule.alpha))), rule.seed)
        return curves_and_bands(
            rule.pool(x, y), pair.block_length, pair.line, rule.sign, rule.alpha, resampler
        )

    def plot(self, *names: object) -> "Figure":
        """The curves and their difference; for more than two samples, who dominates whom.

        Name two of them to see that pair's curves.
        """
        from . import plots

        if not names and len(self.pairs) > 1:
            return plots.diagram(self.names, self.pairs, self.efficient)
        pair = self._pair(names)
        labels = tuple(map(str, names)) or pair.names
        return plots.curves(self.curves(*names), labels, pair, self._rule)

    def to_dict(self) -> dict[str, Any]:
        """Everything but the curves, in the types of strict JSON."""
        rule = self._rule
        pairs = [asdict(pair) | {"verdict": wording.headline(pair)} for pair in self.pairs]
        for pair in pairs:
            del pair["spread"]
        found = {
            "format_version": FORMAT_VERSION,
            "verdict": self.verdict,
            "explanation": self.explanation,
            "names": self.names,
            "sizes": self.sizes,
            "n_omitted": self.n_omitted,
            "efficient": self.efficient,
            "pairs": pairs,
            "isotonic": self.isotonic,
            "alpha": rule.alpha,
            "correction": rule.correction,
            "n_resamples": rule.n_resamples,
            "paired": rule.paired,
            "smaller_is_better": rule.sign < 0,
            "relative_line": rule.relative_line,
            "notes": self.notes,
        }
        return json.loads(json.dumps(found, allow_nan=False))

    @property
    def method(self) -> str:
        """How the p-values were found, in words."""
        rule, method = self._rule, max((pair.method for pair in self.pairs), key=len)
        if len({pair.block_length for pair in self.pairs}) > 1:
            method += " (each pair has its own)"
        return (
            f"{'Larger' if rule.sign > 0 else 'Smaller'} is better. Level {100 * rule.alpha:g}%, "
            f"with p-values corrected for {len(self.pairs) * 6} claims; {method}; up to "
            f"{rule.n_resamples:,} resamples."
        )

    def _pair(self, names: tuple[object, ...]) -> Verdict:
        for pair in self.pairs:
            if sorted(map(str, names)) == sorted(pair.names) or (
                not names and len(self.pairs) == 1
            ):
                return pair
        raise ValueError(f"Name two different samples among {', '.join(map(repr, self.names))}.")

    def _lines(self) -> list[str]:
        return [self.verdict, *self.explanation, self.method, *self._data_lines()]
