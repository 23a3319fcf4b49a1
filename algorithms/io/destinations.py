"""Checking, before the long work starts, that the outputs can be written and will destroy nothing."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

from qgis.core import QgsDataSourceUri, QgsVectorFileWriter

from ...core.base.files import family, is_inside, is_same_file, why_unwritable
from ...core.base.messages import SitingError
from ...core.base.packed import check_size
from ...core.tables.kinds import kind_of
from ..run import Run, existing_file
from .stores import DATABASES, DataSource, on_server, raster_stores, stores_of


def is_about_format(reason: str) -> bool:
    """Returns whether GDAL's reason for a failure lies in the format rather than in the disk."""
    words = re.sub(r"\S*[/\\]\S*", "", reason)
    return bool(re.search(r"(?i)unsupported|field|attribute|geometry", words)) and not re.search(
        r"(?i)disk|space|i/o|too large|fail\w* (to )?writ|(error|failure) (in |while )?f?writ", words
    )


def cannot_write(name: str, reason: str) -> SitingError:
    reason = reason.strip().rstrip(".")
    if is_about_format(reason):
        return SitingError(
            "{name} cannot be written in this format: {reason}.",
            "Write it to a GeoPackage, or remove that field from the input layer.",
            name=name,
            reason=reason,
        )
    return SitingError(
        "{name} cannot be written: {reason}.",
        "Choose a folder that exists, has room and may be written to, and close the file in other programs.",
        name=name,
        reason=reason,
    )


@dataclass(frozen=True)
class OutputFile:
    """The file that an output is written to. With a `table`, the rest of the file stays as it is."""

    path: Path
    table: str = ""
    geometry_column: str = ""

    def moved_to(self, path: Path) -> str:
        """Returns the destination, as QGIS takes it, of the same output in another file."""
        if not self.table:
            return str(path)
        uri = QgsDataSourceUri()
        uri.setDatabase(str(path))
        uri.setDataSource("", self.table, self.geometry_column)
        return f"ogr:{uri.uri()}"


def _destination(run: Run, name: str) -> OutputFile | DataSource | None:
    """Returns an output's file, its table on a server, or None if it is temporary."""
    text = str(run.raw(name)) if run.given(name) else ""
    if text in ("", "TEMPORARY_OUTPUT") or text.startswith("memory:"):
        return None
    definition = run.algorithm.parameterDefinition(name)
    if definition.type() != "sink":
        return OutputFile(Path(run.algorithm.parameterAsFileOutput(run.parameters, name, run.context)))
    if prefixed := re.match(r"(\w{2,}):(.*)", text, re.S):
        provider, text = prefixed.groups()
        uri = QgsDataSourceUri(text)
        if provider not in ("ogr", "spatialite"):
            return on_server("postgres" if provider == "postgis" else provider, uri)
        if uri.database():
            return OutputFile(Path(uri.database()), uri.table(), uri.geometryColumn())
    file, _, options = text.partition("|")
    table = re.search(r"(?:^|\|)layername=([^|]*)", options)
    if not QgsVectorFileWriter.driverForExtension(Path(file).suffix or "?"):  # QGIS adds an ending to such a name
        file += f".{'gpkg' if Path(file).suffix else definition.defaultFileExtension()}"
    return OutputFile(Path(file), table[1] if table else "", "geom")


def output_file(run: Run, name: str) -> OutputFile | None:
    """Returns the file that an output is written to, or None if it is temporary or on a server."""
    found = _destination(run, name)
    return found if isinstance(found, OutputFile) else None


def target_of(run: Run, name: str) -> DataSource | None:
    """Returns what an output replaces, or None if it is temporary."""
    found = _destination(run, name)
    if not isinstance(found, OutputFile):
        return found
    one_table = found.table and found.path.suffix.lower() in DATABASES
    return DataSource(found.path, frozenset([found.table.casefold()]) if one_table else None)


def _destroys(target: DataSource, used: DataSource) -> bool:
    if isinstance(target.place, str) or isinstance(used.place, str):
        same = target.place == used.place
    else:
        used_files = [file for file in family(used.place) if file == used.place or file.exists()]
        same = is_inside(target.place, used.place) or any(
            is_same_file(file, other) for file in family(target.place) for other in used_files
        )
    return same and (target.tables is None or used.tables is None or bool(target.tables & used.tables))


def _is_read_without_qgis(path: Path) -> bool:
    """Returns whether the plugin reads a file itself. Opening it as a layer may take as long as reading it."""
    check_size(path)
    return kind_of(path) is not None


def _inputs(run: Run) -> list[DataSource]:
    found = []
    for name in (definition.name() for definition in run.algorithm.parameterDefinitions()):
        kind = run.algorithm.parameterDefinition(name).type()
        if kind == "raster" and run.given(name):
            found += raster_stores(run[name])
        if kind != "source":
            continue
        if (path := existing_file(run.raw(name))) and _is_read_without_qgis(path):
            found.append(DataSource(path))
        elif (layer := run.layer_behind(name)) is not None:
            found += stores_of(layer, run.context.project())
        elif isinstance(run.raw(name), str) and run.given(name):
            found.append(DataSource(Path(run.raw(name).partition("|")[0])))
    return found


def check_destinations(run: Run) -> None:
    used = _inputs(run)
    for name in (output.name() for output in run.algorithm.destinationParameterDefinitions()):
        if (target := target_of(run, name)) is None:
            continue
        for store in used:
            if _destroys(target, store):
                raise SitingError(
                    "{name} would overwrite {path}, which this run also uses.",
                    "Choose another file or table name.",
                    name=name,
                    path=target.place if isinstance(store.place, str) else store.place,
                )
        used.append(target)
        if isinstance(target.place, Path) and (reason := why_unwritable(target.place)):
            raise cannot_write(name, reason)
