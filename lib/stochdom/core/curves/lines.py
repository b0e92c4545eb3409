"""The curves of many sets of masses at a few hundred lines.

Between two lines, points matter only through their sums of 1, d, d²/2 and so on, where d is the
distance up to the next line. So the cost of a resample does not grow with the data.
"""

import math
from collections.abc import Sequence

import numpy as np
import scipy  # which loads its parts only when they are used

from stochdom.core.compiled import Array, kernel
from stochdom.core.samples.pooled import Pooled

MAX_LINES = 200
_IN_A_TAIL = 15
_HEAVIEST = 0.02  # the most that a heap of ties counts for, so that it cannot take all the lines


def choose_lines(pooled: Pooled, top: float) -> Array:
    """Every distinct value up to `top` if they are few. Else some, denser in the tails; and `top`.

    The choice ignores which sample a value is from, so permuting the samples would not change it.
    """
    values = pooled.values[: pooled.values.searchsorted(top)]
    starts = np.flatnonzero(np.diff(values, prepend=-np.inf))
    if starts.size >= MAX_LINES:
        ties = np.add.reduceat(pooled.counts()[: values.size], starts)
        ranks = np.minimum(ties, math.ceil(_HEAVIEST * ties.sum())).cumsum()
        shares = np.sin(np.linspace(0, np.pi / 2, MAX_LINES - 2 * _IN_A_TAIL)) ** 2
        middle = ranks.searchsorted(np.round(shares * ranks[-1]))
        tail = np.geomspace(1, starts.size / 200, _IN_A_TAIL).round().astype(int)
        starts = starts[np.unique(np.concatenate([middle, tail, starts.size - tail]))]
    return np.append(values[starts], top)


@kernel
def _accumulate(curves: Array, steps: Array) -> None:
    """Turn moments[row, power, line] into curves. steps[p] holds each gap^p / p!."""
    for row in range(len(curves)):
        for s in range(len(steps)):
            curve = curves[row, s]
            for lower in range(s):
                below, step = curves[row, lower], steps[s - lower]
                for k in range(step.size):
                    curve[k + 1] += below[k] * step[k]
            total = 0.0
            for k in range(curve.size):
                total += curve[k]
                curve[k] = total


class Lines:
    """The pooled points, binned under the ascending lines `at`, for a run of orders."""

    def __init__(self, pooled: Pooled, at: Array, orders: Sequence[int]) -> None:
        self.at, self.orders, self.shape = at, orders, (len(orders), at.size)
        self._powers, self.scale = orders[-1], pooled.length_scale(orders[-1])
        ends = pooled.values.searchsorted(at, side="right")
        self._bin = np.repeat(np.arange(at.size, dtype=np.int32), ends - np.append(0, ends[:-1]))
        self._distance = (at[self._bin] - pooled.values[: ends[-1]]) / self.scale
        gaps = (at[1:] - at[:-1]) / self.scale
        self._steps = np.array([gaps**p / math.factorial(p) for p in range(self._powers)])

    def moments(self, mass: Array, owner: Array | None = None, n_owners: int = 1) -> Array:
        """The sums of the masses times d^p / p!, by power and then by line, for each owner."""
        cells, size = self._bin, self.at.size
        if owner is not None:
            cells = cells + size * owner[: cells.size].astype(np.int64)
        sums = [np.bincount(cells, term, n_owners * size) for term in self._terms(mass)]
        return np.concatenate([part.reshape(n_owners, size) for part in sums], axis=1)

    def sparse_moments(self, mass: Array, owner: Array, n_owners: int) -> "scipy.sparse.csr_array":
        """The same for very many owners."""
        rows = np.tile(owner[: self._bin.size].astype(np.int32), self._powers)
        columns = np.concatenate([self._bin + p * self.at.size for p in range(self._powers)])
        shape = (n_owners, self._powers * self.at.size)
        return scipy.sparse.csr_array(
            (np.concatenate(self._terms(mass)), (rows, columns)), shape=shape
        )

    def curves(self, moments: Array) -> Array:
        """From rows of moments to rows of curves, the orders end to end, by Taylor's formula."""
        curves = np.array(moments, float, order="C").reshape(-1, self._powers, self.at.size)
        _accumulate(curves, self._steps)
        return curves[:, self.orders[0] - 1 :].reshape(len(curves), -1)

    def _terms(self, mass: Array) -> list[Array]:
        terms = [mass[: self._bin.size]]
        for p in range(1, self._powers):
            terms.append(terms[-1] * self._distance / p)
        return terms
