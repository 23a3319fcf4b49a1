"""The parameters and layers of a study of residents, with roads or without."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsCoordinateTransform, QgsWkbTypes

from ...core.base.messages import SitingError
from ...core.base.ragged import Floats, finite_rows
from ...core.planning.homes import widths, without_roads
from ...core.questions.network import NetworkSettings
from ...core.questions.residents import ResidentInputs
from ...core.roads.areas import Areas
from ...core.roads.seam import unrolled
from ..declare import Parameter, field, number
from ..run import Run
from .conditions import POLYGON, geometries, polygons_of, read_conditions
from .frame import ProjectedNetwork, earth_surface, find_seam, no_crs, transformed
from .inputs import read_site_layers
from .layer import Layer, read_layer
from .roads import read_network


def walk(homes: str) -> list[Parameter]:
    return [
        field("WEIGHT_FIELD", "Households or people field", "Leave it empty to count each feature as 1.", homes),
        number("MAX_WALK", "Longest walk (metres)", "It is in metres, whatever the distance unit.", 300.0),
    ]


def read_residents(run: Run, homes: str = "PLACES") -> tuple[ResidentInputs, ProjectedNetwork, Layer]:
    """Returns the inputs, the frame that they are in, and the layer of the homes."""
    places = read_layer(run, homes, as_points=True)
    places.require_geometry()
    if not finite_rows(places.shapes.xy).any():
        raise SitingError("There are no homes: {layer} is empty.", "Check its filter and selection.", layer=places.name)
    frame, roads = read_network(run, streets=True) if run.given("ROADS") else (_frame_of(run, places), None)
    points, areas = frame.points(places, run.progress), _wide_areas(run, homes, places, frame)
    inputs = ResidentInputs(
        frame.network, roads, places, points, areas, read_site_layers(run, frame), read_conditions(run, frame)
    )
    return inputs, frame, places


def _frame_of(run: Run, places: Layer) -> ProjectedNetwork:
    context, xy = run.context.transformContext(), places.shapes.xy[finite_rows(places.shapes.xy)]
    if (surface := earth_surface(places.crs, context, run.progress)) is None:
        raise no_crs(places)
    if not finite_rows(surface(xy)).all():
        raise SitingError(
            "The coordinates of {layer} do not fit its CRS, {crs}.",
            "Set the CRS that the coordinates are really in, in the layer's properties.",
            layer=places.name,
            crs=places.crs.authid(),
        )
    find_seam(run, places.crs, xy)
    network = without_roads(unrolled(xy, run.seam), surface, run.read(NetworkSettings).distance_unit, run.progress)
    return ProjectedNetwork(network, places.crs, context, False, run.seam)


def _wide_areas(run: Run, homes: str, places: Layer, frame: ProjectedNetwork) -> Areas:
    """Returns the polygons that may be wider than the walk, in the frame. Those of buildings are not even read."""
    found = Areas([], [], lambda xy: xy)
    if QgsWkbTypes.geometryType(run[homes].wkbType()) not in (POLYGON, QgsWkbTypes.GeometryType.UnknownGeometry):
        return found
    transform = QgsCoordinateTransform(places.crs, frame.crs, frame.context)

    def in_frame(xy: Floats) -> Floats:
        return unrolled(transformed(xy, transform, run.progress), run.seam)

    boxes = (shape.boundingBox() for shape in geometries(run, homes))
    corners = np.array([(box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()) for box in boxes])
    width = widths(corners.reshape(-1, 2, 2), lambda xy: frame.network.surface(in_frame(xy)))
    for row, shape in enumerate(geometries(run, homes)):
        for rings in polygons_of(shape) if width[row] > run["MAX_WALK"] / 2 else ():
            found.polygons.append([in_frame(ring) for ring in rings])
            found.feature.append(row)
    return found
