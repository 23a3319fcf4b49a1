"""The scratch layers on which the panel shows its version of a plan."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsFeature, QgsGeometry, QgsMemoryProviderUtils, QgsProject, QgsVectorLayer, QgsWkbTypes

from ...core.base.messages import tr
from ...core.base.ragged import Flags, Ints
from ...core.planning.columns import coverage_columns, ranked, road_columns, station_columns
from ...core.planning.plan import Plan
from ...core.planning.replay import Columns
from ...core.questions.what_if import CorridorPlan
from .. import styles
from ..features import fields_of, line_geometries, point_geometries, put_back, rows_of
from ..stretches import LongStretches
from .opened import OpenedPlan


def _fill(layer: QgsVectorLayer, geometries: Iterable[QgsGeometry], columns: Columns, seam: float) -> list[int]:
    """Replace all features, and return the ids of the new ones."""
    features = []
    for geometry, values in zip(geometries, rows_of(columns)):
        features.append(QgsFeature(layer.fields()))
        features[-1].setAttributes(values)
        put_back(geometry, seam)
        features[-1].setGeometry(geometry)
    layer.dataProvider().truncate()
    added = layer.dataProvider().addFeatures(features)[1]
    layer.updateExtents()
    layer.triggerRepaint()
    return [feature.id() for feature in added]


class PanelLayers:
    """The layers that every kind of plan has: its stations, the sites that are locked or barred, and alternatives.

    A subclass has its own layers `beneath` them.
    """

    def __init__(self, opened: OpenedPlan, project: QgsProject) -> None:
        self._opened, self._project, point = opened, project, QgsWkbTypes.Type.Point
        self._links = opened.map_context.network.link_lines()
        beneath = self._beneath()
        self.alternatives = self._layer(
            tr("What if: alternatives to the selected station"), {"station_id": np.zeros(0, dtype=np.int64)}, point
        )
        styles.alternatives(self.alternatives)
        self.stations = self.station_layer(self._editable(opened.plan), tr("What if: stations"))
        self.conditions = self._layer(tr("What if: locked and barred"), {"condition": []}, point)
        styles.locks_and_bars(self.conditions)
        layers = [*beneath, self.alternatives, self.stations, self.conditions]
        self.ids = [layer.id() for layer in layers]
        for layer in layers:
            layer.setReadOnly(True)
            layer.setCustomProperty("skipMemoryLayersCheck", 1)
            project.addMapLayer(layer, False)
            project.layerTreeRoot().insertLayer(0, layer)

    def _beneath(self) -> list[QgsVectorLayer]:
        return []

    def _layer(self, name: str, columns: Columns, kind: object) -> QgsVectorLayer:
        return QgsMemoryProviderUtils.createMemoryLayer(name, fields_of(columns), kind, self._opened.crs)

    def _editable(self, plan: Any) -> Any:
        """Returns the part of a plan that can be changed. Thousands of existing stations would only slow each
        change."""
        return replace(plan, is_open=plan.is_new)

    def _ranked(self, plan: Any) -> tuple[Ints, Columns]:
        return ranked(plan.is_open, plan.is_new, np.zeros(len(plan.is_open)))

    def _station_columns(self, plan: Any) -> tuple[Iterable[QgsGeometry], Columns]:
        """Returns the stations of a version of the plan. Those of the original keep their numbers."""
        (order, columns), known = self._ranked(plan), self._opened.numbers
        numbers = np.array([known.get(site, 0) for site in order.tolist()], dtype=np.int64)
        columns["station_id"] = np.where(numbers > 0, numbers, max(known.values(), default=0) + np.cumsum(numbers == 0))
        columns["name"] = columns["place"] = [self._opened.map_context.site_name(site) for site in order.tolist()]
        return point_geometries(self._opened.sites.xy[order]), columns

    def station_layer(self, plan: Any, name: str) -> QgsVectorLayer:
        points, columns = self._station_columns(plan)
        layer = self._layer(name, columns, QgsWkbTypes.Type.Point)
        _fill(layer, points, columns, self._opened.seam)
        styles.stations(list(columns), layer) if "volume" in columns else styles.numbered_stations(layer)
        return layer

    def show(self, plan: Any) -> None:
        _fill(self.stations, *self._station_columns(self._editable(plan)), self._opened.seam)

    def _show_sites(self, layer: QgsVectorLayer, sites: Ints, columns: Columns) -> None:
        _fill(layer, point_geometries(self._opened.sites.xy[sites]), columns, self._opened.seam)

    def show_alternatives(self, sites: Ints) -> None:
        self._show_sites(self.alternatives, sites, {"station_id": 0 * sites})

    def show_conditions(self, locked: set[int], barred: set[int]) -> None:
        sites = np.array([*locked, *barred], dtype=np.int64)
        self._show_sites(self.conditions, sites, {"condition": ["locked"] * len(locked) + ["barred"] * len(barred)})

    def remove(self, leaving: Iterable[str] = ()) -> None:
        """Removes the layers from the project, except those that are already `leaving` it."""
        self._project.removeMapLayers([key for key in self.ids if key not in leaving and self._project.mapLayer(key)])


class CorridorLayers(PanelLayers):
    """Beneath the stations, the links of the corridors with whether they comply."""

    def _beneath(self) -> list[QgsVectorLayer]:
        plan = self._opened.plan
        self._used = np.unique(plan.audit.study.corridors.paths.arcs >> 1)
        self._shown = ~plan.links_in_gaps()[self._used]
        columns = {"complies": self._shown}
        self.roads = self._layer(tr("What if: corridors"), columns, QgsWkbTypes.Type.LineString)
        self._road_ids = np.array(
            _fill(self.roads, line_geometries(self._links.take(self._used)), columns, self._opened.seam)
        )
        styles.compliance(self.roads)
        return [self.roads]

    def show(self, plan: CorridorPlan) -> None:
        super().show(plan)
        complies = ~plan.links_in_gaps()[self._used]
        changed, self._shown = np.flatnonzero(complies != self._shown), complies
        _change(self.roads, self._road_ids[changed], {"complies": complies[changed]})


class TripLayers(PanelLayers):
    """Beneath the stations: roads, the links that depend on one station, and the legs too long for one flow."""

    def _beneath(self) -> list[QgsVectorLayer]:
        opened, plan = self._opened, self._opened.plan
        roads = road_columns(plan)
        self._used = np.flatnonzero((roads["volume"] > 0) | (not plan.demand.driving.keeps_to_routes))
        roads = {name: values[self._used] for name, values in roads.items()}
        self._shown, self._share, line = (roads["volume"], roads["covered"]), plan.share, QgsWkbTypes.Type.LineString
        self.roads = self._layer(tr("What if: roads"), roads, line)
        self._road_ids = np.array(_fill(self.roads, line_geometries(self._links.take(self._used)), roads, opened.seam))
        styles.road_coverage(self.roads)
        self.dependent = self._layer(tr("What if: flows that need the selected station"), {"volume": np.zeros(0)}, line)
        styles.dependent_links(self.dependent)
        self.stretches = self._layer(tr("What if: too long for the selected flow"), {"length": np.zeros(0)}, line)
        styles.marked_stretches(self.stretches)
        return [self.dependent, self.roads, self.stretches]

    def _editable(self, plan: Plan) -> Plan:
        return plan

    def _ranked(self, plan: Plan) -> tuple[Ints, Columns]:
        return station_columns(plan)

    def show(self, plan: Plan) -> None:
        super().show(plan)
        if plan.demand.driving.keeps_to_routes:  # only the routes that changed need be looked at
            gained, self._share = plan.replay.link_volume(plan.share - self._share)[self._used], plan.share
            volume, covered = self._shown[0], self._shown[1] + gained
            covered[covered <= 1e-9 * volume] = 0
        else:
            volume, covered = plan.link_volumes()
        changed = np.flatnonzero((volume != self._shown[0]) | (covered != self._shown[1]))
        self._shown = (volume, covered)
        _change(self.roads, self._road_ids[changed], coverage_columns(volume[changed], covered[changed]))

    def show_dependent(self, plan: Plan, routes: Flags | None) -> None:
        volume = np.zeros(0) if routes is None else plan.replay.link_volume(routes)
        links = np.flatnonzero(volume)
        _fill(self.dependent, line_geometries(self._links.take(links)), {"volume": volume[links]}, self._opened.seam)
        styles.dependent_links(self.dependent)

    def show_stretches(self, stretches: LongStretches | None) -> None:
        lines = [] if stretches is None else [line for batch in stretches.lines() for line in line_geometries(batch)]
        lengths = stretches.columns()["length"].round() if stretches else np.zeros(0)
        _fill(self.stretches, lines, {"length": lengths}, self._opened.seam)


def _change(layer: QgsVectorLayer, ids: Ints, columns: Columns) -> None:
    rows = zip(ids.tolist(), rows_of(columns))
    layer.dataProvider().changeAttributeValues({key: dict(enumerate(values)) for key, values in rows})
    layer.triggerRepaint()
