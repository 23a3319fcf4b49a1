"""The files that the plugin reads itself, told by their content. QGIS misreads these or cannot open them."""

from __future__ import annotations

import re
from enum import Enum, auto
from pathlib import Path

from ..base.packed import peek
from .text import decoded

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")


class FileKind(Enum):
    OSM_PBF, OSM_XML, OSM_JSON = auto(), auto(), auto()
    OMX, TNTP, VISUM = auto(), auto(), auto()
    JSON, TEXT = auto(), auto()


OSM = (FileKind.OSM_PBF, FileKind.OSM_XML, FileKind.OSM_JSON)
MATRICES = (FileKind.OMX, FileKind.TNTP, FileKind.VISUM)
MARKS = {  # the first that matches the start of the text
    FileKind.OSM_XML: r"(?s)\s*(<[?!].*?>\s*)?<osm[\s>]",
    FileKind.OSM_JSON: r'(?s)\s*\{.*"elements"\s*:\s*\[',
    FileKind.TNTP: r"(?ims).*?^\s*<(NUMBER OF ZONES|TOTAL OD FLOW|END OF METADATA)>",
    FileKind.VISUM: r"\s*\$[OV][MNR]*\s*(;|[\r\n])",
    None: r'(?s)\s*[\[{].*"(FeatureCollection|Feature|Topology|features|geometry|geometryType)"',
    FileKind.JSON: r'\s*(\[\s*[{\]]|\{\s*["}])',
}


def kind_of(path: Path) -> FileKind | None:
    """Returns the kind of a file, or None for one that is left to QGIS."""
    name, head = peek(path)
    if head[4:15] == b"\n\tOSMHeader":
        return FileKind.OSM_PBF
    if head.startswith(b"\x89HDF\r\n"):
        return FileKind.OMX
    text, otherwise = decoded(head), FileKind.TEXT if name.lower().endswith(TEXT_SUFFIXES) else None
    return next((kind for kind, mark in MARKS.items() if re.match(mark, text)), otherwise)
