"""Short ways to declare a parameter, each with its tooltip."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterMatrix,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

from ..core.base.messages import tr

Parameter = Any
LINES = QgsProcessing.SourceType.TypeVectorLine
POINTS = QgsProcessing.SourceType.TypeVectorPoint
POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
TABLE = QgsProcessing.SourceType.TypeVector
ABOVE_ZERO = 1e-6
LARGEST = 1e15


def described(parameter: Parameter, tooltip: str) -> Parameter:
    parameter.setHelp(tr(tooltip))
    return parameter


def prefilled(parameter: Parameter, value: Any) -> Parameter:
    """Sets the value that a dialog starts with. It is no default: a script must still say what it means."""
    parameter.setGuiDefaultValueOverride(value)
    return parameter


def advanced(*parameters: Parameter) -> list[Parameter]:
    for parameter in parameters:
        parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return list(parameters)


def layer(name: str, label: str, tooltip: str, kinds: list[Any], optional: bool = False) -> Parameter:
    return described(QgsProcessingParameterFeatureSource(name, tr(label), kinds, optional=optional), tooltip)


def raster(name: str, label: str, tooltip: str) -> Parameter:
    return described(QgsProcessingParameterRasterLayer(name, tr(label), optional=True), tooltip)


def field(name: str, label: str, tooltip: str, of: str, optional: bool = True) -> Parameter:
    """Returns a field of any type, since numbers are often stored as text."""
    parameter = QgsProcessingParameterField(name, tr(label), parentLayerParameterName=of, optional=optional)
    return described(parameter, tooltip)


def number(
    name: str,
    label: str,
    tooltip: str,
    default: float | None = None,
    low: float = 0.0,
    high: float = LARGEST,
    optional: bool = False,
) -> Parameter:
    kind = QgsProcessingParameterNumber.Type.Double
    return described(QgsProcessingParameterNumber(name, tr(label), kind, default, optional, low, high), tooltip)


def count(
    name: str, label: str, tooltip: str, default: int | None = None, low: int = 0, high: int = 2**31 - 1
) -> Parameter:
    kind = QgsProcessingParameterNumber.Type.Integer
    return described(QgsProcessingParameterNumber(name, tr(label), kind, default, False, low, high), tooltip)


def choice(name: str, label: str, tooltip: str, options: list[str], default: int = 0) -> Parameter:
    return described(QgsProcessingParameterEnum(name, tr(label), options, defaultValue=default), tooltip)


def switch(name: str, label: str, tooltip: str, default: bool) -> Parameter:
    return described(QgsProcessingParameterBoolean(name, tr(label), default), tooltip)


def text(name: str, label: str, tooltip: str) -> Parameter:
    return described(QgsProcessingParameterString(name, tr(label), optional=True), tooltip)


def matrix(name: str, label: str, tooltip: str, headers: list[str], optional: bool = True) -> Parameter:
    return described(QgsProcessingParameterMatrix(name, tr(label), 1, False, headers, optional=optional), tooltip)


def crs(name: str, label: str, tooltip: str) -> Parameter:
    return described(QgsProcessingParameterCrs(name, tr(label), optional=True), tooltip)


def sink(name: str, label: str, tooltip: str, kind: Any, ticked: bool = False) -> Parameter:
    """Returns an output layer. Only OUTPUT is always made; a `ticked` one is also made from a dialog."""
    main = name == "OUTPUT"
    parameter = QgsProcessingParameterFeatureSink(
        name, tr(label), kind, optional=not main, createByDefault=main or ticked
    )
    return described(parameter, tooltip)
