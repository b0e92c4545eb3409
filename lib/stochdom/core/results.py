"""What the public functions return: frozen records that explain themselves."""

import html
from dataclasses import dataclass
from typing import Any

from .compiled import Array
from .options import number
from .pooled import Pooled


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Finding:
    """Anything learnt from samples. It prints in words, in a terminal and in a notebook."""

    names: tuple[str, ...]
    sizes: tuple[int, ...]
    n_omitted: int  # rows (or pairs) left out for a missing value
    notes: tuple[str, ...] = ()

    def _lines(self) -> list[str]:
        raise NotImplementedError

    def _data_lines(self) -> list[str]:
        samples = ", ".join(f"{a} ({n:,})" for a, n in zip(self.names, self.sizes, strict=True))
        omitted = f"; {self.n_omitted:,} omitted as missing" if self.n_omitted else ""
        return [f"Samples: {samples}{omitted}", *(f"Note: {note}" for note in self.notes)]

    def __repr__(self) -> str:
        return "\n  ".join(self._lines())

    def _repr_html_(self) -> str:
        # A span keeps a pair of dollar signs from being typeset as maths.
        title, *lines = (html.escape(s).replace("$", "<span>$</span>") for s in self._lines())
        return f"<p><strong>{title}</strong><br>{'<br>'.join(lines)}</p>"


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Result(Finding):
    """A hypothesis test's outcome. `null_distribution` is empty if nothing was resampled."""

    statistic: float
    pvalue: float
    null_distribution: Array
    method: str  # how the p-value was found, in words

    def _words(self) -> tuple[str, str, str]:
        """The test's title, its null hypothesis, and what a rejection means."""
        raise NotImplementedError

    def conclusion(self, alpha: float = 0.05) -> str:
        """What to conclude at the level `alpha`. The test rejects when p ≤ alpha."""
        level = f"the {100 * number('alpha', alpha, 0, 1):g}% level"
        if self.pvalue <= alpha:
            return f"Rejected at {level}: {self._words()[2]}"
        if 0 < self.null_distribution.size < 1 / alpha - 1 - 1e-9 and self._all_smaller():
            return f"Too few resamples to reject at {level}: raise n_resamples."
        return f"Not rejected at {level}. That does not prove the null: the data may be too few."

    def _all_smaller(self) -> bool:
        return self.pvalue * (1 + self.null_distribution.size) < 1.5

    def _lines(self) -> list[str]:
        title, null, _ = self._words()
        resamples = self.null_distribution.size
        method = self.method + (f"; {resamples:,} resamples" if resamples else "")
        return [
            title,
            f"Null: {null}",
            f"Statistic {self.statistic:.4g}, p = {self.pvalue:.3g} ({method})",
            self.conclusion(),
            *self._data_lines(),
        ]


def about(pooled: Pooled) -> dict[str, Any]:
    """The fields of a Finding that describe the data."""
    return {"names": pooled.names, "sizes": pooled.sizes, "n_omitted": pooled.n_omitted}
