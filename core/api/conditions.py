"""The conditions among the keywords of a question."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..base.ragged import Flags
from ..planning.by_region import region_columns
from ..planning.conditions import SiteConditions
from ..planning.plan import Plan
from ..planning.replay import Columns
from ..planning.residents import ResidentPlan
from ..questions.conditions import ConditionSettings


@dataclass(frozen=True)
class GivenConditions:
    """The conditions of one call. Each layer is a GeoDataFrame, or for a graph, some of its nodes."""

    given: ConditionSettings
    required: Any = None
    excluded: Any = None
    regions: Any = None
    previous: Any = None

    def __bool__(self) -> bool:
        layers = (self.required, self.excluded, self.regions, self.previous)
        return self.given != ConditionSettings() or any(layer is not None for layer in layers)


def region_tables(
    table: Callable[[Columns], Any], conditions: SiteConditions, is_new: Flags, plan: Plan | ResidentPlan | None = None
) -> dict[str, Any]:
    """Returns the table of regions by its name, if there are regions."""
    return {} if conditions.regions is None else {"regions": table(region_columns(conditions.regions, is_new, plan))}
