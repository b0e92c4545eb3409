"""Rows that summarise other rows. One is left out only if its label and its numbers both say so."""

import re

import numpy as np
import pandas as pd

from stochdom.core.options import warn

_SUMS = (
    "total totals subtotal subtotals totale totaal totalt sum summe suma somme gesamt insgesamt "
    "zusammen razem ogółem celkem toplam итого всего 合计 合計 总计 小计 小計 합계"
)
_MEANS = "average avg mean mittelwert durchschnitt moyenne promedio среднее 平均"
# Each word, and pandas' name for what it promises.
WORDS = dict.fromkeys(_SUMS.split(), "sum") | dict.fromkeys(_MEANS.split(), "mean")
WORDS["median"] = "median"
# These count only beside such a row: by itself, SD is South Dakota.
_BESIDE = re.compile(
    r"(?:(?P<std>s\.?d|std|st(an)?d?(ard)?\.? ?dev\w*)|(?P<sem>s\.?e|st(an)?d(ard)?\.? ?err\w*)"
    r"|(?P<var>var(iance)?)|(?P<min>min(imum)?)|(?P<max>max(imum)?)|(?P<count>count|n|obs\w*))[:.]?"
)
_WORD = re.compile(r"[^\W\d_]+")
_BARE = r"(?i)\s*(grand |sub-)?[^\s_]+\s*"  # not "Total Recall", nor "total_pop"
_LEAST_TELLING = 0.25  # of the rows of a label
_CURE = "If it is no observation, delete it from the file, or leave it out with where."


def summary_rows(
    frame: pd.DataFrame, labels: pd.Series, rows: np.ndarray, notes: list[str]
) -> np.ndarray:
    """The places of the rows to leave out, among those with `labels`. `rows` are the file's own."""
    amounts = frame.select_dtypes("number").iloc[:, :20].astype(float)
    if labels.empty or amounts.empty:
        _warn_of_a_sum(amounts, rows)
        return np.arange(0)
    claims = labels.map({label: statistic(label) for label in labels.unique()})
    is_main = claims.isin(WORDS.values())
    claims = claims[is_main.groupby(_blocks(claims)).transform("any")]
    holds = _hold(amounts, claims, labels)
    if (is_data := ~(holds | is_main.loc[claims.index])).any():  # so they belong in the sums
        holds = _hold(amounts, claims := claims[~is_data], labels)
    if holds.any():
        shown = _listed(labels[holds.index[holds]], rows)
        notes.append(f"Rows left out because they summarise the others: {shown}.")

    kept = labels[holds.index[~holds]]
    is_common = kept.groupby(kept).transform("size") > 3  # as a grade called "Average" is
    kept = kept[(claims[kept.index] == "sum") | ~is_common]
    if len(kept := kept[kept.str.fullmatch(_BARE) | np.isin(kept.index, [0, len(rows) - 1])]):
        shown = _listed(kept, rows)
        warn(f"Kept, as its numbers do not bear out its label: row {shown}. {_CURE}")
    return holds.index[holds].to_numpy()


def statistic(label: object) -> str | None:
    """pandas' name for what a row with this label claims to be."""
    words = _WORD.findall(text := str(label).strip().lower())
    if beside := _BESIDE.fullmatch(text):
        return beside.lastgroup
    return next((WORDS[word] for word in words if word in WORDS and len(words) <= 4), None)


def _blocks(claims: pd.Series) -> np.ndarray:
    """Numbers from 1, which adjacent rows share."""
    return np.cumsum(np.diff(claims.index, prepend=-2) > 1)


def _hold(amounts: pd.DataFrame, claims: pd.Series, labels: pd.Series) -> pd.Series:
    """Which rows are, in half their numbers, that statistic of the rows above, below or all.

    A group of that name has rows that are so by chance. So the rows of a label vote. A row that
    merely repeats a single row, a constant or zero tells nothing, and must agree in every number.
    """
    if claims.empty:
        return pd.Series(False, claims.index)
    data, stated, blocks = amounts.drop(claims.index), amounts.loc[claims.index], _blocks(claims)
    runs = np.append(0, blocks)[np.searchsorted(claims.index, data.index)]  # after which block
    labels, n_numbers = labels[claims.index], stated.notna().sum(axis=1).clip(lower=1)
    holds = tells = pd.Series(False, claims.index)
    for keys, wanted in ((runs, blocks - 1), (runs, blocks), (0 * runs, 0 * blocks)):
        equal, telling = _compared(stated.to_numpy(), claims, data, keys, wanted)
        agrees = equal.sum(axis=1) / n_numbers >= np.where(telling.any(axis=1), 0.5, 1)
        # A statistic of the same rows is stated only once.
        rivals = pd.DataFrame({"label": labels, "of": wanted, "now": agrees, "before": holds})
        agrees &= ~rivals.duplicated()
        holds, tells = holds | agrees, tells | (agrees & telling.any(axis=1))
    in_favour, against = (votes.groupby(labels).transform("mean") for votes in (tells, ~holds))
    return holds & (in_favour > against) & (in_favour >= _LEAST_TELLING)


def _compared(
    stated: np.ndarray, claims: pd.Series, data: pd.DataFrame, keys: np.ndarray, wanted: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Which numbers are their statistic of the rows with the `wanted` key; and which tell so."""

    def of_wanted(frame: pd.DataFrame, name: str) -> np.ndarray:
        return frame.groupby(keys).agg(name).reindex(wanted).to_numpy(float)

    rounding, (equal, telling) = _last_digit(stated) / 2, np.zeros((2, *stated.shape), bool)
    for name in claims.unique():
        gap = abs(stated - of_wanted(data, name))
        if name == "sum":
            terms = of_wanted(data.abs() > 0, "sum")
            close, is_real = gap <= rounding * terms**0.5, terms > 1
        else:  # a mean that is coarsely rounded proves nothing
            close = gap <= np.fmin(rounding, data.std().to_numpy() / 50 + 1e-9)
            is_real = of_wanted(data, "std") > 0
        close &= (claims == name).to_numpy()[:, None]
        equal |= close
        telling |= close & is_real & (stated != 0)
    return equal, telling


def _last_digit(values: np.ndarray) -> np.ndarray:
    """The place value of the last digit that is not a zero, up to 1, and a float's own error."""
    step = np.full(values.shape, 1e-9)
    for digits in range(8, -1, -1):
        step[np.round(values, digits) == values] = 10.0**-digits
    return step + 1e-9 * abs(values)


def _warn_of_a_sum(amounts: pd.DataFrame, rows: np.ndarray) -> None:
    """Of a row that equals the sum of three or more others, in half of the columns."""
    sums = []
    for values in (column.to_numpy() for _, column in amounts.items()):
        values = np.nan_to_num(values) if np.isnan(values.sum()) else values
        top = values[row := abs(values).argmax()]
        if np.isclose(2 * top, values.sum(), rtol=1e-9, atol=0) and np.count_nonzero(values) > 3:
            sums.append(row)
    for row in {row for row in sums if 2 * sums.count(row) >= amounts.shape[1]}:
        warn(f"Row {rows[row] + 1} equals the sum of all others, but was kept. {_CURE}")


def _listed(labels: pd.Series, rows: np.ndarray) -> str:
    shown = ", ".join(f"{rows[row] + 1} ({label!r})" for row, label in labels.iloc[:8].items())
    return shown + (f" and {len(labels) - 8:,} more" if len(labels) > 8 else "")
