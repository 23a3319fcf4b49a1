"""The stretches that are too long for some flows, for a layer, the report and the panel."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..core.base.messages import tr
from ..core.base.ragged import Ints, offsets_of, owners, take_rows
from ..core.planning.plan import Plan
from ..core.planning.replay import Columns
from ..core.roads.lines import Lines
from ..core.trips.shapes import stretch_lines
from ..core.trips.shortfalls import Shortfalls, shortfalls
from .map_context import MapContext


class LongStretches:
    """An entry for each leg that is too long of each of some routed flows; `flow` says whose it is.

    In a fleet, the legs are those of the kind that is worst off.
    """

    def __init__(self, plan: Plan, flows: Ints, map_context: MapContext) -> None:
        self._plan, self._setting = plan, map_context
        if not plan.demand.driving.keeps_to_routes:  # a covered trip may have left its best route
            flows = flows[plan.share[plan.demand.study.routing.path[flows]] == 0]
        routes, row = np.unique(plan.demand.study.routing.path[flows], return_inverse=True)
        parts = [
            (rule, positions, shortfalls(plan.replay.stops.take(routes[positions]), rule))
            for rule, positions in plan.replay.worst_off(routes)
        ]
        route = np.concatenate([positions[part.route] for _, positions, part in parts])
        order = np.argsort(route, kind="stable")
        self._found = found = Shortfalls(
            route[order],
            *(
                np.concatenate([getattr(part, name) for *_, part in parts])[order]
                for name in ("tail", "head", "span", "length", "excess")
            ),
        )
        offsets, self._leg = take_rows(offsets_of(np.bincount(found.route, minlength=len(routes))), row)
        self.flow, self._route = flows[owners(offsets)], routes[found.route[self._leg]]

    def columns(self) -> Columns:
        study, found, leg = self._plan.demand.study, self._found, self._leg
        reverse = study.routing.reverse[self.flow]
        tail, head = np.where(reverse, [found.head[leg], found.tail[leg]], [found.tail[leg], found.head[leg]])
        stations = [site for site in np.union1d(tail, head).tolist() if 0 <= site < len(study.sites)]
        names = {site: self._setting.site_name(site) for site in stations} | {len(study.sites): tr("destination")}
        ends = (tr("origin"), tr("destination") if study.back is None else tr("origin"))
        return {
            "flow": [self._setting.flow_name(flow) for flow in self.flow],
            "volume": study.volume[self.flow],
            "length": found.length[leg],
            "excess": found.excess[leg],
            "from_name": [names.get(site, ends[0]) for site in tail.tolist()],
            "to_name": [names.get(site, ends[1]) for site in head.tolist()],
        }

    def lines(self) -> Iterator[Lines]:
        study = self._plan.demand.study
        if len(self.flow):
            span = self._found.span[self._leg]
            network = replace(self._setting.network, graph=study.graph_of_routes)
            yield from stretch_lines(network, study.routing.paths, study.back, self._route, span)
