"""The window model: a trip is covered exactly when each of a few stretches of its route holds a station.

This is the arc-cover path-cover formulation of Capar et al. (2013), without the constraints that others imply.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from ..base.libraries import sparse_rows
from ..base.ragged import (
    Flags,
    Floats,
    Ints,
    blocks,
    flags_at,
    offsets_of,
    owners,
    reduce_rows,
    run_starts,
    spans,
    take_rows,
    totals_by,
)
from ..base.runs import scrambled
from .neighbourhood import Neighbourhood


class LazyRule(Protocol):
    """A rule that windows only relax. It has the last word on a plan, and yields the windows that a plan should have
    met (logic-based Benders decomposition). Sites have their numbers in the study."""

    @property
    def site_count(self) -> int: ...

    def moves(self, sites: Ints) -> Neighbourhood[Any]: ...

    def windows(self) -> Windows:
        """Returns all that are known so far."""

    def missed_by(self, is_open: Flags) -> Windows:
        """Returns windows that this plan leaves empty, some for each trip that it fails to cover."""

    def separate(self, x: Floats, plans: list[Flags]) -> float:
        """Add windows that x violates, found from the failures of these plans. Yields the weight that x loses."""


@dataclass(frozen=True)
class Windows:
    """Trips, each with a `weight`, visits to `site`s (rows by `offsets`) and windows (rows by `window_offsets`).

    Visits are in the order in which their stretches begin, and `leaving` lists them in the order in which those end;
    it is None where the two orders are one. Window w is the first last[w] visits, less the first first[w] to leave.
    No window holds its neighbour, so `first` and `last` both rise strictly. With `leaving`, the visits of one trip to
    one site lie in separate runs of windows, so that no window holds a site twice.

    Sites are numbered from 0, and `site_id` gives their numbers in the study. `secured` is the weight of the trips
    that were dropped because they are covered already.

    With a `lazy` rule, the windows are necessary but not sufficient. The `needed` sites, by their numbers in the study,
    stay in the model even if no window holds them, because a floor may need them.
    """

    weight: Floats
    offsets: Ints
    site: Ints
    window_offsets: Ints
    first: Ints
    last: Ints
    site_id: Ints
    secured: float = 0.0
    leaving: Ints | None = None
    lazy: LazyRule | None = None
    needed: Ints | None = None

    @property
    def site_count(self) -> int:
        return len(self.site_id)

    @property
    def total_weight(self) -> float:
        return self.secured + float(self.weight.sum())

    def blocks(self) -> Iterator[Windows]:
        """Yields the trips in parts of a handy size."""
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
                leaving=None if self.leaving is None else self.leaving[offsets[0] : offsets[-1]] - shift,
            )

    def take(self, trips: Ints) -> Windows:
        offsets, visits = take_rows(self.offsets, trips)
        window_offsets, windows = take_rows(self.window_offsets, trips)
        moved = (offsets[:-1] - self.offsets[trips]).astype(np.int32)
        shift = np.repeat(moved, np.diff(window_offsets))
        return replace(
            self,
            weight=self.weight[trips],
            offsets=offsets,
            site=self.site[visits],
            window_offsets=window_offsets,
            first=self.first[windows] + shift,
            last=self.last[windows] + shift,
            leaving=None if self.leaving is None else self.leaving[visits] + np.repeat(moved, np.diff(offsets)),
        )

    def only(self, kept: Flags) -> Windows:
        """Returns the same windows with only the flagged visits."""
        at = offsets_of(kept).astype(np.int32)
        common: dict[str, Any] = {
            "offsets": at[self.offsets].astype(np.int64),
            "site": self.site[kept],
            "last": at[self.last],
        }
        if self.leaving is None:
            return replace(self, first=at[self.first], **common)
        stays = kept[self.leaving]
        first = offsets_of(stays).astype(np.int32)[self.first]
        return replace(self, first=first, leaving=at[self.leaving[stays]], **common)

    def sums(self, of_sites: Floats) -> Floats:
        """Returns the sum of a site value over each window: the difference of two running sums."""
        values, running = of_sites.take(self.site), np.zeros(len(self.site) + 1, dtype=of_sites.dtype)
        np.cumsum(values, out=running[1:])
        arrived = running.take(self.last)
        if self.leaving is not None:
            np.cumsum(values.take(self.leaving), out=running[1:])
        return arrived - running.take(self.first)

    def holding(self, low: Ints, high: Ints) -> tuple[Ints, Ints]:
        """Returns, for each run of windows low:high, the visits that lie in all of them, and how many these are."""
        first = (self.first if self.leaving is None else self._earliest).take(high - 1).astype(np.int64)
        counts = np.maximum(self.last.take(low) - first, 0)
        visits = spans(first, first + counts)
        if self.leaving is None:
            return visits, counts
        stays = self.begun.take(visits) >= np.repeat(high, counts)
        return visits[stays], np.diff(offsets_of(stays)[offsets_of(counts)])

    @cached_property
    def _earliest(self) -> Ints:
        """Returns, for each window, the first visit that has not left."""
        return np.minimum.accumulate(np.asarray(self.leaving)[::-1])[::-1][self.first]

    def least(self, of_windows: Floats) -> Floats:
        return reduce_rows(np.minimum, of_windows, self.window_offsets, 1)

    def covered(self, is_open: Flags) -> Flags:
        return np.concatenate([part.least(part.sums(is_open.astype(np.int32))) > 0 for part in self.blocks()])

    def value(self, is_open: Flags) -> float:
        return self.secured + float(self.weight @ self.covered(is_open))

    def keys(self) -> Ints:
        """Returns a 64-bit fingerprint of each window's sites. Two different windows share one about once in 10^19."""
        return self.sums(scrambled(self.site_id.astype(np.uint64) + np.uint64(1)))

    def matrix(self, windows: Ints) -> Any:
        """Returns a row for each of these windows, with a 1 for each of its sites."""
        visits, counts = self.holding(windows, windows + 1)
        shape = (len(windows), self.site_count)
        return sparse_rows((np.ones(len(visits)), self.site[visits], offsets_of(counts)), shape=shape)

    @cached_property
    def distinct(self) -> tuple[Ints, Ints]:
        """Returns one window for each different set of sites, in rising order; and for every window, which of those it
        is.
        """
        keys = np.concatenate([part.keys() for part in self.blocks()])
        _, firsts, kind = np.unique(keys, return_index=True, return_inverse=True)
        order = np.argsort(firsts)
        return firsts[order], np.argsort(order).astype(np.int32)[kind]

    def each_once(self) -> Windows:
        """Returns only the `distinct` windows, for sums over them. The trips of that model mean nothing."""
        fewer = replace(self, first=self.first[self.distinct[0]], last=self.last[self.distinct[0]])
        return fewer.only(fewer.ended < fewer.begun)

    def traffic(self) -> Floats:
        """Returns, for each site, the weight of its visits."""
        return totals_by(self.site, np.repeat(self.weight, np.diff(self.offsets)), self.site_count)

    def flags(self, site_ids: Ints | list[int]) -> Flags:
        return np.isin(self.site_id, site_ids)

    @cached_property
    def begun(self) -> Ints:
        """Returns, for each visit, how many windows (of all trips) begin before it leaves.

        It lies in the windows ended:begun.
        """
        begun = np.cumsum(flags_at(self.first, len(self.site)), dtype=np.int32)
        if self.leaving is not None:
            begun[self.leaving] = begun.copy()
        return begun

    @cached_property
    def ended(self) -> Ints:
        """Returns, for each visit, how many windows lie wholly before it."""
        return np.cumsum(flags_at(self.last, len(self.site) + 1), dtype=np.int32)[:-1]

    @cached_property
    def twin(self) -> Ints | None:
        """Returns, for each visit, the next one of its trip to the same site, round in a ring.

        None if no such ring is known.
        """
        if self.leaving is None:
            return None
        rings, shift = [], 0
        for part in self.blocks():
            key = owners(part.offsets) * part.site_count + part.site
            order = np.argsort(key, kind="stable").astype(np.int32)
            starts, following = np.flatnonzero(run_starts(key[order])), np.roll(order, -1)
            following[np.roll(starts, -1) - 1] = order[starts]
            rings.append(np.empty_like(order))
            rings[-1][order] = following + shift
            shift += len(order)
        twin = np.concatenate(rings)
        return twin if (twin != np.arange(len(twin))).any() else None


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
        None if parts[0].leaving is None else np.concatenate([p.leaving + shift for p, shift in zip(parts, shifts)]),
    )


def tidied(raw: Windows, needed: Flags) -> Windows:
    """Returns valid windows from ones that only rise weakly, keeping those that are `needed`.

    A trip with an empty window goes, a trip with none left is secured, and a window that holds another goes.
    """
    trip = owners(raw.window_offsets)
    impossible = flags_at(trip[needed & (raw.last <= raw.first)], len(raw.weight))
    kept = np.flatnonzero(needed & ~impossible[trip])
    fewer = replace(raw, first=raw.first[kept], last=raw.last[kept])
    while True:  # a window can prove to hold its neighbour only once the visits between the two are gone
        least = np.flatnonzero(np.diff(fewer.first, prepend=-1) > 0)
        least = least[np.diff(fewer.last[least], append=len(fewer.site) + 1) > 0]
        kept, fewer = kept[least], replace(fewer, first=fewer.first[least], last=fewer.last[least])
        fewer = fewer.only(fewer.ended < fewer.begun)
        if fewer.leaving is None or ((np.diff(fewer.first) > 0) & (np.diff(fewer.last) > 0)).all():
            break
    counts = np.bincount(trip[kept], minlength=len(raw.weight))
    remains = counts > 0
    return replace(
        fewer,
        weight=raw.weight[remains],
        offsets=fewer.offsets[np.append(remains, True)],
        window_offsets=offsets_of(counts[remains]),
        secured=raw.secured + float(raw.weight[~remains & ~impossible].sum()),
    )
