"""What a notebook calls: to check its parameters, and to save and show what it finds."""

import html
import json
import os
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import Image, Markdown, display
from matplotlib.figure import Figure

from stochdom.analysis.latex import Tex, as_tex, latex_table
from stochdom.analysis.spreadsheet import cell_text, has_labels, write_csv
from stochdom.analysis.style import figure_bytes, use_style
from stochdom.compendium import folders, must, parameters, runs
from stochdom.compendium.checks import Checks, published
from stochdom.compendium.printed_settings import PrintedSettings


def start(
    name: str, namespace: dict[str, Any], **rules: must.Rule | Sequence[must.Rule]
) -> "Outputs":
    """Check and convert the parameters in a notebook's ``globals()``, and take its folder.

    Call it in the cell after the parameters cell: papermill injects its values between the two.
    Each keyword gives a parameter's rule, or a list of them, from `must`.
    """
    defaults = parameters.settle(namespace)
    values = {key: namespace[key] for key in defaults}
    usual = [(key, must.usual_rules(key)) for key in defaults.examples]
    for key, given in [*usual, *rules.items()]:
        for rule in given if isinstance(given, Sequence) else [given]:
            if demand := rule(values[key], values):
                raise ValueError(
                    f"The parameter {key!r} cannot be {values[key]!r}. It must {demand}."
                )
    out = _outputs(name, values.pop("out_dir") if "out_dir" in defaults.examples else "")
    out.parameters.update(values)
    out.ran_with(**values)
    return out


def start_audit(
    name: str, namespace: dict[str, Any] | None = None
) -> tuple["Outputs", SimpleNamespace]:
    """The outputs of the notebook `name`, to read and add to, and the parameters it ran with.

    Outside `stochdom reproduce`, it audits the run in the parameter `out_dir` of the audit's
    ``globals()``. Without one, it audits the latest run by hand, or else the committed results.
    """
    out_dir = (
        namespace["out_dir"] if namespace and "out_dir" in parameters.settle(namespace) else ""
    )
    out = _outputs(name, out_dir, part="audit")
    record = json.loads((out._tables() / runs.PARAMETERS).read_bytes())
    defaults = parameters.defaults_of(json.loads(folders.notebook_path(name).read_bytes()))
    given = defaults | parameters.checked(record["parameters"], defaults)
    out._compare(given | record.get("settings", {}))
    return out, SimpleNamespace(**given)


def _outputs(name: str, out_dir: str, part: str = "notebook") -> "Outputs":
    use_style()
    settings = PrintedSettings.of(name)
    if run := json.loads(os.environ.get("STOCHDOM_RUN", "{}")):  # set by `stochdom reproduce`
        if out_dir:
            raise ValueError("The parameter 'out_dir' is for papermill. Here, give --out.")
        name, folder, results = run["name"], Path(run["folder"]), Path(run["results"])
    else:
        if part == "notebook":
            folder = runs.take_folder(name, out_dir)
        else:
            folder = Path(out_dir).expanduser().resolve() if out_dir else runs.latest_folder(name)
        results = folder / folders.RESULTS  # an audit or the scoreboard falls back on the clone's
        if not out_dir or (part == "notebook" and not any(results.glob("*/checks.csv"))):
            results = (folders.checkout() or folder) / folders.RESULTS
        place = f"The tables and figures of this run go to {folder}"
        print(place)
        with suppress(OSError):  # in a kernel, this is the terminal that papermill runs in
            os.write(sys.stderr.fileno(), os.fsencode(f"\n{place}\n"))
    return Outputs(name, folder, results, settings, runs.Log(folder, name, part))


def escape(label: object) -> str:
    """A user's label as Markdown that shows exactly that text: no HTML, emphasis or formula.

    >>> escape("<b>*")
    '&#60;b&#62;&#42;'
    """
    text = " ".join(str(label).split())
    text = re.sub(r"[\\`*_\[\]<>&|~#$:@]", lambda mark: f"&#{ord(mark[0])};", text)
    return text.replace("&#36;", "<span>&#36;</span>")  # MathJax pairs no dollars across tags


@dataclass(frozen=True, repr=False)
class Outputs:
    """Saves and shows one notebook's figures, tables and sentences. Captions are Markdown.

    Attributes
    ----------
    name : the name of this run of the notebook, and of its folders.
    folder : where its figures/ and data/results/ are written.
    results : the folder with one subfolder of CSV files for each notebook that ran before.
    """

    name: str
    folder: Path
    results: Path
    settings: PrintedSettings = field(default_factory=PrintedSettings)
    log: runs.Log | None = None
    parameters: dict[str, object] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"Outputs({self.name!r})"

    @property
    def changed(self) -> list[str]:
        """The settings that differ from those of the printed numbers, by name."""
        return self.settings.changed

    def ran_with(self, **settings: object) -> None:
        """Record settings, and say how they differ from those in data/published/.

        `start` does so for the parameters. A notebook adds what it learns from its data.
        """
        self._compare(settings)
        record: dict[str, object] = {"format": 1, "parameters": self.parameters}
        if learnt := {k: v for k, v in self.settings.ran_with.items() if k not in self.parameters}:
            record["settings"] = learnt
        text = json.dumps(record, indent=1, default=str)
        self._path(folders.RESULTS, runs.PARAMETERS).write_text(f"{text}\n", encoding="utf-8")

    def published(self, paper: str) -> pd.DataFrame:
        """The paper's numbers, in which `printed` is NaN for those printed for other settings."""
        cells = published(paper)
        return cells.assign(printed=cells["printed"].mask(cells["id"].map(self.settings.withholds)))

    def checks(self, paper: str) -> Checks:
        """An audit's checks, which judge nothing that belongs to other settings."""
        return Checks(paper, self.settings)

    def figure(self, figure: Figure, name: str, caption: str) -> None:
        """Save figures/<notebook>/NAME as PNG and PDF, and show it once above its caption."""
        png = figure_bytes(figure, "png")
        self._path(folders.FIGURES, f"{name}.png").write_bytes(png)
        figure.set_layout_engine("none")  # the layout is settled, and finding it again is slow
        self._path(folders.FIGURES, f"{name}.pdf").write_bytes(figure_bytes(figure, "pdf"))
        plt.close(figure)
        words = _plain(re.sub(r"\$[^$]*\$", "", caption))
        files = self._linked(folders.FIGURES, name, "png", "pdf")
        display(Image(png, alt=" ".join(words.split())), metadata=files)
        self.say(caption)

    def table(
        self, frame: pd.DataFrame, name: str, caption: str = "", *, decimals: int = 3
    ) -> None:
        """Both `save` and `show` a table."""
        self.save(frame, name)
        self.show(frame, caption, name=name, decimals=decimals)

    def save(self, frame: pd.DataFrame, name: str) -> None:
        """Write data/results/<notebook>/NAME.csv, with numbers to eight significant digits.

        Text that a spreadsheet would run as a formula gets a leading apostrophe.
        """
        write_csv(frame, self._path(folders.RESULTS, f"{name}.csv"))

    def read(self, name: str) -> pd.DataFrame:
        """A table that this notebook has saved. An audit reads its paper's tables so."""
        file = self._tables() / f"{name}.csv"
        if not file.is_file():
            raise ValueError(
                f"The latest run of {self.name} saved no table {name!r} in {file.parent}. "
                "Check the name, and run that notebook to its end."
            )
        return runs.read_saved(file)

    def show(
        self, frame: pd.DataFrame, caption: str = "", *, name: str = "", decimals: int = 3
    ) -> None:
        """Show a whole table under its caption. Columns of whole numbers get no decimals.

        With a `name`, it is also written as NAME.tex, and as NAME.csv unless that has been saved.
        """
        if caption:
            self.say(caption)
        cells, files = _cells(frame, decimals), {}
        if name:
            if not self._path(folders.RESULTS, f"{name}.csv").exists():
                self.save(frame, name)
            latex = latex_table(cells, _tex(caption))
            self._path(folders.RESULTS, f"{name}.tex").write_bytes(latex.encode())
            files = self._linked(folders.RESULTS, name, "csv", "tex")
        text = cells.to_string(index=has_labels(frame))
        display({"text/html": table_html(cells), "text/plain": text}, raw=True, metadata=files)

    def say(self, markdown: str) -> None:
        """Show a computed sentence. Pass any label that came from a user through `escape`."""
        display(Markdown(markdown))

    def _tables(self) -> Path:
        """The folder of the run that is being audited."""
        for results in (self.folder / folders.RESULTS, self.results):
            if (results / self.name / runs.PARAMETERS).is_file():
                return results / self.name
        raise ValueError(f"An audit reads what its notebook saved. Run {self.name} first.")

    def _path(self, kind: Path, file: str) -> Path:
        folder = self.folder / kind / self.name
        folder.mkdir(parents=True, exist_ok=True)
        if self.log:
            self.log.add(folder / file)
        return folder / file

    def _linked(self, kind: Path, name: str, *suffixes: str) -> dict[str, list[str]]:
        """An output's metadata, by which the site links it to its files."""
        return {"files": [f"{kind.as_posix()}/{self.name}/{name}.{end}" for end in suffixes]}

    def _compare(self, settings: dict[str, object]) -> None:
        before = self.settings.differences()
        self.settings.ran_with.update(json.loads(json.dumps(settings, default=str)))
        if (differences := self.settings.differences()) not in ("", before):
            self.say(
                f"> **This run departs from the paper's settings:** {escape(differences)}. "
                "Numbers printed for other settings are left blank, and the paper is not judged."
            )


def _plain(markdown: str) -> str:
    """The words of a caption, without its emphasis and the addresses of its links."""
    words = re.sub(r"\[([^]]*)\]\((?:[^()]|\([^()]*\))*\)", r"\1", markdown)
    return html.unescape(re.sub(r"</?span>|[*`]", "", words))


def _tex(caption: str) -> Tex:
    """A caption for LaTeX, which numbers its tables itself. Formulas stay as they are."""
    parts = re.split(r"(\$[^$]*\$)", re.sub(r"^\*\*Table \w+\.", "**", caption))
    words = (re.sub(r"\S+", lambda word: as_tex(word[0]), _plain(part)) for part in parts)
    return Tex("".join(p if p[:1] == "$" else w for p, w in zip(parts, words, strict=True)).strip())


def table_html(frame: pd.DataFrame, decimals: int = 3) -> str:
    """A whole table as HTML, in which every label stays text."""
    with pd.option_context("display.max_colwidth", None):
        looks = {"index": has_labels(frame), "border": 0}
        return _cells(frame, decimals).to_html(classes="tex2jax_ignore mathjax_ignore", **looks)


def _cells(frame: pd.DataFrame, decimals: int) -> pd.DataFrame:
    cells = frame.astype(object)
    for place in range(frame.shape[1]):
        cells.isetitem(place, _formatted(cells.iloc[:, place].tolist(), decimals))
    return cells


def _formatted(column: list[object], decimals: int) -> list[str]:
    """A column as text. One of only noughts and ones keeps its decimals: they may be rates."""
    floats = [abs(v) for v in column if isinstance(v, float) and not pd.isna(v)]
    if all(v.is_integer() for v in floats) and max(floats, default=0) > 1:
        decimals = 0
    return [cell_text(value, decimals) for value in column]
