"""Other authors' ways to judge the same difference of curves: the other methods of `ks_test`."""

import math
import sys
from collections.abc import Callable
from functools import cache

import numpy as np

from stochdom.core.compiled import Array
from stochdom.core.curves.dominance import difference, signed_mass, sweep
from stochdom.core.curves.errors import standard_error
from stochdom.core.options import TIE, whole_number
from stochdom.core.resampling import blocks, schemes
from stochdom.core.resampling.persistence import chosen_length
from stochdom.core.resampling.schemes import Scheme
from stochdom.core.samples.pooled import Pooled

from . import kernels
from .difference import Difference

METHODS = ("recentred", "multiplier", "asymptotic", "subsampling", "selective", "contact")
Statistics = Callable[[Array], Array]  # from resamples to their statistics


def asymptotic_pvalue(statistic: float) -> float:
    """The chance that a Brownian bridge rises this high, as Barrett and Donald use at order 1."""
    return max(math.exp(-2 * statistic**2), sys.float_info.min)


def resampling(
    curves: Difference, method: str, block_length: int | str | None, subsample_size: int | None
) -> tuple[str, Scheme, Statistics]:
    """A method's name in words, how it draws resamples, and what it computes from them."""
    scheme, length = _scheme(curves.pooled, method, block_length, subsample_size)
    name, error_inflation = scheme.name, scheme.error_inflation
    if scheme.centre is None:  # subsamples are not recentred
        return name, scheme, curves.suprema(scheme.sizes)
    centre = signed_mass(scheme.centre, scheme.sizes)
    if method == "contact":
        name, statistics = f"{name}, on the contact set", _on_contact_set(curves, centre, length)
        error_inflation **= 2  # the statistic is a square
    elif method == "selective":
        name += ", with selective recentring"
        statistics = _selectively(curves, scheme, centre, length)
    else:
        statistics = curves.suprema(scheme.sizes, centre)
    return name, scheme, lambda weights: error_inflation * statistics(weights)


def _scheme(
    pooled: Pooled, method: str, block_length: int | str | None, subsample_size: int | None
) -> tuple[Scheme, int]:
    """How to resample, and the length of the blocks (1 if there are none)."""
    length = 1 if block_length is None else chosen_length(pooled, block_length)
    if method == "subsampling":
        if pooled.survey:
            raise ValueError('method="subsampling" takes no survey design. Use method="recentred".')
        n = min(pooled.sizes)
        usual = min(math.ceil(math.sqrt(n)), n // 2)
        if block_length is not None:
            size = max(usual, length) if block_length == "auto" else length
            return blocks.consecutive_subsamples(pooled, size), size
        size = usual if subsample_size is None else subsample_size
        return schemes.subsamples(pooled, whole_number("subsample_size", size, 1, n // 2)), 1
    if method == "multiplier":
        if block_length is not None:
            raise ValueError('method="multiplier" takes no block_length. Use method="recentred".')
        return schemes.multipliers(pooled), 1
    scheme = blocks.units_or_blocks(pooled, None if block_length is None else length)
    return schemes.in_place_of("pooled", scheme) if method == "pooled" else scheme, length


def _log_log(n: float) -> float:
    return math.log(math.log(max(n, 16)))  # at least 1


def observed_integral(curves: Difference) -> float:
    """Linton, Song and Whang's statistic, nm/(n+m) · ∫ max(D_x − D_y, 0)²."""
    masses = signed_mass(curves.pooled.as_resample(), curves.pooled.sizes)
    return float(_integrals(curves, masses, curves.line.inside)[0])


def _on_contact_set(curves: Difference, centre: Array, block_length: int) -> Statistics:
    """Their resampled statistic: over the segments where x has no clear lead.

    The threshold is one-sided and counted in standard errors. A fixed two-sided one depends on the
    units, and drops the very points at which chance has made the difference large.
    """
    sizes = curves.pooled.sizes
    threshold = _log_log(sum(sizes) / 2)
    contact = _ceilings(curves) >= -(threshold + TIE) * errors_at_ends(curves, block_length)
    return lambda weights: _integrals(curves, signed_mass(weights, sizes) - centre, contact)


def _selectively(
    curves: Difference, scheme: Scheme, centre: Array, block_length: int
) -> Statistics:
    """Donald and Hsu's resampled statistic: where x is ahead, the resamples keep its lead."""
    pooled = curves.pooled
    # Their threshold is on √(nm/(n+m))·d, which is free of units only at order 1.
    plain = curves.order == 1 and pooled.independent and block_length == 1
    yardstick = 1 / pooled.root if plain else errors_at_ends(curves, block_length)
    threshold = -0.1 * math.sqrt(_log_log(sum(pooled.sizes))) * yardstick
    ahead = _ceilings(curves) < threshold
    ends_ahead = ends_level = None
    if curves.order == 2:  # the supremum lies at a point, so each point is judged alone
        ends_ahead = difference(pooled, _ends(curves), 2, curves.scale) < threshold
        ends_level = ~ends_ahead
    level = curves.suprema(scheme.sizes, centre, ~ahead, ends_level)
    # The statistic will be widened as a whole, but only its noise should be.
    lead = signed_mass(pooled.observed(), pooled.sizes) / scheme.error_inflation
    leading = curves.suprema(scheme.sizes, centre - lead, ahead, ends_ahead)
    return lambda weights: np.maximum(level(weights), leading(weights))


@cache
def _gauss_rule(n_nodes: int) -> Array:
    nodes, weights = np.polynomial.legendre.leggauss(n_nodes)
    return np.array([(nodes + 1) / 2, weights / 2])


def _integrals(curves: Difference, masses: Array, inside: Array) -> Array:
    """For each row of masses, the integral of the squared positive part of their curve."""
    if (2 * curves.order - 1) * abs(math.log10(curves.edges[-1] - curves.edges[0] or 1)) > 270:
        raise ValueError(
            'The integral of method="contact" overflows on data of this range. Change the '
            "units, lower the order, or set a cutoff."
        )
    factor = curves.factor(curves.pooled.sizes) ** 2 * curves.scale
    rule = _gauss_rule(curves.order)
    return factor * kernels.integrals(masses, curves.line.lengths, inside, rule, curves.zero)


def _ceilings(curves: Difference) -> Array:
    """For each segment, a value that D_x − D_y nowhere exceeds on it, in the kernels' units.

    It is Taylor's series from the start, less its negative terms: exact up to order 2. One end
    alone would miss a violation inside a long segment, between tied values or at infinity.
    """
    pooled, lengths = curves.pooled, curves.line.lengths
    mass = signed_mass(pooled.observed(), pooled.sizes)[:, None]
    states = sweep(pooled.values, mass, curves.edges[:-1], curves.scale, curves.zero)
    ceilings = states[:, -1].copy()
    if curves.weighted:
        states[-1, 0] = 0  # both distribution functions have reached 1
    for j in range(1, curves.order):
        rising = states[:, -1 - j] > 0
        ceilings[rising] += states[rising, -1 - j] * lengths[rising] ** j / math.factorial(j)
    return ceilings / math.prod(pooled.sizes)


def _ends(curves: Difference) -> Array:
    # At order 1 the curve keeps its starting value; a segment without end goes by its start.
    if curves.order == 1:
        return curves.edges[:-1]
    return np.minimum(curves.edges[1:], curves.edges[-2] if curves.weighted else np.inf)


def errors_at_ends(curves: Difference, block_length: int) -> Array:
    return standard_error(curves.pooled, _ends(curves), curves.order, curves.scale, block_length)
