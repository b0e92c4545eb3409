import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from stochdom.analysis.latex import Tex, as_tex, latex_table
from stochdom.analysis.spreadsheet import write_csv

SIGNS = "Hà Nội ≥ 60 ρλΣχ² ℓ → × ± √∞ ≈ ≠ ′ x₁ 10⁻⁴ € £"
LABELS = ["R&D 5% a_b", r"\input{x} $1 #2", "[0, 5) ~^ <|>", '*"a" -- `b', SIGNS]


def awkward(repeats=1):
    index = pd.MultiIndex.from_product([LABELS, range(repeats)], names=["a_b", None])
    columns = pd.MultiIndex.from_tuples([("", "n"), ("50%", "x&y"), ("50%", "z")])
    return pd.DataFrame([[7, -0.25, np.nan]] * len(index), index=index, columns=columns)


def test_labels_are_escaped_and_our_own_formulas_are_not():
    assert as_tex(r"a&b%c_d\e") == r"a\&b\%c\_d\textbackslash{}e"
    table = latex_table(awkward(2), "A & B", ["5% level.", Tex(r"$\alpha$")])
    assert r"\multicolumn{2}{c}{50\%} \\ \cmidrule(lr){4-5}" in table
    assert r"a\_b &  & n & x\&y & z \\" in table
    assert "R\\&D 5\\% a\\_b & 0 & 7 & $-$0.250 &  \\\\\n & 1 & 7" in table
    assert r"\caption{A \& B}" in table and r"5\% level. $\alpha$" in table


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs TeX Live")
@pytest.mark.parametrize("packages", ["booktabs", "booktabs,graphicx"])
def test_short_and_long_tables_compile(tmp_path, packages):
    tables = [latex_table(awkward(n), LABELS[1], LABELS) for n in (1, 12)]
    assert tables[1].count("(continued)") == 1 and tables[1].count("0.250") == 60
    (tmp_path / "tables.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{{packages}}}\begin{{document}}"
        + "".join(tables)
        + r"\end{document}",
        encoding="utf-8",
    )
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "tables.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0, run.stdout[-800:]


def test_a_spreadsheet_runs_no_label(tmp_path):
    write_csv(pd.DataFrame({"=a": ["@b", "-1.5"]}, index=["+c", "d"]), tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text() == ",'=a\n'+c,'@b\nd,-1.5\n"
