"""A user's sample, checked once at the door. Only this file touches its private attributes."""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stochdom.core.compiled import Array
from stochdom.core.options import choice

from .design import Domain, SurveyDesign
from .design_arguments import BesideValues, replicate_factor
from .numeric import as_numbers, check_aligned

_COLUMNS = ("weights", "clusters", "strata", "counts")


class Sample:
    """Observations with their survey design. Accepted wherever an array is.

    Make one Sample of a whole survey file, and take its subgroups with `where`.

    Parameters
    ----------
    values
        The outcomes. Larger is better.
    weights
        Sampling weights, zero or more. They count people represented, not observations made.
    clusters
        Labels of the units that were drawn whole, such as households. A label that occurs in two
        samples (and in the same stratum) is one cluster, and is resampled as one.
    strata
        Labels of the strata within which the clusters were drawn.
    counts
        How many observations each row stands for, as in a table of frequencies.
    replicate_weights
        In place of clusters and strata: a table with a row for each value, and a column for each
        replicate. They are full weights, like `weights`, and may be negative.
    replicate_method
        How the R replicates were made: "sdr" (successive differences, whose variance factor is
        4/R), "brr" or "bootstrap" (1/R), "jackknife" ((R − 1)/R), or "fay" (1/(R(1 − ρ)²), with
        the coefficient ρ read from the weights); or the factor itself.
    lonely
        For a stratum with a single cluster: "raise", or "centre" to measure that cluster from the
        overall mean.
    name
        What results call this sample. By default, the name of a pandas Series.

    Examples
    --------
    >>> import stochdom as sd
    >>> everyone = sd.Sample([12.0, 30.5, 18.0], weights=[2, 1, 1])
    >>> everyone.where([True, False, True], name="north")
    Sample('north', 2 values, with weights)
    """

    name: str | None
    weights: Array | None = None
    clusters: Array | None = None
    strata: Array | None = None
    counts: Array | None = None
    _domain: Domain | None = None  # a bare array has none
    _index: pd.Index | None = None  # of the Series that the values came from
    _outcome: str | None  # the name of that Series
    _unnamed = False  # it is named after its argument

    def __init__(
        self,
        values: ArrayLike,
        *,
        weights: ArrayLike | None = None,
        clusters: ArrayLike | None = None,
        strata: ArrayLike | None = None,
        counts: ArrayLike | None = None,
        replicate_weights: ArrayLike | None = None,
        replicate_method: str | float | None = None,
        lonely: str = "raise",
        name: str | None = None,
    ) -> None:
        self._take(values, "values")
        if name is not None:
            self.name = str(name)
        checked = BesideValues(self.values, self._index)
        design = SurveyDesign(
            n_rows=len(self),
            weights=None if weights is None else checked.amounts("weights", weights),
            counts=None if counts is None else checked.counts(counts),
            clusters=None if clusters is None else checked.labels("clusters", clusters),
            strata=None if strata is None else checked.labels("strata", strata),
            centre_lonely=choice("lonely", lonely, ("raise", "centre", "center")) != "raise",
        )
        if replicate_weights is not None:
            if design.weights is None or clusters is not None or strata is not None:
                raise ValueError(
                    "replicate_weights needs the main weights too, and takes the place of clusters "
                    "and strata. Give weights, and leave those two out."
                )
            replicates = checked.replicates(replicate_weights, design.weights)
            factor = replicate_factor(replicate_method, design.weights, replicates)
            design = replace(design, replicates=replicates, factor=factor)
        elif replicate_method is not None:
            raise ValueError("replicate_method is for replicate_weights. Give both, or neither.")
        self._move_to(Domain(design, np.arange(len(self))))

    def where(self, mask: ArrayLike, *, name: str | None = None) -> Sample:
        """The subgroup for which `mask` is true. It remembers the design of the whole.

        Clusters that the subgroup never reaches still count towards its sampling error.
        """
        chosen = np.asarray(mask)
        if chosen.dtype != bool or chosen.shape != self.values.shape:
            raise ValueError(
                f"mask must be True or False for each of the {len(self):,} values, as "
                "frame['sex'] == 'f' is. If some are missing, fill them in with .fillna(False)."
            )
        if isinstance(mask, pd.Series):
            check_aligned(self._index, mask.index, "values and mask")
        part = copy.copy(self)
        part.values = self.values[chosen]
        part._index = None if self._index is None else self._index[chosen]
        if self._domain is not None:
            part._move_to(replace(self._domain, rows=self._domain.rows[chosen]))
        if name is not None:
            part.name, part._unnamed = str(name), False
        return part

    def _take(self, values: ArrayLike, argument: str) -> None:
        self.values = as_numbers(values, argument)
        self.name = None
        if isinstance(values, pd.Series):
            self._index = values.index
            self.name = None if values.name is None else str(values.name)
        self._outcome = self.name

    def _move_to(self, domain: Domain) -> None:
        self._domain = domain
        self.weights, self.clusters, self.strata, self.counts = map(domain.column, _COLUMNS)

    def __len__(self) -> int:
        return self.values.size

    def __repr__(self) -> str:
        design = [name for name in _COLUMNS if getattr(self, name) is not None]
        if has_replicates(self):
            design.append("replicate weights")
        parts = [] if self.name is None else [repr(self.name)]
        parts.append(f"{len(self):,} values")
        if design:
            parts.append(f"with {' and '.join(design)}")
        return f"Sample({', '.join(parts)})"


Data = ArrayLike | Sample


def as_sample(data: Data, argument: str) -> Sample:
    """A Sample of our own, named after its argument if it has no name."""
    if isinstance(data, Sample):
        sample = copy.copy(data)
    else:
        sample = Sample.__new__(Sample)
        sample._take(data, argument)
    if not sample.name:
        sample.name, sample._unnamed = argument, True
    return sample


def argument_names(count: int) -> list[str]:
    return ["x", "y"] if count == 2 else [f"sample {j + 1}" for j in range(count)]


def named_samples(data: Sequence[Data], keys: Sequence[str] | None = None) -> tuple[Sample, ...]:
    """Samples of our own, each with a name that no other has: its key, if there are keys."""
    arguments = argument_names(len(data))
    samples = [as_sample(*both) for both in zip(data, keys or arguments, strict=True)]
    for sample, key in zip(samples, keys or (), strict=False):
        sample.name, sample._unnamed = key, not key
    times = Counter(sample.name for sample in samples)
    if len(times) < len(samples) or not all(times):
        for sample, argument in zip(samples, arguments, strict=True):
            sample._unnamed |= times[sample.name] > 1
            sample.name = f"{sample.name} ({argument})".strip()
    return tuple(samples)


def labels_of(samples: Sequence[Sample]) -> tuple[str, ...]:
    """What sentences call `named_samples`. The user's own x need not be the first argument."""
    places = ["the first sample", "the second sample"] if len(samples) == 2 else None
    return tuple(
        place if sample._unnamed else str(sample.name)
        for sample, place in zip(samples, places or argument_names(len(samples)), strict=True)
    )


def outcome_of(sample: Sample) -> str | None:
    """The name of the column that the values came from."""
    return sample._outcome


def index_of(sample: Sample) -> pd.Index | None:
    return sample._index


def domain_of(sample: Sample) -> Domain | None:
    """The design of the sample's whole file, and its rows there. A bare array has none."""
    return sample._domain


def has_replicates(sample: Sample) -> bool:
    return sample._domain is not None and sample._domain.design.replicates is not None


def has_units(sample: Sample) -> bool:
    """Does it say more of how its rows were drawn than their weights do?"""
    return sample.clusters is not None or sample.strata is not None or has_replicates(sample)


def set_apart(sample: Sample, survey: str) -> Sample:
    """A copy whose labels and replicates have nothing to do with those of any other survey."""
    assert sample._domain is not None
    apart = copy.copy(sample)
    apart._domain = replace(sample._domain, design=replace(sample._domain.design, survey=survey))
    return apart


def written_out(sample: Sample) -> Sample:
    """The sample with each row repeated as often as it counts."""
    if sample._domain is None or sample.counts is None:
        return sample
    whole = copy.copy(sample)
    whole._move_to(sample._domain.written_out())
    whole.values, whole._index = sample.values.repeat(sample.counts), None
    return whole


def signed(sample: Sample, sign: int) -> Sample:
    """A copy with its values times 1 or −1."""
    turned = copy.copy(sample)
    turned.values = sign * sample.values
    return turned
