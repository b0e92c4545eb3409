"""What a test asks of its samples: no missing values, matching pairs, and enough observations."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from stochdom.core.compiled import Array
from stochdom.core.options import choice, warn

from .numeric import check_aligned
from .sample import Sample, domain_of, index_of
from .sizes import SMALL_SAMPLE, counts_of, effective_size


def usable_samples(
    given: Sequence[Sample], arguments: Sequence[str], paired: bool, nan_policy: str
) -> tuple[list[Sample], int]:
    """Samples without missing values or weightless rows, and the number of rows missing."""
    choice("nan_policy", nan_policy, ("raise", "omit"))
    samples = list(given)
    if paired:
        _check_pairs(samples, arguments)
    missing = [np.isnan(sample.values) for sample in samples]
    complete = not any(map(np.count_nonzero, missing))
    if complete and all(len(sample) and domain_of(sample) is None for sample in samples):
        return samples, 0
    for argument, gone in zip(arguments, missing, strict=True):
        if nan_policy == "raise" and gone.any():
            raise ValueError(
                f"{argument} has {gone.sum()} missing value(s), the first at position "
                f'{gone.argmax()}. Remove them, or pass nan_policy="omit".'
            )
    weightless = [_weightless(sample) for sample in samples]
    if paired:
        missing = [reduce(np.logical_or, missing)] * len(samples)
        weightless = [reduce(np.logical_and, weightless)] * len(samples)
    omitted = [int(counts_of(s)[gone].sum()) for s, gone in zip(samples, missing, strict=True)]
    for j, argument in enumerate(arguments):
        unused = missing[j] | weightless[j]
        if unused.any():
            samples[j] = samples[j].where(~unused)
        weights = samples[j].weights
        if not (len(samples[j]) if weights is None else weights.any()):
            raise ValueError(
                f"{argument} is empty, or all of it is missing or has zero weight. "
                "Check the filter that selected it."
            )
    return samples, omitted[0] if paired else sum(omitted)


def _check_pairs(samples: Sequence[Sample], arguments: Sequence[str]) -> None:
    for argument, other in zip(arguments[1:], samples[1:], strict=True):
        if len(other) != len(samples[0]):
            raise ValueError(
                f"paired=True, but {arguments[0]} has {len(samples[0])} values and {argument} has "
                f"{len(other)}. Give one of each for every pair, or use paired=False."
            )
        check_aligned(index_of(samples[0]), index_of(other), f"{arguments[0]} and {argument}")
    counts = [sample.counts for sample in samples if sample.counts is not None]
    if counts and (len(counts) < len(samples) or any((c != counts[0]).any() for c in counts)):
        raise ValueError("paired=True, but the samples' counts differ. Give each the same counts.")


def _weightless(sample: Sample) -> Array:
    domain = domain_of(sample)
    return np.zeros(len(sample), bool) if domain is None else domain.weightless()


def check_size(sample: Sample, argument: str, n_units: int) -> None:
    """Refuse a sample that cannot be resampled, and warn of one that says little."""
    kind = "observation" if sample.clusters is None else "cluster"
    if n_units < 2:
        raise ValueError(f"{argument} has only one {kind}. A test needs at least two: add data.")
    size = min(n_units, effective_size(sample))
    if size < SMALL_SAMPLE - 1e-9:
        worth = f"only {n_units} {kind}s" if size == n_units else f"an effective size of {size:.1f}"
        warn(f"{argument} has {worth}. Below {SMALL_SAMPLE}, a sample is too small to mean much.")
