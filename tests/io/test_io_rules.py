"""The reader's two rules: a guess never removes data, and size never changes the reading."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest

from stochdom.io.prices import read_prices
from stochdom.io.tables import read_table
from stochdom.io.values import numbers

PAY = "--value pay --group sex"
HEADER = "name;sex;pay"
PAYS = np.random.default_rng(0).integers(100, 990, 100_000).tolist()
ROWS = {
    "whole": [f"p{i % 9};{'fm'[i % 2]};{pay}" for i, pay in enumerate(PAYS)],
    "points": [f"p{i % 9};{'fm'[i % 2]};{pay}.25" for i, pay in enumerate(PAYS)],
    "open": [f"p{i % 9};{'fm'[i % 2]};1.{pay}" for i, pay in enumerate(PAYS)],
}
# The other rows, the odd lines, and the values that they give: or the start of the error.
ODDITIES = {
    "a subtotal": ("whole", "Subtotal;f;{sum}", []),
    "a firm called Total": ("whole", "Total;f;7", [7]),
    "a state called SD": ("whole", "SD;f;7\nN;f;8", [7, 8]),
    "a second header": ("points", HEADER, []),
    "empty rows": ("points", "\n;;", []),
    "a short row": ("points", "q;f", []),
    "a long row": ("points", "q;f;7;8", "has more cells"),
    "a trailing separator": ("points", "q;f;7;;", [7]),
    "a missing value": ("whole", "q;f;NA\nq;f;#DIV/0!", []),
    "a word": ("points", "q;f;lots", "holds 'lots'"),
    "a percentage": ("whole", "q;f;5%", "holds '5%'"),
    "a currency": ("points", "q;f;$5", [5]),
    "a decimal comma": ("whole", "q;f;7,5", [7.5]),
    "a comma among points": ("points", "q;f;7,5", "holds '7,5'"),
    "an open mark": ("whole", "q;f;1.250", "Set decimal"),
    "a whole number among open marks": ("open", "q;f;980", "Set decimal"),
    "a point that settles open marks": ("open", "q;f;7.5", [7.5]),
    "a long decimal": ("points", "q;f;0.30000000000000004441", [0.1 + 0.2]),
    "leading zeros": ("whole", "q;f;007", [7]),
    "a stray byte": ("whole", "éèü;f;7\ncaf\udce9;f;8", [7, 8]),
    "a slip of case": ("whole", "q;F;7", [7]),
    "a line break in quotes": ("whole", '"two\nlines";f;7', [7]),
    "a stray quotation mark": ("whole", '"q;f;7', "stray quotation"),
}


@pytest.mark.parametrize("oddity", ODDITIES)
def test_an_oddity_at_a_random_place_is_read_alike_at_any_size(taken, tmp_path, oddity):
    others, odd, expected = ODDITIES[oddity]
    rng, said = np.random.default_rng(list(oddity.encode())), []
    for size in (100, 100_000):
        rows, place = ROWS[others][:size], int(rng.integers(3, size - 1))
        lines = [HEADER, *rows[:place], odd.format(sum=sum(PAYS[:place])), *rows[place:]]
        (tmp_path / "a.csv").write_bytes("\n".join(lines).encode(errors="surrogateescape"))
        if isinstance(expected, str):
            row = "" if expected == "Set decimal" else f"Row {place + 2} "
            with pytest.raises(ValueError, match=f"{row}.*{expected}"):
                taken(f"a.csv {PAY}")
            continue
        result = taken(f"a.csv {PAY}")
        pays = [float(row.rpartition(";")[2]) for row in rows]
        women = [*pays[:place:2], *expected, *pays[place + place % 2 :: 2]]
        assert result.samples == {"f": women, "m": pays[1::2]}
        said.append((re.sub(r"[\d,]+", "", result.notes + result.warnings), result.left_out))
    assert said[:1] == said[1:]


@pytest.mark.parametrize("size", [100, 5000])
def test_one_cell_anywhere_decides_a_columns_type(tmp_path, size):
    columns = {name: [str(i % 50) for i in range(size)] for name in "abcd"}
    for name, cell in zip("abcd", ["007", "12345678901234567", "word", "0.5"], strict=True):
        columns[name][size - 7] = cell
    pd.DataFrame(columns).to_csv(tmp_path / "a.csv", index=False)
    frame = read_table(tmp_path / "a.csv")
    assert frame.iloc[size - 7].tolist() == ["007", "12345678901234567", "word", 0.5]


@pytest.mark.parametrize("n_days", [20, 1500])
def test_a_long_price_file_is_known_by_all_its_dates(tmp_path, n_days):
    days = pd.bdate_range("2010-01-01", periods=n_days).strftime("%Y-%m-%d")
    rows = [f"{day},{firm},{price}.5" for day in days for firm, price in (("Ab", 1), ("Cd", 2))]
    (tmp_path / "a.csv").write_text("\n".join(["date,name,close", *rows]))
    assert read_prices(tmp_path / "a.csv").mean().to_dict() == {"Ab": 1.5, "Cd": 2.5}


@pytest.mark.parametrize("labels", ["Y N", "ND SD", "Min Max", "Good Average", "Total Shell"])
@pytest.mark.parametrize("top", [5, 900])
def test_groups_that_sound_like_summaries_lose_no_row(taken, labels, top):
    rng = np.random.default_rng(0)
    groups, pays = rng.choice(labels.split(), 60), rng.integers(1, top + 1, 60)
    content = "sex,pay\n" + "".join(f"{g},{pay}\n" for g, pay in zip(groups, pays, strict=True))
    right = {label: pays[groups == label].tolist() for label in labels.split()}
    assert taken(PAY, content).samples == right


OUTCOMES = {
    "mostly zeros": lambda rng, codes: (rng.random(codes.size) < 0.15) * (codes + 40),
    "yes or no": lambda rng, codes: rng.integers(0, 2, codes.size),
    "the label's own code": lambda rng, codes: codes + 1,
}


@pytest.mark.parametrize("labels", ["Poor Average Good", "Partial Total", "Low Median High"])
@pytest.mark.parametrize("outcome", OUTCOMES)
@pytest.mark.parametrize("arrange", [np.sort, np.array])
def test_nor_do_they_where_chance_often_gives_their_statistic(tmp_path, labels, outcome, arrange):
    rng, labels = np.random.default_rng(1), np.array(labels.split())
    codes = arrange(rng.permutation(np.arange(120) % labels.size))
    frame = pd.DataFrame({"grade": labels[codes], "pay": OUTCOMES[outcome](rng, codes)})
    frame.to_csv(tmp_path / "a.csv", index=False)
    with warnings.catch_warnings(action="ignore"):
        assert read_table(tmp_path / "a.csv")["pay"].tolist() == frame["pay"].tolist()


def test_a_constant_column_bears_out_no_label(tmp_path):
    rows = [f"{year},{row}" for year in (2020, 2022, 2024) for row in ("a,1", "b,8", "median,3")]
    (tmp_path / "a.csv").write_text("\n".join(["year,metric,value", *rows]))
    with pytest.warns(UserWarning, match="Kept"):
        assert len(read_table(tmp_path / "a.csv")) == 9


def test_the_subtotal_of_a_single_row_goes_with_the_others(taken):
    content = "firm,sex,pay\na,f,11\nTotal,f,11\nb,m,7\nc,m,2\nTotal,m,9\nTotal,,20\n"
    assert taken(PAY, content).samples == {"f": [11], "m": [7, 2]}


def test_a_first_row_with_a_label_of_the_data_is_no_row_of_units(taken):
    with pytest.raises(ValueError, match=r"Row 2 of column 'pay' holds '\(D\)'"):
        taken(PAY, "sex,pay\nf,(D)\nm,5\nf,7\nm,8\n")


def test_a_state_called_sd_counts_towards_its_subtotal(taken):
    content = "state,sex,pay\nND,f,11\nSD,f,25\nSubtotal,f,36\nSE,m,7\nN,m,2\nSubtotal,m,9\n"
    result = taken(PAY, content)
    assert (result.samples, result.warnings) == ({"f": [11, 25], "m": [7, 2]}, "")


@pytest.mark.parametrize("last", ["Total", "Mean", "#4", "Notes", "Note: Inc", "\nNew South Wales"])
def test_a_last_row_that_fits_is_kept(taken, last):
    content = f"firm,sex,pay\na,f,100\nb,m,250\nc,m,730\n{last},f,412\n"
    assert taken(PAY, content).samples == {"f": [100, 412], "m": [250, 730]}


def test_a_total_leaves_a_column_of_years_numbers(tmp_path):
    (tmp_path / "a.csv").write_text("year,pay\n2019,10\n2020,25\n2021,47\nTotal,82\n")
    assert read_table(tmp_path / "a.csv")["year"].tolist() == [2019, 2020, 2021]


@pytest.mark.parametrize("mark", ['"', '" '])
def test_lines_that_quotation_marks_swallow_are_named(taken, mark):
    rows = [f"{'fm'[i % 2]},{i},ok" for i in range(20)]
    rows[4], rows[15] = f"f,4,{mark}", f"m,15,{mark}"
    result = taken(PAY, "\n".join(["sex,pay,remark", *rows]))
    assert "Lines 6 to 17 look like rows" in result.warnings
    assert "Lines that continue a quoted cell: 11" in result.notes


def test_a_remark_of_several_lines_is_no_alarm(taken):
    assert not taken(PAY, 'sex,pay,remark\nf,1,"Well,\nthat is all"\nm,2,ok\n').warnings


@pytest.mark.parametrize("above", ["", "Pay in 2024\n\n"])
@pytest.mark.parametrize("below", ["", "\n", "Source: a survey\n"])
def test_joined_files_are_read_whole(taken, above, below):
    parts = [f"{above}sex,pay\n,(USD)\nf,{i}1\nm,{i}5\n{below}" for i in (1, 2, 4)]
    result = taken(PAY, "".join(parts))
    assert result.samples == {"f": [11, 21, 41], "m": [15, 25, 45]}
    assert "Repeats of the header skipped" in result.notes


@pytest.mark.parametrize(
    "footer", ["# done after 1000 calls in all", "#[Mean = 4.7, Max = 8]\n#[Buckets = 2]", "# 3 4"]
)
@pytest.mark.parametrize("separator", [" ", ","])
def test_comments_below_a_table_are_skipped(taken, footer, separator):
    rows = "".join(f" {i}.5{separator}{i * i}\n" for i in range(8))
    result = taken("--columns a b", f"a{separator}b\n\n{rows}{footer}\n")
    assert len(result.samples["a"]) == 8
    assert "below the table" in result.notes


@pytest.mark.parametrize("n_notes", [3, 1500])
def test_footnotes_are_skipped_and_counted_however_many(tmp_path, n_notes):
    notes = [f"Note {i}: a few words" for i in range(n_notes)]
    (tmp_path / "a.csv").write_text("\n".join([HEADER, "", *ROWS["whole"][:200], *notes]))
    frame = read_table(tmp_path / "a.csv")
    assert frame["pay"].tolist() == PAYS[:200]
    assert f"Rows 203 to {202 + n_notes} skipped below" in frame.attrs["notes"][1]
    assert frame.attrs["notes"][2] == "Empty rows skipped: 1."


def test_a_file_that_was_cut_short_is_refused(tmp_path):
    frame = pd.DataFrame({"PAY": np.arange(1000.0)})
    pytest.importorskip("pyreadstat").write_xport(frame, str(tmp_path / "xpt"))
    frame.to_stata(tmp_path / "dta")
    for path in (tmp_path / "xpt", tmp_path / "dta"):
        path.write_bytes(path.read_bytes()[:4013])
        with pytest.raises(ValueError, match="cannot be read in the"):
            read_table(path)


def test_values_that_are_merely_extreme_draw_no_warning(tmp_path):
    columns = {
        "lone": [*range(0, 48, 2), 77],
        "negative": [-9, *np.linspace(-4, 8, 24)],
        "tail": [*range(1, 24), 90_000, 90_003],
    }
    pd.DataFrame(columns).to_csv(tmp_path / "a.csv", index=False)
    with warnings.catch_warnings(action="error"):
        for name in columns:
            numbers(read_table(tmp_path / "a.csv", columns=[name]), name)
        numbers(pd.DataFrame({"even": [*range(100, 999)] * 5}), "even")
