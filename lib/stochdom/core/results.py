"""What the public functions return: frozen records that explain themselves."""

import html
from dataclasses import dataclass
from typing import Any

import numpy as np

from stochdom.core.samples.pooled import Pooled
from stochdom.core.samples.sample import labels_of

from .compiled import Array
from .options import number


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Result:
    """Anything learnt from samples. It prints in words, in a terminal and in a notebook."""

    names: tuple[str, ...]
    sizes: tuple[int, ...]
    n_omitted: int  # rows (or pairs) left out for a missing value
    notes: tuple[str, ...] = ()
    design: str = ""  # what was understood of a survey's design, in words
    _labels: tuple[str, ...] = ()  # what sentences call the samples, if not by their names

    @property
    def _called(self) -> tuple[str, ...]:
        return self._labels or self.names

    def _lines(self) -> list[str]:
        raise NotImplementedError

    def _data_lines(self) -> list[str]:
        samples = ", ".join(f"{a} ({n:,})" for a, n in zip(self._called, self.sizes, strict=True))
        omitted = f"; {self.n_omitted:,} omitted as missing" if self.n_omitted else ""
        design = [f"Design: {self.design}"] if self.design else []
        return [f"Samples: {samples}{omitted}", *design, *(f"Note: {note}" for note in self.notes)]

    def __repr__(self) -> str:
        return "\n  ".join(self._lines())

    def _repr_html_(self) -> str:
        # A span keeps a pair of dollar signs from being typeset as maths.
        title, *lines = (html.escape(s).replace("$", "<span>$</span>") for s in self._lines())
        return f"<p><strong>{title}</strong><br>{'<br>'.join(lines)}</p>"


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class TestResult(Result):
    """A hypothesis test's outcome. `null_distribution` is empty if nothing was resampled."""

    statistic: float
    pvalue: float
    null_distribution: Array
    method: str  # how the p-value was found, in words
    _exact: bool = False  # the resamples are all that the data allow

    def _words(self) -> tuple[str, str, str]:
        """The test's title, its null hypothesis, and what a rejection means."""
        raise NotImplementedError

    def conclusion(self, alpha: float = 0.05) -> str:
        """What to conclude at the level `alpha`. The test rejects when p ≤ alpha."""
        level = f"the {100 * number('alpha', alpha, 0, 1):g}% level"
        if self.pvalue <= alpha:
            return f"Rejected at {level}: {self._words()[2]}"
        if 0 < self.null_distribution.size < 1 / alpha - 1 - 1e-9 and self._all_smaller():
            if self._exact:
                return f"Too few observations to reject at {level}, whatever their values."
            return f"Too few resamples to reject at {level}: raise n_resamples."
        return f"Not rejected at {level}. That does not prove the null: the data may be too few."

    def _all_smaller(self) -> bool:
        return self.pvalue * (1 + self.null_distribution.size) < 1.5

    def _lines(self) -> list[str]:
        title, null, _ = self._words()
        resamples = self.null_distribution.size
        method = self.method + (f"; {resamples:,} resamples" if resamples else "")
        statistic = f"{self.statistic:,.0f}" if self.statistic >= 1000 else f"{self.statistic:.4g}"
        return [
            title,
            f"Null: {null}",
            f"Statistic {statistic}, p = {self.pvalue:.3g} ({method})",
            self.conclusion(),
            *self._data_lines(),
        ]


def data_fields(pooled: Pooled) -> dict[str, Any]:
    """The fields of a Result that describe the data."""
    return {
        "names": pooled.names,
        "sizes": pooled.sizes,
        "n_omitted": pooled.n_omitted,
        "design": described(pooled),
        "_labels": labels_of(pooled.samples),
    }


def described(pooled: Pooled) -> str:
    """The survey design in words, so that a misread one is seen at a glance."""
    if not pooled.survey:
        return ""
    if pooled.replicates is not None:
        factors = " and ".join(f"{f:.4g}" for f in dict.fromkeys(pooled.replicates.factors))
        return (
            f"{pooled.replicates.factors.size} replicate weights with a variance factor of "
            f"{factors}; {pooled.replicates.degrees_of_freedom} degrees of freedom."
        )
    n_units, n_strata = int(pooled.per_stratum.sum()), pooled.per_stratum.size
    has_clusters = any(sample.clusters is not None for sample in pooled.samples)
    kind = "clusters" if has_clusters else "pairs" if pooled.paired else "rows"
    words = f"{n_units - pooled.n_lonely:,} {kind}"
    if any(sample.strata is not None for sample in pooled.samples):
        words += f" in {n_strata:,} {'stratum' if n_strata == 1 else 'strata'}"
    if has_clusters:
        n_shared = np.count_nonzero(np.count_nonzero(pooled.reach, axis=0) > 1)
        words += f", of which the samples share {n_shared:,}"
    words += f"; {n_units - pooled.n_lonely - n_strata:,} degrees of freedom"
    if pooled.n_lonely:
        words += f"; lonely strata, measured from the overall mean: {pooled.n_lonely:,}"
    weighted = any(sample.weights is not None for sample in pooled.samples)
    return f"{words}; {'with' if weighted else 'no'} weights."
