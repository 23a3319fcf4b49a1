"""Replacing earlier results only once all new ones are whole.

Each output file is first written into a hidden draft folder beside its destination. When every output has been written
and read back, the drafts are renamed into place. A table in an existing GeoPackage or SQLite file is copied in within
one transaction instead, because the file holds other tables too and may be open in QGIS.
"""

from __future__ import annotations

import os
import re
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from osgeo import gdal, ogr

from ...core.base.files import describe_disk, family, is_same_file, require_room_after
from ...core.base.messages import SitingError, tr
from .read_back import gdal_failures
from .stores import DATABASES

DRAFT_FOLDER = re.compile(r"\.evsiting-draft-[0-9a-f]{12}")
ABANDONED = 24 * 3600.0  # seconds after which a draft folder is taken for that of a killed run


def not_written_whole(name: str, folder: Path, reason: object) -> SitingError:
    return SitingError(
        "{name} cannot be written whole to the disk {disk}: {reason}. Earlier results are unchanged.",
        "Make room on that disk and close the file in other programs, or choose another folder.",
        name=name,
        disk=describe_disk(folder),
        reason=str(getattr(reason, "strerror", None) or reason).strip(" .\n"),
    )


@dataclass
class Draft:
    """The new version of the file `target`, which is written into `folder` for the output `name`.

    `tables` lists what was written if the outputs are tables of the file, and is empty if they replace all of it.
    """

    name: str
    target: Path
    folder: Path
    tables: list[str] = field(default_factory=list)

    @property
    def path(self) -> Path:
        return self.folder / self.target.name

    @property
    def is_merged(self) -> bool:
        """Returns whether its tables go into a database that exists already."""
        is_database = self.target.suffix.lower() in DATABASES and self.target.is_file()
        return bool(self.tables) and is_database and self.target.stat().st_size > 0

    def files(self) -> list[Path]:
        return sorted(self.folder.iterdir())

    def require_whole(self) -> None:
        """Raises OSError if the disk had no room for one of its files."""
        for path in self.folder.rglob("*"):
            if path.is_file():
                require_room_after(path)

    def published_name(self, text: str) -> str:
        """Returns a path or layer source of the draft as it will read once the draft is in place."""
        return re.sub(re.escape(self.folder.name) + r"[/\\]+", "", text)


class Drafts:
    """The draft files of one run."""

    def __init__(self) -> None:
        self._drafts: list[Draft] = []

    def begin(self, name: str, target: Path, table: str = "") -> Draft:
        """Returns the draft of a file. Tables of one file share a draft."""
        draft = next((known for known in self._drafts if is_same_file(known.target, target)), None)
        if draft is None:
            _remove_abandoned(target.parent)
            draft = Draft(name, target, target.parent / f".evsiting-draft-{uuid.uuid4().hex[:12]}")
            self._drafts.append(draft)
            draft.folder.mkdir()
            if table and target.is_file() and target.suffix.lower() not in DATABASES:
                shutil.copyfile(target, draft.path)  # the other sheets of a workbook are kept
        draft.tables += [table] * bool(table)
        return draft

    def publish(self) -> None:
        """Puts every draft in place. If one cannot be, the earlier files and tables are restored."""
        merged = [draft for draft in self._drafts if draft.is_merged]
        renamed = [draft for draft in self._drafts if not draft.is_merged]
        with ExitStack() as undo:
            databases = [undo.enter_context(_tables_copied(draft)) for draft in merged]
            for draft in renamed:
                undo.enter_context(_files_replaced(draft))
            for draft, database in zip(merged, databases):
                with _blaming(draft), gdal_failures():
                    if database.CommitTransaction():
                        raise OSError(tr("the database could not be saved"))

    def remove(self) -> None:
        for draft in self._drafts:
            shutil.rmtree(draft.folder, ignore_errors=True)


def _remove_abandoned(folder: Path) -> None:
    for path in folder.glob(".evsiting-draft-*"):
        with suppress(OSError):
            if DRAFT_FOLDER.fullmatch(path.name) and time.time() - path.stat().st_mtime > ABANDONED:
                shutil.rmtree(path)


@contextmanager
def _blaming(draft: Draft) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise not_written_whole(draft.name, draft.target.parent, error) from None


@contextmanager
def _files_replaced(draft: Draft) -> Iterator[None]:
    """Renames a draft's files into place, and puts the earlier ones back if an error follows."""
    new = {draft.target.parent / path.name: path for path in draft.files()}
    stale = [path for path in family(draft.target) if path.is_file() and not any(is_same_file(path, n) for n in new)]
    replaced: list[tuple[Path, Path]] = []
    try:
        with _blaming(draft):
            for number, target in enumerate([*stale, *new]):
                earlier = draft.folder / f".earlier-{number}"
                if target in new and target.is_file():
                    with suppress(OSError):
                        shutil.copymode(target, new[target])
                    _keep_aside(target, earlier)
                elif os.path.lexists(target):
                    os.replace(target, earlier)
                replaced.append((target, earlier))
                if target in new:
                    os.replace(new[target], target)
        yield
    except BaseException:
        for target, earlier in reversed(replaced):
            with suppress(OSError):
                if os.path.lexists(earlier):
                    os.replace(earlier, target)
                else:
                    target.unlink()
        raise


def _keep_aside(path: Path, copy: Path) -> None:
    """Keeps the earlier version of a file under another name.

    A second name for the file leaves no moment at which it is missing. Not every file system has those.
    """
    try:
        os.link(path, copy)
    except OSError:
        os.replace(path, copy)


@contextmanager
def _tables_copied(draft: Draft) -> Iterator[Any]:
    """Yields the target database with the draft's tables copied in, in a transaction that the caller commits."""
    # GDAL would otherwise build a large index in a second database, which it cannot do within one transaction.
    gdal.SetThreadLocalConfigOption("OGR_GPKG_ALLOW_THREADED_RTREE", "NO")
    database = None
    try:
        with _blaming(draft), gdal_failures():
            database = gdal.OpenEx(str(draft.target), gdal.OF_VECTOR | gdal.OF_UPDATE)
            if database is None:
                raise OSError(tr("the database cannot be opened for writing"))
            database.ExecuteSQL("PRAGMA cache_spill = OFF")  # the file is not touched before the commit
            database.StartTransaction()
            source = gdal.OpenEx(str(draft.path), gdal.OF_VECTOR)
            for table in draft.tables:
                _copy_table(source.GetLayerByName(table), database, table)
        yield database
    except BaseException:
        if database is not None:
            with suppress(OSError), gdal_failures():
                database.RollbackTransaction()
        raise
    finally:
        gdal.SetThreadLocalConfigOption("OGR_GPKG_ALLOW_THREADED_RTREE", None)


def _copy_table(layer: Any, database: Any, table: str) -> None:
    """Does what GDAL's CopyLayer does, which cannot be used because it starts transactions of its own."""
    options = ["OVERWRITE=YES", "LAUNDER=NO"] if database.GetDriver().ShortName == "SQLite" else ["OVERWRITE=YES"]
    options += [f"GEOMETRY_NAME={layer.GetGeometryColumn()}"] * bool(layer.GetGeometryColumn())
    copy = database.CreateLayer(table, layer.GetSpatialRef(), layer.GetGeomType(), options)
    failed = copy is None or copy.CreateFields(layer.schema)
    for feature in () if failed else layer:
        row = ogr.Feature(copy.GetLayerDefn())
        row.SetFrom(feature)
        row.SetFID(feature.GetFID())
        if failed := copy.CreateFeature(row):
            break
    if failed or copy.SyncToDisk() or copy.GetFeatureCount() != layer.GetFeatureCount():
        raise OSError(tr("the table could not be copied into the database"))
