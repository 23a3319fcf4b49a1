"""Files on disk: which belong together, whether two names mean one file, and whether one can be written."""

from __future__ import annotations

import os
import uuid
from pathlib import Path

from .messages import tr

FAMILIES = (
    (".shp", ".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx", ".qpj"),
    (".tab", ".dat", ".map", ".id", ".ind"),
    (".mif", ".mid"),
    (".gml", ".xsd", ".gfs"),
    (".csv", ".csvt"),
)


def family(path: Path) -> list[Path]:
    """The file, and the side files that are read and replaced with it."""
    suffixes = next((suffixes for suffixes in FAMILIES if path.suffix.lower() in suffixes), ())
    sides = [path.with_suffix(spelt) for suffix in suffixes for spelt in (suffix, suffix.upper())]
    return [path, *sides, *(Path(f"{path}{log}") for log in ("-wal", "-shm", "-journal"))]


def is_same_file(one: Path, other: Path) -> bool:
    """Through links, relative paths and a file system that ignores letter case. Neither need exist."""
    try:
        return os.path.samefile(one, other)
    except OSError:
        return os.path.normcase(os.path.realpath(one)) == os.path.normcase(os.path.realpath(other))


def is_inside(path: Path, folder: Path) -> bool:
    return folder.is_dir() and any(is_same_file(parent, folder) for parent in Path(os.path.realpath(path)).parents)


def why_unwritable(path: Path) -> str | None:
    """One attempt only: on Windows, `tempfile` takes a refusal for a clash of names and retries for hours."""
    if path.is_dir():
        return tr("{path} is a folder", path=path)
    if path.exists() and not os.access(path, os.W_OK):
        return tr("{path} is read-only", path=path)
    probe = path.parent / f".evsiting-{uuid.uuid4().hex[:8]}"
    try:
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        return f"{path.parent}: {error.strerror}"
    return None
