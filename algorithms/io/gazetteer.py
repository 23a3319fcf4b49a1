"""Reading what names a study's sites: towns, the names of the roads, and QGIS's world map."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache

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

Province = tuple[QgsGeometry, str]


def _clipped(provinces: Iterable[Province], longitude: int, latitude: int, reach: int) -> list[Province]:
    box = QgsRectangle(longitude - reach, latitude - reach, longitude + reach, latitude + reach)
    near = [(shape.clipped(box), name) for shape, name in provinces if shape.boundingBoxIntersects(box)]
    return [(shape, name) for shape, name in near if not shape.isEmpty()]


@lru_cache(maxsize=50)
def _provinces_of_block(longitude: int, latitude: int) -> list[Province]:
    """Returns the provinces around a multiple of ten degrees. They are kept, because the map is slow to open."""
    box, world = QgsRectangle(longitude - 6, latitude - 6, longitude + 6, latitude + 6), world_layer("states_provinces")
    features = world.getFeatures(QgsFeatureRequest(box)) if world.isValid() else []
    named = [(feature.geometry(), feature["name"]) for feature in features if isinstance(feature["name"], str)]
    return _clipped(named, longitude, latitude, 6)


@lru_cache(maxsize=2000)
def _provinces_around(longitude: int, latitude: int) -> list[Province]:
    return _clipped(_provinces_of_block(round(longitude, -1), round(latitude, -1)), longitude, latitude, 1)


def province_at(longitude: float, latitude: float) -> str:
    """Returns the name of the state or province at a position, or of the nearest one."""
    point = QgsGeometry.fromPointXY(QgsPointXY(longitude, latitude))
    near = _provinces_around(round(longitude), round(latitude))
    return min(near, key=lambda province: province[0].distance(point))[1] if near else ""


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
    return Gazetteer(frame.network, frame.road_names, towns, province_at)
