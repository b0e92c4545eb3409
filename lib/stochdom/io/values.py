"""One column of a table: by its name, as numbers, or as ordered levels."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np
import pandas as pd

from stochdom.io import cells
from stochdom.io.cells import label_text
from stochdom.io.choices import Roles
from stochdom.io.convert import MAX_GROUPS, Cells, Conventions, refuse
from stochdom.io.missing import NO_ANSWER, warn_of_codes


def find_column(frame: pd.DataFrame, name: str) -> str:
    """The table's own spelling of a column name, whatever its case and spaces."""
    return find_name(frame.columns, name)


def find_name(names: Sequence[str], name: str) -> str:
    if name in names:
        return name
    alike = [column for column in names if cells.fold(column) == cells.fold(name)]
    if len(alike) > 1:
        raise ValueError(f"{name!r} could be any of {listed(alike)}. Give the exact name.")
    if not alike:
        hint = " If that is several names, set separator." if len(names) == 1 else ""
        raise ValueError(f"There is no column {name!r}. The columns are {listed(names)}.{hint}")
    return alike[0]


def listed(names: Sequence[str]) -> str:
    shown = ", ".join(repr(str(name)[:60]) for name in names[:250])
    return shown + (f" and {len(names) - 250:,} more" if len(names) > 250 else "")


@contextmanager
def errors_in(table: object) -> Iterator[None]:
    """Make an error say in which of several tables it lies."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{table}: {error}") from None


def codes_of(frame: pd.DataFrame, name: str) -> dict[str, float]:
    """The code of each value label, if the column came from a file that has such labels."""
    return frame.attrs.get("codes", {}).get(name, {})


def place_among(labels: Sequence[str], wanted: object, codes: Mapping[str, float]) -> int | None:
    """Where a label stands: as it is spelt, whatever its case, or else by its number or code."""

    def value(label: str) -> float | None:
        return codes[label] if label in codes else cells.number(label, ".")

    text = label_text(wanted)
    for key in (str, cells.fold, value):
        keys = [key(label) for label in labels]
        if key(text) is not None and key(text) in keys:
            return keys.index(key(text))
    return None


def odd_labels(column: pd.Series) -> list[str]:
    """A note for each label that may have been meant as no label."""
    return [
        f"{label!r} in {column.name!r} was taken as a label; if it is none, list "
        f"{f'{column.name}={label}'!r} under the option missing."
        for label in column.unique()
        if isinstance(label, str) and cells.is_missing(label)
    ]


def numbers(frame: pd.DataFrame, name: str, notes: list[str] | None = None) -> np.ndarray:
    """A column as floats: NaN where a cell is missing, and the code where it is a value label.

    Warns of a code for a missing value, like 99999996.
    """
    column, notes = frame[name := find_column(frame, name)], [] if notes is None else notes
    codes = {label: c for label, c in codes_of(frame, name).items() if not isinstance(c, str)}
    if column.dtype.kind in "iufb":
        values = column.to_numpy(float, na_value=np.nan)
    else:
        column = column.astype(object).map(lambda cell: codes.get(cell, cell)) if codes else column
        conventions = Conventions(**frame.attrs.get("conventions", {"separator": ","}), notes=notes)
        values = Cells(column).numbers(conventions)
    refuse(frame, name, np.isinf(values), "A number is needed: write it as a finite one.")
    cure = "list {} under the option missing" if "rows" in frame.attrs else "replace it with NaN"
    warn_of_codes(name, values, codes, cure)
    worded = {c: label for label, c in codes.items() if label != f"{c:g}" and c in values}
    if not all(map(NO_ANSWER.search, worded.values())):
        meanings = ", ".join(f"{code:g} is {worded[code]!r}" for code in sorted(worded)[:12])
        notes.append(
            f"{name!r} has value labels, and its codes were compared: {meanings}"
            f"{' and so on' if len(worded) > 12 else ''}. If only their order counts, set ordinal."
        )
    return values


def ranks(frame: pd.DataFrame, name: str, levels: Sequence[str]) -> np.ndarray:
    """Each cell's place among the levels, from 1; NaN where it is missing."""
    codes, labels = pd.factorize(frame[name])
    places = [place_among(levels, label, codes_of(frame, name)) for label in labels]
    unknown = [
        place is None and not cells.is_missing(str(label))
        for place, label in zip(places, labels, strict=True)
    ]
    cure = f"The levels are {listed(levels)}: add it to them, or list it under the option missing."
    refuse(frame, name, np.array([*unknown, False])[codes], cure)
    return np.array([*places, None], dtype=float)[codes] + 1


def levels_of(columns: Sequence[pd.Series], roles: Roles) -> tuple[tuple[str, ...] | None, bool]:
    """The names of the outcomes 1, 2, 3 and so on, and whether only their order counts.

    They are stated, or an ordered Categorical's, or the value labels of an ordinal outcome.
    """
    if (stated := roles.levels) is not None:
        levels = [stated] if isinstance(stated, str) else list(map(label_text, stated))
        if not 2 <= len(set(levels)) == len(levels):
            raise ValueError(f"levels is {stated!r}. Give two or more, each once, lowest first.")
        return tuple(levels), True
    codes = [codes_of(column, column.name) for column in columns]
    if roles.ordinal and any(codes) and all(labels == codes[0] for labels in codes):
        values = np.unique(np.concatenate([numbers(c.to_frame(), c.name) for c in columns]))
        names = {code: label for label, code in codes[0].items()}
        if len(values) <= MAX_GROUPS:
            return tuple(names.get(v, label_text(v)) for v in values[~np.isnan(values)]), True
    ordered = [c.dtype.categories for c in columns if getattr(c.dtype, "ordered", False)]
    if all(labels.dtype.kind in "iuf" and labels.is_monotonic_increasing for labels in ordered):
        return None, bool(ordered)
    if not all(labels.equals(ordered[0]) for labels in ordered):
        raise ValueError(
            f"The samples have different categories, the first {listed(ordered[0])}. List them "
            "all under levels, the lowest first."
        )
    return tuple(map(label_text, ordered[0])), True
