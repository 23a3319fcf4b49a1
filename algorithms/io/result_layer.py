"""A result layer before it is written: its geometries, its columns and the input attributes that it carries."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsGeometry,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...core.base.ragged import Floats, Ints
from ...core.planning.replay import Columns
from ...core.roads.lines import Lines
from ...ui import styles
from ...ui.features import line_geometries, point_geometries
from .layer import Layer

Style = Callable[[QgsVectorLayer], None]


@dataclass(frozen=True)
class ResultLayer:
    """A result layer. Each of `carried` is an input layer and, per result row, its feature there or -1."""

    kind: Any
    crs: QgsCoordinateReferenceSystem
    geometries: Iterable[QgsGeometry | None]
    columns: Columns
    style: Style | None = None
    carried: list[tuple[Layer, Ints]] = field(default_factory=list)

    def told(self, summary: str, settings: list[str]) -> ResultLayer:
        """Returns the layer with a summary and its settings in the metadata that it gets when it is loaded."""

        def style(layer: QgsVectorLayer) -> None:
            if self.style:
                self.style(layer)
            metadata = layer.metadata()
            metadata.setAbstract(summary)
            metadata.setHistory(settings)
            layer.setMetadata(metadata)

        return replace(self, style=style)

    @classmethod
    def of_points(cls, crs: Any, xy: Floats, columns: Columns, style: Style, carried: Any = ()) -> ResultLayer:
        style = partial(styles.with_required, style) if "required" in columns else style
        return cls(QgsWkbTypes.Type.Point, crs, point_geometries(xy), columns, style, list(carried))

    @classmethod
    def of_lines(
        cls, crs: Any, lines: Lines | Iterable[Any], columns: Columns, style: Style, carried: Any = ()
    ) -> ResultLayer:
        geometries = line_geometries(lines) if isinstance(lines, Lines) else lines
        return cls(QgsWkbTypes.Type.LineString, crs, geometries, columns, style, list(carried))

    @classmethod
    def of_rows(cls, columns: Columns) -> ResultLayer:
        return cls(QgsWkbTypes.Type.NoGeometry, QgsCoordinateReferenceSystem(), itertools.repeat(None), columns)
