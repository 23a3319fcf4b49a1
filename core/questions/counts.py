"""Stations from traffic counts alone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.messages import SitingError
from ..base.progress import Progress
from ..base.ragged import Floats
from ..models.walks.counts import arc_counts
from ..models.walks.model import WalkPlan, cover_routes
from ..models.walks.walker import WalkRule
from ..planning.sites import Points, Sites, place_sites
from ..roads.counts import counts_of_lines, counts_of_points
from ..roads.network import Network
from ..solving.program import Limits
from ..tables.attributes import Attributes
from .settings import TINY, Settings, named, within
from .site_values import SiteLayers

CountPoints = tuple[Attributes, Points]


@dataclass(frozen=True)
class WalkSettings(Settings):
    max_distance: float = within(None, TINY)
    min_spread: float | None = within(None)
    count: str | None = named("FLOW_FIELD")
    reverse_count: str | None = named("REVERSE_FLOW_FIELD")
    attempts: int = within(10_000, 1)


def _given_counts(
    network: Network, roads: Attributes, points: CountPoints | None, given: WalkSettings, progress: Progress
) -> Floats:
    """Returns the count in each direction of each link, or NaN."""
    if points is not None:
        if not given.count or given.reverse_count:
            raise SitingError(
                "With COUNTS, FLOW_FIELD must name their count, and REVERSE_FLOW_FIELD does not apply.",
                "Set the first, and empty the second.",
            )
        layer, places = points
        return counts_of_points(network, places.xy, layer.amounts(given.count)[places.feature], progress)[
            :, None
        ].repeat(2, 1)
    if not given.count and not given.reverse_count:
        return np.ones(network.source.shape)
    along = roads.amounts(given.count) if given.count else np.ones(len(roads))
    against = roads.amounts(given.reverse_count) if given.reverse_count else along
    return counts_of_lines(network, along, np.where(np.isnan(against), along, against), progress)


def cover_counts(
    network: Network,
    roads: Attributes,
    points: CountPoints | None,
    layers: SiteLayers,
    given: WalkSettings,
    limits: Limits,
    progress: Progress,
) -> tuple[Network, Sites, WalkRule, WalkPlan]:
    counts, uncut = _given_counts(network, roads, points, given, progress), network
    network, sites, *_ = place_sites(network, layers.options, np.zeros(0), False, progress)
    conditions = layers.conditions_on(sites, network, progress)
    counts = arc_counts(network, counts[uncut.link_at(network.span.mean(axis=1))], progress)
    spread = given.max_distance / 2 if given.min_spread is None else given.min_spread
    rule = WalkRule(network.graph, counts, given.max_distance, spread * network.unit.metres)
    return (
        network,
        sites,
        rule,
        cover_routes(rule, sites, conditions, int(given.attempts), network.unit, limits, progress),
    )
