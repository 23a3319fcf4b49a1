"""From a road layer and its settings to a joined network, for the plugin and the API alike."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..base.messages import SitingError, tr
from ..base.progress import Progress
from ..base.ragged import Floats, totals_by
from ..base.units import KILOMETRES, MILES, Unit
from ..roads.joining import Join, Roads, build_network
from ..roads.lengths import warn_if_lengths_look_wrong
from ..roads.lines import Lines, Surface
from ..roads.network import Network
from ..tables.attributes import Attributes
from ..tables.directions import BOTH, drivable
from ..tables.numbers import is_blank, plain_text
from ..tables.speeds import USUAL_SPEED, speeds_in
from .settings import TINY, Settings, named, within


@dataclass(frozen=True)
class NetworkSettings(Settings):
    unit: int = within(0, 0, 1)
    length: str | None = named("LENGTH_FIELD")
    join: int = within(0, 0, 2)
    tolerance: float = within(1.0, 0, 10_000)
    direction: str | None = named("DIRECTION_FIELD")
    value_forward: str | None = None
    value_backward: str | None = None
    value_both: str | None = None
    default_direction: int = within(BOTH, 0, 2)
    speed: str | None = named("SPEED_FIELD")
    default_speed: float = within(USUAL_SPEED, TINY)
    from_level: str | None = named("FROM_LEVEL_FIELD")
    to_level: str | None = named("TO_LEVEL_FIELD")

    @property
    def distance_unit(self) -> Unit:
        return (KILOMETRES, MILES)[int(self.unit)]

    def given_lengths(self, roads: Attributes, progress: Progress) -> Floats:
        """Returns the length of each road feature, or NaN where it is to be measured."""
        return roads.amounts_or(self.length, np.nan, tr("the length as drawn"), progress)


@dataclass(frozen=True)
class SnapSettings(Settings):
    site_spacing: float = within(0.0)
    max_site_snap: float = within(3.0)
    max_trip_snap: float = within(25.0)


def network_of(
    roads: Attributes,
    ids: Sequence[Any],
    lines: Lines,
    length: Floats,
    surface: Surface,
    given: NetworkSettings,
    progress: Progress,
    has_boolean_directions: bool = False,
) -> Network:
    """Joins the `lines` of a road layer. `ids` and `length` have a value for each of its features."""
    unit, speed = given.distance_unit, np.ones(len(roads))
    if field := given.speed:
        speed = speeds_in(roads.column(field), field, partial(roads.place, field), given.default_speed, unit, progress)
    codes = roads.column(given.direction) if given.direction else [None] * len(roads)
    meanings = [given.value_forward, given.value_backward, given.value_both]
    ways = drivable(codes, meanings, given.default_direction, given.direction or "", has_boolean_directions, progress)
    drawn = Roads(lines, length, speed, ways, surface, unit, _levels(roads, given))
    network = build_network(drawn, Join(given.join), given.tolerance, progress)
    measured = totals_by(lines.feature, np.diff(network.tape.line_spans())[:, 0], len(roads)) / unit.metres
    warn_if_lengths_look_wrong(length, measured, ids, unit, progress)
    return network


def _levels(roads: Attributes, given: NetworkSettings) -> Floats | None:
    """Returns (features, 2): a number for the level at which each road starts, and one for that at which it ends."""
    if not (given.from_level or given.to_level):
        return None
    if not (given.from_level and given.to_level):
        raise SitingError(
            "Only one of FROM_LEVEL_FIELD and TO_LEVEL_FIELD is set.",
            "Set both; if a line has one level throughout, choose that field twice.",
        )
    names = [[level_name(value) for value in roads.column(field)] for field in (given.from_level, given.to_level)]
    return np.unique(names, return_inverse=True)[1].reshape(2, -1).T.astype(float)


def level_name(value: object) -> str:
    """Returns one spelling for equal levels, such as 1, +1 and 1.0. An empty level is 0."""
    return "0" if is_blank(value) else re.sub(r"^\+|\.0*$", "", plain_text(value).strip())
