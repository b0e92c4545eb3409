"""A DataFrame as a CSV file in which a spreadsheet runs no label as a formula."""

import re
from pathlib import Path

import pandas as pd

_FORMULA = re.compile(r"(?![+-][\d.]+(e[+-]?\d+)?$)[=+\-@\t\r].", re.DOTALL)


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write numbers to eight significant digits, and an apostrophe before text like a formula."""
    safe = frame.rename(index=_as_text, columns=_as_text)
    safe.index.names = [_as_text(label) for label in safe.index.names]
    safe.columns.names = [_as_text(label) for label in safe.columns.names]
    for place, dtype in enumerate(safe.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            safe.isetitem(place, safe.iloc[:, place].map(_as_text))
    safe.to_csv(path, index=has_labels(frame), float_format="%.8g", lineterminator="\n")


def has_labels(frame: pd.DataFrame) -> bool:
    """Whether the index says more than the row number."""
    return frame.index.name is not None or not pd.api.types.is_integer_dtype(frame.index)


def cell_text(value: object, decimals: int = 3) -> str:
    """As it is printed: a float with its decimals, and nothing for a missing value."""
    if pd.isna(value) is True:  # for a list, `isna` gives an array
        return ""
    return f"{value:z.{decimals}f}" if isinstance(value, float) else str(value)


def _as_text(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value
