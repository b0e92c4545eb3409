"""What a user can say about a table: how its file is written, and what its columns are for.

Each option is declared here, once. The flags of `stochdom compare` are made from these fields.
"""

# ruff: noqa: RUF009  (`option` returns a field)
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stochdom.core.options import flag, whole_number

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

_Options = TypeVar("_Options", bound="DataclassInstance")
Names = str | Sequence[str]
Code = str | float
Codes = Code | Iterable[Code] | Mapping[str, Code | Iterable[Code]]


def option(takes: str, meaning: str, default: object = None) -> Any:
    """A field that is also a flag. `takes` shows its values as --help does, or is "" for none."""
    return field(default=default, metadata={"takes": takes, "help": meaning})


def among(part: type[_Options], namespace: Mapping[str, Any]) -> _Options:
    """The dataclass `part`, from those of its fields that a function's arguments or flags hold."""
    return part(**{f.name: namespace[f.name] for f in fields(part) if f.name in namespace})


def stated(options: object, part: type) -> dict[str, Any]:
    """Those fields of the dataclass `part` that `options` has set to other than their default."""
    settings = [(f.name, getattr(options, f.name), f.default) for f in fields(part)]
    return {
        name: setting
        for name, setting, default in settings
        if setting is not None and (default is None or setting != default)
    }


@dataclass(frozen=True)
class Format:
    """How a file is written, where the file itself does not show it."""

    sheet: str | None = option("NAME", "of a workbook (default: the largest)")
    header: int | None = option("ROW", "the row of column names, from 1; 0 for none")
    encoding: str | None = option("NAME", "such as cp1252")
    separator: str | None = option("CHARACTER", "between cells, or the word tab")
    decimal: str | None = option("MARK", "a point or a comma")
    dayfirst: bool | None = option("True|False", "is 01/02/2024 in February?")
    missing: Codes = option("CODE ...", "values that mean missing; COLUMN=CODE for one column", ())
    dash_is_zero: bool = option("", "a lone dash is 0, as in accounts", False)

    def __post_init__(self) -> None:
        separator = self.separator
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ',', not {self.decimal!r}.")
        if separator is not None and (len(separator) != 1 or separator in '"\r\n'):
            raise ValueError(f"separator must be one character, such as ';', not {separator!r}.")
        if self.header is not None:
            whole_number("header (a row's number, or 0 for none)", self.header, 0)
        if self.dayfirst is not None:
            flag("dayfirst", self.dayfirst)
        try:
            "a".encode(self.encoding or "utf-8")
        except LookupError:
            raise ValueError(
                f"{self.encoding!r} is unknown. Set encoding to one such as 'cp1252'."
            ) from None


@dataclass(frozen=True)
class Roles:
    """What to compare, and how the rows were drawn."""

    value: Names | None = option("COLUMN ...", "the outcome; or its column in each of the files")
    group: str | None = option("COLUMN", "the labels that split it into samples")
    groups: Sequence[object] | None = option("LABEL ...", "only these groups, in this order")
    columns: Sequence[str] | None = option("COLUMN ...", "one sample in each of these")
    where: str | ArrayLike | None = option("CONDITION", "only such rows: 'age >= 60 and sex = f'")
    ordinal: bool = option("", "only the order of the outcomes counts", False)
    levels: Sequence[object] | None = option("LEVEL ...", "of an outcome in words, lowest first")
    counts: str | None = option("COLUMN", "how many observations each row stands for")
    weights: Names | None = option("COLUMN ...", "sampling weights; several are multiplied")
    clusters: str | None = option("COLUMN", "the units drawn whole, such as households")
    strata: Names | None = option("COLUMN ...", "the strata; several columns are crossed")
    lonely: str = option("centre", "accept a stratum that has only one cluster", "raise")
    replicate_weights: Names | None = option("COLUMN ...", "or a pattern, such as 'repwt*'")
    replicate_method: str | float | None = option(
        "METHOD", "sdr, brr, fay, bootstrap, jackknife, or the factor of the variance"
    )


def each(*options: Names | None) -> list[str]:
    """The names in these options, of which each may hold one, several or none."""
    names: list[Any] = []
    for given in options:
        listed = [] if given is None else [given] if np.ndim(given) == 0 else list(given)
        has_numbers = any(isinstance(name, float) for name in listed)
        if has_numbers or isinstance(given, pd.Series | pd.DataFrame):
            raise ValueError("With a table, give the names of its columns, not the columns.")
        names += listed
    return names
