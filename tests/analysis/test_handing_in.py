"""The report, the folder of tables and figures, and the notebook that shows the same report."""

import json
import re
import shutil
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import stochdom as sd
from stochdom.commands import request
from stochdom.commands.main import main
from stochdom.compendium import parameters
from stochdom.compendium.execute import read

Z = norm.ppf((np.arange(200) + 0.5) / 200)
LABELS = ["<script>alert(1)</script> *a*", r"=1. $5 to $10 R&D 5% a_b \x"]
INCOMES = ["compare", "incomes.csv", "--value", "income", "--group", "sex"]


@pytest.fixture(autouse=True)
def incomes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    values = np.exp(9 + np.r_[Z, Z + 1]).round()
    frame = pd.DataFrame({"income": values, "sex": np.repeat(LABELS, 200)})
    frame.to_csv("incomes.csv", index=False)
    return frame


def test_the_notebook_has_the_commands_options_and_defaults():
    defaults = parameters.defaults_of(read("compare"))
    assert defaults.keys() >= asdict(request.Request()).keys()
    assert request.Request.among(defaults) == request.Request()


def test_papermill_can_read_every_parameter():
    from papermill.translators import PythonTranslator

    cell = next(c for c in read("compare").cells if "parameters" in c.metadata.get("tags", []))
    names = {parameter.name for parameter in PythonTranslator.inspect(cell)}
    assert names >= asdict(request.Request()).keys()


def test_the_poverty_profile_takes_under_25_lines_of_code():
    code = "\n".join(c.source for c in read("poverty_profile").cells if c.cell_type == "code")
    assert len([line for line in code.splitlines() if line.strip()]) < 25


def test_the_profile_is_printed_only_when_asked_for(capsys):
    main(INCOMES)
    assert "Gini" not in capsys.readouterr().out
    main([*INCOMES, "--profile"])
    assert "Gini" in capsys.readouterr().out
    main([*INCOMES, "--profile", "--json", "--line", "5000"])
    rate = json.loads(capsys.readouterr().out)["profile"][3]
    assert (rate["measure"], rate["estimate"]) == ("fgt0", pytest.approx(0.315))


@pytest.mark.slow
def test_the_report_is_one_page_from_one_comparison_and_labels_stay_text(capsys, monkeypatch):
    calls = []
    monkeypatch.setattr(request, "compare", lambda *a, **k: calls.append(a) or sd.compare(*a, **k))
    assert main([*INCOMES, "--json", "--line", "5000", "--report", "out.html"]) == 0
    page = Path("out.html").read_text(encoding="utf-8")
    assert len(calls) == 1
    assert not re.search(r"<script|<math|<em>a</em>|https?://", page)
    assert page.count('src="data:image/png') == 6
    words = re.sub(r"</?span>", "", page)
    words = words.replace("&lt;", "<").replace("&gt;", ">").replace("&amp;", "&")
    verdict = json.loads(capsys.readouterr().out)["verdict"]
    assert words.index("Outcome: income") < words.index(verdict) < words.index("Severity")
    assert {file.name for file in Path().iterdir()} == {"incomes.csv", "out.html"}


@pytest.mark.slow
def test_a_report_of_known_groups_and_one_of_many_have_their_own_tables(incomes):
    incomes.assign(sex=["a", "b", "c", "a"] * 100).to_csv("incomes.csv", index=False)
    for flags, tested in ((["--ordinal"], True), (["--ordinal", "--known"], False)):
        assert main([*INCOMES, *flags, "--report", "out.html"]) == 0
        page = Path("out.html").read_text(encoding="utf-8")
        assert ("<th>corrected</th>" in page) == ("p_refuted" in page) == tested


@pytest.mark.slow
def test_the_report_is_written_from_a_pipe_and_for_a_reader_that_stops_early():
    words = [sys.executable, "-u", "-m", "stochdom", "compare", "-", *INCOMES[2:]]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([*words, "--report", "out.html"], **pipes) as run:
        run.stdout.close()
        run.stdin.write(Path("incomes.csv").read_bytes())
    assert "Lorenz" in Path("out.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("file", "flag"), [("data.html", "--report"), ("profile.csv", "--out")])
@pytest.mark.slow
def test_no_output_replaces_the_users_own_file(capsys, file, flag):
    shutil.copy("incomes.csv", file)
    for source in ("incomes.csv", file):
        assert main(["compare", source, *INCOMES[2:], flag, "." if flag == "--out" else file]) == 1
        assert ("not ours" if flag == "--out" else "left as it is") in capsys.readouterr().err
    assert Path(file).read_bytes() == Path("incomes.csv").read_bytes()


@pytest.mark.slow
def test_the_folder_holds_this_runs_files_and_keeps_the_users():
    assert main([*INCOMES, "--out", "out"]) == 0
    profile = pd.read_csv("out/profile.csv")
    assert list(profile["group"].unique()) == [LABELS[0], f"'{LABELS[1]}"]
    assert {"p_refuted", "p_refuted_alone"} <= set(pd.read_csv("out/pairs.csv"))
    assert r"R\&D 5\% a\_b \textbackslash{}x" in Path("out/pairs.tex").read_text()
    assert Path("out/lorenz.pdf").exists()
    Path("out/notes.txt").touch()
    assert main([*INCOMES, "--ordinal", "--out", "out"]) == 0
    written = {file.name for file in Path("out").iterdir()}
    tables = {"profile.csv", "profile.tex", "pairs.csv", "pairs.tex"}
    figures = {"verdict.pdf", "verdict.png", "incidence.pdf", "incidence.png"}
    assert written == {"notes.txt", ".stochdom", "comparison.json", *tables, *figures}
    Path("out/pairs.tex").write_text("edited by hand")
    assert main([*INCOMES, "--out", "out"]) == 1
    assert Path("out/pairs.tex").read_text() == "edited by hand"


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs TeX Live")
def test_the_tables_compile_with_each_pairs_own_pvalue_beside_the_corrected():
    result = sd.compare(dict(zip([*LABELS, "c"], [Z, Z + 0.3, Z], strict=True)), line=0, rng=0)
    claim, tables = result.table.loc[0], result.to_latex()
    assert claim["p_refuted_alone"] < claim["p_refuted"]
    assert f"{claim['p_refuted_alone']:.3f} & {claim['p_refuted']:.3f}" in tables
    start = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    Path("t.tex").write_text(start + tables + r"\end{document}", encoding="utf-8")
    run = subprocess.run(["pdflatex", "-interaction=nonstopmode", "t.tex"], capture_output=True)
    assert run.returncode == 0, run.stdout[-800:]
