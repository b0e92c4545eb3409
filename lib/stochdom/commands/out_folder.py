"""`--out`: a comparison's tables and figures as files. It replaces only files that it wrote."""

import json
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt

from stochdom.analysis import exhibits
from stochdom.analysis.result import Comparison
from stochdom.analysis.spreadsheet import write_csv
from stochdom.analysis.style import figure_bytes, styled
from stochdom.compendium.outputs import OutputFolder


def write_folder(folder: Path, result: Comparison, record: dict[str, Any]) -> None:
    """`record` is what --json prints."""
    texts = {
        "profile.tex": exhibits.profile_table(result).latex(),
        "pairs.tex": exhibits.pairs_table(result).latex(),
        "comparison.json": f"{json.dumps(record, indent=2)}\n",
    }
    claims = result.table
    standing = result.findings.stack()[list(zip(claims["better"], claims["worse"], strict=True))]
    tables = {"profile": result.profile(), "pairs": claims.assign(pair=standing.to_numpy())}
    figures = {"verdict": result.plot()}
    figures |= {name: figure for name, figure, _ in exhibits.group_figures(result)}
    if "quantile_gaps" in figures:
        tables["quantile_gaps"] = result.quantile_gaps()

    outputs = OutputFolder(folder)
    with outputs.held() as staged, styled():
        staged.mkdir()
        for name, text in texts.items():
            (staged / name).write_bytes(text.encode())
        for name, table in tables.items():
            write_csv(table, staged / f"{name}.csv")
        for name, figure in figures.items():
            (staged / f"{name}.pdf").write_bytes(figure_bytes(figure, "pdf"))
            (staged / f"{name}.png").write_bytes(figure_bytes(figure, "png", dpi=200))
            plt.close(figure)
        outputs.replace("the comparison", staged, inputs={})
