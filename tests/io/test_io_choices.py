"""Choosing rows and designs: `where`, several strata, a value for each file, and the flags."""

import struct
import zipfile

import numpy as np
import pandas as pd
import pytest

from stochdom.commands.main import main
from stochdom.core.samples.sample import Sample, domain_of
from stochdom.io import binary
from stochdom.io.choices import Roles
from stochdom.io.columns import split_groups, take_columns
from stochdom.io.conditions import rows_where
from stochdom.io.tables import read_table

PAY = "--value pay --group sex"
PEOPLE = pd.DataFrame(
    {
        "age": [20, 60, 70, np.nan, 65, 30],
        "Sector": ["farm", "farm", "oil and gas", "town", None, "Côte d'Or"],
        "day": pd.date_range("2024-01-30", periods=6),
        "grade": pd.Categorical(list("lhmlhm"), list("lmh"), ordered=True),
        "net pay": ["1.5", "2", "n/a", "4", "5", "6"],
    }
)


@pytest.mark.parametrize(
    ("where", "rows"),
    [
        ("age >= 60", [1, 2, 4]),
        ("age!=60", [0, 2, 4, 5]),
        ("sector=farm", [0, 1]),
        ("sector == 'FARM' and age<30", [0]),
        ("(age > 60) & (sector != farm)", [2]),
        ("age < 25 or age > 60 AND sector = 'oil and gas'", [0, 2]),
        ('sector in (town, "oil and gas")', [2, 3]),
        ("age not in [20, 30]", [1, 2, 4]),
        ("sector = Côte d'Or", [5]),
        ("day < 2024-02-01", [0, 1]),
        ("grade >= m", [1, 2, 4, 5]),
        ("`net pay` <= 2", [0, 1]),
        ("net pay > 4", [4, 5]),
        (PEOPLE["age"] > 60, [2, 4]),
    ],
)
def test_conditions(where, rows):
    assert np.flatnonzero(rows_where(PEOPLE, where)).tolist() == rows


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("age", "no comparison"),
        ("print('ran')", "no comparison"),
        ("age > 1 + 1", "Give a number"),
        ("age > 20 and (sector = farm or sector = town)", "no brackets"),
        ("sector = oil and gas", "Put quotes"),
        ("sector != frm", "Give one of 'farm'"),
        ("sector > 3", "holds no numbers"),
        ("height > 3", "no column 'height'"),
        ("day > 01/02/2024", "a date such as"),
        ("age > 99", "No row meets"),
        ([True, False], "each of the 6 rows"),
        ((PEOPLE["age"] > 60)[::-1], "indexes differ"),
    ],
)
def test_bad_conditions(where, message):
    with pytest.raises(ValueError, match=message):
        rows_where(PEOPLE, where)


def test_chosen_rows_keep_the_whole_design():
    frame = pd.DataFrame(
        {"pay": np.arange(12.0), "sex": list("fmx") * 4, "town": np.arange(12) // 2}
    )
    options = {"groups": ["f", "m"], "clusters": "town", "where": "town < 3"}
    selection = take_columns(
        frame, ["pay"], Roles(group="sex", **options), paired=True, with_everyone=True
    )
    by_hand = Sample(frame["pay"], clusters=frame["town"])
    assert [sample.values.tolist() for sample in selection.groups] == [[0, 3], [1, 4]]
    assert domain_of(selection.groups[0]).design.clusters.tolist() == by_hand.clusters.tolist()
    assert domain_of(selection.everyone).design is domain_of(selection.groups[0]).design
    assert selection.everyone.values.tolist() == by_hand.values.tolist()
    assert selection.left_out == {"the condition was not met": 6, "the group was not chosen": 2}
    assert selection.rows_used == 4
    assert split_groups(frame, "pay", "sex", **options).everyone is None


def test_rows_that_where_leaves_out_cannot_stop_the_run(taken):
    content = "sex,pay,w\nf,1,2\nm,2,1\nf,lots,-3\nm,4,\n"
    with pytest.raises(ValueError, match="--where 'w >= 0'"):
        taken(f"{PAY} --weights w", content.replace("lots", "3"))
    result = taken(f"{PAY} --weights w --where 'w >= 0'", content)
    assert result.samples == {"f": [1], "m": [2]}
    assert result.left_out == {"the condition was not met": 2}


def test_where_takes_columns_side_by_side(taken):
    result = taken("--columns a b --where kind=x", "a,b,kind\n1,2,x\n3,4,y\n5,,x\n")
    assert result.samples == {"a": [1, 5], "b": [2]}


def test_several_columns_make_the_strata():
    frame = pd.DataFrame({"pay": range(8), "sex": list("fm") * 4, "task": [1] * 4 + [2] * 4})
    women, men = split_groups(frame, "pay", "sex", strata=["task", "sex"]).groups
    assert pd.factorize(np.r_[women.strata, men.strata])[0].tolist() == [0, 0, 1, 1, 2, 2, 3, 3]


def test_each_file_can_have_its_own_value(taken, tmp_path):
    (tmp_path / "a.csv").write_text("spend\n1\n2\n")
    (tmp_path / "b.csv").write_text("spend,real\n10,3\n20,5\n")
    assert taken("a.csv b.csv --value spend real").samples == {"a": [1, 2], "b": [3, 5]}
    with pytest.raises(ValueError, match="one for each file"):
        taken("b.csv --value spend real --group spend")


@pytest.mark.parametrize(
    "flags", ["--value a --value b", "--seed 1 --seed 2", "--groups a --groups b"]
)
def test_a_repeated_flag_is_an_error(capsys, flags):
    with pytest.raises(SystemExit):
        main(["compare", "a.csv", *flags.split()])
    assert "is given twice" in capsys.readouterr().err


def test_a_file_may_follow_a_flag_that_takes_several_names(tmp_path, capsys):
    (path := tmp_path / "a.csv").write_text("sex,pay\nf,1\nm,2\n")
    assert main(["compare", "--group", "sex", "--value", "wage", str(path)]) == 1
    assert "no column 'wage'" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("counts", "warned"),
    [([30, 63, 83, 93, 95], True), ([30, 33, 20, 10, 2], False), ([1, 2, 5, 20, 40], False)],
)
def test_running_totals_draw_a_warning(taken, counts, warned):
    rows = "".join(f"{sex},{2**i},{n}\n" for sex in "fm" for i, n in enumerate(counts))
    result = taken(f"{PAY} --counts n", "sex,pay,n\n" + rows)
    assert ("running totals" in result.warnings) == warned


@pytest.mark.parametrize(("yes", "no"), [("TRUE", "FALSE"), ("True", "false"), ("Yes", "No")])
def test_truths_are_ones_and_zeros(taken, yes, no):
    content = f"sex,pay\nf,{yes}\nm,{no}\nf,NA\nm,{yes}\n"
    assert taken(PAY, content).samples == {"f": [1], "m": [0, 1]}


def test_a_workbook_whose_zip_headers_disagree(tmp_path):
    frame = pd.DataFrame({"sex": ["f", "m"], "pay": [1.234, 2.5]})
    frame.to_excel(path := tmp_path / "a.xlsx", index=False)
    data = bytearray(path.read_bytes())
    with zipfile.ZipFile(path) as archive:
        for entry in archive.infolist():  # the checksum and sizes before each part
            struct.pack_into("<III", data, entry.header_offset + 14, 0, 0, 0)
    path.write_bytes(data)
    pd.testing.assert_frame_equal(read_table(path), frame)


@pytest.mark.parametrize("version", [114, 117, 118, 119])
def test_each_stata_column_gets_its_own_labels(taken, monkeypatch, version):
    monkeypatch.setattr(binary, "_CELLS_AT_ONCE", 7)
    labels = {"sex": {1: "m", 2: "f"}, "pay": {0: "bad", 5: "good"}}
    frame = pd.DataFrame({"id": range(5), "sex": [1, 2, 1, 2, 2], "pay": [0, 5, 2, 0, 5]})
    frame.to_stata("a.dta", version=version, value_labels=labels, write_index=False)
    result = taken(f"a.dta {PAY} --ordinal --where 'pay >= bad'")
    assert (result.levels, result.samples) == (("bad", "2", "good"), {"f": [3, 1, 3], "m": [1, 2]})
