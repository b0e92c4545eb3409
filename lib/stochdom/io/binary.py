"""Files whose columns have names and types: Stata, SPSS, SAS and Parquet."""

import ast
import mmap
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from stochdom.io.cells import label_text, tidy
from stochdom.io.sources import check_limits, reading

Labels = dict[Any, str]  # the meaning of each code, which is of its column's type

_READSTAT = {
    "SPSS": "read_sav",
    "SPSS portable": "read_por",
    "SAS": "read_sas7bdat",
    "SAS transport": "read_xport",
}
_CELLS_AT_ONCE = 2**23  # pandas holds every column of the Stata rows that it reads


class TypedFile:
    """Only the names and the value labels are read at first."""

    def __init__(self, path: Path, what: str, encoding: str | None) -> None:
        self._path, self._what, self._encoding = path, what, encoding
        self._labels: dict[str, Labels] = {}
        self._n_rows = 0  # if the format's library does not say
        with reading(what):
            if what == "Parquet":
                from pyarrow.parquet import read_metadata, read_schema

                self._n_rows = read_metadata(path).num_rows
                self._stored = [
                    field.name
                    for field in read_schema(path)
                    if not field.name.startswith("__index_level") or "time" in str(field.type)
                ]
            elif what == "Stata":
                with pd.read_stata(path, iterator=True, compression=None) as reader:
                    self._stored, sets = list(reader.variable_labels()), reader.value_labels()
                names = zip(self._stored, _label_sets(path, len(self._stored)), strict=True)
                self._labels = {name: sets.get(label_set, {}) for name, label_set in names}
            elif what == "SAS transport" and path.stat().st_size % 80:
                raise ValueError("its size is no multiple of 80 bytes, so it was cut short")
            else:
                about = self._readstat(metadataonly=True)[1]
                self._stored, self._n_rows = about.column_names, about.number_rows or 0
                self._labels = about.variable_value_labels
        self.names = [self._decoded(_flat(name)) for name in self._stored]

    def columns(
        self, places: Sequence[int], first_rows: int = 0
    ) -> tuple[list[pd.Series], list[Labels]]:
        """The columns as they are stored, with codes and not labels; and those codes' labels."""
        names = [self._stored[place] for place in places]
        check_limits(*(0, 0) if first_rows else (self._n_rows, len(names)))
        with reading(self._what):
            if self._what == "Parquet":
                frame = self._parquet(names, first_rows)
            elif self._what == "Stata":
                frame = self._stata(names, first_rows)
            else:
                frame = self._readstat(usecols=names, row_limit=first_rows)[0]
        if frame.empty:
            raise ValueError("The table has no rows of data. Check that the export finished.")
        return [frame[name] for name in names], [self._labels_in(frame[name]) for name in names]

    def _labels_in(self, column: pd.Series) -> Labels:
        """Those of the codes that occur. Two codes with one label each get their number."""
        labels = self._labels.get(column.name, {})
        present = set(column.unique().tolist()) if labels else set()
        used = {
            code if isinstance(code, str) else float(code): tidy(self._decoded(label))
            for code, label in labels.items()
            if code in present and label.strip()
        }
        count = Counter(used.values())
        return {
            c: text if count[text] == 1 else f"{text} ({label_text(c)})" for c, text in used.items()
        }

    def _readstat(self, **options: object) -> tuple[pd.DataFrame, Any]:
        import pyreadstat

        if self._what != "SPSS portable":
            options["encoding"] = self._encoding
        read = getattr(pyreadstat, _READSTAT[self._what])
        return read(str(self._path), dates_as_pandas_datetime=True, **options)

    def _parquet(self, names: list[str], first_rows: int) -> pd.DataFrame:
        from pyarrow.parquet import ParquetFile

        with ParquetFile(self._path) as file:
            is_part = 0 < first_rows < self._n_rows
            rows = (
                next(file.iter_batches(first_rows, columns=names)) if is_part else file.read(names)
            )
        return rows.to_pandas(ignore_metadata=True, date_as_object=False)

    def _stata(self, names: list[str], first_rows: int) -> pd.DataFrame:
        parts, at_once = [], first_rows or _CELLS_AT_ONCE // len(self._stored)
        with pd.read_stata(
            self._path,
            columns=names,
            chunksize=at_once,
            convert_categoricals=False,
            compression=None,
        ) as reader:
            for part in reader:
                parts.append(part.copy())
                if first_rows or not len(part):
                    break
                check_limits(sum(map(len, parts)), len(names))
        frame = pd.concat(parts or [pd.DataFrame()], ignore_index=True)
        texts = [name for name in frame if self._encoding and frame[name].dtype.kind == "O"]
        return frame.assign(**{name: frame[name].map(self._decoded) for name in texts})

    def _decoded(self, text: str) -> str:
        """Before version 14 Stata did not record its encoding, and pandas assumes Latin-1."""
        if self._what == "Stata" and self._encoding:
            with suppress(UnicodeError):
                return text.encode("latin-1").decode(self._encoding)
        return text


def _label_sets(path: Path, n_columns: int) -> list[str]:
    """The name of each Stata column's set of value labels, which pandas keeps to itself.

    Stata's `help dta` gives their place: in a tag since version 117, and before it after the
    header and each column's type, name, place in the sort order and format.
    """
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        if (version := data[0]) == ord("<"):
            block = data[
                data.find(b"<value_label_names>") + 19 : data.find(b"</value_label_names>")
            ]
            encoding = "latin-1" if data[28:31] == b"117" else "utf-8"
        else:
            name, form = 33 if version > 108 else 9, 49 if version > 113 else 12
            start = (109 if version > 105 else 60) + (1 + name + 2 + form) * n_columns + 2
            block, encoding = data[start : start + name * n_columns], "latin-1"
    width = len(block) // n_columns
    names = [block[i : i + width].split(b"\0")[0] for i in range(0, len(block), width)]
    return [name.decode(encoding, "replace") for name in names]


def _flat(name: str) -> str:
    """Parquet stores a name of two levels as "('Close', 'MSFT')"."""
    if name.startswith("('") and name.endswith("')"):
        with suppress(ValueError, SyntaxError, TypeError):
            return " ".join(ast.literal_eval(name))
    return name
