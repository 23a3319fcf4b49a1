"""The window model: a trip is covered exactly when each of a few stretches of its route holds a station."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..libraries import sparse
from ..ragged import Flags, Floats, Ints, blocks, flags_at, offsets_of, owners, reduce_rows, spans, take_rows
from ..trips.routes import Routes
from ..trips.rule import RangeRule


@dataclass(frozen=True)
class Windows:
    """Trips, each with a `weight`, visits to `site`s (rows by `offsets`) and windows (rows by `window_offsets`).

    Window w is the visits first[w]:last[w]. No window holds another of its trip, so `first` and `last` both rise
    strictly. Sites are numbered from 0, and `site_id` gives their numbers in the study. `secured` is the weight of
    the trips that were dropped because they are covered already.
    """

    weight: Floats
    offsets: Ints
    site: Ints
    window_offsets: Ints
    first: Ints
    last: Ints
    site_id: Ints
    secured: float = 0.0

    @property
    def site_count(self) -> int:
        return len(self.site_id)

    @property
    def total_weight(self) -> float:
        return self.secured + float(self.weight.sum())

    def blocks(self) -> Iterator[Windows]:
        """The trips in parts of a handy size."""
        for start, end in blocks(self.offsets):
            offsets, window_offsets = self.offsets[start : end + 1], self.window_offsets[start : end + 1]
            windows, shift = slice(window_offsets[0], window_offsets[-1]), np.int32(offsets[0])
            yield Windows(
                self.weight[start:end],
                offsets - offsets[0],
                self.site[offsets[0] : offsets[-1]],
                window_offsets - window_offsets[0],
                self.first[windows] - shift,
                self.last[windows] - shift,
                self.site_id,
            )

    def take(self, trips: Ints) -> Windows:
        offsets, visits = take_rows(self.offsets, trips)
        window_offsets, windows = take_rows(self.window_offsets, trips)
        shift = np.repeat((offsets[:-1] - self.offsets[trips]).astype(np.int32), np.diff(window_offsets))
        first, last = self.first[windows] + shift, self.last[windows] + shift
        return Windows(
            self.weight[trips], offsets, self.site[visits], window_offsets, first, last, self.site_id, self.secured
        )

    def sums(self, of_sites: Floats) -> Floats:
        """The sum of a site value over each window."""
        running = np.zeros(len(self.site) + 1, dtype=of_sites.dtype)
        np.cumsum(of_sites.take(self.site), out=running[1:])
        return running.take(self.last) - running.take(self.first)

    def least(self, of_windows: Floats) -> Floats:
        return reduce_rows(np.minimum, of_windows, self.window_offsets, 1)

    def covered(self, is_open: Flags) -> Flags:
        return np.concatenate([part.least(part.sums(is_open.astype(np.int32))) > 0 for part in self.blocks()])

    def value(self, is_open: Flags) -> float:
        return self.secured + float(self.weight @ self.covered(is_open))

    def keys(self) -> Ints:
        """A 64-bit fingerprint of each window's sites. Two different windows share one about once in 10^19."""
        return self.sums(scrambled(self.site_id.astype(np.uint64) + np.uint64(1)))

    def matrix(self, windows: Ints) -> sparse.csr_matrix:
        """A row for each of these windows, with a 1 for each of its sites."""
        first, last = self.first[windows], self.last[windows]
        columns = self.site[spans(first, last)]
        shape = (len(windows), self.site_count)
        return sparse.csr_matrix((np.ones(len(columns)), columns, offsets_of(last - first)), shape=shape)

    @cached_property
    def distinct(self) -> tuple[Ints, Ints]:
        """One window for each different set of sites, in rising order; and for every window, which of those it is."""
        keys = np.concatenate([part.keys() for part in self.blocks()])
        _, firsts, kind = np.unique(keys, return_index=True, return_inverse=True)
        order = np.argsort(firsts)
        return firsts[order], np.argsort(order).astype(np.int32)[kind]

    def flags(self, site_ids: Ints | list[int]) -> Flags:
        return np.isin(self.site_id, site_ids)

    @cached_property
    def begun(self) -> Ints:
        """Per visit: how many windows (of all trips) begin at or before it."""
        return np.cumsum(flags_at(self.first, len(self.site)), dtype=np.int32)

    @cached_property
    def ended(self) -> Ints:
        """Per visit: how many windows lie wholly before it."""
        return np.cumsum(flags_at(self.last, len(self.site) + 1), dtype=np.int32)[:-1]


def scrambled(keys: Ints) -> Ints:
    """Unsigned 64-bit numbers mixed so that sums of different ones do not coincide."""
    for multiplier in (0x9FB21C651E98DF25, 0xD6E8FEB86659FD93, 0xA0761D6478BD642F):
        keys = (keys ^ (keys >> np.uint64(29))) * np.uint64(multiplier)
    return keys


def joined(parts: list[Windows]) -> Windows:
    shifts = offsets_of(np.array([len(part.site) for part in parts])).astype(np.int32)
    return Windows(
        np.concatenate([part.weight for part in parts]),
        offsets_of(np.concatenate([np.diff(part.offsets) for part in parts])),
        np.concatenate([part.site for part in parts]),
        offsets_of(np.concatenate([np.diff(part.window_offsets) for part in parts])),
        np.concatenate([part.first + shift for part, shift in zip(parts, shifts)]),
        np.concatenate([part.last + shift for part, shift in zip(parts, shifts)]),
        parts[0].site_id,
        sum(part.secured for part in parts),
    )


def windows_of(routes: Routes, weight: Floats, rule: RangeRule) -> Windows:
    """The windows of the routes that have a weight and can be covered."""
    parts = []
    for start, end in blocks(routes.offsets):
        wanted = np.flatnonzero(weight[start:end] > 0)
        block = routes.block(start, end).take(wanted)
        from_origin, from_visit, can_finish = rule.reach(block)
        # One window follows the origin, and one each visit from which the end is out of reach.
        visit = np.flatnonzero(~can_finish)
        heads = np.searchsorted(visit, block.offsets)
        first = np.insert(visit + 1, heads[:-1], block.offsets[:-1])
        last = np.insert(from_visit[visit], heads[:-1], from_origin)
        window_offsets = heads + np.arange(len(heads))
        sites = np.arange(routes.site_count)
        raw = Windows(weight[start:end][wanted], block.offsets, block.site, window_offsets, first, last, sites)
        parts.append(tidied(raw, np.ones(len(first), dtype=bool)))
    return joined(parts)


def tidied(raw: Windows, needed: Flags) -> Windows:
    """Valid windows from ones that only rise weakly, keeping those that are `needed`.

    A trip with an empty window goes, a trip with none left is secured, and a window that holds another goes.
    """
    trip = owners(raw.window_offsets)
    impossible = flags_at(trip[needed & (raw.last <= raw.first)], len(raw.weight))
    kept = np.flatnonzero(needed & ~impossible[trip])
    kept = kept[np.diff(raw.first[kept], prepend=-1) > 0]
    kept = kept[np.diff(raw.last[kept], append=len(raw.site) + 1) > 0]
    first, last, size = raw.first[kept], raw.last[kept], len(raw.site) + 1
    counts = np.bincount(trip[kept], minlength=len(raw.weight))
    in_window = np.cumsum(flags_at(first, size).astype(np.int32) - flags_at(last, size))[:-1] > 0
    position, remains = offsets_of(in_window), counts > 0
    return replace(
        raw,
        weight=raw.weight[remains],
        offsets=position[raw.offsets[np.append(remains, True)]],
        site=raw.site[in_window],
        window_offsets=offsets_of(counts[remains]),
        first=position[first].astype(np.int32),
        last=position[last].astype(np.int32),
        secured=raw.secured + float(raw.weight[~remains & ~impossible].sum()),
    )
