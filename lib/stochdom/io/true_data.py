"""Fetch the papers' true data. No other part of the package touches the network."""

import os
import zipfile
from collections.abc import Callable
from http.client import HTTPException
from pathlib import Path

MAX_DOWNLOAD = 500_000_000

TICKERS = {
    "Bovespa": "^BVSP",
    "DAX": "^GDAXI",
    "FTSE": "^FTSE",
    "HangSeng": "^HSI",
    "IPC": "^MXX",
    "Nikkei": "^N225",
    "Nasdaq": "^IXIC",
    "SP500": "^GSPC",
}
SURVEY_URL = "https://www150.statcan.gc.ca/n1/en/pub/72m0003x/2019001/2017-eng.zip"
SURVEY_PAGE = "https://www150.statcan.gc.ca/n1/en/catalogue/72M0003X"


def find_prices(folder: str | os.PathLike[str]) -> Path | None:
    """The file indices*.csv or indices*.xlsx in the folder, if there is one."""
    return _find(folder, ("indices",), (".csv", ".xlsx"))


def find_survey(folder: str | os.PathLike[str]) -> Path | None:
    """The survey's zip, CSV or Stata file in the folder, under our name or its publisher's.

    An extract is taken only if there is no other.
    """
    return _find(folder, ("cis", "2017-eng"), (".zip", ".csv", ".dta"))


def download(folder: str | os.PathLike[str]) -> dict[str, tuple[Path | None, str]]:
    """Fetch whichever of indices.csv and cis-2017.zip the folder lacks.

    For "indices" and "survey", returns the file (None if it could not be had) and a sentence for
    the user: what was done, or what to do. A file appears only once it is whole and checked.
    """
    prices, survey = Path(folder, "indices.csv"), Path(folder, "cis-2017.zip")
    by_hand = (
        f"save daily or weekly closes from 1996 to 2005 as {prices}, with the columns date, "
        f"{', '.join(TICKERS)}"
    )
    return {
        "indices": _obtain(find_prices(folder), prices, _fetch_prices, by_hand),
        "survey": _obtain(
            find_survey(folder),
            survey,
            _fetch_survey,
            f"download the 2017 file from {SURVEY_PAGE} in a browser and save it as {survey}",
        ),
    }


def _find(
    folder: str | os.PathLike[str], starts: tuple[str, ...], endings: tuple[str, ...]
) -> Path | None:
    files = [p for p in sorted(Path(folder).glob("*")) if p.name.lower().startswith(starts)]
    files = [p for ending in endings for p in files if p.suffix.lower() == ending and p.is_file()]
    return min(files, key=_is_extract, default=None)


def _is_extract(path: Path) -> bool:
    return "extract" in path.name.lower()


def _obtain(
    present: Path | None, target: Path, fetch: Callable[[Path], None], by_hand: str
) -> tuple[Path | None, str]:
    if present and not _is_extract(present):
        return present, f"{present} is already there."
    partial = target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            fetch(partial)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except (OSError, HTTPException, ValueError) as error:
        cause = str(error).rstrip(".")
        return None, f"Could not fetch {target.name}: {cause}. Try again, or {by_hand}."
    return target, f"Saved {target}."


def _fetch_prices(target: Path) -> None:
    try:
        import yfinance
    except ImportError:
        raise ValueError("yfinance is missing; run pip install yfinance") from None
    try:
        table = yfinance.download(
            list(TICKERS.values()),
            start="1995-11-27",
            end="2006-01-28",
            auto_adjust=False,
            progress=False,
            threads=False,
        )
        closes = table["Close"].reindex(columns=list(TICKERS.values()))
    except Exception as error:  # yfinance and its HTTP library have errors of their own
        raise ValueError(f"Yahoo Finance did not answer as expected ({error!r})") from None
    closes.columns = list(TICKERS)
    # yfinance logs a ticker that failed, and returns an empty column for it.
    years = {name: {day.year for day in closes[name].dropna().index} for name in TICKERS}
    if lacking := [name for name in TICKERS if not years[name] >= set(range(1996, 2006))]:
        raise ValueError(f"Yahoo Finance gave no full history of {', '.join(lacking)}")
    closes.to_csv(target, index_label="date", date_format="%Y-%m-%d", lineterminator="\n")


def _fetch_survey(target: Path) -> None:
    from urllib.request import Request, urlopen

    request = Request(SURVEY_URL, headers={"User-Agent": "stochdom"})
    with urlopen(request, timeout=60) as response, target.open("wb") as file:
        while chunk := response.read(1 << 20):
            file.write(chunk)
            if file.tell() > MAX_DOWNLOAD:
                raise ValueError("the server sent far more than the survey's size")
    if not zipfile.is_zipfile(target):
        raise ValueError("the server did not send a whole zip file")
