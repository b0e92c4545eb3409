import numpy as np
import pandas as pd
import pytest

from stochdom.io.choices import Roles
from stochdom.io.columns import find_column, numbers, split_groups, take_columns
from stochdom.io.tables import read_table


@pytest.fixture
def frame():
    return pd.DataFrame(
        {
            "Net Pay": [1, 2, np.nan, 4, 5],
            "after": [np.nan, 3, np.nan, 5, 6],
            "sex": ["m", "f", "m", None, "f"],
            "w": [1, 2, np.nan, 4, 5],
            "id": ["007", "007", None, "8", "7"],
        }
    )


def test_names_ignore_case_and_a_wrong_one_lists_the_rest(frame):
    assert find_column(frame, " net_pay") == "Net Pay"
    with pytest.raises(ValueError, match="'Net Pay', 'after', 'sex'"):
        find_column(frame, "wage")
    with pytest.raises(ValueError, match="exact name"):
        find_column(frame.assign(AFTER=1), "After")


@pytest.mark.parametrize("cell", ["about 3", "inf", "1e999", "3,5"])
def test_a_bad_number_names_the_files_row(tmp_path, cell):
    (tmp_path / "a.csv").write_text(f"Title\n\ng;x\na;1.5\n\nb;{cell}\na;2.5\nb;4.5\n")
    with pytest.raises(ValueError, match="Row 6 of column 'x' holds"):
        numbers(read_table(tmp_path / "a.csv"), "x")


@pytest.mark.parametrize("cells", [("5%", "0%", "0.06"), ("$5", "0", "€6")])
def test_mixed_units_are_refused(tmp_path, cells):
    (tmp_path / "a.csv").write_text("\n".join(["x", *cells]), encoding="utf-8")
    with pytest.raises(ValueError, match=r"Row 4 .* other rows' unit"):
        numbers(read_table(tmp_path / "a.csv"), "x")


def test_padded_numbers_can_still_be_values(frame):
    np.testing.assert_array_equal(numbers(frame, "id"), [7, 7, np.nan, 8, 7])


@pytest.mark.parametrize("codes", [[99999996] * 2, [9997, 9997, 9999], [-999] * 2])
def test_a_repeated_code_warns(codes):
    with pytest.warns(UserWarning, match=f"{codes[0]} occurs 2 times"):
        numbers(pd.DataFrame({"x": [1, 2, *codes]}), "x")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "values", [[999, 999, 5000], [1, 80, 99, 99], [-3, -2, -1, 0, 4], [1, 5000, 5000]]
)
def test_ordinary_values_do_not_warn(values):
    assert numbers(pd.DataFrame({"x": values}), "x").tolist() == values


def test_groups_account_for_every_row(frame):
    selection = split_groups(frame, "net pay", "SEX", weights="W", clusters="id", strata="sex")
    women, men = selection.groups
    assert (women.name, women.values.tolist(), women.weights.tolist()) == ("f", [2, 5], [2, 5])
    assert (women.clusters.tolist(), men.clusters.tolist()) == (["007", "7"], ["007"])
    assert men.strata.tolist() == ["m"]
    assert selection.rows_used == 3
    assert selection.left_out == {"Net Pay is missing": 1, "sex is missing": 1}


def test_a_group_called_na_is_kept_and_mentioned():
    selection = split_groups(pd.DataFrame({"x": [1, 2], "g": ["NA", "EU"]}), "x", "g")
    assert [group.name for group in selection.groups] == ["EU", "NA"]
    assert "'NA' in 'g' was taken as a label" in selection.notes[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"w": [1, -2, 1, 1, 1]}, "Row 2 of column 'w' holds '-2'"),
        ({"w": [1, np.nan, 1, 1, 1]}, "Row 2 of column 'w' is empty"),
        ({"id": [None, 1, 1, 1, 1]}, "Row 1 of column 'id' is empty"),
        ({"sex": "m"}, "from 2 to 50 groups"),
        ({"sex": list("mfxmf")}, "'x' has no usable values"),
    ],
)
def test_bad_designs(frame, change, message):
    with pytest.raises(ValueError, match=message):
        split_groups(frame.assign(**change), "Net Pay", "sex", weights="w", clusters="id")


def test_too_many_groups():
    with pytest.raises(ValueError, match="but has 51"):
        split_groups(pd.DataFrame({"x": range(51)}), "x", "x")


def test_pairs_stay_in_step(frame):
    pairs = take_columns(frame, ["net pay", "after"], Roles(), paired=True)
    assert [group.values.tolist() for group in pairs.groups] == [[2, 4, 5], [3, 5, 6]]
    assert pairs.left_out == {"Net Pay is missing": 1, "after is missing": 1}
    apart = take_columns(frame, ["net pay", "after"], Roles())
    assert [len(group.values) for group in apart.groups] == [4, 3]
    assert (apart.rows_used, apart.left_out) == (4, {"every value is missing": 1})
    with pytest.raises(ValueError, match="different columns"):
        take_columns(frame, ["after", "AFTER"], Roles())
