"""`compare`: from samples to a verdict in words."""

import copy
import math
import warnings
from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ..core.options import MAX_RESAMPLES, flag, number
from ..core.resampling import TIE, Resampler, Seed
from ..core.samples import Data, Sample, as_sample, check_size, usable_samples
from ..methods.isotonic import isotonic_test
from .summary import Comparison
from .verdicts import ORDERS, Range, Rule, judge, n_units

MAX_GROUPS = 50


def compare(
    x: Data | pd.DataFrame | Mapping[Any, Data],
    y: Data | None = None,
    *others: Data,
    paired: bool | None = None,
    block_length: int | str | None = None,
    smaller_is_better: bool = False,
    relative_line: float | None = None,
    interval: tuple[float, float] | None = None,
    ordered: bool = False,
    alpha: float = 0.05,
    n_resamples: int = 999,
    rng: Seed = None,
    nan_policy: str = "raise",
) -> Comparison:
    """Say in words which sample dominates which, at order 1, 2 or 3, or where their curves cross.

    Each claim of dominance is *refuted* (`ks_test` rejects it), *not contradicted*, or *shown* on
    a stated range (`restricted_test` rejects its failure there). Over all directions, orders and
    pairs, the chance of refuting a true claim is at most `alpha`, and so is that of showing a
    false one. Like the tests, these rates are large-sample approximations.

    Parameters
    ----------
    x, y, *others
        Two or more samples; or one DataFrame or dict of them, by name.
    paired
        Whether the samples' rows belong together. By default, only for the columns of a DataFrame
        and for time series.
    block_length
        For time series: the number of consecutive dates to resample together, or "auto".
    smaller_is_better
        For losses, costs or waiting times. Order 2 is then the actuaries' stop-loss order.
    relative_line
        Compare only up to this fraction of each pair's pooled median, by `relative_poverty_test`.
    interval
        (lower, upper): the range on which to show dominance. By default the middle 90% of each
        pair. Choose it before looking at the curves.
    ordered
        The samples are listed from the best to the worst, as expected before seeing the data.
        Adds `isotonic_test`, which takes half of `alpha`.
    n_resamples
        For each test. It is raised if the corrected level needs more.
    rng, nan_policy
        As in `ks_test`.

    Examples
    --------
    >>> import numpy as np, stochdom as sd
    >>> rng = np.random.default_rng(1)
    >>> funds = {"safe": rng.normal(10.3, 1, 900), "risky": rng.normal(10, 3, 900)}
    >>> result = sd.compare(funds, rng=1)
    >>> result.verdict
    'safe dominates risky at second order: shown from ... to ...'
    >>> result.efficient
    ('safe',)
    """
    alpha, resampler = number("alpha", alpha, 0, 1), Resampler(n_resamples, rng)
    sign, ordered = (
        -1 if flag("smaller_is_better", smaller_is_better) else 1,
        flag("ordered", ordered),
    )
    if paired is None:
        paired = isinstance(x, pd.DataFrame) or block_length is not None
    paired = flag("paired", paired)
    samples = _named(x, y, others)
    names = tuple(str(sample.name) for sample in samples)
    samples, n_omitted = usable_samples(samples, names, paired, nan_policy)
    for sample, name in zip(samples, names, strict=True):
        check_size(sample, name, n_units(sample))
        sample.values = sign * sample.values
    if relative_line is not None:
        relative_line = _checked_line(relative_line, samples, sign, block_length)
    if ordered and (block_length is not None or relative_line is not None):
        raise ValueError("ordered takes no time series or relative_line. Leave one out.")

    correction = 2 * len(ORDERS) * math.comb(len(samples), 2) * (2 if ordered else 1)
    # Enough that a test can still reject when one resample exceeds its statistic.
    needed = math.ceil(min(2 * correction / alpha, 1e18) * (1 - TIE)) - 1
    if needed > MAX_RESAMPLES:
        raise ValueError(
            f"alpha is {alpha:g}, which needs over {MAX_RESAMPLES:,} resamples. Raise it."
        )
    rule = Rule(
        alpha=alpha, correction=correction, n_resamples=max(resampler.n_resamples, needed),
        seed=int(resampler.rng.integers(2**63)), paired=paired, block_length=block_length,
        sign=sign, relative_line=relative_line,
        interval=None if interval is None else _checked_interval(interval, samples, sign),
    )  # fmt: skip
    with warnings.catch_warnings():
        # Each test would repeat the warning of a small sample, and call the samples x and y.
        warnings.simplefilter("ignore", UserWarning)
        pairs = tuple(judge(a, b, rule) for a, b in combinations(samples, 2))
        isotonic = _isotonic(samples, rule) if ordered else None
    return Comparison(
        names=names, sizes=tuple(map(len, samples)), n_omitted=n_omitted, pairs=pairs,
        isotonic=isotonic, _rule=rule, _samples=dict(zip(names, samples, strict=True)),
    )  # fmt: skip


def _named(x: Any, y: Data | None, others: tuple[Data, ...]) -> list[Sample]:
    """Samples of our own, each with a name that no other has."""
    by_name = isinstance(x, pd.DataFrame | Mapping)
    if by_name != (y is None) or (by_name and others):
        raise ValueError("Give two or more samples, or one DataFrame or dict that holds them all.")
    count = len(x.keys()) if by_name else 2 + len(others)
    if not 2 <= count <= MAX_GROUPS:
        raise ValueError(f"There are {count:,} samples. Give from 2 to {MAX_GROUPS}.")
    arguments = ["x", "y"] if count == 2 else [f"sample {j + 1}" for j in range(count)]
    given: Any = x.items() if by_name else zip(arguments, (x, y, *others), strict=True)
    samples = []
    for label, data in given:
        samples.append(sample := as_sample(data, str(label)))
        if by_name:
            sample.name = str(label)
    names = [sample.name for sample in samples]
    if len(set(names)) < count or not all(names):
        for sample, argument in zip(samples, arguments, strict=True):
            sample.name = f"{sample.name} ({argument})".strip()
    return samples


def _checked_line(line: float, samples: list[Sample], sign: int, block_length: Any) -> float:
    if not 0 < number("relative_line", line) <= 1:
        raise ValueError(
            f"relative_line is {line!r}. Give a fraction of the median, up to 1, such as 0.5."
        )
    if sign < 0 or block_length is not None:
        raise ValueError("relative_line is for incomes, not losses or time series. Leave it out.")
    for sample in samples:
        if sample.values.min() < 0:
            raise ValueError(
                f"{sample.name} has a negative value ({sample.values.min():g}), and a relative "
                "line needs incomes of 0 or more. Set such values to zero, or remove them."
            )
    return float(line)


def _checked_interval(interval: Any, samples: list[Sample], sign: int) -> Range:
    try:
        lower, upper = interval
    except (TypeError, ValueError):
        raise ValueError(f"interval is {interval!r}. Give two numbers: (lower, upper).") from None
    lower, upper = number("interval[0]", lower), number("interval[1]", upper)
    values = sign * np.concatenate([sample.values for sample in samples])
    if not ((lower <= values) & (values <= upper)).any():
        raise ValueError(
            f"interval ({lower:g}, {upper:g}) holds no observation: the data run from "
            f"{values.min():g} to {values.max():g}. Give a range among them, lower end first."
        )
    return (lower, upper) if sign > 0 else (-upper, -lower)


def _isotonic(samples: list[Sample], rule: Rule) -> dict[str, float]:
    """Both nulls' corrected p-values. Each has a quarter of alpha."""
    if rule.paired:  # a row is a cluster that all the samples share
        rows = np.lexsort([sample.values for sample in samples]).argsort()
        clusters: Any = next((s.clusters for s in samples if s.clusters is not None), rows)
        strata: Any = next((s.strata for s in samples if s.strata is not None), None)
        samples = [copy.copy(sample) for sample in samples]
        for sample in samples:
            sample.clusters, sample.strata = clusters, strata
    options: dict[str, Any] = {"n_resamples": rule.n_resamples, "rng": rule.seed}
    return {
        f"p_{null}": min(
            4 * isotonic_test(*samples, null=null, decide_at=0.25, **options).pvalue, 1.0
        )
        for null in ("equal", "ordered")
    }
