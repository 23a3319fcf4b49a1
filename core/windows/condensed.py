"""A window model in a form that names each different window, and each recurring run of windows, only once.

It is built from a few trips at a time, so the whole model never has to be in memory.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base.libraries import sparse_rows
from ..base.ragged import Floats, Ints, offsets_of, reduce_rows, take_rows
from ..base.runs import run_offsets, scrambled
from .model import Windows


class _Register:
    """Numbers 64-bit keys in the order in which they first come."""

    def __init__(self) -> None:
        self._keys, self._numbers = np.zeros(0, dtype=np.uint64), np.zeros(0, dtype=np.int32)

    def __len__(self) -> int:
        return len(self._keys)

    def enter(self, keys: Ints) -> tuple[Ints, Ints]:
        """Returns the number of each key, and in rising order the positions at which the new ones first stand."""
        distinct, firsts, kind = np.unique(keys, return_index=True, return_inverse=True)
        at = np.searchsorted(self._keys, distinct)
        is_new = self._keys.take(at, mode="clip") != distinct if len(self) else at == 0
        numbers = self._numbers.take(at, mode="clip") if len(self) else at.astype(np.int32)
        numbers[is_new] = len(self) + np.argsort(np.argsort(firsts[is_new]))
        self._keys = np.insert(self._keys, at[is_new], distinct[is_new])
        self._numbers = np.insert(self._numbers, at[is_new], numbers[is_new])
        return numbers[kind], np.sort(firsts[is_new])


@dataclass(frozen=True)
class CondensedWindows:
    """Trips with a `weight`, beside those that are `secured`; and the `traffic` of each site.

    The running sum of `changes` @ x is the sum of x in each different window. The product of `runs_of_trips` and
    `windows_of_runs` has a row for each trip, with a 1 for each of its windows.
    """

    weight: Floats
    secured: float
    traffic: Floats
    changes: Any
    runs_of_trips: Any
    windows_of_runs: Any

    @property
    def total_weight(self) -> float:
        return self.secured + float(self.weight.sum())


def condensed(parts: Iterable[Windows]) -> CondensedWindows:
    """Returns the model of all these parts, of which there is at least one, and which have the same sites."""
    windows, runs, secured, traffic = _Register(), _Register(), 0.0, np.zeros(1)
    found: list[tuple[Any, ...]] = []
    for part in parts:
        secured, traffic, known = secured + part.secured, traffic + part.traffic(), len(windows)
        keys = part.keys()
        window, new = windows.enter(keys)
        fresh = replace(part, first=part.first[new], last=part.last[new])
        fresh = fresh.only(fresh.ended < fresh.begun)
        starts = run_offsets(keys, part.window_offsets)
        run, new = runs.enter(reduce_rows(np.add, scrambled(keys), starts, 0))
        member_offsets, members = take_rows(starts, new)
        counts = np.diff(np.searchsorted(starts, part.window_offsets))
        found.append(
            (
                part.weight,
                fresh.site,
                known + fresh.ended,
                known + fresh.begun,
                run,
                counts,
                window[members],
                np.diff(member_offsets),
            )
        )
    weight, site, low, high, run, counts, members, sizes = map(np.concatenate, zip(*found))
    change, cells = np.repeat([1.0, -1.0], len(site)), (np.append(low, high), np.tile(site, 2))
    return CondensedWindows(
        weight,
        secured,
        traffic,
        sparse_rows((change, cells), shape=(len(windows) + 1, len(traffic)))[:-1],
        sparse_rows((np.ones(len(run)), run, offsets_of(counts)), shape=(len(weight), len(runs))),
        sparse_rows((np.ones(len(members)), members, offsets_of(sizes)), shape=(len(runs), len(windows))),
    )
