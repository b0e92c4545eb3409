"""The pooled sample, sorted once. Every resample is a set of weights over its points."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from .compiled import Array
from .options import flag
from .samples import Data, Sample, check_size, usable_samples
from .units import units_and_strata


@dataclass(frozen=True, eq=False)
class Pooled:
    samples: list[Sample]
    names: tuple[str, ...]
    sizes: tuple[int, ...]
    n_omitted: int
    paired: bool
    survey: bool  # some sample has weights, clusters or strata
    clustered: bool  # some sample has clusters or strata
    values: Array  # all the observations, ascending
    row: Array  # where each stood, with the samples end to end
    group: Array  # which sample each belongs to
    weight: Array  # its starting weight; those of a sample sum to its size
    unit: Array  # the observation, pair, cluster or date with which it is drawn
    strata: Array  # stratum h holds the units from strata[h] up to strata[h + 1]

    @property
    def independent(self) -> bool:
        """Are these plain, independent random samples, as most of the papers assume?"""
        return not (self.paired or self.survey)

    @property
    def root(self) -> float:
        """The usual scaling of a two-sample statistic."""
        n, m = self.sizes
        return math.sqrt(n * m / (n + m))

    @property
    def bulk(self) -> float:
        """The spread of the middle half of the data, or of them all if that is zero."""
        values, quarter = self.values, self.values.size // 4
        return float(values[-1 - quarter] - values[quarter] or values[-1] - values[0] or 1)

    def observed(self) -> Array:
        """The data as a resample: a row of weights for each sample."""
        return (self.group == np.arange(len(self.sizes))[:, None]) * self.weight

    def length_unit(self, order: int) -> float:
        """A power of two to divide distances by, so that their powers stay within range.

        It lies between the spread of the bulk and that of the whole, outliers included.
        """
        whole, bulk = float(self.values[-1] - self.values[0]) or 1.0, self.bulk
        digits = [math.log10(whole), math.log10(bulk)]
        if (order - 1) * max(digits[0] - digits[1], *map(abs, digits)) > 270:
            raise ValueError(
                f"order is {order}, and distances from {bulk:g} to {whole:g} overflow at that "
                "power. Use a lower order, change the units, or remove the outlier."
            )
        return 2.0 ** round((math.log2(whole) + math.log2(bulk)) / 2)


def pool(
    data: Sequence[Data], *, paired: bool = False, in_time: bool = False, nan_policy: str = "raise"
) -> Pooled:
    """Check the samples and sort them together. Pairs `in_time` keep their order as units."""
    paired = flag("paired", paired)
    arguments = ["x", "y"] if len(data) == 2 else [f"sample {j + 1}" for j in range(len(data))]
    samples, n_omitted = usable_samples(data, arguments, paired, nan_policy)
    sizes = tuple(map(len, samples))
    edges = list(accumulate(sizes, initial=0))
    clustered = any(s.clusters is not None or s.strata is not None for s in samples)
    survey = clustered or any(s.weights is not None for s in samples)
    values = np.concatenate([sample.values for sample in samples])

    if paired and in_time and not clustered:
        row = np.argsort(values)
        unit, strata = row % sizes[0], np.array(edges[:2])
    elif paired or survey:
        unit, strata = units_and_strata(samples, paired)
        row = np.lexsort([unit, values])
        unit = unit[row]
    else:
        by_sample = np.concatenate([edges[j] + s.values.argsort() for j, s in enumerate(samples)])
        unit, strata = np.argsort(values[by_sample], kind="stable"), np.array(edges)
        row = by_sample[unit]

    group = np.repeat(np.arange(len(sizes), dtype=np.uint8), sizes)[row]
    weight = np.concatenate([_mean_one(s) for s in samples])[row] if survey else np.ones(row.size)
    for j, sample in enumerate(samples):
        n_units = np.unique(unit[group == j]).size if clustered else sizes[j]
        check_size(sample, arguments[j], n_units)

    names = tuple(str(sample.name) for sample in samples)
    if len(set(names)) < len(names):
        names = tuple(f"{name} ({a})" for name, a in zip(names, arguments, strict=True))
    return Pooled(
        samples, names, sizes, n_omitted, paired, survey, clustered,
        values[row], row, group, weight, unit.astype(np.uint32), strata,
    )  # fmt: skip


def _mean_one(sample: Sample) -> Array:
    if sample.weights is None:
        return np.ones(len(sample))
    weights = sample.weights / sample.weights.max()
    return weights / weights.mean()
