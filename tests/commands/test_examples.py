"""Every example in the README, the manual, the notebooks' prose and the docstrings runs.

A page's ```python blocks run as one script. So do the `stochdom compare` lines of its ```sh and
```console blocks, which on the example data must print what the page shows.
Fence code that cannot run here (on SLURM, say) as ```py.
"""

import doctest
import importlib
import json
import os
import pkgutil
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import stochdom
from stochdom.commands.main import main

ROOT = Path(__file__).parents[2]
PAGES = sorted([*ROOT.glob("README.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("data/README.md")])
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
NO_VALUE = re.compile(r"\bnan\b|^None$| at 0x", re.MULTILINE)
MODULES = ["stochdom", *(m.name for m in pkgutil.walk_packages(stochdom.__path__, "stochdom."))]


def blocks(page, languages):
    text = page.read_text(encoding="utf-8")
    if page.suffix == ".ipynb":
        text = "\n".join("".join(cell["source"]) for cell in json.loads(text)["cells"])
    return re.findall(rf"^```(?:{languages})\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def commands(page):
    """The words of each command, and the lines that the page shows as its output."""
    for block in blocks(page, "console|sh|bash"):
        pattern = r"^(\$ )?(?:\.venv/bin/)?stochdom (compare\b[^|>\n]*).*\n((?:(?!\$ ).*\n)*)"
        for line in re.split(
            r"^(?=\$ |(?:\.venv/bin/)?stochdom compare)", block.replace("\\\n", " "), flags=re.M
        ):
            if match := re.match(pattern, line):
                shown = match[3].splitlines() if match[1] else []
                yield shlex.split(match[2], comments=True), shown


def write_surveys(folder, rng, people):
    """Invented people, under the column names of each survey."""
    people = people.assign(code=1 + 2 * (people.index % 2), psu=people.index // 8, size=2)
    names = {
        "nhanes": "Poverty Race3 WTINT2YR SDMVPSU SDMVSTRA",
        "acs": "HINCP TEN WGTP",
        "silc": "income DB100 DB090 DB060 DB040 HX040",
        "lsms": "spending urban hhsize commune",
    }
    for survey, own in names.items():
        columns = dict(
            zip(own.split(), ["income", "code", "w", "psu", "region", "size"], strict=False)
        )
        table = pd.DataFrame({name: people[column] for name, column in columns.items()})
        if survey == "acs":
            for r in range(1, 81):
                table[f"WGTP{r}"] = people["w"] * rng.choice([0.3, 1, 1.7], len(people))
        table.to_csv(folder / f"{survey}.csv", index=False)


def write_users_files(folder):
    """The files that the manual supposes a reader to have."""
    rng, rows = np.random.default_rng(0), np.arange(240)
    incomes = {
        "income": rng.lognormal(10 + 0.3 * (rows % 2), 0.5).round(),
        "sex": np.where(rows % 2, "male", "female"),
        "w": rng.uniform(1, 3, rows.size).round(2),
        "id": rows // 2,
        "region": np.where(rows < 120, "north", "south"),
    }
    for name in ("incomes", "2010", "2020"):
        pd.DataFrame(incomes).to_csv(folder / f"{name}.csv", index=False)
    write_surveys(folder, rng, pd.DataFrame(incomes))
    households = {"spending": "income", "kind": "sex", "commune": "id"}
    survey = pd.DataFrame({name: incomes[column] for name, column in households.items()})
    survey.assign(hhsize=1 + rows % 5).to_csv(folder / "survey.csv", index=False)
    means = np.outer([1, 1.2], np.arange(10, 110, 10)).ravel()
    deciles = {"mean_income": means, "year": np.repeat([2010, 2020], 10), "share": 0.1}
    pd.DataFrame(deciles).to_csv(folder / "deciles.csv", index=False)
    before = rng.normal(50, 5, 60).round(1)
    trial = pd.DataFrame({"before": before, "after": before + rng.normal(2, 2, 60).round(1)})
    trial.to_excel(folder / "trial.xlsx", index=False)
    doses = np.tile(["high", "low", "placebo"], 20)
    pd.DataFrame({"dose": doses, "score": before}).to_csv(folder / "trial.csv", index=False)
    prices = pd.DataFrame(
        100 * np.exp(rng.normal(0, [0.01, 0.02], (500, 2)).cumsum(axis=0)),
        index=pd.bdate_range("2020-01-01", periods=500, name="date"),
        columns=["value", "growth"],
    )
    prices.round(2).to_csv(folder / "prices.csv")


def named(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in PAGES + NOTEBOOKS if blocks(p, "python")], ids=named)
def test_the_python_of_a_page_runs_and_prints_whole_results(page, tmp_path):
    write_users_files(tmp_path)
    script = "\n".join(blocks(page, "python"))
    (tmp_path / "examples.py").write_text(script, encoding="utf-8")
    here = json.dumps({"name": "example", "folder": str(tmp_path), "results": str(tmp_path)})
    run = subprocess.run(
        [sys.executable, "examples.py"],
        cwd=tmp_path,
        env={**os.environ, "STOCHDOM_RUN": here},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr
    assert not re.search(r"(Runtime|Future|Deprecation)Warning", run.stderr), run.stderr
    assert len(run.stdout.splitlines()) >= len(re.findall(r"^print\(", script, re.MULTILINE))
    assert not NO_VALUE.search(run.stdout), run.stdout


@pytest.mark.parametrize("page", [p for p in PAGES + NOTEBOOKS if any(commands(p))], ids=named)
@pytest.mark.slow
def test_the_commands_of_a_page_print_what_it_shows(page, tmp_path, monkeypatch, capsys):
    write_users_files(tmp_path)
    monkeypatch.chdir(tmp_path)
    for words, shown in commands(page):
        status, (printed, errors) = main(words), capsys.readouterr()
        assert status == 0, f"{shlex.join(words)}\n{errors}"
        assert printed.strip() and not NO_VALUE.search(printed), printed
        if "--json" in words:
            assert json.loads(printed)["pairs"]
        for flag in {"--report", "--out"} & set(words):
            assert Path(words[words.index(flag) + 1]).exists()
        if "--example" in words:  # the other files are invented here, so their numbers differ
            for part in re.split(r"\n|…|\.\.\.", "\n".join(shown)):
                assert " ".join(part.split()) in " ".join(f"{errors} {printed}".split())


@pytest.mark.parametrize(
    "example",
    [
        example
        for name in MODULES
        for example in doctest.DocTestFinder().find(importlib.import_module(name))
        if example.examples
    ],
    ids=lambda example: example.name,
)
def test_a_docstring_shows_what_its_example_gives(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    assert doctest.DocTestRunner(verbose=False, optionflags=flags).run(example).failed == 0
