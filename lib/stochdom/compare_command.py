"""`stochdom compare`: from a user's file to a verdict. The `compare` notebook shares `run`."""

import argparse
import json
import sys
import warnings
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import pandas as pd

from stochdom.analysis.comparison import compare
from stochdom.analysis.summary import Comparison
from stochdom.core.options import flag
from stochdom.core.samples import Sample
from stochdom.io import cells, examples
from stochdom.io.columns import Selection, find_column, split_groups, take_columns
from stochdom.io.prices import read_prices, returns
from stochdom.io.tables import read_table

_USAGE = """examples:
  stochdom compare --example
  stochdom compare incomes.csv --value income --group sex --weights w --clusters id
  stochdom compare trial.xlsx --columns before after --paired
  stochdom compare prices.csv --prices --frequency weekly --report prices.html"""
_READING = ("sheet", "header", "encoding", "separator", "decimal", "dayfirst", "missing")
_DESIGN = ("weights", "clusters", "strata")


@dataclass(frozen=True)
class Request:
    """The options, which are the notebook's parameters too. No file means the example."""

    files: list[str] = field(default_factory=list)
    value: str = ""
    group: str = ""
    groups: list[str] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)
    paired: bool = False
    prices: bool = False
    frequency: str = ""
    weights: str = ""
    clusters: str = ""
    strata: str = ""
    block_length: int | str | None = None
    smaller_is_better: bool = False
    relative_line: float | None = None
    interval: tuple[float, float] | None = None
    ordered: bool = False
    alpha: float = 0.05
    n_resamples: int = 999
    seed: int = 0
    sheet: str = ""
    header: int | None = None
    encoding: str = ""
    separator: str = ""
    decimal: str = ""
    dayfirst: bool | None = None
    missing: list[str] = field(default_factory=list)

    @classmethod
    def among(cls, namespace: dict[str, Any]) -> "Request":
        """The request that parsed arguments, or a notebook's globals, hold."""
        given = {f.name: namespace.get(f.name) for f in fields(cls)}
        return cls(**{name: value for name, value in given.items() if value is not None})

    def _given(self, names: tuple[str, ...]) -> dict[str, Any]:
        return {name: v for name in names if (v := getattr(self, name)) not in ("", None, [])}


@dataclass(frozen=True)
class Account:
    """What was read, what was left out, and what deserves a second look."""

    source: str
    rows_used: int
    left_out: dict[str, int]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def lines(self) -> list[str]:
        reasons = "; ".join(f"{n:,} because {why}" for why, n in self.left_out.items())
        others = f". Left out: {reasons}" if reasons else ""
        return [f"Read {self.source}: {self.rows_used:,} rows used{others}.", *self.notes]


def run(request: Request) -> tuple[Comparison, Account]:
    """Read the samples and compare them."""
    _check(request)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        source, selection = _read(request)
        samples = {
            g.name: Sample(g.values, weights=g.weights, clusters=g.clusters, strata=g.strata)
            for g in selection.groups
        }
        length = "auto" if request.prices and request.block_length is None else request.block_length
        result = compare(
            samples, paired=request.paired or length is not None, block_length=length,
            smaller_is_better=request.smaller_is_better, relative_line=request.relative_line,
            interval=request.interval, ordered=request.ordered, alpha=request.alpha,
            n_resamples=request.n_resamples, rng=request.seed,
        )  # fmt: skip
    said = tuple(dict.fromkeys(str(w.message) for w in caught if w.category is UserWarning))
    return result, Account(source, selection.rows_used, selection.left_out, selection.notes, said)


def _check(request: Request) -> None:
    by_group = bool(request.value or request.group or request.groups)
    in_rows = request.paired or request.block_length is not None
    mistakes = {
        "--prices takes no --value, --group or survey design. Choose series with --columns.": (
            request.prices and (by_group or request._given(_DESIGN))
        ),
        "--frequency is for --prices.": request.frequency and not request.prices,
        "Several files need --prices. Put other data in one table.": (
            len(request.files) > 1 and not request.prices
        ),
        "Give --value and --group, or --columns, but not both.": by_group and request.columns,
        "--paired and --block-length need --columns, with one row for each pair or date.": (
            in_rows and not (request.columns or request.prices)
        ),
        "--seed must be a whole number from 0 up.": request.seed < 0,
    }
    for message, made in mistakes.items():
        if made:
            raise ValueError(message)
    if request.dayfirst is not None:
        flag("dayfirst", request.dayfirst)


def _read(request: Request) -> tuple[str, Selection]:
    source = ", ".join(Path(file).name for file in request.files)
    reading, design = request._given(_READING), request._given(_DESIGN)
    if request.prices:
        if request.files:
            prices = read_prices(*request.files, columns=request.columns or None, **reading)
        else:
            prices = examples.index_prices()
            prices = prices[[find_column(prices, name) for name in request.columns or prices]]
        frame = returns(prices, frequency := request.frequency or "daily")
        if frame.shape[1] < 2:
            raise ValueError(f"There is only one series, {frame.columns[0]!r}. Add another file.")
        dates = f"{frame.index[0]:%Y-%m-%d} to {frame.index[-1]:%Y-%m-%d}"
        source = f"{source or prices.attrs['source']} as {frequency} returns, {dates}"
        return source, take_columns(frame, list(frame), paired=True)

    value, group = request.value, request.group
    if request.files:
        frame = read_table(request.files[0], **reading)
    else:
        frame, value, group = examples.earnings(), value or "earnings", group or "sex"
        source = f"the example, {value} by {group} in the {frame.attrs['source']}"
    if request.columns:
        paired = request.paired or request.block_length is not None
        return source, take_columns(frame, request.columns, paired=paired, **design)
    if not (value and group):
        raise ValueError(
            "Say what to compare: --value COLUMN --group COLUMN, or --columns A B, or --prices. "
            f"The columns are {', '.join(map(repr, frame.columns[:250]))}."
        )
    return source, _chosen(split_groups(frame, value, group, **design), request.groups)


def _chosen(selection: Selection, names: list[str]) -> Selection:
    """Only the named groups, in that order."""
    if not names:
        return selection
    known = {cells.fold(g.name): g for g in selection.groups} | {
        g.name: g for g in selection.groups
    }
    found = [known.get(name) or known.get(cells.fold(name)) for name in names]
    groups = tuple({g.name: g for g in found if g}.values())
    if len(groups) < max(len(names), 2):
        labels = ", ".join(repr(g.name) for g in selection.groups)
        raise ValueError(f"--groups needs two or more of {labels}, each once, not {names}.")
    used = sum(g.values.size for g in groups)
    others = (
        {"the group was not chosen": selection.rows_used - used}
        if used < selection.rows_used
        else {}
    )
    return replace(selection, groups=groups, rows_used=used, left_out=selection.left_out | others)


def add_parser(subcommands: Any) -> None:
    parser = subcommands.add_parser(
        "compare",
        help="say which of your samples dominates which",
        description="Test for dominance both ways at orders 1 to 3, and give the verdict in words.",
        epilog=_USAGE,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.set_defaults(run=_main)
    add = parser.add_argument_group("what to compare").add_argument
    add("files", nargs="*", metavar="FILE", help="CSV, TSV, Excel, Stata, SPSS or Parquet")
    add("--example", action="store_true", help="no file: US earnings, or with --prices 3 indices")
    add("--value", metavar="COLUMN", help="the outcome")
    add("--group", metavar="COLUMN", help="the labels that split it into samples")
    add("--groups", nargs="+", metavar="LABEL", help="only these groups, in this order")
    add("--columns", nargs="+", metavar="COLUMN", help="one sample in each of these")
    add("--paired", action="store_true", help="the columns' rows belong together")
    add("--prices", action="store_true", help="compare the returns of prices, aligned by date")
    add("--frequency", choices=["daily", "weekly", "monthly"], help="of returns (default: daily)")
    add("--weights", metavar="COLUMN", help="sampling weights")
    add("--clusters", metavar="COLUMN", help="the units drawn whole, such as households")
    add("--strata", metavar="COLUMN", help="the strata within which they were drawn")

    add = parser.add_argument_group("how to compare").add_argument
    add("--block-length", type=_length, metavar="N", help="for time series: dates a block, or auto")
    add("--smaller-is-better", action="store_true", help="for losses or costs")
    add("--relative-line", type=float, metavar="F", help="only up to this fraction of the median")
    add("--interval", type=float, nargs=2, metavar=("LOW", "HIGH"), help="where to show dominance")
    add("--ordered", action="store_true", help="also test the order given, best first")
    add("--alpha", type=float, help="the error rate of the whole verdict (default: 0.05)")
    add("--n-resamples", type=int, metavar="N", help="for each test (default: 999)")
    add("--seed", type=int, metavar="N", help="of the resamples (default: 0)")

    add = parser.add_argument_group("to settle an ambiguous file").add_argument
    add("--sheet", metavar="NAME", help="of a workbook (default: the largest)")
    add("--header", type=int, metavar="ROW", help="the row of column names, from 1; 0 for none")
    add("--encoding", metavar="NAME", help="such as cp1252")
    add("--separator", type=_separator, metavar="CHARACTER", help="between cells, or the word tab")
    add("--decimal", metavar="MARK", help="a point or a comma")
    add("--dayfirst", type=_truth, metavar="True|False", help="is 01/02/2024 in February?")
    add("--missing", nargs="+", action="extend", metavar="CODE", help="values that mean missing")

    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print JSON, for scripts")
    add("--report", type=Path, metavar="OUT.html", help="also write one self-contained page")


def _length(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


def _separator(text: str) -> str:
    return "\t" if text in ("tab", r"\t") else text


def _truth(text: str) -> bool:
    if text.lower() not in ("true", "false", "yes", "no"):
        raise argparse.ArgumentTypeError(f"give True or False, not {text!r}")
    return text.lower() in ("true", "yes")


def _main(arguments: argparse.Namespace) -> None:
    request, page = Request.among(vars(arguments)), arguments.report
    if bool(request.files) == arguments.example:
        raise ValueError("Give a file, or --example to try the command without one; not both.")
    if page and (page.suffix.lower() not in (".html", ".htm") or not page.parent.is_dir()):
        raise ValueError(f"--report is {page}. Name an .html file in a folder that exists.")
    result, account = run(request)
    for warning in account.warnings:
        print(f"stochdom: warning: {_printable(warning)}", file=sys.stderr)
    if arguments.json:
        print(
            json.dumps(result.to_dict() | {"seed": request.seed, "read": asdict(account)}, indent=2)
        )
    else:
        print(_printable("\n\n".join([repr(result), _table(result), "\n".join(account.lines())])))
    if page:
        from stochdom.compendium.pages import write_report

        write_report("compare", asdict(request), page)
        print(f"Wrote {page}", file=sys.stderr)


def _table(result: Comparison) -> str:
    with pd.option_context("display.max_colwidth", None):
        if len(result.pairs) > 1:
            return f"How the row stands to the column:\n{result.pairwise.to_string()}"
        table = result.table.round({"p_refuted": 4, "p_shown": 4})
        return table.to_string(index=False, na_rep="", float_format="{:.6g}".format)


def _printable(text: str) -> str:
    """Text that no label can turn into a terminal's commands, and that any console can encode."""
    text = "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)
