"""The lock, environment.yml and the citation follow pyproject.toml; imports point one way."""

import ast
import shutil
import subprocess
import tomllib
from importlib.util import resolve_name
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
LAYERS = ["core", "solvers", "methods", "analysis", "io", "compendium"]  # then the commands


def test_the_lock_pins_every_dependency_once_and_names_no_address():
    text = (ROOT / "requirements.txt").read_text()
    lines = [Requirement(line) for line in text.splitlines() if not line.startswith("#")]
    pins = {line.name: str(line.specifier).removeprefix("==") for line in lines}
    assert len(pins) == len(lines)
    assert "/" not in text
    for group in [PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()]:
        for needed in map(Requirement, group):
            if needed.name != "stochdom":
                assert pins[canonicalize_name(needed.name)] in needed.specifier


def test_conda_installs_the_project_from_the_lock():
    python, _, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert python.startswith(f"python{PROJECT['requires-python']},")
    assert pip == {"pip": ["-c requirements.txt", "-e ."]}


def test_the_citation_is_of_this_version_and_the_five_papers():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert (citation["version"], citation["license"]) == (PROJECT["version"], PROJECT["license"])
    assert [paper["year"] for paper in citation["references"]] == [2006, 2007, 2009, 2015, 2020]


def imported(path):
    """The names under `stochdom` that a module imports, inside functions too."""
    package = ".".join(path.parent.relative_to(ROOT / "lib").parts)
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_itself_and_those_before_it(layer):
    allowed = tuple(f"stochdom.{name}" for name in LAYERS[: LAYERS.index(layer) + 1])
    wrong = [
        f"{path.name} imports {name}"
        for path in (ROOT / "lib/stochdom" / layer).rglob("*.py")
        for name in imported(path)
        if name.split(".")[0] == "stochdom" and not name.startswith(allowed)
    ]
    assert wrong == []


@pytest.fixture
def make(tmp_path):
    if not shutil.which("make"):
        pytest.skip("make is not installed")
    for name in ("Makefile", "pyproject.toml", "requirements.txt"):
        shutil.copy(ROOT / name, tmp_path)
    return lambda *words: subprocess.run(
        ["make", *words], cwd=tmp_path, capture_output=True, text=True
    )


def test_make_says_when_python_is_too_old(make, tmp_path):
    old = tmp_path / "old python"
    old.write_text('#!/bin/sh\n[ "$1" = -V ] && echo Python 3.9.18\n')
    old.chmod(0o755)
    run = make(f"PYTHON={old}")
    assert run.returncode != 0
    assert "needs Python 3.11 or newer" in run.stderr
    assert "3.9.18" in run.stderr


def test_make_help_lists_the_targets_without_installing(make, tmp_path):
    listed = make("help").stdout
    for target in ("quick", "test", "compare", "data", "bench", "lab"):
        assert f"make {target} " in listed
    assert not (tmp_path / ".venv").exists()
