"""The layers that the layout's maps show. They are copied into one GeoPackage, so that the layout outlives its
inputs."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from qgis.core import (
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsFillSymbol,
    QgsGeometry,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsMemoryProviderUtils,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRuleBasedRenderer,
    QgsSimpleLineCallout,
    QgsSingleSymbolRenderer,
    QgsTextBackgroundSettings,
    QgsTextFormat,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtCore import QSizeF
from qgis.PyQt.QtGui import QColor

from ...core.base.messages import tr
from ...core.planning.replay import Columns
from .. import palette, world
from ..features import fields_of, rows_of

BADGE = 5.2  # millimetres across the number of a station
MANY = 200  # existing stations, beyond which they are drawn faintly
OF_THIS_PAGE = """"number" = attribute(@atlas_feature, 'number')"""


@dataclass(frozen=True)
class Features:
    """The geometries of one layer, all of one `kind`, and their columns."""

    kind: Any
    geometries: Iterable[QgsGeometry]
    columns: Columns


def store(tables: dict[str, Features], crs: Any, path: str) -> list[str]:
    """Writes the tables that have any feature into a GeoPackage, and returns their names. Raises OSError."""
    stored: list[str] = []
    for name, table in tables.items():
        layer, features = QgsMemoryProviderUtils.createMemoryLayer(name, fields_of(table.columns), table.kind, crs), []
        values = rows_of(table.columns)
        for geometry in table.geometries:
            features.append(QgsFeature())
            features[-1].setGeometry(geometry)
            features[-1].setAttributes(next(values, []))
        if not features:
            continue
        layer.dataProvider().addFeatures(features)
        options, actions = QgsVectorFileWriter.SaveVectorOptions(), QgsVectorFileWriter.ActionOnExistingFile
        options.layerName = name
        options.actionOnExistingFile = actions.CreateOrOverwriteLayer if stored else actions.CreateOrOverwriteFile
        error, reason, *_ = QgsVectorFileWriter.writeAsVectorFormatV3(
            layer, path, QgsCoordinateTransformContext(), options
        )
        if error != QgsVectorFileWriter.WriterError.NoError:
            raise OSError(reason)
        stored.append(name)
    return stored


def styled_layers(path: str, names: list[str]) -> dict[str, QgsVectorLayer]:
    """Returns the stored layers with their styles and the names that a legend shows, from the top of the map down."""
    outline = {"outline_color": palette.INK, "outline_width": "0.25"}
    marker, area = QgsMarkerSymbol.createSimple, QgsFillSymbol.createSimple
    looks = {
        "badges": (tr("New station"), marker({"color": palette.NEW_STATION, "size": "2.2", **outline})),
        "stations": (tr("New station"), marker({"color": palette.NEW_STATION, "size": "3", **outline})),
        "areas": (tr("Search area"), marker({"color": palette.GREEN, "size": "2.6", "outline_style": "no"})),
        "existing": (tr("Existing station"), marker({"name": "square", "color": "white", "size": "1.4", **outline})),
        "towns": (tr("Town"), marker({"color": palette.GREY, "size": "1", "outline_style": "no"})),
        "all_towns": (tr("Town"), marker({"color": palette.GREY, "size": "1.4", "outline_style": "no"})),
        "roads": (tr("Road"), QgsLineSymbol.createSimple({"color": "#8f8f8f", "width": "0.25"})),
        "regions": (tr("Region"), area({"style": "no", "outline_color": palette.PURPLE, "outline_width": "0.3"})),
        "provinces": (tr("Borders"), area({"style": "no", "outline_color": world.BORDER, "outline_width": "0.12"})),
        "land": (tr("Land"), area({"color": world.LAND, "outline_color": world.BORDER, "outline_width": "0.35"})),
        "pages": (tr("Pages of the stations"), area({"style": "no"})),
    }
    layers = {}
    for name in (name for name in looks if name in names):
        layer = layers[name] = QgsVectorLayer(f"{path}|layername={name}", looks[name][0], "ogr")
        layer.setRenderer(QgsSingleSymbolRenderer(looks[name][1]))
        if name == "existing" and layer.featureCount() > MANY:
            layer.renderer().setSymbol(
                marker({"name": "square", "color": "#9fb0bd", "size": "0.9", "outline_style": "no"})
            )
        if name == "stations":  # the other new stations are small, so that they do not hide this page's
            layer.renderer().symbol().setDataDefinedSize(QgsProperty.fromExpression(f"if({OF_THIS_PAGE}, 4.5, 2.2)"))
        if name == "areas":
            root = QgsRuleBasedRenderer.Rule(None)
            root.appendChild(QgsRuleBasedRenderer.Rule(looks[name][1].clone(), 0, 0, OF_THIS_PAGE, looks[name][0]))
            layer.setRenderer(QgsRuleBasedRenderer(root))
        if name in ("badges", "stations", "towns", "all_towns"):
            layer.setLabeling(
                QgsVectorLayerSimpleLabeling(_town_labels() if name.endswith("towns") else _numbers(name == "badges"))
            )
            layer.setLabelsEnabled(True)
    return layers


def _town_labels() -> QgsPalLayerSettings:
    settings, text = QgsPalLayerSettings(), QgsTextFormat()
    text.setSize(7.5)
    text.setColor(QColor("#333333"))
    text.buffer().setEnabled(True)
    text.buffer().setSize(0.7)
    settings.setFormat(text)
    settings.fieldName, settings.dist, settings.priority = "name", 2.6, 2
    return settings


def _numbers(are_spread_out: bool) -> QgsPalLayerSettings:
    """Returns labels that show each number in a disc. Those that are spread out have a line to their station."""
    settings, text, keys = QgsPalLayerSettings(), QgsTextFormat(), QgsPalLayerSettings.Property
    text.setSize(7)
    disc = text.background()
    disc.setEnabled(True)
    disc.setType(QgsTextBackgroundSettings.ShapeType.ShapeCircle)
    disc.setSizeType(QgsTextBackgroundSettings.SizeType.SizeFixed)
    disc.setSize(QSizeF(BADGE, BADGE))
    disc.setFillSymbol(
        QgsFillSymbol.createSimple(
            {"color": palette.NEW_STATION, "outline_color": palette.INK, "outline_width": "0.25"}
        )
    )
    settings.setFormat(text)
    settings.fieldName, settings.priority, settings.displayAll, settings.zIndex = "number", 10, are_spread_out, 1
    settings.placement = QgsPalLayerSettings.Placement.OverPoint
    defined = {keys.Show: OF_THIS_PAGE}
    if are_spread_out:
        defined = {keys.PositionX: '"label_x"', keys.PositionY: '"label_y"', keys.Hali: "'Center'", keys.Vali: "'Half'"}
        callout = QgsSimpleLineCallout()
        callout.setEnabled(True)
        settings.setCallout(callout)
    for key, expression in defined.items():
        settings.dataDefinedProperties().setProperty(key, QgsProperty.fromExpression(expression))
    return settings
