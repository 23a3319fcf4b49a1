"""A table as rows of cells, header and all."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingContext, QgsVectorLayer

from ...core.base.messages import tr
from ...core.tables.od import Grid
from ...core.tables.text import cells_of
from ..base import Algorithm
from ..run import Run
from .layer import Layer, read_layer

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")


def text_file(source: object) -> Path | None:
    """The file, if this layer source is a whole delimited text file with no filter."""
    path = Path(re.sub(r"\|layer(name|id)=[^|]*$", "", source)) if isinstance(source, str) else None
    return path if path and path.suffix.lower() in TEXT_SUFFIXES and path.is_file() else None


def read_grid(run: Run, name: str) -> Grid:
    """Text files are read from their bytes, because OGR misreads title rows, UTF-16 and old code pages."""
    layer = run.layer_behind(name)
    path = None if run.is_subset(name) else text_file(run.parameters[name] if layer is None else layer.source())
    if path:
        rows, delimiter = cells_of(path.read_bytes())
        fields = [] if layer is None else layer.fields().names()
        return Grid(tr('table "{name}"', name=path.name), rows, fields, point_is_decimal=delimiter == ",")
    return grid_of(read_layer(run, name, as_points=True))


def grid_of(table: Layer) -> Grid:
    fields = table.fields.names()
    unnamed = all(re.fullmatch(r"(?i)field_?\d+", field) for field in fields)  # then the header is among the rows
    return Grid(table.name, table.rows if unnamed else [fields, *table.rows], fields)


class TableAlgorithm(Algorithm):
    """Its TABLE may be a text file that QGIS cannot open, such as one in UTF-16."""

    def checkParameterValues(self, parameters: dict[str, Any], context: QgsProcessingContext) -> tuple[bool, str]:
        if text_file(parameters.get("TABLE")):
            stand_in = QgsVectorLayer("None", "", "memory")
            parameters = {**parameters, "TABLE": stand_in}
        return super().checkParameterValues(parameters, context)
