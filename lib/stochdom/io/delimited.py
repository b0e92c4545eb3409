"""A delimited file as a grid: where its rows lie, any one of them, and any of its columns."""

import codecs
import csv
import io
import warnings
from collections.abc import Collection, Iterator, Sequence
from itertools import chain
from types import SimpleNamespace

import numpy as np
import pandas as pd

from stochdom.io.cells import BLANK, EXACT
from stochdom.io.scan import lookups, scan
from stochdom.io.sources import BLOCK, check_limits
from stochdom.io.summaries import WORDS

# Before version 3.1, pandas by default misread the last digit of some long numbers.
_IS_OLD = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACTLY = {"float_precision": "round_trip"} if _IS_OLD else {}


class Grid:
    """One pass describes every row. No cell is read until it is asked for.

    For each row: `lengths` counts its cells; `reach` does so up to the last that is filled;
    `digests` is the same for rows with the same text; `breaks` counts the line breaks within its
    quotes; and `may_summarise` is true if it holds a word such as "Total", and for a few others.
    For each column, `padded` says whether it has a cell like 007.
    """

    def __init__(self, file: io.BufferedReader, separator: str) -> None:
        self._file, self.separator, self._has_spaces = file, separator, False
        weights, words = lookups(ord(separator), WORDS)
        parts, rows = [np.zeros((6, 0), np.int32)], np.empty((6, BLOCK + 1), np.int32)
        self.padded, start, total = np.zeros(BLOCK + 1, bool), 0, 0
        while block := self._bytes(start, start + BLOCK):
            if len(block) < BLOCK and not block.endswith(b"\n"):
                block += b"\n"
            data = np.frombuffer(block, np.uint8)
            if not (n := scan(data, ord(separator), weights, words, self.padded, rows)):
                raise ValueError(
                    f"Row {total + 1} has a stray quotation mark, or is over {BLOCK // 10**6} MB "
                    "long. Mend that row, or set separator."
                )
            self._has_spaces |= b" " in block
            parts.append(rows[:, :n].copy())
            start, total = start + int(rows[0, :n].sum()), total + n
            check_limits(total - 1, 1)
        facts = np.concatenate(parts, axis=1)
        self._sizes, self.lengths, self.reach, self.digests, self.breaks, self.may_summarise = facts
        self._offsets = np.append(0, self._sizes.cumsum(dtype=np.int64))

    def line(self, row: int) -> str:
        return self._bytes(self._offsets[row], self._offsets[row + 1]).decode().rstrip("\r\n")

    def cells(self, rows: Sequence[int] | np.ndarray, width: int = 0) -> np.ndarray:
        """Whole rows, padded with "" to at least this width."""
        cells = np.full((len(rows), self.reach[rows].max(initial=width)), "", object)
        usual_limit = csv.field_size_limit(BLOCK)
        try:
            lines = (self.line(row).replace(EXACT, "") for row in rows)
            for i, line in enumerate(
                csv.reader(lines, delimiter=self.separator, skipinitialspace=True)
            ):
                cells[i, : len(line)] = list(map(str.strip, line[: cells.shape[1]]))
        finally:
            csv.field_size_limit(usual_limit)
        return cells

    def columns(
        self, places: Sequence[int], rows: np.ndarray, plain: Collection[int] = (), mark: str = ""
    ) -> list[pd.Series]:
        """Columns as text; or as numbers, if they are in `plain` and are so throughout.

        A plain number has no mark but this decimal one, and is just what `float` would give.
        """
        # A first row of our own keeps text from being taken for numbers, and sets the width to
        # which the parser fills up short rows, and by which it chooses how many to hold at once.
        width = max(max(places) + 1, self.lengths[rows[0]])
        first = self.separator.join("0" if i in plain else "x" for i in range(width))
        blocks = chain([f"{first}\n".encode()], self._blocks(rows))
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            frame = pd.read_csv(
                SimpleNamespace(read=lambda _: next(blocks, b""), __iter__=blocks),
                sep=self.separator,
                header=None,
                usecols=places,
                dtype={place: "category" for place in places if place not in plain},
                decimal=mark or "\x02",
                na_values=dict.fromkeys(plain, BLANK | {"NA", "null", "None"}),
                keep_default_na=False,
                skipinitialspace=self._has_spaces,  # which slows the parser
                skip_blank_lines=False,
                **_EXACTLY,
            )[1:].reset_index(drop=True)
        # Beyond 15 digits a number may be an id, which a float would round.
        numeric = [i for i in plain if frame[i].dtype.kind in "if"]
        numeric = [i for i in numeric if not (abs(frame[i].to_numpy()) >= 1e15).any()]
        if len(numeric) < len(plain):
            return self.columns(places, rows, numeric, mark)
        return [frame[place] for place in places]

    def _blocks(self, rows: np.ndarray) -> Iterator[bytes]:
        """These rows' bytes, in pieces of the size at which the parser is quickest."""
        firsts = np.searchsorted(self._offsets, np.arange(0, self._offsets[-1], BLOCK // 16))
        for batch in filter(len, np.split(rows, np.searchsorted(rows, firsts))):
            block = self._bytes(self._offsets[batch[0]], self._offsets[batch[-1] + 1])
            if len(span := range(batch[0], batch[-1] + 1)) > len(batch):
                wanted = np.repeat(np.isin(span, batch), self._sizes[batch[0] : batch[-1] + 1])
                block = np.frombuffer(block, np.uint8)[wanted[: len(block)]].tobytes()
            yield block

    def _bytes(self, start: int, stop: int) -> bytes:
        """Byte-order marks become spaces: files that were joined have one in the middle too."""
        self._file.seek(start)
        data = self._file.read(stop - start)
        may_have_mark = codecs.BOM_UTF8[0] in data  # one byte is found far sooner than three
        return data.replace(codecs.BOM_UTF8, b"   ") if may_have_mark else data
