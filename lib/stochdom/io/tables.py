"""Open a table as people have it, whatever its format, and read the columns that are wanted."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from stochdom.core.interrupts import watch_ctrl_c
from stochdom.core.options import warn
from stochdom.io import cells, sources
from stochdom.io.binary import Labels, TypedFile
from stochdom.io.cells import label_text
from stochdom.io.choices import Codes, Format, among, stated
from stochdom.io.convert import Cells, Conventions, Role
from stochdom.io.delimited import Grid
from stochdom.io.dialect import standard_text
from stochdom.io.layout import locate
from stochdom.io.missing import Missing
from stochdom.io.summaries import statistic, summary_rows
from stochdom.io.values import find_name
from stochdom.io.workbooks import sheet_as_text

_APPLY = {  # the options that always bear on a format. For the others it is the encoding
    "text": ["header", "encoding", "separator"],
    "workbook": ["header", "sheet"],
    **dict.fromkeys(["Parquet", "SPSS portable"], ()),
}
_SAMPLE = 100  # rows
_LABELS = 5  # the first columns, in which a label such as "Total" is looked for


def read_table(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[str] | None = None,
    sheet: str | None = None,
    header: int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    missing: Codes = (),
    dash_is_zero: bool = False,
) -> pd.DataFrame:
    """Read a CSV, TSV, Excel, Stata, SPSS, SAS or Parquet file into a DataFrame.

    A column becomes numbers or dates when all its cells are such or are missing; otherwise it
    stays text. What was guessed or skipped is listed in ``frame.attrs["notes"]``. What the file
    cannot settle raises a ValueError that names one of these options.

    Parameters
    ----------
    path : the file, which may be compressed or a pipe; "-" is standard input.
    columns : the names of the columns to read. By default, all.
    sheet : the name of a workbook's sheet. By default, the largest.
    header : the row of column names, counting from 1; 0 if there is none.
    encoding : such as "cp1252".
    separator : the character between the cells of a text file.
    decimal : "." or ",".
    dayfirst : whether 01/02/2024 is the first of February.
    missing : further values that mean "missing": in any column, as in ``[99999996, "NA"]``, or
        in one, as in ``{"income": [-9, -8]}`` or ``["income=-9"]``.
    dash_is_zero : whether a lone dash among numbers is 0, as in accounts, and not missing.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "pay.csv")
    ...     _ = path.write_text("Pay in 2024\\n\\nsex;pay\\nf;1.250,50\\nm;980\\n")
    ...     read_table(path)["pay"].tolist()
    [1250.5, 980.0]
    """
    with open_table(path, among(Format, locals())) as table:
        wanted = [columns] if isinstance(columns, str) else columns
        frame = table.read(dict.fromkeys(table.names if wanted is None else wanted, "any"))
    unused = [name for name in table.unnamed if wanted is None and frame[name].isna().all()]
    return frame.drop(columns=unused) if unused else frame


@contextmanager
def open_table(path: str | os.PathLike[str], written: Format) -> Iterator["Table"]:
    """The file with its layout found, and no column read yet."""
    elsewhere: list[str] = []  # notes on other sheets and tables, where what is wanted may be
    with watch_ctrl_c(), ExitStack() as stack:
        try:
            yield (table := Table(Path(path), written, stack, elsewhere))
        except ValueError as error:
            raise ValueError(" ".join([str(error), *elsewhere])) from None
    table.missing.warn_of_surprises()
    for option in stated(written, Format):
        if option not in table.conventions.consulted:
            warn(f"The option {option} had no effect on what was read from this file.")


class Table:
    """An open file whose columns are known by name."""

    def __init__(self, path: Path, written: Format, stack: ExitStack, elsewhere: list[str]) -> None:
        notes: list[str] = []
        (file, what), separator = sources.unpacked(path, stack, notes), None
        if what == "text":
            file, separator = standard_text(file, written, stack, notes)
        elif what == "workbook":
            file = sheet_as_text(file, written.sheet, stack, elsewhere)
        header = None if written.header is None else int(written.header)
        self._store: Grid | TypedFile
        if what in ("text", "workbook"):
            self._store = Grid(stack.enter_context(file.open("rb")), separator or "\t")
            names, self._rows = locate(self._store, header, notes, elsewhere)
        else:
            self._store = TypedFile(file, what, written.encoding)
            names = [cells.tidy(name) for name in self._store.names]
        options: dict[str, Any] = stated(written, Format) | {"separator": separator}
        consulted = {"missing", *_APPLY.get(what, ["encoding"])}
        self.conventions = Conventions(**options, notes=notes + elsewhere, consulted=consulted)
        count = Counter(names)
        self.names = [
            name if name and count[name] == 1 else f"{name} column {i + 1}".strip()
            for i, name in enumerate(names)
        ]
        self.unnamed = [given for given, name in zip(self.names, names, strict=True) if not name]
        self.missing = Missing(written.missing, self.names)

    def sample(self) -> pd.DataFrame:
        """Some of the rows as text, to propose columns by. Nothing in them is an error."""
        if isinstance(self._store, TypedFile):
            frame = pd.concat(self._store.columns(range(len(self.names)), _SAMPLE)[0], axis=1)
        else:
            spread = np.unique(np.linspace(0, len(self._rows) - 1, _SAMPLE).astype(int))
            frame = pd.DataFrame(self._store.cells(self._rows[spread], len(self.names)), spread)
        texts = frame.astype(object).map(lambda cell: "" if pd.isna(cell) else label_text(cell))
        return texts.set_axis(self.names, axis=1)

    def read(self, roles: Mapping[str, Role], named: Sequence[str] = ()) -> pd.DataFrame:
        """These columns, each as its role says. Labels that the user has `named` stay as they are.

        Besides the notes, ``attrs`` holds the rows' numbers in the file, the file's conventions,
        and for each column with value labels the code of each label.
        """
        roles = {find_name(self.names, name): role for name, role in roles.items()}
        if not roles:
            raise ValueError("columns is empty. Name at least one, or leave the option out.")
        by_place = {self.names.index(name): role for name, role in roles.items()}
        if isinstance(self._store, TypedFile):
            stored, labels = self._store.columns(list(by_place))
            self._rows = np.arange(len(stored[0]))
        else:
            stored, labels = self._parsed(self._store, by_place), [{}] * len(roles)
        rows, notes = self._rows, self.conventions.notes

        def converted(columns: list[pd.Series]) -> pd.DataFrame:
            parts = zip(columns, roles.items(), labels, strict=True)
            read = {n: self._convert(c.rename(n), role, m, named) for c, (n, role), m in parts}
            return pd.DataFrame(read, copy=False)

        frame = converted(stored)
        self.missing.groups |= {name for name in roles if roles[name] == "group"}
        amounts = frame[[name for name in roles if roles[name] in ("number", "any")]]
        if len(extra := summary_rows(amounts, self._row_labels(frame, named), rows, notes)):
            # Without the word "Total", a column may be one of numbers after all.
            frame = converted([column.drop(extra).reset_index(drop=True) for column in stored])
            rows = np.delete(rows, extra)
        frame = frame.copy(deep=False)  # or pandas 2 hands out columns that lack the attrs
        shared = ("decimal", "dash_is_zero", "separator", "shown")
        frame.attrs = {
            "notes": list(dict.fromkeys(notes)),
            "rows": _runs(rows),
            "conventions": {key: getattr(self.conventions, key) for key in shared},
            "codes": {n: {m[c]: c for c in m} for n, m in zip(roles, labels, strict=True) if m},
        }
        return frame

    def _parsed(self, grid: Grid, roles: dict[int, Role]) -> list[pd.Series]:
        """Columns of plain numbers as such, and all others as text.

        The parser is given only a decimal mark that some cell proves. If it fails on any cell, the
        whole column is judged as text, so the reading is the same either way.
        """
        sources.check_limits(len(self._rows), len(roles))
        conventions, first = self.conventions, grid.cells(self._rows[:_SAMPLE], len(self.names))
        amounts = [i for i in roles if roles[i] in ("number", "any")]
        plain = [i for i in _numeric(first, amounts) if roles[i] == "number" or not grid.padded[i]]
        marks = {cells.shown_mark(list(first[:, i])) for i in plain if conventions.separator} - {""}
        mark = conventions.decimal or (min(marks) if len(marks) == 1 else "")
        columns = grid.columns(list(roles), self._rows, plain, mark)
        for i, column in zip(roles, columns, strict=True):
            if i in amounts and column.dtype == "category":
                marks.add(cells.shown_mark([text.strip() for text in column.cat.categories]))
            elif i in amounts:
                conventions.consulted.add("decimal")
                if column.dtype.kind == "f" and mark == "," and not conventions.decimal:
                    conventions.notes.append(
                        f"Column {self.names[i]!r} was read with a decimal comma."
                    )
        self.conventions = replace(conventions, shown="".join(sorted(marks)))
        return columns

    def _convert(
        self, column: pd.Series, role: Role, labels: Labels, named: Sequence[str]
    ) -> pd.Series:
        column = column.dt.tz_localize(None) if column.dtype.kind == "M" else column
        column = self.missing.cleared(column, labels)
        if labels and (role == "group" or (role == "any" and column.dropna().isin(labels).all())):
            return column.map({c: labels.get(c, label_text(c)) for c in column.dropna().unique()})
        if column.dtype == np.float32 and role in ("group", "id"):
            return column.map({code: float(str(code)) for code in column.dropna().unique()})
        is_ranked = role == "number" and getattr(column.dtype, "ordered", False)
        if column.dtype.kind not in "iufM" and not is_ranked:
            read = Cells(column).read_as(role, self.conventions, named).rename(column.name)
            column = self.missing.cleared(read, {})
        if column.dtype.kind != "f" or isinstance(self._store, TypedFile):
            return column.astype(float) if column.dtype.kind == "f" else column
        # Text does not say which type a number has. A column of whole ones becomes integers.
        parts = (column.to_numpy()[:100], column.to_numpy())
        is_whole = all(((part % 1 == 0) & (abs(part) < 2**53)).all() for part in parts)
        return column.astype(np.int64) if is_whole else column

    def _row_labels(self, frame: pd.DataFrame, named: Sequence[str]) -> pd.Series:
        """The label of each row that has one such as "Total", or "SD" some rows from that."""
        texts = []
        if isinstance(self._store, TypedFile):
            texts = [column for _, column in frame.items() if column.dtype.kind == "O"][:_LABELS]
        elif (marked := self._store.may_summarise[self._rows]).any():
            near = np.flatnonzero(np.convolve(marked, np.ones(17))[8:-8])
            plain = _numeric(self._store.cells(self._rows[:_SAMPLE], _LABELS), range(_LABELS))
            mark = self.conventions.shown[:1] or "."
            columns = self._store.columns(range(_LABELS), self._rows[near], plain, mark)
            texts = [column.set_axis(near) for column in columns if column.dtype == "category"]
        labels = pd.Series(dtype=object)
        for column in texts:
            telling = [text for text in column.unique().tolist() if statistic(text)]
            labels = pd.concat(
                [labels, column[column.isin(set(telling) - set(named))].astype(object)]
            )
        return labels[~labels.index.duplicated()].sort_index()


def _numeric(rows: np.ndarray, places: Iterable[int]) -> list[int]:
    return [i for i in places if {*map(cells.kind, rows[:, i])} - {"empty"} == {"number"}]


def _runs(rows: np.ndarray) -> str:
    """Runs of rows as text: pandas copies attrs at every step, and writes them to Parquet."""
    breaks = np.flatnonzero(np.diff(rows) > 1)
    runs = zip(rows[np.r_[0, breaks + 1]] + 1, rows[np.r_[breaks, -1]] + 1, strict=True)
    return " ".join(f"{a}-{b}" for a, b in runs)
