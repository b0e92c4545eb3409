"""From the bytes of a delimited file to a grid of cells: encoding, separator and quotes."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np
import pandas as pd

MAX_BYTES = 500_000_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 50_000_000

_MARKS = {  # UTF-32 first: its mark begins like UTF-16's
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1256", "gb18030", "cp932", "cp949"]


def check_size(rows: int, columns: int) -> None:
    """Refuse a table beyond the stated limits."""
    if rows > MAX_ROWS or columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise ValueError(
            f"The table has at least {rows:,} rows and {columns:,} columns. The limits are "
            f"{MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells: "
            "save only the part that you need."
        )


def split(
    data: bytes, encoding: str | None, separator: str | None, notes: list[str]
) -> tuple[np.ndarray, np.ndarray, str]:
    """The cells (padded with ""), the number of cells in each row, and the separator."""
    text = _decode(data, encoding, notes).replace("\ufeff", "").replace("\0", "")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", text[:2000])) > 2:
        raise ValueError("The file is not a table of text. Save it as CSV, or set encoding.")
    if declared := re.match(r'"?sep=(.)"?(?=\n)', text):
        separator, text = separator or declared[1], text[declared.end() :]
    if "```" in text:
        text = re.sub(r"(?m)^```\w*$", "", text)
    check_size(text.count("\n") - 1, 1)
    if separator is None:
        separator = _guess_separator(text[:1_000_000].split("\n")[:300])
        if separator in ";|":
            notes.append(f"The separator was taken to be {separator!r}.")
    if separator != " ":
        text = re.sub(f'" +(?=[{re.escape(separator)}\n])', '"', text)

    rows, blocks, width = _records(text, separator), [], 0
    lengths: list[int] = []
    while block := list(islice(rows, 2000)):
        lengths += map(len, block)
        width = max(width, *lengths[-len(block) :], 1)
        check_size(len(lengths) - 1, width)
        for row in block if min(lengths[-len(block) :]) < width else ():
            row += [""] * (width - len(row))
        cells = np.fromiter(map(str.strip, chain.from_iterable(block)), object, len(block) * width)
        codes, distinct = pd.factorize(cells)  # so that repeats share their memory
        blocks.append(distinct[codes].reshape(-1, width))
    grid = np.full((len(lengths), width), "", dtype=object)
    for number, part in enumerate(blocks):
        grid[2000 * number : 2000 * number + len(part), : part.shape[1]] = part
    return grid, np.array(lengths), separator


def _records(text: str, separator: str) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8")  # a quarter of StringIO's memory
    done = 0
    try:
        for row in csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True):
            done += 1
            yield row
    except csv.Error as error:
        raise ValueError(
            f"Row {done + 1} has a stray quotation mark or an overlong cell ({error}). "
            "Mend that row, or set separator."
        ) from None


def _decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
    encoding = encoding or next((e for e, marks in _MARKS.items() if data.startswith(marks)), None)
    if encoding is None and data[:1000].count(0) > len(data[:1000]) / 3:
        encoding = "utf-16-le" if data[1:1000:2].count(0) > data[:1000:2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except (LookupError, UnicodeError) as error:
        if encoding:
            raise ValueError(
                f"The file cannot be read as {encoding} ({error}). "
                "Set encoding to the one it was saved in, such as 'cp1252'."
            ) from None
    text = data.decode("utf-8", "surrogateescape")
    sample = "\n".join(islice((line for line in text.split("\n") if not line.isascii()), 500))
    strays = len(re.findall("[\udc80-\udcff]", sample))
    if len(re.findall("[\x80-\ud7ff]", sample)) > 2 * strays:
        notes.append("A few bytes are not UTF-8 and were read as cp1252.")
        return re.sub(
            "[\udc80-\udcff]",
            lambda m: bytes([ord(m[0]) - 0xDC00]).decode("cp1252", "replace"),
            text,
        )
    # Western text has lone accents among plain letters. Detectors misjudge it in short files.
    raw, encoding = sample.encode("utf-8", "surrogateescape"), "cp1252"
    runs = re.findall(rb"[\x80-\xff]+", raw)
    if sum(map(len, runs)) > 1.5 * len(runs):
        from charset_normalizer import from_bytes

        best = from_bytes(raw, cp_isolation=_CODE_PAGES).best()
        encoding = best.encoding if best else encoding
    notes.append(f"The file is not UTF-8 and was read as {encoding}; if not right, set encoding.")
    return data.decode(encoding, "replace")


def _guess_separator(lines: list[str]) -> str:
    """The mark that splits most lines alike, from the earliest line on: so the header too."""
    lines = [re.sub(r'"[^"]*"', "x", line) for line in lines if line.strip()]
    with_comma = [line for line in lines if "," in line]
    lone_number = re.compile(r"[^\w,;|\t]*\d[\d. ]*(,\d+|(,\d{3})+(\.\d+)?)[^\w,;|\t]*")
    if with_comma and "," not in lines[0] and all(map(lone_number.fullmatch, with_comma)):
        return "\t"  # one column, whose commas belong to its numbers
    counts = {mark: [line.count(mark) for line in lines] for mark in "\t;|,"}
    most = max(np.count_nonzero(found) for found in counts.values())
    starts = {}
    for mark, found in counts.items():
        if np.count_nonzero(found) > most / 2:
            usual = Counter(filter(None, found)).most_common(1)[0][0]
            runs = (i for i, n in enumerate(found) if n == usual and all(found[i : i + 2]))
            starts[mark] = next(runs, len(lines))
    return min(starts, key=starts.__getitem__, default=",")
