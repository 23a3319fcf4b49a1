"""What every question about trips starts from: flows routed past sites, and the drivers who make them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.messages import tr
from ..base.progress import Progress
from ..base.ragged import Ints
from ..planning.building import build_study
from ..planning.demand import Demand, assess_demand
from ..planning.study import Flows, Study
from ..roads.network import Network
from ..trips.rule import Charging
from .drivers import Drivers
from .site_values import SiteLayers, operators_of, pooled


@dataclass(frozen=True)
class Scene:
    """A study of a bare graph has no `network`."""

    network: Any
    study: Study
    sites: SiteLayers
    drivers: Drivers

    def demand(self, progress: Progress, by_distance: bool = False, to_build: bool = True) -> Demand:
        judge_sites = to_build or self.sites.options.names_sites
        return assess_demand(self.study, self.drivers.fleet, self.drivers.driving, by_distance, progress, judge_sites)

    def pooled(self, progress: Progress) -> Ints:
        """For each site, the one whose poles it shares."""
        sites = self.study.sites
        if self.network is None:
            return np.arange(len(sites))
        return pooled(sites, self.network, operators_of(self.sites.existing, sites, None)[1], progress)


def set_scene(network: Network, flows: Flows, sites: SiteLayers, drivers: Drivers, progress: Progress) -> Scene:
    rules = [kind.rule for kind in drivers.fleet]
    round_trip, each_way = any(r.round_trip for r in rules), any(r.charging == Charging.ORIGIN for r in rules)
    network, study = build_study(network, flows, sites.options, progress, drivers.driving, round_trip, each_way)
    progress.show_info(
        tr("{routes:,} different routes, {sites:,} sites.", routes=len(study.routes), sites=len(study.sites))
    )
    return Scene(network, study, sites, drivers)
