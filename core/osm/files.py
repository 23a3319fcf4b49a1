"""Reading an OpenStreetMap file of any format."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np

from ..base.messages import SitingError
from ..base.progress import Progress
from ..base.ragged import Floats
from ..tables.kinds import FileKind
from .extract import Collector, Extract, ObjectFilter, Relation, SeveralVersions
from .pbf import read_pbf
from .text import read_json, read_xml

READERS = {FileKind.OSM_PBF: read_pbf, FileKind.OSM_XML: read_xml, FileKind.OSM_JSON: read_json}


def read_extract(path: Path, kind: FileKind, interest: ObjectFilter, progress: Progress) -> Extract:
    collector = Collector(interest)
    try:
        READERS[kind](path, collector, progress)
    except SeveralVersions:
        raise SitingError(
            '"{name}" is a history file: it has several versions of the same objects.',
            "Download a current extract, or make one from this file with osmium time-filter.",
            name=path.name,
        ) from None
    return collector.extract()


def relation_vertices(path: Path, kind: FileKind, relations: list[Relation], progress: Progress) -> list[Floats]:
    """Returns the coordinates of each relation's members. These come first in a file, so it is read again for them."""
    lacking = [relation for relation in relations if not relation.xy]
    places: dict[tuple[str, int], Floats] = {}
    if lacking:
        way_ids = frozenset(way for relation in lacking for way in relation.ways)
        node_ids = frozenset(node for relation in lacking for node in relation.nodes)
        interest = ObjectFilter(
            frozenset(), re.compile(""), lambda tags: True, lambda tags: True, None, way_ids, node_ids
        )
        found = read_extract(path, kind, interest, progress)
        places |= {("way", way): xy for way, xy in zip(found.way_id.tolist(), np.split(found.xy, found.offsets[1:]))}
        places |= {("node", node): xy for node, xy in zip(found.nodes, found.node_xy)}
    vertices = []
    for relation in relations:
        members = [*(("way", way) for way in relation.ways), *(("node", node) for node in relation.nodes)]
        known: list[Any] = relation.xy or [places[member] for member in members if member in places]
        vertices.append(np.vstack([np.zeros((0, 2)), *known]))
    return vertices
