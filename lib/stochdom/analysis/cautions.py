"""Notes on data that may not be what the verdict took them for."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from stochdom.core.samples.sample import Sample, has_units
from stochdom.core.samples.sizes import SMALL_SAMPLE, counts_of, negative_notes

from .findings import Verdict
from .settings import Settings

_MOST_CODES = 11  # a scale from 0 to 10
# Of a mean. Cochran's rule allows 0.2, but a sample that misses its tail understates the skewness.
_MOST_SKEWNESS = 0.12


def cautions(
    samples: Sequence[Sample], pairs: Sequence[Verdict], settings: Settings
) -> Iterator[str]:
    if settings.relative_line is not None:
        yield from negative_notes(samples)
    if settings.in_time and not settings.paired:
        yield (
            "The series were taken as independent, each along its own dates. If their rows are "
            "the same dates, set paired to compare them on the rows that they share."
        )
    if any(pair.long_memory for pair in pairs):
        yield (
            "The series' level or volatility drifts slowly, so they may remember for longer than "
            "their length can show. A false difference can then be found more often than the "
            "level says. Use longer series, or distrust a narrow result."
        )
    if not (settings.known or settings.ordinal) and _skewness_of_means(samples) > _MOST_SKEWNESS:
        yield (
            "A few extreme values carry much of a mean. With so long a tail, the interval for the "
            "means can miss more often than it says. Those for the shares do not."
        )
    by_weights_alone = all(
        s.weights is not None and s.counts is None and not has_units(s) for s in samples
    )
    if by_weights_alone and not settings.known and min(map(len, samples)) < SMALL_SAMPLE:
        yield (
            "Each row counted as one observation, whatever its weight. If the weights count "
            "observations, give them as counts. If they are probabilities or shares of a whole "
            "population, no test is needed: set known."
        )
    if not settings.known and any(pair.dominance and pair.dominance.order > 1 for pair in pairs):
        values = np.unique(np.concatenate([sample.values for sample in samples]))
        if values.size <= _MOST_CODES and (values % 1 == 0).all():
            yield (
                "Orders 2 and 3 take the distances between values as real. If these are only codes "
                "of ordered levels, set ordinal: other codes could reverse the ranking."
            )


def _skewness_of_means(samples: Sequence[Sample]) -> float:
    """The largest skewness of the estimated difference of two means, as plain samples."""
    scale, moments = max(np.ptp(sample.values) for sample in samples) or 1.0, []
    for sample in samples:
        counts = counts_of(sample)
        scores = (sample.values - np.average(sample.values, weights=counts)) / scale / counts.sum()
        squares = counts * scores**2
        moments.append((squares.sum(), squares @ scores))
    pairs = [(x, y) for x, y in combinations(moments, 2) if x[0] + y[0] > 1e-100]
    return max((abs(x[1] - y[1]) / (x[0] + y[0]) ** 1.5 for x, y in pairs), default=0.0)
