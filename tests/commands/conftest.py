"""A tiny stand-in for the clone, and notebooks to put in it."""

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from stochdom.compendium import folders

IMPORTS = """import matplotlib.pyplot as plt
import pandas as pd
from stochdom.compendium.notebook import escape, start"""


@pytest.fixture
def project(tmp_path, monkeypatch):
    root = tmp_path / "a {clone} $HOME"
    (root / "notebooks").mkdir(parents=True)
    monkeypatch.setattr(folders, "checkout", lambda: root)
    monkeypatch.chdir(root)
    return root


@pytest.fixture
def add_notebook(project):
    def add(name, *cells, parameters="trials = 100\nsizes = [5, 10]", text="", quick=None):
        notebook = new_notebook()
        notebook.metadata.kernelspec = {"name": "python3", "display_name": "", "language": "python"}
        if quick:
            notebook.metadata.quick = quick
        notebook.cells = [
            new_markdown_cell(f"# About {name}\n\n{text}"),
            new_code_cell(IMPORTS),
            new_code_cell(
                f"{parameters}\n_defaults = dict(globals())", metadata={"tags": ["parameters"]}
            ),
            new_code_cell(f"out = start({name!r}, globals())"),
            *map(new_code_cell, cells),
        ]
        nbformat.write(notebook, project / "notebooks" / f"{name}.ipynb")
        return project / "notebooks" / f"{name}.ipynb"

    return add
