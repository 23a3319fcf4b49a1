"""The road network: a graph whose links are stretches of the drawn lines."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..base.ragged import Floats, Ints, flags_at, least_of_each, offsets_of, owners, run_starts
from ..base.units import Unit
from .graph import Graph, groups
from .lines import Lines, Surface, Tape

SAME_PLACE = 1.0  # metres within which two things on a road are taken to be in one place
SAME_CUT = 0.01  # metres within which two new cuts are one


@dataclass(frozen=True)
class Effort:
    """The range that the roads use up.

    `used` (n, 2) has the total up to each chainage `at`, driven as drawn and against that. `options` names the
    parameters that it comes from.
    """

    at: Floats
    used: Floats
    options: frozenset[str]


@dataclass(frozen=True)
class Stacks:
    """Lines that were drawn on top of each other and became one link. There is a row for each line of a stack: the
    `span` of the link, and the line's `source` in the link's two directions."""

    span: Floats
    source: Ints


@dataclass(frozen=True)
class Network:
    """A graph of roads with its geometry.

    Link i runs over chainages `span[i]` of the tape, in rising order; node j lies at chainage `node_at[j]`.

    `source` (links, 2) says where each direction of a link came from: 2 · feature if it follows that road feature
    as drawn, 2 · feature + 1 if it runs against it, -1 if it is closed.
    """

    graph: Graph
    tape: Tape
    span: Floats
    source: Ints
    node_at: Floats
    unit: Unit
    surface: Surface
    effort: Effort | None = None
    stacks: Stacks | None = None

    @cached_property
    def range_used(self) -> Floats:
        """Returns the range that each link uses in its two directions, whether or not they are open."""
        if self.effort is None:
            return self.graph.either_way()
        totals = [np.diff(np.interp(self.span, self.effort.at, used)) for used in self.effort.used.T]
        return np.maximum(np.hstack(totals), 0)

    def node_xy(self, nodes: Ints) -> Floats:
        return self.tape.xy_at(self.node_at[nodes])

    def link_at(self, at: Floats) -> Ints:
        return np.maximum(np.searchsorted(self.span[:, 0], at, "right") - 1, 0)

    def pieces_in(self, finer: Network) -> Ints:
        """Returns offsets that say that link i was cut into the links [i]:[i + 1] of `finer`."""
        return np.append(np.searchsorted(finer.span[:, 0], self.span[:, 0]), len(finer.span))

    def link_lines(self) -> Lines:
        """Returns each link as drawn, but ending exactly on its nodes, so that closed gaps stay closed."""
        at, offsets = self.tape.stretches(self.span, drawn_only=True)
        at[offsets[:-1]], at[offsets[1:] - 1] = self.node_at[self.graph.ends.T]
        return Lines(self.tape.xy_at(at), offsets, np.arange(len(self.span)))

    def cut(self, at: Floats, reach: float = SAME_PLACE) -> tuple[Network, Ints]:
        """Returns a network with a node at each chainage, and those nodes.

        A node within `reach` metres is used as it is.
        """
        link = self.link_at(at)
        to_ends = np.abs(self.span[link] - at[:, None])
        node = self.graph.ends[link, to_ends.argmin(axis=1)]
        inside = np.flatnonzero(to_ends.min(axis=1) > reach)
        if not len(inside):
            return self, node
        inside = inside[np.argsort(at[inside], kind="stable")]
        is_new = np.diff(at[inside], prepend=-np.inf) > SAME_CUT
        node[inside] = self.graph.node_count + np.cumsum(is_new) - 1
        return self._with_nodes(at[inside][is_new], link[inside][is_new]), node

    def _with_nodes(self, at: Floats, link: Ints) -> Network:
        offsets = offsets_of(np.bincount(link, minlength=len(self.span)) + 1)
        parent = owners(offsets)
        after_cut = np.flatnonzero(~flags_at(offsets[:-1], len(parent)))
        span, ends = self.span[parent], self.graph.ends[parent]
        span[after_cut, 0] = span[after_cut - 1, 1] = at
        ends[after_cut, 0] = ends[after_cut - 1, 1] = self.graph.node_count + np.arange(len(at))
        share = np.diff(span) / np.maximum(np.diff(self.span)[parent], 1e-300)
        position = np.vstack([self.graph.position, self.tape.xyz_at(at)])
        graph = Graph(ends, self.graph.length[parent] * share, self.graph.cost[parent] * share, position)
        return replace(self, graph=graph, span=span, source=self.source[parent], node_at=np.append(self.node_at, at))

    def merged(self, a: Ints, b: Ints) -> Network:
        """Returns a network in which each node of `a` is one with its partner in `b`."""
        label = groups(self.graph.node_count, a, b)
        kept = np.unique(label, return_index=True)[1]
        graph = replace(self.graph, ends=label[self.graph.ends], position=self.graph.position[kept])
        return replace(self, graph=graph, node_at=self.node_at[kept])

    def without_twins(self) -> Network:
        """Returns the network with one link where several were drawn on top of each other, and the best of them in each
        direction.
        """
        graph, drawn = self.graph, np.diff(self.span)[:, 0]
        middle = self.tape.xyz_at(self.span.mean(axis=1))
        low, high = np.sort(graph.ends, axis=1).T
        order = np.lexsort((middle @ np.array([1.0, 0.618, 0.382]), high, low))
        differs = run_starts(low[order], high[order])
        differs[1:] |= np.linalg.norm(np.diff(middle[order], axis=0), axis=1) > SAME_PLACE
        differs[1:] |= np.abs(np.diff(drawn[order])) > SAME_PLACE
        leader = np.empty_like(order)
        leader[order] = order[differs][np.cumsum(differs) - 1]
        kept = np.unique(leader)
        turned = graph.ends[:, 0] != graph.ends[leader, 0]
        serves = (2 * leader[:, None] + (np.arange(2) ^ turned[:, None])).ravel()
        best = least_of_each(graph.cost.ravel(), serves).reshape(-1, 2)
        graph = Graph(graph.ends[kept], graph.length.ravel()[best], graph.cost.ravel()[best], graph.position)
        node_at = self.node_at.copy()
        node_at[graph.ends.ravel()] = self.span[kept].ravel()  # a node must not lie on a link that is gone
        graph = replace(graph, position=self.tape.xyz_at(node_at))
        stacked = np.flatnonzero(np.bincount(leader)[leader] > 1)
        stacks = Stacks(
            self.span[leader[stacked]],
            np.where(turned[stacked, None], self.source[stacked, ::-1], self.source[stacked]),
        )
        return replace(
            self, graph=graph, span=self.span[kept], source=self.source.ravel()[best], node_at=node_at, stacks=stacks
        )
