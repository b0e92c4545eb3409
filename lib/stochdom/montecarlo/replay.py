"""Check that a trial still gives what it gave, by running it again.

A trial can depend on anything: a module's setting, a file, another package. No reading of its
code finds all of that, but the same random stream must give the same numbers.
"""

import math
import time
from collections.abc import Collection, Mapping

from stochdom.core.options import warn
from stochdom.montecarlo.batches import LABELS, Columns, Design, Trial, run_trials, trial_numbers

Values = dict[str, float | str]  # what one trial gave, under names fit for a message

ERROR = "the error"
_REPEATS = 3  # to tell a number that has changed from one that changes on every run


class Disagreement(RuntimeError):
    """A trial gave other numbers than before."""


def values_by_trial(columns: Columns) -> dict[int, Values]:
    """The numbers of each trial in a batch, or the kind of its error."""
    by_trial: dict[int, Values] = {}
    for place, index in enumerate(trial_numbers(columns)):
        row = {name: column[place] for name, column in columns.items()}
        values = by_trial.setdefault(index, {})
        if row.get("error"):
            values[ERROR] = str(row["error"]).partition(":")[0]
        for name, value in row.items():
            if name not in LABELS and isinstance(value, float) and not math.isnan(value):
                values[f"{name!r} of {row['test']!r}"] = value
    return by_trial


def replay(
    trial: Trial, seed: int, design: Design, expected: Mapping[int, Values], seconds: float
) -> set[str]:
    """Run the expected trials again, for about `seconds` at most but at least the first of them.

    Raises Disagreement. Returns the values that could not be checked, because they change on
    every run, as a time does.
    """

    def run(index: int) -> Values:
        return values_by_trial(run_trials(trial, seed, design, [index]))[index]

    unsteady: set[str] = set()
    deadline = None
    for index, before in expected.items():
        now = run(index)
        if deadline is None:  # only now, since the first trial may have compiled kernels
            deadline = time.monotonic() + seconds
        if _differing(before, now) - unsteady:
            for _ in range(_REPEATS):
                unsteady |= _differing(now, run(index))
        if changed := _differing(before, now) - unsteady:
            name = ERROR if ERROR in changed else min(changed)
            raise Disagreement(
                f"in trial {index} of the design {dict(design)}, {name} was "
                f"{before.get(name, 'absent')} and is now {now.get(name, 'absent')}"
            )
        if time.monotonic() > deadline:
            break
    return unsteady


def warn_of_unsteady(names: Collection[str]) -> None:
    if names:
        warn(
            f"The same trial gives another {', '.join(sorted(names))} each time, so workers and "
            "checkpoints cannot be checked on that. Unless it is a time, draw every random "
            "number from `rng`, and pass rng=rng to each test."
        )


def _differing(first: Values, second: Values) -> set[str]:
    return {name for name in first | second if not _same(first.get(name), second.get(name))}


def _same(first: float | str | None, second: float | str | None) -> bool:
    if isinstance(first, float) and isinstance(second, float):
        # The machines of a cluster may round differently.
        return math.isclose(first, second, rel_tol=1e-9, abs_tol=1e-14)
    return first == second
