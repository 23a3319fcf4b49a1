"""Which layer and which fields a dialog should offer, judged by geometry, names and the plugin's own marks."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import QgsFeatureRequest, QgsProject, QgsVectorLayer, QgsWkbTypes

from ...core.tables.directions import has_one_way_codes
from ..post_processor import MARK

LOOKED_AT = 200  # features, or values of a field


@dataclass(frozen=True)
class Role:
    """Patterns for the `outputs` that serve in it, and for a layer's `name` and `fields`."""

    is_line: bool
    outputs: str
    name: str
    fields: str


ROLES = {
    "ROADS": Role(
        True,
        "roadsfromosm:OUTPUT|sampledata:OUTPUT_ROADS",
        "road|street|network|highway|link|stra(ss|ß)e",
        "highway|one_?way|ref|maxspeed|.*aadt",
    ),
    "FLOWS": Role(
        True,
        "(gravityflows|flowsfromtable|fitflows):OUTPUT|sampledata:OUTPUT_FLOWS",
        r"flow|trip|desire|demand|\bod\b",
        "origin|dest(ination)?",
    ),
    "EXISTING": Role(
        False,
        "stationsfromregister:OUTPUT|sampledata:OUTPUT_CHARGERS",
        "charg|(?<!fuel )station|lade|irve",
        "poles|max_kw|pole_kw",
    ),
    "CANDIDATES": Role(
        False,
        "(thinsites|classifysites):OUTPUT|sampledata:OUTPUT_SITES",
        r"\bsites?\b|candidate|(service|rest) area",
        "cost_class",
    ),
    "PLACES": Role(
        False,
        "sampledata:OUTPUT_PLACES",
        "town|place|cit(y|ies)|zone|municipal|commune|home|census|block",
        "pop(ulation)?|einwohner|households|people",
    ),
}
PLANS = (
    "(placestations|maxflowcapture|feweststations|totalflowcapture|placewithinbudget|rollout|fillgaps|nextstations|"
    "routenodecoverage|placepoles|fewestpoles|leastcostplan|placeforresidents|placetruckstations):OUTPUT"
)
SAME_ROLE = {"ZONES": "PLACES", "TOWNS": "PLACES"}
# A result without a mark, as when it was opened from its file, has all the fields of one of these.
RESULT_FIELDS = (
    "station_id status",
    "cover_pct",
    "complies",
    "from_name to_name",
    "state distance",
    "counts reason",
    "trap part",
    "route_id distance",
    "count fitted",
    "volume length direction",
)
_COUNTS = r"count|(\w+_)?aad[tf]|all_motor_vehicles|dtv|tmja|traffic|flow"
USUAL_FIELDS = {
    "DIRECTION_FIELD": "direction|one_?way|dir_travel|traveldir|einbahn\\w*",
    "SPEED_FIELD": "speed|maxspeed|kmh|kph|speed_(kmh|kph|limit)",
    "CORRIDOR_FIELD": "ref|road|route|road_?(no|num|number)|nationalro",
    "FLOW_FIELD": _COUNTS,
    "COUNT_FIELD": _COUNTS,
    "VOLUME_FIELD": "volume|trips|flow|demand|vehicles",
    "WEIGHT_FIELD": "households|population|pop|pop_?(max|est|total)|einwohner|inhabitants|people|residents",
    "COST_FIELD": "cost",
    "POLES_FIELD": "poles",
    "ORIGIN_FIELD": "origin|from|orig",
    "DESTINATION_FIELD": "destination|dest|to",
    "ZONE_FIELD": "zone(_?id)?|name|id",
}
# A cost turns these questions from a count of stations into one of money, so it is never set unasked.
UNASKED = {
    "placeforresidents:COST_FIELD",
    "rollout:COST_FIELD",
    "fillgaps:COST_FIELD",
    "nextstations:COST_FIELD",
    "leastcostplan:COST_FIELD",
}


def role_of(layer: Any) -> tuple[str, int]:
    """Returns what a layer would serve as, and how sure that is. A result serves only as what it was made to be."""
    if not isinstance(layer, QgsVectorLayer) or not layer.isValid() or not layer.isSpatial():
        return "", 0
    if mark := layer.customProperty(MARK):
        if re.fullmatch(PLANS, mark):
            return "PLAN", 9
        return next(((name, 9) for name, role in ROLES.items() if re.fullmatch(role.outputs, mark)), ("", 0))
    fields = {name.casefold() for name in layer.fields().names()}
    if any(fields >= set(names.split()) for names in RESULT_FIELDS):
        return "", 0
    is_line = layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry
    title = re.sub(r"[_\W]+", " ", layer.name().rpartition(" \u2014 ")[2])
    scores = {
        name: 4 * bool(re.search(role.name, title, re.I))
        + 2 * any(re.fullmatch(role.fields, field) for field in fields)
        for name, role in ROLES.items()
        if role.is_line == is_line
    }
    if is_line:
        scores["ROADS" if _bends(layer) else "FLOWS"] += 1
    return max(scores.items(), key=lambda found: found[1]) if any(scores.values()) else ("", 0)


def _bends(layer: QgsVectorLayer) -> bool:
    features = layer.getFeatures(QgsFeatureRequest().setNoAttributes().setLimit(LOOKED_AT))
    return any(feature.hasGeometry() and feature.geometry().constGet().nCoordinates() > 2 for feature in features)


def guessed_layers(project: QgsProject, is_ruled_out: Callable[[str], bool]) -> dict[str, QgsVectorLayer]:
    """Returns, for each role the surest layer, and of equals the topmost."""
    layers = [node.layer() for node in project.layerTreeRoot().findLayers()] + list(project.mapLayers().values())
    judged = [(*role_of(layer), layer) for layer in dict.fromkeys(layers) if layer and not is_ruled_out(layer.id())]
    return {role: layer for role, _, layer in sorted(judged, key=lambda found: -found[1])[::-1] if role}


def recent_plans(project: QgsProject, is_ruled_out: Callable[[str], bool]) -> list[QgsVectorLayer]:
    """Returns the project's plans from the top down, which puts the newest first unless the user has moved them."""
    layers = [node.layer() for node in project.layerTreeRoot().findLayers()]
    return [layer for layer in layers if role_of(layer)[0] == "PLAN" and not is_ruled_out(layer.id())]


def to_hand_over(project: QgsProject) -> dict[str, QgsVectorLayer]:
    """Returns the topmost plan, sized or not, and the search areas of the run that chose its sites."""
    found: dict[str, QgsVectorLayer] = {}
    for node in project.layerTreeRoot().findLayers():
        mark = str(node.layer().customProperty(MARK)) if node.layer() else ""
        if is_chosen := bool(re.fullmatch(PLANS, mark)):
            beside = (other.layer() for other in node.parent().findLayers() if other.layer())
            areas = [layer for layer in beside if str(layer.customProperty(MARK)).endswith("_ALTERNATIVES")]
            found.update(zip(["ALTERNATIVES"], areas))
        if is_chosen or re.fullmatch("(sizestations|addpoles|evaluatestations|forecastuse):OUTPUT", mark):
            found.setdefault("PLAN", node.layer())
        if is_chosen:
            break
    return found


def for_residents(project: QgsProject, layers: dict[str, QgsVectorLayer]) -> dict[str, QgsVectorLayer | None]:
    """Returns the layers for a study of residents: the user's own, or else the sample's small town."""
    marks = {str(layer.customProperty(MARK)): layer for layer in project.mapLayers().values()}
    own = {
        role: layer for role, layer in layers.items() if not str(layer.customProperty(MARK)).startswith("sampledata:")
    }
    if "PLACES" not in own and "sampledata:OUTPUT_HOMES" in marks:
        own = {"PLACES": marks["sampledata:OUTPUT_HOMES"], "ROADS": marks.get("sampledata:OUTPUT_STREETS")}
    return {f"placeforresidents:{role}": own.get(role) for role in ("PLACES", "ROADS", "CANDIDATES", "EXISTING")}


def sample_inputs(layers: dict[str, QgsVectorLayer], folder: Path) -> dict[str, Any]:
    """Returns the inputs that have no default, or none that suits them, while the sample is the study."""
    if not any(str(layer.customProperty(MARK)).startswith("sampledata:") for layer in layers.values()):
        return {}
    inputs = {
        "flowsfromtable:TABLE": layers.get("FLOWS"),
        "PLAN_B": layers.get("PLACES"),
        "placepoles:POLE_CAPACITY": 1e6,
        "fewestpoles:POLE_CAPACITY": 1e6,
    }
    files = {"roadsfromosm:INPUT": "extract.osm", "stationsfromregister:TABLE": "register.csv"}
    return {name: str(folder / file) for name, file in files.items()} | inputs


def guessed_field(algorithm: str, parameter: Any, layer: Any) -> str | None:
    if not isinstance(layer, QgsVectorLayer) or f"{algorithm}:{parameter.name()}" in UNASKED:
        return None
    usual = USUAL_FIELDS.get(parameter.name()) or re.escape(str(parameter.guiDefaultValueOverride() or ""))
    for pattern in re.split(r"\|(?![^(]*\))", usual):
        for at, name in enumerate(layer.fields().names()):
            if re.fullmatch(pattern, name, re.I) and (
                parameter.name() != "DIRECTION_FIELD" or _may_be_directions(layer.uniqueValues(at, LOOKED_AT))
            ):
                return str(name)
    return None


def _may_be_directions(values: set[Any]) -> bool:
    """Returns whether these values could be one-way codes. Compass points, for instance, could not."""
    known = [value for value in values if isinstance(value, (str, int, float))]
    return has_one_way_codes(known) or known == ["B"]
