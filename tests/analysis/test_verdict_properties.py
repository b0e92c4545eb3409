"""What must hold of every verdict, on random data of every kind of design."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import stochdom as sd

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")

PVALUES = ["p_refuted", "p_shown"]
DESIGNS = {
    "small": (60, {}),
    "large": (500, {}),
    "weights": (100, {"weights": "w"}),
    "own clusters": (120, {"clusters": "own"}),
    "like pairs": (120, {"clusters": "shared"}),
    "survey": (200, {"weights": "w", "clusters": "shared", "strata": "stratum"}),
    "replicates": (200, {"weights": "w", "replicate_weights": "r*", "replicate_method": "sdr"}),
    "line": (150, {"line": 0.5}),
}
every_design = pytest.mark.parametrize("design", DESIGNS)


def table(seed, n, n_groups=2):
    """Groups that differ at random in level and spread, with the columns of every design."""
    rng = np.random.default_rng(seed)
    shapes = rng.uniform([0, 0.6], [0.8, 1.8], (n_groups, 2))
    values = np.concatenate([rng.normal(*shape, n) for shape in shapes])
    frame = pd.DataFrame({"v": values.round(1) if seed % 2 else values})
    frame["g"] = np.repeat([*"abcdefgh"][:n_groups], n)
    frame["own"], frame["shared"] = frame.index // 4, frame.index % n // 5
    frame["stratum"], frame["w"] = frame["shared"] // 2, rng.uniform(1, 3, len(frame))
    factors = rng.choice([0.5, 1.5], (n // 5, 30))[frame["shared"]]
    return frame.join(pd.DataFrame(factors * frame[["w"]].to_numpy()).add_prefix("r"))


def compare(frame, design, **options):
    options = (
        {"value": "v", "group": "g", "n_resamples": 239, "rng": 1} | DESIGNS[design][1] | options
    )
    return sd.compare(frame, **options)


def drawn(seed, design, n_groups=2):
    return table(seed, DESIGNS[design][0], n_groups)


def assert_the_band_says_what_the_verdict_says(result):
    for pair in result.pairs:
        band = result.curves(*pair.names)
        behind = dict(zip(pair.names, (band["lower"] > 0, band["upper"] < 0), strict=True))
        assert any(own.any() for own in behind.values()) == (pair.outcome != "no difference")
        for claim in pair.claims:
            assert claim.refuted or not behind[claim.better][band["order"] >= claim.order].any()
        for lead in pair.leads:
            inside = band.eval("order == @lead.order and @lead.lower <= at <= @lead.upper")
            (other,) = set(pair.names) - {lead.ahead}
            assert behind[other][inside].all()
        at_widest = band.query("order == 1 and at == @pair.widest_gap.at").iloc[0]
        assert pair.widest_gap.interval == approx((at_widest["lower"], at_widest["upper"]))


@every_design
@pytest.mark.parametrize("n_groups", [2, 3])
def test_the_band_and_the_verdict_agree(design, n_groups):
    for seed in range(6):
        assert_the_band_says_what_the_verdict_says(compare(drawn(seed, design, n_groups), design))


@pytest.mark.parametrize("options", [{"paired": True}, {"block_length": 4}], ids=str)
def test_they_agree_for_pairs_and_series(options):
    for seed in range(8):
        x, y = table(seed, 150)["v"].to_numpy().reshape(2, -1)
        assert_the_band_says_what_the_verdict_says(sd.compare(x, y, rng=1, **options))


@every_design
def test_adding_groups_gives_no_pair_a_dominance_that_it_lacks_alone(design):
    n_ranked = 0
    for seed in range(4):
        frame = drawn(seed, design, 4)
        for pair in compare(frame, design).pairs:
            if claim := pair.dominance:
                alone = compare(frame, design, groups=pair.names).pairs[0].dominance
                assert alone.better == claim.better
                assert alone.order <= claim.order
                assert alone.shown or alone.order < claim.order or not claim.shown
                n_ranked += 1
    assert n_ranked


@pytest.mark.parametrize("n", [150, 1000])
@pytest.mark.parametrize("paired", [False, True])
def test_a_clearly_lower_mean_dominates_at_no_order(n, paired):
    rng = np.random.default_rng(n)
    for _ in range(15):
        safe = rng.normal(0, 0.05, n)
        risky = rng.choice([-1.0, 1.0], n) * rng.uniform(0.9, 1.1, n)
        risky += 5 / np.sqrt(n) - risky.mean()  # five standard errors
        claims = sd.compare({"safe": safe, "risky": risky}, paired=paired, rng=rng).table
        assert claims.query("better == 'safe'")["finding"].eq("refuted").all()


@pytest.mark.parametrize("n", [100, 1000])
def test_a_sample_clearly_behind_at_the_lowest_values_dominates_at_no_order(n):
    rng = np.random.default_rng(n)
    for _ in range(15):
        steady, split = rng.uniform(2, 3, n), rng.lognormal(rng.uniform(2, 5), 1, n)
        split[: n // 4] = rng.uniform(1.9, 2, n // 4)
        claims = sd.compare({"steady": steady, "split": split}, rng=rng).table
        assert claims.query("better == 'split'")["finding"].eq("refuted").all()


def pvalues(result):
    return result.table.set_index(["better", "order"])[PVALUES].sort_index()


@every_design
@pytest.mark.parametrize("seed", range(3))
def test_row_order_group_order_and_units_change_nothing(design, seed):
    frame, line = drawn(seed, design), DESIGNS[design][1].get("line")
    expected = pvalues(compare(frame, design))
    same = [
        compare(frame.sample(frac=1, random_state=0), design),
        compare(frame, design, groups=["b", "a"]),
    ]
    for scale, shift in [(1e6, 0), (1e-6, 0), (1, 1024), (-1, 0)]:
        options = {"smaller_is_better": scale < 0, "line": line and line * scale + shift}
        same.append(compare(frame.assign(v=frame["v"] * scale + shift), design, **options))
    for result in same:
        pd.testing.assert_frame_equal(pvalues(result), expected)


@pytest.mark.parametrize("seed", range(4))
def test_the_order_of_pairs_changes_nothing(seed):
    frame = pd.DataFrame(table(seed, 150)["v"].to_numpy().reshape(2, -1).T, columns=["a", "b"])
    shuffled = frame.sample(frac=1, random_state=0)[["b", "a"]]
    pd.testing.assert_frame_equal(*(pvalues(sd.compare(own, rng=1)) for own in (frame, shuffled)))


@every_design
@pytest.mark.parametrize("seed", range(2))
def test_counts_give_what_repeated_rows_give(design, seed):
    frame = drawn(seed, design)
    frame["n"] = np.random.default_rng(seed).integers(0, 4, len(frame))
    counted = compare(frame, design, counts="n")
    repeated = compare(frame.loc[frame.index.repeat(frame["n"])], design)
    assert (counted.verdict, counted.sizes) == (repeated.verdict, repeated.sizes)
    pd.testing.assert_frame_equal(counted.table, repeated.table)
    pd.testing.assert_frame_equal(counted.curves(), repeated.curves(), rtol=1e-4)


def test_a_trillion_counted_people_cost_no_more_than_their_rows():
    x, y = (sd.Sample([1, 2, 3], counts=[1e12 + more, 1e12, 1e12 - more]) for more in (0, 1e8))
    assert sd.compare(x, y, rng=0).pairs[0].finding == "dominates"


@every_design
def test_no_two_orders_contradict_each_other(design):
    for seed in range(8):
        result = compare(drawn(seed, design), design)
        for _, claims in result.table.groupby("better"):
            assert claims["p_refuted"].is_monotonic_increasing
            assert claims["p_refuted"].between(0, 1, inclusive="right").all()
        assert result.table.query("finding == 'shown'")["better"].nunique() <= 1
        assert result.pairs[0].crossings or result.pairs[0].finding != "crossing"


@pytest.mark.parametrize("n", [150, 1000])
@pytest.mark.slow
def test_oversampling_the_poor_in_one_sample_is_no_finding(n):
    rng, n_found = np.random.default_rng(n), 0
    for _ in range(150):
        x, y = rng.normal([[0], [-0.7]], 1, (2, n))
        result = sd.compare(x, sd.Sample(y, weights=np.exp(0.7 * y)), n_resamples=239, rng=rng)
        n_found += result.pairs[0].outcome != "no difference"
    assert n_found <= 15


@pytest.mark.parametrize("n_events", [1, 4, 10, 25])
@pytest.mark.slow
def test_rare_events_in_large_samples_seldom_give_a_finding(n_events):
    rng, n_found = np.random.default_rng(n_events), 0
    for _ in range(150):
        claims = rng.permutation(np.r_[rng.lognormal(size=n_events), np.zeros(1400 - n_events)])
        result = sd.compare(claims[:500], claims[500:], n_resamples=239, rng=rng)
        n_found += result.pairs[0].outcome != "no difference"
    assert n_found <= 14


@pytest.mark.parametrize("sizes", [(40, 300), (400, 400)], ids=["permuted", "multiplied"])
@pytest.mark.slow
def test_equal_distributions_give_a_finding_about_as_often_as_alpha(sizes):
    rng = np.random.default_rng(0)
    samples = ([rng.lognormal(size=n) for n in sizes] for _ in range(200))
    results = [sd.compare(*both, alpha=0.2, n_resamples=99, rng=rng) for both in samples]
    assert 22 <= sum(result.pairs[0].outcome != "no difference" for result in results) <= 56
