"""What every question of the API returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Result:
    """For a graph, `stations` are the new ones as its nodes, with their `poles` where those are counted. For layers,
    `stations` and `flows` are GeoDataFrames. `states` has one entry per flow, in their order.
    """

    stations: Any
    states: list[str]
    total_volume: float
    covered_volume: float
    covered_percent: float
    objective: float
    bound: float
    gap_percent: float
    status: str
    warnings: list[str]
    poles: list[int] = field(default_factory=list)
    flows: Any = None
    miss_rate: float | None = None
