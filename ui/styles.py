"""Map styles for the result layers. Each takes a layer and sets its renderer."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import (
    Qgis,
    QgsCategorizedSymbolRenderer,
    QgsExpression,
    QgsFeatureRequest,
    QgsFillSymbol,
    QgsGeometryGeneratorSymbolLayer,
    QgsGraduatedSymbolRenderer,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRendererCategory,
    QgsRendererRange,
    QgsRuleBasedRenderer,
    QgsSingleSymbolRenderer,
    QgsSymbolLayer,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QColor

from ..core.base.messages import tr
from . import palette

Category = tuple[Any, Any, str]


def _scaled(layer: QgsVectorLayer, field: str, smallest: float, largest: float) -> QgsProperty:
    """Returns a size in millimetres that grows with the square root of a field, so that areas are in proportion."""
    top = layer.maximumValue(layer.fields().lookupField(field))
    top = top if isinstance(top, (int, float)) and top > 0 else 1
    share = f"sqrt(min(coalesce({QgsExpression.quotedColumnRef(field)}, 0) / {float(top)!r}, 1))"
    return QgsProperty.fromExpression(f"{smallest} + {largest - smallest:g} * {share}")


def _marker(colour: str, size: QgsProperty | float, shape: str = "circle") -> QgsMarkerSymbol:
    fixed = size if isinstance(size, float) else 3.6
    symbol = QgsMarkerSymbol.createSimple(
        {"name": shape, "color": colour, "size": str(fixed), "outline_color": palette.INK, "outline_width": "0.3"}
    )
    if isinstance(size, QgsProperty):
        symbol.symbolLayer(0).setDataDefinedProperty(QgsSymbolLayer.Property.PropertySize, size)
    return symbol


def _line(colour: str, width: QgsProperty | float) -> QgsLineSymbol:
    fixed = width if isinstance(width, float) else 1.0
    symbol = QgsLineSymbol.createSimple(
        {"color": colour, "width": str(fixed), "capstyle": "round", "joinstyle": "round"}
    )
    if isinstance(width, QgsProperty):
        symbol.symbolLayer(0).setDataDefinedProperty(QgsSymbolLayer.Property.PropertyStrokeWidth, width)
    return symbol


def _categorise(layer: QgsVectorLayer, by: str, categories: list[Category]) -> None:
    layer.setRenderer(QgsCategorizedSymbolRenderer(by, [QgsRendererCategory(*category) for category in categories]))


def _draw_in_order(layer: QgsVectorLayer, field: str, rising: bool) -> None:
    layer.renderer().setOrderBy(QgsFeatureRequest.OrderBy([QgsFeatureRequest.OrderByClause(field, rising)]))
    layer.renderer().setOrderByEnabled(True)


def _label(layer: QgsVectorLayer, field: str, size: float, on_top: bool, distance: float = 1.2) -> None:
    settings, text = QgsPalLayerSettings(), QgsTextFormat()
    text.setSize(size)
    text.setColor(QColor(palette.INK))
    text.buffer().setEnabled(True)
    text.buffer().setSize(0.6)
    settings.setFormat(text)
    settings.fieldName, settings.isExpression = field, layer.fields().lookupField(field) < 0
    if on_top:
        settings.placement = QgsPalLayerSettings.Placement.OverPoint
        settings.displayAll = layer.featureCount() <= 200  # else those that would overlap give way
    else:
        settings.dist = distance
    if layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry:
        settings.placement = QgsPalLayerSettings.Placement.Horizontal
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)


def _values(layer: QgsVectorLayer, field: str) -> list[str]:
    return [value for value in layer.uniqueValues(layer.fields().lookupField(field)) if isinstance(value, str)]


def stations(names: list[str], layer: QgsVectorLayer) -> None:
    """Styles stations by their use if the plan's fields, `names`, have it.

    Otherwise it goes by cost class, or by new and existing.
    """
    if "usage_pct" in names:
        _stations_with_poles(layer, "limit" in names)
        return
    by = "routes" if "routes" in names else "volume"
    size = _scaled(layer, by, 2.0, 4.5 if layer.featureCount() > 80 else 7.0)
    existing = ("existing", _marker(palette.EXISTING_STATION, size, "square"), tr("Existing station"))
    classes = palette.class_colours(_values(layer, "cost_class")) if "cost_class" in names else {}
    if classes:
        categories = [
            (f"new {name}", _marker(colour, size), tr("New, {kind}", kind=name)) for name, colour in classes.items()
        ]
        _categorise(
            layer, "if(status = 'new', 'new ' || coalesce(cost_class, ''), 'existing')", [*categories, existing]
        )
    else:
        new = ("new", _marker(palette.NEW_STATION, size), tr("New station (larger: more traffic)"))
        has_others = bool({"other", "upgraded"} & set(_values(layer, "status")))
        _categorise(layer, "if(status = 'new', status, 'existing')" if has_others else "status", [new, existing])
    _draw_in_order(layer, by, rising=False)


def with_required(style: Callable[[QgsVectorLayer], None], layer: QgsVectorLayer) -> None:
    """Styles a plan's stations, and draws a ring round those that the client requires."""
    style(layer)
    renderer = QgsRuleBasedRenderer.convertFromRenderer(layer.renderer())
    look = {"color": "transparent", "size": "9", "outline_color": palette.INK, "outline_width": "0.6"}
    ring = QgsRuleBasedRenderer.Rule(QgsMarkerSymbol.createSimple(look), 0, 0, '"required" = 1', tr("Required station"))
    renderer.rootRule().appendChild(ring)
    layer.setRenderer(renderer)


def search_areas(layer: QgsVectorLayer) -> None:
    """Styles alternatives as soft dots, which run together into an area where sites are dense."""
    categories = []
    for number in range(palette.AREA_COLOURS):
        symbol = QgsMarkerSymbol.createSimple(
            {"color": palette.area_colour(number), "size": "4", "outline_style": "no"}
        )
        symbol.setOpacity(0.5)
        categories.append(
            (
                number,
                symbol,
                tr("Search area (the colours only tell stations apart)") if number == 0 else tr("Search area"),
            )
        )
    _categorise(layer, f'"station_id" % {palette.AREA_COLOURS}', categories)


def alternatives(layer: QgsVectorLayer) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(_marker(palette.GREEN, 3.0, "diamond")))


def numbered_stations(layer: QgsVectorLayer) -> None:
    categories = [
        ("new", _marker(palette.NEW_STATION, 4.2), tr("New station, with its number")),
        ("existing", _marker(palette.EXISTING_STATION, 1.4, "square"), tr("Existing station")),
    ]
    _categorise(layer, "status", categories)
    _draw_in_order(layer, "status", rising=True)
    _label(layer, "if(status = 'new', station_id, NULL)", 7, on_top=True)


def locks_and_bars(layer: QgsVectorLayer) -> None:
    look = {"color": "transparent", "size": "9", "outline_color": palette.INK, "outline_width": "0.6"}
    cross = {"name": "cross2", "size": "5", "outline_color": palette.VERMILION, "outline_width": "0.9"}
    symbols = (QgsMarkerSymbol.createSimple(properties) for properties in (look, cross))
    _categorise(layer, "condition", list(zip(("locked", "barred"), symbols, (tr("Locked"), tr("Barred")))))


def changes(layer: QgsVectorLayer) -> None:
    """Styles the stations of a comparison. One that has moved has a line from where it was."""
    categories = [(change, _marker(colour, 4.0), words) for change, colour, words in palette.change_colours()]
    way = {"geometryModifier": 'make_line(make_point("from_x", "from_y"), $geometry)', "SymbolType": "Line"}
    line = QgsGeometryGeneratorSymbolLayer.create(way)
    line.setSubSymbol(_line(palette.INK, 0.6))
    categories[1][1].insertSymbolLayer(0, line)
    _categorise(layer, "change", categories)


def changed_flows(layer: QgsVectorLayer) -> None:
    kinds = (
        ("gained", palette.BLUE, tr("Covered better by plan B")),
        ("lost", palette.VERMILION, tr("Covered better by plan A")),
    )
    _categorise(layer, "change", [(change, _line(colour, 0.5), words) for change, colour, words in kinds])


def regions(has_coverage: bool, layer: QgsVectorLayer) -> None:
    """Styles regions by their coverage, if the plan has one, and labels each with its new stations."""

    def area(colour: str) -> QgsFillSymbol:
        symbol = QgsFillSymbol.createSimple({"color": colour, "outline_color": palette.INK, "outline_width": "0.4"})
        symbol.setOpacity(0.25)
        return symbol

    layer.setRenderer(QgsSingleSymbolRenderer(area(palette.PALE)))
    if has_coverage:
        ranges = [
            QgsRendererRange(low, high, area(colour), words) for low, high, colour, words in palette.coverage_bands()
        ]
        ranges.append(QgsRendererRange(-1, -1, area(palette.PALE), tr("Nothing to cover")))
        layer.setRenderer(QgsGraduatedSymbolRenderer('coalesce("after_pct", -1)', ranges))
    _label(layer, """concat("region", ': ', "new")""", 9, on_top=False)


def corridor_plan(layer: QgsVectorLayer) -> None:
    categories = [
        ("new", _marker(palette.NEW_STATION, 4.2), tr("New station, with its turn")),
        ("upgraded", _marker(palette.ORANGE, 4.2, "square"), tr("Upgraded station")),
        ("existing", _marker(palette.EXISTING_STATION, 1.4, "square"), tr("Existing station")),
        ("other", _marker(palette.PALE, 1.2, "square"), tr("Charger that does not count")),
    ]
    _categorise(layer, "status", categories)
    _draw_in_order(layer, "station_id", rising=False)
    _label(layer, "order", 7, on_top=True)


def counting_stations(layer: QgsVectorLayer) -> None:
    words = palette.reason_words()
    colours = (palette.PALE, palette.PURPLE, palette.ORANGE, palette.YELLOW)
    others = [(reason, _marker(colour, 1.5), words[reason]) for reason, colour in zip(words, colours)]
    _categorise(
        layer,
        """coalesce("reason", 'counts')""",
        [("counts", _marker(palette.GREEN, 2.0, "square"), tr("Counts")), *others],
    )
    _draw_in_order(layer, "counts", rising=True)


def stations_by_year(years: list[int], layer: QgsVectorLayer) -> None:
    """Styles stations by their year.

    In the temporal controller, a station appears on the first day of its year and stays.
    """
    size = _scaled(layer, "volume", 2.5, 7.0)
    categories = [
        (year, _marker(colour, size), str(year)) for year, colour in zip(years, palette.year_colours(len(years)))
    ]
    existing = (0, _marker(palette.EXISTING_STATION, size, "square"), tr("Existing station"))
    _categorise(layer, 'coalesce("year", 0)', [*categories, existing])
    _draw_in_order(layer, "volume", rising=False)
    time = layer.temporalProperties()
    time.setMode(Qgis.VectorTemporalMode.FeatureDateTimeStartAndEndFromExpressions)
    time.setStartExpression(f'make_datetime(coalesce("year", {years[0]}), 1, 1, 0, 0, 1)')
    time.setEndExpression(f"make_datetime({years[-1] + 1}, 1, 1, 0, 0, 0)")
    time.setIsActive(True)


def _stations_with_poles(layer: QgsVectorLayer, by_limit: bool) -> None:
    size = _scaled(layer, "poles", 1.5, 7.0)

    def symbol(colour: str) -> QgsMarkerSymbol:
        marker, shape = _marker(colour, size), QgsProperty.fromExpression("if(status = 'new', 'circle', 'square')")
        marker.symbolLayer(0).setDataDefinedProperty(QgsSymbolLayer.Property.PropertyName, shape)
        return marker

    if by_limit:
        categories = [(limit or "none", symbol(colour), words) for limit, colour, words in palette.limit_colours()]
        _categorise(layer, """coalesce("limit", 'none')""", categories)
    else:
        ranges = [
            QgsRendererRange(low, high, symbol(colour), words) for low, high, colour, words in palette.usage_bands()
        ]
        layer.setRenderer(QgsGraduatedSymbolRenderer("usage_pct", ranges))
    _draw_in_order(layer, "poles", rising=False)
    _label(layer, "poles", 8, on_top=True)


def station_queues(traffic: float, for_operator: bool, layer: QgsVectorLayer) -> None:
    size = _scaled(layer, "kwh", 0.8, 6.0)
    ranges = [
        QgsRendererRange(low, high, _marker(colour, size), words)
        for low, high, colour, words in palette.queue_bands(traffic)[::-1]
    ]
    ranges.append(QgsRendererRange(-1, -1, _marker(palette.PALE, size), tr("Poles not known, or no use")))
    shown = 'coalesce("queue_at", -1)'
    if for_operator:
        ranges.append(
            QgsRendererRange(-2, -2, _marker(palette.EXISTING_STATION, 1.0, "square"), tr("Another operator's"))
        )
        shown = f'if("is_own" = 1, {shown}, -2)'
    layer.setRenderer(QgsGraduatedSymbolRenderer(shown, ranges))
    _draw_in_order(layer, f'if({shown} < 0, 1e18, "queue_at")', rising=False)


def next_stations(layer: QgsVectorLayer) -> None:
    categories = [
        (2, _marker(palette.NEW_STATION, _scaled(layer, "net_kwh", 2.5, 6.5)), tr("New station, with its rank")),
        (1, _marker(palette.PURPLE, 1.8, "square"), tr("Loses a tenth or more")),
        (0, _marker(palette.EXISTING_STATION, 1.2, "square"), tr("Other station")),
    ]
    _categorise(layer, 'if("rank" > 0, 2, if("kwh" < 0.9 * "kwh_before", 1, 0))', categories)
    _draw_in_order(layer, 'coalesce("rank", 1e9)', rising=False)
    _label(layer, "rank", 8, on_top=True)


def more_poles(layer: QgsVectorLayer) -> None:
    categories = [
        (1, _marker(palette.NEW_STATION, _scaled(layer, "new_poles", 2.5, 6.0)), tr("Gets this many poles")),
        (0, _marker(palette.EXISTING_STATION, 1.2, "square"), tr("Other station")),
    ]
    _categorise(layer, 'if("new_poles" > 0, 1, 0)', categories)
    _draw_in_order(layer, "new_poles", rising=True)
    _label(layer, 'nullif("new_poles", 0)', 8, on_top=True)


def road_coverage(layer: QgsVectorLayer) -> None:
    width = _scaled(layer, "volume", 0.3, 2.8)
    ranges = [
        QgsRendererRange(low, high, _line(colour, width), words)
        for low, high, colour, words in palette.coverage_bands()
    ]
    ranges.append(QgsRendererRange(-1, -1, _line(palette.PALE, 0.15), tr("No traffic that needs a station")))
    layer.setRenderer(QgsGraduatedSymbolRenderer("if(volume > 0, cover_pct, -1)", ranges))
    _draw_in_order(layer, "volume", rising=True)


def count_misses(layer: QgsVectorLayer) -> None:
    width = _scaled(layer, "count", 0.3, 2.8)
    ranges = [
        QgsRendererRange(low, high, _line(colour, width), words) for low, high, colour, words in palette.miss_bands()
    ]
    ranges.append(QgsRendererRange(-1, -1, _line(palette.PALE, 0.2), tr("In a town, or not counted")))
    layer.setRenderer(QgsGraduatedSymbolRenderer('if("count" > 0 and in_town = 0, fitted / "count", -1)', ranges))


def flow_states(layer: QgsVectorLayer) -> None:
    _categorise(
        layer, "state", [(state, _line(colour, 0.4), words) for state, colour, words in palette.state_colours()]
    )


def long_stretches(layer: QgsVectorLayer) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(_line(palette.VERMILION, _scaled(layer, "volume", 0.2, 2.8))))


def marked_stretches(layer: QgsVectorLayer) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(_line(palette.VERMILION, 2.0)))
    _label(layer, "length", 10, on_top=False)


def gaps(unit: str, layer: QgsVectorLayer) -> None:
    ends = [
        (0, _line(palette.VERMILION, 1.6), tr("Gap between stations")),
        (1, _line(palette.ORANGE, 1.6), tr("Gap to the end of the road")),
    ]
    _categorise(layer, '"open"', ends)
    _label(layer, f"""format_number("length", 0) || ' {unit}'""", 8, on_top=False)


def compliance(layer: QgsVectorLayer) -> None:
    _categorise(
        layer,
        "complies",
        [(1, _line(palette.BLUE, 0.5), tr("Complies")), (0, _line(palette.VERMILION, 0.5), tr("In a gap"))],
    )


def plain_lines(layer: QgsVectorLayer) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(_line(palette.GREY, 0.35)))


def road_classes(layer: QgsVectorLayer) -> None:
    categories = [
        ("motorway", _line(palette.VERMILION, 0.7), tr("Motorway")),
        ("trunk", _line(palette.ORANGE, 0.55), tr("Trunk")),
        ("primary", _line(palette.BLUE, 0.4), tr("Primary")),
        ("secondary", _line(palette.GREY, 0.3), tr("Secondary")),
        ("ferry", _line(palette.SKY, 0.3), tr("Ferry")),
        ("", _line(palette.PALE, 0.2), tr("Lower roads")),
    ]
    _categorise(layer, """replace("class", '_link', '')""", categories)
    _draw_in_order(layer, "speed", rising=True)


def lines_by_volume(layer: QgsVectorLayer) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(_line(palette.BLUE, _scaled(layer, "volume", 0.1, 2.5))))


def dependent_links(layer: QgsVectorLayer) -> None:
    """Styles links as a halo under the roads, so that their colours stay in view."""
    layer.setRenderer(QgsSingleSymbolRenderer(_line(palette.HALO, _scaled(layer, "volume", 1.2, 6.0))))


def desire_lines(layer: QgsVectorLayer) -> None:
    """Styles thousands of straight lines so that the small ones fade out."""
    symbol = _line(palette.PURPLE, _scaled(layer, "volume", 0.02, 2.0))
    symbol.setDataDefinedProperty(symbol.Property.PropertyOpacity, _scaled(layer, "volume", 0.0, 100.0))
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))


def small_points(layer: QgsVectorLayer) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(_marker(palette.PALE, 1.4)))


def homes(layer: QgsVectorLayer) -> None:
    """Styles homes by whether they have a charger within a walk, with those that are left out on top."""
    size, categories = _scaled(layer, "weight", 0.5, 1.0 if layer.featureCount() > 5000 else 2.6), []
    for number, (colour, words) in enumerate(palette.home_colours()):
        categories.append((number, symbol := _marker(colour, size), words))
        symbol.symbolLayer(0).setStrokeColor(QColor("transparent"))
    _categorise(layer, 'if("covered" = 0, 0, 1 + "before")', categories)
    _draw_in_order(layer, "covered", rising=False)


def resident_stations(layer: QgsVectorLayer) -> None:
    numbered_stations(layer)
    layer.renderer().setClassAttribute("if(status = 'new', status, 'existing')")


def truck_stations(layer: QgsVectorLayer) -> None:
    """Styles each station as two discs, whose areas are its fast poles and, around those, its night poles."""
    night = QgsExpression.quotedColumnRef(
        next(name for name in layer.fields().names() if name.startswith("night_pole"))
    )
    top = max([1, *(sum(filter(None, (row["poles"], row[night[1:-1]]))) for row in layer.getFeatures())])
    root = QgsRuleBasedRenderer.Rule(None)
    for count, colour, words in (
        (f'"poles" + {night}', palette.BLUE, tr("Night poles")),
        ('"poles"', palette.NEW_STATION, tr("Fast poles (the label has fast + night)")),
    ):
        size = QgsProperty.fromExpression(f"1.5 + 9 * sqrt(coalesce({count}, 0) / {top})")
        root.appendChild(QgsRuleBasedRenderer.Rule(_marker(colour, size), 0, 0, "", words))
    cross = QgsMarkerSymbol.createSimple(
        {"name": "cross2", "size": "4", "outline_color": palette.VERMILION, "outline_width": "0.7"}
    )
    root.appendChild(QgsRuleBasedRenderer.Rule(cross, 0, 0, '"too_large" = 1', tr("Too large for one grid connection")))
    layer.setRenderer(QgsRuleBasedRenderer(root))
    _label(layer, f"""concat("poles", ' + ', {night})""", 8, on_top=False, distance=3.0)


def chargers(layer: QgsVectorLayer) -> None:
    size = _scaled(layer, "poles", 1.2, 3.2 if layer.featureCount() > 80 else 4.0)
    layer.setRenderer(QgsSingleSymbolRenderer(_marker(palette.EXISTING_STATION, size, "square")))
    _draw_in_order(layer, "poles", rising=False)


def site_history(layer: QgsVectorLayer) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(_marker(palette.SKY, _scaled(layer, "chosen", 0.6, 3.5))))


def site_classes(layer: QgsVectorLayer) -> None:
    colours = palette.class_colours(_values(layer, "cost_class"))
    _categorise(
        layer, "cost_class", [(name, _marker(colour, 2.0), name.capitalize()) for name, colour in colours.items()]
    )


def places(layer: QgsVectorLayer) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(_marker(palette.INK, _scaled(layer, "population", 0.8, 2.5))))
    _label(layer, "name", 7, on_top=False)


def land(layer: QgsVectorLayer) -> None:
    layer.setRenderer(
        QgsSingleSymbolRenderer(QgsFillSymbol.createSimple({"color": "#f1efe8", "outline_color": "#d5d2c8"}))
    )


def outlines(layer: QgsVectorLayer) -> None:
    look = {"style": "no", "outline_color": palette.GREY, "outline_style": "dash"}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple(look)))


def network_parts(layer: QgsVectorLayer) -> None:
    colours = palette.CATEGORIES[:-1]
    words = tr("Separate part (the colours only tell parts apart)")
    categories = [(0, _line(palette.GREY, 0.3), tr("Largest connected part"))]
    categories += [
        (i + 1, _line(colour, 0.9), words if i == 0 else tr("Separate part")) for i, colour in enumerate(colours)
    ]
    categories.append((-1, _line(palette.INK, 1.2), tr("One-way trap: no way in, or no way out")))
    _categorise(layer, f"if(trap = 1, -1, if(part = 1, 0, 1 + (part - 2) % {len(colours)}))", categories)


def network_nodes(layer: QgsVectorLayer) -> None:
    categories = [
        ("trap", _marker(palette.VERMILION, 2.2, "triangle"), tr("In a one-way trap")),
        ("end", _marker(palette.ORANGE, 1.6), tr("Dead end")),
        ("node", _marker(palette.PALE, 1.0), tr("Junction or line end")),
    ]
    _categorise(layer, "if(trap = 1, 'trap', if(degree = 1, 'end', 'node'))", categories)


def network_gaps(layer: QgsVectorLayer) -> None:
    categories = [
        (1, _marker(palette.VERMILION, 3.2, "diamond"), tr("Gap between two parts (metres)")),
        (0, _marker(palette.YELLOW, 2.4, "diamond"), tr("Gap within a part (metres)")),
    ]
    _categorise(layer, "separates", categories)
    _label(layer, "width_m", 7, on_top=False)
