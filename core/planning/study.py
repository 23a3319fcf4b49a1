"""A study: roads, sites and routed flows, ready for any trip model."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..base.messages import figure, percent, tr
from ..base.ragged import Flags, Floats, Ints, totals_by
from ..base.units import Unit
from ..roads.graph import Graph
from ..roads.lines import Lines
from ..trips.detours import Detours
from ..trips.paths import Paths, Routing
from ..trips.routes import Routes
from .sites import Sites


@dataclass(frozen=True)
class Flows:
    """A `volume` per flow, and `lines` for the flows that have a geometry: one each, of two vertices or more."""

    lines: Lines
    volume: Floats
    follow_lines: bool = False
    max_snap: float = 25.0

    def ends(self) -> Floats:
        """Returns an array (flows, 2, 2) with the coordinates of origin and destination; NaN without a geometry."""
        ends = np.full((len(self.volume), 2, 2), np.nan)
        ends[self.lines.feature, 0] = self.lines.xy[self.lines.offsets[:-1]]
        ends[self.lines.feature, 1] = self.lines.xy[self.lines.offsets[1:] - 1]
        return ends


@dataclass(frozen=True)
class Study:
    """Flows that are routed past sites.

    Flow i has `volume[i]`, runs between the nodes `ends[i]` and takes route `routing.path[i]`, if any.

    A trip may use the node `across` from its end instead. With `detours`, the routes hold every possible stop; and
    if they are circles, `back` has the return of each path. `followed` paths were drawn rather than found.
    With `site_tolerance`, the sites stand in for many more, as `trips/representatives.py` has it. With `range_used` per
    link and direction, the routes are measured in that. Sites of one `station` fail together.
    """

    graph: Graph
    unit: Unit
    sites: Sites
    routes: Routes
    routing: Routing
    ends: Ints
    volume: Floats
    across: Ints
    followed: bool = False
    detours: Detours | None = None
    back: Paths | None = None
    site_tolerance: Floats | None = None
    range_used: Floats | None = None
    station: Ints | None = None

    @property
    def graph_of_routes(self) -> Graph:
        return self.graph if self.range_used is None else self.graph.measured_by(self.range_used)

    @cached_property
    def distance(self) -> Floats:
        """Returns, for each route, the way out in real distance."""
        return self.routes.length if self.range_used is None else self.routing.paths.lengths(self.graph)

    def by_station(self, routes: Routes) -> Routes:
        return routes if self.station is None else replace(routes, site=self.station.astype(np.int32)[routes.site])

    @property
    def routed(self) -> Flags:
        return self.routing.path >= 0

    @cached_property
    def route_volume(self) -> Floats:
        return totals_by(self.routing.path[self.routed], self.volume[self.routed], len(self.routes))

    def per_flow(self, of_routes: Floats, unrouted: float) -> Floats:
        return np.append(of_routes, unrouted)[self.routing.path]

    def describe_routes(self, routes: Flags) -> str:
        return describe_trips(self.per_flow(routes, 0) > 0, self.volume)

    def link_volume(self, share: Floats | float = 1.0) -> Floats:
        """Returns the volume on each link, of which only `share` of each route is counted.

        A circle counts half each way.
        """
        ways = [self.routing.paths] if self.back is None else [self.routing.paths, self.back]
        volume = self.route_volume * share / len(ways)
        return np.sum([paths.link_totals(volume, len(self.graph.ends)) for paths in ways], axis=0)


def describe_trips(chosen: Flags, volume: Floats) -> str:
    return tr(
        "{count:,} of {total:,} trips (volume {volume}, {share}% of all)",
        count=int(chosen.sum()),
        total=len(chosen),
        volume=figure(volume[chosen].sum()),
        share=figure(percent(volume[chosen].sum(), volume.sum())),
    )
