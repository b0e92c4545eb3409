"""What a notebook's outputs depend on: every change that can matter counts, and no other."""

import ast
import json
import subprocess
import sys
from pathlib import Path

import pytest

from stochdom.compendium import folders, jobs, usage

LIBRARY = {
    "__init__.py": "from . import data\nfrom .tests import test, other",
    "data.py": "def wages():\n    import arch\n    return arch.load()\ndef prices():\n    return 1",
    "setup.py": "import os\nos.environ['MODE'] = 'a'",
    "solvers/__init__.py": "",
    "solvers/roots.py": '''"""Roots."""
from math import floor
TOLERANCE = 1e-9
LOW, HIGH = 0, 7
LIMITS = {}
LIMITS["steps"] = 10
class Solver:
    """A solver."""
    def solve(self):
        return floor(TOLERANCE)  # rounds
def unused():
    return 2 * HIGH
''',
    "tests.py": """from . import setup
from .setup import os
def test():
    from .solvers.roots import Solver as Chosen
    return Chosen().solve()
def other():
    return 3
""",
}


@pytest.fixture
def digests(tmp_path):
    def after(script, old="", new=""):
        assert any(old in text for text in LIBRARY.values())
        for name, text in LIBRARY.items():
            (tmp_path / "pack" / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "pack" / name).write_text(text.replace(old, new))
        return usage.used_code(ast.parse(script).body, tmp_path / "pack")

    return after


@pytest.mark.parametrize(
    "script",
    [
        "import pack as p; p.test()",
        "from pack import test as t; t()",
        "import pack.tests; pack.tests.test()",
        "from pack.tests import *; test()",
        "import pack\ndef trial(): return pack.test()",
        "import pack; getattr(pack, 'test')()",
    ],
)
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("1e-9", "1e-8"),
        ("from math", "from numpy"),
        ("floor(TOLERANCE)", "-floor(TOLERANCE)"),
        ("= 10", "= 11"),
        ("= 'a'", "= 'b'"),
        ("Solver as", "unused as"),
    ],
)
def test_a_change_to_code_that_is_used_counts(digests, script, old, new):
    assert digests(script)[0] != digests(script, old, new)[0]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("# rounds", "# rounds down"),
        ("A solver.", "The solver."),
        ('    """A solver."""\n', ""),
        ('"""Roots."""', ""),
        ("floor(TOLERANCE)", "floor(\n TOLERANCE,\n)"),
        ("0, 7", "0, 8"),
        ("return 3", "return 4"),
        ("arch.load()", "None"),
        ("def unused", "def added(): pass\ndef unused"),
        ("import test, other", "import test"),
    ],
)
def test_comments_docstrings_layout_and_unused_code_do_not(digests, old, new):
    assert digests("import pack; pack.test()") == digests("import pack; pack.test()", old, new)


def test_only_the_libraries_that_are_used_are_named(digests):
    assert "arch" in digests("import pack; pack.data.wages()")[1]
    assert "arch" not in digests("import pack; pack.data.prices()")[1]


SYNTAX = r'''
@decorated(1, key=None)
class A(B, metaclass=C):
    """Words."""
    x: int = 0
    def f(self, a, /, b=(), *c, d=b"", **e) -> None:
        match a:
            case [None, {"k": 1.0}] if not b:
                return f"{a!r:>{b}} é {c['k']:.{d}f}" "" f'{e=}' u"\N{DEGREE SIGN}"
        return lambda: [-x**2 for x in a[1:, ...] if (y := x)], f"", f"{a:}"
'''


def test_a_digest_is_the_same_on_every_version_of_python():
    """The records are committed, and the checks run this on the oldest Python and the newest."""
    assert usage.short_digest(usage.essence(ast.parse(SYNTAX))) == "67c56fb8ad8e8b51"


WATCHED = """
import json, sys
called = set()
def note(frame, event, argument):
    if event == "call":
        called.add((frame.f_code.co_filename, frame.f_code.co_firstlineno))
import stochdom as sd
sys.setprofile(note)
exec(sys.argv[1])
sys.setprofile(None)
print(json.dumps(sorted(called)))
"""


@pytest.mark.slow
def test_every_function_that_a_real_script_calls_is_among_those_found(monkeypatch):
    script = """import stochdom as sd
result = sd.compare(sd.examples.family_incomes().head(200), value="income", group="sex", rng=1)
repr(result), result.plot()
sd.simulate(lambda rng: sd.ks_test([1, 2], [2, 3], rng=rng), {}, n_trials=2, seed=1).means("pvalue")
"""
    called = json.loads(subprocess.check_output([sys.executable, "-c", WATCHED, script]))
    statements, usual = set(), usage._summary
    monkeypatch.setattr(usage, "_summary", lambda line: statements.add(line) or usual(line))
    usage.used_code(ast.parse(script).body, folders.PACKAGE)
    ours = [(Path(file), line) for file, line in called if file.startswith(str(folders.PACKAGE))]
    assert len(ours) > 100
    for file, line in ours:
        module = usage._parsed(file.read_bytes(), file, folders.PACKAGE)
        for name, code in module.code.items():
            for statement in code:
                first = min(n.lineno for n in ast.walk(statement) if hasattr(n, "lineno"))
                if isinstance(statement, ast.FunctionDef) and first <= line <= statement.end_lineno:
                    assert statement in statements, f"{name} in {file}"


def inputs(name, **values):
    (job,) = jobs.plan([name], values, quick=False)
    return job.inputs(folders.home() / folders.RESULTS)


def changed(before, after):
    return {key for key in before | after if before.get(key) != after.get(key)} - {jobs.PROSE}


@pytest.mark.parametrize(
    ("first", "second", "counts"),
    [
        ("x = 1", "x = (1)  # one", False),
        ("def f():\n    return 1", 'def f():\n    """One."""\n    return 1', False),
        ("x = 1", "x = 1.0", True),
        ("x = 1", "x = True", True),
        ("sizes", "sizes;  # which hides the value", True),
        ('"shown"', '"also shown"', True),
        ("%time x = 1", "%time x = 2", True),
        ("def f():\n    'a'\nf.__doc__", "def f():\n    'b'\nf.__doc__", True),
    ],
)
def test_a_cell_counts_by_its_meaning(add_notebook, first, second, counts):
    add_notebook("paper", first)
    before = inputs("paper")
    add_notebook("paper", second)
    assert bool(changed(before, inputs("paper"))) == counts


@pytest.mark.parametrize(
    ("parameters", "cell", "file"),
    [
        ('file = "a.csv"', "", "a.csv"),
        ('files = ["b.csv", "a.csv"]', "", "a.csv"),
        ('files = {"first": ["a.csv"]}', "", "a.csv"),
        ('file = "~/a.csv"', "", "a.csv"),
        ("", 'pd.read_csv("a.csv")', "a.csv"),
        ("", "import helper", "helper.py"),
        ("", 'published("doe_2020")', "data/published/doe_2020.csv"),
        ("", "", "data/published/any.yml"),
    ],
)
def test_a_changed_file_counts(project, add_notebook, monkeypatch, parameters, cell, file):
    monkeypatch.setenv("HOME", str(project))
    add_notebook("paper", cell, parameters=parameters)
    (project / file).parent.mkdir(parents=True, exist_ok=True)
    (project / file).write_text("paper: {level: {value: 1}}")
    before = inputs("paper")
    (project / file).write_text("paper: {level: {value: 2}}")
    assert len(changed(before, inputs("paper"))) == 1


def test_a_file_in_a_given_list_counts(project, add_notebook):
    add_notebook("paper", parameters="files = []")
    before = inputs("paper", files="a.csv")
    (project / "a.csv").write_text("1")
    assert changed(before, inputs("paper", files="a.csv")) == {"a.csv"}


def test_the_version_of_a_library_counts_where_it_is_used(add_notebook):
    add_notebook("paper", "import stochdom as sd\nsd.examples.us_daily_prices()")
    add_notebook("other", "import stochdom as sd\nsd.ks_test", "import statsmodels.api")
    assert {"the version of arch", "the version of numpy"} <= inputs("paper").keys()
    assert "the version of arch" not in inputs("other")
    assert "the version of statsmodels" in inputs("other")


@pytest.mark.parametrize("name", folders.notebook_names())
@pytest.mark.slow
def test_a_real_notebook_depends_on_nothing_of_this_machine_nor_on_the_site(monkeypatch, name):
    monkeypatch.chdir(folders.home())
    record = jobs.plan([name], {}, quick=False)[0].inputs(folders.RESULTS)
    assert str(folders.home()) not in json.dumps(record)
    assert "lib/stochdom/compendium/notebook.py" in record
    assert "lib/stochdom/compendium/site.py" not in record
