"""A trip survives the failure of any one station exactly when each of its windows holds two."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..base.ragged import Flags, Floats, blocks, flags_at
from ..base.runs import scrambled
from ..trips.routes import Routes
from ..trips.rule import RangeRule
from .building import fleet_windows, less_each_site, raw_windows
from .model import tidied
from .moves import WindowMoves


def survives(stops: Routes, rule: RangeRule) -> Flags:
    """Returns which routes can be driven whichever one station fails. A driver's own charger never fails."""
    label, found = scrambled(np.arange(1, stops.site_count + 2, dtype=np.uint64)), []
    is_own = (np.arange(len(label)) == stops.site_count).astype(np.int32)
    for first, last in blocks(stops.offsets):
        windows = raw_windows(stops.block(first, last), np.ones(last - first), rule)
        count = np.maximum(windows.last - windows.first, 0).astype(np.uint64)
        differ = count * windows.sums(label * label) != windows.sums(label) ** 2  # equal only if all labels are
        found.append(windows.least(((count > 0) & (differ | (windows.sums(is_own) > 0))).astype(np.int32)) > 0)
    return np.concatenate(found)


def covers(stops: Routes, rule: RangeRule) -> Flags:
    """Returns which routes are covered under a rule, with its spare if it has one."""
    return rule.covers(stops) & survives(stops, rule) if rule.spare else rule.covers(stops)


def losses(stops: Routes, weights: Floats, rules: Sequence[RangeRule]) -> Floats:
    """Returns, for each site, all being open: the weight that is no longer covered without it."""
    windows = fleet_windows(stops, weights, [replace(rule, spare=False) for rule in rules], exact_moves=True)
    if rules[0].spare:
        windows = less_each_site(tidied(windows, windows.last - windows.first <= 2))
        windows = tidied(windows, np.ones(len(windows.first), dtype=bool))
    moves = WindowMoves(windows)
    return moves.losses(moves.gaps(flags_at(stops.site, stops.site_count)))
