"""What the engine says to its user. Every warning and error is a problem followed by its remedy."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from typing import Any

_translators: list[Callable[[str], str]] = []


def set_translator(translator: Callable[[str], str] | None) -> None:
    """Route all visible text through `translator`; the plugin passes Qt's."""
    _translators[:] = [translator] if translator else []


def tr(text: str, /, **values: Any) -> str:
    """Returns `text` in the user's language, with its {placeholders} filled in."""
    for translator in _translators:
        text = translator(text)
    return text.format(**values) if values else text


def advice(problem: str, remedy: str, /, **values: Any) -> str:
    """Returns a problem and its remedy in the user's language. A remedy is translated sentence by sentence."""
    text = " ".join(tr(part, **values) for part in (problem, *sentences(remedy)))
    return text[0].upper() + text[1:]


def sentences(remedy: str) -> list[str]:
    """Returns the sentences of a remedy as it is written in the source, before any translation."""
    return re.split(r"(?<=\.) (?=[A-Z])", remedy) if remedy else []


def figure(value: float) -> str:
    """Returns a number as a planner writes it: 1,234,568 or 12.35 or 0.0042."""
    if abs(value) >= 1000:
        return f"{value:,.0f}"
    return f"{value:.2f}".rstrip("0").rstrip(".") if abs(value) >= 1 else f"{value:.2g}"


def figures(values: Sequence[float]) -> list[str]:
    """Formats numbers that are read together with the same decimals.

    There are none beside thousands, and none that are all 0.
    """
    values = [float(value) for value in values]
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0)
    most = (largest < 1000) + (largest < 100) if largest >= 0.1 or not largest else 1 - math.floor(math.log10(largest))
    decimals = next(n for n in range(most + 1) if all(f"{v:.{most}f}" == f"{round(v, n):.{most}f}" for v in values))
    return [f"{value:,.{decimals}f}" if math.isfinite(value) else "" for value in values]


def span(low: float, high: float) -> str:
    """Returns a range with two significant digits, which is all that a forecast can support."""
    ends = [figure(float(f"{end:.2g}")) if math.isfinite(end) else "" for end in (low, high)]
    if not ends[1]:
        return tr("{low} or more", low=ends[0]) if ends[0] else ""
    return ends[0] if ends[0] == ends[1] else tr("{low} to {high}", low=ends[0], high=ends[1])


def figure_at_most(value: float) -> str:
    """Returns a limit rounded down to three significant digits or more, so that the figure itself is within it."""
    return _rounded_figure(value, math.floor)


def figure_at_least(value: float) -> str:
    """Returns a minimum rounded up to three significant digits or more, so that the figure itself is enough."""
    return _rounded_figure(value, math.ceil)


def _rounded_figure(value: float, rounding: Callable[[float], int]) -> str:
    decimals = max(2, 2 - math.floor(math.log10(value))) if 0 < value < 1000 else 0
    text = f"{rounding(round(value * 10**decimals, 9)) / 10**decimals:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def new_stations(count: int) -> str:
    return tr("1 new station") if count == 1 else tr("{count:,} new stations", count=count)


def plain_numbers(numbers: dict[str, Any]) -> dict[str, Any]:
    """Returns results with NumPy's scalars as Python's own. QGIS passes any other type on as empty text."""
    return {name: value.item() if hasattr(value, "item") else value for name, value in numbers.items()}


def percent(part: float, whole: float) -> float:
    return part / whole * 100 if whole > 0 else 0.0


class SitingError(Exception):
    """The study cannot be run as given. The message says why, and what to do."""

    def __init__(self, problem: str, remedy: str, /, **values: Any) -> None:
        super().__init__(advice(problem, remedy, **values))
        self.problem, self.remedy, self.values = problem, remedy, values


class Cancelled(Exception):
    """The user stopped the run."""
