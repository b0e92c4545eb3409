"""The isotonic test of an order that the user stated beforehand."""

import numpy as np

from stochdom.core.options import already_said
from stochdom.core.samples.sample import Sample, domain_of, has_replicates, written_out
from stochdom.methods.zhang_2015.api import isotonic_test

from .settings import Settings


def isotonic_pvalues(samples: list[Sample], settings: Settings) -> dict[str, float]:
    """Both nulls' corrected p-values. Each has a quarter of alpha."""
    if settings.paired and not has_replicates(samples[0]):
        samples = _rows_as_clusters(list(map(written_out, samples)))
    pvalues = {}
    with already_said():
        for null in ("equal", "ordered"):
            result = isotonic_test(
                *samples,
                null=null,
                n_resamples=settings.n_resamples,
                rng=settings.seed,
                decide_at=0.25,
            )
            pvalues[f"p_{null}"] = min(4 * result.pvalue, 1.0)
    return pvalues


def _rows_as_clusters(samples: list[Sample]) -> list[Sample]:
    """The test takes no pairs, but a row is a cluster that all the samples share."""
    if all(sample.clusters is not None for sample in samples):
        return samples
    rows = np.lexsort([sample.values for sample in samples]).argsort()
    clusters = next((s.clusters for s in samples if s.clusters is not None), rows)
    strata = next((s.strata for s in samples if s.strata is not None), None)
    domains = filter(None, map(domain_of, samples))
    lonely = "centre" if any(domain.design.centre_lonely for domain in domains) else "raise"
    return [
        Sample(s.values, weights=s.weights, clusters=clusters, strata=strata, lonely=lonely)
        for s in samples
    ]
