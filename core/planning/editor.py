"""Changing a plan by hand, one station at a time."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np

from ..base.ragged import Flags, Floats, Ints, flags_at
from ..windows.neighbourhood import Neighbourhood
from .plan import Plan

Edited = TypeVar("Edited", bound=Any)


class StationEditor(Generic[Edited]):
    """Keeps track of the changes that a user makes to a plan, which is any dataclass with `is_open` and `is_new`.

    `plan` is the current version of the `original`, which never changes.
    """

    def __init__(self, original: Edited) -> None:
        self.original = self.plan = original
        self.is_open: Flags = self.original.is_open
        self._earlier: list[Flags] = []

    @property
    def can_undo(self) -> bool:
        return bool(self._earlier)

    def change(self, close: int | None = None, build: int | None = None) -> None:
        """Close a station, build one, or move one by doing both."""
        is_open = self.is_open.copy()
        if close is not None:
            is_open[close] = False
        if build is not None:
            is_open[build] = True
        if (is_open != self.is_open).any():
            self._earlier.append(self.is_open)
            self._open(is_open)

    def undo(self) -> None:
        if self._earlier:
            self._open(self._earlier.pop())

    def _open(self, is_open: Flags) -> None:
        built_before = self.original.is_open & ~self.original.is_new
        self.is_open, self.plan = is_open, replace(self.original, is_open=is_open, is_new=is_open & ~built_before)


class PlanEditor(StationEditor[Plan]):
    """The editor of a plan for trips."""

    @cached_property
    def _moves(self) -> Neighbourhood[Any]:
        return self.original.demand.driving.moves(self.original.demand)

    def suggestion(self) -> int | None:
        """Returns the site that adds most, or None if no single one adds anything."""
        gains = self._moves.gains(self._moves.gaps(self.plan.is_open))
        return int(gains.argmax()) if gains.max(initial=0) > 0 else None

    def dependent_routes(self, station: int) -> Flags:
        """Returns the routes that some vehicle could no longer drive without this station."""
        still = _without(self.plan, np.array([station])).replay.covers
        return np.asarray((self.plan.replay.covers & ~still).any(axis=0))


def _without(plan: Plan, stations: Ints) -> Plan:
    """Returns the plan without these stations.

    Its study lists only the stops that the plan had, which makes it quick to replay.
    """
    study, stays = replace(plan.demand.study, routes=plan.replay.stops), ~flags_at(stations, len(plan.is_open))
    return Plan(replace(plan.demand, study=study), plan.is_open & stays, plan.is_new & stays, None)


def build_up(plan: Plan, steps: int = 40) -> tuple[list[int], Floats]:
    """Returns station counts and the percentages covered, as the least missed new stations are taken away."""
    counts, covered, stride = [plan.station_count], [plan.covered_percent], 1 + plan.station_count // steps
    while plan.station_count:
        new = np.flatnonzero(plan.is_new)
        plan = _without(plan, new[np.argsort(plan.at_stake()[new], kind="stable")[:stride]])
        counts.append(plan.station_count)
        covered.append(plan.covered_percent)
    return counts[::-1], np.array(covered[::-1])
