"""Where the notebooks, the published numbers and the outputs of a run are."""

import re
from pathlib import Path

AUDITS = "audits"  # a folder in notebooks/, and in notebooks/executed/
EXECUTED = Path("notebooks", "executed")
FIGURES = Path("figures")
LOGS = Path("logs")
PRIVATE = Path(".stochdom")  # in a folder of outputs: our records, locks and unfinished files
PUBLISHED = Path("data", "published")
RAW = Path("data", "raw")
RESULTS = Path("data", "results")
SCOREBOARD = "scoreboard"
# Each application runs on stand-in data and, under a second name, on the true data if present.
TRUE_DATA = {
    "bennett_2007_eight_indices": "bennett_2007_indices",
    "mehdi_2020_canada": "mehdi_2020_incomes",
}

PACKAGE = Path(__file__).resolve().parents[1]


def checkout() -> Path | None:
    """The clone that this code runs from, or None in a copy installed from a wheel."""
    root = PACKAGE.parents[1]
    return root if PACKAGE.parent.name == "lib" and (root / "pyproject.toml").is_file() else None


def sources() -> Path:
    """The folder that holds notebooks/, data/published/ and docs/."""
    return checkout() or PACKAGE / "bundled"


def home() -> Path:
    """The folder that holds runs/ and data/raw/: the clone, or else the current folder."""
    return checkout() or Path.cwd()


def notebook_path(name: str) -> Path:
    """The source of the notebook called `name`."""
    return sources() / "notebooks" / f"{name}.ipynb"


def audit_path(name: str) -> Path:
    """Where the audit of the notebook called `name` is, if it has one."""
    return sources() / "notebooks" / AUDITS / f"{name}.ipynb"


def notebook_names() -> list[str]:
    """Every notebook, in the order of a run. The scoreboard reads the others, so it is last.

    One counts if it calls `start` with its own name, as a blank one or a copy does not.
    """
    names = []
    for path in (sources() / "notebooks").glob("*.ipynb"):
        text = path.read_text("utf-8", "replace").replace("\\n", "")  # as it may be damaged JSON
        if re.search(rf"""start\(\W*(name=\W*)?{re.escape(path.stem)}\\?["']""", text):
            names.append(path.stem)
    return sorted(names, key=lambda name: (name == SCOREBOARD, name))
