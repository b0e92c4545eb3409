"""The verdicts of `compare`, on data whose answer is known."""

import json
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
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
    assert result.verdict.startswith("rich dominates poor at first order: shown from")
    assert compare({"rich": Z + 0.6, "poor": Z}).verdict == result.verdict
    assert result.efficient == ("rich",)
    assert "If the dominance holds throughout" in result.explanation[-1]


def test_less_risk_dominates_at_second_order_and_the_crossing_is_placed():
    result = compare({"risky": 2 * Z, "safe": Z + 0.25})
    assert dominance(result) == ("safe", 2, True)
    (crossing,) = result.pairs[0].crossings
    assert (crossing.order, crossing.ahead_below, crossing.ahead_above) == (1, "safe", "risky")
    assert crossing.at == pytest.approx(0.5, abs=0.02)
    assert "risk-averse" in repr(result)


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
    assert result.verdict.startswith("The curves of x and y cross near -0.")


def test_rare_disasters_refute_first_order_dominance():
    gains = np.where(np.arange(Z.size) % 50, Z + 0.5, -500)
    table = compare(gains, Z).table.query("better == 'x'")
    assert (table["finding"] == "refuted").all()


def test_a_small_lead_is_not_contradicted_but_not_shown():
    result = compare(np.where(Z > 0, Z + 1, Z), Z)
    assert dominance(result) == ("x", 1, False)
    assert result.verdict.endswith("not contradicted, but not shown.")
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
    assert 5 < result.pairs[0].dominance.interval[0] < result.pairs[0].dominance.interval[1] < 15
    curves = result.curves().query("order == 2")
    excess = np.maximum(10 + 2 * Z - curves["at"].to_numpy()[:, None], 0).mean(axis=1)
    np.testing.assert_allclose(curves["x"], excess)
    assert curves["at"].is_monotonic_increasing


def test_a_relative_line_looks_at_the_poor_only():
    result = compare({"equal": np.exp(0.6 * Z), "unequal": np.exp(1.2 * Z)}, relative_line=0.5)
    assert dominance(result)[:2] == ("equal", 1)
    assert result.pairs[0].line == pytest.approx(0.5, abs=0.01)
    assert result.pairs[0].shown[0].interval[1] <= result.pairs[0].line
    assert "investor" not in repr(result)


def test_pairs_find_what_independent_samples_cannot():
    frame = pd.DataFrame({"before": Z[::5], "after": Z[::5] + 0.1})
    assert dominance(compare(frame))[:2] == ("after", 1)
    assert dominance(compare(frame, paired=False)) is None


def test_time_series_are_resampled_in_blocks():
    x, y = np.random.default_rng(0).normal(size=(2, 400))
    result = compare(x + 2, y, block_length=8)
    assert dominance(result)[:2] == ("x", 1)
    assert "block bootstrap, length 8" in result.method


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
    assert result.to_dict()["n_resamples"] + 1 >= 2 * 18 / 0.05
    backwards = compare(dict(reversed(groups.items())), ordered=True, paired=paired)
    assert "is refuted" in backwards.explanation[-1]


def test_missing_values_are_refused_by_name_or_counted():
    frame = pd.DataFrame({"a": Z, "b": Z + 1, "c": Z}).mask(np.eye(Z.size, 3, dtype=bool))
    with pytest.raises(ValueError, match="a has 1 missing"):
        compare(frame)
    result = compare(frame, nan_policy="omit")
    assert (result.n_omitted, result.sizes) == (3, (Z.size - 3,) * 3)


def random_samples(seed):
    rng = np.random.default_rng(seed)
    return [rng.normal(rng.uniform(0, 0.8), rng.uniform(0.5, 2), 150) for _ in range(2)]


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_order_of_rows_units_and_origin_change_no_p_value(seed, paired):
    x, y = random_samples(seed)
    rows, columns = np.random.default_rng(seed).permutation(x.size), ["p_refuted", "p_shown"]
    table = compare(x, y, paired=paired).table
    for a, b in [(x[rows], y[rows]), (x * 1e6, y * 1e6), (x / 1e6, y / 1e6), (x + 1e4, y + 1e4)]:
        pd.testing.assert_frame_equal(compare(a, b, paired=paired).table[columns], table[columns])
    mirrored = compare(-x, -y, paired=paired, smaller_is_better=True).table
    pd.testing.assert_frame_equal(mirrored[columns], table[columns])


@pytest.mark.parametrize("seed", range(30))
def test_no_two_orders_contradict_each_other(seed):
    result = compare(*random_samples(seed))
    for _, claims in result.table.groupby("better"):
        assert claims["p_refuted"].is_monotonic_increasing
        assert claims["p_refuted"].between(0, 1, inclusive="right").all()
    assert result.table.query("finding == 'shown'")["better"].nunique() <= 1
    if result.pairs[0].outcome == "crossing":
        assert result.pairs[0].crossings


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
        ([0.0] * 100, SHUFFLED, "x"),
    ],
    ids=["same", "constant", "zero", "constants", "disjoint", "binary", "one event", "sure thing"],
)
def test_degenerate_samples_get_a_sensible_verdict(x, y, better, options):
    result = compare(x, y, **options)
    assert (dominance(result) or [None])[0] == better
    assert "nan" not in repr(result).replace("dominan", "")
    assert np.isfinite(result.curves()).all(axis=None)
    json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize("paired", [False, True])
def test_a_handful_of_observations_finds_nothing_and_warns_by_name(paired):
    with pytest.warns(UserWarning, match="has only 3 observations") as caught:
        result = compare({"a": [4, 5, 6], "b": [1, 2, 3]}, paired=paired)
    assert [str(warning.message)[0] for warning in caught] == ["a", "b"]
    assert dominance(result) is None


def test_equal_distributions_seldom_give_a_finding():
    rng = np.random.default_rng(0)
    results = [
        compare(rng.lognormal(size=40), rng.lognormal(size=300), rng=rng) for _ in range(400)
    ]
    assert sum(result.pairs[0].outcome != "no difference" for result in results) <= 28


def test_the_band_covers_the_true_difference_everywhere_at_once():
    rng, misses = np.random.default_rng(0), 0
    for _ in range(150):
        band = compare(*rng.normal(size=(2, 300)), alpha=0.2, n_resamples=99, rng=rng).curves()
        misses += ((band["lower"] > 0) | (band["upper"] < 0)).groupby(band["order"]).any()
    assert misses.between(12, 50).all()  # 30 are expected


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
        ([Z, Z], {"relative_line": 0.5}, "x has a negative value"),
        ([Z, Z], {"relative_line": 0.5, "smaller_is_better": True}, "for incomes"),
        ([Z, Z], {"ordered": True, "block_length": 5}, "ordered takes no"),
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
