"""The replicate weights of several samples, side by side over their pooled points."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stochdom.core.compiled import Array
from stochdom.core.options import warn

from .sample import Sample, domain_of
from .sizes import counts_of, masses, n_observations


class Replicates(NamedTuple):
    weights: Array  # [replicate, point], on the scale of the starting weights
    factors: Array  # what each replicate's squared deviation is multiplied by
    degrees_of_freedom: int


def joint_replicates(samples: Sequence[Sample], row: Array) -> Replicates | None:
    """Samples of one survey share its replicates, and stand still in those of any other."""
    domains = [d for d in map(domain_of, samples) if d is not None]
    tables = [d.design.replicates for d in domains if d.design.replicates is not None]
    if not tables:
        return None
    if len(tables) < len(samples):
        raise ValueError(
            "Only some samples have replicate_weights. Give them for all, or for none."
        )
    surveys = [
        (domain.design.survey, len(table), domain.design.factor)
        for domain, table in zip(domains, tables, strict=True)
    ]
    first: dict[tuple[str, int, float], int] = {}
    factors: list[float] = []
    for survey in dict.fromkeys(surveys):
        first[survey] = len(factors)
        factors += [survey[2]] * survey[1]

    weights = np.empty((len(factors), row.size))
    places = np.split(np.argsort(row), np.cumsum([len(sample) for sample in samples[:-1]]))
    for j, sample in enumerate(samples):
        mass, counts, given, n_empty = masses(sample), counts_of(sample), tables[j], 0
        scale, start = n_observations(sample) / mass.sum(), first[surveys[j]]
        for r in range(len(factors)):
            replicate = mass
            if 0 <= r - start < len(given):
                replicate = given[r - start, domains[j].rows] * counts
            if replicate.sum() <= 0:  # there is no estimate, and so no deviation to count
                replicate, n_empty = mass, n_empty + 1
            weights[r, places[j]] = replicate * scale
        if n_empty:
            warn(
                f"{sample.name} has no weight in {n_empty} of the {len(given)} replicates, so its "
                "errors are understated. It lies in too few clusters: merge it with another group."
            )
    return Replicates(weights, np.array(factors), min(size for _, size, _ in surveys) - 1)
