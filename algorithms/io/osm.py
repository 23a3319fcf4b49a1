"""OpenStreetMap ways, from a file or from a layer with a column per tag."""

from __future__ import annotations

from collections import Counter
from typing import Any, Optional, Union

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ...core.base.messages import SitingError
from ...core.osm.tags import KEYS, LABELS, Travel, Way, listed, packed_tags, way_of
from ...core.osm.ways import Ways, read_ways
from ...core.roads.lines import Lines
from ...core.tables.kinds import OSM, kind_of
from ..run import Run
from .files import directly_read_file, file_behind
from .frame import no_crs
from .layer import layer_title, read_layer

PACKED = ("other_tags", "all_tags", "tags")
BLANK = (None, "")

Read = tuple[Union[Way, str], Optional[str], Optional[str]]  # the way or why it is left out, its ref and its name


def read_osm(run: Run, travel: Travel) -> tuple[str, QgsCoordinateReferenceSystem, Ways]:
    """Returns what to call INPUT, its CRS, and its drivable ways."""
    (path, kind), only = directly_read_file(run, "INPUT"), None
    if path is None and (path := file_behind(run, "INPUT")) and (kind := kind_of(path)) in OSM:
        only = np.array([int(way) for way in read_layer(run, "INPUT", only=["osm_id"]).column("osm_id") if way])
    if path is None or kind is None or kind not in OSM:
        return _of_layer(run, travel)
    ways = read_ways(path, kind, travel, only, run.progress)
    return f'"{path.name}"', QgsCoordinateReferenceSystem("EPSG:4326"), ways


def _of_layer(run: Run, travel: Travel) -> tuple[str, QgsCoordinateReferenceSystem, Ways]:
    fields = {name.casefold(): at for at, name in enumerate(run["INPUT"].fields().names())}
    columns = {key: fields[name] for key in (*KEYS, *LABELS) for name in _field_names(key) if name in fields}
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
    layer = read_layer(run, "INPUT", only=only, row_of=_WayReader(columns, packed, travel).read)
    layer.require_geometry()
    if not layer.crs.isValid():
        raise no_crs(layer)
    drivable = np.array([not isinstance(row[0], str) for row in layer.rows], dtype=bool)
    lines = layer.shapes.take(np.flatnonzero(drivable[layer.shapes.feature]))
    lines = Lines(lines.xy, lines.offsets, (np.cumsum(drivable) - 1)[lines.feature])
    named: list[Any] = [row for row, kept in zip(layer.rows, drivable) if kept]
    return layer.name, layer.crs, Ways(lines, named, Counter(row[0] for row in layer.rows if isinstance(row[0], str)))


def _field_names(key: str) -> list[str]:
    """Returns what a layer may call a tag's field. A name cut to ten letters goes to the first tag that it fits."""
    is_first = key == next(other for other in (*KEYS, *LABELS) if other[:10] == key[:10])
    return [name.replace(":", mark) for name in (*[key[:10]] * is_first, key) for mark in "_:"]


class _WayReader:
    """Reads the meaning of a way from the fields of its feature.

    `columns` says where each tag has its own field, and `packed` where several share one.

    Most ways differ in their names alone, so the rest is worked out once for all that are alike.
    """

    def __init__(self, columns: dict[str, int], packed: list[int], travel: Travel) -> None:
        self._tags = {key: at for key, at in columns.items() if key not in LABELS}
        self._ref, self._name = map(columns.get, LABELS)
        self._packed, self._travel, self._deciding = packed, travel, [*self._tags.values(), *packed]
        self._by_values: dict[tuple[Any, ...], Read] = {}
        self._by_tags: dict[str, Way | str] = {}

    def read(self, row: list[Any]) -> Read:
        key = tuple([value if type(value := row[at]) is str else repr([value]) for at in self._deciding])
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
            self._by_tags[key] = way_of(tags, self._travel)
        return self._by_tags[key], ref, name


def _label(value: Any) -> str | None:
    plain = value is None or (isinstance(value, str) and value[:1] not in "[n")
    return value if plain else ";".join(listed(value)) or None
