"""Imports point one way, and the estimators come without the machinery of the notebooks."""

import ast
import subprocess
import sys
from collections import Counter
from importlib.util import resolve_name
from pathlib import Path

import pandas as pd
import pytest

from stochdom import Sample

PACKAGE = Path(__file__).parents[1] / "lib/stochdom"
LAYERS = [
    *("core", "solvers", "methods", "analysis", "io", "comparison"),
    *("montecarlo", "compendium", "commands"),
]
FRONT_DOORS = {"__init__", "__main__", "notebook", "cli"}  # they only pass names on


def imported(path):
    """The names that a module imports, inside functions too."""
    package = ".".join(path.parent.relative_to(PACKAGE.parent).parts)
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def layer_of(path):
    return Path(path.relative_to(PACKAGE).parts[0]).stem


def test_every_module_is_in_a_layer():
    assert {layer_of(path) for path in PACKAGE.rglob("*.py")} - FRONT_DOORS == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_itself_and_those_before_it(layer):
    allowed = tuple(f"stochdom.{name}." for name in LAYERS[: LAYERS.index(layer) + 1])
    wrong = [
        f"{path.name} imports {name}"
        for path in PACKAGE.rglob("*.py")
        if layer_of(path) == layer
        for name in imported(path)
        if name.split(".")[0] == "stochdom" and not f"{name}.".startswith(allowed)
    ]
    assert set(wrong) <= {"reference.py imports stochdom"}  # to publish its docstrings


def nodes(kind):
    for path in PACKAGE.rglob("*.py"):
        tree = ast.parse(path.read_text(encoding="utf-8"))
        yield from ((path.name, node) for node in ast.walk(tree) if isinstance(node, kind))


def test_only_its_own_file_touches_a_samples_private_attributes():
    names = dir(Sample(pd.Series([1.0, 2.0])))
    private = {name for name in names if name[0] == "_" and not name.endswith("__")}
    touching = {file for file, node in nodes(ast.Attribute) if node.attr in private}
    assert touching == {"sample.py"}


def test_no_two_classes_have_one_name():
    names = Counter(node.name for _, node in nodes(ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_importing_the_package_loads_no_plotting_or_notebook_library():
    script = "import sys, stochdom, stochdom.commands.main; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "stochdom.methods.horvath_2006.api" in loaded
    unwanted = "matplotlib IPython ipykernel jupyter_client nbconvert nbformat papermill dask"
    unwanted += " distributed arch"
    assert loaded.isdisjoint(unwanted.split())


NEIGHBOUR = """
import logging, os, random, signal, sys, threading, warnings
import numba, numpy as np, pandas as pd
from numba.core import event
from numba.experimental import jitclass

def state():
    return {
        "environment": dict(os.environ),
        "warning filters": list(warnings.filters),
        "hooks": (sys.excepthook, warnings.showwarning, list(sys.meta_path), list(sys.path)),
        "signals": [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)],
        "threads": threading.enumerate(),
        "logging": (logging.root.level, list(logging.root.handlers)),
        "random": (random.getstate(), np.random.get_state()[1].tolist()),
        "numpy": (np.geterr(), np.get_printoptions()),
        "pandas": repr(pd._config.config._global_config),
        "numba": {kind: list(those) for kind, those in event._registered.items() if those},
    }

numba.njit(lambda: 0)()  # numba sets itself up on first use
before = state()
import stochdom
stochdom.dominance_curve([1, 2], 1)
changed = [name for name, value in state().items() if value != before[name]]
assert not changed, changed

@jitclass([("x", numba.float64)])
class Box:
    def __init__(self, x):
        self.x = x

made = {}
exec("def double(x): return 2 * x", made)
assert numba.njit(made["double"])(Box(2.0).x) == 4
"""


def test_importing_and_using_the_package_changes_nothing_for_any_other():
    run = subprocess.run([sys.executable, "-c", NEIGHBOUR], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
