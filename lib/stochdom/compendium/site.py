"""The executed notebooks and the manual as a static site, led by the introduction."""

import base64
import csv
import mimetypes
import posixpath
import re
import shutil
from dataclasses import dataclass
from io import StringIO
from pathlib import Path, PurePosixPath
from urllib.parse import quote, unquote

import nbformat
from nbformat.v4 import new_markdown_cell, new_notebook

from stochdom.compendium import folders, pages, reference
from stochdom.compendium.checks import cited, papers
from stochdom.compendium.pages import Page, slugify

_INDEX = "index.html"
_MANUAL = ("README.md", "docs/*.md", "data/README.md", "data/published/README.md")
_READING_ORDER = (  # of the manual; any other page comes last
    *("README", "your-data", "tables-and-figures", "surveys", "files", "which-test", "functions"),
    *("methods", "errata", "reproducing", "sweeps", "simulations", "performance", "adding-a-paper"),
)
_LONG_GROUPS = ("Audits", "Manual", "Reference")
_GROUPS = ("Start here", "The papers", "Applications", "In practice", "Findings", *_LONG_GROUPS)


def build_site(root: Path, into: Path) -> Path:
    """Write the site of every executed notebook under `root`, and return its index page."""
    notebooks = _notebooks(root)
    links = _Links(root, into, {_page_name(path) for path in notebooks})
    menu: dict[str, list[Page]] = {group: [] for group in _GROUPS}
    for path, notebook in notebooks.items():
        body = _with_findings(root, path, pages.notebook_html(notebook))
        if path.stem in folders.TRUE_DATA:  # it has the title of its stand-in run
            body = body.replace("</h1>", " (true data)</h1>", 1)
        page = Page(_page_name(path), reference.linked(links.resolved(path, body)))
        page.label = _label(path, page.title)
        menu[_group(path)].append(page)
    menu["Reference"].insert(0, reference.page())
    if _INDEX not in links.written:
        menu["Start here"].append(_contents(menu))
    menu = {group: members for group, members in menu.items() if members}

    into.mkdir(parents=True, exist_ok=True)
    order = [page for members in menu.values() for page in members]
    for previous, page, following in zip([None, *order], order, [*order[1:], None], strict=False):
        text = pages.document(
            page, menu=menu, folded=_LONG_GROUPS, previous=previous, next=following
        )
        (into / page.name).write_text(text, encoding="utf-8")
    return into / _INDEX


def _notebooks(root: Path) -> dict[PurePosixPath, nbformat.NotebookNode]:
    """Every page's source, by its path in the project. Any other text becomes one cell."""
    leading = [*papers(), "which_test"]

    def place(file: Path) -> tuple[int, str]:
        """A paper is followed by its application, and that by its run on true data."""
        ranks = (rank for rank, name in enumerate(leading) if file.stem.startswith(name))
        return next(ranks, len(leading)), folders.TRUE_DATA.get(file.stem, "") + file.stem

    notebooks = {}
    for pattern in ("*.ipynb", f"{folders.AUDITS}/*.ipynb"):
        for file in sorted((root / folders.EXECUTED).glob(pattern), key=place):
            try:
                notebook = nbformat.read(file, as_version=4)
            except (ValueError, AttributeError, nbformat.ValidationError) as error:
                raise ValueError(f"{file} is damaged. Delete it, and run make again.") from error
            if any(cell.source.startswith("# ") for cell in notebook.cells[:1]):  # it has a title
                notebooks[file.relative_to(root)] = notebook
    manual = [file for pattern in _MANUAL for file in sorted(folders.sources().glob(pattern))]
    texts = {
        file.relative_to(folders.sources()): file.read_text(encoding="utf-8")
        for file in sorted(manual, key=_place_in_manual)
    }
    for paper in papers():
        if (file := folders.PACKAGE / "methods" / paper / "formulas.py").is_file():
            code = f"````python\n{file.read_text(encoding='utf-8')}````"
            path = "lib" / file.relative_to(folders.PACKAGE.parent)
            texts[path] = f"# {cited(paper)} in NumPy\n\nThis is `{path.as_posix()}`.\n\n{code}"
    notebooks |= {path: new_notebook(cells=[new_markdown_cell(t)]) for path, t in texts.items()}
    return {PurePosixPath(path.as_posix()): notebook for path, notebook in notebooks.items()}


def _place_in_manual(file: Path) -> int:
    listed = file.stem in _READING_ORDER and folders.sources() / "data" not in file.parents
    return _READING_ORDER.index(file.stem) if listed else len(_READING_ORDER)


def _with_findings(root: Path, path: PurePosixPath, body: str) -> str:
    """An audit or the errata, with a link back to each finding below the heading that it names."""
    table = root / folders.RESULTS / folders.SCOREBOARD / "findings.csv"
    findings = list(csv.DictReader(StringIO(table.read_text("utf-8")))) if table.is_file() else []
    for row in reversed(findings):
        is_audit = path.parent.name == folders.AUDITS and path.stem == row.get("notebook")
        headings = row.get("section" if is_audit else "erratum", "").splitlines()
        for heading in headings if is_audit or path.stem == "errata" else []:
            end = re.search(rf'<h\d id="{re.escape(slugify(heading))}">.*\n', body)
            link = pages.rendered("finding.html.j2", row=row, anchor=slugify(row["finding"]))
            body = body.replace(end[0], end[0] + link, 1) if end else body
    return body


def _page_name(path: PurePosixPath) -> str:
    if path.suffix in (".md", ".py"):
        return "-".join(path.with_suffix(".html").parts)
    if path.parent.name == folders.AUDITS:
        return f"{folders.AUDITS}-{path.stem}.html"
    return _INDEX if path.stem == "introduction" else f"{path.stem}.html"


def _group(path: PurePosixPath) -> str:
    if path.suffix != ".ipynb":
        return "Manual" if path.suffix == ".md" else "Reference"
    if path.parent.name == folders.AUDITS:
        return "Audits"
    if path.stem.startswith(tuple(papers())):
        return "The papers" if path.stem in papers() else "Applications"
    if path.stem == folders.SCOREBOARD:
        return "Findings"
    return "Start here" if _page_name(path) == _INDEX else "In practice"


def _label(path: PurePosixPath, title: str) -> str:
    if _group(path) == "The papers":
        return cited(path.stem)
    return {folders.SCOREBOARD: "Scoreboard", "which_test": "The tests compared"}.get(
        path.stem, title
    )


def _contents(menu: dict[str, list[Page]]) -> Page:
    """The first page of a run without the introduction."""
    lines = ["# Contents"]
    for group, members in menu.items():
        if members:
            lines += [f"## {group}", *(f'- <a href="{p.name}">{p.label}</a>' for p in members)]
    return Page(_INDEX, pages.markdown_html("\n".join(lines)), "Contents")


@dataclass(frozen=True)
class _Links:
    """Turns links within the project into links within the site, and copies the files linked."""

    root: Path
    site: Path
    written: set[str]

    def resolved(self, origin: PurePosixPath, body: str) -> str:
        picture = r'<img src="(?!data:)([^"]*)"([^>]*)>'
        body = re.sub(picture, lambda tag: self._inlined(origin, tag), body)
        return pages.relink(body, lambda address: self._target(origin, address))

    def _target(self, origin: PurePosixPath, address: str) -> str | None:
        address, mark, anchor = address.partition("#")
        path, file = self._find(origin, address)
        if path.stem == folders.TRUE_DATA.get(origin.stem) and path.parent != origin.parent:
            path = path.with_stem(origin.stem)  # a run on true data has an audit of its own
        if path.suffix in (".md", ".ipynb", ".py") and _page_name(path) in self.written:
            return _page_name(path) + mark + anchor
        if file is None or path.suffix in (".md", ".ipynb"):  # as for a notebook that has not run
            return None
        (self.site / "files" / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, self.site / "files" / path)
        return quote(f"files/{path}")

    def _inlined(self, origin: PurePosixPath, tag: re.Match[str]) -> str:
        _, file = self._find(origin, tag[1])
        if file is None:
            return ""
        data = base64.b64encode(file.read_bytes()).decode()
        picture = f'<img src="data:{mimetypes.guess_type(file)[0]};base64,{data}"{tag[2]}>'
        return f'<a href="{tag[1]}">{picture}</a>'  # so that a tap enlarges it

    def _find(self, origin: PurePosixPath, address: str) -> tuple[PurePosixPath, Path | None]:
        """An address as a path from the top of the project, and the file there."""
        path = posixpath.normpath(origin.parent / unquote(address)).removeprefix("/")
        files = [base / path for base in (self.root, folders.sources()) if (base / path).is_file()]
        return PurePosixPath(path), files[0] if files and not path.startswith(("..", "/")) else None
