"""How kernels are compiled and cached."""

import hashlib
import multiprocessing
import os
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from numba.cpython.unsafe.tuple import tuple_setitem
from numpy.typing import NDArray

Array = NDArray[Any]
State = tuple[float, ...]

# In a kernel, replaced(state, j, value) is a copy of the state with a new entry j.
replaced: Any = tuple_setitem
_config: Any = numba.config


def zero_state(length: int) -> State:
    """The start of a sweep.

    A tuple's length is part of its type, so a kernel that carries one is compiled once for each
    order, with its loops unrolled and the state in registers.
    """
    return (0.0,) * length


def _cache_folder() -> str:
    # numba watches only a kernel's own file, and would keep stale copies of the kernels that it
    # calls. So the folder is named after all the shared ones.
    package = Path(__file__).parents[1]
    digest = hashlib.sha256(str(_config.BOUNDSCHECK).encode())
    for path in sorted([*package.glob("core/*.py"), *package.glob("solvers/*.py")]):
        source = path.read_bytes()
        if b"kernel" in source:
            digest.update(source)
    root = os.environ.get("NUMBA_CACHE_DIR") or package / "__pycache__"
    return os.path.join(root, f"kernels-{digest.hexdigest()[:12]}")


_CACHE_FOLDER = _cache_folder()


def _compile(function: Callable[..., Any], fastmath: set[str]) -> Any:
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": fastmath}
    users_folder, _config.CACHE_DIR = _config.CACHE_DIR, _CACHE_FOLDER
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder can be written, so compile in every process
        return numba.njit(**options)(function)
    finally:
        _config.CACHE_DIR = users_folder


kernel = partial(_compile, fastmath=set())
# For long sums: they run on vector units only if the compiler may reorder them.
summing_kernel = partial(_compile, fastmath={"reassoc", "contract", "nsz"})


class _CompilationNotice(event.Listener):
    """Explains the first call's delay, once."""

    said = False

    def on_start(self, started: event.Event) -> None:
        ours = started.data["dispatcher"].py_func.__module__.startswith("stochdom.")
        if ours and not self.said and multiprocessing.parent_process() is None:
            self.said = True
            print("stochdom: compiling kernels for this machine (first use only)", file=sys.stderr)

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _CompilationNotice())
