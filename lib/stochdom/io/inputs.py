"""From whatever `compare` is given to named samples. A table goes on to columns.py."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from stochdom.core.samples.sample import Data, Sample, named_samples, set_apart
from stochdom.io.choices import Roles, each, stated
from stochdom.io.columns import NOT_MET, Selection, take_columns
from stochdom.io.conditions import conditions_in
from stochdom.io.convert import MAX_GROUPS
from stochdom.io.design_columns import replicate_columns
from stochdom.io.values import errors_in, find_column, levels_of, ranks

Given: TypeAlias = Data | pd.DataFrame | Mapping[Hashable, Data | pd.DataFrame]


def take_samples(
    given: Sequence[Given], roles: Roles, *, paired: bool | None, in_time: bool, with_everyone: bool
) -> Selection:
    """`given` holds two or more samples, or one DataFrame or dict."""
    first, options = given[0], stated(roles, Roles)
    if isinstance(first, pd.DataFrame | Mapping) != (len(given) == 1):
        raise ValueError("Give two or more samples, or one DataFrame or dict that holds them all.")
    if options.keys() <= {"levels", "ordinal"}:
        return _separate(given, roles, paired, in_time)
    if not options.keys() & {"value", "group", "groups"}:
        return _wide(first, roles, paired, in_time)
    if paired:
        raise ValueError(
            "paired is for columns that stand side by side. In a long table, set clusters "
            "(--clusters) to the column that says which rows belong together, such as the person."
        )
    if roles.value is None or roles.columns is not None:
        raise ValueError("Give value and group, or columns, but not both.")
    values = each(roles.value)
    if isinstance(first, pd.DataFrame) and roles.group is not None and len(values) == 1:
        return take_columns(first, values, roles, paired=True, with_everyone=with_everyone)
    tables = dict(first) if isinstance(first, Mapping) else {}
    are_tables = tables and values and all(isinstance(t, pd.DataFrame) for t in tables.values())
    if not are_tables or options.keys() & {"group", "groups"} or 1 < len(values) != len(tables):
        raise ValueError(
            "value needs one table and a group to split it by; or a table for each sample and no "
            "group, and then it names one column for all of them or one for each."
        )
    return _rounds(tables, values * (len(tables) // len(values)), roles)


def _separate(
    given: Sequence[Given], roles: Roles, paired: bool | None, in_time: bool
) -> Selection:
    """Samples that stand by themselves, each given a name that no other has."""
    first = given[0]
    items = list(first.items()) if isinstance(first, pd.DataFrame | Mapping) else []
    data: list[Any] = [sample for _, sample in items] if len(given) == 1 else list(given)
    _check_count(len(data))
    if paired is None:
        paired = _on_the_same_dates(data) if in_time else isinstance(first, pd.DataFrame)
    columns = [pd.Series(d) for d in data if isinstance(d, pd.Series | pd.Categorical)]
    levels, ordinal = levels_of(columns, roles)
    keys = [str(key) for key, _ in items] or None
    if levels is not None:
        labels = keys or [f"sample {j + 1}" for j in range(len(data))]
        data = [_ranked(values, label, levels) for values, label in zip(data, labels, strict=True)]
    return Selection(named_samples(data, keys), paired=paired, levels=levels, ordinal=ordinal)


def _wide(frame: Given, roles: Roles, paired: bool | None, in_time: bool) -> Selection:
    """One table with a sample in each of some columns: by default, all that have no other role."""
    if not isinstance(frame, pd.DataFrame):
        raise ValueError(
            "columns, where, weights and the other parts of a design name the columns of a "
            "DataFrame. For separate samples, give each its own: Sample(values, weights=…)."
        )
    taken = each(roles.weights, roles.clusters, roles.strata, roles.counts)
    taken += replicate_columns(frame.columns, roles)
    taken += [condition.column for condition in conditions_in(roles.where)]
    others = frame.columns.drop([find_column(frame, name) for name in taken])
    names = [find_column(frame, n) for n in (others if roles.columns is None else roles.columns)]
    _check_count(len(names))
    if paired is None:
        paired = _on_the_same_dates([frame[name] for name in names]) if in_time else True
    return take_columns(frame, names, roles, paired=paired, outcome=frame.attrs.get("value"))


def _rounds(tables: Mapping[Hashable, pd.DataFrame], values: list[str], roles: Roles) -> Selection:
    """A table for each sample. Each is a survey of its own, whatever labels the others use."""
    _check_count(len(tables))
    columns, parts = {}, {}
    for (name, table), value in zip(tables.items(), values, strict=True):
        with errors_in(name):
            columns[name] = table[find_column(table, value)]
    levels, ordinal = levels_of(list(columns.values()), roles)
    roles = replace(roles, levels=levels, ordinal=False)
    outcome = next(iter(columns.values())).name
    for name, column in columns.items():
        with errors_in(name):
            parts[str(name)] = take_columns(
                tables[name], [column.name], roles, paired=True, outcome=outcome
            )
    missing = {f"{c} of {name}": n for name, p in parts.items() for c, n in p.missing.items()}
    left_out = {f"{column} is missing": n for column, n in missing.items()}
    if n_unmet := sum(part.left_out.get(NOT_MET, 0) for part in parts.values()):
        left_out[NOT_MET] = n_unmet
    samples = [set_apart(part.groups[0], name) for name, part in parts.items()]
    return Selection(
        groups=named_samples(samples, list(parts)),
        rows_used=sum(part.rows_used for part in parts.values()),
        left_out=left_out,
        notes=tuple(f"{name}: {note}" for name, part in parts.items() for note in part.notes),
        missing=missing,
        levels=levels,
        ordinal=ordinal,
    )


def _on_the_same_dates(data: Sequence[Data]) -> bool:
    """Series are paired only if they begin and end together, so that no tail is dropped."""
    spans = set()
    for series in data:
        values = np.ravel(series.values if isinstance(series, Sample) else series)
        present = np.flatnonzero(pd.notna(values))
        spans.add((*present[:1], *present[-1:], values.size))
    indexes = [series.index for series in data if isinstance(series, pd.Series)]
    return len(spans) <= 1 and all(index.isin(indexes[0]).any() for index in indexes)


def _check_count(count: int) -> None:
    if not 2 <= count <= MAX_GROUPS:
        raise ValueError(f"There are {count:,} samples. Give from 2 to {MAX_GROUPS}.")


def _ranked(data: Data, label: str, levels: Sequence[str]) -> pd.Series:
    if isinstance(data, Sample):
        raise ValueError("levels takes no Sample. Give one long table, with value and group.")
    column = pd.Series(data)
    return pd.Series(ranks(column.to_frame(label), label, levels), column.index, name=column.name)
