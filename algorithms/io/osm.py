"""OpenStreetMap ways, from a file's lines through QGIS's own provider, or from a layer with a column per tag."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any, Optional, Union

from osgeo import gdal
from qgis.core import QgsVectorLayer

from ...core.base.messages import SitingError
from ...core.tables.osm_tags import KEYS, Way, listed, packed_tags, way_of
from ..run import Run
from .layer import Layer, layer_title, read_layer

LABELS = ("ref", "name")
PACKED = ("other_tags", "all_tags", "tags")
BLANK = (None, "")

Read = tuple[Union[Way, str], Optional[str], Optional[str]]  # the way or why it is left out, its ref and its name


def read_ways(run: Run) -> tuple[Layer, list[Way | str], list[str | None], list[str | None]]:
    """The layer; and for each feature its way or why it is left out, its ref and its name."""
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
    only = [names[at] for at in (*columns.values(), *packed)]
    gdal.ErrorReset()
    layer = read_layer(run, "INPUT", only=only, row_of=_WayReader(columns, packed, run["FERRIES"]).read)
    if "parsing of data" in gdal.GetLastErrorMsg():  # QGIS just stops there, as if the file had ended
        raise SitingError(
            "{layer} is damaged or cut short: {detail}.",
            "Download the file again.",
            layer=layer.name,
            detail=gdal.GetLastErrorMsg().strip(" .\n"),
        )
    layer.require_geometry()
    ways, refs, titles = ([row[at] for row in layer.rows] for at in range(3))
    return replace(layer, rows=[]), ways, refs, titles


class _WayReader:
    """`columns` says where each tag has its own field, and `packed` where several share one.

    Most ways differ in their names alone, so the rest is worked out once for all that are alike.
    """

    def __init__(self, columns: dict[str, int], packed: list[int], ferries: bool) -> None:
        self._tags = {key: at for key, at in columns.items() if key not in LABELS}
        self._ref, self._name = map(columns.get, LABELS)
        self._packed, self._ferries, self._deciding = packed, ferries, [*self._tags.values(), *packed]
        self._by_values: dict[tuple[Any, ...], Read] = {}
        self._by_tags: dict[str, Way | str] = {}

    def read(self, row: list[Any]) -> Read:
        key = tuple([own if type(own := row[at]) is str else repr([own]) for at in self._deciding])
        if (known := self._by_values.get(key)) is None:
            known = self._by_values[key] = self._worked_out(row)
        way, ref, name = known
        if self._ref is not None and row[self._ref] not in BLANK:
            ref = _label(row[self._ref])
        if self._name is not None and row[self._name] not in BLANK:
            name = _label(row[self._name])
        return way, ref, name

    def _worked_out(self, row: list[Any]) -> Read:
        tags: dict[str, Any] = {}
        for at in self._packed:
            tags |= row[at] if isinstance(row[at], dict) else packed_tags(row[at] or "")
        tags |= {key: row[at] for key, at in self._tags.items() if row[at] not in BLANK}
        ref, name = (_label(tags.pop(key, None)) for key in LABELS)
        if (key := repr(tags)) not in self._by_tags:
            self._by_tags[key] = way_of(tags, self._ferries)
        return self._by_tags[key], ref, name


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
