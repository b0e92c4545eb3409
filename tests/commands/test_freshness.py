"""The check that committed outputs are up to date."""

import shutil

import nbformat
import numpy as np
import pytest
from freshness import differences
from matplotlib.image import imsave
from nbformat.v4 import new_output
from turns import turns

from stochdom.compendium.outputs import OutputFolder

TABLE = "data/results/paper/t.csv"


def write_outputs(root, source, table="size,0.0512", sentence="It is 0.051.", ink=0):
    for folder in ("notebooks/executed", "data/results/paper", "figures/paper"):
        (root / folder).mkdir(parents=True, exist_ok=True)
    (root / TABLE).write_text(table)
    imsave(root / "figures/paper/f.png", np.tri(20, k=ink))
    notebook = nbformat.read(source, 4)
    notebook.cells[-1].outputs = [new_output("display_data", {"text/markdown": sentence})]
    nbformat.write(notebook, root / "notebooks/executed/paper.ipynb")


@pytest.fixture
def old(project, add_notebook, tmp_path):
    write_outputs(project, add_notebook("paper"))
    return shutil.copytree(project, tmp_path / "old")


@pytest.mark.parametrize(
    ("change", "stale"),
    [
        ({"table": "size,0.051200001", "sentence": "It is 0.052."}, []),
        ({"table": "size,0.0513"}, [TABLE]),
        ({"table": "power,0.0512"}, [TABLE]),
        ({"table": "size,0.0512,1"}, [TABLE]),
        ({"sentence": "It is 0.054."}, ["notebooks/executed/paper.ipynb"]),
        ({"ink": 1}, ["figures/paper/f.png"]),
    ],
)
def test_only_rounding_noise_is_tolerated(project, old, change, stale):
    write_outputs(project, project / "notebooks/paper.ipynb", **change)
    assert list(differences(old, project)) == [f"{file} is out of date." for file in stale]


def test_missing_extra_and_orphaned_files_are_noticed(project, old):
    (project / TABLE).rename(project / "data/results/paper/u.csv")
    for root in (old, project):
        shutil.copytree(root / "figures/paper", root / "figures/gone")
    assert list(differences(old, project)) == [
        "data/results/paper/u.csv is not committed.",
        f"{TABLE} is no longer written.",
        "figures/gone/f.png belongs to no notebook.",
    ]


def test_a_notebook_that_was_edited_but_not_run_is_noticed(project, old, add_notebook):
    add_notebook("paper", text="A new sentence.")
    assert list(differences(old, project)) == [
        "notebooks/executed/paper.ipynb was run from another version of paper.ipynb."
    ]


def test_a_link_that_the_run_moved_is_no_edit(project, old, add_notebook):
    source = add_notebook("paper", text="See [the manual](../docs/files.md).")
    for root in (old, project):
        write_outputs(root, source)
        executed = root / "notebooks/executed/paper.ipynb"
        executed.write_text(executed.read_text().replace("](../docs", "](../../docs"))
    assert list(differences(old, project)) == []


def test_an_audit_is_compared_with_its_own_source(project, old, add_audit):
    audit = add_audit("paper")
    for root in (old, project):
        shutil.copytree(audit.parent, root / "notebooks/executed/audits")
    assert list(differences(old, project)) == []
    add_audit("paper", "pass")
    assert "audits/paper.ipynb was run from another version" in next(differences(old, project))
    audit.unlink()
    assert "audits/paper.ipynb belongs to no notebook" in next(differences(old, project))


def test_a_committed_file_that_the_run_passed_by_is_noticed(project, old):
    outputs = OutputFolder(project, in_git=True)
    with outputs.held() as staged:
        write_outputs(staged, project / "notebooks/paper.ipynb")
        (staged / TABLE).unlink()
        outputs.replace("paper", staged, {})
    assert list(differences(old, project)) == [f"{TABLE} is no longer written."]


def test_the_long_notebooks_take_turns_one_at_a_time(add_notebook, add_audit):
    add_notebook("short", text="Nothing calls simulate() here.")
    add_notebook("first", "sd.simulate(trial)")
    add_notebook("second")
    add_audit("second", "sd.simulate(trial)")
    for commit, name, other in [("a0", "first", "second"), ("a1", "second", "first")]:
        chosen = turns(commit)
        assert (chosen["short"], chosen["long"]) == (["short"], [name])
        assert [option.partition("[")[2] for option in chosen["tests"]] == [f"{other}.ipynb]"]
