"""A folder of outputs, in which we replace only files that we wrote, and all of them or none.

Each notebook, and the site, has a record in `.stochdom/`: its inputs, and the digest of each file
that it wrote. The notebooks' records are committed, so a new clone knows what is up to date.
"""

import hashlib
import json
import os
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from filelock import FileLock, Timeout

from stochdom.compendium import folders
from stochdom.core.interrupts import watch_ctrl_c

SITE = "the site"
# By these we know our first page and our executed notebooks, in a folder without records.
_SITE_MARKS = [b'<a href="index.html#notebooks">Notebooks</a>', b"><summary>Start here</summary>"]
_NOTEBOOK_MARKS = [b'"id": "cell-1"']


@dataclass(frozen=True)
class _Record:
    inputs: Mapping[str, str] = field(default_factory=dict)  # in format 1, one digest of them all
    # The digests that each file may have. A log has none listed: it may hold anything, or be gone.
    files: dict[str, list[str]] = field(default_factory=dict)
    format: int = 2


def digest(file: Path) -> str:
    """A digest of the file's bytes, or "" if there is no such file."""
    if not file.is_file():
        return ""
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@dataclass(frozen=True)
class OutputFolder:
    """The outputs under `root`. A `name` is that of a notebook's run, SITE, or a comparison."""

    root: Path
    in_git: bool = False  # so that any file may be replaced

    @property
    def staging(self) -> Path:
        """Where unfinished outputs go."""
        return self.root / folders.PRIVATE / "staging"

    @contextmanager
    def held(self) -> Iterator[Path]:
        """Hold the folder against other runs, and yield `staging`, which starts and ends empty."""
        staging = self.staging
        staging.parent.mkdir(parents=True, exist_ok=True)
        lock = FileLock(staging.with_name("lock"))
        try:
            lock.acquire(blocking=False)
        except Timeout:
            print(f"Waiting for another run that writes to {self.root}", file=sys.stderr)
            lock.acquire()
        try:
            shutil.rmtree(staging, ignore_errors=True)  # what a killed run left
            yield staging
        finally:
            shutil.rmtree(staging, ignore_errors=True)
            lock.release()

    def written(self, name: str) -> list[str]:
        """The files that the latest run of `name` wrote here."""
        return list(self._record(name).files)

    def changes(self, name: str, inputs: Mapping[str, str]) -> list[str]:
        """Why the outputs are not those of a run with these inputs. Empty if they are."""
        record = self._record(name)
        if record.format != _Record.format or not record.inputs:
            return ["no run is recorded"]
        keys = {**inputs, **record.inputs}
        reasons = [f"{key} changed" for key in keys if inputs.get(key) != record.inputs.get(key)]
        return reasons + [
            f"{file} {'was edited' if (self.root / file).exists() else 'is missing'}"
            for file in record.files
            if not self._intact(record, file)
        ]

    def remove(self, name: str) -> list[str]:
        """Delete the files of `name` that are as we wrote them. Returns those that were edited."""
        record = self._record(name)
        for file in record.files:
            if self._intact(record, file):
                (self.root / file).unlink(missing_ok=True)
                with suppress(OSError):  # the folder holds other files
                    os.removedirs((self.root / file).parent)
        return [file for file in record.files if (self.root / file).exists()]

    def refuse_to_replace_others(self, name: str, files: Iterable[str] | None = None) -> None:
        """Raise if one of the files is someone else's. Default: those known before a run."""
        record = self._record(name)
        if name == SITE:
            first, marks = "site/index.html", _SITE_MARKS
        else:
            first, marks = f"{folders.EXECUTED.as_posix()}/{name}.ipynb", _NOTEBOOK_MARKS
        trusted = self.in_git
        if not record.files and (self.root / first).is_file():  # the first release kept no records
            content = (self.root / first).read_bytes()
            trusted = trusted or any(mark in content for mark in marks)
        if files is None:
            files = [first, *record.files]
        for file in files:
            path = self.root / file
            if path.is_dir() or (path.exists() and not trusted and not self._intact(record, file)):
                cause = "has changed since we wrote it" if file in record.files else "is not ours"
                raise FileExistsError(
                    f"{name} would replace {path}, which {cause}. "
                    "Move it or delete it, or name another folder with --out."
                )

    def replace(self, name: str, staged: Path, inputs: Mapping[str, str]) -> None:
        """Put the files under `staged` in place of those that `name` wrote before."""
        paths = sorted(path for path in staged.rglob("*") if path.is_file())
        new = {path.relative_to(staged).as_posix(): [digest(path)] for path in paths}
        self.refuse_to_replace_others(name, new)
        logs: dict[str, list[str]] = {f: [] for f in new if Path(f).parent == folders.LOGS}
        record = self._record(name)
        outdated = [file for file in record.files if file not in new and self._intact(record, file)]
        files = [*new, *outdated]
        either = {file: [digest(self.root / file), *new.get(file, [])] for file in files}
        with watch_ctrl_c(hold_back=True):
            try:
                with ExitStack() as undo:
                    undo.callback(self._save, name, record)
                    self._save(name, _Record({}, either | logs))  # in case we are killed half way
                    self._swap(files, staged, undo)
                    self._save(name, _Record(inputs, new | logs))
                    undo.pop_all()
            except OSError as error:
                raise OSError(
                    f"Could not put the outputs of {name} in place, so the earlier ones stay: "
                    f"{error}. Close any program that has them open, check that the folder can "
                    "be written and the disk has room, and run again."
                ) from error
            for file in files:
                _beside(self.root / file, "old").unlink(missing_ok=True)

    def _swap(self, files: list[str], staged: Path, undo: ExitStack) -> None:
        """Copy first, since a folder may be on another disk. What remains is only renaming."""
        for file in files:
            if (staged / file).exists():
                draft = _beside(self.root / file, "new")
                draft.parent.mkdir(parents=True, exist_ok=True)
                undo.callback(draft.unlink, missing_ok=True)
                shutil.copyfile(staged / file, draft)
        for file in files:
            path = self.root / file
            if path.exists():
                old = path.replace(_beside(path, "old"))
                undo.callback(old.replace, path)
            if (staged / file).exists():
                _beside(path, "new").replace(path)
                undo.callback(path.unlink)

    def _intact(self, record: _Record, file: str) -> bool:
        allowed = record.files.get(file)
        return allowed == [] or digest(self.root / file) in (allowed or [])

    def _record(self, name: str) -> _Record:
        try:
            return _Record(**json.loads(self._record_path(name).read_bytes()))
        except (OSError, ValueError, TypeError):
            return _Record()

    def _save(self, name: str, record: _Record) -> None:
        draft = _beside(self._record_path(name), "new")
        draft.write_bytes(f"{json.dumps(asdict(record), indent=1)}\n".encode())
        draft.replace(self._record_path(name))

    def _record_path(self, name: str) -> Path:
        return self.root / folders.PRIVATE / f"{name}.json"


def _beside(path: Path, stage: str) -> Path:
    return path.with_name(f".{path.name}.stochdom-{stage}")
