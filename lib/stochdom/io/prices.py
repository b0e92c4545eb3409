"""Price files, and returns that are aligned by date and never by row."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from stochdom.io import cells
from stochdom.io.choices import Format
from stochdom.io.convert import Role, refuse
from stochdom.io.price_columns import find_dates, find_series, find_ticker, is_named_date
from stochdom.io.sources import stem_of
from stochdom.io.tables import Table, open_table
from stochdom.io.values import errors_in, find_name, listed, numbers

_PERIODS = {"weekly": "W-FRI", "monthly": "ME"}


def read_prices(
    *paths: str | os.PathLike[str], columns: Sequence[str] | None = None, **options: Any
) -> pd.DataFrame:
    """Closing prices by date, oldest first: a column a series, NaN where it has no price.

    Each file is a download of quotes, a table with a column of dates and one for each series, or
    a long table of dates, tickers and closes. A file of one series gives it the file's name.
    `columns` chooses series, by those names or the file's own; `options` are `read_table`'s.
    """
    series: dict[str, pd.Series] = {}
    notes: list[str] = []
    offered: list[str] = []
    for path in map(Path, paths):
        with errors_in(path.name), open_table(path, Format(**options)) as table:
            more = _series(table, stem_of(path), columns, offered)
        notes += [f"{path.name}: {note}" for note in table.conventions.notes]
        if repeated := sorted(series.keys() & more.keys()):
            raise ValueError(f"Two files hold a series {repeated[0]!r}. Rename one of them.")
        series |= more
    if columns is not None:
        names = [find_name(list(dict.fromkeys([*series, *offered])), name) for name in columns]
        series = {name: series[name] for name in names if name in series}
    if not series:
        raise ValueError("No prices were found. Give a file with dates and a column of prices.")
    prices = pd.concat(series, axis=1, sort=True).rename_axis("date")
    prices.attrs = {"notes": notes}
    return prices


def returns(prices: pd.DataFrame, frequency: str = "daily") -> pd.DataFrame:
    """Simple returns, as fractions, with every series over the same span in each row.

    "daily" runs from one date on which all series have a price to the next. "weekly" (to Friday)
    and "monthly" use each series' last price in the period, and leave out a return unless all
    series have a price in both periods. ``attrs["notes"]`` says what was left out.
    """
    if frequency not in ("daily", *_PERIODS):
        raise ValueError(f"frequency must be 'daily', 'weekly' or 'monthly', not {frequency!r}.")
    if not isinstance(prices.index, pd.DatetimeIndex) or not prices.index.is_unique:
        raise ValueError("Prices must be indexed by date, each date once. Use read_prices.")
    if (prices <= 0).any(axis=None):
        raise ValueError("Prices must be above zero. Give price levels, not returns.")
    notes = list(prices.attrs.get("notes", ()))
    prices = prices.sort_index().dropna(how="all")
    if frequency == "daily":
        levels, what = prices.dropna(), "Dates"
    else:
        levels, what = prices.resample(_PERIODS[frequency]).last(), "Returns"
    changes = (levels / levels.shift() - 1).iloc[1:]
    result = changes.dropna()
    if len(result) < 2:
        raise ValueError(
            f"The series share fewer than two {frequency} returns. Check that their dates "
            "overlap, or choose another frequency."
        )
    gaps = (prices if frequency == "daily" else changes).isna()
    if lost := gaps.any(axis=1).sum():
        by = ", ".join(f"{name} {n:,}" for name, n in gaps.sum().items() if n)
        notes.append(f"{what} left out because a series has no price: {lost:,} ({by}).")
    step = np.median(
        np.diff((levels if frequency == "daily" else prices).index) / np.timedelta64(1, "D")
    )
    if frequency == "daily" and step > 4:
        notes.append(f"The shared dates are about {step:.0f} days apart: returns are not daily.")
    ends_early = prices.index[-1] + pd.offsets.BDay() <= result.index[-1]
    if frequency != "daily" and step < 28 and ends_early:
        notes.append(f"The last {frequency} return ends early, on {prices.index[-1]:%Y-%m-%d}.")
    result.attrs = {"notes": notes}
    return result


def _series(
    table: Table, stem: str, wanted: Sequence[str] | None, offered: list[str]
) -> dict[str, pd.Series]:
    """The file's series that are wanted. The names of all go into `offered`, for an error."""
    sample, notes = table.sample(), table.conventions.notes
    ticker = find_ticker(table, sample, when := find_dates(sample))
    sources = find_series(sample, when, ticker, stem, wanted)
    offered += [] if ticker else [name for name in table.names if name != when]
    if not sources:
        return {}
    unused = [name for name in table.names if name not in (when, ticker, *sources.values())]
    if unused and (ticker or wanted is None):
        taken = listed(list(sources.values()))
        notes.append(f"Prices were taken from {taken}, and not from {listed(unused[:12])}.")
    roles: dict[str, Role] = {when: "any", **dict.fromkeys(sources.values(), "number")}
    frame = table.read(roles | {ticker: "id"} if ticker else roles, wanted or ())
    parts = {name: (column, frame.index) for name, column in sources.items()}
    if ticker:
        refuse(frame, ticker, frame[ticker].isna().to_numpy(), "Each row needs a ticker.")
        (close,), groups = sources.values(), frame.groupby(ticker, sort=False).indices
        parts = {cells.label_text(name): (close, rows) for name, rows in groups.items()}
    offered += parts
    dates, series = _days(frame, when, notes), {}
    for name, (column, rows) in parts.items():
        if wanted is not None and cells.fold(name) not in map(cells.fold, wanted):
            continue
        part = frame.loc[rows, [when, column]]
        prices = pd.Series(numbers(part, column, notes), dates[part.index])
        priced, repeats = prices.notna().to_numpy(), prices.reset_index().duplicated().to_numpy()
        refuse(part, column, prices.to_numpy() <= 0, "A price must be above zero, or left empty.")
        refuse(part, when, priced & prices.index.isna(), "Each price needs a date.")
        used = priced & ~repeats
        cure = f"{name!r} has another price that day: keep one for each date."
        refuse(part[used], when, prices.index[used].duplicated(), cure)
        if n_repeats := (priced & repeats).sum():
            notes.append(f"Repeated rows of {name!r} left out: {n_repeats:,}.")
        if used.any() or wanted is not None:
            series[name] = prices[used]
        else:
            notes.append(f"{name!r} has no prices, and was left out.")
    if n_empty := frame[list(sources.values())].isna().all(axis=1).sum():
        notes.append(f"Rows with no price left out: {n_empty:,}.")
    return series


def _days(frame: pd.DataFrame, name: str, notes: list[str]) -> pd.DatetimeIndex:
    """A column's days. Only where dates are expected can 202401 or "Jan 2024" be taken for one."""
    column = frame[name]
    is_serial = column.dtype.kind in "if" and column.dropna().between(10_000, 80_000).all()
    if is_serial and column.notna().any() and is_named_date(name):
        notes.append(f"{name!r} was read as a spreadsheet's days since 1900.")
        column = pd.to_datetime(column, unit="D", origin="1899-12-30")
    elif column.dtype.kind != "M":
        places, distinct = pd.factorize(column)
        texts = [cells.spelt_out(cells.label_text(cell)) for cell in distinct]
        readings = [[*(cells.date(t, first) for t in texts), None] for first in (True, False)]
        days = pd.DatetimeIndex(min(readings, key=lambda days: days.count(None)))[places]
        cure = "Prices need a column of dates, all written one way, such as 2024-01-31."
        refuse(frame, name, days.isna() & (places >= 0), cure)
        column = pd.Series(days)
    return pd.DatetimeIndex(column).normalize().as_unit("us")
