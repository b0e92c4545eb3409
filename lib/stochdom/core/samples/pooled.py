"""The pooled sample, sorted once. Every resample is a set of weights over its points."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

import numpy as np
from numpy.typing import ArrayLike

from stochdom.core.compiled import Array
from stochdom.core.options import TIE, flag

from .replicates import Replicates, joint_replicates
from .sample import Data, Sample, argument_names, domain_of, has_units, named_samples, written_out
from .sizes import counts_of, masses, n_observations
from .units import Units, units_and_strata
from .usable import check_size, usable_samples


@dataclass(frozen=True, eq=False)
class Pooled:
    samples: list[Sample]
    sizes: tuple[int, ...]
    paired: bool
    survey: bool  # some sample has weights, clusters or strata, or two share rows
    clustered: bool  # some sample has clusters, strata or replicate weights
    values: Array  # all the observations, ascending
    row: Array  # where each stood, with the samples end to end
    group: Array  # which sample each belongs to
    weight: Array  # its starting weight; those of a sample sum to its size
    unit: Array  # the observation, pair, cluster or date with which it is drawn
    strata: Array  # stratum h holds the units from strata[h] up to strata[h + 1]
    per_stratum: Array  # how many units were drawn in each
    repeats: Array | None = None  # with counts: how many units, all alike, each one stands for
    replicates: Replicates | None = None
    n_lonely: int = 0
    n_omitted: int = 0

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(str(sample.name) for sample in self.samples)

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
        return self._members * self.weight

    def as_resample(self) -> Array:
        """The data as one resample, in the type of the others, so that no kernel compiles twice."""
        if self.survey or self.repeats is not None:
            return self.observed()[None]
        return self._members.astype(np.uint8)[None]

    @cached_property
    def _members(self) -> Array:
        return self.group == np.arange(len(self.sizes), dtype=np.uint8)[:, None]

    def quantiles(self, shares: ArrayLike) -> Array:
        cumulative = np.cumsum(self.weight)
        return self.values[cumulative.searchsorted(np.multiply(shares, cumulative[-1] * (1 - TIE)))]

    def points_of(self, sample: Sample) -> Array:
        """The points of one of the samples, or of a subgroup of the only one."""
        for j, pooled in enumerate(self.samples):
            if pooled is sample:
                return np.flatnonzero(self.group == j)
        whole, part = domain_of(self.samples[0]), domain_of(sample)
        assert whole is not None and part is not None
        return np.flatnonzero(np.isin(whole.rows, part.rows)[self.row])

    def counts(self) -> Array:
        """How many observations each point stands for."""
        return _counts(self.samples)[self.row]

    @cached_property
    def reach(self) -> Array:
        """For each sample and unit, how many of the units that it stands for the sample reaches."""
        reached = np.zeros((len(self.sizes), self.strata[-1]), bool)
        reached[self.group, self.unit] = True
        return reached if self.repeats is None else np.where(reached, self.repeats, 0)

    def length_scale(self, order: int) -> float:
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
    """Check the samples and sort them together, with a point for every observation."""
    paired = flag("paired", paired)
    arguments = argument_names(len(data))
    samples, n_omitted = usable_samples(named_samples(data), arguments, paired, nan_policy)
    pooled = sort_together(list(map(written_out, samples)), paired, in_time, n_omitted)
    check_sizes(pooled, arguments)
    return pooled


def check_sizes(pooled: Pooled, names: Sequence[str]) -> None:
    n_units = pooled.reach.sum(axis=1) if pooled.clustered else pooled.sizes
    for sample, name, n in zip(pooled.samples, names, n_units, strict=True):
        check_size(sample, name, int(n))


def sort_together(samples: list[Sample], paired: bool, in_time: bool, n_omitted: int = 0) -> Pooled:
    """Samples that were checked already. Those `in_time` keep their order as units."""
    sizes = tuple(map(n_observations, samples))
    lengths = [sample.values.size for sample in samples]
    edges = np.array([0, *accumulate(lengths)])
    clustered = any(map(has_units, samples))
    survey = clustered or any(s.weights is not None for s in samples)
    survey = survey or (not paired and _share_rows(samples))
    has_counts = any(s.counts is not None for s in samples)
    values = np.concatenate([sample.values for sample in samples])

    if in_time and not clustered:
        row = values.argsort()
        strata = edges[:2] if paired else edges
        unit, units = row % strata[-1], Units(row, strata, strata[1:] - strata[:-1])
    elif paired and not any(map(domain_of, samples)):
        # Numbered by content, as `units_and_strata` would, so that their order cannot matter.
        by_pair = (np.lexsort([s.values for s in samples])[:, None] + edges[:-1]).ravel()
        place = values[by_pair].argsort(kind="stable")
        row, unit = by_pair[place], place // len(samples)
        units = Units(row, edges[:2], edges[1:2])
    elif paired or survey:
        units = units_and_strata(samples, paired)
        row = np.lexsort([units.of_observations, values])
        unit = units.of_observations[row]
    else:
        by_sample = np.concatenate([edges[j] + s.values.argsort() for j, s in enumerate(samples)])
        unit = values[by_sample].argsort(kind="stable")
        row = by_sample[unit]
        repeats = _counts(samples)[by_sample] if has_counts else None
        units = Units(row, edges, np.array(sizes), repeats)

    weight = np.ones(row.size)
    if survey or has_counts:
        weight = np.concatenate([_summing_to_size(s) for s in samples])[row]
    return Pooled(
        samples=samples,
        sizes=sizes,
        paired=paired,
        survey=survey,
        clustered=clustered,
        values=values[row],
        row=row,
        group=np.arange(len(sizes), dtype=np.uint8).repeat(lengths)[row],
        weight=weight,
        unit=unit.astype(np.uint32),
        strata=units.edges,
        per_stratum=units.per_stratum,
        repeats=units.repeats,
        replicates=joint_replicates(samples, row) if clustered else None,
        n_lonely=units.n_lonely,
        n_omitted=n_omitted,
    )


def _counts(samples: Sequence[Sample]) -> Array:
    return np.concatenate(list(map(counts_of, samples)))


def _share_rows(samples: Sequence[Sample]) -> bool:
    """Are two of them overlapping subgroups of one file?"""
    rows: dict[object, list[Array]] = {}
    for domain in filter(None, map(domain_of, samples)):
        rows.setdefault(domain.design, []).append(domain.rows)
    shared = (np.concatenate(parts) for parts in rows.values() if len(parts) > 1)
    return any(np.bincount(taken).max() > 1 for taken in shared)


def _summing_to_size(sample: Sample) -> Array:
    mass = masses(sample)
    if sample.weights is None:
        return mass
    mass = mass / mass.max()
    return mass / (mass.sum() / n_observations(sample))
