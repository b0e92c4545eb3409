"""Share batches among processes, each of which must first repeat trials that the caller ran."""

from __future__ import annotations

import atexit
import functools
import os
import pickle
import signal
import sys
import time
import uuid
from collections import deque
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import BrokenExecutor, Future, as_completed
from contextlib import closing
from typing import TYPE_CHECKING, NamedTuple

from stochdom.montecarlo import cluster
from stochdom.montecarlo.batches import Batch, Columns, Trial, run_trials
from stochdom.montecarlo.replay import Disagreement, replay, values_by_trial, warn_of_unsteady

if TYPE_CHECKING:
    from joblib.externals.loky import ProcessPoolExecutor

SHORT_RUN = 1.0  # seconds; a shorter run is not worth starting processes for
_FEW_TRIALS = 10  # with fewer in a design, one for the caller is a large share of the work
_REPLAY_SECONDS = 0.2  # for each worker and design
# For the processes that we start. Linear algebra would start a thread for every core, and those
# fight the workers. glibc would hand each freed array of a few megabytes back to the system.
PROCESS_SETTINGS = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")} | {
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_TRIM_THRESHOLD_": str(2**26),
}
_BATCHES_A_HELPER = 2  # the one that it runs, and the next
_IDLE_SECONDS = 300  # after which a worker process ends


class Finished(NamedTuple):
    batch: Batch
    columns: Columns
    unsteady: frozenset[str] = frozenset()


def spread(
    trial: Trial,
    seed: int,
    batches: list[Batch],
    done: Mapping[int, Columns],
    workers: int,
    scheduler: str | None,
) -> Generator[Finished, None, None]:
    """Run the batches that are not done, in any order.

    The caller begins with the first batch of each design. That gives the workers trials to
    repeat, and compiles the kernels once, for the workers to read from the cache.
    """
    pace = 0.0  # the seconds that a trial took in the latest batch

    def run_here(batch: Batch) -> Finished:
        nonlocal pace
        began = time.perf_counter()
        columns = run_trials(trial, seed, batch.design, batch.trials)
        pace = (time.perf_counter() - began) / len(batch.trials)
        return Finished(batch, columns)

    witnesses: dict[int, Finished] = {}  # the first batch of each design, as it came out here
    pending: deque[Batch] = deque()
    few_trials = batches[-1].trials.stop < _FEW_TRIALS
    started = time.perf_counter()
    for batch in batches:
        in_a_hurry = few_trials and witnesses and time.perf_counter() - started > 2 * SHORT_RUN
        if batch.number in done:
            if batch.trials.start == 0:
                witnesses[batch.design_number] = Finished(batch, done[batch.number])
        elif batch.trials.start == 0 and not in_a_hurry:
            witnesses[batch.design_number] = run_here(batch)
            yield witnesses[batch.design_number]
        else:
            pending.append(batch)

    left = sum(len(batch.trials) for batch in pending)
    while pending and not scheduler:
        long = time.perf_counter() - started > SHORT_RUN / 4 and pace * left > SHORT_RUN
        if long and workers > 1 and len(pending) > 1:
            break
        left -= len(pending[0].trials)
        yield run_here(pending.popleft())
    if not pending:
        return

    import cloudpickle  # unlike pickle, it can send a function that was defined in a notebook

    parcel = cloudpickle.dumps((trial, seed, uuid.uuid4()))

    def task(batch: Batch) -> Callable[[], Finished]:
        witness = witnesses.get(batch.design_number, witnesses[0])
        return functools.partial(_work, parcel, witness, batch)

    if scheduler:
        results = cluster.run(scheduler, [task(batch) for batch in pending])
    else:
        results = _share_locally(pending, task, run_here, workers - 1)
    unsteady: set[str] = set()
    with closing(results):
        for finished in results:
            unsteady |= finished.unsteady
            yield finished
    warn_of_unsteady(unsteady)


def _share_locally(
    pending: deque[Batch],
    task: Callable[[Batch], Callable[[], Finished]],
    run_here: Callable[[Batch], Finished],
    helpers: int,
    retry: bool = True,
) -> Generator[Finished, None, None]:
    """The caller works too: it has no imports to wait for, and saves starting one process."""
    pool = _pool(helpers, os.getcwd(), tuple(sys.path))
    running: dict[Future[Finished], Batch] = {}
    try:
        while pending:
            # Each helper holds a batch in reserve, until the last few are shared out evenly.
            while len(running) < helpers * min(_BATCHES_A_HELPER, len(pending) - 1):
                future = pool.submit(task(pending[0]))
                running[future] = pending.popleft()
            yield run_here(pending.popleft())
            for future in [f for f in running if f.done()] if pending else as_completed(running):
                yield future.result()
                del running[future]
    except BaseException as error:
        _pool.cache_clear()
        pool.shutdown(kill_workers=True)
        if not (retry and isinstance(error, BrokenExecutor)):
            raise
        pending.extend(running.values())  # a worker was killed, at work or idle
        yield from _share_locally(pending, task, run_here, helpers, retry=False)


@functools.lru_cache(maxsize=1)
def _pool(size: int, folder: str, import_path: tuple[str, ...]) -> ProcessPoolExecutor:
    """Processes that serve later simulations too, while the arguments stay the same."""
    from joblib.externals.loky import ProcessPoolExecutor

    return ProcessPoolExecutor(
        size,
        timeout=_IDLE_SECONDS,
        initializer=signal.signal,  # Ctrl-C is for the caller, which then ends the workers
        initargs=(signal.SIGINT, signal.SIG_IGN),
        env=PROCESS_SETTINGS,
    )


# A pool that outlives loky's own modules prints a traceback as Python ends.
atexit.register(_pool.cache_clear)


def _work(parcel: bytes, witness: Finished, batch: Batch) -> Finished:
    """What a worker does with a batch."""
    trial, seed, checked = _unpack(parcel)
    unsteady: set[str] = set()
    if witness.batch.number not in checked:
        expected = values_by_trial(witness.columns)
        try:
            unsteady = replay(trial, seed, witness.batch.design, expected, _REPLAY_SECONDS)
        except Disagreement as difference:
            raise RuntimeError(
                f"A worker process does not repeat this process's results: {difference}. "
                "A worker imports your modules for itself, so it lacks any setting that you "
                "changed while Python ran, and may have other versions of files and packages. "
                "Put the setting in the design or set it inside the trial; after editing a "
                "module, restart Python and any cluster's workers; or give workers=1 and no "
                "scheduler."
            ) from None
        checked.add(witness.batch.number)
    columns = run_trials(trial, seed, batch.design, batch.trials)
    return Finished(batch, columns, frozenset(unsteady))


@functools.lru_cache(maxsize=4)  # a cluster may serve several simulations at once
def _unpack(parcel: bytes) -> tuple[Trial, int, set[int]]:
    """A simulation's trial and seed, and the witnesses that this worker has repeated for it."""
    trial, seed, _ = pickle.loads(parcel)
    return trial, seed, set()
