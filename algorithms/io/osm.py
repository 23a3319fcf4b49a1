"""OpenStreetMap ways, from a file's lines through QGIS's own provider, or from a layer with a column per tag."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

from qgis.core import QgsVectorLayer

from ...core.base.messages import SitingError
from ...core.tables.osm_tags import KEYS, Way, listed, packed_tags, way_of
from ..run import Run
from .layer import Layer, layer_title, read_layer

LABELS = ("ref", "name")
PACKED = ("other_tags", "all_tags", "tags")


def read_ways(run: Run) -> tuple[Layer, list[Way | str], list[list[str | None]]]:
    """The layer; and for each feature its way or why it is left out, and its ref and name."""
    run = _on_the_lines(run)
    fields = {name.casefold(): at for at, name in enumerate(run["INPUT"].fields().names())}
    columns = {key: fields[name] for key in (*KEYS, *LABELS) for name in (key[:10], key) if name in fields}
    packed = [fields[name] for name in PACKED if name in fields]
    if not packed and not {"highway", "fclass"} & set(columns):
        raise SitingError(
            "{layer} does not look like OpenStreetMap data: it has no field highway, fclass or other_tags.",
            "Choose a .osm.pbf or .osm file, a QuickOSM or OSMnx layer, or Geofabrik's roads. Other road layers need "
            "no conversion.",
            layer=layer_title(run, "INPUT"),
        )
    names = run["INPUT"].fields().names()
    layer = read_layer(run, "INPUT", only=[names[at] for at in (*columns.values(), *packed)])
    layer.require_geometry()
    known: dict[str, Way | str] = {}
    ways, labels, ferries = [], [], run["FERRIES"]
    for number, row in enumerate(layer.rows):
        if number % 10_000 == 0:
            run.progress.check()
        tags: dict[str, Any] = {}
        for at in packed:
            tags |= row[at] if isinstance(row[at], dict) else packed_tags(row[at] or "")
        tags |= {key: row[at] for key, at in columns.items() if row[at] not in (None, "")}
        labels.append([_label(tags.pop(key, None)) for key in LABELS])
        if (key := repr(tags)) not in known:
            known[key] = way_of(tags, ferries)
        ways.append(known[key])
    return replace(layer, rows=[]), ways, labels


def _label(value: Any) -> str | None:
    plain = value is None or (isinstance(value, str) and value[:1] not in "[n")
    return value if plain else ";".join(listed(value)) or None


def _on_the_lines(run: Run) -> Run:
    """Given a whole file, QGIS opens its first layer, which holds the points."""
    layer = run.layer_behind("INPUT")
    path, _, rest = ("" if layer is None else layer.source()).partition("|")
    if not re.search(r"(?i)\.(osm|pbf)$", path) or "layername=lines" in rest:
        return run
    lines = QgsVectorLayer(f"{path}|layername=lines", layer.name(), "ogr")
    return Run(run.algorithm, {**run.parameters, "INPUT": lines}, run.context, run.progress)
