"""Bennett's (2007) test of stochastic dominance at infinite order."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np

from stochdom.core.compiled import Array
from stochdom.core.curves.dominance import Masses, signed_mass
from stochdom.core.options import choice, number
from stochdom.core.resampling import blocks as block_schemes
from stochdom.core.resampling.persistence import chosen_length
from stochdom.core.resampling.resampler import Resampler, Seed, pvalue
from stochdom.core.resampling.schemes import recentred_bootstrap
from stochdom.core.results import TestResult, data_fields
from stochdom.core.samples.pooled import Pooled, pool
from stochdom.core.samples.sample import Data, Sample

from .kernels import expand, functionals

_WIDEST_RATIO = 1e100


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class LaplaceResult(TestResult):
    """`reverse_statistic` and `reverse_pvalue` are for the null that y dominates x, from the same
    resamples. `location` is the t of a positive supremum, which may be infinite. `block_length` is
    None if no blocks were drawn.
    """

    reverse_statistic: float
    reverse_pvalue: float
    location: float | None
    block_length: int | None

    def decision(self, alpha: float = 0.05) -> str:
        """The two-way rule of section 3.4: "x", "y", "crossing" or "indifferent".

        "x" means that y's dominance is rejected and x's is not, which does not prove x's. The
        paper prints its rules (ii) and (iii) the other way round.
        """
        alpha = number("alpha", alpha, 0, 1)
        if self.pvalue <= alpha:
            return "crossing" if self.reverse_pvalue <= alpha else "y"
        return "x" if self.reverse_pvalue <= alpha else "indifferent"

    def _words(self) -> tuple[str, str, str]:
        x, y = self._called
        return (
            "Test of stochastic dominance at infinite order",
            f"{x} dominates {y} at infinite order.",
            f"{x} does not dominate {y} at infinite order, and so not at any order.",
        )

    def _data_lines(self) -> list[str]:
        x, y = self._called
        together = {
            "x": f"{y} does not dominate, and whether {x} does is left open",
            "y": f"{x} does not dominate, and whether {y} does is left open",
            "crossing": "neither dominates the other",
            "indifferent": "neither null is rejected, so this test does not rank the two",
        }[self.decision()]
        reverse = f"The reverse null, that {y} dominates {x}, has p = {self.reverse_pvalue:.3g}."
        return [reverse, f"Both directions, at 5% each: {together}.", *super()._data_lines()]


def laplace_test(
    x: Data,
    y: Data,
    *,
    statistic: str = "sup",
    paired: bool = False,
    block_length: int | str | None = None,
    blocks: str = "moving",
    n_resamples: int = 999,
    rng: Seed = None,
    nan_policy: str = "raise",
    decide_at: float | None = None,
) -> LaplaceResult:
    """Test the null that `x` dominates `y` at infinite order (Bennett 2007).

    That is, every investor with a completely monotone utility (logarithmic, power, exponential)
    prefers x: D(t) = E exp(−t·x) − E exp(−t·y) ≤ 0 for all t ≥ 0. Rejecting it refutes dominance
    at every order; a null that survives is not proved. The test is free of the data's scale but
    not of their origin. On short, persistent series it rejects true nulls too often.

    Parameters
    ----------
    x, y
        Non-negative samples: wealth, or gross returns 1 + r.
    statistic
        "sup" (equation 6) or "integral" (section 3.2) of the positive part of D, times √n for
        pairs and √(nm/(n+m)) otherwise. The integral needs positive data.
    paired
        Whether these are two series over the same dates, in time order.
    block_length, blocks
        For pairs: the bootstrap's block length, by default from Politis and White's rule (pass 1
        for pairs that are not a time series), and "moving", "circular", "stationary" or
        "nonoverlapping" blocks. A table of pairs with `counts` is no time series. Samples that are
        not paired are time series only if `block_length` is given.
    n_resamples, rng, nan_policy, decide_at
        As in `ks_test`.

    Examples
    --------
    >>> import numpy as np, stochdom as sd
    >>> rng = np.random.default_rng(1)
    >>> better, worse = rng.normal(1.02, 0.03, 300), rng.normal(1.0, 0.03, 300)
    >>> sd.laplace_test(better, worse, paired=True, block_length=5, rng=1).decision()
    'x'
    """
    resampler = Resampler(n_resamples, rng, decide_at)
    in_time = is_time_series([x, y], paired, block_length)
    pooled = pool([x, y], paired=paired, in_time=in_time, nan_policy=nan_policy)
    integral = choice("statistic", statistic, ("sup", "integral")) == "integral"
    choice("blocks", blocks, block_schemes.KINDS)
    _check_support(pooled, integral)
    if blocks != "moving" and block_length is None and not in_time:
        raise ValueError('blocks is for time series. Pass block_length="auto" too, or omit blocks.')
    length = None
    if block_length is not None or blocks != "moving" or (in_time and not pooled.clustered):
        length = chosen_length(pooled, "auto" if block_length is None else block_length, blocks)
        scheme = block_schemes.block_bootstrap(pooled, length, blocks)
    else:
        scheme = recentred_bootstrap(pooled)
    assert scheme.centre is not None

    root = math.sqrt(pooled.sizes[0]) if pooled.paired else pooled.root
    expansion, (n, m) = expand(pooled.values), map(float, pooled.sizes)
    of_data = Masses(n, m, np.zeros(pooled.row.size))
    of_resamples = Masses(n, m, signed_mass(scheme.centre, scheme.sizes))
    observed = functionals(pooled.as_resample(), of_data, expansion, integral)[0]
    forward, reverse = (root * observed[:2]).tolist()

    def statistics(weights: Array) -> Array:
        return root * functionals(weights, of_resamples, expansion, integral)[:, :2]

    null = resampler.run(scheme, statistics, np.array([forward, reverse]))
    return LaplaceResult(
        statistic=forward,
        pvalue=pvalue(null[:, 0], forward),
        null_distribution=null[:, 0],
        reverse_statistic=reverse,
        reverse_pvalue=pvalue(null[:, 1], reverse),
        method=scheme.name,
        location=float(observed[2]) or None,
        block_length=length,
        **data_fields(pooled),
    )


def is_time_series(samples: Sequence[Data], paired: bool, block_length: int | str | None) -> bool:
    if block_length is not None:
        return not (isinstance(block_length, Real) and block_length == 1)
    return paired and not any(isinstance(s, Sample) and s.counts is not None for s in samples)


def _check_support(pooled: Pooled, integral: bool) -> None:
    values, holder = pooled.values, pooled.names[pooled.group[0]]
    if values[0] < 0:
        raise ValueError(
            f"{holder} has a negative value ({values[0]:g}), and the Laplace test needs "
            "non-negative data. For returns r, pass the gross returns 1 + r."
        )
    if integral and values[0] == 0:
        raise ValueError(
            f'{holder} has zeros, which make the integral diverge. Use statistic="sup".'
        )
    smallest = values[(values > 0).argmax()]
    if smallest and (smallest < 1e-200 or values[-1] / _WIDEST_RATIO > smallest):
        raise ValueError(
            f"{' and '.join(pooled.names)} run from {smallest:g} to {values[-1]:g}, too wide a "
            "range for the Laplace test. Round the negligible values to zero."
        )
