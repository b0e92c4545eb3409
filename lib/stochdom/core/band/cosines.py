"""Time series as a design with replicates: each of the slowest cosines gives one.

A replicate's change in any estimate is the projection of the dates' scores on its cosine. Their
mean square is the equal-weighted cosine estimate of the long-run variance (Lazarus, Lewis, Stock
and Watson 2018), with a degree of freedom for each cosine.
"""

from dataclasses import replace

import numpy as np
import scipy  # which loads its parts only when they are used

from stochdom.core.resampling.persistence import chosen_length, rank_series
from stochdom.core.samples.pooled import Pooled
from stochdom.core.samples.replicates import Replicates

# More would reach frequencies at which lasting volatility no longer shows its whole effect.
_FEWEST, _MOST = 5, 12
_MOST_EXCESS = 3  # independent dates pass it in about 1% of long series


def cosine_count(n_dates: int, block_length: int) -> int:
    """Their rule, 0.4 n^(2/3), but no more than blocks of that length have degrees of freedom."""
    by_rule = min(max(int(0.4 * n_dates ** (2 / 3)), _FEWEST), _MOST)
    return min(by_rule, n_dates // block_length - 1)


def with_cosines(pooled: Pooled, block_length: int | str) -> Pooled:
    """Series that were pooled `in_time`, with replicate k weighting date t by 1 + cos(πk(t + ½)/n).

    Series that are not paired use the same replicates, each along its own dates.
    """
    length = chosen_length(pooled, 1 if block_length == "auto" else block_length)
    count = cosine_count(min(pooled.sizes), length)
    first_row = np.append(0, np.cumsum(pooled.sizes[:-1]))[pooled.group]
    time = (pooled.row - first_row + 0.5) / np.array(pooled.sizes)[pooled.group]
    weights = pooled.weight * (1 + np.cos(np.pi * np.outer(np.arange(1, count + 1), time)))
    return replace(pooled, replicates=Replicates(weights, np.full(count, 2 / count), count))


def has_long_memory(pooled: Pooled) -> bool:
    """Do the slowest cosines carry far more than the next three times as many?

    They measure the long-run variance only if the spectrum has levelled off where they lie.
    """
    count = cosine_count(min(pooled.sizes), 1)
    for series in rank_series(pooled):
        power = scipy.fft.dct(series)[1 : 4 * count + 1] ** 2
        if power.size <= count or power[:count].mean() > _MOST_EXCESS * power[count:].mean():
            return True
    return False
