"""Coordinates: every layer is brought into the CRS of the roads, and measured on the WGS 84 ellipsoid."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsPointXY,
)

from ...core.base.messages import SitingError
from ...core.base.progress import Progress
from ...core.base.ragged import Floats, finite_rows
from ...core.planning.sites import Points
from ...core.roads.lines import Lines, Surface, ground_distance, on_ellipsoid
from ...core.roads.network import Network
from ...core.roads.seam import seam_of, unrolled
from ...ui.features import LINE_HEADER, line_geometry
from ..run import Run
from .layer import Layer

FAR_APART = 200_000.0  # metres between a layer and the roads that only a wrong CRS or region explains
AT_ONCE = 50_000


def transformed(xy: Floats, transform: QgsCoordinateTransform, progress: Progress) -> Floats:
    """Returns the coordinates in the other CRS, with NaN for those that have no place in it."""
    if transform.isShortCircuited() or not len(xy):
        return xy
    progress.check()
    if len(xy) <= AT_ONCE:
        moved = _transformed_at_once(xy, transform)
        if moved is not None:
            return moved
        if all(_transformed_at_once(xy[[i]], transform) is None for i in {0, len(xy) // 2, len(xy) - 1}):
            return np.full(xy.shape, np.nan)
    return np.vstack([transformed(half, transform, progress) for half in np.array_split(xy, 2)])


def _transformed_at_once(xy: Floats, transform: QgsCoordinateTransform) -> Floats | None:
    line = line_geometry(xy)
    try:
        line.transform(transform)
    except QgsCsException:
        return None
    moved = np.frombuffer(bytes(line.asWkb())[LINE_HEADER:], dtype="<f8").reshape(-1, 2)
    return np.where(np.isfinite(moved), moved, np.nan)


def earth_surface(
    crs: QgsCoordinateReferenceSystem, context: QgsCoordinateTransformContext, progress: Progress
) -> Surface | None:
    """Returns the function that puts coordinates of this CRS on the Earth, or None if it is missing or not tied to the
    Earth.
    """
    to_degrees = QgsCoordinateTransform(crs, QgsCoordinateReferenceSystem("EPSG:4326"), context)
    if not crs.isValid() or not to_degrees.isValid():
        return None

    def surface(xy: Floats) -> Floats:
        lon_lat = transformed(xy, to_degrees, progress)
        return on_ellipsoid(np.where(np.abs(lon_lat) <= (360, 90), lon_lat, np.nan))

    return surface


@dataclass(frozen=True)
class ProjectedNetwork:
    """The road network with its CRS, to which other layers are fitted.

    `lenient` accepts layers without a CRS; `seam` is the run's.
    """

    network: Network
    crs: QgsCoordinateReferenceSystem
    context: QgsCoordinateTransformContext
    lenient: bool
    seam: float
    road_names: Sequence[Any] = ()

    def shapes(self, layer: Layer, progress: Progress) -> Lines:
        layer.require_geometry()
        if not layer.crs.isValid() and not self.lenient:
            raise no_crs(layer)
        xy = transformed(layer.shapes.xy, QgsCoordinateTransform(layer.crs, self.crs, self.context), progress)
        if np.isfinite(layer.shapes.xy).any():
            self._require_near_roads(layer, xy)
        return replace(layer.shapes, xy=unrolled(xy, self.seam))

    def points(self, layer: Layer, progress: Progress) -> Points:
        shapes = self.shapes(layer, progress)
        warn_of_missing_geometry(layer, shapes, progress)
        return Points(shapes.xy, shapes.feature, layer.name)

    def _require_near_roads(self, layer: Layer, xy: Floats) -> None:
        xy, roads = xy[finite_rows(xy)], self.network.tape.xyz
        xyz = self.network.surface(xy[:: max(1, len(xy) // 5000)])
        away = ground_distance(xyz, np.clip(xyz, roads.min(axis=0), roads.max(axis=0)))
        if (away < FAR_APART).any():
            return
        if np.isfinite(away).any() and not self._suggests_wrong_crs(layer):
            raise SitingError(
                "All of {layer} lies at least {distance} from the roads.",
                "Choose a layer of the same region as the roads, and check its filter and selection.",
                layer=layer.name,
                distance=self.network.unit.show(round(np.nanmin(away) / self.network.unit.metres)),
            )
        raise SitingError(
            "All of {layer} ({crs}) lies far from the roads ({roads}).",
            "One of the two probably has the wrong CRS: set the right one in the layer's properties.",
            layer=layer.name,
            crs=layer.crs.authid() or "?",
            roads=self.crs.authid() or "?",
        )

    def _suggests_wrong_crs(self, layer: Layer) -> bool:
        """Returns whether a layer's numbers fit the roads' as they are or swapped, or either lies outside the area of
        its CRS.
        """
        points, roads = layer.shapes.xy[finite_rows(layer.shapes.xy)], self.network.tape.xy
        low, high = roads.min(axis=0), roads.max(axis=0)
        margin = np.linalg.norm(high - low) / 2
        alike = (np.abs(points).max() <= 360) == (np.abs(roads).max() <= 360)
        if alike and any(
            ((xy >= low - margin) & (xy <= high + margin)).all(axis=1).any() for xy in (points, points[:, ::-1])
        ):
            return True
        return not all(_is_in_area(crs, xy, self.context) for crs, xy in ((layer.crs, points), (self.crs, roads)))


def _is_in_area(crs: QgsCoordinateReferenceSystem, xy: Floats, context: QgsCoordinateTransformContext) -> bool:
    to_degrees = QgsCoordinateTransform(crs, QgsCoordinateReferenceSystem("EPSG:4326"), context)
    middle, area = transformed(np.median(xy, axis=0)[None], to_degrees, Progress())[0], crs.bounds()
    return bool(crs.isValid() and (area.isEmpty() or area.buffered(5).contains(QgsPointXY(*middle))))


def find_seam(run: Run, crs: QgsCoordinateReferenceSystem, xy: Floats) -> None:
    """Set `run.seam`, if these points lie across the 180th meridian."""
    transform = QgsCoordinateTransform(QgsCoordinateReferenceSystem("EPSG:4326"), crs, run.context.transformContext())
    if crs.isValid():
        run.seam = seam_of(xy, lambda *at: float(transformed(np.array([at]), transform, run.progress)[0, 0]))


def no_crs(layer: Layer) -> SitingError:
    return SitingError(
        "Distances cannot be measured: {layer} has no CRS.",
        "Set its CRS in the layer's properties. Roads without a CRS can also be measured by LENGTH_FIELD.",
        layer=layer.name,
    )


def warn_of_missing_geometry(layer: Layer, usable: Lines, progress: Progress) -> None:
    missing = np.setdiff1d(np.arange(len(layer)), usable.feature)
    if len(missing):
        progress.warn(
            "{count:,} of {total:,} features of {layer} have an empty, zero-length or broken geometry and were "
            "skipped; the first is feature {id}.",
            "Repair or delete them.",
            count=len(missing),
            total=len(layer),
            layer=layer.name,
            id=layer.ids[missing[0]],
        )
