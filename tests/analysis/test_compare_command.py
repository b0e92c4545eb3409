"""`stochdom compare`, from a file to what it prints and writes."""

import json
import re
import subprocess
import sys
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import stochdom as sd
from stochdom.cli import main
from stochdom.compare_command import Request
from stochdom.compendium import parameters
from stochdom.compendium.execute import read

Z = norm.ppf((np.arange(200) + 0.5) / 200)
INCOMES = "incomes.csv --value income --group sex"


@pytest.fixture(autouse=True)
def incomes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = pd.DataFrame(
        {"income": np.exp(9 + np.r_[Z, Z + 1]).round(), "sex": np.repeat(["f", "m"], 200)}
    )
    frame = frame.assign(
        w=1 + np.arange(400) % 3, id=np.arange(400) % 100, region=np.arange(400) % 2
    )
    frame.loc[[5, 6], "income"] = np.nan
    frame.to_csv("incomes.csv", index=False)
    return frame


@pytest.fixture
def command(capsys):
    def run(line, *more):
        status = main(["compare", *line.split(), *more])
        return status, *capsys.readouterr()

    return run


def test_it_prints_the_verdict_and_what_it_read_the_same_every_time(command):
    status, out, _ = command(INCOMES)
    assert status == 0
    assert out.startswith("m dominates f at first order")
    assert "398 rows used. Left out: 2 because income is missing." in out
    assert command(INCOMES)[1] == out


def test_json_is_the_librarys_result_for_the_same_survey(command, incomes):
    found = json.loads(command(f"{INCOMES} --weights w --clusters id --strata region --json")[1])
    samples = {
        sex: sd.Sample(g["income"], weights=g["w"], clusters=g["id"], strata=g["region"])
        for sex, g in incomes.dropna().groupby("sex")
    }
    assert found.pop("read")["left_out"] == {"income is missing": 2}
    assert found == sd.compare(samples, rng=0).to_dict() | {"seed": 0}


def test_paired_columns_of_a_workbook(command):
    pd.DataFrame({"Before": Z, "After": Z + 0.15}).to_excel("trial.xlsx", index=False)
    assert command("trial.xlsx --columns before after --paired")[1].startswith("After dominates")
    assert command("trial.xlsx --columns before after")[1].startswith("No difference")


def test_prices_become_returns_resampled_in_blocks(command):
    steps = np.random.default_rng(0).normal([0.001, 0], [0.002, 0.03], (1500, 2))
    dates = pd.bdate_range("2010-01-04", periods=1500, name="date")
    pd.DataFrame(np.cumprod(1 + steps, axis=0), dates, ["calm", "wild"]).to_csv("prices.csv")
    found = json.loads(command("prices.csv --prices --frequency weekly --json")[1])
    assert found["sizes"] == [299, 299]
    assert found["pairs"][0]["block_length"] >= 1
    assert found["efficient"] == ["calm"]


def test_the_example_needs_no_file_and_groups_can_be_chosen(command):
    out = command("--example --group education --groups 18 14 --ordered")[1]
    assert out.startswith("18 dominates 14")
    assert "Isotonic test" in out
    assert "because the group was not chosen" in out


def test_a_code_for_missing_draws_a_warning_until_it_is_declared(command, incomes):
    incomes.fillna(99999996).to_csv("incomes.csv", index=False)
    _, out, err = command(f"{INCOMES} --json")
    assert "warning: 99999996 occurs 2 times" in err
    assert json.loads(out)["read"]["warnings"]
    assert "warning" not in command(f"{INCOMES} --missing 99999996")[2]


def test_a_label_cannot_drive_the_terminal(command, incomes):
    incomes.replace({"f": "\x1b[2Jf"}).to_csv("incomes.csv", index=False)
    assert "\x1b" not in "".join(command(INCOMES)[1:])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "--example"),
        ("incomes.csv --example", "not both"),
        ("absent.csv --value a --group b", "absent.csv"),
        ("incomes.csv", "'income', 'sex'"),
        ("incomes.csv --value pay --group sex", "'income', 'sex'"),
        ("incomes.csv --value sex --group region", "Row 2"),
        ("incomes.csv --value w --group income", "from 2 to 50"),
        ("incomes.csv --prices", "date"),
        ("incomes.csv --prices --weights w", "--prices takes no"),
        ("incomes.csv incomes.csv --columns w id", "Several files"),
        (f"{INCOMES} --columns w id", "not both"),
        (f"{INCOMES} --paired", "need --columns"),
        (f"{INCOMES} --frequency weekly", "for --prices"),
        (f"{INCOMES} --groups f x", "'f', 'm'"),
        (f"{INCOMES} --clusters id --strata id", "only one cluster"),
        (f"{INCOMES} --alpha nan", "alpha"),
        (f"{INCOMES} --seed -1", "--seed"),
        (f"{INCOMES} --n-resamples 0", "n_resamples"),
        (f"{INCOMES} --encoding nonsense", "encoding"),
        (f"{INCOMES} --report incomes.csv", ".html"),
        (f"{INCOMES} --report absent/out.html", "folder that exists"),
        ("incomes.csv --columns w id --block-length soon", "block_length"),
    ],
)
def test_bad_input_gets_a_message(command, line, message):
    status, out, err = command(line)
    assert (status, out) == (1, "")
    assert message in err


def test_the_notebook_has_the_commands_options_and_defaults():
    assert parameters.defaults_of(read("compare")) == asdict(Request())


def test_the_report_is_one_page_in_which_labels_stay_text(command, incomes, tmp_path):
    labels = {"f": "<script>alert(1)</script> *a*", "m": "1. $5 to $10"}
    incomes.replace(labels).to_csv("incomes.csv", index=False)
    status, out, _ = command(f"{INCOMES} --json --interval 5000 30000 --report out.html")
    page = (tmp_path / "out.html").read_text(encoding="utf-8")
    assert status == 0
    assert not re.search(r"<script|<math|<em>a|https?://", page)
    assert page.count('src="data:image/png') == 1
    words = re.sub(r"</?span>", "", page).replace("&lt;", "<").replace("&gt;", ">")
    assert json.loads(out)["verdict"] in words
    assert {file.name for file in tmp_path.iterdir()} == {"incomes.csv", "out.html"}


def test_a_reader_that_stops_early_gets_no_complaint(tmp_path):
    file = tmp_path / "pairs.csv"
    file.write_text("a,b\n" + "".join(f"{i},{i * 7 % 31}\n" for i in range(31)))
    words = [sys.executable, "-m", "stochdom", "compare", str(file), "--columns", "a", "b"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as run:
        run.stdout.close()
        assert "pipe" not in run.stderr.read().lower()
        assert run.wait() == 1
