"""Saying where a point is in a land agent's words, such as "I 5, 4 mi north of Centralia"."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from ..base.messages import tr
from ..base.progress import Progress
from ..base.ragged import Floats, finite_rows
from ..roads.index import RoadIndex, point_tree
from ..roads.lines import Lines, lon_lat_of, place_text
from ..roads.network import Network
from ..tables.attributes import Attributes
from ..tables.numbers import is_blank, plain_text
from .sites import Points

ON_THE_ROAD, ON_THE_STREET = 3000.0, 50.0  # metres
IN_TOWN = 1000.0  # metres
ROAD_NAME_FIELDS = ("ref", "road", "route", "road_?(no|num|number|name)", "nationalro", "name")  # the best first
STREET_NAME_FIELDS = ("street(_?name)?", "name", *ROAD_NAME_FIELDS)
END_NAME_FIELDS = ("origin|orig|from", "dest|destination|to")


def first_field(names: Sequence[str], patterns: Sequence[str]) -> str | None:
    return next((name for pattern in patterns for name in names if re.fullmatch(pattern, name, re.I)), None)


@dataclass(frozen=True)
class Towns:
    """Named places, the largest first if their sizes are known, with `xy` in the coordinates of the roads."""

    xy: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    names: list[str] = field(default_factory=list)

    @classmethod
    def of_points(cls, layer: Attributes, points: Points) -> Towns:
        size = first_field(layer.names(), ["population|pop|pop_?(max|est|total)|einwohner|inhabitants"])
        cells = [layer.cell(size, row) for row in points.feature] if size else [0] * len(points.feature)
        order = np.argsort([-float(cell) if isinstance(cell, Real) else 0.0 for cell in cells], kind="stable")
        return cls._named(points.xy[order], [layer.given_name(row) for row in points.feature[order]])

    def largest_apart(self, distance: float, most: int) -> Towns:
        """Returns the first towns that are at least so far from each other, for a map."""
        kept: list[int] = []
        for town, xy in enumerate(self.xy):
            if len(kept) < most and (np.linalg.norm(self.xy[kept] - xy, axis=1) >= distance).all():
                kept.append(town)
        return Towns(self.xy[kept], [self.names[town] for town in kept])

    @classmethod
    def of_flow_ends(cls, flows: Attributes, lines: Lines) -> Towns:
        """Returns the ends of flows whose fields name their origin and destination."""
        fields = [first_field(flows.names(), [pattern]) for pattern in END_NAME_FIELDS]
        if None in fields:
            return cls()
        ends: dict[Any, int] = {}
        for name_field, vertices in zip(fields, (lines.offsets[:-1], lines.offsets[1:] - 1)):
            cells = flows.column(str(name_field))
            ends |= {cells[row]: vertex for row, vertex in zip(lines.feature.tolist(), vertices.tolist())}
        return cls._named(lines.xy[list(ends.values())], [name if isinstance(name, str) else "" for name in ends])

    @classmethod
    def _named(cls, xy: Floats, names: list[str]) -> Towns:
        """Returns the places that have a name. A number, such as that of a zone, is none."""
        rows = [row for row, name in enumerate(names) if re.search(r"[^\W\d_]", name) and np.isfinite(xy[row]).all()]
        return cls(xy[rows], [names[row].strip() for row in rows])


@dataclass(frozen=True)
class Gazetteer:
    """Names the points of a study.

    `road_names` has a cell for each road feature, if they have names. Without `towns`, `province_at` gives the name of
    the state or province at a longitude and latitude. A road names the points within `on_the_road` metres of it.
    """

    network: Network
    road_names: Sequence[Any] = ()
    towns: Towns = field(default_factory=Towns)
    province_at: Callable[[float, float], str] = lambda longitude, latitude: ""
    on_the_road: float = ON_THE_ROAD

    @property
    def has_towns(self) -> bool:
        return bool(self.towns.names)

    def describe(self, xy: Floats) -> list[str]:
        """Returns the road of each point, and where it lies from the nearest town."""
        xyz = self.network.surface(xy)
        return [", ".join(filter(None, parts)) for parts in zip(self._roads_at(xyz), map(self._whereabouts, xyz))]

    def town_near(self, xyz: Floats) -> str:
        """Returns the nearest town alone, or else the province and the position."""
        if not self.has_towns:
            return self._whereabouts(xyz)
        return self.towns.names[self._town_tree.query(xyz)[1]]

    @cached_property
    def _town_tree(self) -> Any:
        return point_tree(np.nan_to_num(self.network.surface(self.towns.xy)))

    def _whereabouts(self, xyz: Floats) -> str:
        if not np.isfinite(xyz).all():
            return ""
        lon_lat = lon_lat_of(xyz)
        if not self.has_towns:
            province = "" if lon_lat is None else self.province_at(*lon_lat)
            return f"{province} ({place_text(xyz)})" if province else place_text(xyz)
        metres, town = self._town_tree.query(xyz)
        if metres < IN_TOWN:
            return self.towns.names[town]
        distance = self.network.unit.show(max(round(metres / self.network.unit.metres), 1))
        direction = _compass_point(self._town_tree.data[town], xyz)
        return tr(
            "{distance} {direction} of {town}", distance=distance, direction=direction, town=self.towns.names[town]
        )

    @cached_property
    def _named_roads(self) -> RoadIndex | None:
        if not len(self.road_names):
            return None
        is_named = np.array([not is_blank(name) for name in self.road_names])
        links = np.flatnonzero(is_named[self.network.source.max(axis=1) // 2])
        return RoadIndex(self.network, links, Progress()) if len(links) else None

    def _roads_at(self, xyz: Floats) -> list[str]:
        names, placed = [""] * len(xyz), np.flatnonzero(finite_rows(xyz))
        if len(placed) and self._named_roads is not None:
            hits = self._named_roads.nearest(xyz[placed], self.on_the_road)
            features = self.network.source[self.network.link_at(hits.at)].max(axis=1) // 2
            for point, feature in zip(placed[hits.point].tolist(), features.tolist()):
                name = plain_text(self.road_names[feature]).split(";")[0].strip()
                names[point] = tr("Road {number}", number=name) if name.isdecimal() else name
        return names


def _compass_point(start: Floats, end: Floats) -> str:
    """Returns the direction from one position to another, as one of eight words."""
    step, lon_lat = end - start, lon_lat_of(start)
    east, north = step[:2]
    if lon_lat is not None:
        longitude, latitude = np.radians(lon_lat)
        outward = step[0] * np.cos(longitude) + step[1] * np.sin(longitude)
        east = step[1] * np.cos(longitude) - step[0] * np.sin(longitude)
        north = step[2] * np.cos(latitude) - outward * np.sin(latitude)
    words = tr("north,northeast,east,southeast,south,southwest,west,northwest").split(",")
    return words[round(float(np.arctan2(east, north)) / np.pi * 4) % 8]
