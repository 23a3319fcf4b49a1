"""GeoDataFrames as a study, and a plan as GeoDataFrames. Only this module imports GeoPandas and Shapely."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, Optional

import geopandas
import numpy as np
import pandas
import pyproj
import shapely

from ..base import limits
from ..base.messages import SitingError, tr
from ..base.progress import Progress
from ..base.ragged import Floats, Ints, offsets_of
from ..planning.columns import flow_columns
from ..planning.demand import Demand
from ..planning.gazetteer import ROAD_NAME_FIELDS, STREET_NAME_FIELDS, Gazetteer, Towns, first_field
from ..planning.homes import without_roads
from ..planning.plan import Plan
from ..planning.replay import Columns
from ..planning.sites import Points, SiteOptions, Sites
from ..questions.carrying import listed
from ..questions.comparison import CompareSettings, Comparison, GivenPlan, compare_plans, replayed, with_both
from ..questions.conditions import ConditionLayers
from ..questions.drivers import Drivers
from ..questions.effort import EffortSettings, taking_effort
from ..questions.forecast_study import ForecastInputs
from ..questions.network import NetworkSettings, SnapSettings, network_of
from ..questions.residents import ResidentInputs
from ..questions.routed_study import RoutedStudy, flows_of, route_study
from ..questions.site_values import Likeness, SiteLayers
from ..questions.trucks import TruckSettings, for_trucks
from ..roads.areas import Areas
from ..roads.lines import Lines, on_ellipsoid
from ..roads.network import Network
from ..roads.seam import on_the_map, seam_of, unrolled
from ..tables.attributes import Attributes
from ..tables.numbers import plain_text
from .conditions import GivenConditions


def _plain(value: Any) -> Any:
    """Returns a cell as a plain value.

    A Decimal becomes a float, and a list from OSMnx becomes its one value, or all of them as OpenStreetMap writes them.
    """
    if isinstance(value, (list, tuple, set, np.ndarray)):
        items = list(dict.fromkeys(_plain(item) for item in value if item is not None and item == item))
        return ";".join(map(plain_text, items)) if len(items) > 1 else next(iter(items), None)
    return value.item() if isinstance(value, np.generic) else float(value) if isinstance(value, Decimal) else value


def _renamed(frame: Any, taken: Iterable[str]) -> Any:
    """Returns the frame with the prefix src_ on the columns whose names are taken, as in the plugin."""
    names = {}
    for name in (name for name in taken if name in frame.columns):
        options = (f"src{number if number > 1 else ''}_{name}" for number in itertools.count(1))
        names[name] = next(option for option in options if option not in frame.columns)
    return frame.rename(columns=names)


@dataclass(frozen=True)
class DataFrameLayer(Attributes):
    """A GeoDataFrame, with the `name` of the argument that it was given as."""

    frame: Any
    name: str

    def __post_init__(self) -> None:
        if not isinstance(self.frame, geopandas.GeoDataFrame) or self.frame.crs is None:
            raise SitingError(
                "{name} is not a GeoDataFrame with a CRS.", "Read it with GeoPandas, and use set_crs.", name=self.name
            )

    def __len__(self) -> int:
        return len(self.frame)

    def names(self) -> list[str]:
        return [str(name) for name in self.frame.columns]

    def label(self, row: int) -> str:
        return str(self.frame["name"].iloc[row] if self.has("name") else self.frame.index[row])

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

    def cell(self, field: str, row: int) -> Any:
        return self.frame[field].iloc[row] if field in self.frame.columns else None

    def with_columns(self, columns: Columns) -> Any:
        return _renamed(self.frame, columns).assign(**columns)

    def attributes(self, rows: Ints) -> Any:
        """Returns these rows without their geometry, indexed by their position in `rows`. A row of -1 is left out."""
        frame = self.frame.drop(columns=self.frame.geometry.name).iloc[rows[rows >= 0]]
        return frame.set_axis(np.flatnonzero(rows >= 0))

    def _parts(self, crs: Any) -> tuple[Any, Ints]:
        parts, row = shapely.get_parts(np.asarray(self.frame.geometry.to_crs(crs)), return_index=True)
        return parts[~shapely.is_empty(parts)], row[~shapely.is_empty(parts)]

    def lines(self, crs: Any, seam: float) -> Lines:
        parts, row = self._parts(crs)
        is_line = shapely.get_dimensions(parts) == 1
        if not is_line.any():
            raise SitingError("{name} has no line.", "Give a GeoDataFrame of lines.", name=self.name)
        offsets = offsets_of(shapely.get_num_coordinates(parts[is_line]).astype(np.int64))
        return Lines(unrolled(shapely.get_coordinates(parts[is_line]), seam), offsets, row[is_line])

    def points(self, crs: Any, seam: float) -> Points:
        """Returns the features as points.

        A polygon stands at its centroid if that lies in it, and else at some point that does.
        """
        parts, row = self._parts(crs)
        centre = shapely.centroid(parts)
        inside = np.where(shapely.intersects(parts, centre), centre, shapely.point_on_surface(parts))
        return Points(unrolled(shapely.get_coordinates(inside), seam), row, self.name)

    def areas(self, crs: Any, seam: float) -> Areas:
        """Returns the polygons, for points in this CRS."""
        parts, row = shapely.get_parts(np.asarray(self.frame.geometry), return_index=True)
        parts, inner = shapely.get_parts(parts, return_index=True)
        if (shapely.get_dimensions(parts) == 1).any():
            raise SitingError("{name} has lines.", "Buffer them to get polygons.", name=self.name)
        is_area = (shapely.get_dimensions(parts) == 2) & ~shapely.is_empty(parts)
        polygons = [[shapely.get_coordinates(ring) for ring in shapely.get_rings(part)] for part in parts[is_area]]
        transform = pyproj.Transformer.from_crs(crs, self.frame.crs, always_xy=True).transform
        return Areas(
            polygons,
            row[inner][is_area].tolist(),
            lambda xy: np.column_stack(transform(*on_the_map(xy, seam).T.copy())),
        )


class Region:
    """The joined roads and the site layers. Everything is brought into the CRS of the roads.

    A study of `homes` may do without roads, and the homes then take their place.
    """

    def __init__(
        self,
        roads: Any,
        candidates: Any,
        existing: Any,
        given: NetworkSettings,
        progress: Progress,
        towns: Any = None,
        homes: Any = None,
    ) -> None:
        self._has_roads = roads is not None or homes is None
        self.roads = DataFrameLayer(roads, "roads") if self._has_roads else DataFrameLayer(homes, "places")
        self.crs = self.roads.frame.crs
        self.candidates = None if candidates is None else DataFrameLayer(candidates, "candidates")
        self.existing = None if existing is None else DataFrameLayer(existing, "existing")
        to_map = pyproj.Transformer.from_crs(4326, self.crs, always_xy=True)
        drawn = self.roads.lines(self.crs, 0.0) if self._has_roads else self.roads.points(self.crs, 0.0)
        self.seam = seam_of(drawn.xy, lambda *at: to_map.transform(*at)[0])
        self.settings, self.network = given, self.joined(given, progress)
        named_by = first_field(self.roads.names(), ROAD_NAME_FIELDS if homes is None else STREET_NAME_FIELDS)
        places = self.count_points(towns)
        self.gazetteer = Gazetteer(
            self.network,
            self.roads.column(named_by) if named_by and self._has_roads else (),
            Towns.of_points(*places) if places else Towns(),
        )
        self._existing = Points() if self.existing is None else self.existing.points(self.crs, self.seam)

    def joined(self, given: NetworkSettings, progress: Progress) -> Network:
        roads, size = self.roads, len(self.roads.frame)
        limits.check_roads(size)
        to_degrees = pyproj.Transformer.from_crs(self.crs, 4326, always_xy=True)

        def surface(xy: Floats) -> Floats:
            return on_ellipsoid(np.column_stack(to_degrees.transform(xy[:, 0].copy(), xy[:, 1].copy())))

        if not self._has_roads:
            return without_roads(roads.points(self.crs, self.seam).xy, surface, given.distance_unit, progress)
        lines, length = roads.lines(self.crs, self.seam).cleaned(), given.given_lengths(roads, progress)
        return network_of(roads, roads.frame.index, lines, length, surface, given, progress)

    def take_effort(self, elevation: Any, given: EffortSettings, progress: Progress) -> None:
        """Makes the roads use up range by their effort and their climbs.

        `elevation` gives the heights at arrays of longitudes and latitudes.
        """
        to_degrees = pyproj.Transformer.from_crs(self.crs, 4326, always_xy=True).transform
        heights = elevation and (lambda xy: elevation(*to_degrees(*on_the_map(xy, self.seam).T.copy())))
        self.network = taking_effort(self.network, self.roads, heights, given, progress)

    def sites(self, snap: SnapSettings) -> SiteLayers:
        candidates, existing = (
            layer.points(self.crs, self.seam) if layer is not None else None
            for layer in (self.candidates, self.existing)
        )
        return SiteLayers(
            SiteOptions(candidates, existing or Points(), snap.site_spacing, snap.max_site_snap),
            self.candidates,
            self.existing,
            gazetteer=self.gazetteer,
        )

    def under(self, sites: SiteLayers, conditions: GivenConditions) -> SiteLayers:
        """Returns the site layers with these conditions."""
        return sites.under(self._condition_layers(conditions), self.network)

    def resident_inputs(self, places: Any, conditions: GivenConditions) -> ResidentInputs:
        homes = DataFrameLayer(places.to_crs(self.crs), "places")
        areas = replace(homes.areas(self.crs, self.seam), into_crs=lambda xy: on_the_map(xy, self.seam))
        roads, points = self.roads if self._has_roads else None, homes.points(self.crs, self.seam)
        return ResidentInputs(
            self.network, roads, homes, points, areas, self.sites(SnapSettings()), self._condition_layers(conditions)
        )

    def points(self, xy: Floats, columns: Columns, source: DataFrameLayer, rows: Ints) -> Any:
        """Returns points with their columns, and with the attributes of these rows of a layer."""
        made = geopandas.GeoDataFrame(columns, geometry=shapely.points(on_the_map(xy, self.seam)), crs=self.crs)
        return made.join(_renamed(source.attributes(rows), made.columns))

    def _condition_layers(self, conditions: GivenConditions) -> ConditionLayers:
        required, excluded, regions, previous = (
            None if (frame := getattr(conditions, name)) is None else DataFrameLayer(frame, name)
            for name in ("required", "excluded", "regions", "previous")
        )
        crs, seam, areas, points = self.crs, self.seam, None, None
        if excluded is not None:
            areas, every = excluded.areas(crs, seam), excluded.points(crs, seam)
            is_point = ~np.isin(every.feature, areas.feature)
            points = Points(every.xy[is_point], every.feature[is_point], every.name)
        return ConditionLayers(
            conditions.given,
            None if required is None else (required, required.points(crs, seam)),
            areas,
            points,
            None if regions is None else (regions, regions.areas(crs, seam)),
            None if previous is None else (previous, previous.points(crs, seam)),
        )

    def count_points(self, counts: Any) -> tuple[DataFrameLayer, Points] | None:
        return (
            None if counts is None else (layer := DataFrameLayer(counts, "counts"), layer.points(self.crs, self.seam))
        )

    def lines(self, batches: Iterable[Lines], columns: Columns) -> Any:
        """Returns lines and their columns as a GeoDataFrame.

        A line that crosses the 180th meridian stays in one piece.
        """
        rows = [xy for lines in batches for xy in np.split(lines.xy, lines.offsets[1:-1])]
        shapes = [shapely.linestrings(xy - xy[0] + on_the_map(xy[:1], self.seam) if self.seam else xy) for xy in rows]
        return geopandas.GeoDataFrame(columns, geometry=shapes, crs=self.crs)

    def table(self, columns: Columns) -> Any:
        return pandas.DataFrame(columns)

    def every_existing(self, points: Points, columns: Columns) -> Any:
        rows = np.arange(len(points.xy))
        return self.stations(Sites(rows, points.xy, rows >= 0, points.feature, 0.0 * rows, rows), rows, columns)

    def stations(self, sites: Sites, order: Ints, columns: Columns) -> Any:
        """Returns these sites and their columns as a GeoDataFrame.

        `source` is the index of each station's row among the candidates or the existing stations.
        """
        layers = SiteLayers(
            SiteOptions(existing=self._existing), self.candidates, self.existing, gazetteer=self.gazetteer
        )
        sites, columns = listed(layers, sites, order, columns)
        order = np.arange(len(sites))
        source = [
            None if row < 0 or table is None else table.frame.index[row]
            for row, built in zip(sites.feature[order], sites.existing[order])
            for table in [self.existing if built else self.candidates]
        ]
        made = geopandas.GeoDataFrame(
            columns | {"source": source}, geometry=shapely.points(on_the_map(sites.xy[order], self.seam)), crs=self.crs
        )
        carried = [layer.attributes(rows) for layer, rows in layers.behind(sites, order)]
        return made.join(_renamed(pandas.concat(carried), made.columns)) if carried else made


class LayerSource:
    def __init__(
        self,
        region: Region,
        flows: Any,
        volume: str | None,
        snap: SnapSettings,
        drivers: Drivers,
        progress: Progress,
        follow_lines: bool,
    ) -> None:
        self._region, self._flows, self._routed_studies = (
            region,
            DataFrameLayer(flows, "flows"),
            dict[tuple[bool, Optional[Likeness]], RoutedStudy](),
        )
        limits.check_flows(len(flows))
        trips = flows_of(self._flows, self._flows.lines(region.crs, region.seam), volume, follow_lines, progress)
        self._trips = replace(trips, max_snap=snap.max_trip_snap)
        if not region.gazetteer.has_towns:
            region.gazetteer = replace(region.gazetteer, towns=Towns.of_flow_ends(self._flows, trips.lines))
        self._sites, self._drivers, self._progress = region.sites(snap), drivers, progress

    def routed_study(self, to_build: bool, likeness: Likeness | None = None) -> RoutedStudy:
        """Returns the routed study. A question about the existing stations alone does without a site at every node."""
        sites, known = self._sites.placed(to_build=to_build).represented(likeness), self._routed_studies
        with_every_site, key = ((sites.options.offers_sites, kind) for kind in (None, likeness))
        if key not in known and with_every_site not in known:
            found = route_study(self._region.network, self._trips, sites, self._drivers, self._progress)
            known[with_every_site if found.study.site_tolerance is None else key] = found
        return known.get(key) or known[with_every_site]

    def demand_under(
        self, conditions: GivenConditions, likeness: Likeness | None, by_distance: bool, progress: Progress
    ) -> tuple[RoutedStudy, Demand]:
        """Returns the study and its demand under conditions. It is routed again only if they may change its sites."""
        sites, plain = (
            self._region.under(self._sites, conditions).represented(likeness),
            self.routed_study(True, likeness),
        )
        if len(sites.options.extra) or plain.study.site_tolerance is not None:
            routed_study = route_study(self._region.network, self._trips, sites, self._drivers, progress)
        else:
            routed_study = replace(plain, sites=sites)
        return routed_study, routed_study.demand(progress, by_distance)

    def for_trucks(self, given: TruckSettings, conditions: GivenConditions, progress: Progress) -> RoutedStudy:
        """Returns the study of trucks. Its roads are joined again, since those without a speed take the top speed."""
        region = self._region
        roads = replace(region.settings, default_speed=1000 * given.top_speed / region.network.unit.metres)
        network = region.joined(roads, progress.quiet()) if roads.speed else region.network
        network, drivers = for_trucks(network, self._drivers, bool(roads.speed), given, progress)
        sites = region.under(self._sites, conditions).placed(to_build=given.stations > 0)
        return route_study(network, self._trips, sites, drivers, progress)

    def forecast_inputs(self, places: Any, conditions: GivenConditions) -> ForecastInputs:
        region, towns = self._region, None if places is None else DataFrameLayer(places, "places")
        where = None if towns is None else (towns, towns.points(region.crs, region.seam))
        if where and not region.gazetteer.has_towns:
            region.gazetteer = replace(region.gazetteer, towns=Towns.of_points(*where))
        return ForecastInputs(region.network, self._trips, region.under(self._sites, conditions), self._drivers, where)

    def stations(self, sites: Sites, order: Ints, columns: Columns) -> Any:
        return self._region.stations(sites, order, columns)

    def compared(
        self, plan_a: Any, plan_b: Any, given: CompareSettings, progress: Progress
    ) -> tuple[Comparison, Any, Any]:
        """Returns the comparison of two plans, with its stations and the flows that change as GeoDataFrames."""
        region, network = self._region, self._region.network
        layers = DataFrameLayer(plan_a, "plan_a"), DataFrameLayer(plan_b, "plan_b")
        a, b = (GivenPlan(layer, layer.points(region.crs, region.seam)) for layer in layers)
        found = compare_plans(a, b, network.surface, network.unit.metres, given, region.gazetteer)
        routed_study = route_study(network, self._trips, with_both(self._sites, a, b), self._drivers, progress)
        found = replayed(found, routed_study.demand(progress, to_build=False), progress)
        flows, columns = found.changed_flows()
        changes = geopandas.GeoDataFrame(
            found.columns, geometry=shapely.points(on_the_map(found.xy, region.seam)), crs=region.crs
        )
        return found, changes, DataFrameLayer(self._flows.frame.iloc[flows], "flows").with_columns(columns)

    def described(self, plan: Plan, order: Ints, columns: Columns) -> dict[str, Any]:
        stations = self._region.stations(plan.demand.study.sites, order, columns)
        poles = stations["poles"].tolist() if "poles" in columns else []
        return {"stations": stations, "poles": poles, "flows": self._flows.with_columns(flow_columns(plan))}

    def table(self, columns: Columns) -> Any:
        return pandas.DataFrame(columns)
