"""From a name to a file that can be read twice, and its format: pipes, archives and limits."""

import bz2
import gzip
import lzma
import re
import sys
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any

MAX_BYTES = 20_000_000_000
MAX_UNPACKED = 2_000_000_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 50_000_000
BLOCK = 2**22  # bytes that are handled at once, and so the longest row

_UNPACKERS: dict[str, Any] = {"gzip": gzip.open, "bz2": bz2.open, "xz": lzma.open}
_READ = {
    "gzip": rb"\x1f\x8b",
    "bz2": rb"BZh[1-9]1AY",
    "xz": rb"\xfd7zXZ",
    "workbook": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "Stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "SPSS": rb"\$FL[23]",
    "SPSS portable": rb".{0,120}SPSS PORT FILE",
    "SAS": rb"\0{12}\xc2\xea\x81\x60",
    "SAS transport": rb"HEADER RECORD\*{7}LIB",
    "Parquet": rb"PAR1[\x00-\x1f]",
}
_NOT_READ = {
    "R's own format (.rds or .RData)": rb"RD[ABX][23]\n|[BX]\n\0\0\0[\x02\x03]",
    "JSON": rb'(\xef\xbb\xbf)?\s*(\[\s*)?(\{\s*"[^"]*"\s*:|\[\s*["\d])',
    "HTML": rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype html|html|head|meta|body|div|style|table)\b",
    "XML": rb"(\xef\xbb\xbf)?\s*<\?xml",
    "PDF": rb"%PDF",
    "Feather (Arrow)": rb"ARROW1|FEA1",
    "HDF5 or MATLAB": rb"\x89HDF|MATLAB \d\.\d MAT",
    "NumPy or a Python pickle": rb"\x93NUMPY|\x80[\x02-\x05]",
    "an SQLite or Access database": rb"SQLite format|.{4}Standard (Jet|ACE)",
    "a 7z archive": rb"7z\xbc\xaf",
    "a RAR, tar or Zstandard archive": rb"Rar!\x1a|.{257}ustar|\x28\xb5\x2f\xfd",
}
_PAPERS = re.compile(
    r"(^|/)(__MACOSX|\.|read_?me|licen[cs]e|codebook|metadata_)|(/|\.(pdf|docx?|html?|md))$", re.I
)


def check_limits(rows: int, columns: int) -> None:
    """Refuse to read more than the stated limits."""
    if rows > MAX_ROWS:
        raise TooLargeError(
            f"The table has more rows than the limit of {MAX_ROWS:,}. Save only those you need."
        )
    if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise TooLargeError(
            f"{rows:,} rows of {columns:,} columns are beyond the limits of {MAX_COLUMNS:,} "
            f"columns and {MAX_CELLS:,} cells. Ask for fewer columns, or save fewer rows."
        )


def stem_of(path: Path) -> str:
    """The file's name without its endings, as "prices" for prices.csv.gz."""
    return Path(path.stem).stem if path.suffix in (".gz", ".bz2", ".xz", ".zip") else path.stem


def unpacked(path: Path, stack: ExitStack, notes: list[str]) -> tuple[Path, str]:
    """An ordinary file with the table, and its format. Any copy lasts as long as `stack`."""
    if str(path) == "-":
        path = _copy(sys.stdin.buffer, stack)
    elif path.exists() and not path.is_file() and not path.is_dir():  # a pipe
        path = _copy(stack.enter_context(path.open("rb")), stack)
    for _ in range(3):
        what = format_of(path)
        if what == "workbook" and (member := _table_in_zip(path)):
            notes.append(f"Read {member!r} from the zip archive.")
            with reading("zip"), zipfile.ZipFile(path) as archive, archive.open(member) as stream:
                path = _copy(stream, stack)
        elif what in _UNPACKERS:
            with reading(what), _UNPACKERS[what](path) as stream:
                path = _copy(stream, stack)
        else:
            return path, what
    raise ValueError("The file is packed several times over. Unpack it first.")


def format_of(path: Path) -> str:
    """What the file holds, by its first bytes: exports often carry the wrong extension."""
    try:
        with path.open("rb") as file:
            start = file.read(512)
    except OSError as error:
        raise ValueError(f"Cannot open {path}: {error.strerror}. Check the path.") from None
    if path.stat().st_size > MAX_BYTES:
        raise ValueError(
            f"{path.name} is larger than the limit of {MAX_BYTES / 1e9:g} GB. "
            "Save only the columns that you need."
        )
    marks = _READ | _NOT_READ
    what = next((name for name, mark in marks.items() if re.match(mark, start, re.S)), "text")
    if what in _NOT_READ:
        cure = "Unpack it first" if "archive" in what else "Save the table as CSV"
        raise ValueError(f"The file's format is {what}, which is not read. {cure}.")
    return what


def scratch_file(stack: ExitStack) -> Path:
    return Path(stack.enter_context(TemporaryDirectory(prefix="stochdom-")), "table")


class TooLargeError(ValueError):
    """A limit was reached, which is no sign of damage."""


def _check_unpacked(size: int) -> None:
    if size > MAX_UNPACKED:
        raise TooLargeError(
            f"Unpacked, the data are larger than the limit of {MAX_UNPACKED / 1e9:g} GB for "
            "archives, workbooks and pipes. Save them as an ordinary CSV file, and give that."
        )


@contextmanager
def reading(what: str) -> Iterator[None]:
    """Turn whatever another library raises on a damaged file into a ValueError."""
    try:
        yield
    except ImportError as error:
        package = (error.name or "pyarrow").split(".")[0]
        raise ValueError(
            f"{what} files are read with the package {package}. Run: pip install {package}"
        ) from None
    except (KeyboardInterrupt, SystemExit, TooLargeError):
        raise
    except BaseException as error:  # a panic in a Rust library is not an Exception
        raise ValueError(
            f"The file cannot be read in the {what} format ({error}). If it is damaged or locked, "
            "save it again, or as CSV."
        ) from None


def _copy(stream: IO[bytes], stack: ExitStack) -> Path:
    path = scratch_file(stack)
    with path.open("wb") as file:
        while block := stream.read(BLOCK):
            _check_unpacked(file.tell() + len(block))
            file.write(block)
    return path


def _table_in_zip(path: Path) -> str | None:
    """The one table in a zip archive. None for a workbook, which is a zip archive too."""
    with path.open("rb") as file:
        if file.read(2) != b"PK" or not zipfile.is_zipfile(file):
            return None
    with reading("zip"), zipfile.ZipFile(path) as archive:
        sizes = {entry.filename: entry.file_size for entry in archive.infolist()}
    if any(re.match(r"xl/|(workbook|content)\.xml", name) for name in sizes):
        _check_unpacked(sum(sizes.values()))
        return None
    if "[Content_Types].xml" in sizes:
        raise ValueError("The file is a Word or PowerPoint document. Save the table as CSV.")
    tables = [name for name in sizes if not _PAPERS.search(name)]
    if len(tables) != 1:
        raise ValueError(
            f"The zip archive holds {len(tables)} files that may be tables, not one: "
            f"{tables[:10]}. Unpack it, and give the one that you need."
        )
    _check_unpacked(sizes[tables[0]])
    return tables[0]
