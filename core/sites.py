"""The places where a station stands or may be built."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from .limits import check_sites
from .messages import SitingError
from .progress import Progress
from .ragged import Flags, Floats, Ints
from .roads.network import Network
from .roads.snapping import attach, spaced_chainages


@dataclass(frozen=True)
class Points:
    """Points of the layer `name`: `xy` (n, 2) in the roads' coordinates, and the `feature` each came from."""

    xy: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    feature: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    name: str = ""


@dataclass(frozen=True)
class SiteOptions:
    """Without `candidates`, every node is one. Distances are in the study's unit."""

    candidates: Points | None = None
    existing: Points = field(default_factory=Points)
    spacing: float = 0.0
    max_snap: float = 3.0


@dataclass(frozen=True)
class Sites:
    """Per site: its `node`, its own `xy`, whether it is an `existing` station, and its `feature` (-1 if made here)."""

    node: Ints
    xy: Floats
    existing: Flags
    feature: Ints

    def __len__(self) -> int:
        return len(self.node)

    def values(self, of_candidates: Floats | None, of_existing: Floats | None, default: float) -> Floats:
        """A value per site from columns of the two layers; `default` where there is no column, feature or value."""
        values = np.full(len(self), np.nan)
        for column, chosen in ((of_candidates, ~self.existing), (of_existing, self.existing)):
            if column is not None:
                chosen = chosen & (self.feature >= 0)
                values[chosen] = column[self.feature[chosen]]
        return np.where(np.isnan(values), default, values)


def place_sites(
    network: Network, options: SiteOptions, trip_ends: Floats, max_trip_snap: float, progress: Progress
) -> tuple[Network, Sites, Ints]:
    """Snap sites and trip ends in one pass. Yields the network with their nodes, the sites, and the ends' nodes."""
    existing, candidates = options.existing, options.candidates or Points()
    check_sites(len(existing.xy) + len(candidates.xy))
    if options.spacing > 0:
        network = network.cut(spaced_chainages(network, options.spacing))[0]
    road_nodes = network.graph.node_count
    xy = np.vstack([existing.xy, candidates.xy, trip_ends])
    limit = np.where(np.arange(len(xy)) < len(xy) - len(trip_ends), options.max_snap, max_trip_snap)
    network, node = attach(network, xy, limit, progress)
    at_existing, at_candidates, at_ends = np.split(node, np.cumsum([len(existing.xy), len(candidates.xy)]))
    for points, snapped in ((existing, at_existing), (candidates, at_candidates)):
        _warn_of_distant_sites(points, snapped, network.unit.show(options.max_snap), progress)

    if options.candidates is None:
        made = np.arange(network.graph.node_count)
    else:
        made = np.arange(road_nodes if options.spacing > 0 else 0)
    made = np.setdiff1d(made, np.append(at_existing, at_candidates))
    built = at_existing >= 0
    free = (at_candidates >= 0) & ~np.isin(at_candidates, at_existing)  # an existing station takes its place
    sites = Sites(
        node=np.concatenate([at_existing[built], at_candidates[free], made]),
        xy=np.vstack([existing.xy[built], candidates.xy[free], network.node_xy(made)]),
        existing=np.arange(built.sum() + free.sum() + len(made)) < built.sum(),
        feature=np.concatenate([existing.feature[built], candidates.feature[free], np.full(len(made), -1)]),
    )
    if options.candidates is not None and options.spacing <= 0 and not (at_candidates >= 0).any():
        raise SitingError(
            "No candidate of {layer} lies within {limit} of a road.",
            "Check that layer's CRS and selection, raise MAX_SITE_SNAP, or leave CANDIDATES empty.",
            layer=candidates.name,
            limit=network.unit.show(options.max_snap),
        )
    return network, sites, at_ends


def _warn_of_distant_sites(points: Points, node: Ints, limit: str, progress: Progress) -> None:
    if (node < 0).any():
        progress.warn(
            "{count:,} of {total:,} sites of {layer} are more than {limit} from a road and were left out.",
            "Raise MAX_SITE_SNAP, or add the roads that lead to them.",
            count=int((node < 0).sum()),
            total=len(node),
            layer=points.name,
            limit=limit,
        )
