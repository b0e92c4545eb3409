"""We replace only files that we wrote, all of them or none, and run only what has changed."""

import ast
import errno
import json
import os
import shutil
import subprocess
import threading
from pathlib import Path

import nbformat
import pytest

from stochdom.commands.main import main
from stochdom.compendium import execute, folders, pipeline
from stochdom.compendium.outputs import OutputFolder

TABLE, FIGURE = "data/results/paper/t.csv", "figures/paper/f.png"


def writes(file, content):
    return repr(f"{file}={content}")


@pytest.fixture
def run(project, add_notebook, monkeypatch):
    """`stochdom reproduce` without kernels: a notebook's cells name the files that it writes."""
    ran = []

    def pretend(notebooks, name, values, folder, **_):
        ran.append(name)
        for cell in notebooks[0].cells[4:]:
            if not execute.has_code(cell):
                continue
            file, content = ast.literal_eval(cell.source).split("=")
            (folder / file).parent.mkdir(parents=True, exist_ok=True)
            (folder / file).write_text(content)
        return [execute.with_outputs(notebook, notebook.cells) for notebook in notebooks]

    def command(*arguments, status=0):
        ran.clear()
        assert main(["reproduce", *map(str, arguments)]) == status
        return sorted(ran)

    monkeypatch.setattr(pipeline, "execute", pretend)
    add_notebook("paper", writes(TABLE, 1), writes(FIGURE, 1))
    return command


def put(file, text="mine"):
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(text)
    return file


def test_a_users_files_stay_and_our_outdated_ones_go(run, add_notebook, tmp_path):
    out = tmp_path / "out"
    places = ("figures/paper", "data/results/paper", "site", "notebooks/executed")
    own = [put(out / place / "mine.svg") for place in places]
    run("--out", out)
    add_notebook("paper", writes(TABLE, 2))
    run("--out", out)
    assert (out / TABLE).read_text() == "2"
    assert not (out / FIGURE).exists()
    assert [file.read_text() for file in own] == ["mine"] * 4


@pytest.mark.parametrize(
    ("file", "known_at_once"),
    [("site/index.html", True), ("notebooks/executed/paper.ipynb", True), (TABLE, False)],
)
def test_a_users_file_under_one_of_our_names_is_refused(
    run, files, tmp_path, capsys, file, known_at_once
):
    put(tmp_path / "out" / file)
    assert run("--out", tmp_path / "out", status=1) == ([] if known_at_once else ["paper"])
    assert f"{Path(file)}, which is not ours" in capsys.readouterr().err
    assert files(tmp_path / "out") == {file: b"mine"}


def test_an_output_that_the_user_edited_is_theirs(run, tmp_path, capsys):
    run("--out", tmp_path / "out")
    edited = put(tmp_path / "out" / TABLE)
    assert run("--out", tmp_path / "out", status=1) == []
    assert "has changed since we wrote it" in capsys.readouterr().err
    edited.unlink()
    assert run("--out", tmp_path / "out") == ["paper"]


def test_a_folder_from_the_first_release_is_still_ours(run, tmp_path):
    out = tmp_path / "out"
    put(out / "notebooks/executed/paper.ipynb", '{"cells": [{"id": "cell-1"}]}')
    put(out / "site/index.html", '<nav><a href="index.html#notebooks">Notebooks</a></nav>')
    put(out / TABLE, "0")
    own = put(out / "figures/paper/mine.svg")
    run("--out", out)
    assert ((out / TABLE).read_text(), own.read_text()) == ("1", "mine")


@pytest.mark.parametrize("step", ["replace", "copyfile"])
def test_a_failure_at_any_step_leaves_the_earlier_outputs(
    project, files, tmp_path, monkeypatch, step
):
    outputs = OutputFolder(project)
    for version, names in {"old": (TABLE, FIGURE), "new": (TABLE, "figures/paper/g.png")}.items():
        for name in names:
            put(tmp_path / version / name, version)
    owner = Path if step == "replace" else shutil
    usual, steps_left = getattr(owner, step), 0

    def failing(*paths):
        nonlocal steps_left
        steps_left -= 1
        if steps_left == 0:
            raise PermissionError(errno.EACCES, "in use by another program")
        return usual(*paths)

    monkeypatch.setattr(owner, step, failing)
    with outputs.held():
        outputs.replace("paper", tmp_path / "old", {"code": "old"})
        before = files(project)
        for steps_left in range(1, 7 if step == "replace" else 3):  # noqa: B007
            with pytest.raises(OSError, match=r"earlier ones stay.*in use"):
                outputs.replace("paper", tmp_path / "new", {"code": "new"})
            assert files(project) == before
            assert outputs.changes("paper", {"code": "old"}) == []
        outputs.replace("paper", tmp_path / "new", {"code": "new"})
    assert files(project) == files(tmp_path / "new")


def test_a_folder_may_be_on_another_disk(run, project, monkeypatch):
    usual = os.replace

    def within_a_folder(source, target):
        if Path(source).parent != Path(target).parent:
            raise OSError(errno.EXDEV, "Invalid cross-device link")
        usual(source, target)

    monkeypatch.setattr(os, "replace", within_a_folder)
    monkeypatch.setattr(os, "rename", within_a_folder)
    assert run() == run() == ["paper"]
    assert (project / TABLE).read_text() == "1"


def test_what_a_killed_run_left_is_cleared_but_a_live_run_is_waited_for(run, project, capsys):
    left = put(project / folders.PRIVATE / "staging/paper" / FIGURE.replace("f.", "half."))
    second = threading.Thread(target=run)
    with OutputFolder(project).held() as staging:
        assert not left.exists()
        unfinished = put(staging / "table.csv")
        second.start()
        second.join(timeout=1)
        assert unfinished.exists()
        assert not (project / TABLE).exists()
    second.join()
    assert (project / TABLE).exists()
    assert not staging.exists()


def test_only_what_has_changed_runs_again(run, project, add_notebook, monkeypatch, capsys):
    library = put(project / "lib/stochdom/__init__.py", "").parent
    put(library / "notebook.py", "def start(): pass")
    monkeypatch.setattr(folders, "PACKAGE", library)
    put(project / "data/published/doe_2020.csv")
    put(project / "mine.csv")
    add_notebook("other", parameters='data_file = "mine.csv"\npaper = "doe_2020"')
    add_notebook("scoreboard")
    everything = ["other", "paper", "scoreboard"]

    assert run("--changed") == everything
    assert "Running scoreboard (3 of 3)" in capsys.readouterr().out
    (project / "notebooks/paper.ipynb").touch()
    assert run("--changed") == []
    assert run() == everything

    add_notebook("paper", writes(TABLE, 1), writes(FIGURE, 1), text="A new sentence.")
    assert run("--changed") == []
    assert "A new sentence." in (project / "site/paper.html").read_text()
    add_notebook("paper", writes(TABLE, 2))
    assert run("--changed") == ["paper", "scoreboard"]
    (project / TABLE).unlink()
    assert run("--changed") == ["paper"]
    (project / "notebooks/audits").mkdir()
    shutil.copy(project / "notebooks/scoreboard.ipynb", project / "notebooks/audits/paper.ipynb")
    assert run("--changed") == ["paper"]
    put(project / "mine.csv", "other data")
    assert run("--changed") == ["other"]
    put(project / "data/published/doe_2020.csv", "another number")
    assert run("--changed") == ["other", "scoreboard"]
    put(library / "notebook.py", "def start(): pass  # a comment\ndef unused(): pass")
    assert run("--changed") == []
    put(library / "notebook.py", "def start(): return 1")
    assert run("--changed") == everything

    put(project / "docs/new.md", "# New")
    assert run("--changed") == []
    assert (project / "site/docs-new.html").exists()
    shutil.rmtree(project / folders.PRIVATE)
    assert run("--changed") == everything


def test_other_values_count_as_a_change(run):
    assert run("--changed", "-p", "trials", 5) == ["paper"]
    assert run("--changed", "-p", "trials", 5) == []
    assert run("--changed", "-p", "trials", 6) == ["paper"]


def test_status_says_what_is_stale_and_why_and_changes_nothing(
    run, project, add_notebook, files, capsys
):
    def status():
        capsys.readouterr()
        before = files(project)
        assert run("--status") == []
        assert files(project) == before
        return {line[:28].strip(): line[28:] for line in capsys.readouterr().out.splitlines()}

    add_notebook("scoreboard")
    assert status()["paper"] == "stale: no run is recorded"
    run()
    assert status() == dict.fromkeys(["paper", "scoreboard", "the site"], "up to date")
    add_notebook("paper", writes(TABLE, 1), writes(FIGURE, 1), text="More words.")
    assert status()["paper"] == "stale: the text changed, which needs no run"
    assert status()["scoreboard"] == "up to date"
    run("--changed")
    (project / FIGURE).unlink()
    assert status()["paper"] == f"stale: {FIGURE} is missing"
    assert status()["scoreboard"] == "stale: its tables may change"
    put(project / TABLE)
    assert status()["paper"].startswith(f"stale: {TABLE} was edited; ")


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_a_new_clone_knows_what_is_up_to_date(run, project, add_notebook, tmp_path, monkeypatch):
    add_notebook("paper", writes(TABLE, 1), writes("logs/paper.json", "3 seconds"))
    run()
    run("--quick")
    shutil.copy(Path(__file__).parents[2] / ".gitignore", project)
    clone = tmp_path / "clone"
    for words in (["init"], ["add", "."], ["checkout-index", "--all", f"--prefix={clone}/"]):
        subprocess.run(["git", *words], check=True, capture_output=True)
    assert os.listdir(clone / folders.PRIVATE) == ["paper.json"]
    assert not (clone / "logs").exists()
    monkeypatch.setattr(folders, "checkout", lambda: clone)
    monkeypatch.chdir(clone)
    assert run("--changed") == []
    put(clone / TABLE, "edited")
    assert run("--changed") == ["paper"]


def test_the_record_of_an_earlier_release_keeps_its_files_ours_but_not_fresh(run, tmp_path):
    run("--out", tmp_path / "out")
    file = tmp_path / "out" / folders.PRIVATE / "paper.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | {"inputs": "3f", "format": 1}))
    assert run("--changed", "--out", tmp_path / "out") == ["paper"]


def test_clean_removes_only_what_a_run_can_make_again(run, project, add_notebook, files, capsys):
    add_notebook("bennett_2007_indices", parameters='data_file = ""')
    raw = put(project / "data/raw/indices.csv")
    run()
    run("-p", "trials", 5)
    raw.unlink()
    for mine in (
        "figures/paper/mine.png",
        "site/mine.html",
        "notebooks/executed/mine.txt",
        TABLE,
    ):
        put(project / mine)
    before = files(project)
    assert run("--clean") == []
    assert f"Kept {TABLE}, which was edited" in capsys.readouterr().out
    removed = before.keys() - files(project).keys()
    assert {file for file in removed if not file.startswith("site/")} == {
        FIGURE,
        "notebooks/executed/paper.ipynb",
        "notebooks/executed/bennett_2007_indices.ipynb",
    }
    assert os.listdir(project / "site") == ["mine.html"]
    assert run("--changed") == ["bennett_2007_indices", "paper"]


def test_the_site_can_be_built_alone(run, project):
    run()
    shutil.rmtree(project / "site")
    (project / TABLE).unlink()
    assert run("--site") == []
    assert (project / "site/paper.html").exists()


def test_out_dir_names_the_folder_and_the_papermill_command_is_shown(run, project, capsys):
    run("-p", "out_dir", "sweep/1", "-p", "sizes", "7,8")
    assert (project / "sweep/1" / TABLE).exists()
    assert (
        "papermill notebooks/paper.ipynb paper.ipynb -p sizes '[7, 8]'" in capsys.readouterr().out
    )
    assert run("-p", "out_dir", "a", "--out", "b", status=1) == []


@pytest.mark.parametrize("content", [nbformat.writes(nbformat.v4.new_notebook()), "", "{", None])
def test_a_stray_notebook_is_named_and_stops_nothing(run, project, capsys, content):
    copy = (project / "notebooks/paper.ipynb").read_text()
    put(project / "notebooks/Untitled.ipynb", copy if content is None else content)
    assert run() == ["paper"]
    assert "Skipped Untitled.ipynb" in capsys.readouterr().out
    if content is not None:
        assert run("Untitled", status=1) == []
        assert "Untitled.ipynb" in capsys.readouterr().err


def test_a_damaged_notebook_of_ours_is_named(run, project, capsys):
    file = project / "notebooks/paper.ipynb"
    file.write_text(f"<<<<<<< HEAD\n{file.read_text()}")
    assert run(status=1) == []
    assert "paper.ipynb is damaged" in capsys.readouterr().err
