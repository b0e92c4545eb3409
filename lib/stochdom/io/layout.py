"""Where the table lies in a grid of cells: its header, its rows, and what surrounds them."""

import re
from collections import Counter

import numpy as np

from stochdom.io.cells import fold, kind, tidy

_NOTE = re.compile(r"(data )?(sources?|notes?|quelle|fuente)( ?:|$)|[*†#©]|<!--|\(\w\) ", re.I)
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt|average|mean):?", re.I)
_UNITS = re.compile(
    r"[(\[]\D.*[)\]]|(in )?([$€£%]|usd|eur|gbp|cad|dollars|euros|percent|years|units?|[kcm]?[gm])",
    re.I,
)


def locate(
    grid: np.ndarray, lengths: np.ndarray | None, header: int | None, notes: list[str]
) -> tuple[dict[int, str], np.ndarray]:
    """The name of each column in use, and the positions of the rows of data.

    `lengths` is the number of cells in each row of a text file. `header` counts from 1.
    """
    filled = grid != ""
    rows = np.flatnonzero(filled.any(axis=1))
    if header and header - 1 not in rows:
        raise ValueError(f"header is {header}, but that row is empty. Rows count from 1.")
    sample = rows[rows >= (header or 0)][:100]
    if len(sample) < (2 if header is None else 1):
        raise ValueError("The table has no rows of data. Check that the export finished.")
    kinds = {row: [kind(cell) for cell in grid[row]] for row in sample}
    usual = {}  # the columns of numbers or dates, judged well below any titles
    for column, found in enumerate(zip(*list(kinds.values())[len(sample) // 3 :], strict=True)):
        count = Counter(found)
        best = "date" if count["date"] > count["number"] else "number"
        if count[best] >= max(count["word"], 1):
            usual[column] = best

    top = _find_header(grid, kinds, usual) if header is None else header - 1
    names = [tidy(str(cell)) if top >= 0 else "" for cell in grid[top]]
    block = [fold(cell) for cell in grid[max(top - 1, 0) : top + 3, 0]]
    if "price" in block and "ticker" in block:  # yfinance: fields, tickers, then "Date"
        fields, tickers = (max(top - 1, 0) + block.index(key) for key in ("price", "ticker"))
        names = [f"{a} {b}".strip() for a, b in zip(grid[fields], grid[tickers], strict=True)]
        names[0], top = "Date", max(fields, tickers) + ("date" in block)
    else:
        _note(notes, grid, rows[rows < top], "above the header")
    body = rows[rows > top]
    if len(body) and top >= 0 and _is_units(grid[body[0]], usual):
        _note(notes, grid, body[:1], "as units")
        body = body[1:]
    end = _find_end(grid, body, usual)
    _note(notes, grid, body[end:], "below the table")
    if not len(body := body[:end]):
        raise ValueError("The table has no rows of data below its header. Set header to its row.")
    if empty := body[-1] - body[0] + 1 - len(body):
        notes.append(f"Empty rows skipped: {empty:,}.")

    used = filled[body].any(axis=0)
    if lengths is not None and top >= 0:
        if len(long := body[filled[body, lengths[top] :].any(axis=1)]):
            raise ValueError(
                f"Row {long[0] + 1} has more cells than the header in row {top + 1}. Put quotes "
                "round any cell that holds the separator, or set separator or header."
            )
        if len(short := body[lengths[body] <= np.flatnonzero(used)[-1]]):
            notes.append(
                f"Rows that end early, the rest taken as missing: {len(short):,}, "
                f"from row {short[0] + 1}."
            )
    return {i: name for i, name in enumerate(names) if name or used[i]}, body


def _find_header(grid: np.ndarray, kinds: dict[int, list[str]], usual: dict[int, str]) -> int:
    """The row most like a list of names, among those above the first two rows of data."""
    rows = list(kinds)
    filled = grid[rows] != ""
    used = filled[len(rows) // 3 :].mean(axis=0) >= 0.5
    spans = filled[:, used].sum(axis=1) > used.sum() / 2
    if used.sum() > 1:
        spans |= filled[:, used][:, 1:].all(axis=1)  # a column of row names may have no name
    wide = [row for row, fits in zip(rows, spans, strict=True) if fits] or rows

    def values(row: int) -> int:  # a year can be a name
        return sum(
            kinds[row][i] == usual[i] and not re.fullmatch(r"(19|20)\d\d", str(grid[row, i]))
            for i in usual
        )

    def is_data(row: int) -> bool:
        return all(kinds[row][i] in (usual[i], "empty") for i in usual)

    def merit(row: int) -> tuple[int, ...]:
        cells = [cell for cell in grid[row] if cell != ""]
        below = grid[[other for other in rows if other > row]]
        return (
            -values(row),
            not _is_units(grid[row], usual),
            -int(((below == grid[row]) & (below != "")).any()),
            int((grid[row][used][1:] != "").sum()),
            len(set(cells)) == len(cells),
            not re.search("^# |:$", str(cells[0])),
            row - rows.index(row),  # titles come before an empty row
        )

    start = next((i for i in range(len(wide)) if all(map(is_data, wide[i : i + 2]))), len(wide))
    top = max(wide[: max(start, 1)], key=merit)
    if values(top) and is_data(top):
        raise ValueError(
            f"Row {top + 1} looks like data, not like column names. Set header to 0 if the "
            f"table has no names, or to the number of the row that holds them."
        )
    return top


def _is_units(row: np.ndarray, usual: dict[int, str]) -> bool:
    cells = [row[i] for i in usual if row[i] != ""]
    if any(kind(cell) in ("number", "date") for cell in cells):
        return False
    return set(row) - {""} == {"-"} or any(map(_UNITS.fullmatch, cells))


def _find_end(grid: np.ndarray, body: np.ndarray, usual: dict[int, str]) -> int:
    """How many of the rows come before the totals and footnotes."""
    end = len(body)
    for position in range(len(body) - 1, max(len(body) - 50, 0), -1):
        row = grid[body[position]]
        columns = np.flatnonzero(row != "")
        first = row[columns[0]]
        has_values = any(kind(row[i]) == usual[i] for i in usual)
        if kind(first) != "word" or first in grid[body[:position][-1000:], columns[0]]:
            break
        apart = body[position] - body[position - 1] > 1
        if _TOTAL.fullmatch(first) or (_NOTE.match(first) and (":" in first or not has_values)):
            end = position
        elif has_values:
            break
        elif apart or (len(columns) == 1 < len(row) and first.count(" ") > 1):
            end = position
    return end


def _note(notes: list[str], grid: np.ndarray, rows: np.ndarray, why: str) -> None:
    if len(rows):
        which = f"Row {rows[0] + 1}" if len(rows) == 1 else f"Rows {rows[0] + 1} to {rows[-1] + 1}"
        first = next(tidy(str(cell)) for cell in grid[rows[0]] if cell != "")
        notes.append(f"{which} skipped {why} ({first[:40]!r}).")
