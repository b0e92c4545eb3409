"""Codes for a missing value: those that the user declares, and those that are suspected."""

import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from stochdom.core.options import warn
from stochdom.io import cells
from stochdom.io.choices import Code, Codes

NO_ANSWER = re.compile(
    r"refus|declined? to|^declined$|(not|n.?t) know|unknown|\bdk\b|^n/?a$|^niu\b"
    r"|missing|no (answer|response)|\bskip(ped)?\b"
    r"|not (applicable|asked|answered|stated|ascertained|reported|available|in universe)|^iap$"
    r"|inapplicable|prefer not|can.?t choose|keine angabe|wei(ß|ss) nicht|verweiger|trifft nicht zu"
    r"|ne sai[st] pas|non déclaré|no (sabe|contesta|responde)|não sabe|ignorado",
    re.IGNORECASE,
)
# Such as 9, 77, 98, 888, 99999996, 999.9, -1, -66 and -99.99.
_CODE_LIKE = re.compile(
    r"-?(9+[5-9]|9{3,}\d|9{2,}\.9*[6-9]|([5-8])\2+(\.\2+)?)|[89]|-[1-9]|-10|9{4,}\d\d"
)
_NINES = [10**digits - less for digits in range(5, 12) for less in range(1, 5)]


class Missing:
    """The option `missing`. A code holds in every column, unless it is given as "column=code"."""

    def __init__(self, declared: Codes, names: Sequence[str]) -> None:
        if isinstance(declared, Mapping):
            declared = [f"{name}={c}" for name, codes in declared.items() for c in _each(codes)]
        known = {cells.fold(name) for name in names}
        self._codes: dict[str, tuple[str | None, str]] = {}
        for text in _each(declared):
            splits = [(text[: m.start()], text[m.end() :]) for m in re.finditer("=", text)]
            tied = [(cells.fold(a), b.strip()) for a, b in splits if cells.fold(a) in known]
            self._codes[text] = tied[0] if tied else (None, text)
        self._matched: dict[str, set[str]] = {text: set() for text in self._codes}
        self.groups: set[str] = set()  # the columns that are read as such

    def cleared(self, column: pd.Series, labels: Mapping[object, str]) -> pd.Series:
        """The column without the values that a code stands for, or that have it as their label."""
        for text, (name, code) in self._codes.items():
            if name in (None, cells.fold(column.name)):
                labelled = [c for c in labels if cells.fold(labels[c]) == cells.fold(code)]
                if (coded := column.isin(labelled) | _equal(column, code)).any():
                    column = column.mask(coded)
                    self._matched[text].add(column.name)
        return column

    def warn_of_surprises(self) -> None:
        """Of a code that matches nothing, or that removes a group as well as values."""
        for text, names in self._matched.items():
            if not names:
                warn(f"{text!r}, listed under missing, matches nothing in the columns read.")
            elif names & self.groups and names - self.groups:
                warn(
                    f"{text!r}, listed under missing, was also left out of "
                    f"{min(names & self.groups)!r}. To keep that group, list "
                    f"{f'{min(names - self.groups)}={text}'!r} in its place."
                )


def _each(codes: Code | Iterable[Code]) -> list[str]:
    listed = [codes] if isinstance(codes, str) or not isinstance(codes, Iterable) else codes
    return [cells.tidy(cells.label_text(code)) for code in listed]


def _equal(column: pd.Series, code: str) -> pd.Series:
    value = cells.number(code, "," if cells.number(code, ".") is None else ".")
    if column.dtype.kind == "M":
        return column == cells.date(code, True)
    if column.dtype.kind in "iuf":  # float32 is Stata's usual type: in it, 99999999 is 100000000
        return column == (np.float32(value) if value and column.dtype == np.float32 else value)
    spellings = (code.casefold(), f"{code}.0")
    return column.isin([c for c in column.unique() if cells.tidy(str(c)).casefold() in spellings])


def warn_of_codes(name: str, values: np.ndarray, labels: Mapping[str, float], cure: str) -> None:
    """Warn of values that the file labels as no answer, or that look like codes and lie apart.

    `cure` ends the warning, with {} for the codes as the option missing takes them.
    """
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    label_of = {code: label for label, code in labels.items()}
    refused = np.isin(distinct, [code for code in label_of if NO_ANSWER.search(label_of[code])])
    suspect = refused.copy()
    suspect[~refused] = _lie_apart(distinct[~refused], counts[~refused])
    said, codes = [], []
    for value, count in zip(distinct[suspect], counts[suspect], strict=True):
        label = f" and is labelled {label_of[value]!r}" if value in label_of else ""
        said.append(
            f"{_digits(value)} occurs {'once' if count == 1 else f'{count:,} times'}{label}"
        )
        codes.append(repr(f"{name}={_digits(value)}"))
    if said:
        warn(
            f"{'; '.join(said)}. In {name!r}, that looks like a code for a missing value, but was "
            f"used as data. If it is a code, {cure.format(' '.join(codes))}."
        )


def _digits(value: float) -> str:
    """As it was typed, even if it was then stored in single precision."""
    is_single = abs(value) < 1e30 and value % 1 and float(np.float32(value)) == value
    return str(np.float32(value)) if is_single else f"{value:.15g}"


def _lie_apart(distinct: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Which of the sorted values are like codes, and lie well beyond all that are not."""
    like = np.zeros(len(distinct), bool)
    for sign in (-1, 1):
        for i in range(len(distinct))[::-sign]:
            if sign * distinct[i] < 0 or not _CODE_LIKE.fullmatch(_digits(distinct[i])):
                break
            like[i] = True
    if like.all():
        return like & (abs(distinct) > 990)
    is_heaped = counts > max(1, 3 * np.median(counts[~like]) - 2)
    apart = ((like & (abs(distinct) > 990)) | np.isin(distinct, _NINES)) & is_heaped
    low, high = distinct[~like][[0, -1]]
    for edge, tail, least in (
        (high, np.flatnonzero(distinct > high), 3),
        (low, np.flatnonzero(distinct < low)[::-1], 2),
    ):
        for place, i in enumerate(tail):  # those that adjoin the rest are part of it
            # Beyond a short scale anything stands out, but amounts have lone extremes.
            is_lone_amount = counts[tail[place:]].sum() == 1 and high - low > 10
            span = (high - low) * (2 if is_lone_amount else 0.5)
            is_negative_amount = distinct[i] < 0 <= low and high >= -5 * distinct[i]
            if is_negative_amount or abs(distinct[i] - edge) >= max(span, least):
                apart[tail[place:]] = True
                break
            edge = distinct[i]
    return apart
