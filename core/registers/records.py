"""Registers that are no table, as one: OCPI's JSON, and the chargers of an OpenStreetMap extract."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..base.messages import SitingError
from ..base.packed import damaged, whole
from ..base.progress import Progress
from ..base.ragged import Floats, finite_rows
from ..osm.extract import ObjectFilter, Tags
from ..osm.files import read_extract, relation_vertices
from ..tables.grid import CellGrid
from ..tables.kinds import FileKind
from ..tables.text import decoded

Record = dict[str, Any]
CHARGER_KEYS = re.compile(
    "amenity|name|operator|network|brand|capacity|socket:.*|charging_station:output|maxpower|access|motorcar|"
    "hgv|capacity:(hgv|truck)|operational_status|disused|construction|proposed"
)


def grid_of_json(path: Path, title: str) -> CellGrid:
    """Reads a JSON register as a table.

    OCPI locations get a row for each connector. A list of flat records is a table already.
    """
    try:
        found = json.loads(decoded(whole(path)))
    except (ValueError, RecursionError) as error:
        raise damaged(path, error) from None
    options = (
        [found, [found], *(option for value in found.values() for option in (value, [value]))]
        if isinstance(found, dict)
        else [found]
    )
    lists = [
        option for option in options if isinstance(option, list) and all(isinstance(item, dict) for item in option)
    ]
    if locations := next((records for records in lists if any("evses" in item for item in records)), None):
        try:
            return CellGrid.of_records(title, [row for location in locations for row in _connectors(location)])
        except (AttributeError, TypeError) as error:
            raise damaged(path, error) from None
    if found not in lists or any(isinstance(value, (list, dict)) for record in found for value in record.values()):
        raise SitingError(
            "{table} is nested JSON, but not OCPI locations.",
            "Flatten it to a CSV file with a row for each charging point and columns for its longitude, latitude and "
            "power; json_normalize in pandas does that. Its source may offer CSV too.",
            table=title,
        )
    return CellGrid.of_records(title, found)


def _connectors(location: Record) -> Iterator[Record]:
    for number, evse in enumerate(location.get("evses") or []):
        place = location.get("coordinates") or evse.get("coordinates") or {}
        row = {name: location.get(name) for name in ("id", "name", "publish", "party_id")}
        row |= {"operator": (location.get("operator") or {}).get("name"), "status": evse.get("status")}
        row |= {
            "longitude": place.get("longitude"),
            "latitude": place.get("latitude"),
            "uid": f"{evse.get('uid')} {number}",
        }
        row |= {"parking_restrictions": " ".join(evse.get("parking_restrictions") or [])}
        row |= {"vehicle_types": " ".join(_vehicle_types(location, evse))}
        for connector in evse.get("connectors") or [{}]:
            row |= {name: connector.get(f"max_{name}", connector.get(name)) for name in ("voltage", "amperage")}
            yield row | {name: connector.get(name) for name in ("standard", "power_type", "max_electric_power")}


def _vehicle_types(location: Record, evse: Record) -> list[str]:
    """Returns the types of vehicle that a charging point is for.

    OCPI 2.3 gives the vehicle types of parking places, to which a charging point refers by their ids.
    """
    linked = {link.get("parking_id") for link in evse.get("parking") or []}
    places = [place for place in location.get("parking_places") or [] if not linked or place.get("id") in linked]
    holders = [evse] if evse.get("vehicle_types") else [*(evse.get("parking") or []), *places, location]
    return [kind for holder in holders for kind in holder.get("vehicle_types") or []]


def grid_of_extract(path: Path, kind: FileKind, title: str, progress: Progress) -> CellGrid:
    """Reads the chargers of an OpenStreetMap extract as a table.

    A station that is drawn as an area or a relation stands at its middle.
    """

    def charger(tags: Tags) -> Tags | None:
        return tags if tags.get("amenity") == "charging_station" else None

    interest = ObjectFilter(frozenset({"amenity"}), CHARGER_KEYS, lambda tags: charger(tags) or "", charger, charger)
    found = read_extract(path, kind, interest, progress)
    ways = dict(zip(found.way_id.tolist(), found.ways))
    # A relation that only groups stations would count them twice.
    relations = [
        group for group in found.relations if not (group.nodes & found.nodes.keys() or group.ways & ways.keys())
    ]
    outlines = [*np.split(found.xy, found.offsets[1:])[:-1], *relation_vertices(path, kind, relations, progress)]
    places = [*found.node_xy, *map(_middle, outlines)]
    objects = [*found.nodes.items(), *ways.items(), *((group.id, group.meaning) for group in relations)]
    if not objects:
        raise SitingError(
            "{table} has no object with amenity=charging_station.",
            "Choose an extract that was not filtered to roads, or a register.",
            table=title,
        )
    records = [{"osm_id": number, "lon": x, "lat": y, **tags} for (number, tags), (x, y) in zip(objects, places)]
    return CellGrid.of_records(title, records)


def _middle(xy: Floats) -> Any:
    vertices = np.unique(xy[finite_rows(xy)], axis=0)
    return vertices.mean(axis=0) if len(vertices) else (None, None)


def with_tags_unpacked(grid: CellGrid) -> CellGrid:
    """Returns the table with a column for each tag. GDAL keeps most of OpenStreetMap's tags together in one column."""
    if not grid.rows or "other_tags" not in grid.rows[0]:
        return grid
    records, pair = [dict(zip(grid.rows[0], row)) for row in grid.rows[1:]], r'"([^"]*)"=>"((?:[^"\\]|\\.)*)"'
    for record in records:
        tags = record.pop("other_tags", None) or ""
        pairs = tags.items() if isinstance(tags, dict) else re.findall(pair, tags)
        record.update((name, value) for name, value in pairs if CHARGER_KEYS.fullmatch(name))
        record.setdefault("amenity", "")
    return CellGrid.of_records(grid.name, records)
