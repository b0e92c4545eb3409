"""The one look of every figure. Importing this module does not load matplotlib."""

from contextlib import AbstractContextManager
from typing import Any

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE = "#0072B2"
RED = "#D55E00"
GREEN = "#009E73"
PURPLE = "#CC79A7"
ORANGE = "#E69F00"
SKY = "#56B4E9"
BLACK = "#000000"
GREY = "#777777"  # also for yardsticks: the 45-degree line, zero, the nominal level
COLOURS = (BLUE, RED, GREEN, PURPLE, ORANGE, SKY, BLACK, GREY)

SETTINGS: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.prop_cycle": f"cycler('color', {list(COLOURS)})",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10.5,
    "figure.constrained_layout.use": True,
    "figure.figsize": (7.0, 4.0),
    "font.family": "DejaVu Sans",  # ships with matplotlib, so is the same everywhere
    "font.size": 10,
    "grid.color": "#E6E6E6",
    "grid.linewidth": 0.6,
    "image.cmap": "cividis",
    "legend.fontsize": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    "lines.markersize": 4.5,
    "savefig.dpi": 130,
}


def styled() -> AbstractContextManager[None]:
    """The style inside a ``with`` block, leaving the user's own settings as they were."""
    import matplotlib

    return matplotlib.rc_context(SETTINGS)


def use_style() -> None:
    """The style from now on, in place of any personal matplotlibrc."""
    import matplotlib.style

    matplotlib.style.use(["default", SETTINGS])


def literal(label: object) -> str:
    r"""A user's label as matplotlib needs it, so that dollar signs do not start a formula.

    >>> print(literal("$5 to $10"))
    \$5 to \$10
    """
    return str(label).replace("$", r"\$")
