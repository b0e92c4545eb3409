"""Checks of the options that the public functions share."""

import difflib
import math
import numbers
import sys
import warnings
from contextlib import AbstractContextManager
from typing import TypeGuard

MAX_ORDER = 20
MAX_RESAMPLES = 10_000_000
TIE = 1e-9  # statistics this close, relatively, differ by rounding alone


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, (int, float, numbers.Real)) and not isinstance(value, bool)


def whole_number(name: str, value: object, low: int, high: float = math.inf) -> int:
    if _is_number(value) and low <= value <= high and value < math.inf and value == int(value):
        return int(value)
    limits = f" from {low} to {high:,}" if high < math.inf else f", {low} or more"
    raise ValueError(f"{name} is {value!r}. Give a whole number{limits}.")


def number(name: str, value: object, above: float = -math.inf, below: float = math.inf) -> float:
    if _is_number(value) and above < value < below:
        return float(value)
    limits = []
    if math.isfinite(above):
        limits.append(f" above {above:g}")
    if math.isfinite(below):
        limits.append(f" below {below:g}")
    raise ValueError(f"{name} is {value!r}. Give a finite number{' and'.join(limits)}.")


def choice(name: str, value: object, allowed: tuple[str, ...]) -> str:
    if not (isinstance(value, str) and value in allowed):
        nearest = difflib.get_close_matches(str(value), allowed, n=1)
        hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
        raise ValueError(f"{name} is {value!r}. Give one of {', '.join(map(repr, allowed))}.{hint}")
    return value


def flag(name: str, value: object) -> bool:
    if not (getattr(value, "ndim", 0) == 0 and value in (True, False)):
        raise ValueError(f"{name} is {value!r}. Give True or False.")
    return bool(value)


def two_ends(interval: tuple[float, float]) -> tuple[float, float]:
    try:
        lower, upper = interval
    except (TypeError, ValueError):
        raise ValueError(f"interval is {interval!r}. Give two numbers: (lower, upper).") from None
    return number("interval[0]", lower), number("interval[1]", upper)


def dominance_order(order: object) -> int:
    return whole_number("order", order, 1, MAX_ORDER)


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the user's own line, however deep in the package the cause was found."""
    frame, level = sys._getframe(), 1
    ours = ("stochdom.", "contextlib")
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(ours):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def already_said() -> AbstractContextManager[None]:
    """Round a second use of samples whose warnings the user has had."""
    return warnings.catch_warnings(action="ignore", category=UserWarning)
