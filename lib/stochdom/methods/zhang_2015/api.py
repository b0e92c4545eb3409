"""Zhang and Zhang's (2015) test of a second-order ordering among several samples."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stochdom.core.compiled import Array
from stochdom.core.curves.dominance import curve
from stochdom.core.options import choice, whole_number
from stochdom.core.resampling.resampler import Resampler, Seed, pvalue
from stochdom.core.resampling.schemes import pooled_bootstrap
from stochdom.core.results import TestResult, data_fields
from stochdom.core.samples.pooled import Pooled, pool
from stochdom.core.samples.sample import Data

from .kernels import suprema

MAX_SAMPLES = 100


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class IsotonicResult(TestResult):
    null: str  # "equal" or "ordered"
    peak: int  # the position of the sample that was stated to be the most dominant
    _pooled: Pooled

    @cached_property
    def points(self) -> Array:
        """The distinct pooled values."""
        return np.unique(self._pooled.values)

    @cached_property
    def curves(self) -> Array:
        """Each sample's integrated distribution function W at `points`, a row for each."""
        rows = zip(self._pooled.observed(), self.sizes, strict=True)
        return np.array([curve(self._pooled.values, w, self.points, 2) / n for w, n in rows])

    @cached_property
    def estimates(self) -> Array:
        """The isotonic estimates W* of (2.7): the nearest curves that obey the ordering."""
        return _isotonic(self.curves, np.array(self.sizes, float), self.peak)

    def _words(self) -> tuple[str, str, str]:
        rising, falling = self._called[: self.peak + 1], self._called[self.peak + 1 :]
        chain = " ≥ ".join([" ≤ ".join(rising), *falling])
        title = "Isotonic test of second-order dominance"
        if self.null == "ordered":
            return title, f"the ordering {chain} holds.", "some pair is out of that order."
        return (
            title,
            f"the distributions are equal, against the ordering {chain}.",
            "they are not all equal. That does not establish the ordering: distributions whose "
            'curves cross are rejected too. Check it with null="ordered".',
        )


def isotonic_test(
    *samples: Data,
    null: str = "equal",
    peak: int = 0,
    n_resamples: int = 999,
    rng: Seed = None,
    nan_policy: str = "raise",
    decide_at: float | None = None,
) -> IsotonicResult:
    """Test that samples are equal, against each dominating the next (Zhang and Zhang 2015).

    With W* the isotonic estimates (2.7) of the integrated distribution functions, the statistic
    is T = √N · sup (W*_k − W*_1), where N is the total sample size. Rejection shows that the
    samples differ, not that the ordering holds. formulas.py states the test in plain NumPy.

    Parameters
    ----------
    *samples
        Independent samples, from the most to the least dominant at order 2.
    null
        "equal", or "ordered" to test the ordering itself (section 6). The statistic is then the
        largest second-order `ks_test` statistic among the ordered pairs.
    peak
        For an umbrella ordering (section 6): the position, from 0, of the most dominant sample.
        Dominance falls away on both sides of it, and T is √N · sup (max W* − min W*).
    n_resamples, rng, nan_policy, decide_at
        As in `ks_test`.

    Examples
    --------
    >>> import numpy as np, stochdom as sd
    >>> rng = np.random.default_rng(1)
    >>> groups = [rng.normal(mean, 1, 200) for mean in (0.6, 0.3, 0)]
    >>> sd.isotonic_test(*groups, rng=1).pvalue
    0.001
    """
    if not 2 <= len(samples) <= MAX_SAMPLES:
        raise ValueError(
            f"samples: got {len(samples)}. Give from 2 to {MAX_SAMPLES}, each as its own "
            "argument: isotonic_test(a, b, c), or isotonic_test(*groups)."
        )
    ordered = choice("null", null, ("equal", "ordered")) == "ordered"
    peak = whole_number("peak", peak, 0, len(samples) - 1)
    resampler = Resampler(n_resamples, rng, decide_at)
    pooled = pool(samples, nan_policy=nan_policy)
    scheme, gaps = pooled_bootstrap(pooled), np.zeros(pooled.row.size)
    gaps[:-1] = pooled.values[1:] - pooled.values[:-1]
    before = np.array([0.0, *pooled.sizes]).cumsum()

    def statistics(weights: Array) -> Array:
        if scheme.centre is not None:
            weights = weights - scheme.centre
        return suprema(weights, gaps, before, peak, ordered)

    statistic = float(suprema(pooled.as_resample(), gaps, before, peak, ordered)[0])
    if statistic < 1e-11 * pooled.bulk:  # rounding error
        statistic = 0.0
    resampled = resampler.run(scheme, statistics, statistic)
    return IsotonicResult(
        statistic=statistic,
        pvalue=pvalue(resampled, statistic),
        null_distribution=resampled,
        method=scheme.name,
        null=null,
        peak=peak,
        _pooled=pooled,
        **data_fields(pooled),
    )


def _isotonic(curves: Array, sizes: Array, peak: int) -> Array:
    sums = np.cumsum([np.zeros(curves.shape[1]), *(sizes[:, None] * curves)], axis=0)
    before = np.cumsum([0.0, *sizes])[:, None]

    def averages_from(r: int) -> Array:
        return (sums[r + 1 :] - sums[r]) / (before[r + 1 :] - before[r])

    if peak:  # each side is a simple ordering, which cannot go below the peak's estimate
        floor = np.min([averages_from(r)[peak - r :].min(axis=0) for r in range(peak + 1)], axis=0)
        left = _isotonic(curves[:peak][::-1], sizes[:peak][::-1], 0)[::-1]
        right = _isotonic(curves[peak + 1 :], sizes[peak + 1 :], 0)
        return np.maximum(np.vstack([left, floor, right]), floor)
    estimates = np.full_like(curves, -np.inf)
    for r in range(len(curves)):  # (2.7): the maximum over r ≤ i of the minimum over s ≥ i
        least = np.minimum.accumulate(averages_from(r)[::-1])[::-1]
        np.maximum(estimates[r:], least, out=estimates[r:])
    return estimates
