"""Which columns of a price file hold its dates, its tickers and its closing prices."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from stochdom.io import cells
from stochdom.io.tables import Table
from stochdom.io.values import listed

_CLOSES = ("adjusted", "close", "last", "price")  # the better first
_FIELDS = {
    "adjusted": r"adj(usted)?(_clos(e|ing))?(_price)?|close_adj(usted)?|cierre_ajustado",
    "close": r"clos(e|ing)(_last|_price|_value)?|schluss(kurs)?|zamkni[eę]cie|cierre|cl[oô]ture"
    r"|fechamento|chiusura|slot(koers)?|settle(ment)?|nav|收盘价?|終値|종가",
    "last": r"(px_)?last(_price)?|zuletzt|[uú]ltimo|dernier|ostatnio|laatste",
    "price": r"price|prc|kurs|prix|cours|precio|preço|prezzo|cena|цена",
    "range": r"(adj_|px_|prev(ious)?_)?(open|high|low)(_price)?|prev(ious)?_close|vwap|bid|ask"
    r"|er[oö]ffn(ung)?|hoch|tief|ouv(erture)?|plus_(haut|bas)|a[bp]ertura|m[aá]xim[oa]|m[ií]nim[oa]"
    r"|otwarcie|najwy[zż]szy|najni[zż]szy",
    "other": r"(adj_|px_)?(volumen?|wolumen)|vol|turnover|umsatz|change|chg|dividends?"
    r"|(stock_)?splits?|capital_gains|market_cap|open_int(erest)?",
}
_DATES = re.compile(r"date|data|datum|fecha|day|week|month|datetime|time(stamp)?|period")
_TICKERS = re.compile(r"ticker|symbol|tic|permno|isin|ric")
_INDEX = re.compile(r"(?i)column \d+|unnamed: \d+|\.*\d|index|id|no\.?|obs|#|row ?\w*")


def is_named_date(name: str) -> bool:
    return _DATES.fullmatch(cells.fold(name).strip("<>")) is not None


def find_dates(sample: pd.DataFrame) -> str:
    """The column that holds dates and is named so, or else the first that is either."""
    named = [name for name in sample if is_named_date(name)]
    typed = [name for name in sample if _mostly(sample[name], "date")]
    short = [
        name for name in sample.columns[:2] if _mostly(sample[name].map(cells.spelt_out), "date")
    ]
    if not (typed or named or short):
        raise ValueError(
            "Prices need a column of dates, all written one way, such as 2024-01-31. None is "
            f"among {listed(sample.columns)}."
        )
    return [*(name for name in named if name in typed), *typed, *named, *short][0]


def find_ticker(table: Table, sample: pd.DataFrame, when: str) -> str | None:
    """In a long table, the column that is named so, or whose words tell one day's rows apart."""
    named = [name for name in sample if _TICKERS.fullmatch(cells.fold(name).strip("<>"))]
    worded = [name for name in sample if name != when and _mostly(sample[name], "word")]
    if named:
        return min(named, key=lambda name: name not in worded)
    fields = [_field(name) for name in _amounts(sample, when)]
    worded = [name for name in worded if not sample[name].str.match(r"\d").all()]  # not "9M"
    if not worded or not (len(fields) == 1 or any((close, "") in fields for close in _CLOSES)):
        return None
    whole = table.read(dict.fromkeys([when, *worded], "id"))
    pairs = {name: len(whole[[when, name]].drop_duplicates()) for name in worded}
    best = max(pairs, key=pairs.__getitem__)
    return best if pairs[best] > whole[when].nunique(dropna=False) else None


def find_series(
    sample: pd.DataFrame, when: str, ticker: str | None, stem: str, wanted: Sequence[str] | None
) -> dict[str, str]:
    """The column of each series. Those that are `wanted` by name are prices, whatever they hold."""
    amounts = [name for name in _amounts(sample, when) if name != ticker]
    series = _closes(sample, amounts, stem, ticker is not None)
    if ticker is None and wanted is not None:
        by_name = {cells.fold(name): (name, name) for name in sample if name != when}
        by_name |= {cells.fold(name): (name, column) for name, column in series.items()}
        return dict(by_name[key] for key in map(cells.fold, wanted) if key in by_name)
    if (amounts and not series) or (ticker is not None and len(series) != 1):
        raise ValueError(
            f"No closing price was recognised among {listed(amounts)}. Call its column 'close' in "
            "the file; or, with a column for each series, name them under the option columns."
        )
    return series


def _amounts(sample: pd.DataFrame, when: str) -> list[str]:
    numeric = [name for name in sample if name != when and _mostly(sample[name], "number")]
    return [name for name in numeric if not _numbers_rows(sample[name])]


def _closes(sample: pd.DataFrame, names: list[str], stem: str, is_long: bool) -> dict[str, str]:
    """The best column for each series: its adjusted close, its close, or simply itself."""
    parts = {name: _field(name) for name in names if (sample[name] != "").any()}
    times = Counter(asset for _, asset in parts.values())
    fields = [field for field, asset in parts.values() if not asset]
    is_quote = fields.count("range") > 1 or is_long or bool({"adjusted", "close"} & set(fields))
    is_quote |= len(fields) == len(parts)
    series: dict[str, str] = {}
    for close in _CLOSES:
        for name, (field, asset) in parts.items():
            is_of_asset = times[asset] > 1 or name.startswith(("Close ", "Adj Close "))
            if field == close and (is_of_asset if asset else is_quote):
                series.setdefault(asset or stem, name)
    if stem in series and not parts[series[stem]][1]:
        return {stem: series[stem]}
    if fields.count("range") > 1:
        return series
    for name in names:
        field, asset = parts.get(name, ("", name))
        is_ticker = not asset and name.isupper() and field == "range"  # LOW is Lowe's
        is_price = field not in ("range", "other") or is_ticker
        is_fund = field == "range" and asset and times[asset] == 1  # such as "High Yield"
        is_low_volatility = re.search(r"(?i)\b(low|min) ?vol", name)
        if asset not in series and (is_price or is_fund or is_low_volatility):
            series[name] = name
    return series


def _field(name: str) -> tuple[str, str]:
    """What a column holds and of which asset, as in "Close", "4. close" or "MSFT.Adjusted"."""
    bare = re.sub(r"^\d\. | ?\(.*\)$", "", name).strip("<>*%. ")
    if not bare or bare == "+/-":
        return "other", ""
    for form in (r"(?:{})()", r"(?:{})[ ._]+(?P<asset>.+)", r"(?P<asset>.+?)[ ._]+(?:{})"):
        for field, words in _FIELDS.items():
            if parts := re.fullmatch(form.format(words.replace("_", "[ ._/]*")), bare, re.I):
                return field, parts.groupdict().get("asset", "")
    return "", name


def _mostly(column: pd.Series, kind: str) -> bool:
    """An empty column may hold numbers in the rows that were not sampled."""
    kinds = Counter(map(cells.kind, column))
    filled = len(column) - kinds["empty"]
    return kinds[kind] > filled / 2 or (not filled and kind == "number")


def _numbers_rows(column: pd.Series) -> bool:
    """Whole numbers that are named like an index, or that count the rows from 0 or 1."""
    if not column.str.fullmatch(r"\d+").all():
        return False
    values = column.to_numpy(float)
    counts_rows = values.min() <= 1 and (abs(np.diff(values)) == np.diff(column.index)).all()
    return bool(counts_rows or _INDEX.fullmatch(str(column.name)))
