"""Where a trip joins the roads: not in a one-way trap, and on whichever carriageway suits it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.messages import figure, percent, tr
from ..base.progress import Progress
from ..base.ragged import Flags, Floats, Ints, least_of_each, totals_by
from ..base.units import Unit
from .graph import Graph
from .index import RoadIndex
from .network import SAME_PLACE, Network
from .snapping import SCRAP, locate, locate_on

ACROSS = 500.0  # metres within which the opposite carriageway is looked for
FAR = 1000.0  # metres by which an end may be moved with no more than a line in the log
OPPOSITE = -0.7  # the cosine of the angle between two headings that count as opposite


@dataclass(frozen=True)
class TripEnds:
    """The places where trips join the roads.

    Per end: its chainage `at` (NaN if no road is near), and that of the opposite carriageway, `across`, or NaN. It was
    `moved` so many metres farther to get out of a one-way trap.
    """

    at: Floats
    across: Floats
    moved: Floats

    def warn_of_moves(self, volume: Floats, what: str, unit: Unit, progress: Progress) -> None:
        """Warns of trip ends that were moved far.

        `volume` is that of each trip or place. A trip has two ends in a row.
        """
        moved = self.moved.reshape(len(volume), -1).max(axis=1)
        if (far := moved > FAR).any():
            progress.warn(
                "{count:,} {what} (volume {volume}, {share}% of all) were moved by up to {distance} from a one-way "
                "trap, which has no way in or no way back.",
                "Take a larger extract or a lower class of roads, or see the traps in Check road network.",
                count=int(far.sum()),
                what=what,
                volume=figure(volume[far].sum()),
                share=figure(percent(volume[far].sum(), volume.sum())),
                distance=unit.show(moved.max() / unit.metres),
            )

    @property
    def chainages(self) -> Floats:
        return np.append(self.at, self.across)

    def nodes(self, of_chainages: Ints, node_count: int) -> tuple[Ints, Ints]:
        """Returns the node of each end, and for every node the one across the road or else itself, given the nodes cut
        at `chainages`.
        """
        node, other = np.split(of_chainages, 2)
        across = np.arange(node_count)
        across[node[other >= 0]] = other[other >= 0]
        return node, across


def locate_trip_ends(network: Network, xy: Floats, limit: float, avoid_traps: bool, progress: Progress) -> TripEnds:
    """Returns where the trips join the roads.

    Each end goes to the nearest road that it can both reach and leave; if none is in `limit`, to the nearest.
    """
    graph, at = network.graph, locate(network, xy, limit, progress)
    moved = np.zeros(len(at))
    if np.isfinite(graph.length).all():
        return TripEnds(at, np.full(len(at), np.nan), moved)
    in_body = _main_bodies(graph, SCRAP / network.unit.metres)
    if avoid_traps and in_body.any():
        at, moved = _out_of_traps(network, xy, at, in_body, limit, progress)
    return TripEnds(at, _opposite_carriageways(network, at, in_body, progress), moved)


def _main_bodies(graph: Graph, scrap: float) -> Flags:
    """Returns the links of each part's longest strongly connected component, unless that is a mere scrap."""
    component = graph.strong_part[graph.ends]
    inside = component[:, 0] == component[:, 1]
    length = totals_by(component[inside, 0], graph.link_length[inside], graph.node_count)[component[:, 0]] * inside
    part = graph.part[graph.ends[:, 0]]
    longest = least_of_each(-length, part)[part]
    least = np.where(part == 0, min(scrap, graph.part_length[0] / 2), scrap)
    return inside & (component[:, 0] == component[longest, 0]) & (length >= least)


def _out_of_traps(
    network: Network, xy: Floats, at: Floats, in_body: Flags, limit: float, progress: Progress
) -> tuple[Floats, Floats]:
    graph = network.graph
    trapped = np.flatnonzero(np.isfinite(at) & ~in_body[network.link_at(at)])
    xyz, part = network.surface(xy[trapped]), graph.part[graph.ends[:, 0]]
    off_road = np.linalg.norm(network.tape.xyz_at(at[trapped]) - xyz, axis=1)
    # An end that lies on a part with no body at all can only mean a trip within that part.
    leaves = (off_road > SAME_PLACE) | np.isin(part[network.link_at(at[trapped])], part[in_body])
    found, distance = locate_on(network, np.flatnonzero(in_body), xyz[leaves], limit, progress)
    moves, farther = np.isfinite(found), distance - off_road[leaves]
    if (moves & (farther > SAME_PLACE)).any():
        progress.show_info(
            tr(
                "{count:,} trip ends lie nearest to a one-way trap and join another road, at most {far} farther away.",
                count=len(np.unique(found[moves & (farther > SAME_PLACE)])),
                far=network.unit.show(farther[moves].max() / network.unit.metres),
            )
        )
    at, moved = at.copy(), np.zeros(len(at))
    at[trapped[leaves][moves]], moved[trapped[leaves][moves]] = found[moves], farther[moves]
    return at, moved


def _opposite_carriageways(network: Network, at: Floats, in_body: Flags, progress: Progress) -> Floats:
    graph, across = network.graph, np.full(len(at), np.nan)
    is_open = np.isfinite(graph.length)
    link = network.link_at(at)
    on_two_way = np.isin(graph.ends[link], graph.ends[is_open.all(axis=1)])
    at_two_way_node = (on_two_way & (np.abs(network.span[link] - at[:, None]) <= SAME_PLACE)).any(axis=1)
    one_way = np.isfinite(at) & ~is_open[link].all(axis=1) & ~at_two_way_node
    places, place = np.unique(at[one_way], return_inverse=True)
    if not len(places):
        return across
    link_of_end = network.link_at(places)
    heading = _headings(network, link_of_end, places) * np.where(is_open[link_of_end, 0], 1, -1)[:, None]
    xyz = network.tape.xyz_at(places)
    hits = RoadIndex.near(network, np.arange(len(graph.ends)), xyz, ACROSS, progress).within(xyz, ACROSS)
    cosine = (_headings(network, hits.link, hits.at) * heading[hits.point]).sum(axis=1)
    opposes = (is_open[hits.link] & (cosine[:, None] * (1, -1) < OPPOSITE)).any(axis=1)
    hits = hits.take(np.flatnonzero(opposes & (in_body[hits.link] | ~in_body[link_of_end[hits.point]])))
    hits = hits.take(least_of_each(hits.distance, hits.point))
    found = np.full(len(places), np.nan)
    found[hits.point] = hits.at
    across[one_way] = found[place]
    return across


def _headings(network: Network, link: Ints, at: Floats) -> Floats:
    """Returns unit vectors along these links as drawn, over some metres on either side of each chainage."""
    behind, ahead = (network.tape.xyz_at(np.clip(at + metres, *network.span[link].T)) for metres in (-20, 20))
    return (ahead - behind) / np.maximum(np.linalg.norm(ahead - behind, axis=1), 1e-9)[:, None]
