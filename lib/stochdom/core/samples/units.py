"""Which observations were drawn together (units), and within which strata."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from stochdom.core.compiled import Array

from .design import SurveyDesign
from .sample import Sample, domain_of


class Units(NamedTuple):
    """The units of the samples' whole designs, numbered so that each stratum is a run of them.

    A unit that no sample reaches keeps its number. If rows have counts, a numbered unit may stand
    for several that are alike, and the unreached ones appear in `per_stratum` alone.
    """

    of_observations: Array  # with the samples end to end
    edges: Array  # stratum h holds the numbers from edges[h] up to edges[h + 1]
    per_stratum: Array  # how many units were drawn in each
    repeats: Array | None = None  # how many units each number stands for
    n_lonely: int = 0  # strata of one unit, each of which was given an empty second


# Samples whose observations are the same rows of one design (a single one, or pairs); those rows.
_Placed = tuple[Sequence[Sample], SurveyDesign, Array]


def units_and_strata(samples: Sequence[Sample], paired: bool) -> Units:
    placed = [_pairs(samples)] if paired else [([s], *_place(s)) for s in samples]
    designs = list(dict.fromkeys(design for _, design, _ in placed))
    clusters, cluster_labels = _joint_codes(designs, "clusters")
    strata, stratum_labels = _joint_codes(designs, "strata")
    _give_strata(designs, strata, clusters, len(stratum_labels))
    n_strata = len(stratum_labels) + len(designs) + 1
    row_numbers, span = _number_rows(placed, strata, len(cluster_labels))

    # A unit's key is its stratum, then its cluster or its row.
    keys, counts = [], []
    for (members, design, rows), numbers in zip(placed, row_numbers, strict=True):
        entry = design.entry[rows]
        within = clusters[design][entry] if numbers is None else numbers
        count = 1 if numbers is None or design.counts is None else design.counts[rows]
        keys += [strata[design][entry] * span + within] * len(members)
        counts += [np.broadcast_to(count, rows.shape)] * len(members)
    every_cluster = np.unique(
        np.concatenate([np.empty(0, np.int64)] + [strata[d] * span + clusters[d] for d in clusters])
    )
    distinct, place = np.unique(np.concatenate([*keys, every_cluster]), return_inverse=True)
    place, stratum = place[: place.size - every_cluster.size], distinct // span

    per_stratum = np.bincount(every_cluster // span, minlength=n_strata)
    for design in designs:
        if design not in clusters:
            np.add.at(per_stratum, strata[design], design.entry_sizes)
    lonely = per_stratum == 1
    lonely[len(stratum_labels) :] = False
    if not any(design.centre_lonely for design in designs):
        _refuse_lonely(np.intersect1d(np.flatnonzero(lonely), stratum[place]), stratum_labels)
    # Beside an empty unit, a lonely one is measured from zero, which is the mean of all scores.
    per_stratum += lonely

    listed = np.bincount(stratum, minlength=n_strata)
    has_counts = any(design.counts is not None for design in designs)
    numbered = np.maximum(listed, per_stratum > 0) if has_counts else per_stratum
    skipped = np.cumsum(numbered - listed) - (numbered - listed)
    unit = place + skipped[stratum[place]]
    edges = np.append(0, np.cumsum(numbered[per_stratum > 0]))
    repeats = None
    if has_counts:
        repeats = np.ones(edges[-1], np.int64)
        repeats[unit] = np.concatenate(counts)
    return Units(unit, edges, per_stratum[per_stratum > 0], repeats, int(lonely.sum()))


def _place(sample: Sample) -> tuple[SurveyDesign, Array]:
    """The design and the sample's rows in it. Rows that it lacks were kept for a partner."""
    domain = domain_of(sample)
    if domain is not None and domain.design.drawn[domain.rows].all():
        return domain.design, domain.rows
    columns = sample.weights, sample.clusters, sample.strata, sample.counts
    return SurveyDesign(len(sample), *columns, keeps_weightless=True), np.arange(len(sample))


def _pairs(samples: Sequence[Sample]) -> _Placed:
    """Pairs have one design, which any of their members may state."""
    stated = {}
    for argument in ("clusters", "strata"):
        given = [labels for s in samples if (labels := getattr(s, argument)) is not None]
        if any((labels != given[0]).any() for labels in given[1:]):
            raise ValueError(
                f"paired=True, but x and y have different {argument}. "
                f"Give both members of a pair the same {argument}."
            )
        if given:
            stated[argument] = given[0]
    for sample in samples:
        if all(getattr(sample, argument) is not None for argument in stated):
            return samples, *_place(sample)
    clusters, strata = stated.get("clusters"), stated.get("strata")
    merged = Sample(samples[0].values, clusters=clusters, strata=strata, counts=samples[0].counts)
    return samples, *_place(merged)


def _joint_codes(
    designs: Sequence[SurveyDesign], kind: str
) -> tuple[dict[SurveyDesign, Array], Array]:
    """One code for each label, whichever design's entries it occurs in, and the labels."""
    given = {d: d.of_entries(getattr(d, kind)) for d in designs if getattr(d, kind) is not None}
    if not given:
        return {}, np.empty(0)
    labels = np.concatenate(
        [
            np.array([f"{label} of {d.survey}" for label in part], object) if d.survey else part
            for d, part in given.items()
        ]
    )
    try:  # sorted, so that no code depends on the order of the rows
        codes, distinct = pd.factorize(labels, sort=True)
    except TypeError:
        codes, distinct = pd.factorize(labels.astype(str), sort=True)
    parts = np.split(codes.astype(np.int64), np.cumsum(list(map(len, given.values())))[:-1])
    return dict(zip(given, parts, strict=True)), distinct


def _give_strata(
    designs: Sequence[SurveyDesign],
    strata: dict[SurveyDesign, Array],
    clusters: dict[SurveyDesign, Array],
    free: int,
) -> None:
    """Designs that share clusters come from one survey. Any other is a stratum of its own."""
    codes = [code for part in clusters.values() for code in np.unique(part).tolist()]
    overlap = len(set(codes)) < len(codes)
    for j, design in enumerate(designs):
        if design not in strata:
            offset = 0 if overlap and design in clusters else j + 1
            strata[design] = np.full(design.entry_sizes.size, free + offset, np.int64)


def _number_rows(
    placed: Sequence[_Placed], strata: dict[SurveyDesign, Array], free: int
) -> tuple[list[Array | None], int]:
    """Number the rows that are units themselves, by content, so that their order cannot matter.

    A row that lies in two subgroups keeps its first number. Also returns the next free number.
    """
    known: dict[SurveyDesign, Array] = {}
    row_numbers: list[Array | None] = []
    for samples, design, rows in placed:
        if design.clusters is not None:
            row_numbers.append(None)
            continue
        weights = [s.weights for s in samples if s.weights is not None]
        stratum = strata[design][design.entry[rows]]
        ranked = rows[np.lexsort([stratum, *weights, *(s.values for s in samples)])]
        numbers = known.setdefault(design, np.full(design.n_rows, -1))
        new = ranked[numbers[ranked] < 0]
        numbers[new] = free + np.arange(new.size)
        free += new.size
        row_numbers.append(numbers[rows])
    return row_numbers, free


def _refuse_lonely(codes: Array, labels: Array) -> None:
    if codes.size:
        others = f" (the first of {codes.size} such strata)" if codes.size > 1 else ""
        raise ValueError(
            f"strata: stratum {str(labels[codes[0]])!r} has only one cluster{others}, so its "
            'variance cannot be estimated. Set lonely to "centre", which measures it from the '
            "overall mean, or merge it with a similar stratum. For a subgroup, give the whole file "
            "and choose the subgroup with groups or Sample.where."
        )
