"""Each group's profile, the gaps by quantile and their figures, against literal formulas."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import norm

import stochdom as sd
from stochdom.analysis.exhibits import FIGURE_KINDS

pytestmark = pytest.mark.filterwarnings("ignore:.*too small to mean much")
NUMBERS = ["estimate", "standard_error", "lower", "upper"]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def survey(seed=0, n=300):
    rng = np.random.default_rng(seed)
    region = rng.integers(3, size=n)
    frame = pd.DataFrame({"income": rng.lognormal(3 + region / 3, 0.7).round(1)})
    frame["region"] = np.array(["hill", "marsh", "town"])[region]
    return frame.assign(w=rng.uniform(1, 4, n), psu=rng.integers(40, size=n), age=np.arange(n) % 90)


def compare(frame, **options):
    return sd.compare(frame, value="income", group="region", rng=0, **options)


def literal(y, w, z):
    share = w / w.sum()
    mean = share @ y
    return [
        mean,
        min(v for v in y if share[y <= v].sum() >= 0.5),
        share @ np.abs(y[:, None] - y) @ share / (2 * mean),
        *(share @ ((y <= z) * np.abs(1 - y / z) ** power) for power in range(3)),
    ]


@pytest.mark.parametrize("seed", range(3))
def test_the_estimates_are_the_literal_formulas(seed):
    frame = survey(seed)
    profile = compare(frame, weights="w", line=15).profile()
    assert list(profile) == ["group", "measure", *NUMBERS]
    for name, part in frame.groupby("region"):
        ours = profile[profile["group"] == name]
        assert list(ours["measure"]) == ["mean", "median", "gini", "fgt0", "fgt1", "fgt2"]
        assert list(ours["estimate"]) == approx(literal(*part[["income", "w"]].to_numpy().T, 15))


def test_the_ginis_error_is_the_textbook_variance_of_its_derivatives_by_each_cluster():
    frame = survey(1, 150)
    hill = frame[frame["region"] == "hill"]
    y, w = hill[["income", "w"]].to_numpy().T
    nudged = [
        literal(y, w * (1 + 1e-6 * (hill["psu"] == c).to_numpy()), 1)[2] for c in set(frame.psu)
    ]
    totals = (np.array(nudged) - literal(y, w, 1)[2]) / 1e-6
    profile = compare(frame, weights="w", clusters="psu").profile().set_index(["group", "measure"])
    expected = np.sqrt(totals.size * totals.var(ddof=1))
    assert profile.loc[("hill", "gini"), "standard_error"] == approx(expected, rel=1e-4)


@pytest.mark.parametrize("line", [{"line": 15}, {"relative_line": 0.6, "relative_to": "file"}])
def test_counts_are_the_rows_written_out_and_the_scale_of_weights_does_not_matter(line):
    frame = survey().assign(n=1 + np.arange(300) % 3)
    options = {"weights": "w", "groups": ["hill", "town"], **line}
    counted = compare(frame, counts="n", **options)
    repeated = frame.loc[frame.index.repeat(frame["n"])].reset_index(drop=True)
    written = compare(repeated.assign(w=1000 * repeated["w"]), **options)
    assert counted.profile()[NUMBERS].to_numpy() == approx(written.profile()[NUMBERS].to_numpy())
    assert counted.quantile_gaps().to_numpy() == approx(written.quantile_gaps().to_numpy())


def test_the_error_for_dates_is_that_of_the_slowest_cosines():
    rng = np.random.default_rng(2)
    returns = pd.DataFrame(rng.normal(size=(400, 2)), columns=["a", "b"]).rolling(5).mean().dropna()
    profile = sd.compare(returns, block_length=50, rng=0).profile().set_index(["group", "measure"])
    n, count = 396, 396 // 50 - 1
    cosines = np.cos(np.pi * np.outer(np.arange(1, count + 1), np.arange(n) + 0.5) / n)
    expected = np.sqrt(2 * np.mean((cosines @ returns["a"]) ** 2)) / n
    assert profile.loc[("a", "mean"), "standard_error"] == approx(expected)


def test_one_national_line_ignores_which_groups_and_rows_are_chosen():
    frame = survey()
    line = 0.6 * literal(frame["income"].to_numpy(), frame["w"].to_numpy(), 1)[1]
    options = {"weights": "w", "relative_line": 0.6, "relative_to": "file"}
    for chosen in ({}, {"groups": ["hill", "marsh"]}, {"where": "age >= 30"}):
        result = compare(frame, **options, **chosen)
        assert {pair.line for pair in result.pairs} == {result.profile().attrs["line"]} == {line}
        rates = result.profile().query("measure == 'fgt0'").set_index("group")["estimate"]
        for pair in result.pairs:
            assert pair.rates.values == approx(tuple(rates[list(pair.names)]))


def test_a_note_says_whose_median_it_is_unless_there_is_only_one():
    def notes(frame, **options):
        return " ".join(compare(frame, relative_line=0.6, **options).notes)

    assert "Each pair has its own line" in notes(survey())
    assert "not of the whole table" in notes(survey(), groups=["hill", "town"])
    assert "median" not in notes(survey().query("region != 'town'"))
    with pytest.raises(ValueError, match="one long table"):
        sd.compare([1, 2, 3], [2, 3, 4], relative_line=0.6, relative_to="file")
    with pytest.raises(ValueError, match="needs relative_line"):
        compare(survey(), relative_to="file")


@pytest.mark.slow
@pytest.mark.parametrize("relative_to", ["pair", "file"])
def test_the_rates_error_at_a_relative_line_is_its_spread_over_samples(relative_to):
    """With a line at the median itself, to ignore the line's error would be 40% too much."""
    rng, rows = np.random.default_rng(3), []
    for _ in range(120):
        frame = pd.DataFrame({"income": rng.lognormal(size=400), "region": ["a", "b"] * 200})
        result = compare(frame, relative_line=1, relative_to=relative_to, n_resamples=19, alpha=0.5)
        rows.append(result.profile().loc[3, ["estimate", "standard_error"]].to_numpy(float))
    rates, errors = np.transpose(rows)
    assert errors.mean() == approx(rates.std(), rel=0.2)


@pytest.mark.parametrize(
    ("shift", "options", "measures", "reason"),
    [
        (-25, {"line": 0}, "mean median fgt0", "% of hill is negative"),
        (-25, {"line": 0}, "mean median fgt0", "need a positive line"),
        (0, {"ordinal": True, "line": 9}, "median fgt0", "cannot be added up"),
        (0, {"smaller_is_better": True, "line": 50}, "mean median gini", "no poverty measures"),
    ],
)
def test_what_has_no_meaning_is_left_out_with_the_reason(shift, options, measures, reason):
    frame = survey()
    profile = compare(frame.assign(income=frame["income"] + shift), **options).profile()
    assert " ".join(profile["measure"].unique()) == measures
    assert reason in " ".join(profile.attrs["notes"])
    assert np.isfinite(profile[NUMBERS]).all(axis=None)


def test_medians_and_the_national_line_are_midway_between_two_middle_values():
    frame = pd.DataFrame({"income": np.arange(1.0, 41), "region": ["a", "b"] * 20})
    result = compare(frame, relative_line=0.5, relative_to="file")
    medians = result.profile().query("measure == 'median'")["estimate"]
    assert (tuple(medians), result.pairs[0].line) == (result.pairs[0].medians, 10.25)
    assert compare(frame, ordinal=True).profile()["estimate"].tolist() == [19, 20]


def test_losses_keep_their_sign():
    plain, losses = (compare(survey(), smaller_is_better=flag) for flag in (False, True))
    pd.testing.assert_frame_equal(plain.profile(), losses.profile())
    assert plain.quantile_gaps("town", "hill").equals(losses.quantile_gaps("town", "hill"))


def test_a_group_in_two_clusters_has_one_degree_of_freedom_and_equal_incomes_no_gini():
    frame = survey().assign(psu=np.arange(300) // 5, region=["b"] * 10 + ["a"] * 290)
    frame.loc[10:, "income"] = 0.1
    profile = compare(frame, clusters="psu").profile().set_index(["group", "measure"])
    mean = profile.loc["b", "mean"]
    assert mean["upper"] - mean["estimate"] == approx(12.706 * mean["standard_error"], rel=1e-4)
    assert not profile.loc["a", "gini"].any()


def test_a_rate_of_zero_is_not_taken_for_certain():
    result = sd.compare({"rich": np.arange(100.0, 200), "poor": np.arange(100.0)}, line=50, rng=0)
    rate = result.profile().loc[3]
    assert (rate["estimate"], rate["lower"]) == (0, 0)
    assert rate["upper"] == approx(1 - 0.025 ** (1 / 100))


def test_the_gaps_of_a_shift_and_of_a_growth_with_the_textbook_error():
    z = norm.ppf((np.arange(4000) + 0.5) / 4000)
    result = sd.compare({"new": 1.1 * np.exp(z), "old": np.exp(z)}, rng=0)
    p = np.array([0.25, 0.5, 0.75])
    growth = result.quantile_gaps(at=p, relative=True)
    of_a_log = np.sqrt(p * (1 - p) / 4000) / norm.pdf(norm.ppf(p))
    assert growth["difference"].to_numpy() == approx(10)
    assert growth["standard_error"].to_numpy() == approx(110 * np.sqrt(2) * of_a_log, rel=0.02)
    gaps, reverse = result.quantile_gaps(at=p), result.quantile_gaps("old", "new", at=p)
    assert gaps["difference"].to_numpy() == approx(0.1 * np.exp(norm.ppf(p)), rel=1e-3)
    assert gaps["lower"].to_numpy() == approx(-reverse["upper"].to_numpy())
    paired = sd.compare({"new": z + 1, "old": z}, paired=True, rng=0).quantile_gaps(at=p)
    assert paired["standard_error"].to_numpy() == approx(0, abs=1e-6)


def test_a_quantile_beyond_the_reach_of_the_data_has_an_interval_without_end():
    gap = sd.compare(np.arange(30.0), np.arange(30.0) + 5, rng=0).quantile_gaps(at=0.02).loc[0]
    assert (gap["difference"], gap["lower"], gap["upper"]) == (-5, -np.inf, np.inf)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: r.quantile_gaps("hill", "town", at=[25, 50]), "between 0 and 1"),
        (lambda r: r.quantile_gaps("hill", "town", relative=True), "needs positive ones"),
        (lambda r: r.quantile_gaps(), "Name two"),
        (lambda r: r.lorenz(), 'Plot "generalised lorenz"'),
        (lambda r: r.plot(kind="lorentz"), "Did you mean 'lorenz'"),
        (lambda r: r.plot("tonw", kind="deficit"), "Did you mean 'town'"),
    ],
)
def test_a_bad_request_names_its_cure(call, message):
    with pytest.raises(ValueError, match=message):
        call(compare(survey().eval("income = income - 25")))


def test_the_curves_are_the_estimates_and_differ_without_colour():
    result = compare(survey(), weights="w", line=15)
    rates = result.profile().query("measure == 'fgt0'")["estimate"]
    for kind in FIGURE_KINDS[:4]:
        axes = result.plot(kind=kind).axes[0]
        curves = axes.lines[:3]
        assert [text.get_text() for text in axes.get_legend().get_texts()] == list(result.names)
        assert (
            len({c.get_linestyle() for c in curves}) == len({c.get_marker() for c in curves}) == 3
        )
        at = 0.4 if "lorenz" in kind else 15
        expected = {
            "incidence": rates,
            "deficit": 15 * result.profile().query("measure == 'fgt1'")["estimate"],
        }.get(kind, result.lorenz(at=0.4, generalised=kind != "lorenz")["estimate"])
        assert [np.interp(at, *c.get_data()) for c in curves] == approx(list(expected))
        assert "lorenz" in kind or list(axes.lines[3].get_xdata()) == [15, 15]


def test_known_deciles_are_compared_exactly():
    deciles = np.array([11, 17, 22, 27, 33, 40, 48, 60, 80, 160.0])
    result = sd.compare({"2005": deciles, "2015": 1.8 * deciles}, known=True)
    assert (result.pairs[0].finding, result.efficient) == ("dominates", ("2015",))
    gaps = result.quantile_gaps("2015", "2005", relative=True)
    assert gaps[["difference", "lower", "upper"]].to_numpy() == approx(80)
    assert not result.profile()["standard_error"].any()
    assert "p-value" not in result.to_latex()
