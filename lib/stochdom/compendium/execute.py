"""Run one notebook with papermill, and remove whatever would differ between two runs."""

import copy
import json
import os
import re
import sys
import tempfile
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import nbformat
import papermill
from jupyter_client.asynchronous import AsyncKernelClient
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_notebook
from tqdm import tqdm

from stochdom.compendium import folders, parameters
from stochdom.montecarlo.workers import PROCESS_SETTINGS

_KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}
_KEPT = ("jupyter", "tags")  # of a cell's metadata. The first says whether the cell is folded
_FORGET = "# An audit sees nothing of its notebook but the saved files.\n%reset -f"
_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")


class NotebookError(RuntimeError):
    """A notebook did not reach its end. The message names the cell."""


def read(name: str) -> NotebookNode:
    """The source of the notebook called `name`."""
    if not folders.notebook_path(name).is_file():
        raise parameters.unknown("notebook", name, folders.notebook_names())
    return _read(folders.notebook_path(name))


def read_audit(name: str) -> NotebookNode | None:
    """The source of that notebook's audit, or None if it has none."""
    path = folders.audit_path(name)
    return _read(path) if path.is_file() else None


def _read(path: Path) -> NotebookNode:
    try:
        return nbformat.read(path, as_version=4)
    except (ValueError, AttributeError, nbformat.ValidationError) as error:
        raise ValueError(f"{path} is damaged ({error}). Restore it, or move it away.") from None


def execute(
    notebooks: Sequence[NotebookNode],
    name: str,
    values: Mapping[str, object],
    folder: Path,
    *,
    stopped: Callable[[], bool] = lambda: False,
    results: Path | None = None,
    cwd: Path | None = None,
    variables: Mapping[str, str] | None = None,  # of the environment
) -> list[NotebookNode]:
    """A notebook and its audit, run with `values` and cleaned. Their files go under `folder`.

    They share a kernel, to save starting another.

    Several threads may call this at once. It raises KeyboardInterrupt soon after `stopped` turns
    true: a real one, inside papermill's event loop, would leave tasks that print tracebacks.
    """
    run = {"name": name, "folder": str(folder), "results": str(results or folder / folders.RESULTS)}
    environment = {**os.environ, **PROCESS_SETTINGS, **(variables or {})}
    environment |= {"STOCHDOM_RUN": json.dumps(run), "PYTHONHASHSEED": "0"}
    environment.pop("MPLBACKEND", None)
    joined = copy.deepcopy(notebooks[0])
    for audit in notebooks[1:]:
        joined.cells += [new_code_cell(_FORGET), *copy.deepcopy(audit.cells)]
    _number_cells(joined)

    def stop_if_asked() -> None:
        if stopped():
            raise DeadKernelError  # papermill ends in good order when a kernel dies

    def enter(cell: NotebookNode, cell_index: int) -> None:
        stop_if_asked()
        progress.enter(cell)

    with _scratch() as scratch, _Progress(name, len(joined.cells)) as progress:
        try:
            executed = papermill.execute_notebook(
                joined,
                None,
                json.loads(json.dumps(dict(values))),  # papermill would turn a tuple into text
                kernel_name="python3",
                language="python",
                progress_bar=False,
                start_timeout=600,  # a busy machine is slow, not broken
                stderr_file=progress,
                on_cell_start=enter,
                kernel_manager_class=_kernel_manager(environment, cwd, scratch, stop_if_asked),
            )
        except papermill.PapermillExecutionError as error:
            cause = _COLOUR_CODE.sub("", f"{error.ename}: {error.evalue}")
            raise progress.failure(cause) from error
        except DeadKernelError as error:
            if stopped():
                place = f"in cell {progress.number}" if progress.number else "before its first cell"
                raise KeyboardInterrupt(f"{progress.name} stopped {place}.") from None
            raise progress.failure("Python died. It may have run out of memory.") from error
        # papermill takes SystemExit for success, though the later cells never ran.
        if any(o.output_type == "error" for c in executed.cells for o in c.get("outputs", [])):
            raise progress.failure("SystemExit: the cell ended the notebook early.")
    parts: list[list[NotebookNode]] = [[]]
    for cell in executed.cells:
        if cell.source == _FORGET:
            parts.append([])
        else:
            parts[-1].append(cell)
    return [with_outputs(*pair) for pair in zip(notebooks, map(_cleaned, parts), strict=True)]


def has_code(cell: NotebookNode) -> bool:
    """Whether a cell holds more than text, comments and blank lines."""
    return cell.cell_type == "code" and bool(re.search(r"^\s*[^#\s]", cell.source, re.MULTILINE))


def with_outputs(source: NotebookNode, executed: Sequence[NotebookNode]) -> NotebookNode:
    """The source with the outputs of `executed`, which are cells of the same code.

    It has no times, paths, random ids or versions, so the same run gives the same bytes.
    """
    ran = deque(filter(has_code, executed))
    cells = []
    for cell in copy.deepcopy(source.cells):
        cells.append(cell)
        if has_code(cell):
            cell.outputs = ran.popleft().outputs
        elif cell.cell_type == "code":
            cell.outputs = []
        else:
            cell.source = moved_links(cell.source)
        if ran and "parameters" in _tags(cell) and "injected-parameters" in _tags(ran[0]):
            cells.append(ran.popleft())
    for cell in cells:
        cell.metadata = {key: cell.metadata[key] for key in _KEPT if cell.metadata.get(key)}
    for count, cell in enumerate((cell for cell in cells if cell.cell_type == "code"), start=1):
        for node in (cell, *cell.outputs):
            if "execution_count" in node:
                node.execution_count = count
    notebook = new_notebook(metadata={"kernelspec": _KERNEL, "language_info": {"name": "python"}})
    notebook.cells = cells
    _number_cells(notebook)
    return notebook


def moved_links(markdown: str) -> str:
    """Markdown whose links out of notebooks/ work from notebooks/executed/, one folder down."""
    return re.sub(r"\]\((?=(\.\./)+(?!\.\./|\w+\.ipynb))", "](../", markdown)


def _scratch() -> tempfile.TemporaryDirectory[str]:
    """A private folder for a kernel. The path of a socket in it may not pass about 100 bytes."""
    too_long = os.name == "posix" and len(os.fsencode(tempfile.gettempdir())) > 60
    return tempfile.TemporaryDirectory(dir="/tmp" if too_long else None)


def _kernel_manager(
    environment: dict[str, str], cwd: Path | None, scratch: str, each_second: Callable[[], None]
) -> type[AsyncKernelManager]:
    """Starts this very Python, whatever kernels and IPython start-up files the user has."""

    class Client(AsyncKernelClient):
        async def is_alive(self) -> bool:  # nbclient asks each second while a cell runs
            each_second()
            return await super().is_alive()

    class Manager(AsyncKernelManager):
        @property
        def kernel_spec(self) -> KernelSpec:
            argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
            argv += ["--log-level=CRITICAL", "--HistoryManager.enabled=False"]
            return KernelSpec(argv=argv, language="python")

        async def start_kernel(self, **options: object) -> None:  # type: ignore[override]
            self.client_factory = Client
            if os.name == "posix":  # a socket in a private folder, not an open port
                self.transport, self.ip = "ipc", os.path.join(scratch, "kernel")
            self.connection_file = os.path.join(scratch, "kernel.json")
            options |= {"env": {**environment, "IPYTHONDIR": scratch}, "cwd": cwd}
            await super().start_kernel(**options)

    return Manager


class _Progress:
    """A bar over the cells. It is also the notebook's stderr: bars join it, warnings pass."""

    def __init__(self, name: str, cells: int) -> None:
        self.name, self.number, self.source = name, 0, ""
        layout = "{desc} |{bar:20}| {n}/{total} cells, {elapsed}{postfix}"
        self.bar = tqdm(desc=name, total=cells, bar_format=layout, disable=None, leave=False)

    def __enter__(self) -> "_Progress":
        return self

    def __exit__(self, *_: object) -> None:
        self.bar.close()

    def enter(self, cell: NotebookNode) -> None:
        self.source = cell.source
        self.bar.set_postfix_str("", refresh=False)
        if "injected-parameters" not in _tags(cell):
            self.number += 1
            self.bar.update()
        if cell.source == _FORGET:
            self.name, self.number = f"The audit of {self.name}", 0

    def write(self, text: str) -> None:
        for line in _COLOUR_CODE.sub("", text).split("\n"):
            if "\r" in line:
                self.bar.set_postfix_str(re.sub(r"\|.*\|", "", line.split("\r")[-1]).strip())
            elif line.strip():
                tqdm.write(line, file=sys.stderr)

    def flush(self) -> None:
        sys.stderr.flush()

    def failure(self, cause: str) -> NotebookError:
        source = "\n".join(f"    {line}" for line in self.source.splitlines())
        return NotebookError(f"{self.name} failed in cell {self.number}:\n{source}\n{cause}")


def _tags(cell: NotebookNode) -> list[str]:
    return cell.metadata.get("tags", [])


def _number_cells(notebook: NotebookNode) -> None:
    notebook.nbformat_minor = 5
    for number, cell in enumerate(notebook.cells, start=1):
        cell.id = f"cell-{number}"


def _cleaned(cells: list[NotebookNode]) -> list[NotebookNode]:
    """The cells that hold code, without addresses and stderr in their outputs."""
    cells = list(filter(has_code, cells))
    for cell in cells:
        outputs: list[NotebookNode] = []
        for output in cell.outputs:
            if output.output_type != "stream":
                if " at 0x" in output.data.get("text/plain", ""):
                    del output.data["text/plain"]
                if "text/markdown" in output.data:
                    output.data["text/markdown"] = moved_links(output.data["text/markdown"])
                if output.data:
                    outputs.append(output)
            elif output.name == "stdout":
                if outputs and outputs[-1].output_type == "stream":
                    outputs[-1].text += output.text
                else:
                    outputs.append(output)
        cell.outputs = outputs
    return cells
