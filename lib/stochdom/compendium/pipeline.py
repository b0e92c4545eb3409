"""`stochdom reproduce`: run notebooks side by side, then the scoreboard, then build the site."""

import csv
import os
import shutil
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

import nbformat
from tqdm import tqdm

from stochdom.compendium import folders
from stochdom.compendium.execute import execute, with_outputs
from stochdom.compendium.jobs import PROSE, Job, plan, site_inputs
from stochdom.compendium.outputs import SITE, OutputFolder
from stochdom.core.cores import worker_count
from stochdom.core.interrupts import watch_ctrl_c
from stochdom.montecarlo import cluster

_ONLY_PROSE = [f"{PROSE} changed"]


class Pipeline:
    """The named notebooks (default: all) with the `given` parameters, and their folder."""

    def __init__(
        self, names: Sequence[str], given: Mapping[str, object], quick: bool, out: Path | None
    ) -> None:
        values = dict(given)
        if folder := values.pop("out_dir", ""):
            if out is not None:
                raise ValueError("--out and the parameter out_dir mean the same. Give only one.")
            out = Path(str(folder)).expanduser()
        self.jobs, self.root = plan(names, values, quick), _destination(out, quick, bool(values))
        self.outputs = OutputFolder(self.root, in_git=self.root == folders.checkout())
        self.names = [*(job.name for job in self.jobs), SITE]
        self.at_once, workers = _share_cores(len(self.jobs), quick)
        self.environment = {"STOCHDOM_WORKERS": str(workers)}  # of the notebooks

    def run(self, only_stale: bool, scheduler: str | None) -> None:
        """Whatever can be refused is refused before the first notebook starts."""
        if scheduler:
            with cluster.connect(scheduler):
                self.environment["STOCHDOM_SCHEDULER"] = scheduler
        for name in self.names:
            self.outputs.refuse_to_replace_others(name)
        # The scoreboard waits for the others, whose tables it reads.
        last = [job for job in self.jobs if job.name == folders.SCOREBOARD]
        first = [job for job in self.jobs if job.name != folders.SCOREBOARD]
        with self.outputs.held():
            first = self._stale(first) if only_stale else first
            total = len(first) + len(last)
            # Long notebooks go first, so that none is left running alone at the end.
            self._side_by_side(sorted(first, key=lambda job: -len(job.code)), 1, total)
            self._side_by_side(self._stale(last) if only_stale else last, total, total)
            self._build_site(only_stale)
        counts = self.root / folders.RESULTS / folders.SCOREBOARD / "counts.csv"
        if last and counts.is_file():
            rows = csv.DictReader(counts.read_text(encoding="utf-8").splitlines())
            print("Scoreboard:", ", ".join(f"{row['verdict']} {row['count']}" for row in rows))

    def status(self) -> None:
        """Run nothing, but say which outputs are stale, and why."""
        outputs, last = self.outputs, folders.SCOREBOARD
        reasons = {j.name: outputs.changes(j.name, j.inputs(self._results())) for j in self.jobs}
        if last in reasons and any(why not in ([], _ONLY_PROSE) for why in reasons.values()):
            reasons[last] = reasons[last] or ["its tables may change"]
        waiting = ["the notebooks' outputs will change"] if any(reasons.values()) else []
        reasons[SITE] = outputs.changes(SITE, site_inputs(self.root)) or waiting
        for name, why in reasons.items():
            state = f"stale: {_listed(why)}" if why else "up to date"
            print(f"{name:28}{state}{', which needs no run' if why == _ONLY_PROSE else ''}")

    def site(self) -> None:
        """Run nothing, but build the site from the outputs as they are."""
        with self.outputs.held():
            self._build_site(only_stale=False)

    def clean(self) -> None:
        """Run nothing, but delete the outputs that a run wrote and that nobody has edited."""
        if self.root.is_dir():
            with self.outputs.held():
                for name in self.names:
                    for file in self.outputs.remove(name):
                        print(f"Kept {file}, which was edited.")
            print(f"Removed the outputs in {self.root}")

    def _build_site(self, only_stale: bool) -> None:
        inputs, index = site_inputs(self.root), self.root / "site" / "index.html"
        if not only_stale or self.outputs.changes(SITE, inputs):
            from stochdom.compendium.site import build_site

            build_site(self.root, self.outputs.staging / SITE / "site")
            self.outputs.replace(SITE, self.outputs.staging / SITE, inputs)
        print(f"The outputs are in {self.root}. To read them, open {index}")

    def _stale(self, jobs: list[Job]) -> list[Job]:
        """The jobs that must run. One whose text alone has changed gets its new text at once."""
        stale, current = [], []
        for job in jobs:
            inputs = job.inputs(self._results())
            reasons = self.outputs.changes(job.name, inputs)
            if not reasons:
                current.append(job.name)
            elif reasons == _ONLY_PROSE:
                self._renew_prose(job, inputs)
            else:
                stale.append(job)
        if current:
            _say(f"Up to date: {', '.join(current)}. `make -B` runs them all the same.")
        return stale

    def _side_by_side(self, jobs: list[Job], first: int, total: int) -> None:
        """After a failure no notebook starts, but those under way finish and keep their work."""
        failed = threading.Event()

        def start(number: int, job: Job) -> None:
            if failed.is_set() or pressed():
                return
            _say("\n  ".join([f"Running {job.name} ({number} of {total})", *job.commands()]))
            try:
                self._one(job, pressed)
            except Exception as error:
                failed.set()
                if len(jobs) > 1:
                    cause = str(error).rpartition("\n")[2]
                    _say(f"{job.name} failed ({cause}), so no further notebook starts.")
                raise

        with watch_ctrl_c(hold_back=True) as pressed, ThreadPoolExecutor(self.at_once) as pool:
            futures = [pool.submit(start, number, job) for number, job in enumerate(jobs, first)]
            for future in as_completed(futures):
                future.result()

    def _one(self, job: Job, stopped: Callable[[], bool]) -> None:
        """Run a notebook in a folder of its own; only on success do its outputs replace the old."""
        began, folder, results = time.monotonic(), self.outputs.staging / job.name, self._results()
        inputs = job.inputs(results)
        executed = execute(
            job.notebooks,
            job.name,
            job.values,
            folder,
            results=results,
            cwd=job.cwd,
            variables=self.environment,
            stopped=stopped,
        )
        self._put_in_place(job, executed, inputs)
        _say(f"Ran {job.name} in {time.monotonic() - began:.0f} s")

    def _renew_prose(self, job: Job, inputs: Mapping[str, str]) -> None:
        root, folder = self.root, self.outputs.staging / job.name
        for file in self.outputs.written(job.name):
            if (root / file).exists():  # a clone has no logs
                (folder / file).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(root / file, folder / file)
        earlier = [nbformat.read(root / file, as_version=4).cells for file in job.executed]
        self._put_in_place(job, list(map(with_outputs, job.notebooks, earlier)), inputs)
        _say(f"Renewed the text of {job.name}, whose results stand.")

    def _put_in_place(
        self, job: Job, executed: list[nbformat.NotebookNode], inputs: Mapping[str, str]
    ) -> None:
        folder = self.outputs.staging / job.name
        for file, notebook in zip(job.executed, executed, strict=True):
            (folder / file).parent.mkdir(parents=True, exist_ok=True)
            (folder / file).write_bytes(f"{nbformat.writes(notebook)}\n".encode())
        self.outputs.replace(job.name, folder, inputs)

    def _results(self) -> Path:
        """The tables that the scoreboard reads: the run's, or else the clone's committed ones."""
        results = self.root / folders.RESULTS
        if any(path.name != folders.SCOREBOARD for path in results.glob("*")):
            return results
        return (folders.checkout() or self.root) / folders.RESULTS


def _share_cores(n_jobs: int, quick: bool) -> tuple[int, int]:
    """How many notebooks run at once, and how many cores the simulations of each may use."""
    cores = worker_count()
    if quick:  # small simulations do not repay the start of a worker
        return cores, max(cores // n_jobs, 1)
    if cores == 1 or os.environ.get("STOCHDOM_WORKERS"):  # a user's limit is never passed
        return 1, cores
    return 2, cores  # while one notebook starts, compiles or draws, the other takes its cores


def _destination(out: Path | None, quick: bool, custom: bool) -> Path:
    """Only a run at full size with the default parameters writes to the committed folders."""
    if out is not None:
        if out.exists() and not out.is_dir():
            raise ValueError(f"--out {out} is a file. Name a folder.")
        if (quick or custom) and out.resolve() == folders.checkout():
            raise ValueError(
                f"--out {out} would replace the committed results with those of other "
                "parameters. Name another folder, or leave --out off to write under runs/."
            )
        return out.resolve()
    if quick or custom:
        return folders.home() / "runs" / ("custom" if custom else "quick")
    return folders.checkout() or folders.home() / "runs" / "full"


def _listed(reasons: list[str]) -> str:
    return "; ".join(reasons[:3]) + (f"; and {len(reasons) - 3} more" if reasons[3:] else "")


def _say(line: str) -> None:
    tqdm.write(line)  # above the progress bars
    sys.stdout.flush()
