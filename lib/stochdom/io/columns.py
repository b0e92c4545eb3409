"""Take samples out of a table, and account for every row."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stochdom.io import cells
from stochdom.io.tables import MAX_GROUPS, row_number


@dataclass(frozen=True)
class Group:
    """One sample. Clusters and strata keep the file's labels, so groups can share them."""

    name: str
    values: np.ndarray
    weights: np.ndarray | None = None
    clusters: np.ndarray | None = None
    strata: np.ndarray | None = None


@dataclass(frozen=True)
class Selection:
    """The samples, how many rows gave a value, how many did not by reason, and all notes."""

    groups: tuple[Group, ...]
    rows_used: int
    left_out: dict[str, int]
    notes: tuple[str, ...]


def find_column(frame: pd.DataFrame, name: str) -> str:
    """The table's own spelling of a column name, whatever its case and spaces."""
    if name in frame.columns:
        return name
    found = [column for column in frame.columns if cells.fold(column) == cells.fold(name)]
    if len(found) > 1:
        raise ValueError(f"{name!r} could be any of {_listed(found)}. Give the exact name.")
    if not found:
        raise ValueError(f"There is no column {name!r}. The columns are {_listed(frame.columns)}.")
    return found[0]


def refuse(frame: pd.DataFrame, name: str, bad: np.ndarray, cure: str) -> None:
    """If any row is marked `bad`, raise a ValueError that names the first and shows its cell."""
    if bad.any():
        first = int(np.argmax(bad))
        cell, label = frame[name].iloc[first], frame.index[first]
        row = row_number(frame, int(label)) if frame.index.dtype.kind == "i" else label
        holds = "is empty" if pd.isna(cell) else f"holds {str(cell)[:60]!r}"
        others = f" (the first of {bad.sum():,} such rows)" if bad.sum() > 1 else ""
        raise ValueError(f"Row {row} of column {name!r} {holds}{others}. {cure}")


def numbers(frame: pd.DataFrame, name: str) -> np.ndarray:
    """A column as floats, NaN where a cell is missing. Warns of a code like 99999996."""
    name = find_column(frame, name)
    cure = "A number is needed: correct the cell, or list that value under the option missing."
    if frame[name].dtype.kind in "iufb":
        values = frame[name].to_numpy(float, na_value=np.nan)
    else:
        codes, found = pd.factorize(frame[name])
        texts = ["" if cells.is_missing(t := cells.tidy(str(v))) else t for v in found] + [""]
        readings = [
            np.array([cells.number(t, mark) if t else 0 for t in texts], dtype=float)[codes]
            for mark in ".,"
        ]
        refuse(frame, name, np.isnan(readings[0]) & np.isnan(readings[1]), cure)
        values = min(readings, key=lambda reading: np.isnan(reading).sum())
        refuse(frame, name, np.isnan(values), "Write it with the other rows' decimal mark.")
        refuse(frame, name, cells.odd_units(texts)[codes], "Give it in the other rows' unit.")
        values[np.array([not t for t in texts])[codes]] = np.nan
    refuse(frame, name, np.isinf(values), cure)
    _warn_of_codes(name, values[~np.isnan(values)])
    return values


def split_groups(
    frame: pd.DataFrame,
    value: str,
    group: str,
    *,
    weights: str | None = None,
    clusters: str | None = None,
    strata: str | None = None,
) -> Selection:
    """One sample of the column `value` for each label in the column `group`, in sorted order."""
    value, group = find_column(frame, value), find_column(frame, group)
    values = numbers(frame, value)
    codes, labels = pd.factorize(frame[group], sort=True)
    names = [f"{label:.15g}" if isinstance(label, float) else str(label) for label in labels]
    if not 2 <= len(names) <= MAX_GROUPS:
        raise ValueError(
            f"Column {group!r} must hold from 2 to {MAX_GROUPS} groups, but has {len(names):,}: "
            f"{_listed(names[:5]) or 'it is empty'}. Choose another column, or merge groups."
        )
    present = ~np.isnan(values)
    samples = [(name, values, present & (codes == i)) for i, name in enumerate(names)]
    reasons = {f"{value} is missing": ~present, f"{group} is missing": present & (codes < 0)}
    return _select(frame, samples, reasons, [], weights, clusters, strata, group)


def take_columns(
    frame: pd.DataFrame,
    names: Sequence[str],
    *,
    paired: bool = False,
    weights: str | None = None,
    clusters: str | None = None,
    strata: str | None = None,
) -> Selection:
    """One sample from each column. If `paired`, a row counts only when it is complete."""
    names = [find_column(frame, name) for name in names]
    if len(set(names)) < len(names) or not 2 <= len(names) <= MAX_GROUPS:
        raise ValueError(f"Name from 2 to {MAX_GROUPS} different columns, not {_listed(names)}.")
    values = np.array([numbers(frame, name) for name in names])
    absent = np.isnan(values)
    if paired:
        first = np.where(absent.any(axis=0), absent.argmax(axis=0), -1)
        reasons = {f"{name} is missing": first == i for i, name in enumerate(names)}
        keep, notes = np.broadcast_to(first < 0, absent.shape), []
    else:
        reasons, keep = {"every value is missing": absent.all(axis=0)}, ~absent
        counts = zip(names, absent.sum(axis=1), strict=True)
        notes = [f"Missing values left out of {name!r}: {n:,}." for name, n in counts if n]
    samples = list(zip(names, values, keep, strict=True))
    return _select(frame, samples, reasons, notes, weights, clusters, strata)


def _select(
    frame: pd.DataFrame,
    samples: list[tuple[str, np.ndarray, np.ndarray]],
    reasons: dict[str, np.ndarray],
    notes: list[str],
    weights: str | None,
    clusters: str | None,
    strata: str | None,
    group: str | None = None,
) -> Selection:
    used = np.any([keep for _, _, keep in samples], axis=0)
    design = {}
    if weights is not None:
        design["weights"] = numbers(frame, weights := find_column(frame, weights))
        bad = used & ~(design["weights"] >= 0)
        refuse(frame, weights, bad, "Each row needs a weight of 0 or more: mend or remove it.")
    for role, name in (("clusters", clusters), ("strata", strata), (None, group)):
        if name is None:
            continue
        column = frame[name := find_column(frame, name)]
        if role:
            refuse(frame, name, used & column.isna().to_numpy(), "Fill it in, or remove the row.")
            design[role] = column.to_numpy()
        notes += [
            f"{label!r} in {name!r} was taken as a label; if it is none, list it under missing."
            for label in column.unique()
            if isinstance(label, str) and cells.is_missing(label)
        ]
    groups = []
    for name, values, keep in samples:
        if not keep.any():
            raise ValueError(f"{name!r} has no usable values. Fill them in, or leave it out.")
        groups.append(Group(name, values[keep], **{k: v[keep] for k, v in design.items()}))
    left_out = {reason: int(rows.sum()) for reason, rows in reasons.items() if rows.any()}
    notes = [*frame.attrs.get("notes", ()), *notes]
    return Selection(tuple(groups), int(used.sum()), left_out, tuple(notes))


def _warn_of_codes(name: str, values: np.ndarray) -> None:
    """Surveys write "refused" as 9999 or 99999996, and sometimes as -999."""
    distinct, counts = np.unique(values, return_counts=True)
    extremes = {*range(len(distinct))[-4:], *range(len(distinct))[:1]}
    for i in sorted(extremes):
        digits = f"{abs(distinct[i]):.15g}"
        nines = len(digits) >= 3 and set(digits[:-1]) <= set("9.") and digits[-1] in "6789"
        beyond = distinct[i + 1 :] if distinct[i] > 0 else distinct[:i]
        if (
            nines
            and abs(distinct[i]) > 990
            and counts[i] > 1
            and all(abs(beyond - distinct[i]) < 4)
        ):
            warnings.warn(
                f"{distinct[i]:.15g} occurs {counts[i]:,} times at the end of the range of "
                f"{name!r}. If it is a code for a missing value, list it under the option missing.",
                stacklevel=3,
            )


def _listed(names: Sequence[str]) -> str:
    shown = ", ".join(repr(str(name)[:60]) for name in names[:250])
    return shown + (f" and {len(names) - 250:,} more" if len(names) > 250 else "")
