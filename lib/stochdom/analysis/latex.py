"""A DataFrame as a booktabs table, in which every label stays text."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import groupby

import pandas as pd

from .spreadsheet import cell_text, has_labels

_ROWS_ON_A_PAGE = 36  # a longer table is continued on the next
_WIDEST = 40  # characters; a column with a longer text is set as a paragraph
_NARROW = 64  # characters across; a wider table is set tighter
_SYMBOLS = {mark: f"\\{mark}" for mark in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"{\ttfamily\char34}",
    "[": "{[}",  # at the start of a row, these two would be read as options of the \\ before them
    "*": "{*}",
    "\N{MINUS SIGN}": "$-$",
    "\N{PRIME}": "$'$",
}
_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau"
_MATHS = {
    "αβγδεζηθικλμνξπρστ": _GREEK,
    "φχψωΓΔΘΛΠΣΦΨΩ": "phi chi psi omega Gamma Delta Theta Lambda Pi Sigma Phi Psi Omega",
    "≤≥≈≠∞√ℓ∈": "le ge approx ne infty surd ell in",
}
for _signs, _names in _MATHS.items():
    _SYMBOLS |= {sign: f"$\\{name}$" for sign, name in zip(_signs, _names.split(), strict=True)}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0306\u030c\u0323", "`'^~=uvd", strict=True))


class Tex(str):
    """Our own LaTeX, for a caption or note with a formula, which is written as it stands."""


def latex_table(frame: pd.DataFrame, caption: str = "", notes: Sequence[str] = ()) -> str:
    r"""The table, for a document that loads the package booktabs.

    Each level of the columns is a row of headings. The index is shown unless it only numbers the
    rows.

    >>> print(latex_table(pd.DataFrame({"share_%": ["0.5"]}, index=["R&D"])).splitlines()[-4])
    R\&D & 0.5 \\
    """
    parts = []
    for start in range(0, max(len(frame), 1), _ROWS_ON_A_PAGE):
        lines = [r"\begin{table}[htbp]", r"\centering\small"]
        if caption and start:
            lines.append(rf"\addtocounter{{table}}{{-1}}\caption{{{as_tex(caption)} (continued)}}")
        elif caption:
            lines.append(rf"\caption{{{as_tex(caption)}}}")
        lines += _tabular(frame.iloc[start : start + _ROWS_ON_A_PAGE])
        if notes and start + _ROWS_ON_A_PAGE >= len(frame):
            words = " ".join(map(as_tex, notes))
            lines.append(rf"\par\smallskip{{\footnotesize\raggedright {words}\par}}")
        parts.append("\n".join([*lines, r"\end{table}", ""]))
    return "\\clearpage\n".join(parts)


def _tabular(frame: pd.DataFrame) -> list[str]:
    stubs = _stubs(frame.index) if has_labels(frame) else []
    columns = stubs + [frame.iloc[:, place].tolist() for place in range(frame.shape[1])]
    rows = [" & ".join(map(_cell, row)) + r" \\" for row in zip(*columns, strict=True)]
    head = [r"\toprule", *_headings(frame, len(stubs)), r"\midrule"]
    layout = "".join(_alignment(column, j < len(stubs)) for j, column in enumerate(columns))
    lines = [rf"\begin{{tabular}}{{{layout}}}", *head, *rows, r"\bottomrule", r"\end{tabular}"]
    if max(map(len, [head[-2], *rows])) <= _NARROW:
        return lines
    return [
        r"\footnotesize\setlength{\tabcolsep}{3.5pt}\sbox2{%",
        *lines[:-1],
        r"\end{tabular}}% If it is too wide, it shrinks in a document that loads graphicx.",
        r"\ifdim\wd2>\linewidth\ifdefined\resizebox\sbox2{\resizebox{\linewidth}{!}{\box2}}\fi\fi",
        r"\makebox[\linewidth]{\usebox2}",
    ]


def as_tex(label: object) -> str:
    """LaTeX that prints exactly this text. Scripts other than Latin need XeLaTeX or LuaLaTeX."""
    if isinstance(label, Tex):
        return label
    text = unicodedata.normalize("NFC", " ".join(str(label).split()))
    return re.sub(r"([-',])(?=\1)", r"\1{}", "".join(map(_character, text)))  # no ligatures


def _character(character: str) -> str:
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if character > "\u017f" and letter.isascii() and marks and set(marks) <= _ACCENTS.keys():
        for mark in marks:  # pdfLaTeX knows no ready-made letters beyond Latin Extended-A
            letter = f"\\{_ACCENTS[mark]}{{{letter}}}"
        return letter
    kind = unicodedata.decomposition(character).partition(" ")[0]
    if kind in ("<super>", "<sub>"):
        plain = as_tex(unicodedata.normalize("NFKC", character))
        return f"\\text{kind[1:-1]}script{{{plain}}}"
    if unicodedata.category(character).startswith("C"):  # control codes print nothing
        return ""
    return _SYMBOLS.get(character, character)


def _cell(value: object) -> str:
    return re.sub(r"^-(?=[\d.,]+$)", "$-$", as_tex(cell_text(value)))


def _stubs(index: pd.Index) -> list[list[object]]:
    """A column for each level of the index, in which an outer label stands only once."""
    keys = [key if index.nlevels > 1 else (key,) for key in index]
    return [
        [
            ""
            if row and level < index.nlevels - 1 and key[: level + 1] == keys[row - 1][: level + 1]
            else key[level]
            for row, key in enumerate(keys)
        ]
        for level in range(index.nlevels)
    ]


def _headings(frame: pd.DataFrame, n_stubs: int) -> list[str]:
    """A row for each level of the columns. An outer heading spans its columns, above a rule."""
    depth = frame.columns.nlevels
    keys = [key if depth > 1 else (key,) for key in frame.columns]
    lines = []
    for level in range(1, depth):
        cells, rules, first = [""] * n_stubs, "", n_stubs + 1
        for key, run in groupby(key[:level] for key in keys):
            span = len(list(run))
            cells.append(rf"\multicolumn{{{span}}}{{c}}{{{as_tex(key[-1])}}}")
            if key[-1] != "":
                rules += rf"\cmidrule(lr){{{first}-{first + span - 1}}}"
            first += span
        lines.append(" & ".join(cells) + r" \\ " + rules)
    names = ["" if name is None else name for name in frame.index.names[:n_stubs]]
    return [*lines, " & ".join(map(as_tex, [*names, *(key[-1] for key in keys)])) + r" \\"]


def _alignment(column: list[object], is_stub: bool) -> str:
    words = [v for v in column if isinstance(v, str) and re.search(r"[^\W\d_]{2}", v)]
    if max(map(len, words), default=0) > _WIDEST:
        return r"p{0.35\linewidth}"
    return "l" if words or is_stub else "r"
