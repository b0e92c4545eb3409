"""An option has one meaning and one default, wherever it is given and in whatever type."""

import inspect
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest

import stochdom as sd
from stochdom.commands.request import Method
from stochdom.io.choices import Format, Roles

X, Y = np.random.default_rng(0).lognormal([[0.3], [0]], 0.5, (2, 80))
UNSET_IN_PYTHON = {"ordinal", "paired"}  # a flag is on or off, where None leaves it to the data


@pytest.mark.parametrize(
    ("function", "options"), [(sd.compare, Roles), (sd.compare, Method), (sd.read_table, Format)]
)
def test_each_flag_is_an_argument_with_the_same_default(function, options):
    arguments = inspect.signature(function).parameters
    flags = {f.name: f.default for f in fields(options) if f.name != "seed"}
    flags |= dict.fromkeys(UNSET_IN_PYTHON & flags.keys())
    assert {name: arguments[name].default for name in flags} == flags


CALLS = [
    (sd.ks_test, {"order": 2, "cutoff": 2.0, "decay": 0.5, "block_length": 1, "paired": True}),
    (sd.ks_test, {"method": "subsampling", "subsample_size": 9, "decide_at": 0.25}),
    (sd.restricted_test, {"order": 2, "block_length": 2, "paired": False}),
    (sd.laplace_test, {"block_length": 1, "paired": True}),
    (sd.lorenz_test, {"block_length": 4}),
    (sd.isotonic_test, {"peak": 1}),
    (sd.almost_dominance, {"confidence_level": 0.75, "block_length": 2}),
    (sd.relative_poverty_test, {"quantile": 0.75, "bandwidth": 1.0, "order": 2}),
    (sd.compare, {"block_length": 3, "smaller_is_better": True, "line": 1.0, "alpha": 0.125}),
    (sd.compare, {"relative_line": 0.5, "known": True}),
]


@pytest.mark.parametrize(("function", "options"), CALLS)
def test_numpys_numbers_mean_what_pythons_do(function, options):
    options = options | {"n_resamples": 49, "rng": 1}
    as_numpy = {name: np.array(value)[()] for name, value in options.items()}
    assert repr(function(X, Y, **as_numpy)) == repr(function(X, Y, **options))


def test_and_so_they_do_for_a_file(tmp_path):
    frame = pd.DataFrame({"life": [0, 10, 10, 0, 10] * 10, "town": ["a", "b"] * 25})
    frame.to_stata(tmp_path / "a.dta", value_labels={"life": {0: "Worst", 10: "Best"}})
    frame.to_csv(tmp_path / "a.csv", index=False)
    assert sd.read_table(tmp_path / "a.csv", header=np.int64(1)).shape == frame.shape
    table = sd.read_table(tmp_path / "a.dta")
    result = sd.compare(table, value="life", group="town", ordinal=np.True_, rng=1)
    assert result.to_dict()["levels"] == ["Worst", "Best"]
