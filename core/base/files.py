"""Files on disk: which belong together, whether two names mean one file, and whether one can be written."""

from __future__ import annotations

import os
import shutil
import unicodedata
import uuid
from pathlib import Path

from .messages import tr

GROWTH_PROBE = 8192  # bytes: more than the unused end of a disk block
FAMILIES = (
    (".shp", ".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx", ".qpj"),
    (".tab", ".dat", ".map", ".id", ".ind"),
    (".mif", ".mid"),
    (".gml", ".xsd", ".gfs"),
    (".csv", ".csvt"),
)


def family(path: Path) -> list[Path]:
    """Returns the file, and the side files that are read and replaced with it."""
    suffixes = next((suffixes for suffixes in FAMILIES if path.suffix.lower() in suffixes), ())
    sides = [path.with_suffix(spelt) for suffix in suffixes for spelt in (suffix, suffix.upper())]
    return [path, *sides, *(Path(f"{path}{log}") for log in ("-wal", "-shm", "-journal"))]


def is_same_file(one: Path, other: Path) -> bool:
    """Returns whether two paths mean one file, allowing for links and for disks that ignore letter case.

    Neither need exist.
    """
    try:
        return os.path.samefile(one, other)
    except OSError:
        first, second = (os.path.normcase(os.path.realpath(path)) for path in (one, other))
    if first == second:
        return True
    return _folded(first) == _folded(second) and ignores_case(Path(first).parent)


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def ignores_case(folder: Path) -> bool:
    """Returns whether names that differ only in letter case mean one file in this folder, as is usual on macOS."""
    probe = folder / f".evsiting-{uuid.uuid4().hex[:8]}"
    try:
        probe.touch(exist_ok=False)
        found = probe.with_name(probe.name.upper()).exists()
        probe.unlink()
    except OSError:
        return False
    return found


def is_inside(path: Path, folder: Path) -> bool:
    return folder.is_dir() and any(is_same_file(parent, folder) for parent in Path(os.path.realpath(path)).parents)


def why_unwritable(path: Path) -> str | None:
    """Returns why a file cannot be written, or None if it can.

    It tries only once, because on Windows `tempfile` takes a refusal for a clash of names and retries for hours.
    """
    if path.is_dir():
        return tr("{path} is a folder", path=path)
    if path.exists() and not path.is_file():
        return tr("{path} is not an ordinary file", path=path)
    if path.exists() and not os.access(path, os.W_OK):
        return tr("{path} is read-only", path=path)
    probe = path.parent / f".evsiting-{uuid.uuid4().hex[:8]}"
    try:
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        return f"{path.parent}: {error.strerror}"
    return None


def describe_disk(folder: Path) -> str:
    """Returns the name of the disk that holds a folder, with its free space, for a message."""
    folder = Path(os.path.realpath(folder))
    disk = next((parent for parent in (folder, *folder.parents) if os.path.ismount(parent)), Path(folder.anchor))
    try:
        return tr("{disk} ({free:,.1f} MB free)", disk=disk, free=shutil.disk_usage(disk).free / 1e6)
    except OSError:
        return str(disk)


def require_room_after(path: Path) -> None:
    """Flushes a file to its disk, and raises OSError if it could not have grown any further.

    Several of GDAL's drivers ignore a failed write. A file that was cut short by a full disk or a quota cannot grow,
    so this finds it whatever its format.
    """
    with path.open("r+b", buffering=0) as file:
        size = file.seek(0, os.SEEK_END)
        try:
            missing = GROWTH_PROBE
            while missing:
                missing -= file.write(bytes(missing))
        finally:
            file.truncate(size)
        os.fsync(file.fileno())
