"""Speeds as OpenStreetMap writes them."""

from __future__ import annotations

import re

NO_LIMIT = 130.0  # km/h, as is every speed here
FACTORS = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "km/hr": 1.0, "mph": 1.609344, "knots": 1.852}
WORDS = {"none": NO_LIMIT, "unlimited": NO_LIMIT, "walk": 7.0, "living_street": 10.0, "bicycle_road": 30.0}
WORDS |= {"urban": 50.0, "rural": 90.0, "trunk": 100.0, "motorway": 120.0, "nsl_single": 97.0, "nsl_dual": 113.0}
WORDS |= {"de:rural": 100.0, "at:rural": 100.0, "fr:rural": 80.0, "de:motorway": NO_LIMIT, "nsl_restricted": 48.0}
_NUMBER = re.compile(r"(\d+(?:[.,]\d+)?)\s*([a-z/]*)")
_ZONE = re.compile(r"[a-z-]+:zone:?(\d+)")


def is_exact(text: str) -> bool:
    """Whether it is one number, with or without a unit, so that nothing need be assumed."""
    number = _NUMBER.fullmatch(text.strip().casefold())
    return number is not None and number.group(2) in FACTORS


def kilometres_per_hour(text: str) -> float | None:
    """Of several speeds, for times of day or lanes or merged ways, the mean. None if none can be read."""
    parts = re.split(r"[;|]|,(?!\d)", re.sub(r"""[\[\]'"]""", "", text.casefold()))
    speeds = [speed for part in parts if (speed := _one(part.strip()))]
    return sum(speeds) / len(speeds) if speeds else None


def _one(text: str) -> float | None:
    if (number := _NUMBER.fullmatch(text)) and number.group(2) in FACTORS:
        return float(number.group(1).replace(",", ".")) * FACTORS[number.group(2)]
    if zone := _ZONE.fullmatch(text):
        return float(zone.group(1)) * (FACTORS["mph"] if text.startswith(("gb", "uk", "us")) else 1.0)
    return WORDS.get(text) or WORDS.get(text.rpartition(":")[2])
