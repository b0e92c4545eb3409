"""Monte Carlo experiments whose results depend on the seed alone."""

import inspect
import itertools
import os
import sys
from collections.abc import Iterable, Mapping
from contextlib import closing

from stochdom.core.cores import worker_count
from stochdom.core.options import whole_number
from stochdom.montecarlo.batches import RESERVED, Batch, Design, Trial, design_key, stream
from stochdom.montecarlo.checkpoints import Store
from stochdom.montecarlo.trials import Trials, assemble, report_trouble
from stochdom.montecarlo.workers import spread

Designs = Mapping[str, Iterable[object]] | Iterable[Design]

_MOST_TRIALS_IN_A_BATCH = 500  # bounds what a killed run loses
_FEWEST_BATCHES = 128  # keeps every worker busy when trials are few and slow
_MOST_OPENING_TRIALS = 10  # in the first batch of a design, which every worker repeats


def simulate(
    trial: Trial,
    designs: Designs,
    *,
    n_trials: int,
    seed: int,
    checkpoint: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Trials:
    """Run `trial(rng, **design)` `n_trials` times for each design.

    Parameters
    ----------
    trial
        Draws data from `rng`, runs tests, and returns a test's result, a p-value, or a dict. In
        a dict, each result becomes a row named by its key, as does an inner dict such as
        ``{"pvalue": p, "moves": 2}``; each bare number becomes a column.
    designs
        A dict of lists, for every combination, or a list of dicts. Values are numbers, strings,
        None, or tuples of these.
    n_trials
        Trials for each design.
    seed
        With a design's values and a trial's number, fixes that trial's random stream.
    checkpoint
        A folder that keeps finished trials, so that the same call resumes an interrupted run.
    workers
        Local cores to use. Default: STOCHDOM_WORKERS, or else all of them.
    scheduler
        The address of a Dask scheduler to use instead. Default: STOCHDOM_SCHEDULER.

    Returns
    -------
    Trials
        A DataFrame with a row for each design, trial and test, which can summarise itself. A
        trial that raises, or gives a NaN p-value, keeps its rows and has an `error`.

    Examples
    --------
    >>> def trial(rng, scale):
    ...     return scale * rng.uniform()
    >>> trials = simulate(trial, {"scale": [0.05, 1.0]}, n_trials=100, seed=1)
    >>> float(trials.rejection_rates(0.05).rate[0])
    1.0
    """
    from threadpoolctl import threadpool_limits
    from tqdm import tqdm

    n_trials = whole_number("n_trials", n_trials, 1)
    seed = whole_number("seed", seed, 0)
    workers = worker_count() if workers is None else whole_number("workers", workers, 1)
    if scheduler is None:
        scheduler = os.environ.get("STOCHDOM_SCHEDULER", "").strip()
    grid = _expand(designs, trial)
    batches = _split(grid, n_trials)

    with threadpool_limits(1):  # as in a worker, so that sums round in the same way
        store = None if checkpoint is None else Store(checkpoint, trial, seed, batches)
        done = dict(store.done) if store else {}
        watched = "ipykernel" in sys.modules or (sys.stderr and sys.stderr.isatty())
        bar = tqdm(
            total=len(grid) * n_trials,
            initial=sum(len(batch.trials) for batch in batches if batch.number in done),
            unit=" trials",
            delay=2,
            mininterval=0.5,
            leave=False,
            disable=not watched,
        )
        with bar, closing(spread(trial, seed, batches, done, workers, scheduler)) as results:
            for batch, columns, _ in results:
                done[batch.number] = columns
                if store:
                    store.save(batch, columns)
                bar.update(len(batch.trials))

    frame = assemble(grid, [(batch.design_number, done[batch.number]) for batch in batches])
    report_trouble(frame, grid, seed)
    return frame


def rerun(trial: Trial, design: Design, *, seed: int, index: int) -> object:
    """Run trial number `index` of a simulation again, alone, catching nothing that it raises."""
    key = design_key(design, whole_number("seed", seed, 0))
    return trial(stream(key, whole_number("index", index, 0)), **design)


def _expand(designs: Designs, trial: Trial) -> list[Design]:
    """The designs as a list of dicts, each of which `trial` can be called with."""
    if isinstance(designs, Mapping):
        for name, values in designs.items():
            if isinstance(values, str) or not isinstance(values, Iterable):
                raise TypeError(f"A grid holds lists: write {name!r}: [{values!r}].")
        designs = [
            dict(zip(designs, row, strict=True)) for row in itertools.product(*designs.values())
        ]
    grid = list(designs) if isinstance(designs, Iterable) else []
    if not grid or not all(isinstance(design, Mapping) for design in grid):
        raise ValueError(
            "There are no designs. Give a dict of non-empty lists, a list of dicts, "
            "or {} for a trial without parameters."
        )
    seen = set()
    for design in grid:
        if taken := sorted(RESERVED.intersection(design)):
            raise ValueError(f"The results have their own column {taken[0]!r}. Rename yours.")
        key = design_key({name: v for name, v in design.items() if v is not None}, 0)
        if key in seen:
            raise ValueError(f"The design {design} is given twice. Raise n_trials instead.")
        seen.add(key)
        try:
            inspect.signature(trial).bind(None, **design)
        except TypeError as error:
            raise TypeError(
                f"trial(rng, **{design}) cannot be called: {error}. Give a function that takes "
                "the generator first, then the design's names."
            ) from None
    return grid


def _split(grid: list[Design], n_trials: int) -> list[Batch]:
    size = min(max(len(grid) * n_trials // _FEWEST_BATCHES, 1), _MOST_TRIALS_IN_A_BATCH)
    opening = min(max(n_trials // 20, 1), _MOST_OPENING_TRIALS)
    edges = [0, *range(opening, n_trials, size), n_trials]
    batches: list[Batch] = []
    for design_number, design in enumerate(grid):
        for start, stop in itertools.pairwise(edges):
            batches.append(Batch(len(batches), design_number, design, range(start, stop)))
    return batches
