"""What every question about trips starts from: flows routed past sites, and the drivers who make them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base.messages import tr
from ..base.progress import Progress
from ..base.ragged import Ints
from ..planning.building import build_study
from ..planning.demand import Demand
from ..planning.study import Flows, Study
from ..roads.chaining import chained
from ..roads.lines import Lines
from ..roads.network import Network
from ..tables.attributes import Attributes
from ..trips.rule import Charging
from .drivers import Drivers
from .options import require_compatible
from .site_values import SiteLayers, operators_of, pooled


@dataclass(frozen=True)
class RoutedStudy:
    """A study together with its network, its site layers and its drivers. A study of a bare graph has no `network`."""

    network: Any
    study: Study
    sites: SiteLayers
    drivers: Drivers

    @property
    def options(self) -> frozenset[str]:
        """Returns the options that make a difference to this study."""
        return options_of(self.drivers, self.network)

    def demand(self, progress: Progress, by_distance: bool = False, to_build: bool = True) -> Demand:
        judge_sites = to_build or self.sites.options.names_sites
        conditions = self.sites.conditions_on(self.study.sites, self.network, progress)
        return self.drivers.demand(self.study, by_distance, judge_sites, progress).under(conditions, progress)

    def pooled(self, progress: Progress) -> Ints:
        """Returns, for each site, the one whose poles it shares."""
        sites = self.study.sites
        if self.network is None:
            return np.arange(len(sites))
        return pooled(sites, self.network, operators_of(self.sites.existing, sites, None)[1], progress)


def options_of(drivers: Drivers, network: Network | None) -> frozenset[str]:
    return drivers.options | (frozenset() if network is None or network.effort is None else network.effort.options)


def route_study(network: Network, flows: Flows, sites: SiteLayers, drivers: Drivers, progress: Progress) -> RoutedStudy:
    rules = [kind.rule for kind in drivers.fleet]
    round_trip, each_way = any(r.round_trip for r in rules), any(r.charging == Charging.ORIGIN for r in rules)
    each_way |= drivers.driving.has_direction
    require_compatible(options_of(drivers, network))
    options = replace(sites.options, costs_on=None) if any(rule.spare for rule in rules) else sites.options
    unfold = any(rule.head_start and rule.round_trip for rule in rules)
    network, study = build_study(network, flows, options, progress, drivers.driving, round_trip, each_way, unfold)
    progress.show_info(
        tr("{routes:,} different routes, {sites:,} sites.", routes=len(study.routes), sites=len(study.sites))
    )
    return RoutedStudy(network, study, sites, drivers)


def flows_of(layer: Attributes, shapes: Lines, volume: str | None, follow: bool, progress: Progress) -> Flows:
    """Returns the flows of a layer, each as one line, and warns of parts out of order and of missing volumes."""
    lines, mended = chained(shapes)
    if len(mended):
        progress.warn(
            "The parts of {count:,} flows of {layer} do not follow one another, and were chained by their nearest "
            "ends; the first is {feature}.",
            "Check in Routed flows that they run from origin to destination.",
            count=len(mended),
            layer=layer.name,
            feature=layer.reference(mended[0]),
        )
    return Flows(lines, layer.amounts_or(volume, 0.0 if volume else 1.0, "0", progress), follow)
