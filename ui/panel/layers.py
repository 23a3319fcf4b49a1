"""The scratch layers on which the panel shows its version of a plan."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from qgis.core import QgsFeature, QgsGeometry, QgsMemoryProviderUtils, QgsProject, QgsVectorLayer, QgsWkbTypes

from ...core.base.messages import tr
from ...core.base.ragged import Flags
from ...core.planning.columns import coverage_columns, road_columns, station_columns
from ...core.planning.plan import Plan
from ...core.planning.replay import Columns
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


class PlanLayers:
    """Roads, the links that depend on one station, the legs too long for one flow, and stations."""

    def __init__(self, opened: OpenedPlan, project: QgsProject) -> None:
        self._opened, self._project, plan = opened, project, opened.plan
        self._links = opened.map_context.network.link_lines()
        roads = road_columns(plan)
        self._used = np.flatnonzero((roads["volume"] > 0) | (not plan.demand.driving.keeps_to_routes))
        roads = {name: values[self._used] for name, values in roads.items()}
        self._shown, self._share, line = (roads["volume"], roads["covered"]), plan.share, QgsWkbTypes.Type.LineString
        self.roads = self._layer(tr("What if: roads"), roads, line)
        self._road_ids = np.array(_fill(self.roads, line_geometries(self._links.take(self._used)), roads, opened.seam))
        styles.road_coverage(self.roads)
        self.dependent = self._layer(tr("What if: flows that need the selected station"), {"volume": np.zeros(0)}, line)
        styles.dependent_links(self.dependent)
        self.stations = self.station_layer(plan, tr("What if: stations"))
        self.stretches = self._layer(tr("What if: too long for the selected flow"), {"length": np.zeros(0)}, line)
        styles.marked_stretches(self.stretches)
        layers = [self.dependent, self.roads, self.stretches, self.stations]
        self.ids = [layer.id() for layer in layers]
        for layer in layers:
            layer.setReadOnly(True)
            layer.setCustomProperty("skipMemoryLayersCheck", 1)
            project.addMapLayer(layer, False)
            project.layerTreeRoot().insertLayer(0, layer)

    def _layer(self, name: str, columns: Columns, kind: object) -> QgsVectorLayer:
        return QgsMemoryProviderUtils.createMemoryLayer(name, fields_of(columns), kind, self._opened.crs)

    def _station_columns(self, plan: Plan) -> tuple[Iterable[QgsGeometry], Columns]:
        order, columns = station_columns(plan)
        columns["name"] = [self._opened.map_context.site_name(site) for site in order]
        return point_geometries(plan.demand.study.sites.xy[order]), columns

    def station_layer(self, plan: Plan, name: str) -> QgsVectorLayer:
        points, columns = self._station_columns(plan)
        layer = self._layer(name, columns, QgsWkbTypes.Type.Point)
        _fill(layer, points, columns, self._opened.seam)
        styles.stations(list(columns), layer)
        return layer

    def show(self, plan: Plan) -> None:
        _fill(self.stations, *self._station_columns(plan), self._opened.seam)
        if plan.demand.driving.keeps_to_routes:  # only the routes that changed need be looked at
            gained, self._share = plan.replay.link_volume(plan.share - self._share)[self._used], plan.share
            volume, covered = self._shown[0], self._shown[1] + gained
            covered[covered <= 1e-9 * volume] = 0
        else:
            volume, covered = plan.link_volumes()
        changed = np.flatnonzero((volume != self._shown[0]) | (covered != self._shown[1]))
        self._shown, columns = (volume, covered), coverage_columns(volume[changed], covered[changed])
        rows = zip(self._road_ids[changed].tolist(), rows_of(columns))
        self.roads.dataProvider().changeAttributeValues({key: dict(enumerate(values)) for key, values in rows})
        self.roads.triggerRepaint()

    def show_dependent(self, plan: Plan, routes: Flags | None) -> None:
        volume = np.zeros(0) if routes is None else plan.replay.link_volume(routes)
        links = np.flatnonzero(volume)
        _fill(self.dependent, line_geometries(self._links.take(links)), {"volume": volume[links]}, self._opened.seam)
        styles.dependent_links(self.dependent)

    def show_stretches(self, stretches: LongStretches | None) -> None:
        lines = [] if stretches is None else [line for batch in stretches.lines() for line in line_geometries(batch)]
        _fill(
            self.stretches,
            lines,
            {"length": stretches.columns()["length"].round() if stretches else np.zeros(0)},
            self._opened.seam,
        )

    def remove(self, leaving: Iterable[str] = ()) -> None:
        """Removes the layers from the project, except those that are already `leaving` it."""
        self._project.removeMapLayers([key for key in self.ids if key not in leaving and self._project.mapLayer(key)])
