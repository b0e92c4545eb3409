"""The published numbers, the checks, and the rule that judges them."""

import re
from decimal import Decimal

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from stochdom.compendium import execute, folders, pages, rule, scoreboard
from stochdom.compendium.checks import Checks, all_published
from stochdom.compendium.notebook import Outputs
from stochdom.montecarlo.simulation import simulate


def judged(checks):
    return checks.table().set_index("id")


def save(checks, notebook, folder):
    Outputs(notebook, folder, folder / folders.RESULTS).save(checks.table(), "checks")
    return folder / folders.RESULTS


def test_the_published_tables_are_whole():
    cells = all_published()
    assert cells.groupby("paper").size().to_dict() == {
        "bennett_2007": 115,
        "davidson_2009": 24,
        "horvath_2006": 6,
        "mehdi_2020": 80,
        "zhang_2015": 20,
    }
    assert not cells.duplicated(["paper", "id"]).any()
    for file in (folders.sources() / "data" / "published").glob("*.csv"):
        for cell in pd.read_csv(file, dtype=str).itertuples():
            half_a_digit = Decimal(5).scaleb(Decimal(cell.printed).as_tuple().exponent - 1)
            exact = cell.id.startswith("text/pvalue")
            assert Decimal(cell.rounding) == (0 if exact else half_a_digit)


@pytest.mark.parametrize(
    ("paper", "id", "scale", "printed", "rounding", "trials"),
    [
        ("zhang_2015", "table1/uniform/100/0.05", 1, 0.06, 0.0005, 1000),
        ("mehdi_2020", "table1/gamma/100", 100, 0.0632, 0.00005, 10_000),
        ("davidson_2009", "table/size/32/moves", 10_000, 0.0105, 0.00005, 10_000),
    ],
)
def test_z_follows_the_rule_in_every_unit(paper, id, scale, printed, rounding, trials):
    checks = Checks(paper)
    checks.rate(id, 0.04, 5000)
    se = np.sqrt(0.04 * 0.96 / 5000 + printed * (1 - printed) / trials)
    gap = 0.04 - printed
    row = checks.gaps().iloc[0]
    assert row.z == pytest.approx((gap - np.sign(gap) * rounding) / se)
    assert row.ours == pytest.approx(0.04 * scale)


def test_rates_of_zero_or_one_have_an_error():
    checks = Checks("mehdi_2020")
    checks.rate("table2/W/row2/1000", 1.0, 10_000)
    checks.rate("table2/DD/row2/1000", 0.9999, 10_000)
    checks.rate("text/pvalue/men", 0.001, 999, assumed_trials=199)
    checks.rate("text/pvalue/women", 0.3, 999, assumed_trials=199)
    board = judged(checks)
    assert (board[["se_ours", "se_printed"]] > 0).all(axis=None)
    assert board.verdict.tolist() == ["agrees"] * 3 + ["differs"]
    assert "199" in board.note["text/pvalue/men"]


@pytest.mark.parametrize(
    ("expect", "outcomes"),
    [
        ("positive", ["differs", "inconclusive", "agrees"]),
        ("negative", ["agrees", "inconclusive", "differs"]),
        ("zero", ["differs", "agrees", "differs"]),
    ],
)
def test_claims_are_judged_with_bonferroni(expect, outcomes):
    limit = stats.norm.isf(0.025 / rule.MOST_CHECKS)
    checks = Checks("horvath_2006")
    for z in (-limit - 0.01, limit - 0.01, limit + 0.01):
        checks.claim(f"claim/{z}", "words", z / 10, 0.1, expect=expect)
    board = judged(checks)
    assert board.outcome.tolist() == outcomes
    assert all(board.reason)


@pytest.mark.parametrize(("z", "outcome"), [(1, "agrees"), (2, "differs")])
def test_cells_that_agree_one_by_one_can_differ_together(z, outcome):
    checks = Checks("mehdi_2020")
    cells = all_published().query("paper == 'mehdi_2020' and id.str.startswith('table1/')")
    for cell in cells.itertuples():
        checks.estimate(cell.id, cell.printed + cell.rounding + 0.5 * z, 0.3, 0.4)
    checks.together("whole", "Table 1", "table1/")
    checks.together("absent", "Table 2", "table2/")
    board = judged(checks)
    assert board.outcome.tolist() == ["agrees"] * len(cells) + [outcome, "no data"]
    pvalue = stats.chi2.sf(len(cells) * z**2, len(cells))
    assert 2 * stats.norm.sf(board.z["whole"]) == pytest.approx(pvalue)


@pytest.mark.parametrize(
    ("ids", "result"),
    [
        (["agrees"], "reproduced"),
        (["agrees", "absent"], "reproduced"),
        (["agrees", "ours/absent"], "reproduced"),
        (["agrees", "ours/agrees"], "reproduced on our own design"),
        (["agrees", "ours/differs"], "inconclusive"),
        (["ours/agrees", "unclear"], "inconclusive"),
        (["agrees", "unclear", "ours/differs", "differs"], "not reproduced"),
        (["absent"], "no data"),
    ],
)
def test_a_conclusion_is_judged_by_its_own_checks(ids, result, tmp_path):
    checks = Checks("zhang_2015")
    for design in ("", "ours/"):
        checks.fact(f"{design}agrees", "words", True)
        checks.fact(f"{design}differs", "words", False)
        checks.cannot_compare(f"{design}absent", "No data.", what="words")
        checks.cannot_compare(f"{design}unclear", "Noise.", what="words", inconclusive=True)
    checks.on_our_design("ours/")
    checks.finding("It works.", *ids, why="A reason.")
    expected = [["It works.", result, "" if result == "reproduced" else "A reason."]]
    assert checks.findings().to_numpy().tolist() == expected
    saved = scoreboard.findings(scoreboard.collect(save(checks, "zhang_2015", tmp_path)))
    assert saved[["finding", "result", "why"]].to_numpy().tolist() == expected
    assert saved[rule.OUTCOMES].to_numpy().sum() == len(ids)


def test_a_check_belongs_to_one_conclusion():
    checks = Checks("zhang_2015")
    checks.fact("fact", "words", True)
    checks.finding("It works.", "fact")
    with pytest.raises(ValueError, match="already under 'It works"):
        checks.finding("It is quick.", "fa")


def test_checks_saved_by_version_0_1_are_judged(tmp_path):
    (tmp_path / "doe").mkdir()
    (tmp_path / "doe" / "checks.csv").write_text(
        "paper,id,what,kind,printed,ours,se_printed,se_ours,z,verdict,reason,note\n"
        "doe,a,NA,simulated,1,2,0.6,0.8,1,see z,,A note.\n"
        "doe,b,words,simulated,1,9,0.6,0.8,8,see z,,\n"
        "doe,c,words,positive,,1,0,1,1,see z,,\n"
        "doe,d,words,positive,,1,,,,cannot be compared,No usable error.,\n"
        "doe,e,words,none,1,,,,,cannot be compared,A stand-in.,\n"
        "doe,f,words,fact,,,,,,differs,It is false.,\n"
    )
    board = scoreboard.collect(tmp_path)
    assert " ".join(board.outcome) == "agrees differs inconclusive inconclusive no data differs"
    assert scoreboard.counts(board)["count"].tolist() == [1, 2, 3]
    assert board.loc[0, ["what", "note"]].tolist() == ["NA", "A note."]
    assert all(board.reason)
    assert scoreboard.findings(board).empty


@pytest.mark.parametrize(
    ("rate", "se", "claimed", "outcome"),
    [
        (0.059, 0.002, 0.05, "agrees"),
        (0.030, 0.001, 0.05, "agrees"),
        (0.059, 0.010, 0.05, "inconclusive"),  # too few trials confirm nothing
        (0.076, 0.001, 0.05, "inconclusive"),
        (0.080, 0.001, 0.05, "differs"),
        (0.020, 0.001, 0.05, "differs"),
        (0.930, 0.001, 0.95, "agrees"),
        (0.920, 0.001, 0.95, "differs"),
    ],
)
def test_a_claim_in_words_gets_half_the_rate_as_its_margin(rate, se, claimed, outcome):
    checks = Checks("bennett_2007")
    checks.about("claim", "words", rate, se, claimed=claimed)
    row = judged(checks).loc["claim"]
    assert row.outcome == outcome
    assert row.reason.startswith(f"Claimed {claimed:.0%}, ours {rate:.1%}.")


def test_a_fitted_table_is_no_evidence_and_another_reading_is_named():
    checks = Checks("mehdi_2020")
    checks.rate("table1/gamma/100", 0.5, 10_000)
    checks.claim("gain", "words", 0.023, 0.001, expect="positive", unit="points")
    checks.finding("It works.", "table1/", "gain")
    results = [checks.findings()["result"].item()]
    checks.no_evidence("We fitted the design to it.", "table1/")
    results.append(checks.findings()["result"].item())
    checks.under_another_reading("gain")
    results.append(checks.findings()["result"].item())
    assert results == ["not reproduced", "reproduced", "reproduced under another reading"]
    assert judged(checks).loc["gain", ["ours", "z"]].tolist() == pytest.approx([2.3, 23])


def test_numbers_facts_and_claims_without_an_error():
    checks = Checks("mehdi_2020")
    checks.number("table2/difference/row2/0.5", -0.105)  # printed as -0.10, not -0.1
    checks.number("table2/difference/row2/0.4", -0.0951)
    checks.fact("fact", "words", np.False_)
    checks.claim("claim", "words", 1.0, 0.0, expect="positive")
    checks.explain("fact", "A misprint.")
    board = judged(checks)
    assert board.verdict.tolist() == ["agrees", "differs", "differs", "cannot be compared"]
    assert board.note["fact"] == "A misprint."


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda c: c.rate("table1/gama/100", 0.05, 10), "Try 'table1/gamma/100'"),
        (lambda c: c.rate("table1/gamma/100", 5.2, 10), "proportion"),
        (lambda c: c.rate("table1/gamma/100", 0.05, 10, assumed_trials=5), "Leave out"),
        (lambda c: c.rate("text/pvalue/men", 0.05, 10), "Give assumed_trials"),
        (lambda c: c.rate("text/median", 0.05, 10), "not a rate"),
        (lambda c: c.number("text/median", np.nan), "cannot_compare"),
        (lambda c: c.claim("c", "words", 1, 1, expect="more"), "Choose among"),
        (lambda c: c.fact("f", "words", 0.3), "True or False"),
        (lambda c: c.cannot_compare("text/median", " "), "Give the reason"),
        (lambda c: c.cannot_compare("text/medain", "reason"), "Try 'text/median'"),
        (lambda c: c.explain("text/median", "note"), "Make the check"),
        (lambda c: Checks("mehdi"), "name one of"),
    ],
)
def test_a_mistaken_check_is_refused(mistake, message):
    with pytest.raises(ValueError, match=message):
        mistake(Checks("mehdi_2020"))


def test_true_data_replace_a_stand_in_and_other_repeats_are_refused(tmp_path):
    stand_in, true = Checks("mehdi_2020"), Checks("mehdi_2020")
    stand_in.cannot_compare("text/median", "A stand-in.", ours=5000)
    stand_in.cannot_compare("text/n_men", "A stand-in.")
    stand_in.finding("Half earn less.", "text/", why="We lack the survey.")
    true.number("text/median", 40000)
    true.finding("Half earn less.", "text/", why="Ours is lower.")
    save(stand_in, "mehdi_2020_incomes", tmp_path)
    results = save(true, "mehdi_2020_canada", tmp_path)
    board = scoreboard.collect(results)
    assert dict(zip(board.id, board.verdict, strict=True)) == {
        "text/median": "differs",
        "text/n_men": "cannot be compared",
    }
    missed = scoreboard.unaccounted(board)
    assert len(missed) == len(all_published()) - 2
    assert not set(missed.id) & set(board.id)
    assert scoreboard.findings(board).iloc[:, :8].to_numpy().tolist() == [
        ["mehdi_2020", "Half earn less.", "not reproduced", "Ours is lower.", 0, 1, 0, 1]
    ]
    save(stand_in, "mehdi_2020", tmp_path)
    with pytest.raises(ValueError, match="checked by both"):
        scoreboard.collect(results)


def test_an_empty_board_accounts_for_nothing(tmp_path):
    board = scoreboard.collect(tmp_path)
    assert scoreboard.counts(board)["count"].tolist() == [0, 0, 0]
    assert len(scoreboard.unaccounted(board)) == len(all_published())
    figure = scoreboard.plot_gaps(board)
    assert not any(len(marks.get_offsets()) for ax in figure.axes for marks in ax.collections)
    plt.close(figure)


@pytest.mark.kernel
def test_the_notebook_writes_its_tables_and_figure(tmp_path):
    checks = Checks("zhang_2015")
    checks.rate("table1/uniform/100/0.05", 0.05, 1000)
    checks.rate("table1/uniform/200/0.05", 0.5, 1000, note="Far too large.")
    checks.claim("claim", "Power falls", -0.2, 0.01, expect="negative")
    checks.finding("Its size is <b>5%</b>.", "table1/", why="One cell is off.")
    results = save(checks, "zhang_2015", tmp_path)
    notebook = execute.execute([execute.read("scoreboard")], "scoreboard", {}, tmp_path)[0]
    counts = (results / "scoreboard" / "counts.csv").read_text()
    assert counts == "verdict,count\nagrees,2\ndiffers,1\ncannot be compared,0\n"
    assert len(pd.read_csv(results / "scoreboard" / "scoreboard.csv")) == 3
    assert (tmp_path / "figures" / "scoreboard" / "gaps.png").is_file()
    assert pd.read_csv(results / "scoreboard" / "findings.csv").result.tolist() == [
        "not reproduced"
    ]
    page = pages.notebook_html(notebook)
    in_the_open = re.sub("<details.*?</details>", "", page, flags=re.DOTALL)
    assert re.search(r"\(2015\): <a href=[^>]*>Its size is &lt;b&gt;5%&lt;/b&gt;\.", in_the_open)
    assert "<em>Not reproduced.</em> One cell is off." in in_the_open
    for behind_a_click in ("Far too large.", "Power falls"):
        assert behind_a_click in page
        assert behind_a_click not in in_the_open


def test_a_bootstrap_that_is_not_recentred_is_caught():
    """Bennett's first cell: 100 independent pairs, with the supremum taken over a grid."""

    def trial(rng):
        x, y = rng.normal(1, 0.2, (2, 100, 1))
        t = np.linspace(0.5, 8, 16)
        terms = np.exp(-t * x) - np.exp(-t * y)
        observed = terms.mean(axis=0)
        resampled = rng.multinomial(100, np.full(100, 0.01), 39) @ terms / 100

        def pvalue(curves):
            return (1 + np.sum(curves.max(axis=1).clip(0) >= max(observed.max(), 0))) / 40

        return {
            "right": {"pvalue": pvalue(resampled - observed)},
            "wrong": {"pvalue": pvalue(resampled)},
        }

    verdicts = {}
    for row in simulate(trial, {}, n_trials=1500, seed=0, workers=1).rejection_rates().itertuples():
        checks = Checks("bennett_2007")
        checks.rate("table1/row1/rho0", row.rate, row.n_trials, assumed_trials=10_000)
        verdicts[row.test] = judged(checks).verdict["table1/row1/rho0"]
    assert verdicts == {"right": "agrees", "wrong": "differs"}
