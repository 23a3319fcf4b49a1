"""A result as the panel gets it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsVectorLayer

from ...core.base.ragged import Floats, Ints
from ...core.planning.conditions import SiteConditions
from ...core.planning.sites import Sites
from ..map_context import MapContext

Job = tuple[str, dict[str, Any]]
"""The id of an algorithm, and its parameters."""


@dataclass(frozen=True)
class OpenedPlan:
    """A `plan`, which is a `Plan` for trips or else a `JudgedPlan`, with its study.

    `numbers` has the `station_id` of its stations, by site. `alternatives` returns those of one station in a version of
    the plan. `again` returns the job that plans anew with stations at some places and none at others, and `compared`
    the job that compares an earlier layer with this one.
    """

    name: str
    plan: Any
    sites: Sites
    conditions: SiteConditions
    numbers: dict[int, int]
    crs: QgsCoordinateReferenceSystem
    map_context: MapContext
    notes: list[str]
    seam: float
    alternatives: Callable[[Any, int], Ints]
    again: Callable[[Floats, Floats], Job]
    compared: Callable[[QgsVectorLayer], Job]
