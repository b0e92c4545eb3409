"""A user's sample, checked once at the door."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .compiled import Array
from .options import choice, warn

SMALL_SAMPLE = 20
_LARGEST_VALUE = 1e150  # squares must stay finite


class Sample:
    """Observations with their survey design. Accepted wherever an array is.

    Parameters
    ----------
    values
        The outcomes. Larger is better.
    weights
        Sampling weights, zero or more. They count people represented, not observations made.
    clusters
        Labels of the units that were drawn whole, such as households. A label that occurs in two
        samples (and in the same stratum) is one cluster, and is resampled as one.
    strata
        Labels of the strata within which the clusters were drawn.
    name
        What results call this sample. By default, the name of a pandas Series.

    Examples
    --------
    >>> import stochdom as sd
    >>> sd.Sample([12.0, 30.5, 18.0], weights=[2, 1, 1], name="north")
    Sample('north', 3 values, with weights)
    """

    name: str | None
    weights: Array | None = None
    clusters: Array | None = None
    strata: Array | None = None

    def __init__(
        self,
        values: ArrayLike,
        *,
        weights: ArrayLike | None = None,
        clusters: ArrayLike | None = None,
        strata: ArrayLike | None = None,
        name: str | None = None,
    ) -> None:
        self._read(values, "values")
        if name is not None:
            self.name = str(name)
        if weights is not None:
            self.weights = self._beside_values("weights", as_numbers(weights, "weights"), weights)
            if (self.weights < 0).any():
                raise ValueError(
                    f"weights has a negative value at position {np.argmax(self.weights < 0)}. "
                    "A weight counts people, so correct it or remove the row."
                )
        if clusters is not None:
            self.clusters = self._beside_values("clusters", np.array(clusters, object), clusters)
        if strata is not None:
            self.strata = self._beside_values("strata", np.array(strata, object), strata)

    def _read(self, values: Any, argument: str) -> None:
        is_series = isinstance(values, pd.Series)
        self.values = as_numbers(values, argument)
        self.name = str(values.name) if is_series and values.name is not None else None
        self._index = values.index if is_series else None

    def _beside_values(self, argument: str, column: Array, given: Any) -> Array:
        if column.shape != self.values.shape:
            raise ValueError(
                f"{argument} has shape {column.shape} but there are {self.values.size} values. "
                "Give one for each value (the column itself, not its name)."
            )
        if isinstance(given, pd.Series):
            _check_aligned(self._index, given.index, f"values and {argument}")
        missing = pd.isna(column) & ~np.isnan(self.values)
        if missing.any():
            raise ValueError(
                f"{argument} is missing at position {missing.argmax()} ({missing.sum()} in all). "
                "Fill it in, or remove those rows."
            )
        return column

    def _rows(self, rows: Array) -> Sample:
        part = copy.copy(self)
        for field in ("values", "weights", "clusters", "strata"):
            if (column := getattr(self, field)) is not None:
                setattr(part, field, column[rows])
        part._index = None
        return part

    def __len__(self) -> int:
        return self.values.size

    def __repr__(self) -> str:
        design = [f for f in ("weights", "clusters", "strata") if getattr(self, f) is not None]
        parts = [repr(self.name)] * (self.name is not None) + [f"{len(self):,} values"]
        return f"Sample({', '.join(parts + ['with ' + ' and '.join(design)] * bool(design))})"


Data = ArrayLike | Sample


def as_numbers(data: Any, argument: str) -> Array:
    """A one-dimensional copy as floats, with NaN for what is missing."""
    try:
        array = np.asarray(data)
    except ValueError:  # ragged
        array = np.empty((0, 0))
    if array.ndim != 1:
        raise ValueError(
            f"{argument} must be one column of numbers: give a list, a one-dimensional array or "
            f"a pandas Series, not this {type(data).__name__}."
        )
    if array.dtype.kind in "biuf":
        numbers = array.astype(float)
    else:
        numbers = np.full(array.size, np.nan)
        for position, item in enumerate(data):
            if item is not None and item is not pd.NA:
                numbers[position] = _as_number(item, argument, position)
    if isinstance(data, np.ma.MaskedArray):
        numbers[np.ma.getmaskarray(data)] = np.nan
    huge = np.abs(numbers) > _LARGEST_VALUE
    if huge.any():
        raise ValueError(
            f"{argument} has an infinite or absurdly large value ({numbers[huge.argmax()]:g}) at "
            f"position {huge.argmax()}. Remove it or replace it with a finite one."
        )
    return numbers


def _as_number(item: Any, argument: str, position: int) -> float:
    if not isinstance(item, str | bytes | complex | np.datetime64 | np.timedelta64):
        try:
            return float(item)
        except (TypeError, ValueError, OverflowError):
            pass
    raise ValueError(
        f"{argument} has {item!r} at position {position}, which is not a number. "
        "Convert the column first, for example with pandas.to_numeric."
    )


def _check_aligned(first: pd.Index | None, second: pd.Index | None, what: str) -> None:
    """Rows are matched by position, which is a mistake if their labels match them otherwise."""
    if first is None or second is None or first.equals(second) or not first.isin(second).any():
        return
    raise ValueError(
        f"{what} are Series whose indexes differ, so their rows may not correspond. Align them "
        "first (a.align(b, join='inner')), or pass .to_numpy() to match them by position."
    )


def as_sample(data: Data, argument: str) -> Sample:
    """A Sample of our own, named after its argument if it has no name."""
    if isinstance(data, Sample):
        sample = copy.copy(data)
    else:
        sample = Sample.__new__(Sample)
        sample._read(data, argument)
    sample.name = sample.name or argument
    return sample


def usable_samples(
    data: Sequence[Data], arguments: Sequence[str], paired: bool, nan_policy: str
) -> tuple[list[Sample], int]:
    """Samples without missing values or weightless rows, and the number of rows missing."""
    choice("nan_policy", nan_policy, ("raise", "omit"))
    samples = [as_sample(*both) for both in zip(data, arguments, strict=True)]
    missing = [np.isnan(sample.values) for sample in samples]
    for argument, other in zip(arguments[1:], samples[1:] if paired else [], strict=False):
        if len(other) != len(samples[0]):
            raise ValueError(
                f"paired=True, but {arguments[0]} has {len(samples[0])} values and {argument} has "
                f"{len(other)}. Give one of each for every pair, or use paired=False."
            )
        _check_aligned(samples[0]._index, other._index, f"{arguments[0]} and {argument}")
    for argument, gone in zip(arguments, missing, strict=True):
        if nan_policy == "raise" and gone.any():
            raise ValueError(
                f"{argument} has {gone.sum()} missing value(s), the first at position "
                f'{gone.argmax()}. Remove them, or pass nan_policy="omit".'
            )
    weightless: list[Any] = [False if s.weights is None else s.weights == 0 for s in samples]
    if paired:
        missing = [reduce(np.logical_or, missing)] * len(samples)
        weightless = [reduce(np.logical_and, weightless)] * len(samples)
    for j, argument in enumerate(arguments):
        unused = missing[j] | weightless[j]
        if unused.any():
            samples[j] = samples[j]._rows(~unused)
        weights = samples[j].weights
        if not (len(samples[j]) if weights is None else weights.any()):
            raise ValueError(
                f"{argument} is empty, or all of it is missing or has zero weight. "
                "Check the filter that selected it."
            )
    return samples, int(sum(map(np.count_nonzero, missing[:1] if paired else missing)))


def effective_size(sample: Sample) -> float:
    """Kish's effective number of observations under unequal weights."""
    if sample.weights is None:
        return len(sample)
    weights = sample.weights / sample.weights.max()
    return float(weights.sum() ** 2 / np.square(weights).sum())


def check_size(sample: Sample, argument: str, n_units: int) -> None:
    """Refuse a sample that cannot be resampled, and warn of one that says little."""
    kind = "observation" if sample.clusters is None else "cluster"
    if n_units < 2:
        raise ValueError(f"{argument} has only one {kind}. A test needs at least two: add data.")
    size = min(n_units, effective_size(sample))
    if size < SMALL_SAMPLE - 1e-9:
        worth = f"only {n_units} {kind}s" if size == n_units else f"an effective size of {size:.1f}"
        warn(f"{argument} has {worth}. Below {SMALL_SAMPLE}, a sample is too small to mean much.")
