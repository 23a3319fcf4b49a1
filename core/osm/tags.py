"""What the tags of OpenStreetMap mean for a car or a truck."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..base.messages import tr
from ..tables.numbers import plain_text
from ..tables.speeds import HIGHEST_SPEED, kilometres_per_hour

CLASSES = ("motorway", "trunk", "primary", "secondary", "tertiary")
MINOR = len(CLASSES)  # the rank of every other drivable road
SPEEDS = {"motorway": 110, "trunk": 90, "primary": 70, "secondary": 60, "tertiary": 50, "unclassified": 40}
SPEEDS |= {"residential": 30, "living_street": 10, "service": 20, "road": 30}
SPEEDS |= {"motorway_link": 60, "trunk_link": 50, "primary_link": 40, "secondary_link": 40, "tertiary_link": 30}
HIGHEST_STREET_SPEED = 110  # km/h on a residential or service road
SIDES = ("forward", "backward")
FERRY_SPEED, TRAIN_SPEED = 20, 60
ACCESS = ("motorcar", "motor_vehicle", "vehicle", "access")  # the first that is there decides
CLOSED = frozenset({"no", "private", "agricultural", "forestry", "emergency", "military", "psv", "bus", "delivery"})
CLOSED |= {"permit", "official", "employees"}
BARRIERS = frozenset(  # those that stop a vehicle unless a tag lets it pass; gates, toll booths and border posts do not
    [
        "bollard",
        "block",
        "bus_trap",
        "chain",
        "cycle_barrier",
        "debris",
        "ditch",
        "fence",
        "full-height_turnstile",
        "guard_rail",
        "hedge",
        "horse_stile",
        "jersey_barrier",
        "kissing_gate",
        "log",
        "motorcycle_barrier",
        "planter",
        "rope",
        "stile",
        "sump_buster",
        "tank_trap",
        "turnstile",
        "wall",
    ]
)
PATHS = frozenset({"footway", "path", "pedestrian", "steps", "cycleway", "track", "bridleway", "corridor", "platform"})
WALLS = frozenset({"fence", "wall", "hedge", "ditch"})  # the barriers that stop a walker
WALKING_SPEED = 5.0
LABELS = ("ref", "name")
UNBUILT = frozenset({"construction", "proposed", "planned", "abandoned", "disused", "razed"})
KEYS = (
    "highway",
    "fclass",
    "oneway",
    "junction",
    "maxspeed",
    *ACCESS,
    "hgv",
    "foot",
    "motorroad",
    "service",
    "railway",
    "area",
    "route",
    "ferry",
    "layer",
    "bridge",
    "tunnel",
    "maxspeed:hgv",
    *(f"oneway:{vehicle}" for vehicle in ("hgv", *ACCESS[:3])),
    *(f"{key}:{side}" for key in ("maxspeed", "maxspeed:hgv", "hgv", *ACCESS) for side in SIDES),
)
PAIR = re.compile(rf'"({"|".join((*KEYS, *LABELS))})"\s*(?:=>|:)\s*"((?:[^"\\]|\\.)*)"')


@dataclass(frozen=True)
class Way:
    """A drivable way: its `kind` and `rank` (0 for a motorway), F, T or B, km/h, and its `level` above the ground.

    `structure` is "tunnel", "bridge", "ferry" or None. `doubted_speed` is a speed limit that was set aside.
    For a walker's way, `cars` says whether one can stand there.
    """

    kind: str
    rank: int
    direction: str
    speed: float
    level: float
    structure: str | None = None
    doubted_speed: str = ""
    cars: bool = True


@dataclass(frozen=True)
class Travel:
    """Who travels, and whether they take ferries and car trains."""

    trucks: bool = False
    ferries: bool = False
    on_foot: bool = False


def packed_tags(text: str) -> dict[str, str]:
    """Returns the tags that matter, from `other_tags` as hstore or JSON."""
    return {key: re.sub(r"\\(.)", r"\1", value) if "\\" in value else value for key, value in PAIR.findall(text)}


def listed(value: Any) -> list[str]:
    """Returns a tag's value as a list of texts.

    OSMnx gives a road that it merged from several ways a list, which a file holds as text.
    """
    if isinstance(value, list):
        return [plain_text(item) for item in value]
    text = plain_text(value).strip()
    if text.startswith("[") and text.endswith("]"):
        return [a or b or c for a, b, c in re.findall(r"""'([^']*)'|"([^"]*)"|([\w.-]+)""", text)]
    return [] if text.casefold() in ("", "nan") else [text]


def _access(tags: Mapping[str, list[str]], travel: Travel, side: str = "") -> bool | None:
    """Returns whether the most specific tag lets these vehicles pass; None if there is none.

    A ban on cars holds for trucks.
    """
    for vehicle in ("foot", "access") if travel.on_foot else ("hgv",) * travel.trucks + ACCESS:
        key = f"{vehicle}:{side}" if f"{vehicle}:{side}" in tags else vehicle
        closed = any(set(value.split(";")) <= CLOSED for value in tags.get(key, []))
        if closed or (key in tags and not (travel.trucks and vehicle == "motorcar")):
            return not closed
    return None


def bars(given: Mapping[str, str], travel: Travel) -> bool:
    """Returns whether a node stops these vehicles."""
    tags = {key: [value.casefold()] for key, value in given.items()}
    if (passes := _access(tags, travel)) is not None and ("barrier" in tags or "highway" not in tags):
        return not passes or tags.get("locked") == ["yes"]
    return bool((WALLS if travel.on_foot else BARRIERS) & set(tags.get("barrier", []))) or (
        "barrier" in tags and tags.get("locked") == ["yes"]
    )


def _crossing(tags: dict[str, list[str]], travel: Travel) -> Way | str:
    is_train = "ferry" not in tags.get("route", [])
    named = any(key in tags for key in (*ACCESS[:3], *("hgv",) * travel.trucks))
    if not (is_train or named or set(tags.get("ferry", [])) & set(SPEEDS)) or _access(tags, travel) is False:
        return tr("ferries for no trucks") if travel.trucks else tr("ferries for no cars")
    return (
        Way("ferry", 0, "B", (FERRY_SPEED, TRAIN_SPEED)[is_train], 0.0, "ferry")
        if travel.ferries
        else tr("car ferries")
    )


def way_of(given: Mapping[str, Any], travel: Travel) -> Way | str:
    """Returns the way, or why it is left out."""
    tags = {key: [item.casefold() for item in items] for key, value in given.items() if (items := listed(value))}
    kinds = [kind for value in tags.get("highway") or tags.get("fclass", []) for kind in value.split(";")]
    if travel.on_foot and kinds and not UNBUILT & set(kinds):
        return _walk(given, tags, kinds, travel)
    if not kinds and (
        {"ferry", "shuttle_train"} & set(tags.get("route", [])) or "car_shuttle" in tags.get("service", [])
    ):
        return _crossing(tags, travel)
    if not kinds:
        return tr("rails, rivers and other lines that are no road")
    if UNBUILT & set(kinds):
        return tr("roads under construction or gone")
    if not set(kinds) <= set(SPEEDS) or "yes" in tags.get("area", []):
        return tr("paths, tracks and squares")
    kind = max(kinds, key=_rank)  # a merged road is only as good as its least part
    sides = [side for side in _sides_by_oneway(kind, tags, travel) if _access(tags, travel, side) is not False]
    if not sides or "emergency_access" in tags.get("service", []):
        return tr("roads closed to trucks") if travel.trucks else tr("roads closed to cars")
    direction = "B" if len(sides) == 2 else "F" if sides == ["forward"] else "T"
    speed, doubted_speed = _speed(kind, tags, travel, sides)
    structure = next((key for key in ("tunnel", "bridge") if _is_tagged(tags, key)), None)
    return Way(kind, _rank(kind), direction, speed, _level(tags), structure, doubted_speed)


def _walk(given: Mapping[str, Any], tags: dict[str, list[str]], kinds: list[str], travel: Travel) -> Way | str:
    """Returns the way as a walker has it: of the first rank, so that no class is left out, and never one-way."""
    is_open = _access(tags, travel)
    is_for_motors = any(kind.startswith("motorway") for kind in kinds) or "yes" in tags.get("motorroad", [])
    if not set(kinds) <= PATHS | set(SPEEDS):
        return tr("ways that are neither street nor path")
    if is_open is False or (is_for_motors and not (is_open and "foot" in tags)):
        return tr("motorways, and ways closed to walkers")
    structure = next((key for key in ("tunnel", "bridge") if _is_tagged(tags, key)), None)
    is_street = isinstance(way_of(given, Travel()), Way) and not any(
        kind == "trunk" or "_link" in kind for kind in kinds
    )
    return Way(
        kinds[0], 0, "B", WALKING_SPEED, _level(tags), structure, cars=is_street and not (structure or is_for_motors)
    )


def _speed(kind: str, tags: dict[str, list[str]], travel: Travel, sides: list[str]) -> tuple[float, str]:
    """Returns the speed that gives the mean time of the open sides, and any limit that cannot be believed."""
    speeds, doubted = [], ""
    for side in sides:
        keys = ["maxspeed", *["maxspeed:hgv"] * travel.trucks]
        limits = [limit for key in keys if (limit := ";".join(tags.get(f"{key}:{side}") or tags.get(key, [])))]
        doubted = next((limit for limit in limits if not _is_believable(limit, kind)), doubted)
        known = [speed for limit in limits if _is_believable(limit, kind) and (speed := kilometres_per_hour(limit))]
        speeds.append(min(known, default=SPEEDS[kind]))
    return float(max(round(len(speeds) / sum(1 / speed for speed in speeds)), 1)), doubted


def _is_believable(limit: str, kind: str) -> bool:
    if limit in ("none", "unlimited"):
        return _rank(kind) <= CLASSES.index("trunk")
    is_street = kind in ("residential", "living_street", "service")
    return (kilometres_per_hour(limit) or 0) <= (HIGHEST_STREET_SPEED if is_street else HIGHEST_SPEED)


def _rank(kind: str) -> int:
    base = kind.removesuffix("_link")
    return CLASSES.index(base) if base in CLASSES else MINOR


def _sides_by_oneway(kind: str, tags: dict[str, list[str]], travel: Travel) -> tuple[str, ...]:
    """Returns the sides that the most specific oneway tag leaves open."""
    vehicles = ("hgv" if travel.trucks else "motorcar", "motor_vehicle", "vehicle")
    codes = set(next((tags[key] for key in (*(f"oneway:{name}" for name in vehicles), "oneway") if key in tags), []))
    if codes & {"yes", "true", "1", "f"}:
        return SIDES[:1]
    if codes & {"-1", "reverse", "t"}:
        return SIDES[1:]
    implied = kind.startswith("motorway") or bool({"roundabout", "circular"} & set(tags.get("junction", [])))
    return SIDES[:1] if implied and not codes else SIDES


def _is_tagged(tags: dict[str, list[str]], key: str) -> bool:
    return bool(set(tags.get(key, [])) - {"no", "f", "false", "0"})


def _level(tags: dict[str, list[str]]) -> float:
    layers = [int(layer) for layer in tags.get("layer", []) if re.fullmatch(r"[+-]?\d{1,2}", layer) and int(layer)]
    return float(layers[0] if layers else _is_tagged(tags, "bridge") - _is_tagged(tags, "tunnel"))
