import literal
import numpy as np
import pytest
from literal import KINDS, awkward
from pytest import approx
from scipy import stats

import stochdom as sd
from stochdom.core import schemes
from stochdom.core.pooled import pool


def drawn(x, y, count):
    pooled = pool([x, y])
    return literal.resamples(pooled, schemes.recentred_bootstrap(pooled), count, 1)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("statistic", ["sup", "integral"])
def test_lorenz_is_the_formula(kind, statistic):
    y, x = awkward(kind, 3)
    p = np.linspace(0, 1, len(x) * len(y) * 100 + 1)

    def phi(a, b):
        return literal.lorenz_curve(b, p) - literal.lorenz_curve(a, p)

    def functional(curve):
        value = curve.max() if statistic == "sup" else np.trapezoid(np.maximum(curve, 0), p)
        return literal.root(x, y) * value

    result = sd.lorenz_test(x, y, statistic=statistic, n_resamples=5, rng=1)
    assert result.statistic == approx(functional(phi(x, y)), abs=1e-8)
    expected = [functional(phi(*r) - phi(x, y)) for r in drawn(x, y, 5)]
    assert result.null_distribution == approx(expected, abs=1e-8)


def area_ratio(x, y):
    return 0.5 - (x.mean() - y.mean()) / (2 * stats.wasserstein_distance(x, y))


def squared_ratio(x, y):
    lag = np.sort(np.repeat(y, len(x))) - np.sort(np.repeat(x, len(y)))
    return np.sum(np.maximum(lag, 0) ** 2) / np.sum(lag**2)


@pytest.mark.parametrize("data", KINDS)
@pytest.mark.parametrize(("kind", "formula"), [("area", area_ratio), ("squared", squared_ratio)])
def test_violation_ratios_are_the_formula(data, kind, formula):
    x, y = awkward(data, 3)
    found = sd.almost_dominance(x, y, kind=kind, n_resamples=39, rng=1)
    assert found.ratio == approx(formula(x, y))
    resampled = sorted(formula(*r) for r in drawn(x, y, 39))
    assert found.standard_error == approx(np.std(resampled, ddof=1))
    normal = found.ratio + stats.norm.ppf(0.95) * found.standard_error
    assert found.upper_bound == approx(min(1, max(normal, resampled[38 - 1])))  # 0.95 of 40
    assert sd.almost_dominance(x, x, kind=kind).ratio == 0.5


@pytest.mark.parametrize("kind", ["area", "squared"])
def test_equal_distributions_seldom_seem_to_almost_dominate(kind):
    """The normal bound alone is below 0.5 in about a sixth of such samples."""
    rng, count = np.random.default_rng(1), 600
    found = [
        sd.almost_dominance(*rng.normal(size=(2, 100)), kind=kind, n_resamples=99, rng=rng)
        for _ in range(count)
    ]
    assert sum(f.upper_bound < 0.5 for f in found) <= stats.binom.isf(0.001, count, 0.05)


@pytest.mark.parametrize(("level", "needed"), [(0.9, 9), (0.95, 19), (0.999, 999)])
def test_too_few_resamples_for_the_confidence_level_bound_nothing(level, needed):
    x, y = np.random.default_rng(1).normal([[3], [0]], 1, (2, 100))
    with pytest.warns(UserWarning, match=f"Raise n_resamples to {needed} "):
        found = sd.almost_dominance(x, y, confidence_level=level, n_resamples=needed - 1, rng=1)
    assert found.upper_bound == 1
    enough = sd.almost_dominance(x, y, confidence_level=level, n_resamples=needed, rng=1)
    assert enough.upper_bound < 0.01
