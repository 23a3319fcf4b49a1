"""The Huff model (Huff 1964; multinomial logit): a market's demand goes to the stations in it by their attraction.

    kWh[station] = sum over its markets of   energy · weight · attraction / (sum of weight · attraction in the market)

A market is a run in one list of entries, so its total is the difference of two running sums. A pass over markets that
overlap, as those along a route do, is thus linear in the entries.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from ...base.limits import check_neighbours
from ...base.progress import Progress
from ...base.ragged import Flags, Floats, Ints, blocks, offsets_of, totals_by
from ...base.runs import scrambled
from ...roads.index import point_tree

LOCAL_REACH, LOCAL_DECAY = 40_000.0, 10_000.0  # metres
DOING_WITHOUT = 1.5  # not fast charging attracts the people of a place as one 150 kW pole at their door does


@dataclass(frozen=True)
class Markets:
    """Demand that is shared among sites.

    Market m has `energy[m]` kWh and `visits[m]` stops a day, and the entries first[m]:last[m]. An entry is a `site` and
    its `weight`; a site may have several in one market. An `outside` option with this attraction takes its share
    of every market, which is then unserved.
    """

    energy: Floats
    visits: Floats
    first: Ints
    last: Ints
    site: Ints
    weight: Floats
    outside: float = 0.0

    @classmethod
    def joined(cls, parts: Sequence[Markets]) -> Markets:
        shifts = offsets_of(np.array([len(part.site) for part in parts]))
        moved = [replace(part, first=part.first + at, last=part.last + at) for part, at in zip(parts, shifts)]
        arrays = (field.name for field in fields(cls) if field.name != "outside")
        return cls(*(np.concatenate([getattr(part, name) for part in (NO_MARKETS, *moved)]) for name in arrays))

    def scaled(self, factor: Floats | float) -> Markets:
        return replace(self, energy=self.energy * factor, visits=self.visits * factor)

    def sums(self, of_entries: Floats) -> Floats:
        running = np.zeros(len(of_entries) + 1, dtype=of_entries.dtype)
        np.cumsum(of_entries, out=running[1:])
        return running.take(self.last) - running.take(self.first)

    def totals(self, attraction: Floats) -> Floats:
        """Returns the total attraction of the sites in each market."""
        return self.sums(attraction.take(self.site) * self.weight)

    def spread(self, rate: Floats, size: int) -> Floats:
        """Returns, for each site, the sum over its markets of their `rate` times its weight there."""
        edges = len(self.site) + 1
        running = np.cumsum(totals_by(self.first, rate, edges) - totals_by(self.last, rate, edges))[:-1]
        return totals_by(self.site, np.maximum(running, 0) * self.weight, size)

    def shared(self, attraction: Floats, *amounts: Floats) -> list[Floats]:
        """Returns, for each site, its part of each of these amounts per market.

        That of a market without a station is lost.
        """
        totals = self.totals(attraction) + self.outside
        per_unit = np.divide(1, totals, out=np.zeros(len(totals)), where=totals > 0)
        return [attraction * self.spread(amount * per_unit, len(attraction)) for amount in amounts]

    def marks(self) -> Ints:
        """Returns, for each entry, a number whose sums tell markets apart."""
        bits = self.site.astype(np.uint64) << np.uint64(32) | self.weight.astype(np.float32).view(np.uint32)
        return scrambled(bits + np.uint64(1))

    def merged(self) -> Markets:
        """Returns the markets with those that have the same entries merged into one."""
        _, kept, kind = np.unique(self.sums(self.marks()), return_index=True, return_inverse=True)
        order = np.argsort(kept)
        energy, visits = (totals_by(kind, amount, len(kept))[order] for amount in (self.energy, self.visits))
        return replace(
            self, energy=energy, visits=visits, first=self.first[kept[order]], last=self.last[kept[order]]
        ).tidied()

    def tidied(self) -> Markets:
        """Returns the markets without the entries that belong to none."""
        begun, ended = (np.bincount(edge, minlength=len(self.site) + 1) for edge in (self.first, self.last))
        return self.only(np.cumsum(begun - ended)[:-1] > 0)

    def only(self, entries: Flags) -> Markets:
        at = offsets_of(entries)
        return replace(
            self, first=at[self.first], last=at[self.last], site=self.site[entries], weight=self.weight[entries]
        )


_NONE = np.zeros(0, dtype=np.int64)
NO_MARKETS = Markets(np.zeros(0), np.zeros(0), _NONE, _NONE, _NONE, np.zeros(0))


def place_markets(places: Floats, energy: Floats, visit_kwh: float, sites: Floats, progress: Progress) -> Markets:
    """Returns a market for each place, of the sites near it in a straight line.

    Its demand fades as they get farther away and fewer, since doing without is an option too.
    Positions are earth-centred, in metres.
    """
    tree, parts = point_tree(sites), []
    near = tree.query_ball_point(places, LOCAL_REACH, return_length=True) if len(places) else np.zeros(0, int)
    check_neighbours(int(near.sum()))
    for start, end in blocks(offsets_of(near)):
        progress.check()
        pairs = point_tree(places[start:end]).sparse_distance_matrix(tree, LOCAL_REACH, output_type="ndarray")
        pairs = pairs[np.argsort(pairs["i"], kind="stable")]
        offsets, of_places = offsets_of(np.bincount(pairs["i"], minlength=end - start)), energy[start:end]
        entries = pairs["j"].astype(np.int32), np.exp(-pairs["v"] / LOCAL_DECAY)
        parts.append(Markets(of_places, of_places / visit_kwh, offsets[:-1], offsets[1:], *entries))
    return replace(Markets.joined(parts), outside=DOING_WITHOUT)


def one_market(members: Flags, visit_kwh: float) -> Markets:
    """Returns one market of these sites, with 1 kWh."""
    sites = np.flatnonzero(members)
    return Markets(
        np.ones(1), np.ones(1) / visit_kwh, np.array([0]), np.array([len(sites)]), sites, np.ones(len(sites))
    )
