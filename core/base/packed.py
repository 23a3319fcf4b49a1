"""Reading a file whether or not it is packed as gzip, bzip2, xz or zip. Its content tells, not its name."""

from __future__ import annotations

import bz2
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from .limits import MAX_PACKING, check_unpacked
from .messages import SitingError

UNPACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
FAULTS = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)
PIECE = 1 << 22


def damaged(path: Path, detail: object) -> SitingError:
    return SitingError(
        '"{name}" is damaged or cut short: {detail}.',
        "Download the file again.",
        name=path.name,
        detail=str(detail).strip(" .\n"),
    )


class UnpackedFile:
    """The bytes of a file, unpacked. `name` is what the file would be called then, and `rivals` are the other files of
    that type in its zip."""

    def __init__(self, path: Path, raw: IO[bytes], stack: ExitStack) -> None:
        self.path, self.name, self._raw, self._stream, self._given = path, path.name, raw, raw, 0
        self.rivals: list[str] = []
        self._size, self._start, magic = max(path.stat().st_size, 1), 0, raw.read(6)
        raw.seek(0)
        if unpack := next((unpack for mark, unpack in UNPACKERS.items() if magic.startswith(mark)), None):
            self._stream, self.name = stack.enter_context(unpack(raw)), path.stem
        elif magic.startswith(b"PK\x03\x04"):
            archive = stack.enter_context(zipfile.ZipFile(raw))
            members = [member for member in archive.infolist() if not member.filename.startswith("__MACOSX")]
            *others, main = sorted(members or archive.infolist(), key=lambda member: member.file_size)
            self._stream, self.name = stack.enter_context(archive.open(main)), main.filename
            self.rivals = [
                member.filename for member in others if Path(member.filename).suffix == Path(self.name).suffix
            ]
            self._start = main.header_offset

    @property
    def share_read(self) -> float:
        return self._raw.tell() / self._size

    def read(self, size: int = PIECE) -> bytes:
        piece = self._stream.read(size)
        self._given += len(piece)
        check_unpacked(self.path.name, self._raw.tell() - self._start, self._given)
        return piece

    def refuse_if_too_large(self) -> None:
        """Read on for as long as the packing is far tighter than that of any data, which is quicker than parsing."""
        while self.read() and 4 * self._given > MAX_PACKING * (self._raw.tell() - self._start):
            pass


@contextmanager
def _content(path: Path) -> Iterator[UnpackedFile]:
    with ExitStack() as stack:
        try:
            raw = stack.enter_context(path.open("rb"))
        except OSError as error:
            raise SitingError(
                '"{name}" cannot be read: {reason}.',
                "Check its permissions, and close it in other programs.",
                name=path.name,
                reason=error.strerror,
            ) from None
        try:
            yield UnpackedFile(path, raw, stack)
        except FAULTS as error:
            raise damaged(path, error) from None


def peek(path: Path, size: int = 8192) -> tuple[str, bytes]:
    """Returns the name that the file has when unpacked, and its first bytes."""
    with _content(path) as content:
        return content.name, content.read(size)


def check_size(path: Path) -> None:
    with _content(path) as content:
        content.refuse_if_too_large()


@contextmanager
def opened(path: Path) -> Iterator[UnpackedFile]:
    check_size(path)
    with _content(path) as content:
        if content.rivals:
            raise SitingError(
                '"{name}" holds several files of one kind: {files}.',
                "Unpack it, and choose one.",
                name=path.name,
                files=", ".join([content.name, *content.rivals][:5]),
            )
        yield content


def whole(path: Path) -> bytes:
    with opened(path) as content:
        return b"".join(iter(content.read, b""))
