"""Traffic counts on the links of a network, from a field of the road lines or from count points."""

from __future__ import annotations

import numpy as np

from ..base.messages import SitingError, tr
from ..base.progress import Progress
from ..base.ragged import Floats, Ints, finite_rows, flags_at, least_of_each, offsets_of, owners, spans, totals_by
from .clusters import linked_groups
from .index import Hits, RoadIndex
from .network import SAME_CUT, SAME_PLACE, Network

NEAR = 100.0  # metres from a count point to its road, and to the other carriageway
ONE_SPOT = 30.0  # metres along a two-way road between the points of its two directions
BRUSHING = 20.0  # metres: lines that share less than this only touch where they meet
OPPOSITE = -0.8  # the cosine between two carriageways


def counts_of_lines(network: Network, along: Floats, against: Floats, progress: Progress) -> Floats:
    """Returns (links, 2) counts from those of the road features as drawn and against that, with NaN where none is.

    Lines that lie on top of each other and are open in the same directions add up, so it does not matter which of
    them carries the count.
    """
    of_source = np.append(np.column_stack([along, against]).ravel(), np.nan)
    counts, stacks = of_source[network.source], network.stacks
    if stacks is None or not len(stacks.span):
        return counts
    first, last = network.link_at(stacks.span[:, 0] + SAME_CUT), network.link_at(stacks.span[:, 1] - SAME_CUT)
    last = np.maximum(first, last) + 1
    link, source = spans(first, last), stacks.source[owners(offsets_of(last - first))]
    # Each line has a kind by the directions in which it is open; that of a link's direction is its source's.
    kind, arc = ((source >= 0) @ [1, 2])[:, None], 2 * link[:, None] + np.arange(2)
    kind_of_arc = np.zeros(counts.size, dtype=np.int64)
    is_source = (source == network.source[link]) & (source >= 0)
    kind_of_arc[arc[is_source]] = np.broadcast_to(kind, arc.shape)[is_source]
    adds = (kind == kind_of_arc[arc]) & np.isfinite(of_source[source])
    adds &= (np.diff(network.span)[link] >= BRUSHING) | is_source
    lines = np.bincount(arc[adds], minlength=counts.size).reshape(-1, 2)
    if (added := (lines > 1).any(axis=1)).any():
        progress.warn(
            "On {length} of road, several lines with a count lie on top of each other. Their counts were added up, as "
            "those of two directions.",
            "If they repeat one count, delete the duplicates.",
            length=network.unit.show(network.graph.link_length[added].sum()),
        )
    return np.where(lines > 0, totals_by(arc[adds], of_source[source[adds]], counts.size).reshape(-1, 2), counts)


def counts_of_points(network: Network, xy: Floats, count: Floats, progress: Progress) -> Floats:
    """Returns the count of each link in its open directions together, or NaN. Points without a count are ignored.

    Rows at one spot add up, and several spots on one link give their mean.
    """
    xyz = network.surface(xy)
    used = np.flatnonzero(np.isfinite(count) & finite_rows(xyz))
    index = RoadIndex(network, np.arange(len(network.span)), progress)
    hits = index.nearest(xyz[used], NEAR)
    _report_matches(len(hits.point), int(np.isfinite(count).sum()), progress)
    xyz, count, is_one_way = xyz[used[hits.point]], count[used[hits.point]], network.graph.is_one_way[hits.link]
    spot = np.unique(
        np.where(is_one_way, -1 - linked_groups(xyz, SAME_PLACE), linked_groups(hits.at[:, None], ONE_SPOT, hits.link)),
        return_inverse=True,
    )[1]
    first, rows = np.unique(spot, return_index=True)[1], np.bincount(spot)
    if (rows > 2).any():
        progress.warn(
            "{count:,} count points have more than two rows, which were all added up.",
            "If the rows are for several years, filter the layer to one.",
            count=int((rows > 2).sum()),
        )
    total, link = totals_by(spot, count, len(first)), hits.link[first]
    other = _other_carriageways(network, index, xyz[first], hits.take(first))
    # A spot on a dual carriageway counts both sides, unless it is one row and the other side has a count of its own.
    shared = (other >= 0) & ((rows > 1) | ~flags_at(link, len(network.span))[other])
    link, total = np.append(link, other[shared]), np.append(total / (1 + shared), total[shared] / 2)
    spots = np.bincount(link, minlength=len(network.span))
    return np.where(spots > 0, totals_by(link, total, len(spots)) / np.maximum(spots, 1), np.nan)


def _report_matches(matched: int, counted: int, progress: Progress) -> None:
    if not matched:
        raise SitingError(
            "No point of COUNTS has a count and lies within {near:g} m of a road.",
            "Check the layer's CRS, and the count field.",
            near=NEAR,
        )
    progress.show_info(tr("{count:,} rows of COUNTS were matched to their nearest road.", count=matched))
    if matched < counted:
        progress.warn(
            "{count:,} of {total:,} rows of COUNTS lie more than {near:g} m from any road, and were left out.",
            "That is right for counts on roads that the layer lacks. Move any others onto their road.",
            count=counted - matched,
            total=counted,
            near=NEAR,
        )


def _other_carriageways(network: Network, index: RoadIndex, xyz: Floats, matched: Hits) -> Ints:
    """Returns for each point on a one-way link the nearest one-way link that runs the other way, or -1."""
    is_one_way, other = network.graph.is_one_way, np.full(len(xyz), -1)
    points = np.flatnonzero(is_one_way[matched.link])
    near = index.within(xyz[points], NEAR)
    cosine = (_headings(network, near) * _headings(network, matched.take(points[near.point]))).sum(axis=1)
    near = near.take(np.flatnonzero(is_one_way[near.link] & (cosine < OPPOSITE)))
    near = near.take(least_of_each(near.distance, near.point))
    other[points[near.point]] = near.link
    return other


def _headings(network: Network, hits: Hits) -> Floats:
    """Returns the direction of travel of one-way links at these places, as unit vectors."""
    before, after = (network.tape.xyz_at(np.clip(hits.at + step, *network.span[hits.link].T)) for step in (-20, 20))
    step = (after - before) * np.where(network.source[hits.link, :1] >= 0, 1, -1)
    return np.asarray(step / np.maximum(np.linalg.norm(step, axis=1, keepdims=True), 1e-9))
