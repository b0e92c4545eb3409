"""The arguments of `Sample` that state a survey's design, checked against its values."""

import numbers
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stochdom.core.compiled import Array
from stochdom.core.options import choice, number, warn

from .numeric import as_numbers, check_aligned

_METHODS = ("sdr", "brr", "fay", "bootstrap", "jackknife")
_LARGEST_COUNT = 2**53  # floats hold whole numbers exactly up to here


@dataclass(frozen=True)
class BesideValues:
    """Turns each argument into a column with an entry for every value."""

    values: Array
    index: pd.Index | None  # of the Series that the values came from

    def labels(self, argument: str, given: ArrayLike) -> Array:
        return self._checked(argument, np.array(given, object), given)

    def amounts(self, argument: str, given: ArrayLike) -> Array:
        column = self._checked(argument, as_numbers(given, argument), given)
        if (column < 0).any():
            raise ValueError(
                f"{argument} has a negative value at position {np.argmax(column < 0)}. "
                "It counts people, so correct it or remove the row."
            )
        return column

    def counts(self, given: ArrayLike) -> Array:
        counts = np.nan_to_num(self.amounts("counts", given))  # missing only where the value is
        if (broken := counts % 1 != 0).any() or counts.sum() > _LARGEST_COUNT:
            raise ValueError(
                f"counts has {counts[broken.argmax()]:g} at position {broken.argmax()}. Give whole "
                "numbers of observations, below 9e15 in all. Shares and survey weights are weights."
            )
        return counts.astype(np.int64)

    def replicates(self, given: ArrayLike, weights: Array) -> Array:
        """The replicate weights, a row for each replicate."""
        shape, n = np.shape(given), self.values.size
        if len(shape) != 2 or shape[0] != n or shape[1] < 2:
            raise ValueError(
                f"replicate_weights has shape {shape}. Give a row for each of the {n:,} "
                "values, and a column for each of two or more replicates."
            )
        table = given if isinstance(given, pd.DataFrame) else np.asarray(given)
        replicates = np.empty(shape[::-1])
        for r in range(shape[1]):
            column = table.iloc[:, r] if isinstance(table, pd.DataFrame) else table[:, r]
            argument = f"replicate_weights (column {r + 1})"
            replicates[r] = self._checked(argument, as_numbers(column, argument), column)
        used = ~np.isnan(self.values)
        total, usual = weights[used].sum(), np.median(replicates.sum(axis=1, where=used))
        if not total / 3 <= usual <= 3 * total:
            raise ValueError(
                f"The replicate weights sum to about {usual:.4g}, but the main weights to "
                f"{total:.4g}. Check the columns. If they hold factors, multiply each by the main "
                "weight; if they are in other units, rescale them."
            )
        return replicates

    def _checked(self, argument: str, column: Array, given: ArrayLike) -> Array:
        if column.shape != self.values.shape:
            raise ValueError(
                f"{argument} has shape {column.shape} but there are {self.values.size} values. "
                "Give one for each value (the column itself, not its name)."
            )
        if isinstance(given, pd.Series):
            check_aligned(self.index, given.index, f"values and {argument}")
        missing = pd.isna(column) & ~np.isnan(self.values)
        if missing.any():
            raise ValueError(
                f"{argument} is missing at position {missing.argmax()} ({missing.sum()} in all). "
                "Fill it in, or remove those rows."
            )
        return column


def replicate_factor(method: str | float | None, weights: Array, replicates: Array) -> float:
    """The factor of the variance (Wolter 2007, chapters 3 to 5; Fay and Train 1995 for sdr)."""
    if method is None:
        raise ValueError(
            "replicate_weights needs replicate_method, since the weights do not tell how they were "
            f"made. Give one of {', '.join(map(repr, _METHODS))}, or the factor in the "
            "survey's own formula for the variance."
        )
    if isinstance(method, numbers.Real):
        return number("replicate_method", method, above=0)
    name, r = choice("replicate_method", method, _METHODS), len(replicates)
    if name == "fay":
        coefficient = _fay_coefficient(weights, replicates)
        if not 0 <= coefficient < 1:
            raise ValueError(
                f'replicate_method is "fay", but the weights imply a coefficient of '
                f"{coefficient:g}, and Fay's lies from 0 to below 1. Check the columns, or give "
                "the factor in the survey's own formula for the variance."
            )
        return 1 / (r * (1 - coefficient) ** 2)
    if name == "brr" and 0.1 <= (coefficient := _fay_coefficient(weights, replicates)) < 1:
        warn(
            f"The replicate weights look like Fay's, with a coefficient of {coefficient:g}. If so, "
            f'"brr" makes every standard error {coefficient:.0%} too small, and differences look '
            'clearer than they are. Set replicate_method to "fay".'
        )
    return {"sdr": 4 / r, "jackknife": (r - 1) / r}.get(name, 1 / r)


def _fay_coefficient(weights: Array, replicates: Array) -> float:
    """Fay's replicates multiply a weight by ρ or 2 − ρ (Judkins 1990), so they move it by 1 − ρ."""
    rows = (weights > 0) & ~np.isnan(replicates.sum(axis=0))
    squares = np.zeros(np.count_nonzero(rows))
    for replicate in replicates:
        squares += (replicate[rows] / weights[rows] - 1) ** 2
    moves = np.sqrt(squares / len(replicates))
    moves = moves[moves > 0.005]  # a unit that was certain to be drawn stays as it is
    coefficient = 1 - float(np.median(moves)) if moves.size else 1.0
    # Agencies choose a round coefficient, which their adjustments for non-response then blur.
    nearest = round(20 * coefficient) / 20
    return nearest if abs(coefficient - nearest) < 0.02 * (1 - nearest) else round(coefficient, 3)
