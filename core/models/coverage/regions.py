"""Fix-and-optimise (Helber and Sahling 2010): the stations of a region or two are placed anew while the others stay."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...base.ragged import Flags, Floats, Ints, flags_at
from ...windows.model import tidied
from ...windows.presolve import restricted
from .local_search import MANY_STATIONS, LocalSearch
from .smoothing import SmoothedRelaxation

FREED = (8, 36)  # stations at a time, from and to
KICKS = 20
DRIFT = 0.001  # the search goes on from a plan this much worse than the best; near full coverage, less
SPREADS = 4  # steps by which a region grows from its first station


def improve(search: LocalSearch, x: Floats, dice: np.random.Generator) -> None:
    """Improves the best plan region by region until the time is up.

    The fractional plan x says which sites deserve a try.
    """
    windows, subproblem = search.windows, search.subproblem
    if windows.lazy is not None or search.best().sum() <= FREED[1]:
        search.wander(x, 10**9, dice)
        return
    holds = windows.each_once().matrix(np.arange(len(windows.distinct[0])))
    current, value = search.descend(search.best())
    if current.sum() <= MANY_STATIONS:  # so many take long to round again, and gain nothing by it
        current, value = max((current, value), search.round(x, 0.2), key=lambda found: found[1])
    while search.context.running and not subproblem.settled and current.any():
        freed, near = _region(holds, np.flatnonzero(current), dice)
        fixed = current & ~flags_at(freed, len(current))
        usable = (near | current | (x > 0.1)) & ~search.quotas.blocked(fixed)
        rest = restricted(tidied(windows, windows.sums(fixed.astype(np.int32)) == 0), usable & ~fixed)
        if not len(rest.weight):
            continue
        conditions = subproblem.conditions.given(windows.site_id[fixed])
        part = replace(subproblem, conditions=conditions, on_plan=lambda sites, value: None, value=-1.0)
        inner = LocalSearch(search.context, rest, part)
        fractional = SmoothedRelaxation(rest).rough(search.context, inner.conditions).x
        inner.round(fractional, dice.uniform(0.1, 0.3))
        inner.wander(fractional, KICKS, dice)
        best = subproblem.value
        if part.value > best - DRIFT * min(best, 8 * (windows.total_weight - best)) and not np.isclose(
            part.value, value, rtol=1e-9
        ):
            current, value = search.descend(fixed | windows.flags(part.sites))


def _region(holds: Any, stations: Ints, dice: np.random.Generator) -> tuple[Ints, Flags]:
    """Returns some stations that hang together, and the sites that share a window with them."""
    shares = ((holds.T @ holds[:, stations]) > 0).astype(float).tocsc()
    links, heat = shares.T @ shares, np.zeros(len(stations))
    heat[dice.choice(len(stations), dice.integers(1, 3))] = 1
    for _ in range(SPREADS):
        heat = heat + links @ heat / np.maximum(links @ np.ones(len(heat)), 1)
    freed = np.argsort(-heat * (1 + 0.3 * dice.random(len(heat))))[: dice.integers(*FREED)]
    return stations[freed], shares[:, freed] @ np.ones(len(freed)) > 0
