"""From a user's options and files to a verdict. The command and the `compare` notebook share it."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import pandas as pd

from stochdom.analysis.result import Comparison
from stochdom.comparison import compare
from stochdom.io import examples
from stochdom.io.choices import Format, Roles, each, option, stated
from stochdom.io.conditions import conditions_in
from stochdom.io.convert import Role
from stochdom.io.design_columns import replicate_columns, warn_of_replicates
from stochdom.io.prices import read_prices, returns
from stochdom.io.sources import stem_of
from stochdom.io.tables import open_table
from stochdom.io.values import errors_in, find_column, find_name, listed


@dataclass(frozen=True)
class Prices:
    prices: bool = option("", "compare the returns of prices, aligned by date", False)
    frequency: str | None = option("daily|weekly|monthly", "of returns (default: daily)")


@dataclass(frozen=True)
class Method:
    """How to compare. These go to `compare` under the same names, and `seed` as `rng`."""

    paired: bool = option("", "the columns' rows belong together", False)
    block_length: int | str | None = option("LENGTH", "for time series: dates a block, or auto")
    smaller_is_better: bool = option("", "for losses or costs", False)
    line: float | None = option("Z", "only up to this poverty line")
    relative_line: float | None = option("F", "only up to this fraction of the median")
    relative_to: str = option("pair|file", "whose median that is (default: pair)", "pair")
    known: bool = option("", "whole distributions, such as deciles: exactly, with no test", False)
    interval: tuple[float, float] | None = option("LOW HIGH", "where to show dominance")
    ordered: bool = option("", "also test the order given, best first", False)
    alpha: float = option("ALPHA", "the error rate of the whole verdict (default: 0.05)", 0.05)
    n_resamples: int = option("N", "for each pair (default: 999)", 999)
    seed: int = option("N", "of the resamples (default: 0)", 0)


@dataclass(frozen=True)
class Request(Format, Method, Prices, Roles):
    """All the options, which are the notebook's parameters too. No file means the example."""

    files: Sequence[str] = ()

    @classmethod
    def among(cls, namespace: Mapping[str, Any]) -> "Request":
        """The request that parsed arguments, or a notebook's globals, hold."""
        given = {f.name: namespace.get(f.name) for f in fields(cls)}
        return cls(**{name: value for name, value in given.items() if value not in (None, "", [])})


@dataclass(frozen=True)
class Account:
    """What was read, what was left out, and what deserves a second look."""

    source: str
    rows_used: int
    left_out: dict[str, int]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def line(self) -> str:
        reasons = "; ".join(f"{n:,} because {why}" for why, n in self.left_out.items())
        others = f". Left out: {reasons}" if reasons else ""
        return f"Read {self.source}: {self.rows_used:,} rows used{others}."


# Its name; one table, or one for each sample; and the options that it adds to the request's.
_Source = tuple[str, pd.DataFrame | dict[str, pd.DataFrame], dict[str, Any]]


def run(request: Request) -> tuple[Comparison, Account]:
    """Read the files and compare what they hold."""
    _check(request)
    with collected_warnings() as said:
        source, data, added = _prices(request) if request.prices else _tables(request)
        options = stated(request, Roles) | added | stated(request, Method)
        if "block_length" not in options:  # series are paired if they begin and end together
            options.setdefault("paired", False)
        result = compare(data, rng=options.pop("seed", 0), nan_policy="omit", **options)
    return result, Account(source, **result._account, warnings=tuple(said))


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Once the block has ended, the list holds each of its warnings to the user, once."""
    said: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield said
    said += dict.fromkeys(str(w.message) for w in caught if w.category is UserWarning)


def _check(request: Request) -> None:
    by_group = bool(request.value or request.group or request.groups)
    mistakes = {
        "--prices takes no --value, --group, --where or design. Choose series with --columns.": (
            request.prices and stated(request, Roles).keys() - {"columns", "ordinal"}
        ),
        "--frequency is for --prices.": request.frequency and not request.prices,
        "Several files need --value alone, for one sample in each, or --prices.": (
            len(request.files) > 1
            and not request.prices
            and (request.group or request.groups or not request.value)
        ),
        "--value takes one column, or one for each file.": (
            1 < len(each(request.value)) != len(request.files)
        ),
        "Give --value and --group, or --columns, but not both.": by_group and request.columns,
        "The options that settle a file's format are not for --example. Leave them out.": (
            not request.files and stated(request, Format)
        ),
        "--lonely is for --strata.": request.lonely != "raise" and not request.strata,
        "--seed must be a whole number from 0 up.": request.seed < 0,
    }
    for message, made in mistakes.items():
        if made:
            raise ValueError(message)


def _prices(request: Request) -> _Source:
    if request.files:
        prices = read_prices(*request.files, columns=request.columns, **stated(request, Format))
    else:
        prices = examples.index_prices()
        prices = prices[[find_column(prices, name) for name in request.columns or prices]]
    frame = returns(prices, frequency := request.frequency or "daily")
    if frame.shape[1] < 2:
        raise ValueError(
            f"There is only one series, {frame.columns[0]!r}. Add another file, or "
            "name two columns of prices with --columns."
        )
    dates = f"{frame.index[0]:%Y-%m-%d} to {frame.index[-1]:%Y-%m-%d}"
    source = ", ".join(Path(file).name for file in request.files) or prices.attrs["source"]
    frame.attrs["value"] = f"{frequency} returns"
    name = f"{source} as {frequency} returns, {dates}"
    return name, frame, {"columns": list(frame), "block_length": "auto"}


def _tables(request: Request) -> _Source:
    files, values = request.files, each(request.value)
    source = ", ".join(Path(file).name for file in files)
    if not files:
        frame, value, group = examples.earnings(), [*values, "earnings"][0], request.group or "sex"
        source = f"the example, {value} by {group} in the {frame.attrs['source']}"
        return source, frame, {} if request.columns else {"value": value, "group": group}
    if len(files) == 1:
        return source, _read(files[0], request.columns or values, request), {}
    tables = {}
    for i, (name, file) in enumerate(_named(files).items()):
        with errors_in(file):
            tables[name] = _read(file, [values[i % len(values)]], request)
    return source, tables, {}


def _read(file: str, outcomes: Sequence[str], request: Request) -> pd.DataFrame:
    """Only the columns that the request names, each read as its part in the comparison needs."""
    with open_table(file, request) as table:
        if not (request.columns or (request.value and (request.group or request.files[1:]))):
            raise ValueError(
                "Say what to compare: --value COLUMN --group COLUMN, or --columns A B, or "
                f"--prices. The columns are {listed(table.names)}."
            )
        replicates = replicate_columns(table.names, request)
        conditions = conditions_in(request.where)
        parts: list[tuple[Sequence[str], Role]] = [
            (each(request.group), "group"),
            (outcomes, "group" if request.levels else "number"),
            (each(request.counts, request.weights, replicates), "number"),
            (each(request.clusters, request.strata), "id"),
            ([condition.column for condition in conditions], "any"),
        ]
        roles: dict[str, Role] = {}
        for names, role in parts:
            for name in names:
                roles.setdefault(find_name(table.names, name), role)
        if request.weights:
            warn_of_replicates(table.sample().replace(",", ".", regex=True), request)
        operands = [text for condition in conditions for text in condition.operands]
        return table.read(roles, [*map(str, request.groups or ()), *operands])


def _named(files: Sequence[str]) -> dict[str, str]:
    """Each file by its name without the ending, or by its path if those are not all different."""
    for names in ([stem_of(Path(file)) for file in files], files):
        if len(set(names)) == len(files):
            return dict(zip(names, files, strict=True))
    raise ValueError("A file is named twice. Give each once.")
