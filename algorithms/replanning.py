"""The runs that the plan panel starts: planning again with locked and barred sites, and comparing two plans."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsApplication,
    QgsCoordinateTransform,
    QgsFeature,
    QgsFields,
    QgsGeometry,
    QgsMapLayer,
    QgsMemoryProviderUtils,
    QgsUnitTypes,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ..core.base.messages import SitingError, tr
from ..core.base.ragged import Floats
from ..core.questions.conditions import SAME_SITE
from ..core.questions.options import takes
from ..core.roads.seam import on_the_map
from ..ui import styles
from ..ui.features import point_geometries
from ..ui.panel.opened import Job
from .io.conditions import POLYGON, geometries
from .io.frame import ProjectedNetwork
from .run import Run

COMPARISON = "evsiting:compareplans"


def job_again(run: Run, frame: ProjectedNetwork, locked: Floats, barred: Floats) -> Job:
    """Returns the run of a plan with stations required at the `locked` places, and with the `barred` ones excluded too.

    The layers that it makes for that join the project, so that the new plan can be opened in its turn.
    """
    if not takes(run.algorithm.name(), "REQUIRED"):
        raise SitingError(
            "These stations were given and not planned, so there is no question to ask again.",
            "Run one of the algorithms that place stations, and open its result.",
        )
    project, parameters = run.context.project(), run.parameters | {"REQUIRED": None}
    required, excluded = (list(point_geometries(on_the_map(xy, run.seam))) for xy in (locked, barred))
    if required:
        parameters["REQUIRED"] = _layer(tr("Locked stations"), frame.crs, required)
    if excluded:
        parameters["EXCLUDED"] = _with_excluded(run, frame, excluded)
    for layer in (value for value in parameters.values() if isinstance(value, QgsMapLayer)):
        if layer.providerType() == "memory" and project.mapLayer(layer.id()) is None:
            project.addMapLayer(layer)
    return run.algorithm.id(), parameters


def _with_excluded(run: Run, frame: ProjectedNetwork, points: list[QgsGeometry]) -> QgsVectorLayer:
    """Returns a layer with what the run excludes and these points. Among polygons, each becomes a circle."""
    if run["EXCLUDED"] is None:
        return _layer(tr("Barred sites"), frame.crs, points)
    crs, shapes = run["EXCLUDED"].sourceCrs(), [shape for shape in geometries(run, "EXCLUDED") if not shape.isEmpty()]
    for point in points:
        point.transform(QgsCoordinateTransform(frame.crs, crs, frame.context))
    radius = SAME_SITE * QgsUnitTypes.fromUnitToUnitFactor(QgsUnitTypes.DistanceUnit.DistanceMeters, crs.mapUnits())
    shapes += points
    if any(shape.type() == POLYGON for shape in shapes):
        shapes = [shape if shape.type() == POLYGON else shape.buffer(radius, 4) for shape in shapes]
    return _layer(tr("Barred sites"), crs, shapes)


def _layer(name: str, crs: Any, shapes: list[QgsGeometry]) -> QgsVectorLayer:
    are_areas = shapes[0].type() == POLYGON
    kind = QgsWkbTypes.Type.MultiPolygon if are_areas else QgsWkbTypes.Type.MultiPoint
    layer, features = QgsMemoryProviderUtils.createMemoryLayer(name, QgsFields(), kind, crs), []
    for shape in shapes:
        shape.convertToMultiType()
        features.append(QgsFeature())
        features[-1].setGeometry(shape)
    layer.dataProvider().addFeatures(features)
    layer.updateExtents()
    (styles.outlines if are_areas else styles.small_points)(layer)
    return layer


def comparison_job(run: Run, round_trip: bool, later: QgsVectorLayer, earlier: QgsVectorLayer) -> Job:
    """Returns the comparison of two plans, on the roads and any flows of the later one's run."""
    taken = {
        parameter.name()
        for parameter in QgsApplication.processingRegistry().algorithmById(COMPARISON).parameterDefinitions()
    }
    taken -= {"EXISTING"} | (set() if run.given("FLOWS") else {"ACCESS", "MAX_DETOUR"})
    study = {name: value for name, value in run.parameters.items() if name in taken}
    return COMPARISON, study | {"PLAN_A": earlier, "PLAN_B": later, "TRIP": int(not round_trip)}
