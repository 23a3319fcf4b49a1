"""The places where a station stands or may be built."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..base.limits import check_sites
from ..base.messages import SitingError, tr
from ..base.progress import Progress
from ..base.ragged import Flags, Floats, Ints
from ..roads.graph import groups
from ..roads.index import point_tree
from ..roads.network import SAME_PLACE, Network
from ..roads.snapping import attach, locate, locate_on, spaced_chainages
from ..solving.quotas import Quotas

ONE_STATION = 20.0  # metres between two chargers of one station; less than between those of two carriageways


@dataclass(frozen=True)
class Points:
    """Points of the layer `name`: `xy` (n, 2) in the roads' coordinates, and the `feature` each came from."""

    xy: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    feature: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    name: str = ""


@dataclass(frozen=True)
class SiteOptions:
    """Which sites a study is to have.

    Without `candidates`, every node is one, unless nothing is `to_build`; so is each of `extra`.

    Distances are in the study's unit. Where `far_is_usual`, existing stations off the roads get no warning.
    An existing station `displaces` a candidate at its place. With `costs_on`, which returns rows of costs for the
    sites, some may stand in for others that are no cheaper; `quotas_on` then says which differ under the conditions.
    """

    candidates: Points | None = None
    existing: Points = field(default_factory=Points)
    spacing: float = 0.0
    max_snap: float = 3.0
    extra: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    to_build: bool = True
    far_is_usual: bool = False
    displaces: bool = True
    costs_on: Callable[[Sites], Floats] | None = None
    quotas_on: Callable[[Sites, Network], Quotas] | None = None

    @property
    def names_sites(self) -> bool:
        return self.candidates is not None or self.spacing > 0

    @property
    def offers_sites(self) -> bool:
        return self.to_build or self.names_sites


@dataclass(frozen=True)
class Sites:
    """The sites of a study. Per site: its `node`, its own `xy`, whether it is an `existing` station, its `feature` (-1
    if made here), and the straight `stub` that a driver covers between the node and the site. `point` is its place
    among the existing stations and candidates as they were given, or -1.
    """

    node: Ints
    xy: Floats
    existing: Flags
    feature: Ints
    stub: Floats
    point: Ints

    def __len__(self) -> int:
        return len(self.node)

    def take(self, rows: Ints) -> Sites:
        return Sites(*(column[rows] for column in vars(self).values()))

    def values(self, of_candidates: Floats | None, of_existing: Floats | None, default: float) -> Floats:
        """Returns a value per site from columns of the two layers; `default` where there is no column, feature or
        value.
        """
        values = np.full(len(self), np.nan)
        for column, chosen in ((of_candidates, ~self.existing), (of_existing, self.existing)):
            if column is not None:
                chosen = chosen & (self.feature >= 0)
                values[chosen] = column[self.feature[chosen]]
        return np.where(np.isnan(values), default, values)


def join_usable_roads(
    network: Network, trip_ends: Ints, xyz: Floats, limit: float, progress: Progress
) -> tuple[Floats, Floats]:
    """Returns the nearest chainage that trips between these nodes can both reach and leave, and how far it is in a
    line.
    """
    usable = network.graph.between(trip_ends, trip_ends)[network.graph.ends].all(axis=1)
    at, metres = locate_on(network, np.flatnonzero(usable), xyz, limit, progress)
    return at, np.where(np.isfinite(at) & (metres > SAME_PLACE), metres / network.unit.metres, 0.0)


def place_sites(
    network: Network, options: SiteOptions, trip_ends: Floats, beside_roads: bool, progress: Progress
) -> tuple[Network, Sites, Ints, Network]:
    """Yields the network with a node for each site and each chainage of `trip_ends`, the sites, the ends' nodes,
    and the network as it was before the sites were added.

    A site counts as standing on its nearest road, unless sites may be `beside_roads`.
    """
    existing, candidates = options.existing, options.candidates or Points()
    check_sites(len(existing.xy) + len(candidates.xy))
    xy = np.vstack([existing.xy, candidates.xy, options.extra])
    xyz = network.surface(xy)
    roads = network
    if options.spacing > 0:
        network = network.cut(spaced_chainages(network, options.spacing))[0]
    road_nodes = network.graph.node_count
    with_ends, at_ends = attach(network, trip_ends)
    if beside_roads:
        at, stub = join_usable_roads(with_ends, at_ends[at_ends >= 0], xyz, options.max_snap, progress)
    else:
        at, stub = locate(roads, xy, options.max_snap, progress), np.zeros(len(xy))
    network, node = attach(with_ends, at)
    at_existing, at_candidates, _ = np.split(node, np.cumsum([len(existing.xy), len(candidates.xy)]))
    for points, snapped in ((existing, at_existing), (candidates, at_candidates))[options.far_is_usual :]:
        _warn_of_distant_sites(points, snapped, network.unit.show(options.max_snap), beside_roads, progress)

    if options.candidates is None and options.offers_sites:
        made = np.arange(network.graph.node_count)
    else:
        made = np.arange(road_nodes if options.spacing > 0 else 0)
    built = np.arange(len(xy)) < len(existing.xy)
    made = np.setdiff1d(made, node[(stub == 0) & (options.displaces | ~built)])
    if beside_roads:
        made = made[network.graph.between(at_ends[at_ends >= 0], at_ends[at_ends >= 0])[made]]
        taken = _coincide(xyz, node >= 0, built)
    else:
        taken = np.isin(node, at_existing)
    kept = (node >= 0) & (built | ~(taken & options.displaces))
    feature = np.concatenate([existing.feature, candidates.feature, np.full(len(options.extra), -1)])
    sites = Sites(
        node=np.append(node[kept], made),
        xy=np.vstack([xy[kept], network.node_xy(made)]),
        existing=np.append(built[kept], np.zeros(len(made), dtype=bool)),
        feature=np.append(feature[kept], np.full(len(made), -1)),
        stub=np.append(stub[kept], np.zeros(len(made))),
        point=np.append(np.flatnonzero(kept), np.full(len(made), -1)),
    )
    if options.candidates is not None and options.spacing <= 0 and not (at_candidates >= 0).any():
        raise SitingError(
            "No candidate of {layer} lies within {limit} of a road.",
            "Check that layer's selection, raise MAX_SITE_SNAP, or leave CANDIDATES empty.",
            layer=candidates.name,
            limit=network.unit.show(options.max_snap),
        )
    return network, sites, at_ends, with_ends


def standing_together(sites: Sites, network: Network, kind: Ints | None = None) -> Ints:
    """Returns, for each site, the first existing one of its `kind` to which short steps link it; any other site stands
    alone.
    """
    first, built = np.arange(len(sites)), np.flatnonzero(sites.existing)
    if len(built) > 1:
        a, b = point_tree(network.surface(sites.xy[built])).query_pairs(ONE_STATION, output_type="ndarray").T
        joins = network.graph.position[sites.node[built]]
        same_road = np.linalg.norm(joins[a] - joins[b], axis=1) <= ONE_STATION
        same_road &= kind is None or kind[built[a]] == kind[built[b]]
        group = groups(len(built), a[same_road], b[same_road])
        first[built] = built[np.unique(group, return_index=True)[1]][group]
    return first


def _coincide(xyz: Floats, placed: Flags, built: Flags) -> Flags:
    """Returns the placed points that stand where a built one does."""
    taken = np.zeros(len(xyz), dtype=bool)
    if (placed & built).any():
        taken[placed] = point_tree(xyz[placed & built]).query(xyz[placed])[0] <= SAME_PLACE
    return taken


def _warn_of_distant_sites(points: Points, node: Ints, limit: str, usable: bool, progress: Progress) -> None:
    if (node < 0).any():
        progress.warn(
            "{count:,} of {total:,} sites of {layer} are more than {limit} from {road} and were left out.",
            "Raise MAX_SITE_SNAP, or add the roads that lead to them.",
            count=int((node < 0).sum()),
            total=len(node),
            layer=points.name,
            limit=limit,
            road=tr("a road that can be reached and left") if usable else tr("a road"),
        )
