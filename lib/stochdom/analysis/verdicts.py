"""The rule: from the pairs' bands to their verdicts.

A pair has six claims: each sample dominates the other at order 1, 2 or 3. A claim is refuted where
the band excludes zero against it. A sample is ranked above another only if it is clearly ahead and
the samples themselves agree. The lead is corrected for the number of pairs, and the agreement does
not depend on it, so adding samples never gives a pair a ranking that it lacks alone.
"""

import math
from dataclasses import replace
from functools import lru_cache
from itertools import combinations

import numpy as np

from stochdom.core.band.contrast import Contrast
from stochdom.core.band.cosines import has_long_memory
from stochdom.core.samples.pooled import Pooled
from stochdom.core.samples.sample import Sample
from stochdom.core.samples.sizes import masses, n_observations

from .band import Band, band_of, contrast_of, joint_calibration
from .evidence import Evidence, weigh
from .findings import Claim, Verdict
from .readout import Readout
from .settings import Range, Settings

_TAIL = 0.05  # of a pair's values: dominance is not to be shown among so few


def judge(samples: list[Sample], settings: Settings) -> list[tuple[Verdict, Band, Evidence]]:
    """The verdict on each pair of samples, and the band that it was read from."""
    ranks = _ranks(samples)
    pairs = list(combinations(range(len(samples)), 2))

    @lru_cache(maxsize=1)  # all the pairs' points would not fit in memory
    def contrast(i: int, j: int) -> Contrast:
        first, second = sorted((i, j), key=ranks.__getitem__)
        return contrast_of(samples[first], samples[second], settings)

    bands = [band_of(contrast(i, j), settings) for i, j in pairs]
    joint, judged = joint_calibration(bands, settings), []
    for (i, j), band in zip(pairs, bands, strict=True):
        evidence = weigh(band, joint, settings)
        readout = Readout(contrast(i, j), band, evidence, settings, swapped=ranks[i] > ranks[j])
        judged.append((_verdict(readout), band, evidence))
    return judged


def _ranks(samples: list[Sample]) -> list[int]:
    """An order of the samples by content, so that the order in which they came cannot matter."""

    def content(sample: Sample) -> tuple[float, ...]:
        mass, values = masses(sample), sample.values
        return n_observations(sample), values.min(), values.max(), mass @ values / mass.sum()

    keys = [content(sample) for sample in samples]
    ranked = sorted(range(len(samples)), key=keys.__getitem__)
    return [ranked.index(j) for j in range(len(samples))]


def _verdict(readout: Readout) -> Verdict:
    contrast, band, evidence = readout.contrast, readout.band, readout.evidence
    pooled, settings = contrast.pooled, readout.settings
    ranking, claims = evidence.ranking, _claims(readout)
    dominance = None if ranking is None else claims[ranking]
    refuted = evidence.p_refuted <= settings.alpha
    doubted, n_needed = ranking, None
    if dominance is not None:
        finding = "dominates" if dominance.finding == "shown" else "ahead"
    elif refuted[:, 0].all():
        finding = "crossing"
    elif refuted.any():
        leader = int(refuted[0, 0])
        finding, doubted = "partly ahead", (leader, evidence.order_of_worst_lag[leader])
    elif band.least_pvalue * settings.n_families > settings.alpha:
        finding, n_needed = "too few", _n_needed(contrast, settings.alpha / settings.n_families)
    else:
        finding = "no difference"

    crossed = [order for order in settings.orders if refuted[:, order - 1].all()]
    lower, upper = pooled.quantiles([0.25, 0.75])
    widest_gap, largest_gap_possible, rates = readout.shares()
    block_length = settings.block_length
    if block_length == "auto":
        block_length = min(pooled.sizes) // min(contrast.n_counted)
    return Verdict(
        names=readout.in_users_order(*band.names),
        finding=finding,
        dominance=dominance,
        claims=tuple(claims.values()),
        crossings=tuple(c for order in crossed for c in readout.crossings(order)),
        leads=tuple(lead for order in settings.orders for lead in readout.leads(order)),
        stretches=readout.stretches(dominance if finding == "dominates" else None),
        doubts=() if doubted is None else readout.doubts(*doubted),
        less_downside=readout.less_downside(),
        beyond_reach=readout.beyond_reach(),
        widest_gap=widest_gap,
        largest_gap_possible=largest_gap_possible,
        means=None if settings.ordinal else readout.means(),
        medians=readout.medians(),
        line=None if band.line is None else settings.sign * band.line + 0.0,
        rates=rates,
        block_length=None if block_length is None else int(block_length),
        long_memory=contrast.in_time and has_long_memory(pooled),
        method=band.method,
        units=contrast.units,
        n_units=readout.in_users_order(*contrast.n_counted),
        n_needed=n_needed,
        spread=float(upper - lower or pooled.values[-1] - pooled.values[0] or 1),
    )


def _claims(readout: Readout) -> dict[tuple[int, int], Claim]:
    """By sample and order. That of the ranking is tried on its range, and so may be shown."""
    settings, evidence = readout.settings, readout.evidence
    names, claims = readout.band.names, {}
    for order in settings.orders:
        for j in readout.in_users_order(0, 1):
            p, alone = (float(p[j, order - 1]) for p in (evidence.p_refuted, evidence.p_alone))
            pvalues = (None, None) if settings.known else (p, alone)
            claims[j, order] = Claim(names[j], names[1 - j], order, p <= settings.alpha, *pvalues)

    tried = [] if evidence.ranking is None else [evidence.ranking]
    if settings.interval is not None:  # one may be ahead on that range without being ranked
        tried += [(j, order) for j, order in claims if claims[1 - j, order].refuted]
    if settings.known and evidence.ranking:  # it holds on any range, and at the higher orders too
        better, lowest = evidence.ranking
        for order in settings.orders[lowest - 1 :]:
            claims[better, order] = replace(claims[better, order], shown=True)
    for key in dict.fromkeys(tried):
        claims[key] = _show(claims[key], key[0], readout)
        if claims[key].shown:
            break
    return claims


def _show(claim: Claim, sample: int, readout: Readout) -> Claim:
    """Davidson's (2009) minimum t, over every point of a range that was fixed beforehand."""
    band, settings, evidence, order = readout.band, readout.settings, readout.evidence, claim.order
    contrast, ranked = readout.contrast, evidence.ranking == (sample, order)
    values = contrast.pooled.values
    lower, upper = _range(contrast.pooled, order, band.line, settings)
    at = np.unique(values[(lower <= values) & (values <= upper)])
    if band.line is not None and lower <= band.line == upper:
        at = np.union1d(at, band.line)
    # All curves meet at order 1 above the data, and at the higher orders below them.
    at = at[at < values[-1]] if order == 1 else at[at > values[0]]
    if not at.size:
        return claim
    low, high = sorted(settings.sign * float(end) + 0.0 for end in at[[0, -1]])
    claim = replace(claim, interval=(low, high), on_range_only=not ranked)
    estimate, towards = contrast.estimate(at, order, band.scale), 1 if sample else -1
    if settings.known:
        return replace(claim, shown=claim.shown or bool((towards * estimate.gap > 0).all()))

    def pvalues(t: float) -> tuple[float, float]:
        """Corrected, and alone. They are two-sided, since the data chose the direction."""
        p = math.erfc(float(contrast.as_normal(np.array(towards * t))) / math.sqrt(2))
        corrected = max(settings.n_families * p, evidence.p_refuted[1 - sample, order - 1])
        alone = max(p, evidence.p_alone[1 - sample, order - 1])
        return round(min(float(corrected), 1.0), 10), round(min(float(alone), 1.0), 10)

    p_shown, alone = pvalues(towards * (towards * estimate.t).min())
    if order > 1 and band.line is None and pvalues(band.estimates[1].t[-1])[0] > settings.alpha:
        claim = replace(claim, on_range_only=True)  # the user's range stops short of the means
    return replace(claim, shown=p_shown <= settings.alpha, p_shown=p_shown, p_shown_alone=alone)


def _range(pooled: Pooled, order: int, line: float | None, settings: Settings) -> Range:
    """The user's; or else the pair's middle 90%, and from order 2 on up through the means."""
    values = pooled.values
    top = float(values[-1]) if line is None else line
    if settings.interval is not None:
        return settings.interval[0], min(settings.interval[1], top)
    if settings.known:
        return float(values[0]), top
    if line is not None:
        poor = pooled.weight[values <= line].sum() / pooled.weight.sum()
        return float(pooled.quantiles(min(_TAIL, poor / 2))), line
    lower, upper = map(float, pooled.quantiles([_TAIL, 1 - _TAIL]))
    if order > 1:
        return max(lower, values[values > values[0]].min(initial=top)), top
    return min(lower, values[values < top].max(initial=values[0])), upper


def _n_needed(contrast: Contrast, level: float) -> int:
    """The fewest units in each sample with which the level can be reached."""
    if contrast.resampling not in ("permutation", "swaps"):
        return min(contrast.n_counted) + contrast.degrees_lacking
    n = 2
    while 2 / (2**n if contrast.resampling == "swaps" else math.comb(2 * n, n)) > level:
        n += 1
    return n
