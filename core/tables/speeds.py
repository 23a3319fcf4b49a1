"""Speeds as OpenStreetMap writes them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..base.messages import figure, tr
from ..base.progress import Progress
from ..base.ragged import Floats
from ..base.units import Unit
from .numbers import Place, amounts, is_blank, is_number

USUAL_SPEED, NO_LIMIT = 50.0, 130.0  # km/h, as is every speed here
HIGHEST_SPEED = 250.0  # no road is driven faster, so a higher value is a code for something else
FACTORS = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "km/hr": 1.0, "mph": 1.609344, "knots": 1.852}
WORDS = {"none": NO_LIMIT, "unlimited": NO_LIMIT, "walk": 7.0, "living_street": 10.0, "bicycle_road": 30.0}
WORDS |= {"urban": 50.0, "rural": 90.0, "trunk": 100.0, "motorway": 120.0, "nsl_single": 97.0, "nsl_dual": 113.0}
WORDS |= {"de:rural": 100.0, "at:rural": 100.0, "fr:rural": 80.0, "de:motorway": NO_LIMIT, "nsl_restricted": 48.0}
_NUMBER = re.compile(r"(\d+(?:[.,]\d+)?)\s*([a-z/]*)")
_ZONE = re.compile(r"[a-z-]+:zone:?(\d+)")


def is_exact(text: str) -> bool:
    """Returns whether a speed is one number, with or without a unit, so that nothing need be assumed."""
    number = _NUMBER.fullmatch(text.strip().casefold())
    return number is not None and number.group(2) in FACTORS


def kilometres_per_hour(text: str) -> float | None:
    """Returns a speed in km/h, or None if it cannot be read.

    Several speeds, for times of day or lanes or merged ways, give their mean.
    """
    parts = re.split(r"[;|]|,(?!\d)", re.sub(r"""[\[\]'"]""", "", text.casefold()))
    speeds = [speed for part in parts if (speed := _one(part.strip()))]
    return sum(speeds) / len(speeds) if speeds else None


def _one(text: str) -> float | None:
    if (number := _NUMBER.fullmatch(text)) and number.group(2) in FACTORS:
        return float(number.group(1).replace(",", ".")) * FACTORS[number.group(2)]
    if zone := _ZONE.fullmatch(text):
        return float(zone.group(1)) * (FACTORS["mph"] if text.startswith(("gb", "uk", "us")) else 1.0)
    return WORDS.get(text) or WORDS.get(text.rpartition(":")[2])


def speeds_in(
    values: Sequence[Any], field: str, place: Place, default: float, unit: Unit, progress: Progress
) -> Floats:
    """Reads a column of speeds in the study's unit per hour.

    A column that is written as in OpenStreetMap is in km/h where it names no unit.
    """
    values = [";".join(map(str, value)) if isinstance(value, list) else value for value in values]
    texts = {value for value in values if isinstance(value, str)}
    texts = {text for text in texts if not is_blank(text) and not is_number(text)}
    meant = {text: kilometres_per_hour(text) for text in texts}
    plain = [meant.get(value, value) if isinstance(value, str) else value for value in values]
    speed = amounts(plain, place) * (1000 / unit.metres if any(meant.values()) else 1)
    unknown = ~(speed > 0)  # as in QGIS's own network analysis, 0 stands for unknown
    guesses = {text: value for text, value in sorted(meant.items()) if value and not is_exact(text)}
    if guesses:
        progress.warn(
            '{count:,} roads have words or several speeds in "{field}", which were read as {examples}; any that cannot '
            "be read take DEFAULT_SPEED (for trucks, TOP_SPEED).",
            "Write a number where you know better.",
            count=sum(isinstance(value, str) and value in guesses for value in values),
            field=field,
            examples=", ".join(f'"{text}" = {figure(value)} km/h' for text, value in list(guesses.items())[:5]),
        )
    if unknown.any():
        unread = sorted(text for text, value in meant.items() if not value)[:5]
        progress.warn(
            '{count:,} of {total:,} roads have no speed in "{field}", or 0{unread}, and take a speed of {default}.',
            "Fill in the field. You can also set DEFAULT_SPEED. For trucks, you can also set TOP_SPEED.",
            default=figure(default),
            count=int(unknown.sum()),
            total=len(values),
            field=field,
            unread=tr(", or text that cannot be read ({examples})", examples=", ".join(unread)) if unread else "",
        )
    impossible = np.flatnonzero(speed * unit.metres / 1000 > HIGHEST_SPEED)
    if len(impossible):
        progress.warn(
            "{place} is {speed}, which no road allows. It and {others:,} other such speeds were replaced by "
            "DEFAULT_SPEED (for trucks, TOP_SPEED).",
            "Correct them, and check that the field is in UNIT per hour.",
            place=place(int(impossible[0])),
            speed=figure(speed[impossible[0]]),
            others=len(impossible) - 1,
        )
        speed[impossible] = default
    return np.where(unknown, default, speed)
