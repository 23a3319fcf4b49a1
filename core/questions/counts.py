"""Stations from traffic counts alone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.progress import Progress
from ..models.walks.counts import arc_counts
from ..models.walks.model import WalkPlan, cover_routes
from ..models.walks.walker import WalkRule
from ..planning.sites import SiteOptions, Sites, place_sites
from ..roads.network import Network
from ..solving.program import Limits
from ..tables.attributes import Attributes
from .settings import TINY, Settings, named, within


@dataclass(frozen=True)
class WalkSettings(Settings):
    max_distance: float = within(None, TINY)
    min_spread: float | None = within(None)
    count: str | None = named("FLOW_FIELD")
    reverse_count: str | None = named("REVERSE_FLOW_FIELD")
    attempts: int = within(10_000, 1)


def cover_counts(
    network: Network, roads: Attributes, options: SiteOptions, given: WalkSettings, limits: Limits, progress: Progress
) -> tuple[Network, Sites, WalkRule, WalkPlan]:
    network, sites, *_ = place_sites(network, options, np.zeros(0), False, progress)
    along = roads.amounts(given.count) if given.count else np.ones(len(roads))
    counts = arc_counts(network, along, roads.amounts(given.reverse_count) if given.reverse_count else None, progress)
    spread = given.max_distance / 2 if given.min_spread is None else given.min_spread
    rule = WalkRule(network.graph, counts, given.max_distance, spread * network.unit.metres)
    return network, sites, rule, cover_routes(rule, sites, int(given.attempts), network.unit, limits, progress)
