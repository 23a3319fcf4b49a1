"""Reading an output file back after it is closed. QGIS reports success for many files that were cut short."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from xml.parsers import expat

from osgeo import gdal

from ...core.base.messages import tr

XML_SUFFIXES = (".kml", ".gml", ".xsd", ".gpx", ".xml")


@contextmanager
def gdal_failures() -> Iterator[None]:
    """Raises OSError for the first failure that GDAL reports meanwhile, whether or not its exceptions are on."""
    failures: list[str] = []
    gdal.PushErrorHandler(lambda level, number, text: failures.append(text) if level >= gdal.CE_Failure else None)
    try:
        yield
    except (RuntimeError, OSError) as error:
        failures.append(str(error))
    finally:
        gdal.PopErrorHandler()
    if failures:
        raise OSError(failures[0])


def require_readable(path: Path, table: str, rows: int) -> None:
    """Raises OSError unless a file, or one table of it, opens and has this many rows."""
    if path.suffix.lower() in XML_SUFFIXES:
        _require_well_formed(path)
    with gdal_failures():
        source = gdal.OpenEx(str(path), gdal.OF_VECTOR)
        if source is None:
            raise OSError(tr("it cannot be opened again"))
        layer = source.GetLayerByName(table) if table and source.GetLayerCount() > 1 else source.GetLayer(0)
        if layer is None and source.GetDriver().ShortName == "SQLite":  # it does not list tables without geometry
            layer = source.GetLayerByName(table or path.stem)
        if layer is not None:
            layer.SetAttributeFilter("1 = 1")  # so that the rows are counted, whatever the header claims
        found = 0 if layer is None else layer.GetFeatureCount()
    if found != rows:
        raise OSError(tr("{found:,} of its {rows:,} rows can be read back", found=max(found, 0), rows=rows))


def _require_well_formed(path: Path) -> None:
    try:
        with path.open("rb") as file:
            expat.ParserCreate().ParseFile(file)
    except expat.ExpatError as error:
        raise OSError(str(error)) from None
