"""How a text file is written: its encoding and its separator."""

import codecs
import re
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from stochdom.io.cells import kind
from stochdom.io.choices import Format
from stochdom.io.sources import BLOCK, check_limits, scratch_file

_MARKS = {  # UTF-32 first: its mark begins like UTF-16's
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1256", "gb18030", "cp932", "cp949"]
_STRAY = re.compile("[\udc80-\udcff]")  # a byte that could not be decoded
_LONE_NUMBER = re.compile(r"[^\w,;|\t]*\d[\d. ]*(,\d+|(,\d{3})+(\.\d+)?)[^\w,;|\t]*")
_SPACED_CELL = re.compile(r'(?:"[^"]*")+|\S+')


def standard_text(
    path: Path, written: Format, stack: ExitStack, notes: list[str]
) -> tuple[Path, str]:
    """The file as UTF-8 with ordinary line ends and a separator of one byte, and that separator.

    Most files are so already. Of any other, a copy is made.
    """
    with path.open("rb") as file:
        start = file.read(1000)
    encoding, separator = written.encoding or _wide_encoding(start), written.separator
    if encoding is None and len(re.findall(rb"[\x01-\x08\x0e-\x19]", start)) > 2:
        raise ValueError("The file is not a table of text, or of any known format. Save it as CSV.")
    if encoding:
        path = _rewritten(path, encoding, "strict", "\t", stack)
    elif encoding := _odd_encoding(path, notes):
        path = _rewritten(path, encoding, "surrogateescape", "\t", stack)
    with path.open(encoding="utf-8-sig") as text:
        lines = text.read(1_000_000).split("\n", 300)[:300]
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0]):
        separator = separator or declared[1]
    if separator is None:
        separator = _guess_separator(lines)
        if separator in ";| ":
            notes.append(f"The separator was taken to be {separator!r}.")
    if separator == " " or not separator.isascii():
        return _rewritten(path, "utf-8-sig", "strict", separator, stack), "\t"
    return path, separator


def _wide_encoding(start: bytes) -> str | None:
    for encoding, marks in _MARKS.items():
        if start.startswith(marks):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 3:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _odd_encoding(path: Path, notes: list[str]) -> str | None:
    """The encoding, judged on the whole file. None if it is UTF-8 with ordinary line ends."""
    is_odd, n_letters, n_strays, lines = False, 0, 0, list[bytes]()
    with path.open("rb") as file:
        while block := file.read(BLOCK // 16) + file.readline(BLOCK):
            is_odd |= bool(b"\0" in block or (b"\r" in block and re.search(rb"\r(?!\n)", block)))
            if not block.isascii():
                text = block.decode(errors="ignore")
                n_letters += len(text) - len(text.encode("ascii", "ignore"))
                n_strays += len(block) - len(text.encode())
                if n_strays and len(lines) < 500:
                    lines += [line for line in block.splitlines() if not line.isascii()][:500]
    if n_letters >= 3 * n_strays:
        notes += ["A few bytes are not UTF-8 and were read as cp1252."] if n_strays else []
        return "UTF-8" if is_odd or n_strays else None
    # Western text has lone accents among plain letters. Detectors misjudge it in short files.
    encoding, runs = "cp1252", re.findall(rb"[\x80-\xff]+", sample := b"\n".join(lines))
    if sum(map(len, runs)) > 1.5 * len(runs):
        from charset_normalizer import from_bytes

        best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
        encoding = best.encoding if best else encoding
    notes.append(f"The file is not UTF-8 and was read as {encoding}; if not right, set encoding.")
    return encoding


def _rewritten(path: Path, encoding: str, errors: str, separator: str, stack: ExitStack) -> Path:
    """A copy in UTF-8, with tabs in place of `separator`."""
    copy, rows = scratch_file(stack), 0
    try:
        with path.open(encoding=encoding, errors=errors) as text, copy.open("wb") as file:
            while block := (text.read(BLOCK) + text.readline(BLOCK)).replace("\0", ""):
                check_limits((rows := rows + block.count("\n")) - 1, 1)
                if separator == " ":
                    block = "\n".join("\t".join(_SPACED_CELL.findall(s)) for s in block.split("\n"))
                else:
                    block = _STRAY.sub(_as_cp1252, block).replace(separator, "\t")
                file.write(block.encode())
    except (LookupError, UnicodeError) as error:
        raise ValueError(
            f"The file cannot be read as {encoding} ({error}). "
            "Set encoding to the one it was saved in, such as 'cp1252'."
        ) from None
    return copy


def _as_cp1252(stray: re.Match[str]) -> str:
    return bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", "replace")


def _guess_separator(lines: list[str]) -> str:
    """The mark that splits most lines alike, from the earliest line on: so the header too.

    A table of one column gets a tab, so that a comma in any of its rows is no separator.
    """
    lines = [re.sub(r'"[^"]*"', "x", line) for line in lines if line.strip()]
    with_comma = [line for line in lines if "," in line]
    if with_comma and "," not in lines[0] and all(map(_LONE_NUMBER.fullmatch, with_comma)):
        return "\t"
    counts = {mark: [line.count(mark) for line in lines] for mark in "\t;|,"}
    most = max(map(np.count_nonzero, counts.values()))
    if most < len(lines) / 2 and _is_spaced(lines):
        return " "
    starts = {}
    for mark, count in counts.items():
        if np.count_nonzero(count) > most / 2:
            usual = Counter(filter(None, count)).most_common(1)[0][0]
            runs = (i for i, n in enumerate(count) if n == usual and all(count[i : i + 2]))
            starts[mark] = next(runs, len(lines))
    return min(starts, key=starts.__getitem__, default="\t")


def _is_spaced(lines: list[str]) -> bool:
    """Whether spaces split most lines alike into cells, of which some are numbers."""
    rows = [line.split() for line in lines]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    alike = [
        row
        for row, line in zip(rows, lines, strict=True)
        if len(row) == width and "number" in map(kind, row) and kind(line) != "number"
        if kind(line) == "word" or "word" not in map(kind, row)  # not 31 Jan 2024
    ]
    return width > 1 and len(alike) >= len(lines) / 2
