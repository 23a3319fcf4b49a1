"""What the engine says to its user. Every warning and error is a problem followed by its remedy."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

_translators: list[Callable[[str], str]] = []


def set_translator(translator: Callable[[str], str] | None) -> None:
    """Route all visible text through `translator`; the plugin passes Qt's."""
    _translators[:] = [translator] if translator else []


def tr(text: str, /, **values: Any) -> str:
    """`text` in the user's language, with its {placeholders} filled in."""
    for translator in _translators:
        text = translator(text)
    return text.format(**values) if values else text


def advice(problem: str, remedy: str, /, **values: Any) -> str:
    text = f"{tr(problem, **values)} {tr(remedy, **values)}"
    return text[0].upper() + text[1:]


def figure(value: float) -> str:
    """A number as a planner writes it: 1,234,568 or 12.35 or 0.0042."""
    if abs(value) >= 1000:
        return f"{value:,.0f}"
    return f"{value:.2f}".rstrip("0").rstrip(".") if abs(value) >= 1 else f"{value:.2g}"


def figures(values: Sequence[float]) -> list[str]:
    """Numbers that are read together, all with the same decimals: none beside thousands, and none that are all 0."""
    values = [float(value) for value in values]
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0)
    most = (largest < 1000) + (largest < 100) if largest >= 0.1 or not largest else 1 - math.floor(math.log10(largest))
    decimals = next(n for n in range(most + 1) if all(f"{v:.{most}f}" == f"{round(v, n):.{most}f}" for v in values))
    return [f"{value:,.{decimals}f}" if math.isfinite(value) else "" for value in values]


def percent(part: float, whole: float) -> float:
    return part / whole * 100 if whole > 0 else 0.0


class SitingError(Exception):
    """The study cannot be run as given. The message says why, and what to do."""

    def __init__(self, problem: str, remedy: str, /, **values: Any) -> None:
        super().__init__(advice(problem, remedy, **values))
        self.problem, self.remedy, self.values = problem, remedy, values


def not_built(one: str, other: str) -> SitingError:
    return SitingError("{one} cannot be combined with {other}.", "Do without one of the two.", one=one, other=other)


class Cancelled(Exception):
    """The user stopped the run."""
