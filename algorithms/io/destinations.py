"""Checking, before the long work starts, that the outputs can be written and will destroy nothing."""

from __future__ import annotations

import re
import tempfile
from pathlib import Path
from urllib.parse import unquote, urlparse
from urllib.request import url2pathname

from ...core.messages import SitingError, tr
from ..run import Run

TABLE_IN_FILE = re.compile(r"""ogr:dbname=['"](.*?)['"]\s+table="(.*?)\"""")


def cannot_write(name: str, reason: str) -> SitingError:
    return SitingError(
        "{name} cannot be written: {reason}.",
        "Choose a folder that exists and has room, and close the file in other programs.",
        name=name,
        reason=reason.strip().rstrip("."),
    )


def _destination(run: Run, name: str) -> str:
    return str(run.raw(name)) if run.given(name) else ""


def file_of(run: Run, name: str) -> Path | None:
    """The file that an output replaces; None for a temporary layer or a table in a database."""
    text = _destination(run, name)
    return None if text in ("", "TEMPORARY_OUTPUT") or re.match(r"\w{2,}:", text) else Path(text).resolve()


def _inputs(run: Run) -> list[tuple[Path, str | None]]:
    """The file of each input layer, and its table there if that is named."""
    found = []
    for definition in run.algorithm.parameterDefinitions():
        layer = run.layer_behind(definition.name()) if definition.type() == "source" else None
        if layer is not None and layer.providerType() in ("ogr", "delimitedtext"):
            source = layer.source()
            path = url2pathname(unquote(urlparse(source).path)) if source.startswith("file:") else source.split("|")[0]
            table = re.search(r"\|layername=([^|]*)", source)
            found.append((Path(path).resolve(), table.group(1) if table else None))
    return found


def check_destinations(run: Run) -> None:
    used = _inputs(run)
    for name in (output.name() for output in run.algorithm.destinationParameterDefinitions()):
        in_file = TABLE_IN_FILE.match(_destination(run, name))
        path, table = (Path(in_file.group(1)).resolve(), in_file.group(2)) if in_file else (file_of(run, name), None)
        if path is None:
            continue
        if any(path == other and table in (None, its_table or path.stem) for other, its_table in used):
            raise SitingError(
                "{name} would overwrite {path}, which this run also uses.",
                "Choose another file name.",
                name=name,
                path=path,
            )
        used.append((path, table))
        if path.is_dir():
            raise cannot_write(name, tr("{path} is a folder", path=path))
        try:
            tempfile.TemporaryFile(dir=path.parent).close()
        except OSError as error:
            raise cannot_write(name, f"{path.parent}: {error.strerror}") from None
