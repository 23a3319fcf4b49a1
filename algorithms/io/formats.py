"""What each output format can hold: field names, field types, geometry, and text that a spreadsheet would run."""

from __future__ import annotations

import itertools
import json
import re
from dataclasses import dataclass
from typing import Any

from qgis.core import QgsField
from qgis.PyQt.QtCore import QByteArray, QDate, QDateTime, Qt, QTime, QVariant

from ...core.tables.numbers import is_number
from .stores import DATABASES, DataSource

RESERVED = frozenset({"fid", "ogc_fid", "geom"})  # GeoPackage takes these for its own key and geometry
PLAIN = (QVariant.Bool, QVariant.Int, QVariant.LongLong, QVariant.Double, QVariant.String, QVariant.Date)
SHAPEFILE_TEXT = 254  # bytes


@dataclass(frozen=True)
class Format:
    """An output format. `suffix` is that of the file, in lower case; it is empty in memory and on a server."""

    suffix: str
    on_server: bool

    @classmethod
    def of(cls, target: DataSource | None) -> Format:
        place = None if target is None else target.place
        return cls("" if place is None or isinstance(place, str) else place.suffix.lower(), isinstance(place, str))

    @property
    def is_shapefile(self) -> bool:
        return self.suffix in (".shp", ".dbf")

    @property
    def is_spreadsheet(self) -> bool:
        """Returns whether the format is a plain table, which has no geometry of its own."""
        return self.suffix in (".csv", ".tsv", ".xlsx", ".ods")

    @property
    def is_xml(self) -> bool:
        return self.suffix in (".kml", ".kmz", ".gml", ".xlsx", ".ods")

    @property
    def changes_text(self) -> bool:
        """Returns whether some texts must be cut, guarded or cleaned before they are written."""
        return self.is_shapefile or self.is_spreadsheet or self.is_xml

    @property
    def needs_geometry(self) -> bool:
        """Returns whether the format drops a row that has no geometry."""
        return self.suffix == ".fgb"

    def shortened(self, name: str) -> str:
        """Returns a field name that fits. Shapefiles and servers count bytes, and GDAL does not escape XML names."""
        if self.suffix in (".kml", ".kmz"):
            name = re.sub(r"""[&<>"']""", "_", name)
        elif self.suffix == ".gml":
            name = re.sub(r"^(?=[\d.-])|[^\w.-]", "_", name, flags=re.ASCII) if not name.isidentifier() else name
        most = 10 if self.is_shapefile else 60 if self.on_server else 240
        return name[:60].encode()[:most].decode(errors="ignore")

    def free_name(self, name: str, taken: list[str], coming: list[str]) -> str:
        used = {other.casefold() for other in taken} | RESERVED
        if self.shortened(self.guarded(name)).casefold() not in used:
            return self.shortened(self.guarded(name))
        used |= {self.shortened(other).casefold() for other in coming}
        options = (self.shortened(f"src{number if number > 1 else ''}_{name}") for number in itertools.count(1))
        return next(option for option in options if option.casefold() not in used)

    def field(self, source: QgsField, name: str) -> QgsField:
        """Returns the field as this format holds it: as text if the format may lack its type, and with no limit on its
        width.
        """
        kept: list[Any] = [*PLAIN]
        if not self.is_shapefile:
            kept.append(QVariant.DateTime)
        if self.suffix in ("", *DATABASES):
            kept.append(QVariant.ByteArray)
        return QgsField(name, source.type() if source.type() in kept else QVariant.String)

    def guarded(self, value: Any) -> Any:
        """Returns a value in a form that is safe for this format.

        In a CSV file, an apostrophe keeps a spreadsheet from taking text for a formula.
        """
        if self.suffix in (".csv", ".tsv") and isinstance(value, str) and value.lstrip()[:1] in tuple("=+-@"):
            return value if is_number(value) else f"'{value}"
        if self.is_xml and isinstance(value, str):  # XML cannot hold control characters
            return re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", " ", value)
        return value


def as_text(value: Any) -> str | None:
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, (QDate, QDateTime, QTime)):
        return str(value.toString(Qt.DateFormat.ISODate))
    if isinstance(value, (QByteArray, bytes)):
        return bytes(value).hex()
    if isinstance(value, (list, dict)):
        return json.dumps(
            value, ensure_ascii=False, default=lambda item: None if isinstance(item, QVariant) else as_text(item)
        )
    return str(value)
