"""A survey's design: how the rows of a whole file were drawn. Every subgroup keeps all of it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from stochdom.core.compiled import Array

_MOST_REPEATED = 50_000_000


@dataclass(frozen=True, eq=False)
class SurveyDesign:
    """The one owner of a file's design. A Sample is a Domain in it, with values.

    Its *entries* are the file's clusters, or its strata if the rows were drawn one by one.
    """

    n_rows: int
    weights: Array | None = None
    clusters: Array | None = None
    strata: Array | None = None
    counts: Array | None = None
    replicates: Array | None = None  # weights[replicate, row]
    factor: float = 0.0  # what each replicate's squared deviation is multiplied by
    centre_lonely: bool = False
    survey: str = ""  # labels and replicates are shared only within one survey
    keeps_weightless: bool = False  # such rows count as drawn, since their partners have weight

    @cached_property
    def drawn(self) -> Array:
        """Which rows belong to the design. Those without a value do, if they have their labels."""
        drawn = np.ones(self.n_rows, bool) if self.counts is None else self.counts > 0
        for labels in (self.clusters, self.strata):
            if labels is not None:
                drawn &= pd.notna(labels)
        if self.weights is not None and self.clusters is None and not self.keeps_weightless:
            in_a_replicate = self.replicates is not None and self.replicates.any(axis=0)
            drawn &= (self.weights != 0) | in_a_replicate
        return drawn

    @cached_property
    def entry(self) -> Array:
        """The number of each row's entry, or −1 if the row is no part of the design."""
        rows = np.flatnonzero(self.drawn)
        key = np.zeros(rows.size, np.int64)
        for labels in (self.strata, self.clusters):  # a cluster's label is read within its stratum
            if labels is not None:
                codes, distinct = pd.factorize(labels[rows])
                key = key * len(distinct) + codes
        entry = np.full(self.n_rows, -1)
        entry[rows] = pd.factorize(key, sort=True)[0]
        return entry

    @cached_property
    def entry_sizes(self) -> Array:
        """How many units each entry stands for."""
        if self.clusters is not None:
            return np.ones(self.entry.max() + 1, np.int64)
        counts = None if self.counts is None else self.counts[self.drawn]
        return np.bincount(self.entry[self.drawn], counts).astype(np.int64)

    def of_entries(self, labels: Array) -> Array:
        """From the label of each row's cluster or stratum to that of each entry."""
        rows = np.empty(self.entry_sizes.size, np.int64)
        rows[self.entry[self.drawn]] = np.flatnonzero(self.drawn)
        return labels[rows]

    @cached_property
    def repeated(self) -> SurveyDesign:
        """The design with each row written out as often as it counts."""
        assert self.counts is not None
        if self.counts.sum() > _MOST_REPEATED:
            raise ValueError(
                f"The counts sum to {self.counts.sum():,}, and this test writes each observation "
                f"out, up to {_MOST_REPEATED:,}. Use compare, whose cost follows the rows."
            )
        rows = np.repeat(np.arange(self.counts.size), self.counts)
        columns = {
            name: column[..., rows]
            for name in ("weights", "clusters", "strata", "replicates")
            if (column := getattr(self, name)) is not None
        }
        return replace(self, n_rows=rows.size, counts=None, **columns)


@dataclass(frozen=True, eq=False)
class Domain:
    """Some rows of a design, which is what survey texts call a subgroup."""

    design: SurveyDesign
    rows: Array

    def column(self, name: str) -> Array | None:
        column = getattr(self.design, name)
        return None if column is None else column[self.rows]

    def weightless(self) -> Array:
        """Which of the rows stand for nobody, in the data and in every replicate."""
        design, undrawn = self.design, ~self.design.drawn[self.rows]
        if design.weights is None or design.replicates is not None:
            return undrawn
        return undrawn | (design.weights[self.rows] == 0)

    def written_out(self) -> Domain:
        """The same rows, each repeated as often as it counts."""
        assert self.design.counts is not None
        repeated, first = self.design.repeated, self.design.counts.cumsum() - self.design.counts
        counts = self.design.counts[self.rows]
        copy_number = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
        return Domain(repeated, np.repeat(first[self.rows], counts) + copy_number)
