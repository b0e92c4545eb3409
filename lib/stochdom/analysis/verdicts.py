"""The decision rule: from the tests of one pair of samples to a verdict.

A pair has six claims: each sample dominates the other at order 1, 2 or 3. Every p-value is
multiplied by the number of claims in the whole comparison (Bonferroni), so choosing the order and
the direction after seeing the data costs nothing more.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

from ..core.persistence import block_length_for
from ..core.pooled import Pooled, pool
from ..core.resampling import TIE
from ..core.samples import Sample
from ..methods.ks import ks_test
from ..methods.poverty import relative_poverty_test
from ..methods.restricted import restricted_test
from .differences import Crossing, crossings, quantiles

ORDERS = (1, 2, 3)
KS_METHOD = "selective"  # keeps its power where the curves cross: see the which_test notebook
_LINES = (0.2, 0.4, 0.6, 0.8, 1.0)  # as shares of the highest: Mehdi's five, for half the median

Range = tuple[float, float]


@dataclass(frozen=True)
class Rule:
    """What the tests of one comparison share. They see values of which larger is better."""

    alpha: float
    correction: int  # what every p-value is multiplied by
    n_resamples: int
    seed: int  # one for all tests, so that the order of the samples cannot matter
    paired: bool
    block_length: int | str | None
    sign: int  # −1 if the user's values were negated
    interval: Range | None
    relative_line: float | None

    def corrected(self, pvalue: float) -> float:
        return min(round(pvalue * self.correction, 12), 1.0)

    def options(self) -> dict[str, Any]:
        # Corrected p-values are exact up to six times alpha. Above that they are only valid.
        decide_at = min(6 * self.alpha / self.correction, 0.5)
        shared = {"n_resamples": self.n_resamples, "rng": self.seed, "paired": self.paired}
        return shared | {"decide_at": decide_at}

    def pool(self, x: Sample, y: Sample) -> Pooled:
        return pool([x, y], paired=self.paired, in_time=self.block_length is not None)


@dataclass(frozen=True)
class Claim:
    """That one sample dominates another at one order, and what became of it."""

    better: str
    worse: str
    order: int
    refuted: bool
    p_refuted: float  # of the null that the claim is true
    shown: bool = False
    p_shown: float | None = None  # of the null that it is false somewhere in `interval`
    interval: Range | None = None

    @property
    def finding(self) -> str:
        if self.shown:
            return "shown on the range only" if self.refuted else "shown"
        return "refuted" if self.refuted else "not contradicted"


@dataclass(frozen=True)
class Verdict:
    """What was found of one pair. Values are in the user's own units and sign."""

    names: tuple[str, str]
    outcome: str  # "dominance", "crossing" or "no difference"
    dominance: Claim | None  # the claim of lowest order that stands while its reverse falls
    claims: tuple[Claim, ...]
    crossings: tuple[Crossing, ...]
    line: float | None  # the relative poverty line
    block_length: int | None
    method: str
    spread: float  # of the middle half of the data, which sets the digits worth printing

    @property
    def shown(self) -> tuple[Claim, ...]:
        return tuple(claim for claim in self.claims if claim.shown)


def judge(x: Sample, y: Sample, rule: Rule) -> Verdict:
    """Try to refute all six claims, and to show those whose reverse was refuted."""
    pooled = rule.pool(x, y)
    length = None if rule.block_length is None else block_length_for(pooled, rule.block_length)
    tests = _tests(x, y, pooled, length, rule) + _tests(y, x, pooled, length, rule)
    line = None if rule.relative_line is None else tests[0].result.line
    if pooled.independent:
        floor = _least_by_pooling(tests, pooled, rule)
    else:  # a bootstrap overstates a few pairs, clusters or blocks: cap it at as many coin tosses
        floor = 0.5 ** (min(n_units(x), n_units(y)) // (length or 1))

    def against(sample: Sample, order: int) -> float:
        # Dominance at one order implies it at the next, so evidence against a higher order counts
        # against the lower ones. No two orders can then contradict each other.
        least = min(t.result.pvalue for t in tests if t.x is sample and t.order >= order)
        return rule.corrected(max(least, floor))

    claims: list[Claim] = []
    for order in ORDERS:
        for a, b in ((x, y), (y, x)):
            pvalue, shown = against(a, order), {claim.better for claim in claims if claim.shown}
            refuted = pvalue <= rule.alpha
            # A refuted claim may still hold on a range that the user asked about.
            wanted = rule.interval is not None and not shown if refuted else a.name not in shown
            # Its reverse must have fallen, so showing adds no finding between equal distributions.
            wanted &= against(b, order) <= rule.alpha
            found = _show(a, b, order, pooled, length, line, rule) if wanted else {}
            claims.append(Claim(str(a.name), str(b.name), order, refuted, pvalue, **found))

    both = list(zip(claims[::2], claims[1::2], strict=True))
    crossed = [a.order for a, b in both if a.refuted and b.refuted]
    standing = [b if a.refuted else a for a, b in both if a.refuted != b.refuted]
    places = [c for s in crossed for c in crossings(pooled, s, length or 1, line, rule.sign)]
    return Verdict(
        names=(str(x.name), str(y.name)),
        outcome="dominance" if standing else "crossing" if crossed else "no difference",
        dominance=standing[0] if standing else None,
        claims=tuple(claims),
        crossings=tuple(places), line=line, block_length=length, spread=pooled.bulk,
        method=tests[0].result.method,
    )  # fmt: skip


class _Test(NamedTuple):
    """A test of the null that x dominates y."""

    x: Sample
    y: Sample
    order: int
    result: Any


def _tests(x: Sample, y: Sample, pooled: Pooled, length: int | None, rule: Rule) -> list[_Test]:
    """From the highest order down, until a p-value is as small as the resamples allow."""
    tests = []
    for order in reversed(ORDERS):
        result = _test(x, y, order, KS_METHOD, pooled, length, rule)
        tests.append(_Test(x, y, order, result))
        if result.pvalue * (rule.n_resamples + 1) <= 1 + TIE:
            break
    return tests


def _test(
    x: Sample, y: Sample, order: int, method: str, pooled: Pooled, length: int | None, rule: Rule
) -> Any:
    options = rule.options()
    if rule.relative_line is not None:
        fractions = [rule.relative_line * share for share in _LINES]
        return relative_poverty_test(x, y, order=order, fractions=fractions, **options)
    if order == 3:
        # The weight reaches to infinity, where a lower mean shows. It decays from the lower
        # quartile, at a rate that evens out the noise: else the top would drown a bad lower tail.
        low, quartile = quantiles(pooled, [0.05, 0.25])
        options |= {"cutoff": quartile, "decay": (quartile - low or pooled.bulk) / 4}
    return ks_test(x, y, order=order, method=method, block_length=length, **options)


def _least_by_pooling(tests: list[_Test], pooled: Pooled, rule: Rule) -> float:
    """The least p-value that the pooled bootstrap confirms. No claim of the pair gets a lower one.

    A small sample from a skewed population hides its own tail, which misleads a recentred
    bootstrap. The pooled one is nearly exact between equal distributions, but only there.
    """
    least = 1.0
    for test in sorted(tests, key=lambda test: test.result.pvalue):
        pvalue = test.result.pvalue
        if pvalue < min(least, rule.options()["decide_at"]) and rule.relative_line is None:
            again = _test(test.x, test.y, test.order, "pooled", pooled, None, rule)
            pvalue = max(pvalue, again.pvalue)
        least = min(least, pvalue)
    return least


def n_units(sample: Sample) -> int:
    return len(sample) if sample.clusters is None else len(set(sample.clusters))


def _show(
    x: Sample, y: Sample, order: int, pooled: Pooled, length: int | None, line: float | None,
    rule: Rule,
) -> dict[str, Any]:  # fmt: skip
    interval = rule.interval
    if interval is None and line is not None:
        poor = pooled.weight[pooled.values <= line].sum() / pooled.weight.sum()
        interval = (float(quantiles(pooled, min(0.05, poor / 2))), line)
    if interval is not None:
        # The test looks at observations, so the stated range must begin and end at one.
        inside = pooled.values[(interval[0] <= pooled.values) & (pooled.values <= interval[1])]
        if not inside.size:
            return {}
        interval = (float(inside[0]), float(inside[-1]))
    result = restricted_test(
        x, y, order=order, interval=interval, block_length=length, **rule.options()
    )
    pvalue = rule.corrected(result.pvalue)
    lower, upper = sorted(rule.sign * end + 0.0 for end in result.interval)
    return {"shown": pvalue <= rule.alpha, "p_shown": pvalue, "interval": (lower, upper)}
