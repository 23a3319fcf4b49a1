"""A result as the panel gets it."""

from __future__ import annotations

from dataclasses import dataclass

from qgis.core import QgsCoordinateReferenceSystem

from ...core.planning.plan import Plan
from ..map_context import MapContext


@dataclass(frozen=True)
class OpenedPlan:
    name: str
    plan: Plan
    crs: QgsCoordinateReferenceSystem
    map_context: MapContext
    notes: list[str]
    seam: float
