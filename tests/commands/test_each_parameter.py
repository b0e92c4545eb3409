"""Each parameter of each notebook, changed at the small size, has an effect or is refused.

For one notebook: pytest tests/commands/test_each_parameter.py -k mehdi_2020.ipynb

No kernel starts and no figure is rendered. The notebook and its audit run here, statement by
statement. Where a parameter is first used, a copy of the process takes another value, and runs only
until one of its results differs. Captions and sentences are no results: they may merely quote it.
"""

import ast
import contextlib
import io
import json
import multiprocessing
import re
import sys
import traceback
from types import SimpleNamespace

import matplotlib.pyplot as plt
import pytest

import stochdom
from stochdom.analysis.spreadsheet import has_labels
from stochdom.compendium import folders, parameters, runs
from stochdom.compendium.execute import read, read_audit
from stochdom.compendium.notebook import Outputs
from stochdom.compendium.printed_settings import PrintedSettings

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="It copies its process with fork."),
    pytest.mark.filterwarnings("ignore"),  # the notebooks warn of so few trials
]
NAMES = [name for name in folders.notebook_names() if name != folders.SCOREBOARD]
# These rightly change nothing at the small size, or on the example data.
IDLE = {
    "poverty_profile": ["seed"],  # only its verdicts are resampled, and they are clear-cut
    "which_test": ["false_alarm"],  # so few trials show no over-rejection under any limit
}


class Run:
    """A notebook and its audit, ready at the statement after `start`."""

    def __init__(self, name, values):
        notebooks = filter(None, [read(name), read_audit(name)])
        cells = [cell for notebook in notebooks for cell in notebook.cells]
        cells = [cell for cell in cells if cell.cell_type == "code"]
        first = ["parameters" in cell.metadata.get("tags", []) for cell in cells].index(True) + 1
        self.opening = [cell.source for cell in cells[:first]]
        self.start, *self.statements = [
            statement for cell in cells[first:] for statement in ast.parse(cell.source).body
        ]
        self.rest_of_the_cell = ast.parse(cells[first].source).body[1:]
        self.namespace = {"In": self.opening, "__name__": "__main__"}
        exec("\n".join(self.opening), self.namespace)
        self.namespace.update(values)
        self.execute(self.start)

    def execute(self, statement):
        exec(compile(ast.Module([statement], []), "<cell>", "exec"), self.namespace)

    def first_use(self, parameter):
        for place, statement in enumerate(self.statements):
            words = {
                getattr(n, "id", None) or getattr(n, "attr", None) for n in ast.walk(statement)
            }
            if parameter in words or "globals" in words:
                return place
        return 0


@pytest.fixture
def results(tmp_path, monkeypatch):
    """Every simulation, table and figure that a run makes, and all that it prints, as text."""
    made, saved, simulate = io.StringIO(), {}, stochdom.simulate

    def save(_, frame, name):
        saved[name] = frame.to_csv(index=has_labels(frame))
        made.write(saved[name])

    def show(out, frame, caption="", *, name="", decimals=3):
        made.write(frame.to_csv())
        if name and name not in saved:
            save(out, frame, name)

    def figure(_, figure, name, caption):
        for axes in figure.axes:
            lines = [line.get_xydata().tobytes() for line in axes.lines]
            marks = [marks.get_offsets().tobytes() for marks in axes.collections]
            made.write(str(hash((*lines, *marks, *map(str, axes.patches)))))
        plt.close(figure)

    def simulate_and_note(*given, **options):
        trials = simulate(*given, **options)
        made.write(trials.to_csv())
        return trials

    for method in (save, show, figure):
        monkeypatch.setattr(Outputs, method.__name__, method)
    monkeypatch.setattr(Outputs, "say", lambda *_: None)
    monkeypatch.setattr(Outputs, "read", lambda _, name: runs.read_saved(io.StringIO(saved[name])))
    monkeypatch.setattr(stochdom, "simulate", simulate_and_note)
    monkeypatch.setenv("STOCHDOM_WORKERS", "1")
    run = {"name": "run", "folder": str(tmp_path), "results": str(tmp_path)}
    monkeypatch.setenv("STOCHDOM_RUN", json.dumps(run))
    plt.switch_backend("agg")
    with plt.rc_context():
        yield made
    plt.close("all")


def others(value):
    """Values to try in place of this one, the likeliest to be accepted first."""
    if isinstance(value, bool):
        return [not value]
    if isinstance(value, int):
        return [value + value // 4 + 1, value - 1]
    if isinstance(value, float):
        return [1.5 * value or 0.1, 0.7 * value, 0.95 * value]
    if isinstance(value, list) and value:
        swapped = [[*value[:-2], *value[:-3:-1]]] if len(value) > 1 else []
        return [[*value[:-1], last] for last in others(value[-1])] + swapped
    if isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value):
        return [f"2002{value[4:]}"]
    return [["gamma(3)"], [3]] if value == [] else ["gamma(3)"] if value == "" or value else [3]


def accepted(name, small, parameter, candidates):
    """The first of the values that `start` takes, converted. It must refuse the others by name."""
    for value in candidates:
        try:
            return [Run(name, small | {parameter: value}).namespace[parameter]]
        except ValueError as error:
            assert str(error).startswith("The parameter ")  # or one that must match it
            choices = re.search(r"must be among (.*)\.$", str(error))
            if choices and not isinstance(value, list) and len(candidates) < 9:
                current = Run(name, small).namespace[parameter]
                candidates += [c for c in ast.literal_eval(f"[{choices[1]}]") if c != current]
    return []


def changes(name):
    """The small size, and for each parameter another value. A list is also tried one longer."""
    small = dict(read(name).metadata.get("quick", {}))
    namespace, tried = Run(name, small).namespace, []
    for parameter in parameters.defaults_of(read(name)):
        if parameter == "out_dir":
            continue
        value = namespace[parameter]
        attempts = [others(value)]
        if isinstance(value, list) and value:
            attempts.append([[*value, last] for last in others(value[-1])])
        tried += [
            (parameter, v) for each in attempts for v in accepted(name, small, parameter, each)
        ]
        assert parameter in dict(tried) or not isinstance(value, int | float), parameter
    return small, tried


def try_another_value(run, place, parameter, value, results, pipe):
    """In the copy of the process. It waits until the unchanged run has ended."""
    expected, before = pipe.recv(), results.getvalue()
    run.namespace[parameter] = value
    try:
        for statement in run.statements[place:]:
            if isinstance(given := run.namespace.get("given"), SimpleNamespace):
                setattr(given, parameter, value)
            run.execute(statement)
            if not expected.startswith(results.getvalue()):
                break
        pipe.send("has no effect" if results.getvalue() == expected else "")
    except Exception as error:
        # A name of a file or a column can only be refused once the data are read.
        in_time = results.getvalue() == before == "" or "gamma(3)" in str(error)
        refused = in_time and isinstance(error, ValueError | OSError)
        pipe.send("is refused" if refused else f"fails late: {traceback.format_exc(-2)}")


@pytest.mark.parametrize("name", NAMES, ids="{}.ipynb".format)
def test_each_parameter_has_an_effect_or_is_refused(name, results, monkeypatch):
    fork, copies = multiprocessing.get_context("fork"), []
    with monkeypatch.context() as patch, contextlib.redirect_stdout(results):
        patch.setattr(
            PrintedSettings, "of", lambda _: PrintedSettings()
        )  # a blanked cell is no effect
        small, tried = changes(name)
        run = Run(name, small)
        places = [run.first_use(parameter) for parameter, _ in tried]
        try:
            for place, statement in enumerate(run.statements):
                for change in (c for c, first in zip(tried, places, strict=True) if first == place):
                    ours, theirs = fork.Pipe()
                    arguments = (run, place, *change, results, theirs)
                    copy = fork.Process(target=try_another_value, args=arguments)
                    copy.start()
                    theirs.close()
                    copies.append((change, copy, ours))
                run.execute(statement)
            outcomes = []
            for change, _, pipe in copies:
                pipe.send(results.getvalue())
                outcomes.append((*change, pipe.recv()))
        finally:
            for _, copy, _ in copies:
                copy.kill()
                copy.join()
    print(*outcomes, sep="\n")
    faults = [
        f"{parameter} = {value!r} {outcome}"
        for parameter, value, outcome in outcomes
        if outcome not in ("", "is refused") and parameter not in IDLE.get(name, ())
    ]
    assert not faults, "\n".join(faults)

    # The copies stopped early, so one run goes to the end with all the changes that fit together.
    together = small
    for parameter, value, outcome in reversed(outcomes):
        if outcome == "" and name != "compare":  # many of its options exclude each other
            with contextlib.suppress(ValueError):
                run = Run(name, together | {parameter: value})
                for statement in run.rest_of_the_cell:
                    run.execute(statement)
                together = together | {parameter: value}
    print("All together:", together)
    run = Run(name, together)
    for statement in run.statements:
        run.execute(statement)
