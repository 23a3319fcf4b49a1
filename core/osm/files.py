"""Reading an OpenStreetMap file of any format."""

from __future__ import annotations

from pathlib import Path

from ..base.progress import Progress
from ..tables.kinds import FileKind
from .extract import Collector, Extract, Interest
from .pbf import read_pbf
from .text import read_json, read_xml

READERS = {FileKind.OSM_PBF: read_pbf, FileKind.OSM_XML: read_xml, FileKind.OSM_JSON: read_json}


def read_extract(path: Path, kind: FileKind, interest: Interest, progress: Progress) -> Extract:
    collector = Collector(interest)
    READERS[kind](path, collector, progress)
    return collector.extract()
