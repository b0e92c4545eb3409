"""`stochdom compare`: its flags, and what it prints and writes."""

import argparse
import json
import math
import re
import sys
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from stochdom.analysis.result import Comparison
from stochdom.commands.flags import add_flags, take_back_files
from stochdom.commands.request import Account, Method, Prices, Request, collected_warnings, run
from stochdom.io.choices import Format, Roles

_USAGE = """examples:
  stochdom compare --example
  stochdom compare incomes.csv --value income --group sex --weights w --clusters id
  stochdom compare 2010.csv 2020.csv --value income --line 2.15
  stochdom compare survey.csv --value income --group region --line 2.15 --profile --out tables
  stochdom compare trial.xlsx --columns before after --paired
  stochdom compare prices.csv --prices --frequency weekly --report prices.html"""
_SECTIONS = {
    "what to compare, and how the rows were drawn": Roles,
    "prices": Prices,
    "how to compare": Method,
    "to settle an ambiguous file": Format,
}
_REPORT_HEAD = rb"""content="default-src 'none'; img-src data:[^>]*>\s*<title>Which is better\?<"""


def add_parser(subcommands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = subcommands.add_parser(
        "compare",
        help="say which of your samples dominates which",
        description="Say in words which sample is better, at orders 1 to 3, and by how much.",
        epilog=_USAGE,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.set_defaults(run=_main)
    formats = "CSV, Excel, Stata, SPSS, SAS or Parquet; - for a pipe"
    parser.add_argument("files", nargs="*", metavar="FILE", help=formats)
    example = "no file: US earnings, or with --prices 3 indices"
    parser.add_argument("--example", action="store_true", help=example)
    for title, part in _SECTIONS.items():
        add_flags(parser.add_argument_group(title), part)
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print JSON, for scripts")
    add("--profile", action="store_true", help="also print each group's mean, Gini and poverty")
    add("--out", type=Path, metavar="DIR", help="also write the tables (CSV, LaTeX) and figures")
    add("--report", type=Path, metavar="OUT.html", help="also write one self-contained page")


def _main(arguments: argparse.Namespace) -> None:
    if not arguments.files:
        take_back_files(arguments)
    request, page, folder = Request.among(vars(arguments)), arguments.report, arguments.out
    if bool(request.files) == arguments.example:
        raise ValueError("Give a file, or --example to try the command without one; not both.")
    if page:
        _check_report(page, request.files)
    if folder and not (folder.is_dir() or (folder.parent.is_dir() and not folder.exists())):
        raise ValueError(f"--out is {folder}. Name a folder, or a new one inside one that exists.")
    result, account = run(request)
    try:
        for warning in account.warnings:
            _warn(warning)
        if arguments.json:
            print(json.dumps(_record(result, request, account, arguments.profile), indent=2))
        else:
            tables = [_claims(result)] if len(result.pairs) == 1 and not request.known else []
            tables += [_profile(result)] if arguments.profile else []
            print(_printable("\n\n".join([repr(result), *tables, account.line()])))
    finally:  # also if the reader of the output, such as `head`, has stopped
        if page or folder:
            _write(result, request, account, page, folder)


def _write(
    result: Comparison, request: Request, account: Account, page: Path | None, folder: Path | None
) -> None:
    import matplotlib

    matplotlib.use("agg")  # no window is wanted
    with collected_warnings() as said:
        if folder:
            from stochdom.commands.out_folder import write_folder

            write_folder(folder, result, _record(result, request, account, with_profile=True))
        if page:
            from stochdom.commands.report import WebPage, report

            report(web_page := WebPage(), result, request, account)
            web_page.write(page)
    for warning in said:
        _warn(warning)
    for path in filter(None, (folder, page)):
        print(f"Wrote {path}", file=sys.stderr)


def _warn(warning: str) -> None:
    print(f"stochdom: warning: {_printable(warning)}", file=sys.stderr)


def _record(
    result: Comparison, request: Request, account: Account, with_profile: bool
) -> dict[str, Any]:
    record = result.to_dict() | {"seed": request.seed, "read": asdict(account)}
    if with_profile:  # an interval without an end has null there
        rows = result.profile().replace([-math.inf, math.inf], None).to_dict("records")
        record |= {"profile": rows, "profile_notes": result.profile().attrs["notes"]}
    return record


def _profile(result: Comparison) -> str:
    table = result.profile(wide=True)
    with pd.option_context("display.max_colwidth", None):
        return "\n".join([table.to_string(), *table.attrs["notes"]])


def _check_report(page: Path, files: Sequence[str]) -> None:
    """A report may replace an earlier report, and nothing else."""
    if page.suffix.lower() not in (".html", ".htm") or not page.parent.is_dir():
        raise ValueError(f"--report is {page}. Name an .html file in a folder that exists.")
    if page.exists():
        is_input = any(Path(file).exists() and page.samefile(file) for file in files)
        if is_input or not page.is_file() or not _is_report(page):
            raise ValueError(
                f"--report is {page}, which exists and is not a report of this command. It was "
                "left as it is: choose another name."
            )


def _is_report(page: Path) -> bool:
    with page.open("rb") as file:
        return re.search(_REPORT_HEAD, file.read(2000)) is not None


def _claims(result: Comparison) -> str:
    """Of two samples, for which no p-value is corrected. A range of levels has no numbers."""
    table = result.table.drop(columns=["p_refuted_alone", "p_shown_alone"])
    table = table.drop(columns=["lower", "upper"] if result.to_dict()["levels"] else [])
    table = table.dropna(axis="columns", how="all").round({"p_refuted": 4, "p_shown": 4})
    with pd.option_context("display.max_colwidth", None):
        return table.to_string(index=False, na_rep="", float_format="{:.6g}".format)


def _printable(text: str) -> str:
    """Text that no label can turn into a terminal's commands, and that any console can encode."""
    text = "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)
