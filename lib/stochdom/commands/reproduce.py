"""`stochdom reproduce`: run the notebooks."""

from __future__ import annotations

import argparse
import os
from pathlib import Path

from stochdom.compendium import folders

_ACTIONS = {
    "status": "run nothing, but say which outputs are stale, and why",
    "site": "run nothing, but build the site from the outputs as they are",
    "clean": "run nothing, but delete the outputs that a run wrote and that nobody has edited",
}


def add_parser(subcommands: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    parser = subcommands.add_parser(
        "reproduce",
        help="run the notebooks that reproduce the papers",
        description="Run notebooks into executed copies, figures, tables and a static site. "
        "Only a run with default parameters writes to a clone's committed folders; "
        "any other writes under runs/.",
        epilog=f"notebooks: {', '.join(folders.notebook_names())}",
        allow_abbrev=False,
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help="notebooks to run (default: all)")
    parser.add_argument(
        "-p",
        dest="given",
        nargs=2,
        action="append",
        default=[],
        metavar=("KEY", "VALUE"),
        help="set a parameter in each of these notebooks that has it",
    )
    parser.add_argument("--quick", action="store_true", help="use each notebook's small size")
    parser.add_argument(
        "--changed",
        action="store_true",
        help="as make does, run only notebooks whose source, data or library code has changed",
    )
    parser.add_argument("--out", type=Path, metavar="DIR", help="write the outputs here")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="simulate on this Dask cluster")
    instead = parser.add_mutually_exclusive_group()
    for action, words in _ACTIONS.items():
        instead.add_argument(
            f"--{action}", dest="action", action="store_const", const=action, help=words
        )
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from stochdom.compendium.pipeline import Pipeline

    pipeline = Pipeline(arguments.names, dict(arguments.given), arguments.quick, arguments.out)
    if arguments.action:
        getattr(pipeline, arguments.action)()
    else:
        pipeline.run(arguments.changed, arguments.scheduler or os.environ.get("STOCHDOM_SCHEDULER"))
