"""The verdict ranks only what the data rank, and its sentences are true of the samples."""

import json
import re

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import stochdom as sd

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")

Z = stats.norm.ppf((np.arange(600) + 0.5) / 600)
OPTIONS = [
    {},
    {"paired": True},
    {"block_length": "auto"},
    {"smaller_is_better": True},
    {"interval": (-0.7, 0.1)},
    {"line": 0.2},
    {"ordinal": True},
    {"known": True},
]


def compare(samples, **options):
    return sd.compare(samples, **{"rng": 1, "n_resamples": 239, **options})


def random_pair(rng):
    """Two samples that differ a little in level, spread and skew, so that every finding occurs."""
    n = int(rng.choice([12, 60, 150, 400]))
    z = rng.normal(size=(2, n))
    z += rng.choice([0, 0.3], (2, 1)) * rng.choice([-1, 1], (2, 1)) * (z**2 - 1)
    z = z * rng.choice([0.4, 1, 1], (2, 1)) + rng.normal(0, 3 / np.sqrt(n), (2, 1))
    return dict(zip(["ann", "bob"], z.round(rng.choice([0, 3, 3])), strict=True))


def assert_a_stretch_is_true_of_the_samples(stretch, samples, sign):
    (other,) = set(samples) - {stretch.ahead}
    both = np.concatenate(list(samples.values()))
    inside = (stretch.lower <= both) & (both <= stretch.upper)
    assert stretch.share == approx(inside.mean())
    at = sign * np.append(both[inside], [stretch.lower, stretch.upper])
    ahead, behind = (
        sd.dominance_curve(sign * samples[name], at, order=stretch.order)
        for name in (stretch.ahead, other)
    )
    lead = (behind - ahead) * max(stretch.order - 1, 1)
    assert (lead[-2:] > 0).all()
    assert stretch.widest == approx(lead.max(), rel=0.2)  # the band has at most 200 lines


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_no_two_sentences_of_a_result_contradict_each_other_or_the_samples(options):
    rng, findings = np.random.default_rng(len(str(options))), set()
    sign = -1 if "smaller_is_better" in options else 1
    for _ in range(60):
        samples = random_pair(rng)
        result = compare(samples, **options)
        (pair,), text = result.pairs, repr(result)
        findings.add(pair.finding)
        json.dumps(result.to_dict(), allow_nan=False)
        assert not re.search(r"\b(nan|None|inf)\b", text)
        assert pair.finding == "dominates" or not re.search("anyone|everyone", text)
        assert not (pair.shown and "neither is clearly ahead" in text)
        assert len(result.efficient) == (1 if pair.finding in ("dominates", "ahead") else 2)
        assert bool(pair.stretches) == (pair.outcome != "no difference")
        for stretch in pair.stretches:
            assert_a_stretch_is_true_of_the_samples(stretch, samples, sign)
        means = {name: sign * values.mean() for name, values in samples.items()}
        if claim := pair.dominance:
            assert not claim.refuted
            assert not re.search("do not rank|depends on|has less downside", text)
            assert all(doubt.t < 2 for doubt in pair.doubts)
            if not {"line", "ordinal"} & options.keys():
                assert means[claim.better] >= means[claim.worse] - 1e-12
        if pair.finding == "partly ahead":
            assert pair.doubts
        if pair.less_downside:
            assert means[pair.less_downside] == min(means.values())
    assert {"dominates", "crossing"} <= findings


def test_among_many_groups_none_is_ranked_above_one_with_a_higher_mean():
    rng, n_ranked = np.random.default_rng(0), 0
    for _ in range(6):
        groups = {
            str(j): rng.normal(rng.normal(0, 0.3), rng.uniform(0.3, 2), 150) for j in range(5)
        }
        result = compare(groups)
        assert max(groups, key=lambda name: groups[name].mean()) in result.efficient
        for claim in filter(None, (pair.dominance for pair in result.pairs)):
            assert groups[claim.better].mean() >= groups[claim.worse].mean()
            n_ranked += 1
    assert n_ranked > 10


def test_less_downside_with_a_lower_mean_is_only_partly_ahead():
    result = compare({"capped": np.maximum(Z, -0.8) - 0.14, "bare": Z})
    (pair,) = result.pairs
    assert (pair.finding, pair.outcome, pair.dominance) == ("partly ahead", "crossing", None)
    assert result.verdict == (
        "capped has less downside than bare, but bare has the higher mean in the sample: the data "
        "do not rank them."
    )
    assert result.efficient == ("capped", "bare")
    assert result.findings.to_numpy().tolist() == [["", "partly ahead"], ["partly behind", ""]]


@pytest.mark.parametrize("interval", [None, (-2, 0)])
def test_second_order_dominance_needs_a_clear_lead_in_the_means(interval):
    narrow, wide = (
        compare({"safe": Z + lead, "risky": 3 * Z}, interval=interval) for lead in (0.05, 0.5)
    )
    assert (narrow.pairs[0].finding, wide.pairs[0].finding) == ("ahead", "dominates")
    assert ("anyone" in wide.verdict) == (interval is None)


def test_the_range_is_not_narrowed_to_a_deposits_own():
    (pair,) = compare({"deposit": 0.5 + 0.01 * Z, "fund": Z}).pairs
    assert pair.dominance.interval == approx((stats.norm.ppf(0.1), Z[-1]), abs=0.02)


def test_a_crossing_among_the_poorest_does_not_hide_the_lead_elsewhere():
    old = np.exp(np.tile(Z, 20))
    new = np.where(np.arange(old.size) % 200, 1.3 * old, 0.0)
    result = compare({"old": old, "new": new})
    assert result.pairs[0].finding == "crossing"
    main, rest = map(float, re.findall(r"where ([\d.]+)% of the values lie", result.verdict))
    assert result.verdict.startswith("Values are higher for new than for old from")
    assert main > 90
    assert rest < 1


def test_samples_that_do_not_overlap_are_called_so():
    result = compare({"old": np.arange(10), "new": np.arange(10) + 20})
    assert result.verdict.startswith("Every value of new is above every value of old (p = ")
    assert "less than dominance" not in repr(result)


def test_a_lead_in_a_far_tail_is_a_lead_in_the_mean_and_names_one_order():
    treated = np.r_[Z[20::40], 90_000 + Z[40::80]]
    text = repr(compare({"t": treated, "c": Z[6::13]}, alpha=0.01))
    assert text.startswith("t has a higher mean than c")
    assert "32% of t lie above every value of c" in text
    assert len(set(re.findall(r"(\w+) order\b", text))) == 1


@pytest.mark.slow
def test_a_crossing_among_many_groups_must_survive_the_correction():
    rng, n_crossed = np.random.default_rng(0), 0
    for _ in range(40):
        chances = ([0.15] * 4 + [0.38 - 0.06 * j, 0.02 + 0.06 * j] for j in range(7))
        groups = {j: rng.choice(6, 400, p=p) for j, p in enumerate(chances)}
        result = compare(groups, ordinal=True, rng=rng)
        n_crossed += any(pair.finding == "crossing" for pair in result.pairs)
        assert (result.table["p_refuted_alone"] <= result.table["p_refuted"]).all()
    assert n_crossed <= 3


def test_many_groups_fit_a_screen():
    result = compare({f"g{j}": Z[::4] + j / 3 for j in range(10)})
    assert len(repr(result).splitlines()) <= 18
    assert len(result.explanation) == 45


def test_the_means_keep_their_interval_under_a_line_that_almost_nobody_is_below():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(60):
        x, y = rng.lognormal(size=(2, 200)) * (rng.random((2, 200)) > 0.3)
        lower, upper = compare({"x": x, "y": y}, line=0, rng=rng).pairs[0].means.interval
        covered += lower <= 0 <= upper
    assert covered >= 54


@pytest.mark.parametrize(("spread", "noted"), [(2.0, True), (0.5, False)])
def test_a_long_tail_draws_a_note_on_the_means(spread, noted):
    notes = compare({"x": np.exp(spread * Z[::3]), "y": np.exp(0.4 * Z)}).notes
    assert any("extreme values" in note for note in notes) == noted


def uneven_weights(rng):
    return [sd.Sample(rng.normal(size=n), weights=rng.lognormal(0, 1.3, n)) for n in (40, 400)]


def oversampled_beside_few(rng):
    z = rng.normal(-1, 1, 100)
    return rng.normal(size=19), sd.Sample(z, weights=np.exp(z))


def uneven_clusters(rng):
    labels = np.arange(8).repeat(6), 8 + np.arange(20).repeat(30)
    effects = 0.3 * rng.normal(size=28)
    return [sd.Sample(effects[c] + rng.normal(size=c.size), clusters=c) for c in labels]


@pytest.mark.parametrize("draw", [uneven_weights, oversampled_beside_few, uneven_clusters])
@pytest.mark.slow
def test_lopsided_designs_seldom_give_a_false_finding(draw):
    rng = np.random.default_rng(0)
    options = {"n_resamples": 99, "rng": rng, "method": "permutation"}
    results = [compare(dict(enumerate(draw(rng))), rng=rng) for _ in range(100)]
    assert sum(result.pairs[0].outcome != "no difference" for result in results) <= 8
    assert sum(sd.ks_test(*draw(rng), **options).pvalue <= 0.05 for _ in range(100)) <= 8
