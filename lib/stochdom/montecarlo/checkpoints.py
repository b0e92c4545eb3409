"""Finished batches of a simulation on disk: one JSON file a batch, one subfolder a simulation.

A file is ``{"header": {"format", "experiment", "batch"}, "columns": {...}}``. From format 2 on it
also holds its "design", and may hold digests of the trial's "variables". Nothing here deletes a
file.
"""

import hashlib
import json
import math
import os
import uuid
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from stochdom.core.options import warn
from stochdom.montecarlo.batches import (
    Batch,
    Columns,
    Design,
    Trial,
    design_key,
    run_trials,
    trial_numbers,
)
from stochdom.montecarlo.identity import instructions, plain_settings, variables
from stochdom.montecarlo.replay import (
    ERROR,
    Disagreement,
    Values,
    replay,
    values_by_trial,
    warn_of_unsteady,
)
from stochdom.montecarlo.trials import Trials, assemble

_FORMAT = 2
_MOST_REPLAYS = 50  # of a design's stored trials
_REPLAY_SECONDS = 5.0  # shared among the designs


class _Stored(NamedTuple):
    design: Design | None
    columns: Columns
    variables: dict[str, str]


class Store:
    """The checkpoint of one simulation. `done` holds the batches that an earlier run finished."""

    def __init__(
        self, folder: str | os.PathLike[str], trial: Trial, seed: int, batches: list[Batch]
    ) -> None:
        folder = Path(folder).absolute()
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise OSError(
                f"Cannot keep checkpoints in {folder}: {error.strerror}. "
                "Name a folder that you can write to."
            ) from error
        plan = [(design_key(batch.design, seed), batch.trials) for batch in batches]
        identity = (instructions(trial), plain_settings(trial), plan)
        self.key = hashlib.sha256(repr(identity).encode()).hexdigest()
        self.trial, self.variables, self.saved = trial, variables(trial), False
        # One key may have several folders, left by runs that differed in what the trial uses.
        earlier = {path: _read(path) for path in sorted(folder.glob(f"{self.key[:16]}-*"))}
        notes = []
        for path in sorted(earlier, key=lambda path: len(earlier[path]), reverse=True):
            self.folder = path
            try:
                for stored in earlier[path].values():
                    for name, digest in stored.variables.items():
                        if self.variables.get(name) != digest:
                            raise Disagreement(f"the trial uses {name}, which has changed")
                self.done = {
                    number: stored.columns
                    for number, stored in earlier[path].items()
                    if number < len(batches)
                    and _still_fails(trial, seed, batches[number].design, stored.columns)
                }
                _check(trial, seed, batches, self.done)
                return
            except Disagreement as difference:
                notes.append(f"{path} is set aside, because {difference}.")
        notes += [f"{path} is from an earlier release." for path in folder.glob("[0-9a-f]" * 16)]
        if notes:
            warn(
                f"The simulation starts afresh. The checkpoint {notes[0]} Its trials are kept, "
                "and stochdom.read_checkpoint reads them."
            )
        self.folder = folder / f"{self.key[:16]}-{uuid.uuid4().hex[:8]}"
        self.done = {}

    def save(self, batch: Batch, columns: Columns) -> None:
        """Write under a name of its own, then rename, so that runs can share the folder."""
        if not self.saved:  # what the trial itself alters, such as a cache, is no setting
            self.variables = dict(self.variables.items() & variables(self.trial).items())
            self.saved = True
        header = {"format": _FORMAT, "experiment": self.key, "batch": batch.number}
        stored = {"header": header, "design": dict(batch.design), "columns": columns}
        stored["variables"] = self.variables
        draft = self.folder / f"{uuid.uuid4().hex}.part"
        with suppress(FileNotFoundError):  # the user may delete the folder at any time
            self.folder.mkdir(parents=True, exist_ok=True)
            draft.write_text(json.dumps(stored, default=lambda number: number.item()))
            draft.replace(self.folder / f"{batch.number}.json")


def read_checkpoint(folder: str | os.PathLike[str]) -> Trials:
    """Every trial that is stored in a checkpoint folder, by this or any earlier release.

    Parameters
    ----------
    folder
        What was given to `simulate` as `checkpoint`, or one of its subfolders.

    Returns
    -------
    Trials
        As from `simulate`, with a first column `checkpoint` that names the subfolder: there is
        one for each simulation. Format 1 did not store the designs' values, so `design_number`
        counts its stored designs from 0, in the order in which they were given.
    """
    folder = Path(folder)
    if not folder.is_dir():
        raise FileNotFoundError(f"There is no folder {folder}. Name the simulation's checkpoint.")
    frames = []
    labels = ["checkpoint"]
    for path in [folder, *sorted(folder.iterdir())]:
        stored = _read(path)
        if unread := len(_files(path)) - len(stored):
            warn(f"Files left out of {path}, being damaged or from a later release: {unread}.")
        if stored:
            designs, parts = _by_design(stored)
            frames.append(assemble([{"checkpoint": path.name, **d} for d in designs], parts))
            for design in designs:
                labels += [name for name in design if name not in labels]
    if not frames:
        raise ValueError(f"{folder} holds no stored trials. Name the simulation's checkpoint.")
    trials = pd.concat(frames, ignore_index=True)
    return Trials(trials[[*labels, *(name for name in trials if name not in labels)]])


def _by_design(batches: dict[int, _Stored]) -> tuple[list[Design], list[tuple[int, Columns]]]:
    """The designs of some stored batches, and each batch under the number of its design."""
    size = max(len(set(stored.columns["trial"])) for stored in batches.values())
    designs: dict[object, Design] = {}
    parts = []
    for number, stored in batches.items():
        if stored.design is None:
            # In format 1, a design's batches have consecutive numbers and, but for the last,
            # one size. So the number of its first batch tells a design from the others.
            first_batch = number - trial_numbers(stored.columns)[0] // size
            designs.setdefault(first_batch, {"design_number": len(designs)})
        else:
            designs.setdefault(design_key(stored.design, 0), stored.design)
        parts.append((len(designs) - 1, stored.columns))
    return list(designs.values()), parts


def _files(folder: Path) -> dict[int, Path]:
    files = {int(file.stem): file for file in folder.glob("*.json") if file.stem.isdecimal()}
    return dict(sorted(files.items()))


def _read(folder: Path) -> dict[int, _Stored]:
    """The batches in a folder that are whole, in order."""
    batches = {}
    for number, file in _files(folder).items():
        with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
            stored = json.loads(file.read_bytes())
            header, columns = stored["header"], stored["columns"]
            whole = {len(column) for column in columns.values()} == {len(columns["trial"])}
            if header["format"] in (1, 2) and header["batch"] == number and whole:
                batches[number] = _Stored(
                    stored.get("design"), columns, stored.get("variables", {})
                )
    return batches


def _check(trial: Trial, seed: int, batches: list[Batch], done: dict[int, Columns]) -> None:
    """Replay a tenth of each design's stored trials, from all over, within bounds."""
    designs: dict[int, list[Batch]] = defaultdict(list)
    for batch in batches:
        if batch.number in done:
            designs[batch.design_number].append(batch)
    unsteady: set[str] = set()
    for finished in designs.values():
        stored: dict[int, Values] = {}
        for batch in finished:
            stored |= values_by_trial(done[batch.number])
        count = min(max(len(stored) // 10, 3), _MOST_REPLAYS)
        step = math.ceil(len(stored) / count)
        chosen = {index: stored[index] for index in list(stored)[::step]}
        unsteady |= replay(trial, seed, finished[0].design, chosen, _REPLAY_SECONDS / len(designs))
    warn_of_unsteady(unsteady)


def _still_fails(trial: Trial, seed: int, design: Design, columns: Columns) -> bool:
    """Whether a batch's failed trials fail as they did. A lack of memory, say, may have passed."""
    failed = {i: values for i, values in values_by_trial(columns).items() if ERROR in values}
    now = values_by_trial(run_trials(trial, seed, design, failed)) if failed else {}
    return all(now[index].get(ERROR) == failed[index][ERROR] for index in failed)
