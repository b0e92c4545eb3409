"""The lock, environment.yml and the citation follow pyproject.toml, and make does its part."""

import os
import re
import shutil
import subprocess
import sys
import time
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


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


def test_the_dependencies_are_the_packages_that_the_library_imports():
    source = "\n".join(path.read_text(encoding="utf-8") for path in ROOT.glob("lib/**/*.py"))
    modules = set(re.findall(r"^ *(?:import (\w+)|from (\w+)\S* import )", source, re.MULTILINE))
    outside = {"".join(groups) for groups in modules} - sys.stdlib_module_names - {"stochdom"}
    outside -= {"_typeshed"}  # the standard library's types, which only mypy imports
    renamed = {"markdown_it": "markdown-it-py", "yaml": "pyyaml"}
    imported = {renamed.get(name, canonicalize_name(name)) for name in outside}
    needed = {Requirement(line).name for line in PROJECT["dependencies"]}
    optional = {
        Requirement(line).name
        for group in PROJECT["optional-dependencies"].values()
        for line in group
    }
    assert imported - needed - optional == set()
    assert needed - imported == {"ipykernel"}  # which is started, not imported


def test_conda_installs_the_scientific_packages_at_versions_that_the_project_allows():
    python, *named, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert python.startswith(f"python{PROJECT['requires-python']},")
    assert set(named) - set(PROJECT["dependencies"]) == {"jupyter", "pip"}
    names = {Requirement(line).name for line in named}
    assert names >= {"matplotlib", "nbconvert", "numpy", "pandas", "papermill", "scipy"}
    assert pip == {"pip": ["-e ."]}


def test_the_citation_is_of_this_version_and_the_five_papers():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert (citation["version"], citation["license"]) == (PROJECT["version"], PROJECT["license"])
    assert [paper["year"] for paper in citation["references"]] == [2006, 2007, 2009, 2015, 2020]


@pytest.fixture
def make(tmp_path, monkeypatch):
    monkeypatch.delenv("MAKEFLAGS", raising=False)  # of the make that runs these tests
    monkeypatch.delenv("ARGS", raising=False)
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
    for target in ("quick", "test", "compare", "data", "bench", "lab", "papers", "status", "check"):
        assert f"make {target} " in listed
    assert not (tmp_path / ".venv").exists()


def test_make_installs_once_and_runs_what_has_changed_unless_told_otherwise(make, tmp_path):
    python = tmp_path / ".venv/bin/python"
    python.parent.mkdir(parents=True)
    python.write_text('#!/bin/sh\n[ "$3" = --version ] || echo "$2 $3 $4" >> calls\n')
    python.chmod(0o755)
    for words in [(), (), ("-B",), ("-s", "--always-make", "quick"), ("WORKERS=B",)]:
        assert make(*words).returncode == 0
    os.utime(tmp_path / "requirements.txt", (time.time() + 9, time.time() + 9))
    assert make().returncode == 0
    install, changed = "pip install --quiet", "stochdom reproduce --changed"
    assert (tmp_path / "calls").read_text().splitlines() == [
        *(install, changed, changed, "stochdom reproduce ", "stochdom reproduce --quick"),
        *(changed, install, changed),
    ]


@pytest.mark.parametrize(("system", "locked"), [("Linux", True), ("Darwin", False)])
def test_make_leaves_the_lock_aside_on_an_intel_mac(make, tmp_path, monkeypatch, system, locked):
    (tmp_path / "uname").write_text(f'#!/bin/sh\n[ "$1" = -s ] && echo {system} || echo x86_64\n')
    (tmp_path / "uname").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    recipe = make("--dry-run").stdout
    assert ("-c requirements.txt" in recipe) == locked
    assert ("--prefer-binary" in recipe) != locked


@pytest.mark.parametrize(
    ("words", "calls"),
    [
        (["doe_2020", "ARGS=-p title '$5 a day'"], ["doe_2020|-p|title|$5 a day"]),
        (["papers"], ["doe_2020|doe_2020_incomes|scoreboard"]),
        (["figures/doe_2020/f.png"], ["doe_2020"]),
        (["data/results/study/t.csv"], ["study"]),
        (["notebooks/executed/audits/doe_2020.ipynb"], ["doe_2020"]),
        (["status", "ARGS=--quick"], ["--status|--quick"]),
        (["site"], ["--site"]),
        (["clean"], ["--clean", "--clean|--quick"]),
    ],
)
def test_make_passes_on_what_it_is_asked_for(make, tmp_path, words, calls):
    stand_in_for_python(tmp_path, has_run=["doe_2020", "doe_2020_incomes", "study", "scoreboard"])
    if "/" in words[0]:
        assert f"writes no {words[0]}" in make(*words).stderr
        assert "name a notebook" in make(*words, "ARGS=-p seed 1").stderr
        (tmp_path / "calls").unlink()
        (tmp_path / words[0]).parent.mkdir(parents=True)
        (tmp_path / words[0]).touch()  # it is asked for even if it is there
    run = make(*words)
    assert (run.returncode, "warning" in run.stderr) == (0, False), run.stderr
    assert (tmp_path / "calls").read_text().splitlines() == calls


@pytest.mark.parametrize(
    ("target", "first"), [("all", "doe_2020_incomes|study"), ("papers", "doe_2020_incomes")]
)
def test_make_runs_what_has_not_run_in_this_clone(make, tmp_path, target, first):
    stand_in_for_python(tmp_path, has_run=["doe_2020", "scoreboard"])
    assert make(target).returncode == 0
    assert (tmp_path / "calls").read_text().splitlines()[0] == first


def stand_in_for_python(clone, has_run):
    """Some notebooks, and a Python that only writes down what `stochdom reproduce` is given."""
    for folder in ("notebooks", "logs", ".venv/bin"):
        (clone / folder).mkdir(parents=True)
    for name in ("doe_2020", "doe_2020_incomes", "study", "site", "a copy: 100%"):
        (clone / "notebooks" / f"{name}.ipynb").touch()
    for name in has_run:
        (clone / "logs" / f"{name}.json").touch()
    python = clone / ".venv/bin/python"
    record = 'shift 3; [ "$1" = --changed ] && shift; IFS="|"; echo "$*" >> calls'
    python.write_text(f'#!/bin/sh\n[ "$2" = pip ] || {{ {record}; }}\n')
    python.chmod(0o755)
