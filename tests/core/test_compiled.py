import os
import subprocess
import sys

FIRST_CALL = "import stochdom as sd; print(sd.dominance_curve([1, 2], 1))"


def python(code, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code],
        env=os.environ | environment,
        capture_output=True,
        text=True,
        check=True,
    )
    return done.stdout.strip(), done.stderr


def test_only_the_first_call_says_that_it_compiles(tmp_path):
    first, second = (python(FIRST_CALL, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2))
    assert first[1].count("compiling") == 1
    assert second == ("0.5", "")


def test_it_works_where_no_cache_can_be_written():
    # Permissions do not bind root, so make numba's own trial write fail.
    refuse = (
        "import tempfile\ndef refuse(**_): raise PermissionError\ntempfile.TemporaryFile = refuse\n"
    )
    output, messages = python(refuse + FIRST_CALL)
    assert output == "0.5"
    assert "compiling" in messages


def test_import_loads_no_plotting_or_notebook_library():
    loaded, _ = python("import stochdom, sys; print(*sys.modules)")
    heavy = {"matplotlib", "IPython", "papermill", "nbformat", "arch", "dask", "distributed"}
    assert not heavy & set(loaded.split())
