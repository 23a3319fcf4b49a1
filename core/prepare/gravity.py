"""Flows between places by a gravity model."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.limits import check_gravity_places
from ..base.messages import SitingError, tr
from ..base.progress import Progress
from ..base.ragged import Floats
from ..roads.network import Network
from ..roads.snapping import attach
from ..roads.trip_ends import locate_trip_ends
from ..tables.od import Pairs
from ..trips.routing import Router


@dataclass(frozen=True)
class Gravity:
    exponent: float = 1.5
    min_distance: float = 0.0
    total: float = 1_000_000.0
    max_snap: float = 25.0


def gravity_flows(network: Network, xy: Floats, weight: Floats, model: Gravity, progress: Progress) -> Pairs:
    """Returns one flow per pair of places: weight times weight over road distance to the power of the exponent."""
    check_gravity_places(len(xy))
    progress.step(tr("Measuring road distances"), 85)
    ends = locate_trip_ends(network, xy, model.max_snap, True, progress)
    ends.warn_of_moves(weight, tr("places"), network.unit, progress)
    network, node = attach(network, ends.chainages)
    node, across = ends.nodes(node, network.graph.node_count)
    if (node < 0).any():
        progress.warn(
            "{count:,} of {total:,} places are more than {limit} from a road and were left out.",
            "Raise MAX_TRIP_SNAP, or extend the road layer.",
            count=int((node < 0).sum()),
            total=len(node),
            limit=network.unit.show(model.max_snap),
        )
    places = np.flatnonzero((node >= 0) & (weight > 0))
    origin, destination = (places[side] for side in np.triu_indices(len(places), 1))
    distance = Router(network.graph, across).distances(node[origin], node[destination], progress)
    kept = np.isfinite(distance) & (distance > 0) & (distance >= model.min_distance)
    if not kept.any():
        raise SitingError(
            "No two places with a weight are joined by a road at least MIN_DISTANCE long.",
            "Check PLACES, WEIGHT_FIELD and MIN_DISTANCE, or run Check road network.",
        )
    if np.isinf(distance).any():
        progress.warn(
            "{count:,} of {total:,} pairs of places have no road between them and get no flow.",
            "Run Check road network to see the gaps.",
            count=int(np.isinf(distance).sum()),
            total=len(distance),
        )
    if model.min_distance == 0 and (distance == 0).any():
        progress.warn(
            "{count:,} pairs of places snap to the same spot on a road and get no flow.",
            "Merge those places, or use a more detailed road layer.",
            count=int((distance == 0).sum()),
        )
    origin, destination = origin[kept], destination[kept]
    pull = np.log(weight[origin]) + np.log(weight[destination]) - model.exponent * np.log(distance[kept])
    volume = np.exp(pull - pull.max())
    return Pairs(origin, destination, volume * model.total / volume.sum())
