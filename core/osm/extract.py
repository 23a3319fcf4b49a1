"""What is taken from an OpenStreetMap file, whichever its format and the order of its objects."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.messages import tr
from ..base.ragged import Floats, Ints, offsets_of, take_rows

Tags = dict[str, str]


@dataclass(frozen=True)
class ObjectFilter:
    """Which objects of a file are wanted.

    Only objects with one of the `marks` for a key are looked at, and only their tags that match `keys`.

    `way` says what a way means, or in a string why it is left out. `node` and `relation` say what one of those
    means, if anything. The objects in `way_ids` and `node_ids` are looked at whatever their tags.
    """

    marks: frozenset[str]
    keys: re.Pattern[str]
    way: Callable[[Tags], Any]
    node: Callable[[Tags], Any]
    relation: Callable[[Tags], Any] | None = None
    way_ids: frozenset[int] = frozenset()
    node_ids: frozenset[int] = frozenset()


@dataclass(frozen=True)
class Relation:
    """A relation with the ids of its members. `xy` has any coordinates that the file gives inside it."""

    id: int
    meaning: Any
    nodes: set[int]
    ways: set[int]
    xy: list[tuple[float, float]]


class SeveralVersions(Exception):
    """The file has more than one version of an object."""


@dataclass(frozen=True)
class Extract:
    """The wanted objects of a file.

    Way i has the id `way_id[i]` and means `ways[i]`. Its vertices are in rows by `offsets`: each has a `node` id and a
    longitude and latitude in `xy`, or NaN where the file lacks it. `nodes` has the meaning of some nodes by id, and
    `node_xy` their places in that order.
    """

    ways: list[Any]
    way_id: Ints
    offsets: Ints
    node: Ints
    xy: Floats
    nodes: dict[int, Any]
    node_xy: Floats
    left_out: Counter[str]
    relations: list[Relation]


class Collector:
    """Collects the objects of a file, in any order. Of several with one id, the last counts."""

    def __init__(self, interest: ObjectFilter) -> None:
        self.interest, self.left_out = interest, Counter[str]()
        self.relations: dict[int, Relation] = {}
        self._meanings: list[Any] = []
        self._nodes: dict[int, Any] = {}
        none = np.zeros(0, dtype=np.int64)
        self._ways, self._places = [(none, none, none)], [(none, np.zeros((0, 2)))]
        self._inline_xy: list[tuple[int, Floats]] = []
        self._vertices = 0
        self._deleted: dict[int, int] = {}

    def keeps_way(self, tags: Tags) -> bool:
        """Returns whether a way with these tags is wanted. If so, its nodes are to follow in `add_ways`."""
        meaning = self.interest.way(tags)
        if isinstance(meaning, str):
            self.left_out[meaning] += 1
            return False
        self._meanings.append(meaning)
        return True

    def skip_ways(self, count: int) -> None:
        self.left_out[tr("rails, rivers and other lines that are no road")] += count

    def delete_way(self, way: int) -> None:
        self.left_out[tr("ways marked as deleted")] += 1
        self._deleted[way] = len(self._meanings)

    def add_ways(self, way: Ints, sizes: Ints, node: Ints, xy: Floats | None) -> None:
        """Adds the nodes of the ways that were kept. `xy` is for files that hold coordinates inside their ways."""
        self._ways.append((way, sizes, node))
        if xy is not None:
            self._inline_xy.append((self._vertices, xy))
        self._vertices += len(node)

    def nodes_of_ways(self) -> Ints:
        return np.unique(np.concatenate([node for _, _, node in self._ways]))

    def add_places(self, node: Ints, xy: Floats) -> None:
        """Adds the coordinates of nodes. A deleted node has NaN."""
        self._places.append((node, xy))

    def keeps_node(self, node: int, tags: Tags) -> bool:
        if meaning := self.interest.node(tags):
            self._nodes[node] = meaning
        return bool(meaning)

    def add_relation(
        self, number: int, tags: Tags, nodes: set[int], ways: set[int], xy: list[tuple[float, float]]
    ) -> None:
        if self.interest.relation and (meaning := self.interest.relation(tags)):
            self.relations[number] = Relation(number, meaning, nodes, ways, xy)

    def extract(self) -> Extract:
        way, sizes, node = map(np.concatenate, zip(*self._ways))
        known, places = map(np.concatenate, zip(*self._places))
        order = np.argsort(known, kind="stable")
        known, places = known[order], np.vstack([places[order], [np.nan, np.nan]])
        places[~(np.abs(places) <= (180, 90)).all(axis=1)] = np.nan

        def place_of(nodes: Ints) -> Floats:
            at = np.searchsorted(known, nodes, "right") - 1
            return places[np.where(np.append(known, 0)[at] == nodes, at, -1)]

        xy = place_of(node)
        for first, inline_xy in self._inline_xy:
            np.copyto(xy[first : first + len(inline_xy)], inline_xy, where=np.abs(inline_xy) <= (180, 90))
        kept = np.sort(len(way) - 1 - np.unique(way[::-1], return_index=True)[1])
        if self._deleted:
            kept = kept[np.array([at >= self._deleted.get(way[at], 0) for at in kept], dtype=bool)]
        offsets, vertices = take_rows(offsets_of(sizes), kept)
        ways, node_xy = [self._meanings[at] for at in kept.tolist()], place_of(np.array(list(self._nodes), np.int64))
        return Extract(
            ways,
            way[kept],
            offsets,
            node[vertices],
            xy[vertices],
            self._nodes,
            node_xy,
            self.left_out,
            list(self.relations.values()),
        )
