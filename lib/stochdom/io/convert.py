"""From a column's cells to numbers, dates or labels. Each distinct cell is read once."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal

import numpy as np
import pandas as pd

from stochdom.core.options import warn
from stochdom.io import cells
from stochdom.io.cells import label_text
from stochdom.io.choices import Format

# How a column is read. "any" leaves it to the cells, and "id" is a label that is never merged.
Role = Literal["any", "number", "group", "id"]

MAX_GROUPS = 50
_WHOLE = re.compile(r"|0|[1-9][0-9]{0,14}")
_TRUTHS = {"true": 1, "false": 0, "yes": 1, "no": 0}


@dataclass(frozen=True)
class Conventions(Format):
    """How a file is written: as the user stated, with its separator, and as its columns show."""

    shown: str = ""  # the decimal marks of the columns that are read
    notes: list[str] = field(default_factory=list)
    consulted: set[str] = field(default_factory=set)  # the options that some cell needed


class BadCellsError(ValueError):
    """Some cells are not what their column needs."""


def row_number(frame: pd.DataFrame, label: int) -> int:
    """The row of the file, as a spreadsheet numbers it, that has this index label."""
    left = label
    for run in frame.attrs.get("rows", "").split():
        first, last = map(int, run.split("-"))
        if first + left <= last:
            return first + left
        left -= last - first + 1
    return label + 1


def refuse(frame: pd.DataFrame, name: str, bad: np.ndarray, cure: str) -> None:
    """If any row is marked `bad`, raise a ValueError that names the first and shows its cell."""
    if bad.any():
        first = int(np.argmax(bad))
        cell, label = frame[name].iloc[first], frame.index[first]
        row = row_number(frame, int(label)) if frame.index.dtype.kind == "i" else label
        holds = "is empty" if pd.isna(cell) else f"holds {label_text(cell).strip()[:60]!r}"
        others = f" (the first of {bad.sum():,} such rows)" if bad.sum() > 1 else ""
        raise BadCellsError(f"Row {row} of column {name!r} {holds}{others}. {cure}")


def _tidied(cell: object) -> str | float:
    if isinstance(cell, str):
        exact = cells.number(cell[1:], ".") if cell[:1] == cells.EXACT else None
        return cells.tidy(cell) if exact is None else exact
    return float(cell) if isinstance(cell, float | Decimal) else str(cell)


class Cells:
    """A column as its distinct cells: tidy text, "" for an empty one, or a workbook's floats."""

    def __init__(self, raw: pd.Series) -> None:
        self.name, self._raw = raw.name, raw
        self.codes, distinct = pd.factorize(raw)  # each row's place among them
        self.distinct = np.array([*map(_tidied, distinct.tolist()), ""], object)  # for the code -1
        self._exact = np.array([isinstance(cell, float) for cell in self.distinct])
        self._written = ~self._exact & [not cells.is_missing(str(c)) for c in self.distinct]

    def read_as(self, role: Role, conventions: Conventions, named: Sequence[str]) -> pd.Series:
        """Numbers with a bad cell among them stay as written: it matters only if it is used."""
        if role == "number" or (role == "any" and self._may_be_numbers()):
            with suppress(BadCellsError):
                return pd.Series(self.numbers(conventions))
        if role == "number":
            return pd.Series(np.where(self.distinct == "", np.nan, self.distinct)[self.codes])
        if role == "any" and (days := self._dates(conventions)) is not None:
            return pd.Series(days[self.codes])
        labels = self._labels() if role == "id" else self._merged(named, conventions.notes)
        if role == "id" and all(map(_WHOLE.fullmatch, labels)):  # as a DataFrame would hold them
            return pd.Series(np.array([label or np.nan for label in labels], float)[self.codes])
        if role == "group":
            order = cells.in_order(sorted(set(labels) - {""}))
            codes = pd.Index(order).get_indexer(labels)[self.codes]
            return pd.Series(pd.Categorical.from_codes(codes, order))
        return pd.Series(pd.Series(labels).where(np.not_equal(labels, "")).array.take(self.codes))

    def _may_be_numbers(self) -> bool:
        """Not words, nor ids such as 007 or with too many digits for a float."""
        texts = self.distinct[self._written].tolist()
        if not texts:
            return bool(self._exact.any()) or not any(self.distinct)
        is_word = cells.kind(cells.FLAG.sub("", texts[0])) == "word"
        has_ids = re.search(r"(?m)^(0\d+|\d{16,})$", "\n".join(texts))
        return not has_ids and (not is_word or bool(cells.DASH.fullmatch(texts[0])))

    def numbers(self, conventions: Conventions) -> np.ndarray:
        """NaN where a cell is missing. Any other that is no number is an error."""
        texts, written, notes = self.distinct.copy(), self._written.copy(), []
        values = np.where(self._exact, self.distinct, np.nan).astype(float)
        if written.any() and all(text.lower() in _TRUTHS for text in texts[written]):
            notes.append(f"In {self.name!r}, true or yes was read as 1, and false or no as 0.")
            texts[written] = [str(_TRUTHS[text.lower()]) for text in texts[written]]
        dashes = np.array([bool(cells.DASH.fullmatch(str(text))) for text in texts])
        if (zeros := dashes & (written | conventions.dash_is_zero)).any():
            notes.append(f"In {self.name!r}, {texts[zeros][0]!r} was read as 0.")
            texts[zeros], written[zeros] = "0", True
            conventions.consulted.add("dash_is_zero")
        bare = np.array([cells.FLAG.sub("", text) for text in texts[written]], dtype=object)
        if (flagged := bare != texts[written]).any() and not flagged.all():
            example = texts[written][flagged][0]
            notes.append(f"In {self.name!r}, flags were dropped from numbers such as {example!r}.")
            texts[written] = bare

        mark = self._mark(texts[written].tolist(), conventions, notes)
        values[written] = cells.numbers(texts[written].tolist(), mark)
        if (bad := written & ~np.isfinite(values)).any():
            cure = self._cure(texts[bad][0], np.isfinite(values).any())
        else:
            bad = cells.odd_units(texts, values, self.codes)
            cure = "Give it in the other rows' unit."
        refuse(self._raw.to_frame(), self.name, bad[self.codes], cure)
        if (dashes & ~zeros).any():
            warn(
                f"A dash in {self.name!r} was taken as a missing value. If it stands for 0, as in "
                "accounts, set dash_is_zero."
            )
        conventions.notes.extend(notes)
        return values[self.codes]

    def _cure(self, first: str, has_numbers: bool) -> str:
        if cells.kind(first) == "number" and re.search("[.,]", first):
            return "Write it with the other rows' decimal mark."
        if not has_numbers:
            levels = ", ".join(repr(text[:60]) for text in sorted(set(self._labels()) - {""})[:50])
            return (
                "The column holds no numbers. If it is an outcome with ordered levels, put them in "
                f"order, lowest first, under the option levels. By the alphabet they are {levels}."
            )
        if re.search(r"\d", first):  # such as "<5" or "10+": leaving them out would bias the rest
            return "A number is needed: write it as a plain number."
        return (
            "A number is needed: correct the cell. Only if it stands for no value, list "
            f"{f'{self.name}={first}'!r} under the option missing."
        )

    def _mark(self, texts: list[str], conventions: Conventions, notes: list[str]) -> str:
        """The column's own cells decide, then the other columns that are read, then custom."""
        mark = cells.shown_mark(texts)
        if conventions.decimal:
            conventions.consulted.add("decimal")
            if mark not in ("", conventions.decimal):
                raise ValueError(
                    f"Column {self.name!r} has {mark!r} for its decimal mark, against the option "
                    "decimal. Change or drop the option."
                )
            return conventions.decimal
        undecided = [] if mark else texts
        marked = [t for t in undecided if re.search("[.,]", t) and cells.kind(t) == "number"]
        if marked and not np.isnan(cells.numbers(marked, ".") + cells.numbers(marked, ",")).any():
            example, has_whole = marked[0], len(marked) < len(texts)
            if "." in example:  # whoever writes 980 would not write 1.250 for one and a quarter
                is_padded = has_whole and any(re.search(r"\.\d\d0\b", text) for text in marked)
                is_customary = conventions.separator != ";" and not is_padded
            else:
                is_customary = conventions.separator == "," or example[0] in "$£"
            if len(conventions.shown) != 1 and not is_customary:
                raise ValueError(
                    f"Column {self.name!r} has numbers like {example!r}, whose mark may set off "
                    "thousands or decimals. Set decimal to '.' or ','."
                )
            mark = conventions.shown if len(conventions.shown) == 1 else "."
            if mark not in example or has_whole:
                read = f"{example!r} was read as {cells.number(example, mark):g}"
                notes.append(f"In {self.name!r}, {read}; if wrong, set decimal.")
        if mark == ",":
            notes.append(f"Column {self.name!r} was read with a decimal comma.")
        return mark or "."

    def _dates(self, conventions: Conventions) -> np.ndarray | None:
        """For each distinct cell, if all are dates or are missing."""
        texts = self.distinct[self._written].tolist()
        orders = (True, False) if conventions.dayfirst is None else (conventions.dayfirst,)
        readings = [days for first in orders if (days := cells.dates(texts, first)) is not None]
        if not (texts and readings) or self._exact.any():
            return None
        if (differ := readings[0] != readings[-1]).any():
            raise ValueError(
                f"Column {self.name!r} has dates like {texts[np.argmax(differ)]!r}, where the day "
                "or the month may come first. Set dayfirst to True or False."
            )
        conventions.consulted.add("dayfirst")
        days = np.full(len(self.distinct), "NaT", dtype=readings[0].dtype)
        days[self._written] = readings[0]
        return days

    def _labels(self) -> list[str]:
        """Or "" for none. NA is Namibia among words, and missing among numbers."""
        texts, real = self.distinct[self._written], self._written | self._exact
        doubtful = set(self.distinct[~real]) - cells.BLANK
        if doubtful and (not len(texts) or "word" in map(cells.kind, texts)):
            real = np.array([cell not in cells.BLANK for cell in self.distinct])
        return list(map(label_text, np.where(real, self.distinct, "")))

    def _merged(self, named: Sequence[str], notes: list[str]) -> list[str]:
        """Slips of the keyboard, such as FEMALE among female, take the commonest spelling."""
        labels = self._labels()
        keys = {t: " ".join(map(cells.fold, t.split(" "))) for t in labels[: 4 * MAX_GROUPS] if t}
        # Among many ids, case may be all that differs.
        if not 2 <= len(set(keys.values())) < min(len(keys), MAX_GROUPS + 1):
            return labels
        count = Counter(np.array(labels, object)[self.codes])
        commonest, spelling = dict[str, str](), {}
        for label in sorted(keys, key=lambda label: -count[label]):
            common = commonest.setdefault(keys[label], label)
            is_slip = len(label) > 2 or count[label] < count[common] / 4  # Aa and AA are genotypes
            if label != common and is_slip and not {label, common} <= set(named):
                spelling[label] = common
        merged = ", ".join(f"{a!r} as {b!r}" for a, b in spelling.items())
        notes += [f"In {self.name!r}, read {merged}."] if spelling else []
        return [spelling.get(label, label) for label in labels]
