"""What every question of the API returns."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ..base.messages import SitingError, plain_numbers
from ..questions.alternatives import AlternativeSettings


@dataclass(frozen=True)
class Result:
    """The answer to a question. For a graph, `stations` are the new ones as its nodes, with their `poles` where those
    are counted. For layers, `stations` and `flows` are GeoDataFrames. `states` has one entry per flow, in their order.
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
    numbers: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, Any] = field(default_factory=dict)

    def alternatives(self, alternative_loss: float = 1.0) -> Any:
        """Returns the sites that could replace each new station, at a loss of at most this percentage."""
        raise SitingError(
            "This kind of result has no alternatives.",
            "Ask for those of a plan for trips without poles or years, of a corridor plan, or of the next stations.",
        )


@dataclass(frozen=True)
class ExplainedResult(Result):
    """A result that can `find` the alternatives of its stations."""

    find: Any = field(default=None, repr=False, compare=False)

    def alternatives(self, alternative_loss: float = 1.0) -> Any:
        return self.find(AlternativeSettings(alternative_loss))


def with_alternatives(result: Result, find: Callable[[AlternativeSettings], Any]) -> Result:
    return ExplainedResult(**vars(result), find=find)


def result_of(numbers: dict[str, Any], warnings: list[str], stations: Any, **parts: Any) -> Result:
    """Builds a result from the `numbers` that the question's algorithm returns."""
    named = {name.lower(): value for name, value in plain_numbers(numbers).items()}
    shared = ("total_volume", "covered_volume", "covered_percent", "objective", "bound", "gap_percent")
    known = {"objective": named.get("station_count", math.nan)} | named
    parts = {"states": []} | {name: known.get(name, math.nan) for name in shared} | parts
    status, missed = named.get("status", "feasible"), named.get("miss_rate")
    return Result(stations, status=status, warnings=warnings, miss_rate=missed, numbers=named, **parts)
