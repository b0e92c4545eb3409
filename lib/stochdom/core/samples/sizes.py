"""How many observations a sample stands for, and how many it is worth."""

from collections.abc import Sequence

import numpy as np

from stochdom.core.compiled import Array

from .sample import Sample

SMALL_SAMPLE = 20


def counts_of(sample: Sample) -> Array:
    """How many observations each row stands for."""
    return np.ones(len(sample), np.int64) if sample.counts is None else sample.counts


def n_observations(sample: Sample) -> int:
    return len(sample) if sample.counts is None else int(sample.counts.sum())


def masses(sample: Sample) -> Array:
    """Each row's weight times its count."""
    weights = np.ones(len(sample)) if sample.weights is None else sample.weights
    return weights if sample.counts is None else weights * sample.counts


def effective_size(sample: Sample) -> float:
    """Kish's (1965) effective number of observations under unequal weights: (Σ w)² / Σ w²."""
    if sample.weights is None:
        return n_observations(sample)
    weights = sample.weights / sample.weights.max()
    mass = masses(sample) / sample.weights.max()
    return float(mass.sum() ** 2 / (mass * weights).sum())


def negative_notes(samples: Sequence[Sample]) -> tuple[str, ...]:
    """For the methods that are usually given incomes of zero or more."""
    count = sum(int(counts_of(sample)[sample.values < 0].sum()) for sample in samples)
    return (f"Negative values were kept as they are: {count:,}.",) if count else ()
