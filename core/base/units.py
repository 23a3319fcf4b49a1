"""The unit of distance of a study. The engine computes in it; only geometry is in metres."""

from __future__ import annotations

from dataclasses import dataclass

from .messages import figure


@dataclass(frozen=True)
class Unit:
    symbol: str
    metres: float

    def show(self, distance: float) -> str:
        return f"{figure(distance)} {self.symbol}".strip()


KILOMETRES = Unit("km", 1000.0)
MILES = Unit("mi", 1609.344)
