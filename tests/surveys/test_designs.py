"""Subgroups, lonely strata and replicate weights, in every test that takes a survey."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import stochdom as sd
from stochdom.core.samples.pooled import sort_together
from stochdom.core.samples.sample import domain_of
from stochdom.core.samples.variance import deviations

pytestmark = pytest.mark.filterwarnings("ignore:.*too small to mean much")

TESTS = {
    "ks": sd.ks_test,
    **{
        m: partial(sd.ks_test, method=m)
        for m in ("permutation", "multiplier", "selective", "contact")
    },
    "laplace": sd.laplace_test,
    "isotonic": sd.isotonic_test,
    "poverty": partial(sd.relative_poverty_test, fractions=(0.6, 0.8)),
    "lorenz": sd.lorenz_test,
    "restricted": lambda x, y, **options: sd.restricted_test(y, x, interval=(1, 2), **options),
}
every_test = pytest.mark.parametrize("name", TESTS)


def survey(seed=0):
    """31 strata of two clusters, labelled 0 and 1. Group a is the poorer, and misses a cluster."""
    rng = np.random.default_rng(seed)
    cluster = np.arange(62).repeat(20)
    group = np.where(cluster == 3, "b", rng.choice(["a", "b", "c"], cluster.size))
    effects = rng.normal(0, 0.4, (62, 2))[cluster, (group == "a").astype(int)]
    income = rng.lognormal(effects + 0.5 * (group == "b"), 0.5)
    frame = pd.DataFrame({"income": income, "group": group, "w": rng.uniform(1, 3, cluster.size)})
    return frame.assign(psu=cluster % 2, stratum=cluster // 2)


def half_samples(frame):
    """Balanced half-samples, which give a total the very variance that the clusters give it."""
    from scipy.linalg import hadamard

    signs = hadamard(32)[1:][frame["stratum"]] * (2 * frame[["psu"]].to_numpy() - 1)
    return frame[["w"]].to_numpy() * (1 + signs)


def subgroups(frame, replicated=False, **design):
    if replicated:
        design |= {"replicate_weights": half_samples(frame), "replicate_method": "brr"}
    else:
        design |= {"clusters": frame["psu"], "strata": frame["stratum"]}
    file = sd.Sample(frame["income"], weights=frame["w"], **design)
    return [file.where(frame["group"] == label, name=label) for label in "ab"]


@every_test
def test_a_subgroup_that_misses_a_cluster_keeps_the_files_design(name):
    result = TESTS[name](*subgroups(survey()), rng=0)
    assert result.design.startswith(
        "62 clusters in 31 strata, of which the samples share 61; 31 deg"
    )
    assert result.design in repr(result)


@every_test
def test_replicates_give_the_spread_that_their_clusters_give(name):
    clustered, replicated = (TESTS[name](*subgroups(survey(), r), rng=0) for r in (False, True))
    assert replicated.statistic == approx(clustered.statistic, rel=0.05)
    assert np.quantile(replicated.null_distribution, 0.9) == approx(
        np.quantile(clustered.null_distribution, 0.9), rel=0.2
    )
    assert replicated.design.startswith("32 replicate weights")
    assert np.unique(replicated.null_distribution).size > 200  # 32 would not resolve the level


def test_the_estimates_take_replicates_too():
    found = [sd.almost_dominance(*subgroups(survey(), r)[::-1], rng=0) for r in (False, True)]
    assert found[1].ratio == approx(found[0].ratio)
    frame = survey()
    frame["income"] = np.where(frame["group"] == "b", frame["income"] ** 2 / 2, frame["income"])
    lines = [sd.critical_poverty_line(*subgroups(frame, r)) for r in (False, True)]
    assert lines[1].confidence_interval == approx(lines[0].confidence_interval, rel=0.05)


def test_a_cluster_whose_values_are_all_missing_stays_in_the_design():
    frame = survey()
    frame.loc[:19, "income"] = np.nan
    assert sd.ks_test(*subgroups(frame), nan_policy="omit").design.startswith("62 clusters")


def test_a_truly_lonely_cluster_names_the_option_that_accepts_it():
    frame = survey()[20:]
    with pytest.raises(ValueError, match=r"stratum '0' has only one cluster.*lonely"):
        sd.ks_test(*subgroups(frame))
    assert "lonely strata" in sd.ks_test(*subgroups(frame, lonely="centre")).design


@pytest.mark.parametrize("replicated", [False, True])
@pytest.mark.parametrize("covariance", ["relative", "fixed"])
@pytest.mark.slow
def test_the_relative_lines_covariance_is_the_spread_between_surveys(replicated, covariance):
    """Without the design, these errors would be about half as large."""
    options = {"fractions": [0.8], "n_resamples": 1, "covariance": covariance}
    results = [
        sd.relative_poverty_test(*subgroups(survey(s), replicated), **options) for s in range(150)
    ]
    spread = np.std([result.differences for result in results])
    errors = [np.sqrt(result.covariance[0, 0]) for result in results[:8]]
    assert np.mean(errors) == approx(spread, rel=0.2)


def test_several_weights_are_multiplied_and_so_are_the_replicates():
    frame = survey().assign(size=lambda own: 1 + own.index % 5)
    replicates = pd.DataFrame(half_samples(frame), columns=[f"r{j}" for j in range(1, 33)])
    options = {"value": "income", "group": "group", "groups": ["a", "b"], "rng": 0}
    options |= {"replicate_weights": "r*", "replicate_method": "brr"}
    apart = sd.compare(frame.join(replicates), weights=["w", "size"], **options)
    frame = frame.assign(w=frame["w"] * frame["size"]).join(replicates.mul(frame["size"], axis=0))
    pd.testing.assert_frame_equal(
        apart.curves(), sd.compare(frame, weights="w", **options).curves()
    )


def test_the_rounds_of_a_survey_add_their_variances():
    rounds, at = {"early": survey(1), "late": survey(2)}, [1.0, 2.0]
    design = {"weights": "w", "clusters": "psu", "strata": "stratum"}
    result = sd.compare(rounds, value="income", rng=0, **design)
    assert result.design.startswith("124 clusters in 62 strata, of which the samples share 0")
    alone = [
        sd.compare(own.assign(sure=99.0), columns=["income", "sure"], **design).curves(at=at)
        for own in rounds.values()
    ]
    expected = np.hypot(*(own["standard_error"] for own in alone))
    assert result.curves(at=at)["standard_error"].to_numpy() == approx(expected)


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({}, "needs replicate_method"),
        ({"replicate_method": "halves"}, "'sdr', 'brr'"),
        ({"replicate_method": -1}, "above 0"),
        ({"replicate_method": "sdr", "weights": None}, "main weights too"),
        ({"replicate_method": "sdr", "clusters": range(30)}, "takes the place of clusters"),
        ({"replicate_method": "sdr", "weights": np.full(30, 500)}, "If they hold factors"),
        ({"replicate_method": "sdr", "replicate_weights": np.ones((8, 30))}, "a row for each"),
        ({"replicate_method": "sdr", "replicate_weights": None}, "both, or neither"),
    ],
)
def test_bad_replicates_are_named(design, message):
    usual = {"weights": np.ones(30), "replicate_weights": np.ones((30, 8))}
    with pytest.raises(ValueError, match=message):
        sd.Sample(np.arange(30), **usual | design)


@pytest.mark.parametrize("mask", [[0, 1, 2], [True, False], np.ones(3)])
def test_a_mask_must_be_true_or_false_for_each_row(mask):
    with pytest.raises(ValueError, match="True or False for each"):
        sd.Sample([1, 2, 3]).where(mask)


def fay_sample(coefficient, method, blur=0.0):
    """A tenth of the rows were certain to be drawn, and adjustments `blur` the factors."""
    rng = np.random.default_rng(3)
    weights = rng.uniform(5, 50, 200)
    factors = 1 + (1 - coefficient) * rng.choice([-1, 1], (200, 16))
    factors = factors * rng.normal(1, blur, factors.shape)
    factors[:20] = 1
    replicates = weights[:, None] * factors
    values = rng.normal(size=200)
    return sd.Sample(values, weights=weights, replicate_weights=replicates, replicate_method=method)


@pytest.mark.parametrize("blur", [0, 0.04])
@pytest.mark.parametrize("coefficient", [0, 0.3, 0.5])
def test_fays_coefficient_is_read_from_the_weights(coefficient, blur):
    factor = domain_of(fay_sample(coefficient, "fay", blur)).design.factor
    assert factor == approx(1 / (16 * (1 - coefficient) ** 2))


def test_brr_on_fays_weights_is_warned_of_and_fay_on_others_refused():
    with pytest.warns(UserWarning, match='coefficient of 0.5.*50% too small.*"fay"'):
        fay_sample(0.5, "brr")
    with pytest.raises(ValueError, match="imply a coefficient of 1"):
        fay_sample(1, "fay")


@pytest.mark.parametrize("counted", [False, True])
def test_deviations_give_the_textbook_variance_of_a_subgroup(counted):
    rng = np.random.default_rng(4)
    values, strata, chosen = rng.normal(size=60), rng.integers(3, size=60), rng.random(60) < 0.6
    counts = rng.integers(1, 4, 60) if counted else np.ones(60, int)
    part = sd.Sample(values, strata=strata, counts=counts if counted else None).where(chosen)
    pooled = sort_together([part], paired=False, in_time=False)
    totals = np.bincount(pooled.unit, pooled.values * pooled.counts(), pooled.strata[-1])
    by_stratum = pd.Series((values * chosen).repeat(counts)).groupby(strata.repeat(counts))
    expected = (by_stratum.size() * by_stratum.var()).sum()
    assert np.sum(deviations(pooled, totals) ** 2) == approx(expected)
