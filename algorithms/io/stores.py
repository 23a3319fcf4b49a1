"""Where an input layer really keeps its features, however its source is spelt."""

from __future__ import annotations

import re
import sqlite3
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.core import QgsDataSourceUri, QgsProject, QgsProviderRegistry, QgsVectorLayer, QgsVirtualLayerDefinition
from qgis.PyQt.QtCore import QUrl

DATABASES = (".gpkg", ".sqlite", ".db", ".sqlite3", ".spatialite")  # in which one table can be replaced by itself


@dataclass(frozen=True)
class DataSource:
    """A file, or the name of a database on a server; and the `tables` in it, in lower case, or None for all of it."""

    place: Path | str
    tables: frozenset[str] | None = None


def on_server(provider: str, uri: QgsDataSourceUri) -> DataSource:
    """Returns the identity of a table on a server.

    A host has many names, so tables are told apart by database, schema and name alone.
    """
    table = f"{uri.schema() or 'public'}.{uri.table()}".casefold()
    return DataSource(f"{provider}:{uri.database() or uri.service()}", frozenset([table]))


def table_name(layer: QgsVectorLayer) -> str:
    """Returns the table that a file's layer reads; with none named, it is the one at that position, or the first."""
    parts = _parts(layer.providerType(), layer.source())
    return _table(layer.providerType(), parts) if Path(parts.get("path") or "").suffix.lower() in DATABASES else ""


def stores_of(layer: QgsVectorLayer, project: QgsProject | None) -> list[DataSource]:
    """Returns the data sources of a layer, and those of the layers that it is joined to or queries."""
    found, layers = [], [layer]
    for current in layers:
        found += _stores(current.providerType(), current.source())
        others = [join.joinLayer() for join in current.vectorJoins()]
        others += [project.mapLayer(needed.layerId()) for needed in current.dependencies()] if project else []
        layers += [other for other in others if isinstance(other, QgsVectorLayer) and other not in layers]
    return found


def raster_stores(raster: Any) -> list[DataSource]:
    """Returns the files of a raster layer, with those that a virtual raster draws on and a GeoPackage's tile tables."""
    sources = [raster.source()] if raster.providerType() == "gdal" else []
    for source in sources:
        with suppress(RuntimeError):  # where another plugin has switched GDAL's exceptions on
            dataset = gdal.OpenEx(source, gdal.OF_RASTER)
            sources += [file for file in (dataset and dataset.GetFileList()) or [] if file not in sources]
    paths = [Path(re.sub(r"^/vsi\w+/", "", _parts("gdal", source).get("path", source))) for source in sources]
    files = [next((file for file in (path, *path.parents) if file.is_file()), None) for path in paths]  # or its zip
    return [DataSource(file, _tile_tables(file)) for file in files if file is not None]


def _tile_tables(path: Path) -> frozenset[str] | None:
    with suppress(sqlite3.Error), closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as database:
        return frozenset(name.casefold() for [name] in database.execute("select table_name from gpkg_tile_matrix_set"))
    return None


def _parts(provider: str, source: str) -> dict[str, Any]:
    return {key: value for key, value in QgsProviderRegistry.instance().decodeUri(provider, source).items() if value}


def _stores(provider: str, source: str) -> list[DataSource]:
    if provider == "virtual":
        embedded = QgsVirtualLayerDefinition.fromUrl(QUrl.fromEncoded(source.encode())).sourceLayers()
        return [store for layer in embedded if layer.source() for store in _stores(layer.provider(), layer.source())]
    if provider in ("postgres", "mssql", "oracle", "hana"):
        return [on_server(provider, QgsDataSourceUri(source))]
    parts = _parts(provider, source)
    if provider == "memory" or not parts.get("path"):
        return []
    path = Path(re.sub(r"^/vsi\w+/", "", parts["path"]))
    if path.suffix.lower() == ".vrt":
        return [DataSource(path), *_named_in_vrt(path)]
    if path.is_dir() and path.suffix.lower() != ".gdb":  # a folder of Shapefiles
        return [DataSource(file) for file in path.glob("*.[sS][hH][pP]")]
    if path.suffix.lower() not in DATABASES or not (table := _table(provider, parts)):
        return [DataSource(path)]
    return [DataSource(path, _tables_behind(path, f"{table} {source.partition('|subset=')[2]}") | {table.casefold()})]


def _table(provider: str, parts: dict[str, Any]) -> str:
    if parts.get("layerName") or provider != "ogr":
        return str(parts.get("layerName", ""))
    tables = QgsProviderRegistry.instance().providerMetadata("ogr").querySublayers(parts["path"])
    return next((table.name() for table in tables if table.layerNumber() == parts.get("layerId", 0)), "")


def _tables_behind(path: Path, query: str) -> frozenset[str]:
    """Returns the tables that a query names, also by way of views."""
    known: list[tuple[str, str, str]] = []
    with suppress(sqlite3.Error), closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as database:
        known = database.execute("select name, type, sql from sqlite_master where type in ('table', 'view')").fetchall()
    found, texts = set(), [query]
    for text in texts:
        for name, kind, sql in known:
            if name.casefold() not in found and re.search(rf"(?i)(?<!\w){re.escape(name)}(?!\w)", text):
                found.add(name.casefold())
                texts += [sql] * (kind == "view")
    return frozenset(found)


def _named_in_vrt(path: Path) -> list[DataSource]:
    names = re.findall(r"<SrcDataSource[^>]*>\s*([^<]*?)\s*<", path.read_text(encoding="utf-8", errors="replace"))
    return [DataSource(file) for name in names for file in (Path(name), path.parent / name) if file.exists()]
