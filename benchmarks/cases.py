"""The calls that the benchmarks time, and the data that they get."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import stochdom as sd
from stochdom.core.results import Result

N_RESAMPLES = 999

CASES: dict[str, Callable[..., Result]] = {
    **{f"ks_test, order {s}": partial(sd.ks_test, order=s) for s in (1, 2, 3)},
    **{f"restricted_test, order {s}": partial(sd.restricted_test, order=s) for s in (1, 2)},
    "isotonic_test": sd.isotonic_test,
    **{
        f"relative_poverty_test, order {s}": partial(sd.relative_poverty_test, order=s)
        for s in (1, 2)
    },
    "laplace_test": sd.laplace_test,
    "laplace_test, pairs": partial(sd.laplace_test, paired=True),
    **{
        f"ks_test, order 2, {method}": partial(sd.ks_test, order=2, method=method)
        for method in (
            "permutation",
            "recentred",
            "multiplier",
            "subsampling",
            "selective",
            "contact",
        )
    },
    "lorenz_test": sd.lorenz_test,
    "almost_dominance": sd.almost_dominance,
}
PROFILES: dict[str, dict[str, Any]] = {
    "a fixed line": {"line": 0.6},
    "a national line": {"relative_line": 0.6, "relative_to": "file"},
    "a national line in a survey": {
        **{"relative_line": 0.6, "relative_to": "file"},
        **{"weights": "w", "clusters": "cluster"},
    },
}


def samples(case: str, n: int) -> list[np.ndarray]:
    """Log-normal incomes, or gross returns for pairs, with n in each sample."""
    rng = np.random.default_rng(0)
    if "pairs" in case:
        return list(rng.normal(1.002, 0.03, (2, n)))
    drawn = rng.lognormal(0.85, 0.6, (3 if "isotonic" in case else 2, n))
    if "restricted" in case:  # it resamples only if x dominates in the sample
        drawn[0] *= 1.1
    return list(drawn)


def prepared(case: str, n: int, n_resamples: int = N_RESAMPLES) -> Callable[[], Result]:
    """The call, ready to time: its data are drawn and its kernels compiled."""
    CASES[case](*samples(case, min(n, 5000)), n_resamples=19, rng=0)
    return partial(CASES[case], *samples(case, n), n_resamples=n_resamples, rng=0)


def long_table(case: str, n: int, n_groups: int) -> pd.DataFrame:
    """Groups of n log-normal incomes, each 10% richer than the last; perhaps with 80 replicates."""
    rng, group = np.random.default_rng(0), np.arange(n_groups).repeat(n)
    frame = pd.DataFrame({"income": rng.lognormal(0.1 * group, 0.6), "group": group})
    if "survey" in case:
        frame["w"], frame["cluster"] = (
            rng.uniform(1, 3, group.size),
            rng.permutation(group.size) // 200,
        )
    if "replicates" not in case:
        return frame
    weights = {"w": rng.uniform(1, 3, group.size)}
    for r in range(1, 81):
        weights[f"rep{r}"] = weights["w"] * rng.choice([0.3, 1, 1, 1.7], group.size)
    return frame.join(pd.DataFrame(weights))


def comparison(case: str, n: int, n_groups: int = 2) -> Callable[[], Result]:
    """The call of `compare`, ready to time."""
    call = partial(sd.compare, value="income", group="group", rng=0)
    if "replicates" in case:
        call = partial(call, weights="w", replicate_weights="rep*", replicate_method="sdr")
    call(long_table(case, min(n, 5000), 2))
    return partial(call, long_table(case, n, n_groups))


def n_indices(case: str, n: int) -> int:
    """How many indices a plain bootstrap of these data would draw. A pair takes one."""
    return N_RESAMPLES * n * (1 if "pairs" in case else 3 if "isotonic" in case else 2)


def simulation_trial(rng: np.random.Generator, n: int) -> Result:
    return sd.ks_test(*rng.lognormal(size=(2, n)), order=2, rng=rng)
