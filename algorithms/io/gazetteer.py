"""Reading what names a study's sites: towns, the names of the roads, and QGIS's world map."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

from qgis.core import QgsFeatureRequest, QgsGeometry, QgsPointXY, QgsRectangle

from ...core.base.messages import SitingError
from ...core.planning.gazetteer import Gazetteer, Towns
from ...core.planning.sites import Points
from ...core.roads.lines import Lines
from ...ui.world import world_layer
from ..run import Run
from .conditions import read_points
from .frame import ProjectedNetwork
from .layer import Layer


def province_finder() -> Callable[[float, float], str]:
    """Returns the function that names the state or province at a longitude and latitude, or the nearest one."""

    @cache
    def around(longitude: int, latitude: int) -> list[tuple[QgsGeometry, str]]:
        box = QgsRectangle(longitude - 1, latitude - 1, longitude + 1, latitude + 1)
        features = provinces().getFeatures(QgsFeatureRequest(box)) if provinces().isValid() else []
        shapes = [(feature.geometry().clipped(box), feature["name"]) for feature in features]
        return [(shape, name) for shape, name in shapes if isinstance(name, str) and not shape.isEmpty()]

    def province_at(longitude: float, latitude: float) -> str:
        point, near = (
            QgsGeometry.fromPointXY(QgsPointXY(longitude, latitude)),
            around(round(longitude), round(latitude)),
        )
        return min(near, key=lambda province: province[0].distance(point))[1] if near else ""

    provinces = cache(lambda: world_layer("states_provinces"))
    return province_at


def read_gazetteer(
    run: Run,
    frame: ProjectedNetwork,
    places: tuple[Layer, Points] | None = None,
    flows: tuple[Layer, Lines] | None = None,
) -> Gazetteer:
    """Returns the gazetteer of a study. Its towns are TOWNS, or else the `places`, or else the ends of the `flows`."""
    try:
        given = read_points(run, "TOWNS", frame)
    except SitingError as error:  # a dialog may have guessed the layer, and names must not stop a plan
        given = None
        run.progress.warn("TOWNS was not used. {problem}", "Sites are named without it.", problem=str(error))
    towns = Towns.of_points(*given) if given else Towns()
    if given and not towns.names:
        run.progress.warn(
            "No town of {layer} has a name, so it cannot name any site.",
            'Give it a text field called "name".',
            layer=given[0].name,
        )
    if places and not towns.names:
        towns = Towns.of_points(*places)
    if flows and not towns.names:
        towns = Towns.of_flow_ends(*flows)
    return Gazetteer(frame.network, frame.road_names, towns, province_finder())
