"""Making layers and running algorithms in real QGIS. Coordinates are kilometres on a local map."""

import headless
import pytest
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsField,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QVariant

# Transverse Mercator with scale 1: true along x = 0, and within 0.01% for 90 km to either side.
LOCAL = "PROJ:+proj=tmerc +lat_0=50 +lon_0=10 +k=1 +x_0=0 +y_0=0 +ellps=WGS84 +datum=WGS84 +units=m +no_defs"
AS_GIVEN = {"LENGTH_FIELD": "length_km", "JOIN": 1}


def shared(name):
    """The one way to a file of the test networks. Asking for it skips the test where they are absent."""
    folder = headless.ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the test networks in ../shared/data are absent")
    return folder / name


def data(name, table):
    return f"{shared(name)}.gpkg|layername={table}"


def instance(name, vehicle_range=250):
    return {
        "ROADS": data(name, "roads"),
        "FLOWS": data(name, "flows"),
        "VOLUME_FIELD": "volume",
        "RANGE": vehicle_range,
        **AS_GIVEN,
    }


def layer(kind, shapes, /, crs=LOCAL, title="test", **columns):
    """Shapes are WKT in metres, or None."""
    made = QgsVectorLayer(kind, title, "memory")
    made.setCrs(QgsCoordinateReferenceSystem(crs or ""))
    types = {str: QVariant.String, int: QVariant.Int, float: QVariant.Double, bool: QVariant.Bool}
    for name, values in columns.items():
        found = {type(value) for value in values if value is not None}
        made.dataProvider().addAttributes([QgsField(name, types[found.pop() if len(found) == 1 else float])])
    made.updateFields()
    features = []
    for row, shape in enumerate(shapes):
        features.append(QgsFeature(made.fields()))
        features[-1].setAttributes([values[row] for values in columns.values()])
        if shape is not None:
            features[-1].setGeometry(QgsGeometry.fromWkt(shape))
    assert made.dataProvider().addFeatures(features)[0]
    made.updateExtents()
    return made


def wkt(points):
    return ", ".join(f"{float(x) * 1000!r} {float(y) * 1000!r}" for x, y in points)


def lines(shapes, **columns):
    return layer("LineString", [shape and f"LineString({wkt(shape)})" for shape in shapes], **columns)


def points(shapes, **columns):
    return layer("Point", [shape and f"Point({wkt([shape])})" for shape in shapes], **columns)


def north(*kilometres):
    """Points on the central meridian, where map distances are true."""
    return [(0, y) for y in kilometres]


def corridor(*stops, **columns):
    """One straight road, with a line from each stop to the next."""
    return lines([north(a, b) for a, b in zip(stops, stops[1:])], **columns)


def simple_study(**changes):
    """400 km of road with a node every 50; 10 vehicles drive all of it and 3 the first 100 km. Range 200."""
    flows = lines([north(0, 400), north(0, 100)], volume=[10.0, 3.0])
    return {"ROADS": corridor(*range(0, 401, 50)), "FLOWS": flows, "VOLUME_FIELD": "volume", "RANGE": 200, **changes}


def reprojected(source, crs):
    target = QgsCoordinateReferenceSystem(crs)
    transform, copy = QgsCoordinateTransform(source.crs(), target, QgsProject.instance()), source.clone()
    moved = {feature.id(): feature.geometry() for feature in copy.getFeatures()}
    for geometry in moved.values():
        geometry.transform(transform)
    copy.dataProvider().changeGeometryValues(moved)
    copy.setCrs(target)
    copy.updateExtents()
    return copy


def saved(source, path):
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding = QgsVectorFileWriter.driverForExtension(path.suffix), "UTF-8"
    assert (
        QgsVectorFileWriter.writeAsVectorFormatV3(source, str(path), QgsProject.instance().transformContext(), options)[
            0
        ]
        == 0
    )
    return str(path)


def rows(source):
    names = source.fields().names()
    return [
        {name: None if isinstance(value, QVariant) else value for name, value in zip(names, feature.attributes())}
        for feature in source.getFeatures()
    ]


def column(source, name):
    return [row[name] for row in rows(source)]


def by_place(source):
    """The attributes of each point, by its place in whole kilometres."""
    places = (feature.geometry().asPoint() for feature in source.getFeatures())
    return {(round(xy.x() / 1000), round(xy.y() / 1000)): row for xy, row in zip(places, rows(source))}


def positions(source):
    """Where the points of a layer lie, in kilometres."""
    found = (feature.geometry().asPoint() for feature in source.getFeatures())
    return sorted((round(point.x() / 1000, 3), round(point.y() / 1000, 3)) for point in found)


class Log(QgsProcessingFeedback):
    def __init__(self, on_step=None):
        super().__init__()
        self.steps, self.infos, self.warnings, self._on_step = [], [], [], on_step

    def setProgressText(self, text):
        self.steps.append(text)
        if self._on_step:
            self._on_step(self, text)

    def pushInfo(self, text):
        self.infos.append(text)

    def pushWarning(self, text):
        self.warnings.append(text)


class Outcome(dict):
    """The results of a run, with layers in place of their ids."""

    def warned(self, *words):
        return sum(all(word in warning for word in words) for warning in self.log.warnings) == 1


def run(name, *outputs, log=None, load=False, **parameters):
    """Run an algorithm with OUTPUT and these other outputs. With `load`, they go styled into the project."""
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"evsiting:{name}")
    project, context, log = QgsProject.instance(), QgsProcessingContext(), log or Log()
    context.setProject(project)
    for output in outputs + ("OUTPUT",) * bool(algorithm.parameterDefinition("OUTPUT")):
        parameters.setdefault(output, QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", project if load else None))
    acceptable, why = algorithm.checkParameterValues(parameters, context)
    if not acceptable:
        raise QgsProcessingException(why)
    outcome = Outcome(algorithm.run(parameters, context, log, catchExceptions=False)[0])
    outcome.log, outcome.context = log, context
    for output in algorithm.destinationParameterDefinitions():
        if output.type() == "sink" and outcome.get(output.name()):
            key = outcome[output.name()]
            made = outcome[output.name()] = QgsProcessingUtils.mapLayerFromString(key, context)
            context.temporaryLayerStore().takeMapLayer(made)
            if context.willLoadLayerOnCompletion(key):
                if styler := context.layerToLoadOnCompletionDetails(key).postProcessor():
                    styler.postProcessLayer(made, context, log)
                project.addMapLayer(made)
    return outcome


def refusal(name, *outputs, **parameters):
    """The one message with which an algorithm refuses."""
    with pytest.raises(QgsProcessingException) as caught:
        run(name, *outputs, **parameters)
    assert "Traceback" not in str(caught.value)
    return str(caught.value)


def sample():
    made = run("sampledata")
    study = {"ROADS": made["OUTPUT_ROADS"], "FLOWS": made["OUTPUT_FLOWS"], "VOLUME_FIELD": "volume", "RANGE": 150}
    return study, made
