"""Fields of a road layer that need a closer look: dBASE's logical ones, and those that a run overlooks."""

from __future__ import annotations

import re
from pathlib import Path

from qgis.PyQt.QtCore import QVariant

from ...core.base.files import family
from ...core.questions.network import level_name
from ...core.tables.directions import BOTH, has_one_way_codes
from ..run import Run
from .layer import Layer

ONE_WAY_FIELD = re.compile(r"(?i)one_?way|direction|dir_travel|traveldir|einbahn\w*")
LEVEL_FIELD = re.compile(r"(?i)(f|t|from|to)_?(z_?lev(el)?|elev|level)|z_?lev(el)?_?(f|t|from|to)")
LOOKED_AT = 2000  # different values of a field


def is_dbase_logical(run: Run, field: str) -> bool:
    """Returns whether a field of the roads is a logical field of a dBASE file.

    Older GDALs hand such a field over as the letters T and F, so only the file's header tells.
    """
    layer = run.layer_behind("ROADS")
    files = (
        family(Path(layer.source().partition("|")[0])) if layer is not None and layer.providerType() == "ogr" else []
    )
    for path in (file for file in files if file.suffix.lower() == ".dbf" and file.is_file()):
        with path.open("rb") as file:
            header = file.read(32 * 257)
        entries = (header[at : at + 32] for at in range(32, int.from_bytes(header[8:10], "little") - 1, 32))
        return any(e[11:12] == b"L" and e[:11].partition(b"\0")[0].lower() == field.lower().encode() for e in entries)
    return False


def warn_of_unused_fields(run: Run, layer: Layer) -> None:
    source, names = run["ROADS"], layer.fields.names()

    def values(name: str) -> list[object]:
        found = source.uniqueValues(layer.fields.lookupField(name), LOOKED_AT)
        return [value for value in found if value is not None and not isinstance(value, QVariant)]

    if not run["DIRECTION_FIELD"] and run["DEFAULT_DIRECTION"] == BOTH:
        coded = [name for name in names if ONE_WAY_FIELD.fullmatch(name) and has_one_way_codes(values(name))]
        if coded:
            run.progress.warn(
                'The field "{field}" of {layer} has one-way codes, but every road is driven both ways.',
                "Set DIRECTION_FIELD to obey them.",
                field=coded[0],
                layer=layer.name,
            )
        elif "other_tags" in names and any('"oneway"=>"yes"' in str(tags) for tags in values("other_tags")):
            run.progress.warn(
                '{layer} has one-way tags in "other_tags", but every road is driven both ways.',
                "Run Roads from OpenStreetMap on it first.",
                layer=layer.name,
            )
    levels = [name for name in names if LEVEL_FIELD.fullmatch(name)]
    if (
        not run["FROM_LEVEL_FIELD"]
        and len({level_name(value) for name in levels for value in values(name)} | {"0"}) > 1
    ):
        run.progress.warn(
            "The level fields {fields} of {layer} are ignored, so a bridge may be joined to the road below.",
            "Set FROM_LEVEL_FIELD and TO_LEVEL_FIELD.",
            fields=", ".join(levels),
            layer=layer.name,
        )
