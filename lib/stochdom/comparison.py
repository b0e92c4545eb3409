"""`compare`: from samples, or a table of them, to a verdict in words."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .analysis.cautions import cautions
from .analysis.profile import Groups, national_line
from .analysis.result import Comparison
from .analysis.settings import Range, Settings
from .analysis.stated_order import isotonic_pvalues
from .analysis.terms import Terms
from .analysis.verdicts import judge
from .core.options import MAX_RESAMPLES, TIE, choice, flag, number, two_ends, warn
from .core.resampling.resampler import Resampler, Seed
from .core.results import described
from .core.samples.pooled import check_sizes, sort_together
from .core.samples.sample import Data, Sample, labels_of, outcome_of, signed, written_out
from .core.samples.usable import usable_samples
from .io.choices import Names, Roles, among
from .io.columns import NOT_CHOSEN, NOT_MET, Selection
from .io.inputs import take_samples

_Name = TypeVar("_Name", bound=Hashable)
_RESAMPLES_BEYOND = 12  # the fewest that should lie beyond a critical value


def compare(
    x: Data | pd.DataFrame | Mapping[_Name, Data | pd.DataFrame],
    y: Data | None = None,
    *others: Data,
    value: Names | None = None,
    group: str | None = None,
    groups: Sequence[object] | None = None,
    columns: Sequence[str] | None = None,
    where: str | ArrayLike | None = None,
    weights: Names | None = None,
    clusters: str | None = None,
    strata: Names | None = None,
    counts: str | None = None,
    replicate_weights: Names | None = None,
    replicate_method: str | float | None = None,
    lonely: str = "raise",
    paired: bool | None = None,
    block_length: int | str | None = None,
    smaller_is_better: bool = False,
    ordinal: bool | None = None,
    levels: Sequence[object] | None = None,
    line: float | None = None,
    relative_line: float | None = None,
    relative_to: str = "pair",
    known: bool = False,
    interval: tuple[float, float] | None = None,
    ordered: bool = False,
    alpha: float = 0.05,
    n_resamples: int = 999,
    rng: Seed = None,
    nan_policy: str = "raise",
) -> Comparison:
    """Say in words which sample is better, at order 1, 2 or 3, and by how much.

    One pass of resamples gives a band around the difference of two samples' curves, which holds
    at all lines and orders at once. The verdict, its p-values, the gaps and the plot are all read
    from that band. Between equal distributions the chance of finding anything is about `alpha`,
    however many samples there are, and that of a false "shown" is at most `alpha`.

    Parameters
    ----------
    x, y, *others
        Two or more samples; or one DataFrame or dict of them, by name; or a long table; or a dict
        with a table for each survey round.
    value, group, groups
        In a long table: the column of outcomes, the column of labels that splits them into
        samples, and the labels to compare (by default all). With a table for each round, `value`
        may list a column for each.
    columns
        In a table with a sample in each column: those to compare (by default all).
    where
        Only these rows of a table, with the design of the whole: a mask, or comparisons such as
        "age >= 60 and sector = farm". The text is parsed, and never run as code.
    weights, clusters, strata, counts, replicate_weights, replicate_method, lonely
        A table's design, as in `Sample` but by the names of its columns. Several weights are
        multiplied, and several columns of strata are crossed. The replicates may be named by a
        pattern, such as "repwt*".
    paired
        Whether the samples' rows belong together. By default, only for the columns of a DataFrame
        and for time series that begin and end together.
    block_length
        For time series: "auto", or the least number of consecutive dates to count as one unit.
    smaller_is_better
        For losses, costs or waiting times. Order 2 is then the actuaries' stop-loss order.
    ordinal, levels
        Only the order of the outcomes counts, so only order 1 is judged. That is the default for
        an ordered Categorical, and for text whose `levels` are listed from the lowest up.
    line, relative_line
        Compare only up to this poverty line, or this fraction of a median.
    relative_to
        Whose median that is: each "pair"'s, or that of the whole "file", whatever `groups` and
        `where` choose. The second gives one national line, and needs one long table.
    known
        The samples are whole distributions, such as deciles, a census or lotteries. They are
        compared exactly, with no test. Give their shares or probabilities as weights.
    interval
        (lower, upper): the range on which to show dominance. By default the middle 90% of each
        pair, and from order 2 on up through the means. Choose it before looking at the curves.
    ordered
        The samples are listed from the best to the worst, as expected before seeing the data.
        Adds `isotonic_test`, which takes half of `alpha`.
    n_resamples
        For each pair. It is raised if `alpha` needs more.
    rng, nan_policy
        As in `ks_test`.

    Examples
    --------
    >>> import numpy as np, stochdom as sd
    >>> rng = np.random.default_rng(1)
    >>> funds = {"safe": rng.normal(10.3, 1, 900), "risky": rng.normal(10, 3, 900)}
    >>> result = sd.compare(funds, rng=1)
    >>> result.verdict
    'Values are better for safe than for risky, ...: second-order dominance, shown from ...'
    >>> result.efficient
    ('safe',)
    """
    alpha, resampler = number("alpha", alpha, 0, 1), Resampler(n_resamples, rng)
    sign = -1 if flag("smaller_is_better", smaller_is_better) else 1
    ordinal = None if ordinal is None else flag("ordinal", ordinal)
    # A line or an interval is given in a labelled outcome's codes, so these must stay.
    by_labels = bool(ordinal) and line is None and interval is None
    selection = take_samples(
        [x, *others] if y is None else [x, y, *others],
        among(Roles, locals() | {"ordinal": by_labels}),
        paired=None if paired is None else flag("paired", paired),
        in_time=block_length is not None,
        with_everyone=choice("relative_to", relative_to, ("pair", "file")) == "file",
    )
    if choice("nan_policy", nan_policy, ("raise", "omit")) == "raise" and selection.missing:
        name, count = next(iter(selection.missing.items()))
        raise ValueError(
            f'{name} has {count:,} missing value(s). Pass nan_policy="omit" to leave those rows '
            "out and count them."
        )
    names = [str(sample.name) for sample in selection.groups]
    samples, n_omitted = usable_samples(selection.groups, names, selection.paired, nan_policy)
    if block_length is not None:
        samples = list(map(written_out, samples))
    samples = [signed(sample, sign) for sample in samples]

    needed = math.ceil(min(_RESAMPLES_BEYOND / alpha, 1e18) * (1 - TIE)) - 1
    if needed > MAX_RESAMPLES:
        raise ValueError(
            f"alpha is {alpha:g}, which needs over {MAX_RESAMPLES:,} resamples. Raise it."
        )
    settings = Settings(
        alpha=alpha,
        n_samples=len(samples),
        n_resamples=max(resampler.n_resamples, needed),
        seed=int(resampler.rng.integers(2**63)),
        paired=selection.paired,
        block_length=block_length,
        sign=sign,
        interval=None if interval is None else _checked_interval(interval, samples, sign),
        line=None if line is None else _checked_line(line, samples, sign),
        relative_line=None if relative_line is None else number("relative_line", relative_line),
        ordinal=selection.ordinal if ordinal is None else ordinal or bool(selection.levels),
        ordered=flag("ordered", ordered),
        known=flag("known", known),
    )
    _check_together(settings)
    whole_table = None
    if relative_to == "file":
        if selection.everyone is None or settings.relative_line is None:
            raise ValueError(
                'relative_to is "file", which needs relative_line and one long table, with value '
                "and group. For other data, work out the line and give it as line."
            )
        (whole_table,), _ = usable_samples([selection.everyone], ["the table"], False, "raise")
        settings = replace(settings, line=national_line(whole_table, settings.relative_line))
    return _judged(samples, settings, selection, n_omitted, whole_table)


def _judged(
    samples: list[Sample],
    settings: Settings,
    selection: Selection,
    n_omitted: int,
    whole_table: Sample | None,
) -> Comparison:
    """Judge every pair of these checked samples, of which larger values are better."""
    everyone = sort_together(samples, settings.paired, settings.in_time)
    names, sizes, labels = everyone.names, everyone.sizes, labels_of(samples)
    if not settings.known:
        check_sizes(everyone, names)
    design = "" if settings.known else described(everyone)
    del everyone  # the pairs need its memory
    pairs, bands, evidence = zip(*judge(samples, settings), strict=True)
    outcomes = set(map(outcome_of, samples))
    outcome = outcomes.pop() if len(outcomes) == 1 else None
    terms = Terms(outcome, dict(zip(names, labels, strict=True)), selection.levels)
    groups = Groups(dict(zip(names, samples, strict=True)), settings, terms, whole_table)
    lines = [pair.line for pair in pairs if pair.line is not None]
    of_median = groups.whose_median(lines, bool(selection.left_out.keys() & {NOT_CHOSEN, NOT_MET}))
    return Comparison(
        names=names,
        sizes=sizes,
        n_omitted=n_omitted + sum(selection.missing.values()),
        design=design,
        notes=(*selection.notes, *of_median, *cautions(samples, pairs, settings)),
        pairs=pairs,
        isotonic=isotonic_pvalues(samples, settings) if settings.ordered else None,
        _labels=labels,
        _groups=groups,
        _bands=tuple(zip(bands, evidence, strict=True)),
        _account={key: getattr(selection, key) for key in ("rows_used", "left_out", "notes")},
    )


def _check_together(settings: Settings) -> None:
    """Refuse options that make no sense side by side."""
    in_time, relative = settings.in_time, settings.relative_line
    if relative is not None:
        if not 0 < relative <= 1:
            raise ValueError(
                f"relative_line is {relative:g}. Give a fraction of the median, up to 1, such as "
                "0.5. For a line in the outcome's own units, use line."
            )
        if settings.sign < 0 or in_time or settings.ordinal:
            raise ValueError(
                "relative_line is for incomes, not losses, levels or time series. Use line."
            )
        if settings.line is not None:
            raise ValueError("Give line or relative_line, but not both.")
    if settings.known and (in_time or settings.ordered):
        raise ValueError("known tests nothing, so it takes neither a time series nor ordered.")
    if settings.ordered and (
        in_time or settings.ordinal or settings.line is not None or relative is not None
    ):
        raise ValueError("ordered takes no time series, levels or poverty line. Leave one out.")


def _checked_line(line: float, samples: list[Sample], sign: int) -> float:
    line = sign * number("line", line)
    if all(sample.values.min() > line for sample in samples):
        side = "below" if sign > 0 else "above"
        warn(f"No one in any sample is at or {side} the line, {sign * line:g}. Check its units.")
    return line


def _checked_interval(interval: Range, samples: list[Sample], sign: int) -> Range:
    lower, upper = two_ends(interval)
    values = sign * np.concatenate([sample.values for sample in samples])
    if not ((lower <= values) & (values <= upper)).any():
        raise ValueError(
            f"interval ({lower:g}, {upper:g}) holds no observation: the data run from "
            f"{values.min():g} to {values.max():g}. Give a range among them, lower end first."
        )
    return (lower, upper) if sign > 0 else (-upper, -lower)
