import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import signal, stats
from toolkit import KINDS, awkward, resamples

import stochdom as sd
from stochdom.core.resampling import blocks
from stochdom.core.resampling.resampler import Resampler
from stochdom.core.resampling.schemes import recentred_bootstrap
from stochdom.core.samples.pooled import pool
from stochdom.methods.bennett_2007 import formulas


def formula(x, y, statistic):
    return formulas.statistic(x, y, False, statistic)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("statistic", ["sup", "integral"])
def test_statistic_is_the_formula(kind, statistic):
    for seed in range(8):
        x, y = awkward(kind, seed)
        if kind == "zeros" and statistic == "integral":
            with pytest.raises(ValueError, match=r"zeros.*diverge"):
                sd.laplace_test(x, y, statistic=statistic)
            return
        result = sd.laplace_test(x, y, statistic=statistic, n_resamples=1)
        expected = formula(x, y, statistic), formula(y, x, statistic)
        assert (result.statistic, result.reverse_statistic) == approx(
            expected, rel=0, abs=1e-8 * max(expected)
        )


@pytest.mark.parametrize("sigma", [1e-4, 0.03, 1, 4])
def test_large_samples_keep_eight_digits(sigma):
    x, y = np.random.default_rng(1).lognormal([[-sigma / 20], [0]], sigma, (2, 2000))
    statistic = sd.laplace_test(x, y, n_resamples=1).statistic
    assert statistic == approx(formula(x, y, "sup"), rel=1e-8, abs=0)


def test_the_higher_of_two_local_maxima():
    x, y = (
        np.repeat([1e-3, 0.1, 1, 1e3], [8, 0, 12, 0]),
        np.repeat([1e-3, 0.1, 1, 1e3], [0, 9, 0, 11]),
    )
    result = sd.laplace_test(x, y, n_resamples=1)
    assert result.statistic == approx(formula(x, y, "sup"), rel=1e-9)
    assert result.location < 1


def test_zeros_put_the_supremum_at_infinity():
    result = sd.laplace_test(np.repeat([0.0, 2], 10), np.full(20, 1.0), n_resamples=1)
    assert (result.location, result.statistic) == approx((math.inf, math.sqrt(10) / 2))


@pytest.mark.parametrize("kind", blocks.KINDS)
@pytest.mark.parametrize("statistic", ["sup", "integral"])
def test_block_resamples_are_recentred_at_their_mean(kind, statistic):
    x, y = awkward("skewed", 0, 33, 33)
    pooled = pool([x, y], paired=True, in_time=True)
    scheme = blocks.block_bootstrap(pooled, 5, kind)
    drawn = Resampler(20000, 4).run(scheme, lambda w: w)
    assert drawn.mean(axis=0) == approx(scheme.centre, abs=0.04)
    assert (drawn.sum(axis=2) == 33).all()

    def curve(weights):
        masses = np.subtract(*(weights - scheme.centre)) / 33
        return lambda t: np.exp(-np.multiply.outer(t, pooled.values)) @ masses

    expected = [formulas.statistic(x, y, True, statistic, curve(w)) for w in drawn[:12]]
    result = sd.laplace_test(
        x, y, statistic=statistic, paired=True, block_length=5, blocks=kind, n_resamples=12, rng=4
    )
    assert result.null_distribution == approx(expected, abs=1e-8 * max(expected))


@pytest.mark.parametrize("statistic", ["sup", "integral"])
@pytest.mark.parametrize(("paired", "length"), [(True, 4), (True, 7), (True, 1), (False, 1)])
def test_the_bootstrap_is_the_formula_on_the_same_resamples(statistic, paired, length):
    x, y = awkward("skewed", 1, 32, 32 if paired else 25)
    pooled = pool([x, y], paired=paired, in_time=length > 1)
    scheme = blocks.block_bootstrap(pooled, length) if paired else recentred_bootstrap(pooled)
    expected = [
        formulas.statistic(x, y, paired, statistic, formulas.recentred(x, y, *drawn, length))
        for drawn in resamples(pooled, scheme, 6, 3)
    ]
    options = {"paired": True, "block_length": length} if paired else {}
    result = sd.laplace_test(x, y, statistic=statistic, n_resamples=6, rng=3, **options)
    assert result.null_distribution == approx(expected, abs=1e-8 * max(expected))


@pytest.mark.slow
@pytest.mark.parametrize(("paired", "length"), [(True, 5), (False, 1)])
def test_the_pvalue_is_the_formulas_with_its_own_resamples(paired, length):
    # So persistent and so correlated that a wrong length or pairing would be far off.
    noise = signal.lfilter([1], [1, -0.8], np.random.default_rng(2).normal(0, 0.05, (2, 24)))
    y = 1 + noise[0]
    x = y + (noise[1] - noise[1].mean()) / 4 - 0.006
    plain = formulas.pvalue(x, y, paired, "sup", length, 399, np.random.default_rng(0))
    options = {"paired": True, "block_length": length} if paired else {}
    fast = sd.laplace_test(x, y, n_resamples=9999, rng=0, **options).pvalue
    assert 0.02 < fast < 0.6
    assert stats.binomtest(round(400 * plain) - 1, 399, fast).pvalue > 0.001


def test_moving_block_centre_is_bennetts():
    x, y = awkward("skewed", 0, 30, 30)
    pooled = pool([x, y], paired=True, in_time=True)
    papers = np.mean([np.exp(-x[i : i + 5]) - np.exp(-y[i : i + 5]) for i in range(26)])
    centre = blocks.block_bootstrap(pooled, 5).centre
    assert np.subtract(*centre) @ np.exp(-pooled.values) / 30 == approx(papers)


@pytest.mark.parametrize("kind", blocks.KINDS)
def test_blocks_keep_serial_dependence_as_theory_says(kind):
    # Dates h apart are drawn together in proportion to 1 − h/l, or to (1 − 1/l)^h.
    pooled = pool([np.arange(400.0), np.arange(400.0) + 400], paired=True, in_time=True)
    counts = Resampler(2000, 0).run(
        blocks.block_bootstrap(pooled, 4, kind), lambda w: w[:, 0, :400]
    )
    together = np.mean((counts[:, 10:-10] - 1.0) * (counts[:, 12:-8] - 1.0))
    assert together == approx(0.75**2 if kind == "stationary" else 0.5, abs=0.03)


def test_auto_is_the_default_for_pairs():
    chosen, usual = (
        sd.laplace_test(X, Y, paired=True, block_length=k, rng=1) for k in ("auto", None)
    )
    assert str(chosen) == str(usual)


def test_block_length_follows_the_dependence():
    noise = np.random.default_rng(0).normal(0, 0.01, (2, 800))
    persistent = signal.lfilter([1], [1, -0.8], noise)
    lengths = [
        sd.laplace_test(*(1 + e), paired=True, n_resamples=1).block_length
        for e in (noise, persistent)
    ]
    assert lengths[0] <= 3
    assert lengths[1] >= 10


def test_two_way_rule_and_efficient_set():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal([1.2, 1], 0.1, (500, 2)), columns=["good", "poor"])
    frame["wild"] = rng.choice([0.05, 6.0], 500)
    decisions = [
        sd.laplace_test(frame[a], frame[b], rng=0).decision()
        for a, b in (("good", "poor"), ("poor", "good"), ("good", "wild"), ("good", "good"))
    ]
    assert decisions == ["x", "y", "crossing", "indifferent"]
    result = sd.efficient_set(frame, rng=0)
    assert (result.efficient, result.dominated_by) == (("good", "wild"), {"poor": ("good",)})
    assert (result.pvalues.loc["good", "poor"], result.pvalues.loc["poor", "good"]) == (1, 0.001)
    with pytest.raises(ValueError, match=r"poor has a negative.*1 \+ r"):
        sd.efficient_set(frame - 1)


X, Y = awkward("skewed", 5, 40, 40)


@pytest.mark.parametrize("one", [np.int64(1), np.uint8(1), 1.0, np.float32(1)])
def test_blocks_of_one_are_the_same_in_any_type(one):
    def pvalues(length):
        pair = sd.laplace_test(X, Y, paired=True, block_length=length, rng=1)
        table = sd.efficient_set(pd.DataFrame({"a": X, "b": Y}), block_length=length, rng=1).pvalues
        return [*pair.null_distribution, *table.to_numpy().ravel()]

    assert pvalues(one) == pvalues(1)


def test_a_table_of_pairs_with_counts_is_no_time_series():
    counts = np.full(40, 6)
    table = sd.laplace_test(*(sd.Sample(s, counts=counts) for s in (X, Y)), paired=True, rng=1)
    rows = sd.laplace_test(X.repeat(6), Y.repeat(6), paired=True, block_length=1, rng=2)
    assert table.block_length is None
    assert table.null_distribution.mean() == approx(rows.null_distribution.mean(), rel=0.2)


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize(
    "design",
    [
        {},
        {"counts": np.arange(40) % 3 + 1},
        {"weights": np.arange(40) % 3 + 1.0},
        {"clusters": np.arange(40) // 2},
        {"clusters": np.arange(40), "strata": np.arange(40) // 10, "counts": np.full(40, 2)},
    ],
)
def test_an_efficient_set_of_two_is_the_test_of_that_pair(design, paired):
    x, y = sd.Sample(X, **design), sd.Sample(Y, **design)
    pair = sd.laplace_test(x, y, paired=paired, n_resamples=99, rng=1)
    both = sd.efficient_set({"a": x, "b": y}, paired=paired, n_resamples=99, rng=1)
    assert (both.sizes, both.design) == (pair.sizes, pair.design)
    assert both.pvalues.to_numpy().tolist() == [[1, pair.pvalue], [pair.reverse_pvalue, 1]]


def test_an_efficient_set_describes_all_its_samples():
    clusters = np.arange(40) // 2
    samples = {k: sd.Sample(X + k, clusters=clusters + 20 * k, counts=[3] * 40) for k in range(3)}
    result = sd.efficient_set(samples, n_resamples=19, rng=1)
    assert result.sizes == (120, 120, 120)
    assert "Design: 60 clusters" in str(result)


def test_an_efficient_set_calls_a_faulty_prospect_by_its_name():
    with pytest.raises(ValueError, match=r"^frame\['c'\] has zeros"):
        sd.efficient_set({"a": X, "b": Y, "c": np.append(X, 0)}, statistic="integral")
    with pytest.warns(UserWarning, match=r"^frame\['c'\] has only 5") as warned:
        sd.efficient_set({"a": X, "b": Y, "c": X[:5]})
    assert len(warned) == 1


def test_a_null_that_survives_is_never_printed_as_a_ranking():
    rich, poor = pd.Series(X + 1, name="rich"), pd.Series(X, name="poor")
    for result in (sd.laplace_test(rich, poor, rng=1), sd.laplace_test(poor, rich, rng=1)):
        assert "poor does not dominate, and whether rich does is left open" in str(result)
    assert "does not rank" in str(sd.laplace_test(poor, poor, rng=1))
    words = str(sd.efficient_set({"rich": rich, "poor": poor}, alpha=0.025, rng=1))
    assert "Dropped: poor, in favour of rich" in words
    assert "does not prove that the rival dominates" in words
    assert "2 tests is at the 2.5% level" in words
    assert "Too few" not in words
    assert "Too few resamples" in str(sd.efficient_set({"a": rich, "b": poor}, n_resamples=18))
