"""Checking, before the long work starts, that the outputs can be written and will destroy nothing."""

from __future__ import annotations

import re
from pathlib import Path

from qgis.core import QgsDataSourceUri, QgsProcessingUtils, QgsVectorFileWriter

from ...core.base.files import family, is_inside, is_same_file, why_unwritable
from ...core.base.messages import SitingError
from ...core.base.packed import check_size
from ...core.tables.kinds import kind_of
from ..run import Run, existing_file
from .stores import DATABASES, Store, on_server, stores_of


def cannot_write(name: str, reason: str) -> SitingError:
    reason = reason.strip().rstrip(".")
    if re.search(r"(?i)unsupported|field|attribute|geometry", re.sub(r"\S*[/\\]\S*", "", reason)):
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


def target_of(run: Run, name: str) -> Store | None:
    """What an output replaces; None for a temporary one."""
    text = str(run.raw(name)) if run.given(name) else ""
    if text in ("", "TEMPORARY_OUTPUT") or text.startswith("memory:"):
        return None
    if prefixed := re.match(r"(\w{2,}):(.*)", text, re.S):
        provider, text = prefixed.groups()
        uri = QgsDataSourceUri(text)
        if provider not in ("ogr", "spatialite"):
            return on_server("postgres" if provider == "postgis" else provider, uri)
        if uri.database():
            one_table = uri.table() and Path(uri.database()).suffix.lower() in DATABASES
            return Store(Path(uri.database()), frozenset([uri.table().casefold()]) if one_table else None)
    return Store(Path(text.partition("|")[0]))


def _spellings(run: Run, name: str, target: Store) -> list[Store]:
    """QGIS adds an ending to a file name that has none that it knows."""
    path = target.place
    if isinstance(path, str) or (path.suffix and QgsVectorFileWriter.driverForExtension(path.suffix)):
        return [target]
    endings = {run.algorithm.parameterDefinition(name).defaultFileExtension(), "gpkg"}
    endings.add(QgsProcessingUtils.defaultVectorExtension())
    return [target, *(Store(Path(f"{path}.{ending}")) for ending in endings)]


def _destroys(target: Store, used: Store) -> bool:
    if isinstance(target.place, str) or isinstance(used.place, str):
        same = target.place == used.place
    else:
        theirs = [file for file in family(used.place) if file == used.place or file.exists()]
        same = is_inside(target.place, used.place) or any(
            is_same_file(own, other) for own in family(target.place) for other in theirs
        )
    return same and (target.tables is None or used.tables is None or bool(target.tables & used.tables))


def _is_read_without_qgis(path: Path) -> bool:
    """Opening such a file as a layer may take as long as reading it."""
    check_size(path)
    return kind_of(path) is not None


def _inputs(run: Run) -> list[Store]:
    found = []
    for name in (definition.name() for definition in run.algorithm.parameterDefinitions()):
        kind = run.algorithm.parameterDefinition(name).type()
        if kind != "source":
            continue
        if (path := existing_file(run.raw(name))) and _is_read_without_qgis(path):
            found.append(Store(path))
        elif (layer := run.layer_behind(name)) is not None:
            found += stores_of(layer, run.context.project())
        elif isinstance(run.raw(name), str) and run.given(name):
            found.append(Store(Path(run.raw(name).partition("|")[0])))
    return found


def check_destinations(run: Run) -> None:
    used = _inputs(run)
    for name in (output.name() for output in run.algorithm.destinationParameterDefinitions()):
        if (target := target_of(run, name)) is None:
            continue
        spellings = _spellings(run, name, target)
        for store in used:
            if any(_destroys(spelling, store) for spelling in spellings):
                raise SitingError(
                    "{name} would overwrite {path}, which this run also uses.",
                    "Choose another file or table name.",
                    name=name,
                    path=target.place if isinstance(store.place, str) else store.place,
                )
        used += spellings
        if isinstance(target.place, Path) and (reason := why_unwritable(target.place)):
            raise cannot_write(name, reason)
