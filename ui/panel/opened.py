"""A result as the panel gets it."""

from __future__ import annotations

from dataclasses import dataclass

from qgis.core import QgsCoordinateReferenceSystem

from ...core.planning.plan import Plan
from ..setting import Setting


@dataclass(frozen=True)
class Opened:
    name: str
    plan: Plan
    crs: QgsCoordinateReferenceSystem
    setting: Setting
    notes: list[str]
    seam: float
