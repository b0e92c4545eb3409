"""One pass of resamples for one pair: the band from which everything else is read."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from stochdom.core.band.contrast import Contrast, CurveEstimate
from stochdom.core.band.studentised import studentise
from stochdom.core.compiled import Array
from stochdom.core.curves.lines import MAX_LINES, Lines, choose_lines
from stochdom.core.resampling.resampler import Resampler
from stochdom.core.samples.pooled import Pooled, sort_together
from stochdom.core.samples.sample import Sample
from stochdom.core.samples.sizes import effective_size
from stochdom.methods.mehdi_2020.api import relative_level

from .calibration import Calibration
from .settings import Settings


@dataclass(frozen=True)
class Band:
    """The last line is the largest value, where the curves of order 2 differ as the means do."""

    names: tuple[str, ...]  # of its x and y
    at: Array
    judged: Array  # [order − 1, line]: which lines count at which order
    scale: float  # what distances were divided by
    estimates: list[CurveEstimate]
    t: Array  # [order − 1, line], and zero where not judged. Positive where x is behind
    largest: Array  # [resample, order − 1]: the largest |t| along the lines. The data come first
    exact: bool  # the resamples are all the other arrangements of the data
    line: float | None
    method: str
    least_pvalue: float

    @property
    def means_count(self) -> bool:
        """The means have no say under a poverty line, nor for ordered levels."""
        return self.line is None and len(self.estimates) > 1

    def calibration_alone(self) -> Calibration:
        """For this pair alone. The data count as a resample, as the plus-one rule has it."""
        return Calibration(self.largest, np.full(len(self.largest), 1 / len(self.largest)))


def contrast_of(x: Sample, y: Sample, settings: Settings) -> Contrast:
    pooled = sort_together([x, y], settings.paired, settings.in_time)
    return Contrast(pooled, settings.block_length, settings.known)


def band_of(contrast: Contrast, settings: Settings) -> Band:
    pooled, line = contrast.pooled, settings.line
    if line is None and settings.relative_line is not None:
        line = settings.relative_line * relative_level(pooled, 0.5)
    if settings.known:
        return _without_error(contrast, line, settings)
    at, judged = _lines(pooled, line, len(settings.orders))
    covered = judged.copy()
    covered[1:2, -1] = True  # the means get an interval even where they have no say

    def largest(t: Array) -> Array:
        return np.where(covered, np.abs(t), 0.0).max(axis=2)

    lines = Lines(pooled, at, settings.orders)
    studentised = studentise(contrast, lines)
    resampler = Resampler(settings.n_resamples, _stream(pooled, at[judged[0]], settings.seed))
    return Band(
        names=pooled.names,
        at=at,
        judged=judged,
        scale=lines.scale,
        estimates=studentised.estimates,
        t=np.where(judged, studentised.t, 0.0),
        largest=np.vstack([largest(studentised.t[None]), studentised.null(resampler, largest)]),
        exact=studentised.exact(resampler),
        line=line,
        method=studentised.method,
        least_pvalue=contrast.least_pvalue(),
    )


def _without_error(contrast: Contrast, line: float | None, settings: Settings) -> Band:
    """Every gap is clear, so t is only its sign."""
    highest, scale = contrast.pooled.values[-1], contrast.pooled.length_scale(settings.orders[-1])
    top = highest if line is None else line
    at = np.union1d(_turning_points(contrast, top, scale), highest)
    estimates = [contrast.estimate(at, order, scale) for order in settings.orders]
    judged = np.tile(at <= top, (len(estimates), 1))
    judged[0] &= np.isin(at, [*contrast.pooled.values, top])  # shares change only at values
    t = np.sign([estimate.gap for estimate in estimates]) * judged
    names = contrast.pooled.names
    return Band(names, at, judged, scale, estimates, t, np.empty(0), True, line, "exact", 0.0)


def _turning_points(contrast: Contrast, top: float, scale: float) -> Array:
    """The lines up to `top` at which a gap can be largest.

    Those are the values, and for order 3 the lines between them where order 2 changes sign.
    """
    at = np.union1d(contrast.pooled.values[contrast.pooled.values < top], top)
    gap = contrast.estimate(at, 2, scale).gap
    i = np.flatnonzero(np.sign(gap[:-1]) * np.sign(gap[1:]) < 0)
    return np.union1d(at, at[i] + (at[i + 1] - at[i]) * gap[i] / (gap[i] - gap[i + 1]))


def _lines(pooled: Pooled, line: float | None, n_orders: int) -> tuple[Array, Array]:
    highest = float(pooled.values[-1])
    chosen = choose_lines(pooled, highest if line is None else line)
    between = np.empty(0)
    if n_orders == 3 and chosen.size <= MAX_LINES // 4:  # a curve of order 3 bends between values
        between = np.linspace(chosen[:-1], chosen[1:], 5)[1:-1].ravel()
    at = np.unique(np.concatenate([chosen, between, [highest]]))
    judged = np.zeros((n_orders, at.size), bool)
    judged[:, at.searchsorted(chosen)] = True
    judged[2:] = at <= chosen[-1]
    return at, judged


def _stream(pooled: Pooled, at: Array, seed: int) -> np.random.SeedSequence:
    """Pairs need different resamples, and a pair the same ones whichever others stand beside it.

    So the stream depends on how the pair's values interleave, which their units do not change.
    """
    below = np.append(0, np.cumsum(pooled.counts() * pooled.group))
    pattern = below[pooled.values.searchsorted(at, side="right")]
    words = np.append([seed % 2**32, seed // 2**32, *pooled.sizes], pattern)
    return np.random.SeedSequence(words.astype(np.uint32))  # a list is read far more slowly


def joint_calibration(bands: list[Band], settings: Settings) -> Calibration | None:
    """For all the pairs at once: their chances of a false lead add up (Bonferroni).

    The pairs' resamples differ, so together they reach the small level that many pairs need.
    """
    usable = [band for band in bands if band.least_pvalue <= settings.alpha]
    if settings.known or settings.n_families == 1 or not usable:
        return None
    share = settings.n_families / math.comb(settings.n_samples, 2)
    tables = [band.largest if band.exact else band.largest[1:] for band in usable]
    chances = np.concatenate([np.full(len(table), share / len(table)) for table in tables])
    return Calibration(np.vstack(tables), chances)


def ends(
    estimate: CurveEstimate, order: int, critical: float, contrast: Contrast, settings: Settings
) -> tuple[Array, Array]:
    """The band around the gap, for a critical value on the scale of the resamples."""
    gap = estimate.gap
    if settings.known:
        return gap, gap
    if critical == math.inf:
        limit = np.full(gap.size, 1.0 if order == 1 else math.inf)
        return -limit, limit
    if contrast.resampling == "multipliers":
        critical = float(contrast.as_student(np.array(critical)))
    width = critical * estimate.error
    if order > 1:
        return gap - width, gap + width
    # Lines that hold almost nobody can leave a critical value below that of a single interval.
    critical = max(critical, NormalDist().inv_cdf(1 - settings.alpha / 2))
    down, up = (np.maximum(width, w) for w in _newcombe(estimate, critical, contrast))
    # Where the lead is clear, the end that faces zero stays: it is what the verdict says.
    lower = gap - np.where(gap > width, width, down)
    upper = gap + np.where(gap < -width, width, up)
    return lower.clip(-1, 1), upper.clip(-1, 1)


def _newcombe(estimate: CurveEstimate, c: float, contrast: Contrast) -> tuple[Array, Array]:
    """How far the interval for a difference of shares reaches down and up, by Newcombe's rule.

    Standard errors alone are too small near shares of 0 and 1. What the rule adds to them for
    independent draws is added to the design's own.
    """
    effect = max(contrast.design_effect(1), 1.0)
    sizes = [effective_size(sample) / effect for sample in contrast.pooled.samples]
    reaches, plain = [], np.zeros(estimate.x.size)
    for share, n in zip((estimate.x.clip(0, 1), estimate.y.clip(0, 1)), sizes, strict=True):
        centre = (share + c * c / (2 * n)) / (1 + c * c / n)  # of Wilson's interval
        half = c * np.sqrt(share * (1 - share) / n + (c / (2 * n)) ** 2) / (1 + c * c / n)
        reaches.append((share - centre + half, centre + half - share))
        plain += c * c * share * (1 - share) / n
    (x_down, x_up), (y_down, y_up) = reaches
    excess = (c * estimate.design_error) ** 2 - plain
    # Pairs that all agree at a line leave room for as many that do not as an empty sample does.
    least = c * c / (min(sizes) + c * c) if contrast.pooled.paired else 0.0
    down = np.sqrt(np.maximum(x_down**2 + y_up**2 + excess, least**2))
    return down, np.sqrt(np.maximum(x_up**2 + y_down**2 + excess, least**2))
