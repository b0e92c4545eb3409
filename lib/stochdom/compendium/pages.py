"""Notebooks and Markdown as HTML pages that need no network: maths is MathML, images inline."""

import html
import re
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from mdit_py_plugins.anchors import anchors_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from stochdom.compendium import parameters
from stochdom.compendium.execute import execute, read

_LINK = re.compile(r'<a href="(?![a-z]+:|#)([^"]*)"[^>]*>(.*?)</a>', re.DOTALL)


def write_report(name: str, values: Mapping[str, Any], page: Path) -> None:
    """Run the notebook `name` with these parameters into one self-contained page, without code.

    Raises ValueError for a bad parameter and NotebookError if a cell fails.
    """
    if page.is_dir() or not page.resolve().parent.is_dir():
        raise ValueError(f"Cannot write the report to {page}. Name a file in a folder that exists.")
    notebook = read(name)
    values = parameters.checked(values, parameters.defaults_of(notebook))
    with tempfile.TemporaryDirectory() as scratch:
        executed = execute(notebook, name, values, Path(scratch))
    body = relink(notebook_html(executed, code=False), lambda _: None)
    page.write_text(document(body), encoding="utf-8")


def document(body: str, navigation: str = "") -> str:
    """A whole page around `body`. Its policy lets no script run and nothing load from outside."""
    style = Path(__file__).with_name("pages.css").read_text(encoding="utf-8")
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{title_of(body)}</title>
<style>
{style}{HtmlFormatter().get_style_defs(".highlight")}
</style>
</head>
<body>
{navigation}<main>
{body}</main>
</body>
</html>
"""


def title_of(body: str) -> str:
    """The text of a page's first heading."""
    heading = re.search(r"<h1[^>]*>(.*?)</h1>", body, re.DOTALL)
    return re.sub(r"<[^>]*>", "", heading[1]) if heading else "stochdom"


def relink(body: str, target: Callable[[str], str | None]) -> str:
    """Point each relative link at `target(address)`; where that is None, keep only its words."""

    def replace(link: re.Match[str]) -> str:
        address = target(html.unescape(link[1]))
        return f'<a href="{html.escape(address)}">{link[2]}</a>' if address else link[2]

    return _LINK.sub(replace, body)


def notebook_html(notebook: Any, *, code: bool = True) -> str:
    """An executed notebook as an article, its code folded away or left out."""
    parts = []
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            parts.append(markdown_html(cell.source))
        elif cell.cell_type == "code":
            if code:
                is_parameters = any("parameters" in tag for tag in cell.metadata.get("tags", []))
                start = "<details open><summary>Parameters" if is_parameters else ""
                source = highlight(cell.source, PythonLexer(), HtmlFormatter())
                parts.append(f"{start or '<details><summary>Code'}</summary>{source}</details>\n")
            parts.extend(_output_html(output) for output in cell.outputs)
    return "".join(parts)


def markdown_html(text: str) -> str:
    """Markdown as GitHub shows it, with tables, heading anchors and $maths$."""
    parser = MarkdownIt("commonmark").enable("table").use(anchors_plugin, max_level=4)
    parser.use(
        dollarmath_plugin,
        allow_labels=False,
        allow_space=False,
        double_inline=True,
        renderer=_mathml,
    )
    return _scrolling(parser.render(text))


def _mathml(tex: str, options: Mapping[str, Any]) -> str:
    tex = tex.replace("{aligned}", "{align*}")  # latex2mathml garbles the former
    return convert(tex, display="block" if options["display_mode"] else "inline")


def _scrolling(body: str) -> str:
    """Let a wide table scroll by itself, not widen the page."""
    return body.replace("<table", '<div class="wide"><table').replace("</table>", "</table></div>")


def _output_html(output: Any) -> str:
    data = output.get("data", {"text/plain": output.get("text", "")})
    if "image/png" in data:
        words = html.escape(output.metadata.get("image/png", {}).get("alt", "Figure"))
        return f'<img src="data:image/png;base64,{data["image/png"].strip()}" alt="{words}">\n'
    if "text/html" in data:
        return _scrolling(data["text/html"]) + "\n"
    if "text/markdown" in data:
        return markdown_html(data["text/markdown"])
    return f'<pre class="output">{html.escape(data.get("text/plain", ""))}</pre>\n'
