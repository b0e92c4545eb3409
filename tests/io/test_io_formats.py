"""Archives, pipes, the formats of other programs, and the limits."""

import bz2
import gzip
import io
import lzma
import os
import sys
import threading
import zipfile

import pandas as pd
import pytest

from stochdom.io import sources
from stochdom.io.tables import read_table

FRAME = pd.DataFrame({"SEX": ["f", "m"] * 1500, "PAY": [i + 0.5 for i in range(3000)]})
TEXT = FRAME.to_csv(index=False).encode()


def zipped(content, *others):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in ("pay.csv", *others):
            archive.writestr(name, content)
    return buffer.getvalue()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "table"


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_a_packed_table_is_read_within_the_limit_on_its_unpacked_size(path, monkeypatch, pack):
    path.write_bytes(pack(TEXT))
    pd.testing.assert_frame_equal(read_table(path), FRAME)
    monkeypatch.setattr(sources, "MAX_UNPACKED", len(TEXT) - 1)
    with pytest.raises(ValueError, match=r"^Unpacked, .* limit"):
        read_table(path)


def test_a_zip_may_hold_papers_but_only_one_table(path):
    path.write_bytes(zipped(TEXT, "README.txt", "__MACOSX/._pay.csv"))
    assert len(read_table(path)) == 3000
    path.write_bytes(zipped(TEXT, "other.csv"))
    with pytest.raises(ValueError, match=r"'pay.csv', 'other.csv'.* Unpack"):
        read_table(path)


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(TEXT))))
    pd.testing.assert_frame_equal(read_table("-"), FRAME)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_loses_no_row(path):
    os.mkfifo(path)
    threading.Thread(target=path.write_bytes, args=(TEXT,), daemon=True).start()
    pd.testing.assert_frame_equal(read_table(path), FRAME)


@pytest.mark.parametrize("writer", ["write_xport", "write_por", "write_sav", "write_dta"])
def test_the_files_of_statistical_programs(path, writer):
    getattr(pytest.importorskip("pyreadstat"), writer)(FRAME, str(path))
    assert read_table(path).to_dict("list") == FRAME.to_dict("list")
    assert list(read_table(path, columns=["pay"])) == ["PAY"]


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b'[{"sex": "f", "pay": 1}]', "JSON"),
        (b'<table border="1">\n<tr><td>1</td></tr>', "HTML"),
        (gzip.compress(b"X\n\0\0\0\x03\0\x04", mtime=0), r"\.rds"),
        (b"%PDF-1.7", "PDF"),
        (b"ARROW1\0\0", "Feather"),
        (b"7z\xbc\xaf\x27\x1c", "7z archive.*Unpack"),
        (zipped(b"", "[Content_Types].xml", "word/document.xml"), "Word"),
    ],
)
def test_a_format_that_is_not_read_is_named(path, content, name):
    path.write_bytes(content)
    with pytest.raises(ValueError, match=name):
        read_table(path)


@pytest.mark.parametrize("writer", ["to_csv", "to_stata", "to_parquet"])
def test_the_limits_count_only_the_columns_that_are_read(path, monkeypatch, writer):
    pytest.importorskip("pyarrow")
    getattr(FRAME.assign(a=1, b=2), writer)(path)
    monkeypatch.setattr(sources, "MAX_CELLS", 6000)
    assert read_table(path, columns=["SEX", "PAY"]).shape == (3000, 2)
    with pytest.raises(ValueError, match="Ask for fewer columns"):
        read_table(path)
    monkeypatch.setattr(sources, "MAX_ROWS", 2000)
    with pytest.raises(ValueError, match=r"^The table has more rows than the limit"):
        read_table(path, columns=["PAY"])


def test_a_far_cell_with_only_a_format_is_no_data(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx", engine="openpyxl") as book:
        FRAME[:4].to_excel(book, sheet_name="Pay", index=False)
        book.sheets["Pay"]["XFD9000"].number_format = "0.00"
    pd.testing.assert_frame_equal(read_table(tmp_path / "a.xlsx"), FRAME[:4])
