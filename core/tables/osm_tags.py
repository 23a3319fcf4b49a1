"""What the tags of an OpenStreetMap way mean for a car."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..base.messages import tr
from .numbers import plain_text
from .speeds import kilometres_per_hour

CLASSES = ("motorway", "trunk", "primary", "secondary", "tertiary")
MINOR = len(CLASSES)  # the rank of every other drivable road
SPEEDS = {"motorway": 110, "trunk": 90, "primary": 70, "secondary": 60, "tertiary": 50, "unclassified": 40}
SPEEDS |= {"residential": 30, "living_street": 10, "service": 20, "road": 30}
SPEEDS |= {"motorway_link": 60, "trunk_link": 50, "primary_link": 40, "secondary_link": 40, "tertiary_link": 30}
FERRY_SPEED = 20
ACCESS = ("motorcar", "motor_vehicle", "vehicle", "access")  # the first that is there decides
CLOSED = frozenset({"no", "private", "agricultural", "forestry", "emergency", "military", "psv", "bus", "delivery"})
UNBUILT = frozenset({"construction", "proposed", "planned", "abandoned", "disused", "razed"})
KEYS = (
    "highway",
    "fclass",
    "oneway",
    "junction",
    "maxspeed",
    *ACCESS,
    "area",
    "route",
    "ferry",
    "layer",
    "bridge",
    "tunnel",
)
PAIR = re.compile(rf'"({"|".join((*KEYS, "ref", "name"))})"\s*(?:=>|:)\s*"((?:[^"\\]|\\.)*)"')


@dataclass(frozen=True)
class Way:
    """A drivable way: its `kind` and `rank` (0 for a motorway), F, T or B, km/h, and its `level` above the ground."""

    kind: str
    rank: int
    direction: str
    speed: float
    level: float


def packed_tags(text: str) -> dict[str, str]:
    """The tags that matter, from `other_tags` as hstore or JSON."""
    return {key: re.sub(r"\\(.)", r"\1", value) if "\\" in value else value for key, value in PAIR.findall(text)}


def listed(value: Any) -> list[str]:
    """OSMnx gives a road that it merged from several ways a list, which a file holds as text."""
    if isinstance(value, list):
        return [plain_text(item) for item in value]
    text = plain_text(value).strip()
    if text.startswith("[") and text.endswith("]"):
        return [a or b or c for a, b, c in re.findall(r"""'([^']*)'|"([^"]*)"|([\w.-]+)""", text)]
    return [] if text.casefold() in ("", "nan") else [text]


def way_of(given: Mapping[str, Any], ferries: bool) -> Way | str:
    """The way, or why it is left out."""
    tags = {key: [item.casefold() for item in items] for key, value in given.items() if (items := listed(value))}
    kinds = [kind for value in tags.get("highway") or tags.get("fclass", []) for kind in value.split(";")]
    access = next((tags[key] for key in ACCESS if key in tags), [])
    if "ferry" in tags.get("route", []) and not kinds:
        takes_cars = any(key in tags for key in ACCESS[:3]) or set(tags.get("ferry", [])) & set(SPEEDS)
        if not takes_cars or CLOSED & set(access):
            return tr("ferries for no cars")
        return Way("ferry", 0, "B", FERRY_SPEED, 0.0) if ferries else tr("car ferries")
    if not kinds:
        return tr("rails, rivers and other lines that are no road")
    if UNBUILT & set(kinds):
        return tr("roads under construction or gone")
    if not set(kinds) <= set(SPEEDS) or "yes" in tags.get("area", []):
        return tr("paths, tracks and squares")
    if any(set(value.split(";")) <= CLOSED for value in access):
        return tr("roads closed to cars")
    kind = max(kinds, key=_rank)  # a merged road is only as good as its least part
    speed = kilometres_per_hour(";".join(tags.get("maxspeed", []))) or SPEEDS[kind]
    return Way(kind, _rank(kind), _direction(kind, tags), float(max(round(speed), 1)), _level(tags))


def _rank(kind: str) -> int:
    base = kind.removesuffix("_link")
    return CLASSES.index(base) if base in CLASSES else MINOR


def _direction(kind: str, tags: dict[str, list[str]]) -> str:
    codes = set(tags.get("oneway", []))
    if codes & {"yes", "true", "1", "f"}:
        return "F"
    if codes & {"-1", "reverse", "t"}:
        return "T"
    implied = kind.startswith("motorway") or bool({"roundabout", "circular"} & set(tags.get("junction", [])))
    return "F" if implied and not codes else "B"


def _level(tags: dict[str, list[str]]) -> float:
    layers = [int(layer) for layer in tags.get("layer", []) if re.fullmatch(r"[+-]?\d{1,2}", layer) and int(layer)]
    above, below = (bool(set(tags.get(key, [])) - {"no", "f", "false", "0"}) for key in ("bridge", "tunnel"))
    return float(layers[0] if layers else above - below)
