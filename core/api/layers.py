"""GeoDataFrames as a study, and a plan as GeoDataFrames. Only this module imports GeoPandas and Shapely."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import Any

import geopandas
import numpy as np
import pandas
import pyproj
import shapely

from ..base import limits
from ..base.messages import SitingError, tr
from ..base.progress import Progress
from ..base.ragged import Floats, Ints, offsets_of
from ..base.units import KILOMETRES
from ..capacity.models import Poles
from ..planning.columns import Columns, flow_columns, station_columns
from ..planning.plan import Plan
from ..planning.sites import Points, SiteOptions, Sites, standing_together
from ..planning.study import Flows, build_study
from ..roads.chaining import chained
from ..roads.joining import Join, Roads, build_network
from ..roads.lines import Lines, on_ellipsoid
from ..roads.network import Network
from ..tables.directions import BOTH, drivable
from ..tables.numbers import amounts, plain_text
from ..tables.speeds import USUAL_SPEED, speeds_in
from ..trips.detours import Detours

TOLERANCE = 1.0  # metres, as in the plugin


def _plain(value: Any) -> Any:
    """A Decimal as a float. Of a list, as OSMnx gives a merged road, its one value or all as in OpenStreetMap."""
    if isinstance(value, (list, tuple, set, np.ndarray)):
        items = list(dict.fromkeys(_plain(item) for item in value if item is not None and item == item))
        return ";".join(map(plain_text, items)) if len(items) > 1 else next(iter(items), None)
    return value.item() if isinstance(value, np.generic) else float(value) if isinstance(value, Decimal) else value


def _renamed(frame: Any, taken: Iterable[str]) -> Any:
    """Its columns of these names become src_name, as in the plugin."""
    names = {}
    for name in (name for name in taken if name in frame.columns):
        options = (f"src{number if number > 1 else ''}_{name}" for number in itertools.count(1))
        names[name] = next(option for option in options if option not in frame.columns)
    return frame.rename(columns=names)


@dataclass(frozen=True)
class Table:
    """A GeoDataFrame, with the `name` of the argument that it was given as."""

    frame: Any
    name: str

    def __post_init__(self) -> None:
        if not isinstance(self.frame, geopandas.GeoDataFrame) or self.frame.crs is None:
            raise SitingError(
                "{name} is not a GeoDataFrame with a CRS.", "Read it with GeoPandas, and use set_crs.", name=self.name
            )

    def place(self, field: str, row: int) -> str:
        return tr('"{field}" in row {row} of {name}', field=field, row=self.frame.index[row], name=self.name)

    def column(self, field: str | None) -> list[Any]:
        if field is None:
            return [None] * len(self.frame)
        if field not in self.frame.columns:
            columns = ", ".join(map(str, self.frame.columns))
            raise SitingError(
                '{name} has no column "{field}".',
                "Choose one of: {columns}.",
                name=self.name,
                field=field,
                columns=columns,
            )
        return [
            None if missing else _plain(value)
            for value, missing in zip(self.frame[field].tolist(), self.frame[field].isna())
        ]

    def amounts(self, field: str | None) -> Floats:
        return amounts(self.column(field), partial(self.place, field or ""))

    def with_columns(self, columns: Columns) -> Any:
        return _renamed(self.frame, columns).assign(**columns)

    def attributes(self, rows: Ints) -> Any:
        """Without the geometry, and indexed by the position in `rows`. A row of -1 is left out."""
        frame = self.frame.drop(columns=self.frame.geometry.name).iloc[rows[rows >= 0]]
        return frame.set_axis(np.flatnonzero(rows >= 0))

    def _parts(self, crs: Any) -> tuple[Any, Ints]:
        parts, row = shapely.get_parts(np.asarray(self.frame.geometry.to_crs(crs)), return_index=True)
        return parts[~shapely.is_empty(parts)], row[~shapely.is_empty(parts)]

    def lines(self, crs: Any) -> Lines:
        parts, row = self._parts(crs)
        is_line = shapely.get_dimensions(parts) == 1
        if not is_line.any():
            raise SitingError("{name} has no line.", "Give a GeoDataFrame of lines.", name=self.name)
        offsets = offsets_of(shapely.get_num_coordinates(parts[is_line]).astype(np.int64))
        return Lines(shapely.get_coordinates(parts[is_line]), offsets, row[is_line])

    def points(self, crs: Any) -> Points:
        """A polygon stands at its centroid if that lies in it, and else at some point that does."""
        parts, row = self._parts(crs)
        centre = shapely.centroid(parts)
        inside = np.where(shapely.intersects(parts, centre), centre, shapely.point_on_surface(parts))
        return Points(shapely.get_coordinates(inside), row, self.name)


class Region:
    """The joined roads and the site layers. Everything is brought into the CRS of the roads."""

    def __init__(
        self, roads: Any, candidates: Any, existing: Any, direction: str | None, speed: str | None, progress: Progress
    ) -> None:
        self.roads = Table(roads, "roads")
        self.crs = roads.crs
        self.candidates = None if candidates is None else Table(candidates, "candidates")
        self.existing = None if existing is None else Table(existing, "existing")
        self.network = self._network(direction, speed, progress)

    def _network(self, direction: str | None, speed: str | None, progress: Progress) -> Network:
        roads, size = self.roads, len(self.roads.frame)
        limits.check_roads(size)
        to_degrees = pyproj.Transformer.from_crs(self.crs, 4326, always_xy=True)

        def surface(xy: Floats) -> Floats:
            return on_ellipsoid(np.column_stack(to_degrees.transform(xy[:, 0].copy(), xy[:, 1].copy())))

        speeds = np.ones(size)
        if speed is not None:
            speeds = speeds_in(
                roads.column(speed), speed, partial(roads.place, speed), USUAL_SPEED, KILOMETRES, progress
            )
        ways = drivable(roads.column(direction), [None] * 3, BOTH, direction or "", False, progress)
        lines = roads.lines(self.crs).cleaned()
        drawn = Roads(lines, np.full(size, np.nan), speeds, ways, surface, KILOMETRES, None)
        return build_network(drawn, Join.SHARED_VERTICES, TOLERANCE, progress)

    def site_options(self, spacing: float) -> SiteOptions:
        candidates = None if self.candidates is None else self.candidates.points(self.crs)
        return SiteOptions(candidates, Points() if self.existing is None else self.existing.points(self.crs), spacing)

    def stations(self, sites: Sites, order: Ints, columns: Columns) -> Any:
        """`source` is the index of each station's row among the candidates or the existing stations."""
        source = [
            None if row < 0 or table is None else table.frame.index[row]
            for row, built in zip(sites.feature[order], sites.existing[order])
            for table in [self.existing if built else self.candidates]
        ]
        made = geopandas.GeoDataFrame(
            columns | {"source": source}, geometry=shapely.points(sites.xy[order]), crs=self.crs
        )
        carried = [
            table.attributes(np.where(its, sites.feature, -1)[order])
            for table, its in ((self.candidates, ~sites.existing), (self.existing, sites.existing))
            if table is not None
        ]
        return made.join(_renamed(pandas.concat(carried), made.columns)) if carried else made


class LayerSource:
    def __init__(
        self,
        region: Region,
        flows: Any,
        volume: str | None,
        spacing: float,
        detours: Detours | None,
        round_trip: bool,
        progress: Progress,
    ) -> None:
        self._region, self._flows = region, Table(flows, "flows")
        limits.check_flows(len(flows))
        volumes = np.ones(len(flows)) if volume is None else np.nan_to_num(self._flows.amounts(volume))
        trips = Flows(chained(self._flows.lines(region.crs))[0], volumes)
        options = region.site_options(spacing)
        self._network, self.study = build_study(region.network, trips, options, progress, detours, round_trip)

    def site_values(self, name: str, existing: bool = False) -> Floats:
        """A column of the candidates, or of the existing stations; NaN for the other sites."""
        table = self._region.existing if existing else self._region.candidates
        values = None if table is None else table.amounts(name)
        return self.study.sites.values(None if existing else values, values if existing else None, np.nan)

    def pooled(self, poles: Poles) -> Poles:
        return poles.pooled(standing_together(self.study.sites, self._network))

    def described(self, plan: Plan) -> dict[str, Any]:
        stations = self._region.stations(self.study.sites, *station_columns(plan))
        poles = [] if plan.loads is None else stations["poles"].tolist()
        return {"stations": stations, "poles": poles, "flows": self._flows.with_columns(flow_columns(plan))}
