"""OpenStreetMap as XML, from the website, an editor or Overpass; and as Overpass's JSON."""

from __future__ import annotations

import json
import math
from array import array
from functools import lru_cache
from pathlib import Path
from typing import Any
from xml.parsers import expat

import numpy as np

from ..base.messages import SitingError
from ..base.packed import damaged, opened, whole
from ..base.progress import Progress
from ..tables.text import decoded
from .extract import Collector, SeveralVersions, Tags

Attributes = dict[str, Any]
NOWHERE = (math.nan, math.nan)


class _Objects:
    """Gathers nodes and ways one by one, and hands them over as arrays."""

    def __init__(self, path: Path, collector: Collector) -> None:
        self._path, self._collector, self._marks = path, collector, collector.interest.marks
        self._is_wanted = lru_cache(maxsize=10_000)(collector.interest.keys.fullmatch)
        self._node, self._way, self._size, self._ref = (array("q") for _ in range(4))
        self._node_xy, self._ref_xy = array("d"), array("d")

        self._last: tuple[str, Any, Any] = ("", None, None)

    def _require_one_version(self, kind: str, attributes: Attributes) -> None:
        """Raises SeveralVersions if this object is another version of the last.

        A history file lists the versions of an object one after another.
        """
        last, self._last = self._last, (kind, attributes.get("id"), attributes.get("version"))
        if last[1] == self._last[1] and last[0] == kind and None not in (last[2], self._last[2]) and last != self._last:
            raise SeveralVersions

    def _of_interest(self, tags: Tags) -> Tags:
        return {} if self._marks.isdisjoint(tags) else {key: tags[key] for key in tags if self._is_wanted(key)}

    def node(self, attributes: Attributes, tags: Tags) -> None:
        self._require_one_version("node", attributes)
        deleted, asked_for = _is_deleted(attributes), self._collector.interest.node_ids
        if deleted or "lon" in attributes:
            self._node.append(int(attributes["id"]))
            self._node_xy.extend(NOWHERE if deleted else _place(attributes))
        if not deleted and (
            (tags and (tags := self._of_interest(tags))) or (asked_for and int(attributes["id"]) in asked_for)
        ):
            self._collector.keeps_node(int(attributes["id"]), tags)

    def way(self, attributes: Attributes, tags: Tags, vertices: list[Attributes]) -> None:
        self._require_one_version("way", attributes)
        if _is_deleted(attributes):
            self._collector.delete_way(int(attributes["id"]))
        elif not (tags := self._of_interest(tags)) and int(attributes["id"]) not in self._collector.interest.way_ids:
            self._collector.skip_ways(1)
        elif self._collector.keeps_way(tags):
            self._way.append(int(attributes["id"]))
            self._size.append(len(vertices))
            for vertex in vertices:
                self._ref.append(int(vertex.get("ref", 0)))
                self._ref_xy.extend(_place(vertex))

    def relation(
        self, attributes: Attributes, tags: Tags, members: list[Attributes], vertices: list[Attributes]
    ) -> None:
        if not _is_deleted(attributes) and (tags := self._of_interest(tags)):
            nodes, ways = (
                {int(member["ref"]) for member in members if member["type"] == kind} for kind in ("node", "way")
            )
            places = [_place(vertex) for vertex in (*vertices, *members) if vertex and "lon" in vertex]
            self._collector.add_relation(int(attributes["id"]), tags, nodes, ways, places)

    def finish(self, remark: str) -> None:
        if "error" in remark:  # Overpass stops where its time or memory ran out, and closes the file in good order
            raise SitingError(
                '"{name}" is incomplete; it ends with: {remark}.',
                "Ask Overpass for a smaller area or a longer timeout, or use an extract.",
                name=self._path.name,
                remark=" ".join(remark.split())[:200].rstrip("."),
            )
        self._collector.add_places(np.asarray(self._node), np.asarray(self._node_xy).reshape(-1, 2))
        ways = (np.asarray(values) for values in (self._way, self._size, self._ref))
        self._collector.add_ways(next(ways), next(ways), next(ways), np.asarray(self._ref_xy).reshape(-1, 2))


def _is_deleted(attributes: Attributes) -> bool:
    return attributes.get("action") == "delete" or attributes.get("visible") in ("false", False)


def _place(attributes: Attributes) -> tuple[float, float]:
    return (float(attributes["lon"]), float(attributes["lat"])) if "lon" in attributes else NOWHERE


class _Handler:
    def __init__(self, objects: _Objects, parser: Any) -> None:
        self._objects, self._parser = objects, parser
        self._attributes: Attributes = {}
        self._tags: Tags = {}
        self._vertices: list[Attributes] = []
        self._centre: list[Attributes] = []
        self._members: list[Attributes] = []
        self.remark: list[str] = []

    def start(self, name: str, attributes: Attributes) -> None:
        if name == "nd":
            self._vertices.append(attributes)
        elif name == "tag":
            self._tags[attributes["k"]] = attributes.get("v", "")
        elif name in ("node", "way", "relation"):
            self._attributes, self._tags, self._vertices, self._centre, self._members = attributes, {}, [], [], []
        elif name == "member":
            self._members.append(attributes)
        elif name == "center":
            self._centre = [attributes]
        elif name == "remark":
            self._parser.CharacterDataHandler = self.remark.append

    def end(self, name: str) -> None:
        if name == "node":
            self._objects.node(self._attributes, self._tags)
        elif name == "way":
            self._objects.way(self._attributes, self._tags, self._centre + self._vertices * (not self._centre))
        elif name == "relation":
            self._objects.relation(self._attributes, self._tags, self._members, self._centre or self._vertices)
        elif name == "remark":
            self._parser.CharacterDataHandler = None


def _no_entities(*_: Any) -> None:
    raise ValueError("it declares entities, which OpenStreetMap never does")


def read_xml(path: Path, collector: Collector, progress: Progress) -> None:
    objects, parser = _Objects(path, collector), expat.ParserCreate()
    handler = _Handler(objects, parser)
    parser.StartElementHandler, parser.EndElementHandler = handler.start, handler.end
    parser.EntityDeclHandler = _no_entities
    try:
        with opened(path) as content:
            piece = content.read().lstrip(b" \t\r\n")
            while piece:
                progress.advance(content.share_read)
                parser.Parse(piece, False)
                piece = content.read()
        parser.Parse(b"", True)
    except (expat.ExpatError, ValueError, LookupError, OverflowError) as error:
        raise damaged(path, error) from None
    objects.finish("".join(handler.remark))


def read_json(path: Path, collector: Collector, progress: Progress) -> None:
    objects = _Objects(path, collector)
    try:
        answer = json.loads(decoded(whole(path)))
        for element in answer["elements"]:
            progress.check()
            if element["type"] == "node":
                objects.node(element, element.get("tags", {}))
            elif element["type"] == "way":
                refs, places = [{"ref": node} for node in element.get("nodes", [])], element.get("geometry", [])
                vertices = [ref | (place or {}) for ref, place in zip(refs or [{}] * len(places), places)] or refs
                objects.way(element, element.get("tags", {}), [element["center"]] if "center" in element else vertices)
            elif element["type"] == "relation":
                members = element.get("members", [])
                vertices = [vertex for member in members for vertex in member.get("geometry", [])]
                objects.relation(
                    element, element.get("tags", {}), members, [element["center"]] if "center" in element else vertices
                )
    except (ValueError, LookupError, TypeError, OverflowError, RecursionError) as error:
        raise damaged(path, error) from None
    objects.finish(answer.get("remark", ""))


def has_ways_first(path: Path) -> bool:
    """Returns whether some way of an XML file comes before its nodes, or holds its own coordinates."""
    with opened(path) as content:
        tail, seen_node, seen_way = b"", False, False
        for piece in iter(content.read, b""):
            text = tail + piece
            way = 0 if seen_way else text.find(b"<way ")
            if way >= 0 and text.find(b"<node ", way) >= 0:
                return True
            tail, seen_node, seen_way = text[-5:], seen_node or b"<node " in text, way >= 0
        return seen_way and not seen_node
