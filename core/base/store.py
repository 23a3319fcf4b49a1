"""Arrays that took long to work out, kept on disk for later runs.

An entry's name is a hash of all that went into it and of the engine's own source, so none can be stale. It is written
under another name and then renamed, and checked as it is read. Whatever goes wrong costs only the time to work it out.
"""

from __future__ import annotations

import contextlib
import hashlib
import json
import math
import os
import re
import time
import uuid
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from .progress import Progress

Arrays = list[Any]
SUFFIX, UNFINISHED = ".kept", ".part"
ENTRY_NAME = re.compile(r"[0-9a-f]{64}\.kept|evsiting-[0-9a-f]{32}\.part")  # no other file is ever touched
WORTH_KEEPING = 0.5  # seconds of work
ABANDONED = 3600.0  # seconds after which an unfinished entry has no writer
MOST_BYTES = 4_000_000_000


@cache
def _engine() -> bytes:
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join([np.__version__.encode(), *(path.read_bytes() for path in sources)])).digest()


def _bytes(array: Any) -> Any:
    return np.ascontiguousarray(array).reshape(-1).view(np.uint8).data


def _name(inputs: Iterable[Any], progress: Progress) -> str:
    digest = hashlib.sha256(_engine())
    for value in inputs:
        progress.check()
        is_array = isinstance(value, np.ndarray)
        digest.update(f"{(value.dtype.str, value.shape) if is_array else value!r}\n".encode())
        digest.update(_bytes(value) if is_array else b"")
    return digest.hexdigest()


def _checksum(name: str, arrays: Arrays) -> int:
    total = zlib.crc32(repr([name, *((array.dtype.str, array.shape) for array in arrays)]).encode())
    for array in arrays:
        total = zlib.crc32(_bytes(array), total)
    return total


@dataclass(frozen=True)
class DiskCache:
    folder: Path
    most_bytes: int = MOST_BYTES

    def _files(self) -> list[tuple[float, int, Path]]:
        """Returns the entries, finished or not, with their last use and size; the oldest first."""
        found = []
        for path in (path for suffix in (SUFFIX, UNFINISHED) for path in self.folder.glob(f"*{suffix}")):
            with contextlib.suppress(OSError):
                if ENTRY_NAME.fullmatch(path.name):
                    found.append((path.stat().st_mtime, path.stat().st_size, path))
        return sorted(found)

    def size(self) -> int:
        return sum(size for _, size, _ in self._files())

    def clear(self) -> None:
        self._trim(-1)

    def _trim(self, most: int) -> None:
        files = self._files()
        total = sum(size for _, size, _ in files)
        for used, size, path in files:
            if time.time() - used > ABANDONED if path.suffix == UNFINISHED else total > most:
                with contextlib.suppress(OSError):
                    path.unlink()
                    total -= size

    def read(self, name: str) -> Arrays | None:
        path = self.folder / f"{name}{SUFFIX}"
        try:
            with path.open("rb") as file:
                checksum, layout = json.loads(file.readline(10_000))
                kinds = [(np.dtype(kind), shape) for kind, shape in layout]
                size = sum(kind.itemsize * math.prod(shape) for kind, shape in kinds)
                if any(kind.kind not in "biuf" for kind, _ in kinds) or file.tell() + size != path.stat().st_size:
                    return None
                arrays = [np.fromfile(file, kind, math.prod(shape)).reshape(shape) for kind, shape in kinds]
        except (OSError, ValueError, TypeError, SyntaxError, RecursionError):
            return None
        with contextlib.suppress(OSError):
            os.utime(path)
        return arrays if _checksum(name, arrays) == checksum else None

    def write(self, name: str, arrays: Arrays) -> None:
        if (size := sum(array.nbytes for array in arrays)) > self.most_bytes:
            return
        header = [_checksum(name, arrays), [(array.dtype.str, array.shape) for array in arrays]]
        # On Windows, `tempfile` takes a refusal for a clash of names and retries for minutes.
        draft = self.folder / f"evsiting-{uuid.uuid4().hex}{UNFINISHED}"
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            self._trim(self.most_bytes - size)
            with draft.open("xb") as file:
                file.writelines([json.dumps(header).encode() + b"\n", *map(_bytes, arrays)])
            draft.replace(self.folder / f"{name}{SUFFIX}")
        except OSError:
            with contextlib.suppress(OSError):
                draft.unlink()


_finders: list[Callable[[], DiskCache | None]] = []


def set_store(finder: Callable[[], DiskCache | None] | None) -> None:
    """Registers the function that finds the disk cache.

    `finder` is asked each time, so that a change of settings holds at once.
    """
    _finders[:] = [finder] if finder else []


def current_store() -> DiskCache | None:
    """Returns the disk cache, or None if it is off.

    The environment variable EVSITING_STORE, a folder or "off", overrides the settings.
    """
    if folder := os.environ.get("EVSITING_STORE"):
        return None if folder == "off" else DiskCache(Path(folder))
    return next((finder() for finder in _finders), None)


def disk_cached(inputs: Iterable[Any], work: Callable[[], Arrays], progress: Progress) -> Arrays:
    """Returns the result of `work`, which must depend on nothing but the `inputs`: arrays and plain values."""
    if (store := current_store()) is None:
        return work()
    name, started = _name(inputs, progress), time.monotonic()
    progress.check()
    if (arrays := store.read(name)) is None:
        arrays = work()
        if time.monotonic() - started >= WORTH_KEEPING:
            progress.check()
            store.write(name, arrays)
            progress.check()
    return arrays
