"""Resampling a pair of time series in blocks of consecutive dates."""

import math

import numpy as np

from .compiled import Array, kernel
from .draws import uniform
from .options import whole_number
from .pooled import Pooled
from .schemes import Scheme, over_points, recentred_bootstrap

KINDS = ("moving", "circular", "stationary", "nonoverlapping")
_TOO_SHORT_TO_CHOOSE = 12


def block_length_for(pooled: Pooled, block_length: int | str, kind: str = "moving") -> int:
    """The user's length, checked, or for "auto" the one that the data suggest."""
    if not pooled.paired or pooled.clustered:
        raise ValueError(
            "block_length is for two series observed on the same dates. Pass paired=True, "
            "without clusters or strata, or leave block_length out."
        )
    n = pooled.sizes[0]
    if not (isinstance(block_length, str) and block_length == "auto"):
        return whole_number('block_length (unless "auto")', block_length, 1, n // 2)
    # Ranks, so that neither the units nor an outlier can sway the choice.
    _, tie, repeats = np.unique(pooled.values, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(repeats) - repeats / 2)[tie]
    series = np.bincount(pooled.unit, np.where(pooled.group, -ranks, ranks))
    if n < _TOO_SHORT_TO_CHOOSE or np.ptp(series) == 0:
        return 1
    from arch.bootstrap import optimal_block_length  # slow to import

    with np.errstate(divide="ignore", invalid="ignore"):
        lengths = optimal_block_length(series)  # Politis and White (2004)
    length = lengths["stationary" if kind == "stationary" else "circular"].iloc[0]
    return min(max(round(length), 1), n // 2) if math.isfinite(length) else 1


@kernel
def _block_counts(
    seeds: Array,
    n: int,
    n_drawn: int,
    length: int,
    n_starts: int,
    stride: int,
    random_lengths: bool,
) -> Array:
    counts = np.zeros((seeds.size, n), np.uint8)
    for b in range(seeds.size):
        own, wanted, position = counts[b], n_drawn, 0
        while wanted > 0:
            date, run = stride * int(uniform(seeds[b], position) * n_starts), length
            if random_lengths and length > 1:  # geometric, with that mean
                run = 1 + int(np.log1p(-uniform(seeds[b], position + 1)) / np.log1p(-1 / length))
            position += 2
            for _ in range(min(run, wanted)):
                own[np.uint64(date)] += 1
                date = date + 1 if date + 1 < n else 0
            wanted -= run
    return counts


def block_bootstrap(
    pooled: Pooled, length: int, kind: str = "moving", n_drawn: int | None = None
) -> Scheme:
    """Join random blocks until there are `n_drawn` dates (all n), cutting the last block short.

    The centre is the exact mean of the resamples (Bennett 2007, section 5.1): moving blocks
    reach the first and last dates less often than the others.
    """
    n = pooled.sizes[0]
    n_drawn = n_drawn or n
    wraps = kind in ("circular", "stationary")
    stride = length if kind == "nonoverlapping" else 1
    starts = np.arange(0, n if wraps else n - length + 1, stride)
    centre = pooled.observed()
    if not wraps:
        whole, rest = divmod(n_drawn, length)
        changes = np.zeros(n + 1, int)
        for blocks, run in ((whole, length), (1, rest)):
            changes[starts] += blocks
            changes[starts + run] -= blocks
        centre *= np.cumsum(changes)[pooled.unit]
    sizes = pooled.sizes if pooled.survey else (n_drawn, n_drawn)
    centre *= sizes[0] / centre.sum(axis=1, keepdims=True)
    setting = (n, n_drawn, length, starts.size, stride, kind == "stationary")
    draw = over_points(pooled, lambda seeds: _block_counts(seeds, *setting))
    return Scheme(f"recentred {kind} block bootstrap, length {length}", draw, 2 * n, sizes, centre)


def units_or_blocks(pooled: Pooled, block_length: int | str | None) -> Scheme:
    """The recentred bootstrap that suits the data: in moving blocks, if a length is given."""
    if block_length is None:
        return recentred_bootstrap(pooled)
    return block_bootstrap(pooled, block_length_for(pooled, block_length))


def consecutive_subsamples(pooled: Pooled, length: int) -> Scheme:
    """One block at a time, not recentred (Linton, Maasoumi and Whang 2005)."""
    one_block = block_bootstrap(pooled, length, n_drawn=length)
    return one_block._replace(
        name=f"subsampling, {length} consecutive dates at a time", centre=None
    )
