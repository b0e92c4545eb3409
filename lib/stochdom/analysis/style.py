"""The one look of every figure. Importing this module does not load matplotlib."""

import io
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from .fonts import families, warning_of_stand_ins
from .fonts import literal as literal  # the manual shows it here

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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


@contextmanager
def styled() -> Iterator[None]:
    """The style inside a ``with`` block, leaving the user's own settings as they were."""
    import matplotlib

    with warning_of_stand_ins(), matplotlib.rc_context(SETTINGS | {"font.family": families()}):
        yield


def use_style() -> None:
    """The style from now on, in place of any personal matplotlibrc."""
    import matplotlib.style

    matplotlib.style.use(["default", SETTINGS | {"font.family": families()}])


def wrapped(label: str, width: int = 28, lines: int = 2) -> str:
    """A user's label, `literal`, and broken or cut to fit."""
    return literal(textwrap.fill(label, width, max_lines=lines, placeholder="…"))


def figure_bytes(figure: "Figure", format: str, **options: Any) -> bytes:
    """As "png" or "pdf". Without dates and version numbers, the same figure is the same bytes."""
    varying = ["Software"] if format == "png" else ["CreationDate", "Creator", "Producer"]
    figure.savefig(file := io.BytesIO(), format=format, metadata=dict.fromkeys(varying), **options)
    return file.getvalue()
