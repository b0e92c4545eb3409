"""Where the table lies in a grid of cells: its header, its rows, and what surrounds them.

Every row that is not data is counted in a note.
"""

import re
from collections import Counter

import numpy as np

from stochdom.core.options import warn
from stochdom.io.cells import fold, kind, tidy
from stochdom.io.delimited import Grid

ColumnKinds = dict[int, str]  # the columns of numbers or of dates, and which

_SOURCE = re.compile(r"(data )?(sources?|notes?|quelle|fuente) ?:", re.IGNORECASE)
_MARKED = re.compile(r"(?i)(data )?(sources?|notes?|quelle|fuente) ?(:|$)|[*†#©]|<!--|```|\(\w\) ")
_UNITS = re.compile(
    r"[(\[]\D.*[)\]]|(in )?([$€£%]|usd|eur|gbp|cad|dollars|euros|percent|years|units?|[kcm]?[gm])",
    re.IGNORECASE,
)
_YEAR = re.compile(r"(19|20)\d\d")
_SAMPLE = 100  # rows from which the header is found
_JUDGED = 40  # and columns


def locate(
    grid: Grid, header: int | None, notes: list[str], elsewhere: list[str]
) -> tuple[list[str], np.ndarray]:
    """The names and the rows of the first table, or of the one whose names are in row `header`."""
    rows = np.flatnonzero(grid.reach)
    if header and header - 1 not in rows:
        raise ValueError(f"header is {header}, but that row is empty. Rows count from 1.")
    if len(rows) < (1 if header == 0 else 2):
        raise ValueError("The table has no rows of data. Check that the export finished.")
    top = _find_header(grid, rows[:_SAMPLE]) if header is None else header - 1
    names, head = _names(grid, top)
    _note(notes, grid, rows[: np.searchsorted(rows, min(head, default=0))], "above the header")
    body = rows[np.searchsorted(rows, max(head, default=-1) + 1) :]
    others = _other_headers(grid, body, names) if head else []
    first = grid.cells(body[: min([_SAMPLE, *np.searchsorted(body, others)])], len(names))
    kinds = _column_kinds(first)
    extra = _more_header(first, kinds) if head and len(body) else 0
    _note(notes, grid, body[:extra], "as units or descriptions")
    below_head = body[extra - 1] + 1 if extra else max(head, default=-1) + 1
    body = body[extra:]
    if not len(body):
        raise ValueError("The table has no rows of data below its header. Set header to its row.")

    # Files that were joined repeat their header, and whatever else surrounds their rows.
    if head and len(headers := _repeats(grid, body, [top])):
        around = rows[(rows < body[0]) & (rows >= (top if header else 0))]
        repeats = _repeats(grid, body, [*around, *body[_find_end(grid, body, kinds) :]])
        body = np.setdiff1d(body, repeats, assume_unique=True)
        ends = np.searchsorted(body, headers)
        others += [
            h for h, n in zip(headers, ends, strict=True) if _find_end(grid, body[:n], kinds) < n
        ]
        if count := np.count_nonzero(repeats < min(others, default=np.inf)):
            notes.append(f"Repeats of the header skipped: {count:,}, from row {repeats[0] + 1}.")
    body = body[body < min(others)] if others else body
    end = _find_end(grid, body, kinds)
    _note(notes, grid, body[end:], "below the table")
    if not len(body := body[:end]):
        raise ValueError("The table has no rows of data below its header. Set header to its row.")
    if n_empty := np.count_nonzero(grid.reach[below_head : body[-1]] == 0):
        notes.append(f"Empty rows skipped: {n_empty:,}.")
    if others:
        elsewhere.append(_stacked(grid, rows, sorted(others)))
    names = names if head else [""] * grid.lengths[body].max()
    if _has_row_names(grid, body, len(names)):
        notes.append("The rows have one cell more than the header: the first is a row's name.")
        names = ["", *names]
    _check_rows(grid, body, names, top, notes)
    return names, body


def _marked(body: np.ndarray, marks: np.ndarray) -> np.ndarray:
    """The same as body[marks[body]], but quicker where few rows are marked."""
    rows = np.flatnonzero(marks)
    return rows[body.take(np.searchsorted(body, rows), mode="clip") == rows]


def _column_kinds(cells: np.ndarray) -> ColumnKinds:
    """Judged well below any titles, and on the first columns of a wide table."""
    cells, kinds = cells[len(cells) // 3 :], {}
    for column in np.flatnonzero((cells != "").any(axis=0))[:_JUDGED].tolist():
        count = Counter(map(kind, cells[:, column]))
        best = "date" if count["date"] > count["number"] else "number"
        if count[best] >= max(count["word"], 1):
            kinds[column] = best
    return kinds


def _values(row: np.ndarray, kinds: ColumnKinds) -> int:
    """How many of its cells look like data. A year can be a name."""
    return sum(kind(row[i]) == kinds[i] and not _YEAR.fullmatch(row[i]) for i in kinds)


def _fits(row: np.ndarray, kinds: ColumnKinds) -> bool:
    return all(kind(row[column]) in (kinds[column], "empty") for column in kinds)


def _find_header(grid: Grid, rows: np.ndarray) -> int:
    """The row most like a list of names, among those above the first two rows of data."""
    cells = grid.cells(rows)
    kinds, filled = _column_kinds(cells), cells != ""
    used = filled[len(rows) // 3 :].mean(axis=0) >= 0.5
    spans = filled[:, used].sum(axis=1) > used.sum() / 2
    if used.sum() > 1:
        spans |= filled[:, used][:, 1:].all(axis=1)  # a column of row names may have no name
    wide = np.flatnonzero(spans).tolist() or list(range(len(rows)))

    def merit(i: int) -> tuple[int, ...]:
        names = cells[i, filled[i]].tolist() or [""]
        below = cells[i + 1 :]
        below = below[(below != cells[i]).any(axis=1)]  # a later table may have the same names
        return (
            -_values(cells[i], kinds),  # names are no numbers
            not _is_units(cells[i], kinds),
            not ((below == cells[i]) & (below != "")).any(),  # nor labels that recur
            int(filled[i, used][1:].sum()),
            len(set(names)) == len(names),
            not re.search("^# |:$|^sep=", names[0]),  # nor a comment or a caption
            rows[i] - i,  # titles come before an empty row
        )

    starts = (i for i in range(len(wide)) if all(_fits(cells[j], kinds) for j in wide[i : i + 2]))
    top = max(wide[: max(next(starts, len(wide)), 1)], key=merit)
    if _values(cells[top], kinds) and _fits(cells[top], kinds):
        raise ValueError(
            f"Row {rows[top] + 1} looks like data, not like column names. Set header to 0 if the "
            f"table has no names, or to the number of the row that holds them."
        )
    return int(rows[top])


def _names(grid: Grid, top: int) -> tuple[list[str], range]:
    """The names, and the rows of the header. yfinance writes fields, tickers, then "Date"."""
    if top < 0:
        return [], range(0)
    start = max(top - 1, 0)
    block = grid.cells(np.arange(start, min(top + 3, len(grid.reach))), grid.lengths[top])
    corners = [fold(cell) for cell in block[:, 0]]
    if "price" not in corners or "ticker" not in corners:
        return [tidy(c) for c in block[top - start, : grid.lengths[top]]], range(top, top + 1)
    fields, tickers = corners.index("price"), corners.index("ticker")
    upper = block[min(fields, tickers)]
    for i in range(2, len(upper)):
        upper[i] = upper[i] or upper[i - 1]  # a workbook merges its repeats
    names = [f"{a} {b}".strip() for a, b in zip(block[fields], block[tickers], strict=True)]
    first = start + min(fields, tickers)
    return ["Date", *names[1:]], range(first, first + 2 + ("date" in corners))


def _is_units(row: np.ndarray, kinds: ColumnKinds) -> bool:
    cells = [row[i] for i in kinds if row[i] != ""]
    if any(kind(cell) in ("number", "date") for cell in cells):
        return False
    return set(row) - {""} == {"-"} or any(map(_UNITS.fullmatch, cells))


def _more_header(cells: np.ndarray, kinds: ColumnKinds) -> int:
    """How many rows below the names give units, or the questions of a survey."""
    for count in (2, 1):
        if len(cells) > count and cells[count - 1, 0].startswith('{"ImportId"'):  # Qualtrics
            return count
    first, below = cells[0], cells[(cells != cells[0]).any(axis=1)]  # joined files repeat it
    if any(kind(cell) == "word" for cell in first[(below == first).any(axis=0)]):
        return 0  # it has a label that the data have too
    described = bool(kinds) and all(kind(first[i]) == "word" for i in kinds)
    phrases = len(first) > 1 and all(" " in cell for cell in first)
    return int(_is_units(first, kinds) or (described and phrases))


def _repeats(grid: Grid, body: np.ndarray, originals: list[int]) -> np.ndarray:
    """The rows of `body` that hold the same cells as one of the originals."""
    alike = _marked(body, np.isin(grid.digests, grid.digests[originals], kind="sort"))
    texts = {tuple(grid.cells([row])[0]) for row in originals}
    return alike[[tuple(grid.cells([row])[0]) in texts for row in alike]]


def _other_headers(grid: Grid, body: np.ndarray, names: list[str]) -> list[int]:
    """Rows of other names, soon after a gap or a title, that stand above numbers or dates."""
    steps, headers = np.diff(body), []
    gaps = np.flatnonzero((steps > 1) | (grid.lengths[body[:-1]] < min(len(names), 2)))
    after = np.unique(np.r_[gaps + 1, gaps + 2, gaps + 3])
    for i in (i for i in after[after < len(steps)].tolist() if steps[i] == 1):
        above, row, below = grid.cells(body[i - 1 : i + 2], len(names))
        kinds, cells = _column_kinds(below[None]), row[row != ""].tolist()
        words = sum(kind(row[column]) == "word" for column in kinds)
        titled = len(names) > 1 and np.count_nonzero(above != "") == 1
        are_distinct = min(2, len(names)) <= len(set(cells)) == len(cells)
        if not (words and are_distinct) or _values(row, kinds):
            continue
        recurs = set(cells) & set(grid.cells(np.r_[body[max(i - 20, 0) : i], body[i + 1]]).flat)
        is_named = set(cells) & set(names) or (not recurs and (titled or words > 1))
        if is_named and cells != list(filter(None, names)):
            headers.append(int(body[i]))
    return headers


def _stacked(grid: Grid, rows: np.ndarray, others: list[int]) -> str:
    described = []
    for row in others[:12]:
        above = list(filter(None, grid.cells([rows[np.searchsorted(rows, row) - 1]])[0]))
        title = f" ({tidy(above[0])[:60]!r})" if len(above) == 1 else ""
        described.append(f"{row + 1}{title}")
    return (
        f"The file holds more than one table, and rows {others[0] + 1} to {rows[-1] + 1} were not "
        f"read. For another, set header to the row of its names: {', '.join(described)}."
    )


def _find_end(grid: Grid, body: np.ndarray, kinds: ColumnKinds, n_last: int = _SAMPLE) -> int:
    """How many of the rows come before any footnotes and the next table's title."""
    cells = grid.cells(body[-n_last:], max(kinds, default=0) + 1)
    end, width = len(body), np.median(grid.lengths[body[:_SAMPLE]]) if len(body) else 0
    for i in range(len(cells) - 1, 0, -1):
        row, place = cells[i], len(body) - len(cells) + i
        filled = np.flatnonzero(row != "")
        first = row[filled[0]] if len(filled) else ""
        is_misfit = len(filled) == 1 < width or len(filled) > width or not _fits(row, kinds)
        is_source = _SOURCE.match(first) and not _values(row, kinds)
        recurs = first != "" and first in cells[max(i - _SAMPLE, 0) : i, filled[0]]
        follows_a_gap = body[place] - body[place - 1] > 1
        is_sentence = len(filled) != width and first.count(" ") > 1
        if kind(first) == "word" and (is_source or (is_misfit and _MARKED.match(first))):
            end = place
        elif not is_misfit or _values(row, kinds) or recurs:  # data, as is all above it
            return end
        elif follows_a_gap or is_sentence:
            end = place
    return end if n_last >= len(body) else _find_end(grid, body, kinds, 10 * n_last)


def _has_row_names(grid: Grid, body: np.ndarray, width: int) -> bool:
    """R's write.table gives each row a name, and that column none."""
    if grid.lengths[body[0]] != width + 1 or (grid.lengths[body] != width + 1).any():
        return False
    is_named = grid.reach[body].max() > width and grid.columns([0], body)[0].is_unique
    # Unless quoted as R does it, a comma too many is more likely to be part of a number.
    return is_named and (grid.separator != "," or grid.line(body[0]).startswith('"'))


def _check_rows(grid: Grid, body: np.ndarray, names: list[str], top: int, notes: list[str]) -> None:
    """Refuse rows that are too long, and count those that are short or run over several lines."""
    if len(long := _marked(body, grid.reach > len(names))):
        raise ValueError(
            f"Row {long[0] + 1} has more cells than the header in row {top + 1}. Put quotes "
            "round any cell that holds the separator, or set separator or header."
        )
    named = max((i + 1 for i, name in enumerate(names) if name), default=0)
    if len(short := _marked(body, grid.lengths < named)):
        count = f"{len(short):,}, from row {short[0] + 1}"
        notes.append(f"Rows that end early, the rest taken as missing: {count}.")
    if len(broken := _marked(body, grid.breaks > 0)):
        count = grid.breaks[broken].sum()
        notes.append(f"Lines that continue a quoted cell: {count:,}, from row {broken[0] + 1}.")
    for row in broken:
        lengths = [line.count(grid.separator) + 1 for line in grid.line(row).split("\n") if line]
        if lengths.count(len(names)) > max(len(lengths) / 2, 1):
            first = row + 1 + grid.breaks[:row].sum()
            return warn(
                f"Lines {first} to {first + grid.breaks[row]} look like rows, but quotation marks "
                "make one row of them. If those marks are strays, as for ditto, delete them."
            )


def _note(notes: list[str], grid: Grid, rows: np.ndarray, why: str) -> None:
    if len(rows):
        which = f"Row {rows[0] + 1}" if len(rows) == 1 else f"Rows {rows[0] + 1} to {rows[-1] + 1}"
        first = next(filter(None, grid.cells(rows[:1])[0]), "")
        notes.append(f"{which} skipped {why} ({tidy(first)[:40]!r}).")
