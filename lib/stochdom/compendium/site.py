"""The executed notebooks and the manual as a static site, led by the scoreboard."""

import base64
import mimetypes
import posixpath
import re
import shutil
from functools import partial
from pathlib import Path
from urllib.parse import quote, unquote

import nbformat

from stochdom.compendium import folders, pages

_NAVIGATION = (
    '<nav><a href="index.html">Scoreboard</a><a href="index.html#notebooks">Notebooks</a>'
    '<a href="index.html#manual">Manual</a></nav>\n'
)


def write_site(root: Path) -> Path:
    """Write root/site from every executed notebook under `root`, and return its index page."""
    site, sources = root / "site", folders.sources()
    notebooks = {
        f"{folders.EXECUTED.as_posix()}/{path.name}": pages.notebook_html(nbformat.read(path, 4))
        for path in sorted((root / folders.EXECUTED).glob("*.ipynb"))
    }
    manual = {
        path.relative_to(sources).as_posix(): pages.markdown_html(path.read_text(encoding="utf-8"))
        for pattern in ("README.md", "docs/*.md", "data/README.md")
        for path in sorted(sources.glob(pattern))
    }
    bodies = notebooks | manual
    written = {_page_name(path) for path in bodies}
    site.mkdir(exist_ok=True)

    def find(origin: str, address: str) -> tuple[str, Path | None]:
        """A relative address as a path from the top of the project, and the file there."""
        path = posixpath.normpath(posixpath.join(posixpath.dirname(origin), unquote(address)))
        files = [base / path for base in (root, sources) if (base / path).is_file()]
        return path, files[0] if files and not path.startswith(("..", "/")) else None

    def target(origin: str, address: str) -> str | None:
        address, mark, anchor = address.partition("#")
        path, file = find(origin, address)
        if path.endswith((".md", ".ipynb")):  # a notebook that has not been run has no page
            return _page_name(path) + mark + anchor if _page_name(path) in written else None
        if file is None:
            return None
        (site / "files" / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, site / "files" / path)
        return quote(f"files/{path}")

    def picture(origin: str, tag: re.Match[str]) -> str:
        _, file = find(origin, tag[1])
        if file is None:
            return ""
        data = base64.b64encode(file.read_bytes()).decode()
        return f'<img src="data:{mimetypes.guess_type(file)[0]};base64,{data}"{tag[2]}>'

    contents = _contents("Notebooks", notebooks) + _contents("Manual", manual)
    finished = {"index.html": "<h1>stochdom</h1>\n"}
    for path, body in bodies.items():
        body = re.sub(r'<img src="(?!data:)([^"]*)"([^>]*)>', partial(picture, path), body)
        finished[_page_name(path)] = pages.relink(body, partial(target, path))
    finished["index.html"] += contents
    for name, body in finished.items():
        (site / name).write_text(pages.document(body, _NAVIGATION), encoding="utf-8")
    return site / "index.html"


def _page_name(path: str) -> str:
    if not path.endswith(".ipynb"):
        return path.removesuffix(".md").replace("/", "-") + ".html"
    name = Path(path).stem
    return "index.html" if name == folders.SCOREBOARD else f"{name}.html"


def _contents(heading: str, bodies: dict[str, str]) -> str:
    items = "".join(
        f'<li><a href="{_page_name(path)}">{pages.title_of(body)}</a> '
        f"<code>{Path(path).stem if path.endswith('.ipynb') else path}</code></li>\n"
        for path, body in bodies.items()
        if _page_name(path) != "index.html"
    )
    return f'<h2 id="{heading.lower()}">{heading}</h2>\n<ul>\n{items}</ul>\n'
