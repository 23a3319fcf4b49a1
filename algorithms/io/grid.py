"""A table as rows of cells, header and all."""

from __future__ import annotations

import re

from ...core.base.messages import SitingError, tr
from ...core.base.packed import whole
from ...core.registers.records import grid_of_json
from ...core.tables.grid import CellGrid
from ...core.tables.kinds import TEXT_SUFFIXES, FileKind
from ...core.tables.numbers import warn_of_thousands
from ...core.tables.text import cells_of
from ..run import Run
from .files import directly_read_file, file_behind
from .layer import Layer, read_layer


def read_grid(run: Run, name: str) -> CellGrid:
    """Returns the table of a parameter as rows of cells.

    Text files are read from their bytes, because OGR misreads title rows, UTF-16 and old code pages.
    """
    path, kind = directly_read_file(run, name)
    if path is None:
        return grid_of(read_layer(run, name, as_points=True))
    title = tr('table "{name}"', name=path.name)
    if kind == FileKind.JSON:
        return grid_of_json(path, title)
    if kind != FileKind.TEXT:
        raise SitingError(
            "{table} is a file of OpenStreetMap or a matrix, which this algorithm does not take.",
            "Choose another file for {name}.",
            table=title,
            name=name,
        )
    text = cells_of(whole(path))
    if text.stray_quotes:
        run.progress.warn(
            "{count:,} lines of {table}, first line {line}, open a quote and do not close it. Each was read as one "
            "row.",
            "Remove the stray quotes, and check the cells of those rows.",
            count=len(text.stray_quotes),
            table=title,
            line=text.stray_quotes[0],
        )
    fields = [] if (layer := run.layer_behind(name)) is None else layer.fields().names()
    return CellGrid(title, text.rows, fields, point_is_decimal=text.delimiter == ",")


def warn_if_text_had_thousands(run: Run, name: str, title: str) -> None:
    """Warns if the points in a table's numbers may mark thousands.

    QGIS types 1.200 in a delimited text layer as 1.2. The file still shows whether every point has three digits.
    """
    if (
        directly_read_file(run, name)[0] is None
        and (path := file_behind(run, name))
        and path.suffix.lower() in TEXT_SUFFIXES
    ):
        text = cells_of(whole(path))
        decimals = sorted(
            cell for cell in {cell for row in text.rows for cell in row} if re.fullmatch(r"\d+\.\d+", cell)
        )
        if text.delimiter != "," and decimals and all(re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell) for cell in decimals):
            warn_of_thousands(decimals[0], title, run.progress)


def grid_of(table: Layer) -> CellGrid:
    fields = table.fields.names()
    unnamed = all(re.fullmatch(r"(?i)field_?\d+", field) for field in fields)  # then the header is among the rows
    return CellGrid(table.name, table.rows if unnamed else [fields, *table.rows], fields)
