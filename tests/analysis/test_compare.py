"""The verdicts of `compare`, on data whose answer is known."""

import json
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.stats import norm

import stochdom as sd

# Evenly spread samples have no sampling noise, so no verdict here hangs on a lucky draw.
Z = norm.ppf((np.arange(1500) + 0.5) / 1500)
SHUFFLED = np.random.default_rng(0).permutation(Z[7::15])
NAMES = ["<script>alert(1)</script>", "$5 to $10 at 50% of US$", "=1+1", "_x"]


def compare(*samples, **options):
    return sd.compare(*samples, **{"rng": 1, "n_resamples": 239, **options})


def dominance(result):
    claim = result.pairs[0].dominance
    return claim and (claim.better, claim.order, claim.shown)


def test_a_shift_is_shown_at_first_order_whichever_sample_comes_first():
    result = compare({"poor": Z, "rich": Z + 0.6})
    assert dominance(result) == ("rich", 1, True)
    assert result.verdict.startswith(
        "Values are higher for rich than for poor: first-order dominance, shown from"
    )
    assert compare({"rich": Z + 0.6, "poor": Z}).verdict == result.verdict
    assert result.efficient == ("rich",)
    assert "a smaller share of rich is at or below it" in result.explanation[-1]


def test_less_risk_dominates_at_second_order_and_the_crossing_is_placed():
    result = compare({"risky": 2 * Z, "safe": Z + 0.25})
    assert dominance(result) == ("safe", 2, True)
    (crossing,) = result.pairs[0].crossings
    assert (crossing.order, crossing.ahead_below, crossing.ahead_above) == (1, "safe", "risky")
    assert crossing.at == pytest.approx(0.5, abs=0.02)
    assert "to anyone who dislikes risk" in repr(result)


def test_less_downside_risk_dominates_at_third_order():
    right, left = np.repeat([1.0, 3.0], [3000, 1000]), np.repeat([0.0, 2.0], [1000, 3000])
    assert dominance(compare({"right": right, "left": left}))[:2] == ("right", 3)


def test_third_order_needs_the_mean_though_the_curves_do_not_cross_among_the_data():
    safe, risky = 0.01 * Z, np.repeat([-1.0, 1.0], [650, 850])
    at = np.linspace(-1, 1, 99)
    assert (sd.dominance_curve(safe, at, order=3) <= sd.dominance_curve(risky, at, order=3)).all()
    result = compare(safe, risky)
    assert result.pairs[0].outcome == "crossing"
    assert "worse mean" in repr(result)
    assert result.efficient == ("x", "y")


def test_more_return_for_more_risk_is_no_dominance_at_any_order():
    result = compare(2 * Z + 0.5, Z)
    assert (result.table["finding"] == "refuted").all()
    assert result.verdict.endswith("the curves cross, and the data do not rank them.")


def test_rare_disasters_refute_first_order_dominance():
    gains = np.where(np.arange(Z.size) % 50, Z + 0.5, -500)
    table = compare(gains, Z).table.query("better == 'x'")
    assert (table["finding"] == "refuted").all()


def test_a_lead_on_part_of_the_range_is_called_ahead_and_placed():
    result = compare(np.where(Z > 0, Z + 1, Z), Z)
    assert dominance(result) == ("x", 1, False)
    assert (result.pairs[0].finding, result.pairs[0].outcome) == ("ahead", "dominance")
    assert "higher for the first sample than for the second sample from 0." in result.verdict
    assert "domina" not in result.verdict
    assert not result.pairs[0].shown


def test_a_refuted_claim_can_be_shown_on_the_users_range():
    result = compare(2 * Z + 0.5, Z, interval=(0.5, 2))
    (claim,) = result.pairs[0].shown
    assert (claim.better, claim.order, claim.finding) == ("x", 1, "shown on the range only")
    assert 0.5 <= claim.interval[0] < claim.interval[1] <= 2
    assert result.pairs[0].outcome == "crossing"


def test_the_stated_range_begins_and_ends_at_observations():
    x, y = (
        np.repeat([0, 1, 2, 3], [400, 100, 100, 400]),
        np.repeat([0, 1, 2, 3], [400, 300, 200, 100]),
    )
    assert compare(x, y, interval=(0.5, 2.5)).pairs[0].dominance.interval == (1, 2)


def test_losses_are_ranked_by_the_stop_loss_order_in_their_own_units():
    result = compare({"wild": 10 + 2 * Z, "tame": 9.75 + Z}, smaller_is_better=True)
    assert dominance(result) == ("tame", 2, True)
    (crossing,) = result.pairs[0].crossings
    assert (crossing.at, crossing.ahead_below) == (pytest.approx(9.5, abs=0.02), "wild")
    lowest, upper = result.pairs[0].dominance.interval
    assert (lowest, upper) == (10 + 2 * Z[0], pytest.approx(12.6, abs=0.1))
    assert "down through the means" in result.verdict
    curves = result.curves().query("order == 2")
    excess = np.maximum(10 + 2 * Z - curves["at"].to_numpy()[:, None], 0).mean(axis=1)
    np.testing.assert_allclose(curves["x"], excess)
    assert curves["at"].is_monotonic_increasing


def test_a_relative_line_looks_at_the_poor_only():
    result = compare({"equal": np.exp(0.6 * Z), "unequal": np.exp(1.2 * Z)}, relative_line=0.5)
    assert dominance(result)[:2] == ("equal", 1)
    assert result.pairs[0].line == pytest.approx(0.5, abs=0.01)
    assert result.pairs[0].shown[0].interval[1] <= result.pairs[0].line
    assert "At the line: 12% of equal and 28% of unequal" in repr(result)


def test_pairs_find_what_independent_samples_cannot():
    frame = pd.DataFrame({"before": Z[::5], "after": Z[::5] + 0.1})
    assert dominance(compare(frame))[:2] == ("after", 1)
    assert dominance(compare(frame, paired=False)) is None


@pytest.mark.parametrize(("length", "n_cosines"), [("auto", 12), (8, 12), (50, 7)])
def test_time_series_get_fewer_cosines_if_their_blocks_are_long(length, n_cosines):
    x, y = np.random.default_rng(0).normal(size=(2, 400))
    result = compare(x + 2, y, block_length=length)
    assert dominance(result)[:2] == ("x", 1)
    assert f"the {n_cosines} slowest cosines" in result.method


def test_weights_count_and_their_scale_does_not():
    tilted = Z - 0.5
    assert dominance(compare(tilted, Z))[0] == "y"
    a, b = (compare(sd.Sample(tilted, weights=k * np.exp(tilted / 2)), Z) for k in (1, 1000))
    assert dominance(a) is None
    pd.testing.assert_frame_equal(a.table, b.table)


@pytest.mark.parametrize("paired", [False, True])
def test_several_groups_get_a_table_an_efficient_set_and_the_isotonic_test(paired):
    rng = np.random.default_rng(0)
    groups = {"a": Z[::3] + 2, "b": Z[::3] + 1, "c": Z[::3]}
    groups = {name: rng.permutation(values) for name, values in groups.items()}
    result = compare(groups, ordered=True, paired=paired)
    assert result.efficient == ("a",)
    assert result.pairwise.loc["a", "c"] == "order 1, shown"
    assert result.pairwise.loc["c", "b"] == "dominated"
    assert result.isotonic["p_equal"] <= 0.05 < result.isotonic["p_ordered"]
    assert result.findings.loc["a", "c"] == "dominates, order 1"
    backwards = compare(dict(reversed(groups.items())), ordered=True, paired=paired)
    assert "is refuted" in backwards.explanation[-1]


def test_missing_values_are_refused_by_name_or_counted():
    frame = pd.DataFrame({"a": Z, "b": Z + 1, "c": Z}).mask(np.eye(Z.size, 3, dtype=bool))
    with pytest.raises(ValueError, match="a has 1 missing"):
        compare(frame)
    result = compare(frame, nan_policy="omit")
    assert (result.n_omitted, result.sizes) == (3, (Z.size - 3,) * 3)


def test_safe_against_risky_values_is_no_case_of_no_difference():
    safe, risky = 2 + 0.1 * Z[25::50], 4.3 + 2.5 * Z[25::50]
    table = compare({"safe": safe, "risky": risky}).table
    assert table.query("better == 'safe'")["finding"].eq("refuted").all()


def test_a_lag_at_the_lowest_values_rules_out_every_order():
    for n in (60, 200, 600):
        assert compare(np.repeat([1, 9], n // 2), np.full(n, 2)).pairs[0].finding == "crossing"


def test_a_volatile_stock_does_not_dominate_once_others_join():
    rng = np.random.default_rng(0)
    stocks = {"index": 1 + 3 * Z[6::12], "growth": 4.5 + 10 * Z[6::12]}
    stocks |= {f"other {j}": 1 + 5 * Z[6::12] for j in range(4)}
    result = compare(pd.DataFrame({name: rng.permutation(own) for name, own in stocks.items()}))
    assert result.findings.loc["growth", "index"] == "crossing"
    assert "index" in result.efficient


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_too_few_pairs_are_called_so_and_the_number_needed_is_enough():
    scores = pd.DataFrame({"new": 91 + np.arange(6) / 10, "old": 71 + np.arange(6) / 10})
    result = compare(scores[:5])
    assert (result.pairs[0].finding, result.pairs[0].outcome) == ("too few", "no difference")
    assert result.verdict.endswith("5 can never reach the 5% level. It needs 6.")
    assert result.pairs[0].means.interval is None
    assert dominance(compare(scores))[:2] == ("new", 1)
    assert dominance(compare(scores[:5], paired=False))[:2] == ("new", 1)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("size", [[8, 8, 8], [3, 9, 12]], ids=["even", "uneven"])
def test_three_shared_clusters_are_too_few(size):
    x = sd.Sample(Z[:24] + 9, clusters=np.arange(24) % 3)
    y = sd.Sample(Z[: sum(size)], clusters=np.arange(3).repeat(size))
    assert compare(x, y).verdict.startswith("Too few clusters")


def test_the_size_of_a_gap_tells_a_cent_from_a_doubling():
    pay = pd.DataFrame({"before": 22_000 + 3000 * Z})
    (cent,), (doubled,) = (
        compare(pay.assign(after=f(pay))).pairs for f in (lambda p: p + 0.01, lambda p: 2 * p)
    )
    assert cent.means.difference == pytest.approx(-0.01, rel=1e-4)
    assert doubled.means.values == pytest.approx((22_000, 44_000))
    assert abs(cent.widest_gap.difference) < 0.001
    assert doubled.widest_gap.difference > 0.95
    assert doubled.medians == pytest.approx((22_000, 44_000))


def test_no_difference_says_how_large_a_gap_could_be_hiding():
    few, many = (compare(Z[::step], Z[::step]) for step in (50, 1))
    assert few.pairs[0].largest_gap_possible > 4 * many.pairs[0].largest_gap_possible > 0.1
    assert "percentage points" in few.verdict


@pytest.mark.parametrize("sign", [1, -1], ids=["incomes", "losses"])
def test_an_absolute_line_ignores_what_lies_beyond_it(sign):
    early, late = 3 + 2 * Z, 3 + 0.5 * Z
    years = {"2010": sign * early, "2020": sign * late}
    result = compare(years, line=sign * 2.15, smaller_is_better=sign < 0)
    assert dominance(result) == ("2020", 1, True)
    assert sign * 2.15 in result.pairs[0].dominance.interval
    assert result.pairs[0].rates.values == pytest.approx(
        ((early <= 2.15).mean(), (late <= 2.15).mean())
    )


def test_an_ordinal_verdict_does_not_depend_on_the_codes():
    split, steady = np.repeat([0, 1, 2], [90, 20, 90]), np.repeat([0, 1, 2], [10, 180, 10])
    for codes in (np.array([1, 2, 3]), np.array([1, 2, 9])):
        result = compare(codes[split], codes[steady], ordinal=True)
        assert (result.pairs[0].finding, result.pairs[0].means) == ("crossing", None)
        assert set(result.table["order"]) == set(result.curves()["order"]) == {1}
    assert "set ordinal" in repr(compare(split, steady))


def test_series_of_unequal_length_keep_all_their_dates():
    rng = np.random.default_rng(0)
    long, short = rng.normal(2, 1, 300), rng.normal(0, 1, 120)
    table = pd.DataFrame({"long": pd.Series(long), "short": pd.Series(short)})
    for data in ({"long": long, "short": short}, table):
        result = compare(data, block_length="auto", nan_policy="omit")
        assert (result.sizes, result.to_dict()["paired"]) == ((300, 120), False)
        assert dominance(result)[:2] == ("long", 1)


def test_series_on_the_same_dates_are_paired_whether_they_are_arrays_or_samples():
    x, y = np.random.default_rng(0).normal(size=(2, 200))
    for first, second in [(x, y), (sd.Sample(x), y), (sd.Sample(x), sd.Sample(y))]:
        assert compare(first, second, block_length=2).to_dict()["paired"]


def test_the_plot_names_the_outcome_and_the_groups():
    frame = pd.DataFrame({"pay": np.r_[Z, Z + 1, 1e9], "sex": [*"f" * 1500, *"m" * 1501]})
    figure = compare(frame, value="pay", group="sex").plot()
    below = figure.axes[3]
    assert (below.get_xlabel(), below.get_ylabel()) == ("pay", "f minus\nm")
    assert below.get_xlim()[1] < 10  # the outlier does not squeeze the rest
    plt.close(figure)


@pytest.mark.parametrize("options", [{}, {"paired": True}, {"block_length": "auto"}], ids=str)
@pytest.mark.parametrize(
    ("x", "y", "better"),
    [
        (Z[::15], Z[::15], None),
        ([3.0] * 100, [3.0] * 100, None),
        ([0.0] * 100, [0.0] * 100, None),
        ([3.0] * 100, [4.0] * 100, "y"),
        (Z[::15] + 100, Z[::15], "x"),
        (SHUFFLED > -0.7, SHUFFLED[::-1] > 0.7, "x"),
        ([0] * 99 + [1], [0] * 100, None),
        ([0.01] * 100, SHUFFLED, "x"),
    ],
    ids=["same", "constant", "zero", "constants", "disjoint", "binary", "one event", "sure thing"],
)
def test_degenerate_samples_get_a_sensible_verdict(x, y, better, options):
    result = compare(x, y, **options)
    assert (dominance(result) or [None])[0] == better
    assert "nan" not in repr(result).replace("dominan", "")
    plt.close(result.plot())
    assert np.isfinite(result.curves()).all(axis=None)
    json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize("paired", [False, True])
def test_a_handful_of_observations_finds_nothing_and_warns_by_name(paired):
    with pytest.warns(UserWarning, match="has only 3 observations") as caught:
        result = compare({"a": [4, 5, 6], "b": [1, 2, 3]}, paired=paired)
    assert [str(warning.message)[0] for warning in caught] == ["a", "b"]
    assert dominance(result) is None


def test_the_dict_is_versioned_plain_json():
    found = compare(2 * Z, Z + 0.25, Z + 3, ordered=True).to_dict()
    assert found == json.loads(json.dumps(found, allow_nan=False))
    assert (found["format_version"], found["efficient"]) == (1, ["sample 3"])
    assert found["pairs"][0]["dominance"]["order"] == 2


def test_names_stay_text():
    result = compare({name: Z[::10] + i for i, name in enumerate(NAMES)})
    assert "<script>" not in result._repr_html_()
    for names, figure in [(NAMES, result.plot()), (NAMES[1::2], result.plot(*NAMES[1::2]))]:
        figure.canvas.draw()
        drawn = {text.get_text() for text in figure.findobj(plt.Text)}
        assert {name.replace("$", r"\$") for name in names} <= drawn
        plt.close(figure)


def test_samples_of_one_name_are_told_apart():
    assert compare(pd.Series(Z, name="pay"), pd.Series(Z, name="pay")).names == (
        "pay (x)",
        "pay (y)",
    )


@pytest.mark.parametrize(
    ("samples", "options", "message"),
    [
        ([Z], {}, "two or more samples"),
        ([{"a": Z}], {}, "from 2 to 50"),
        ([Z] * 51, {}, "from 2 to 50"),
        ([Z, [1.0]], {}, "y has only one"),
        ([Z, Z], {"alpha": 5}, "alpha"),
        ([Z, Z], {"alpha": 1e-320}, "resamples"),
        ([Z, Z], {"interval": (2, 1)}, "lower end first"),
        ([Z, Z], {"interval": 3}, "two numbers"),
        ([Z, Z], {"relative_line": 50}, "fraction of the median"),
        ([Z - 1, Z - 1], {"relative_line": 0.5}, "needs a positive one"),
        ([Z, Z], {"relative_line": 0.5, "smaller_is_better": True}, "for incomes"),
        ([Z, Z], {"ordered": True, "block_length": 5}, "ordered takes no"),
        ([Z, Z], {"line": 1, "relative_line": 0.5}, "not both"),
        ([Z, Z], {"weights": "w"}, "give each its own"),
        ([Z, Z[1:]], {"paired": True}, "one of each"),
    ],
)
def test_mistakes_are_explained(samples, options, message):
    with pytest.raises(ValueError, match=message):
        compare(*samples, **options)


def test_a_verdict_loads_no_plotting_library():
    code = "import sys, stochdom as sd; repr(sd.compare(range(30), range(30)))"
    subprocess.run(
        [sys.executable, "-c", f"{code}; assert 'matplotlib' not in sys.modules"], check=True
    )


@pytest.mark.parametrize("seed", range(12))
def test_the_automatic_blocks_of_a_short_series_are_never_too_few(seed):
    x, y = np.random.default_rng(seed).normal(size=(2, 24))
    (pair,) = sd.compare(x + 10, y, block_length="auto", rng=1).pairs
    assert pair.dominance.better == "x"


@pytest.mark.parametrize(("n", "persistence", "noted"), [(200, 0.98, True), (400, 0.3, False)])
def test_a_long_memory_draws_a_note(n, persistence, noted):
    x, y = lfilter([1], [1, -persistence], np.random.default_rng(1).normal(size=(2, n)))
    notes = compare(x, y, block_length="auto").notes
    assert any("remember" in note for note in notes) == noted


@pytest.mark.parametrize("interval", [None, (2, 4), (9, 9), (0, 0)])
def test_known_dominance_holds_whatever_the_range(interval):
    result = sd.compare([3, 9], [0, 3], known=True, interval=interval)
    assert result.pairs[0].finding == "dominates"
    assert "first-order dominance, exactly" in result.verdict


@pytest.mark.parametrize("value", [0.0, 5.0])
def test_the_interval_between_constant_samples_has_no_stray_digits(value):
    lower, upper = sd.compare([value] * 30, [value] * 30, rng=1).pairs[0].means.interval
    assert lower == upper == 0
