"""Changing a plan by hand, one station at a time."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..base.ragged import Flags, Floats, flags_at
from ..choice.moves import ChoiceMoves
from ..coverage.moves import Moves
from ..coverage.neighbourhood import Neighbourhood
from ..coverage.windows import fleet_windows
from .plan import Plan


class Explorer:
    """`plan` is the current version of the `original`, which never changes."""

    def __init__(self, original: Plan) -> None:
        self.original = self.plan = original
        self._earlier: list[Flags] = []

    @property
    def can_undo(self) -> bool:
        return bool(self._earlier)

    def change(self, close: int | None = None, build: int | None = None) -> None:
        """Close a station, build one, or move one by doing both."""
        is_open = self.plan.is_open.copy()
        if close is not None:
            is_open[close] = False
        if build is not None:
            is_open[build] = True
        if (is_open != self.plan.is_open).any():
            self._earlier.append(self.plan.is_open)
            self._open(is_open)

    def undo(self) -> None:
        if self._earlier:
            self._open(self._earlier.pop())

    def _open(self, is_open: Flags) -> None:
        built_before = self.original.is_open & ~self.original.is_new
        self.plan = replace(self.original, is_open=is_open, is_new=is_open & ~built_before)

    @cached_property
    def _moves(self) -> Neighbourhood[Any]:
        demand = self.original.demand
        if demand.choice is not None:
            return ChoiceMoves(demand.choice, demand.weight)
        return Moves(fleet_windows(demand.study.routes, demand.weights, demand.rules))

    def suggestion(self) -> int | None:
        """The site that adds most, or None if no single one adds anything."""
        gains = self._moves.gains(self._moves.gaps(self.plan.is_open))
        return int(gains.argmax()) if gains.max(initial=0) > 0 else None

    def dependent_routes(self, station: int) -> Flags:
        """The routes that some vehicle could no longer drive without this station."""
        others = self.plan.is_open & ~flags_at(np.array([station]), len(self.plan.is_open))
        return np.asarray((self.plan.covers & ~self.plan.demand.covers(others, self.plan.stops)).any(axis=0))


def build_up(plan: Plan, steps: int = 40) -> tuple[list[int], Floats]:
    """Station counts and the percentages covered, as the new stations that are missed least are taken away."""
    study = replace(plan.demand.study, routes=plan.stops)
    plan = replace(plan, demand=replace(plan.demand, study=study))
    counts, covered, stride = [plan.station_count], [plan.covered_percent], 1 + plan.station_count // steps
    while plan.station_count:
        new = np.flatnonzero(plan.is_new)
        stays = ~flags_at(new[np.argsort(plan.at_stake()[new], kind="stable")[:stride]], len(plan.is_new))
        plan = replace(plan, is_open=plan.is_open & stays, is_new=plan.is_new & stays)
        counts.append(plan.station_count)
        covered.append(plan.covered_percent)
    return counts[::-1], np.array(covered[::-1])
