"""Corridor plans and next stations in a form that can be changed by hand, and judged again at once."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.messages import percent
from ..base.progress import Progress
from ..base.ragged import Flags, Floats, Ints, flags_at
from ..models.corridors.stretches import CorridorTrips
from ..planning.conditions import SiteConditions
from .alternatives import AlternativeSettings, corridor_alternatives, next_alternatives
from .corridors import CorridorAudit
from .next_stations import Expansion


@dataclass(frozen=True)
class JudgedPlan:
    """Per site: whether it `is_open`, whether the plan builds it and so it `is_new`, and whether it is `offered`."""

    is_open: Flags
    is_new: Flags
    offered: Flags
    conditions: SiteConditions

    @cached_property
    def figure(self) -> float:
        """Returns what the plan achieves, in the terms of its question."""
        raise NotImplementedError

    def alternatives(self, station: int) -> Ints:
        raise NotImplementedError


@dataclass(frozen=True)
class CorridorPlan(JudgedPlan):
    """A corridor plan, whose figure is the percentage of the length that lies in no gap."""

    audit: CorridorAudit
    stretches: CorridorTrips
    cost: Floats
    budget: float | None

    @cached_property
    def _failing(self) -> Flags:
        return self.stretches.failing(self.is_new)

    @cached_property
    def figure(self) -> float:
        return 100 - percent(self.stretches.length[self._failing].sum(), self.stretches.whole)

    def links_in_gaps(self) -> Flags:
        arcs = [arc for trip in np.flatnonzero(self._failing) for arc in self.stretches.arcs[trip]]
        return flags_at(np.array(arcs, dtype=np.int64) >> 1, len(self.audit.study.network.graph.ends))

    def alternatives(self, station: int) -> Ints:
        asked = (self.is_new, Progress(), self.cost, self.budget, np.array([station]))
        return corridor_alternatives(self.stretches, self.conditions, *asked).site


@dataclass(frozen=True)
class EnergyPlan(JudgedPlan):
    """A plan of next stations, whose figure is the kWh a day that they add for the operator."""

    expansion: Expansion
    given: AlternativeSettings

    @cached_property
    def figure(self) -> float:
        return self.expansion.search.gain_after_change(np.flatnonzero(self.is_new))

    def alternatives(self, station: int) -> Ints:
        return next_alternatives(self.expansion, np.flatnonzero(self.is_new), self.given, np.array([station])).site
