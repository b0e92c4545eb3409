"""Which observations were drawn together (units), and within which strata."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .compiled import Array
from .samples import Sample


def _codes(labels: Array) -> tuple[Array, Array]:
    # Sorted, so that no code depends on the order of the rows.
    try:
        return pd.factorize(labels, sort=True)
    except TypeError:
        return pd.factorize(labels.astype(str), sort=True)


def _joint_codes(columns: Sequence[Array | None]) -> tuple[list[Array | None], Array]:
    """One code for each label, whichever sample it occurs in."""
    given = [column for column in columns if column is not None]
    if not given:
        return list(columns), np.empty(0)
    codes, labels = _codes(np.concatenate(given))
    parts = iter(np.split(codes, np.cumsum([column.size for column in given])))
    return [None if column is None else next(parts) for column in columns], labels


def _shared_by_pair(argument: str, samples: Sequence[Sample]) -> Array | None:
    first, second = (getattr(sample, argument) for sample in samples)
    if first is not None and second is not None and (first != second).any():
        raise ValueError(
            f"paired=True, but x and y have different {argument}. "
            f"Give both members of a pair the same {argument}."
        )
    return second if first is None else first


def _ranks(samples: Sequence[Sample], strata: Array) -> Array:
    """Each row's place when sorted by content, so that the order of the rows cannot matter."""
    keys = [s.weights for s in samples if s.weights is not None] + [s.values for s in samples]
    ranks = np.empty(strata.size, np.intp)
    ranks[np.lexsort([strata, *keys])] = np.arange(strata.size)
    return ranks


def units_and_strata(samples: Sequence[Sample], paired: bool) -> tuple[Array, Array]:
    """Number the units so that each stratum is a run of them.

    Returns the unit of every observation (the samples end to end), and the edges of the runs.
    """
    if paired:
        frames = [samples]
        clusters, cluster_labels = _joint_codes([_shared_by_pair("clusters", samples)])
        strata, labels = _joint_codes([_shared_by_pair("strata", samples)])
    else:
        frames = [[sample] for sample in samples]
        clusters, cluster_labels = _joint_codes([sample.clusters for sample in samples])
        strata, labels = _joint_codes([sample.strata for sample in samples])
    overlap = sum(np.unique(c).size for c in clusters if c is not None) > len(cluster_labels)

    stratum_of, cluster_of, next_cluster = [], [], len(cluster_labels)
    for j, (frame, cluster, stratum) in enumerate(zip(frames, clusters, strata, strict=True)):
        if stratum is None:
            # Samples that share clusters come from one survey. Any other is its own stratum.
            own = 0 if overlap and cluster is not None else j + 1
            stratum = np.full(len(frame[0]), len(labels) + own)
        if cluster is None:
            cluster = next_cluster + _ranks(frame, stratum)
            next_cluster += cluster.size
        stratum_of += [stratum] * len(frame)
        cluster_of += [cluster] * len(frame)

    keys = np.concatenate(stratum_of).astype(np.int64) * next_cluster + np.concatenate(cluster_of)
    distinct, unit = np.unique(keys, return_inverse=True)
    stratum_codes, sizes = np.unique(distinct // next_cluster, return_counts=True)
    for code in stratum_codes[sizes == 1]:
        if code < len(labels):
            raise ValueError(
                f"strata: stratum {str(labels[code])!r} has only one cluster, so its variance "
                "cannot be estimated. Merge it with a similar stratum."
            )
    return unit, np.concatenate([[0], np.cumsum(sizes)])
