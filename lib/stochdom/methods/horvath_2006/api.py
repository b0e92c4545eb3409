"""`ks_test`: the paper's test of the null that x dominates y, and the way to its variants."""

import math
from dataclasses import dataclass

import numpy as np

from stochdom.core.band.contrast import LEAST_DEGREES, Contrast
from stochdom.core.band.studentised import TOLERANCE, studentise
from stochdom.core.curves.lines import Lines, choose_lines
from stochdom.core.options import choice, dominance_order
from stochdom.core.resampling.resampler import Resampler, Seed, pvalue
from stochdom.core.resampling.schemes import pooled_bootstrap
from stochdom.core.results import TestResult, data_fields
from stochdom.core.samples.pooled import Pooled, pool
from stochdom.core.samples.sample import Data

from . import variants
from .difference import Difference

METHODS = ("pooled", "permutation", *variants.METHODS)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class KSResult(TestResult):
    """The outcome of `ks_test`, with the `order`, `cutoff` and `decay` that it used.

    `location` is the line at which x is furthest behind: maybe infinity, or None if it never is.
    """

    order: int
    cutoff: float
    decay: float | None
    location: float | None

    def _words(self) -> tuple[str, str, str]:
        x, y = self._called
        where = "at infinity" if self.location == math.inf else f"at {self.location or 0:.6g}"
        reach = "" if self.decay else f", up to {self.cutoff:.6g}"
        return (
            f"Test of stochastic dominance at order {self.order}",
            f"{x} dominates {y} at order {self.order}{reach}.",
            f"{x} does not dominate {y}. It is furthest behind {where}.",
        )


def ks_test(
    x: Data,
    y: Data,
    *,
    order: int = 1,
    cutoff: float | None = None,
    decay: float | None = None,
    method: str = "pooled",
    paired: bool = False,
    block_length: int | str | None = None,
    subsample_size: int | None = None,
    n_resamples: int = 999,
    rng: Seed = None,
    nan_policy: str = "raise",
    decide_at: float | None = None,
) -> KSResult:
    """Test the null that `x` dominates `y` (Horváth, Kokoszka and Zitikis 2006, and others).

    The statistic is √(nm/(n+m)) · sup q(z)(D_x(z) − D_y(z)). The supremum is exact: between the
    observations and at infinity too. A small p-value refutes dominance. A large one does not
    prove it: `restricted_test` can.

    The default method is the paper's pooled bootstrap, which is for the null that the two
    distributions are *equal*. Where x dominates and they differ, it can reject too often: from
    order 2, if x is the larger and the less variable sample. It can also miss a violation among the
    lowest values, where the curves are small beside their noise higher up. `method="permutation"`
    judges each line by its own standard error, and the notebook `which_test` finds neither fault.

    Parameters
    ----------
    x, y
        The samples. Larger is better, and `x` is the candidate to dominate.
    order
        1 for everyone who prefers more, 2 for those who also dislike risk, and so on.
    cutoff, decay
        The weight q is 1 up to `cutoff` (by default the largest observation). Beyond it q is 0,
        or (decay / (decay + z − cutoff))^(order − 2) if `decay` is given.
    method
        "pooled": the paper's bootstrap. Pairs, time series and surveys get "recentred" instead.
        "permutation": the statistic is the largest (D_x − D_y) / standard error over up to 200
        lines, resampled as in `compare`.
        "recentred", "multiplier", and "asymptotic" (order 1): Barrett and Donald's.
        "subsampling": Linton, Maasoumi and Whang's. "selective": Donald and Hsu's recentring.
        "contact": Linton, Song and Whang's, whose statistic is nm/(n+m) · ∫ max(D_x − D_y, 0)².
    paired
        Whether x[i] and y[i] belong together.
    block_length
        For time series: the number of consecutive dates to resample together, or "auto" to choose
        it from the data. Series that are not `paired` are taken to be independent of each other.
    subsample_size
        For "subsampling" without blocks: how many to take from the smaller sample.
    n_resamples, rng
        How many resamples to draw, and their seed or numpy Generator.
    nan_policy
        "raise", or "omit" to leave out missing values (whole pairs, for pairs).
    decide_at
        Stop resampling once p > decide_at is certain. Larger p-values stay valid, but coarse.

    Examples
    --------
    >>> import numpy as np, stochdom as sd
    >>> rng = np.random.default_rng(1)
    >>> risky, safe = rng.normal(10, 3, 400), rng.normal(10, 1, 400)
    >>> sd.ks_test(risky, safe, order=2, rng=1).pvalue  # the risk-averse do not prefer risk
    0.001
    """
    order, method = dominance_order(order), choice("method", method, METHODS)
    resampler = Resampler(n_resamples, rng, decide_at)
    pooled = pool([x, y], paired=paired, in_time=block_length is not None, nan_policy=nan_policy)
    if subsample_size is not None and (method != "subsampling" or block_length is not None):
        raise ValueError(
            'subsample_size is for method="subsampling" without block_length. Leave one out.'
        )
    if decay is not None and (order == 1 or method in ("contact", "permutation")):
        raise ValueError(
            'decay needs order 2 or more, and a method other than "contact" or "permutation". '
            "Omit it."
        )
    curves = Difference(pooled, order, cutoff, decay)
    if method == "permutation":
        return _studentised_test(pooled, order, curves.cutoff, block_length, resampler)
    statistic, location = curves.observed_supremum()

    if method == "pooled" and pooled.independent and block_length is None:  # the paper's test
        scheme = pooled_bootstrap(pooled)
        null = resampler.run(scheme, curves.suprema(pooled.sizes), statistic)
        name, p = scheme.name, pvalue(null, statistic)
    elif method == "asymptotic":
        if order > 1 or not pooled.independent or cutoff is not None or block_length is not None:
            raise ValueError(
                'method="asymptotic" is for order 1 and plain independent samples, with no '
                'cutoff. Use method="recentred".'
            )
        name, null, p = method, np.empty(0), variants.asymptotic_pvalue(statistic)
    else:
        if method == "contact" and statistic:
            statistic = variants.observed_integral(curves)
        name, scheme, resampled = variants.resampling(curves, method, block_length, subsample_size)
        null = resampler.run(scheme, resampled, statistic)
        p = pvalue(null, statistic)

    return KSResult(
        statistic=statistic,
        pvalue=p,
        null_distribution=null,
        method=name,
        order=order,
        cutoff=curves.cutoff,
        decay=decay,
        location=location,
        **data_fields(pooled),
    )


def _studentised_test(
    pooled: Pooled, order: int, cutoff: float, block_length: int | str | None, resampler: Resampler
) -> KSResult:
    """One side of the band that `compare` draws, at one order."""
    contrast = Contrast(pooled, block_length)
    if contrast.least_pvalue() == 1 and contrast.resampling != "permutation":
        raise ValueError(
            f'There are too few {contrast.units}: method="permutation" needs {LEAST_DEGREES} '
            "degrees of freedom in each sample. Add data."
        )
    lines = Lines(pooled, choose_lines(pooled, cutoff), [order])
    band = studentise(contrast, lines)
    t = np.where(band.t[0] > TOLERANCE, band.t[0], 0.0)
    statistic = float(t.max())
    null = band.null(resampler, lambda t: t.max(axis=(1, 2), initial=0), statistic - TOLERANCE)
    return KSResult(
        statistic=statistic,
        pvalue=pvalue(null, statistic - TOLERANCE),
        null_distribution=null,
        method=f"studentised, by {band.method}",
        order=order,
        cutoff=cutoff,
        decay=None,
        location=float(lines.at[np.argmax(t >= statistic - TOLERANCE)]) if statistic else None,
        _exact=band.exact(resampler),
        **data_fields(pooled),
    )
