"""Take samples out of one table, and account for every row."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from stochdom.core.options import warn
from stochdom.core.samples.sample import Sample
from stochdom.io.cells import is_missing, label_text
from stochdom.io.choices import Names, Roles, among
from stochdom.io.conditions import rows_where
from stochdom.io.convert import MAX_GROUPS
from stochdom.io.design_columns import sampling, warn_of_running_totals
from stochdom.io.missing import NO_ANSWER
from stochdom.io.values import (
    codes_of,
    find_column,
    levels_of,
    listed,
    numbers,
    odd_labels,
    place_among,
    ranks,
)

NOT_CHOSEN = "the group was not chosen"
NOT_MET = "the condition was not met"


@dataclass(frozen=True)
class Selection:
    """The samples, how many rows gave a value, how many did not by reason, and all notes.

    Each sample is a subgroup of its whole table, and keeps that table's design.
    """

    groups: tuple[Sample, ...]
    rows_used: int = 0
    left_out: dict[str, int] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    missing: dict[str, int] = field(default_factory=dict)  # by column: values that were asked for
    paired: bool = False
    levels: tuple[str, ...] | None = None  # the names of the outcomes 1, 2, 3 and so on
    ordinal: bool = False  # the data say that only their order counts
    everyone: Sample | None = None  # all rows with a value, whatever `groups` and `where` choose


def split_groups(
    frame: pd.DataFrame,
    value: str,
    group: str,
    *,
    groups: Sequence[object] | None = None,
    levels: Sequence[str] | None = None,
    weights: Names | None = None,
    clusters: str | None = None,
    strata: Names | None = None,
    **design: Any,
) -> Selection:
    """One sample of the column `value` for each label in the column `group`.

    The samples are those in `groups`, or else all in sorted order. The rest is as in `compare`.
    """
    return take_columns(frame, [value], replace(among(Roles, locals()), **design), paired=True)


def take_columns(
    frame: pd.DataFrame,
    names: Sequence[str],
    roles: Roles,
    *,
    paired: bool = False,
    outcome: str | None = None,
    with_everyone: bool = False,
) -> Selection:
    """A sample from each column, or with `group` one from each group of the only column.

    If `paired`, a row counts only when it is complete. `outcome` names what the columns measure.
    """
    names = [find_column(frame, name) for name in names]
    if len(set(names)) < len(names):
        raise ValueError(f"Name different columns, not {listed(names)}.")
    notes, met = list(frame.attrs.get("notes", ())), rows_where(frame, roles.where)
    group = None if roles.group is None else find_column(frame, roles.group)
    groups = {} if group is None else _groups(frame, group, roles, met, notes)
    asked = np.any(list(groups.values()), axis=0) if groups else met
    levels, ordinal = levels_of([frame[name] for name in names], roles)
    values = np.array([_outcomes(frame, n, asked | with_everyone, levels, notes) for n in names])

    absent = np.isnan(values) & asked
    if paired:  # each row is counted once, for the first value that it lacks
        values[:, absent.any(axis=0)] = np.nan
        missing = _counted(dict(zip(names, absent & (absent.cumsum(axis=0) == 1), strict=True)))
        missing |= _counted({str(group): met & ~asked & (roles.groups is None)})
        left_out = {f"{name} is missing": n for name, n in missing.items()}
    else:
        missing = _counted(dict(zip(names, absent, strict=True)))
        left_out = _counted({"every value is missing": absent.all(axis=0)})
        notes += [f"Missing values left out of {name!r}: {n:,}." for name, n in missing.items()]
    left_out |= _counted({NOT_MET: ~met, NOT_CHOSEN: met & ~asked & (roles.groups is not None)})

    used = ~np.isnan(values).all(axis=0)
    design = sampling(frame, roles, used, notes)
    wholes = [Sample(pd.Series(v, name=names[0] if groups else outcome), **design) for v in values]
    if groups:
        samples = [_part(wholes[0], rows, label) for label, rows in groups.items()]
    else:
        samples = [_part(whole, met, str(name)) for whole, name in zip(wholes, names, strict=True)]
    return Selection(
        groups=tuple(samples),
        rows_used=int((used & asked).sum()),
        left_out=left_out,
        notes=tuple(dict.fromkeys(notes)),
        missing=missing,
        paired=paired and len(names) > 1,
        levels=levels,
        ordinal=ordinal,
        everyone=wholes[0].where(used) if with_everyone else None,
    )


def _groups(
    frame: pd.DataFrame, group: str, roles: Roles, met: np.ndarray, notes: list[str]
) -> dict[str, np.ndarray]:
    """The rows of each group that is to be compared, by its label."""
    codes, distinct = pd.factorize(frame[group][met], sort=True)
    places = np.full(len(frame), -1)
    places[met] = codes
    labels = [label_text(label) for label in distinct]
    notes += odd_labels(frame[group])
    if roles.groups is not None:
        named = [roles.groups] if isinstance(roles.groups, str) else list(roles.groups)
        chosen = [place_among(labels, name, codes_of(frame, group)) for name in named]
        if not 2 <= len(set(chosen) - {None}) == len(named) <= MAX_GROUPS:
            raise ValueError(
                f"groups needs from 2 to {MAX_GROUPS} of {listed(labels)}, each once, not {named}."
            )
        return {labels[i]: places == i for i in chosen if i is not None}
    if not 2 <= len(labels) <= MAX_GROUPS:
        cure = "name some of them under the option groups" if labels[1:] else "add a group"
        raise ValueError(
            f"Column {group!r} must hold from 2 to {MAX_GROUPS} groups, but has {len(labels):,}: "
            f"{listed(labels[:5]) or 'it is empty'}. Choose another column, or {cure}."
        )
    for label in labels:
        if NO_ANSWER.search(label) and not is_missing(label):
            warn(
                f"{label!r} in {group!r} was taken as a group. If it is no answer, name the others "
                "under the option groups."
            )
    return {label: places == i for i, label in enumerate(labels)}


def _outcomes(
    frame: pd.DataFrame, name: str, rows: np.ndarray, levels: Sequence[str] | None, notes: list[str]
) -> np.ndarray:
    """The outcomes in these rows, and NaN in the others, whatever they hold."""
    values, part = np.full(len(frame), np.nan), frame.loc[rows, [name]]
    values[rows] = numbers(part, name, notes) if levels is None else ranks(part, name, levels)
    return values


def _part(whole: Sample, rows: np.ndarray, name: str) -> Sample:
    if not (rows := rows & ~np.isnan(whole.values)).any():
        raise ValueError(f"{name!r} has no usable values. Fill them in, or leave it out.")
    part = whole.where(rows, name=name)
    if part.counts is not None:
        warn_of_running_totals(part.values, part.counts)
    return part


def _counted(reasons: dict[str, np.ndarray]) -> dict[str, int]:
    return {reason: int(rows.sum()) for reason, rows in reasons.items() if rows.any()}
