"""Colours and legend words, shared by the map styles and the report.

The categories are from the Okabe-Ito palette, and the ramps run from light to dark, so that both stay apart for
colour-blind readers and in grey print.
"""

from __future__ import annotations

import numpy as np

from ..core.base.messages import tr
from ..core.base.ragged import Flags, Floats
from ..core.models.corridors.equipment import REASONS

BLUE, SKY, GREEN, YELLOW = "#0072b2", "#56b4e9", "#009e73", "#f0e442"
ORANGE, VERMILION, PURPLE = "#e69f00", "#d55e00", "#cc79a7"
INK, GREY, PALE, HALO = "#222222", "#8c8c8c", "#c8c8c8", "#e9b7d3"
CATEGORIES = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION, YELLOW)
CLASS_COLOURS = {"urban": PURPLE, "suburban": YELLOW, "rural": GREEN}
NEW_STATION, EXISTING_STATION = YELLOW, "#ffffff"

Band = tuple[float, float, str, str]
"""Values above the first and up to the second, their colour, and their words."""
AREA_COLOURS = 6


def banded(values: Floats, bands: list[Band]) -> dict[str, tuple[str, Flags]]:
    """Returns, for the words of each band, its colour and which values fall into it."""
    return {words: (colour, ((values > low) | (low == 0)) & (values <= high)) for low, high, colour, words in bands}


def miss_bands() -> list[tuple[float, float, str, str]]:
    """Returns the bands for fitted traffic divided by counted traffic."""
    return [
        (0, 2 / 3, BLUE, tr("Fitted far below the count")),
        (2 / 3, 1.5, GREEN, tr("Within a factor of 1.5")),
        (1.5, 1e300, VERMILION, tr("Fitted far above the count")),
    ]


def coverage_bands() -> list[Band]:
    return [
        (0, 25, "#f2a65a", tr("Under 25% of traffic covered")),
        (25, 50, "#b8ad9b", tr("25 to 50% covered")),
        (50, 75, "#5ba3cf", tr("50 to 75% covered")),
        (75, 100, "#08457e", tr("Over 75% covered")),
    ]


def usage_bands() -> list[Band]:
    return [
        (0, 60, "#ffffff", tr("Under 60% used")),
        (60, 99, YELLOW, tr("Busy: 60 to 99% used")),
        (99, 101, VERMILION, tr("Full: a bottleneck")),
    ]


def limit_colours() -> list[tuple[str, str, str]]:
    return [
        ("", "#ffffff", tr("Has room")),
        ("waiting", YELLOW, tr("Needs more poles")),
        ("poles", ORANGE, tr("Has as many poles as allowed")),
        ("grid", VERMILION, tr("Limited by the grid connection")),
    ]


def year_colours(count: int) -> list[str]:
    """Returns colours from violet to pale yellow.

    Their order shows in grey too, and black numbers can be read on all.
    """
    stops = np.array([(180, 100, 205), (250, 130, 120), (255, 237, 130)])
    channels = [np.interp(np.linspace(0, 2, count), range(3), stops[:, part]).round().astype(int) for part in range(3)]
    return [f"#{red:02x}{green:02x}{blue:02x}" for red, green, blue in zip(*channels)]


def state_colours() -> list[tuple[str, str, str]]:
    return [
        ("covered", BLUE, tr("Covered")),
        ("partly", SKY, tr("Partly served")),
        ("uncovered", ORANGE, tr("Not covered")),
        ("uncoverable", VERMILION, tr("No site can cover it")),
        ("short", PALE, tr("Needs no station")),
        ("unrouted", INK, tr("No route")),
    ]


def class_colours(classes: list[str]) -> dict[str, str]:
    """Returns the paper's three classes in their own order and colours; any others in turn."""
    known = {name: colour for name, colour in CLASS_COLOURS.items() if name in classes}
    spare = [colour for colour in CATEGORIES if colour not in known.values()]
    others = sorted(set(classes) - set(known))
    return known | {name: spare[i % len(spare)] for i, name in enumerate(others)}


def queue_bands(traffic: float) -> list[Band]:
    """Returns bands for the traffic, in percent of today's, from which a station has queues.

    Without growth, twice today's is shown.
    """
    later = traffic if traffic > 100 else 200
    return [
        (later, 1e300, "#ffffff", tr("Has room")),
        (100, later, YELLOW, tr("Queues by {traffic:g}% of today's demand", traffic=later)),
        (0, 100, VERMILION, tr("Queues today")),
    ]


def reason_words() -> dict[str, str]:
    return dict(zip(REASONS, (tr("Too far"), tr("Not for trucks"), tr("Too weak"), tr("Too few points"))))


def area_colour(number: int) -> str:
    """Returns the colour of a station's search area. The colours only tell neighbours apart."""
    return (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION)[number % AREA_COLOURS]


def change_colours() -> list[tuple[str, str, str]]:
    return [
        ("same", PALE, tr("In both plans")),
        ("moved", YELLOW, tr("Moved")),
        ("added", SKY, tr("Only in plan B")),
        ("dropped", VERMILION, tr("Only in plan A")),
    ]


def home_colours() -> list[tuple[str, str]]:
    return [(VERMILION, tr("Left out")), (BLUE, tr("Served by this plan")), (SKY, tr("Served already"))]
