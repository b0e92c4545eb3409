"""The prospects that Bennett's (2007) two-way rule keeps, among several."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd

from stochdom.core.options import already_said, flag, number
from stochdom.core.resampling.resampler import Resampler, Seed
from stochdom.core.results import Result, described
from stochdom.core.samples.pooled import check_sizes, sort_together
from stochdom.core.samples.sample import Data, as_sample, written_out
from stochdom.core.samples.usable import usable_samples
from stochdom.methods.bennett_2007.api import is_time_series, laplace_test

MAX_PROSPECTS = 200


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class EfficientSet(Result):
    """The outcome of the two-way rule on every pair.

    Attributes
    ----------
    efficient
        The prospects that were kept.
    dominated_by
        For each of the others, the rivals in whose favour it was dropped.
    pvalues
        Of the null that the row dominates the column.
    alpha
        The level of each test.
    """

    efficient: tuple[Hashable, ...]
    dominated_by: dict[Hashable, tuple[Hashable, ...]]
    pvalues: pd.DataFrame
    alpha: float

    def _lines(self) -> list[str]:
        n_tests = len(self.names) * (len(self.names) - 1)
        lines = [
            "Efficient set at infinite order, by Bennett's two-way rule",
            "Kept: " + (", ".join(map(str, self.efficient)) or "none"),
        ]
        for name, rivals in self.dominated_by.items():
            lines.append(f"Dropped: {name}, in favour of {', '.join(map(str, rivals))}")
        if self.dominated_by:
            lines.append(
                "A prospect is dropped when its dominance over a rival is rejected and the rival's "
                "over it is not. That does not prove that the rival dominates it."
            )
        return [
            *lines,
            "Being kept is no proof of merit: the data may be too few.",
            f"Each of the {n_tests:,} tests is at the {100 * self.alpha:g}% level, with no "
            "correction for their number.",
            *self._data_lines(),
        ]


def efficient_set(
    frame: pd.DataFrame | Mapping[str, Data],
    *,
    alpha: float = 0.05,
    statistic: str = "sup",
    paired: bool | None = None,
    block_length: int | str | None = None,
    blocks: str = "moving",
    n_resamples: int = 999,
    rng: Seed = None,
    nan_policy: str = "raise",
) -> EfficientSet:
    """Run `laplace_test` on every pair of prospects, and keep those that none rules out.

    A prospect is dropped when its dominance over another is rejected at `alpha` and the reverse
    is not (Bennett 2007, section 3.4). The paper calls it dominated then, hence `dominated_by`, but
    a null that survives is not proved.

    Parameters
    ----------
    frame
        The prospects: the columns of a DataFrame, or the entries of a dict.
    alpha
        The level of each test. As in the paper, it is not corrected for the number of pairs;
        `compare` does correct.
    paired
        Whether they are series over the same dates. By default a DataFrame's are, and a dict's not.
    statistic, block_length, blocks, n_resamples, rng, nan_policy
        As in `laplace_test`. With "omit", paired columns all lose the dates that any one lacks.

    Examples
    --------
    >>> import numpy as np, pandas as pd, stochdom as sd
    >>> rng = np.random.default_rng(1)
    >>> gross = pd.DataFrame(rng.normal([1.02, 1.0], 0.03, (300, 2)), columns=["good", "poor"])
    >>> sd.efficient_set(gross, block_length=5, rng=1).efficient
    ('good',)
    """
    alpha, resampler = number("alpha", alpha, 0, 1), Resampler(n_resamples, rng)
    labels = list(frame) if isinstance(frame, pd.DataFrame | Mapping) else []
    if not 2 <= len(labels) <= MAX_PROSPECTS or len(set(labels)) < len(labels):
        raise ValueError(
            f"frame must be a DataFrame or a dict of 2 to {MAX_PROSPECTS} prospects, each with a "
            "name of its own."
        )
    paired = isinstance(frame, pd.DataFrame) if paired is None else flag("paired", paired)
    arguments = [f"frame[{label!r}]" for label in labels]
    samples = list(map(as_sample, [frame[label] for label in labels], arguments))
    samples, n_omitted = usable_samples(samples, arguments, paired, nan_policy)
    in_time = is_time_series(samples, paired, block_length)
    everyone = sort_together(list(map(written_out, samples)), paired, in_time)
    check_sizes(everyone, arguments)
    test = partial(laplace_test, statistic=statistic, block_length=block_length, blocks=blocks)
    pvalues, rng = np.ones((len(labels), len(labels))), resampler.rng
    for a, b in combinations(range(len(labels)), 2):
        with already_said():
            result = test(samples[a], samples[b], paired=paired, n_resamples=n_resamples, rng=rng)
        pvalues[a, b], pvalues[b, a] = result.pvalue, result.reverse_pvalue
    loses = (pvalues <= alpha) & (alpha < pvalues.T)
    rivals = {
        a: tuple(labels[b] for b in np.flatnonzero(row))
        for a, row in zip(labels, loses, strict=True)
    }
    too_few = alpha < 1 / (1 + resampler.n_resamples)
    return EfficientSet(
        efficient=tuple(a for a in labels if not rivals[a]),
        dominated_by={a: rivals[a] for a in labels if rivals[a]},
        pvalues=pd.DataFrame(pvalues, index=labels, columns=labels),
        alpha=alpha,
        names=tuple(map(str, labels)),
        sizes=everyone.sizes,
        n_omitted=n_omitted,
        notes=("Too few resamples to drop any prospect: raise n_resamples.",) if too_few else (),
        design=described(everyone),
    )
