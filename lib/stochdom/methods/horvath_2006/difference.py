"""The difference of two dominance curves along the line, set up once for all resamples."""

import math
from collections.abc import Callable

import numpy as np

from stochdom.core.compiled import Array, zero_state
from stochdom.core.curves.dominance import Masses
from stochdom.core.options import number
from stochdom.core.samples.pooled import Pooled

from . import kernels


class Difference:
    """Cuts the line into segments, and turns the kernels' output into statistics."""

    def __init__(
        self, pooled: Pooled, order: int, cutoff: float | None, decay: float | None
    ) -> None:
        values = pooled.values
        self.pooled, self.order, self.zero = pooled, order, zero_state(order)
        self.cutoff = float(values[-1]) if cutoff is None else number("cutoff", cutoff)
        if self.cutoff < values[0] and decay is None:
            raise ValueError(
                f"cutoff is {self.cutoff:g}, below all the data, which run from {values[0]:g} to "
                f"{values[-1]:g}. Raise it, or leave it out."
            )
        self.scale = pooled.length_scale(order)
        self.weighted = decay is not None
        n_head = int(values.searchsorted(self.cutoff, side="right"))
        beyond = [values[n_head:], [np.inf]] if self.weighted else []
        self.edges = np.concatenate([values[:n_head], [self.cutoff], *beyond])
        lengths = (self.edges[1:] - self.edges[:-1]) / self.scale
        # At order 1 the curve has no value half-way through a run of ties.
        proper = lengths > 0 if order == 1 else lengths >= 0
        proper[-1] = True
        self.line = kernels.Segments(
            starts=(self.edges[:-1] - self.cutoff) / self.scale,
            lengths=lengths,
            inside=proper,
            n_head=n_head,
            decay=1.0 if decay is None else number("decay", decay, above=0) / self.scale,
        )

    def factor(self, sizes: tuple[int, ...]) -> float:
        """From the kernels' output to the statistic."""
        n, m = sizes
        return math.sqrt(n * m / (n + m)) / (n * m) * self.scale ** (self.order - 1)

    def observed_supremum(self) -> tuple[float, float | None]:
        """The statistic and its location."""
        data, (n, m) = self.pooled.as_resample(), self.pooled.sizes
        masses = Masses(n, m, np.zeros(self.pooled.row.size))
        start = np.zeros((1, self.order))
        (peak,) = kernels.weighted_suprema(data, masses, self.line, 0, start, self.zero)
        best, segment, distance = peak.tolist()
        location = float(self.edges[int(segment)] + distance * self.scale) if best else None
        return best * self.factor(self.pooled.sizes), location

    def suprema(
        self,
        sizes: tuple[int, ...],
        centre: Array | None = None,
        inside: Array | None = None,
        at_end: Array | None = None,
    ) -> Callable[[Array], Array]:
        """A function from resamples to their statistics, over the segments `inside` (or all).

        Up to the cutoff, `at_end` says whose last points count: by default, all that bound those.
        """
        line, cut, factor = self.line, self.line.n_head, self.factor(sizes)
        inside = line.inside if inside is None else inside & line.inside
        if at_end is None:
            at_end = inside.copy()
            if self.order > 1:  # a segment begins where the one before ends
                at_end[:-1] |= inside[1:]
        centre = np.zeros(self.pooled.row.size) if centre is None else centre
        masses = Masses(sizes[0], sizes[1], centre)
        head, line = kernels.Head(line.lengths[:cut], inside, at_end), line._replace(inside=inside)

        def statistics(weights: Array) -> Array:
            highest, states = kernels.head_suprema(weights, masses, head, self.zero)
            if self.weighted:
                beyond = kernels.weighted_suprema(weights, masses, line, cut, states, self.zero)
                highest = np.maximum(highest, beyond[:, 0])
            return factor * highest

        return statistics
