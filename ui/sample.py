"""Loading the sample region into the project, in drawing order and in view."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsCoordinateTransform,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QTimer

from ..core.base.messages import tr

HILL = Path(__file__).parents[1] / "resources" / "sample" / "hill.asc"
TOP_TO_BOTTOM = (
    "OUTPUT_CHARGERS",
    "OUTPUT_PLACES",
    "OUTPUT_SITES",
    "OUTPUT_HOMES",
    "OUTPUT_ROADS",
    "OUTPUT_STREETS",
    "OUTPUT_FLOWS",
    "OUTPUT_REGIONS",
    "OUTPUT_LAND",
)


def add_sample(project: QgsProject, feedback: QgsProcessingFeedback) -> dict[str, QgsVectorLayer]:
    """Returns the layers by output name; none if the algorithm failed, which it tells `feedback`."""
    context = QgsProcessingContext()
    context.setProject(project)
    outputs = {name: QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", project) for name in TOP_TO_BOTTOM}
    results, succeeded = (
        QgsApplication.processingRegistry().algorithmById("evsiting:sampledata").run(outputs, context, feedback)
    )
    if not succeeded:
        return {}
    group, layers = project.layerTreeRoot().insertGroup(0, tr("Sample: Denmark (approximate, synthetic traffic)")), {}
    for name in TOP_TO_BOTTOM:
        layer = layers[name] = context.takeResultLayer(results[name])
        details = context.layerToLoadOnCompletionDetails(results[name])
        details.postProcessor().postProcessLayer(layer, context, feedback)
        group.addLayer(project.addMapLayer(layer, False)).setItemVisibilityChecked(
            name not in ("OUTPUT_FLOWS", "OUTPUT_REGIONS", "OUTPUT_HOMES")
        )
    hill = QgsRasterLayer(str(HILL), tr("Synthetic hill"))
    node = group.addLayer(project.addMapLayer(hill, False))
    node.setItemVisibilityChecked(False)
    node.setExpanded(False)
    return layers


def zoom_to(canvas: Any, layer: QgsVectorLayer, project: QgsProject) -> None:
    if not project.crs().isValid() or project.count() <= len(TOP_TO_BOTTOM) + 1:
        project.setCrs(layer.crs())
    extent = QgsCoordinateTransform(layer.crs(), project.crs(), project).transformBoundingBox(layer.extent())
    extent.scale(1.08)
    later = QTimer(canvas)  # after QGIS's own zoom to the first layers of a project, and only if the canvas lives
    for action in (partial(canvas.setExtent, extent), canvas.refresh, later.deleteLater):
        later.timeout.connect(action)
    later.setSingleShot(True)
    later.start(200)
