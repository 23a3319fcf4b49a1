"""A plan and its figures. Every figure comes from replaying the trips, never from a solver."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..base.messages import figure, percent, tr
from ..base.ragged import Flags, Floats, Ints
from ..solving.best_known import Verdict
from .demand import Demand
from .range_curve import RANGE_PERCENTS, RangeCurve
from .replay import Columns, Replay

STATES = ("covered", "partly", "uncovered", "uncoverable", "short", "unrouted")


@dataclass(frozen=True)
class Plan:
    """A set of open stations for a demand.

    Per site: whether it `is_open`, whether it `is_new`, and its `cost` where the model has costs.

    A model that knows more of a plan, such as its poles, subclasses it.
    """

    demand: Demand
    is_open: Flags
    is_new: Flags
    cost: Floats | None

    @classmethod
    def building(cls, demand: Demand, new_sites: Ints, cost: Floats | None = None) -> Plan:
        """Returns the plan of the existing stations and these new ones."""
        existing = demand.study.sites.existing
        is_open = existing.copy()
        is_open[new_sites] = True
        return cls(demand, is_open, is_open & ~existing, cost)

    @cached_property
    def replay(self) -> Replay:
        return self.demand.driving.replay(self.demand, self.is_open)

    @cached_property
    def share(self) -> Floats:
        """Returns, for each route, the covered share of the volume that needs stations."""
        return (self.demand.parts * self.replay.covers).sum(axis=0) / np.maximum(self.demand.needing, 1e-300)

    @property
    def covered_weight(self) -> float:
        return float(self.demand.weight @ self.share)

    @cached_property
    def objective(self) -> float:
        """Returns the covered weight; where the range is uncertain, its mean over the ranges."""
        spread = self.demand.spread
        return self.covered_weight if spread is None else Plan(spread, self.is_open, self.is_new, None).covered_weight

    @cached_property
    def range_curve(self) -> RangeCurve | None:
        """Returns the coverage at other ranges, or None if it cannot be told from replaying the trips."""
        percentages = self.replay.percent_at(RANGE_PERCENTS / 100)
        return None if percentages is None else RangeCurve(percentages)

    @property
    def covered_volume(self) -> float:
        return float((self.demand.volume * self.share).sum())

    @property
    def total_volume(self) -> float:
        return float(self.demand.volume.sum())

    @property
    def covered_percent(self) -> float:
        return percent(self.covered_volume, self.total_volume)

    @property
    def short_volume(self) -> float:
        demand = self.demand
        return float(np.dot([kind.share for kind in demand.fleet], ~demand.needs @ demand.study.route_volume))

    @property
    def unrouted_volume(self) -> float:
        return float(self.demand.study.volume[~self.demand.study.routed].sum())

    @property
    def station_count(self) -> int:
        return int(self.is_new.sum())

    @property
    def pole_count(self) -> int:
        return 0

    @property
    def spent(self) -> Floats:
        """Returns the money that the plan spends at each site."""
        return self.is_new * (0.0 if self.cost is None else self.cost)

    @property
    def total_cost(self) -> float:
        return float(self.spent.sum())

    def flow_states(self) -> Ints:
        """Returns, for each flow, its position in STATES."""
        tests = [self.demand.short, self.share >= 1, self.share > 0, self.demand.possible.any(axis=0)]
        states = [STATES.index(state) for state in ("short", "covered", "partly", "uncovered")]
        of_routes = np.select(tests, states, STATES.index("uncoverable"))
        return self.demand.study.per_flow(of_routes, STATES.index("unrouted")).astype(int)

    def most_missed(self, count: int) -> tuple[Ints, Floats]:
        """Returns the flows with the most volume that is not covered, and that volume."""
        missed = self.demand.study.volume * self.demand.study.per_flow((1 - self.share) * self.demand.needing, 0)
        flows = np.flatnonzero(missed > 0)
        flows = flows[np.argsort(-missed[flows], kind="stable")[:count]]
        return flows, missed[flows]

    def link_volumes(self) -> tuple[Floats, Floats]:
        """Returns, for each link, the volume that needs stations, and the part of it that is covered."""
        covered = self.replay.link_volume(self.share)
        return self.replay.needing_on_links(covered), covered

    def station_volume(self) -> Floats:
        """Returns, for each site, the covered volume that can stop there."""
        return self.replay.station_volume(self.demand.volume * self.share)

    def at_stake(self) -> Floats:
        """Returns, for each site, the volume lost if it alone closed."""
        return self.replay.losses(self.demand.study.route_volume * (self.share > 0))

    def numbers(self, verdict: Verdict | None) -> dict[str, Any]:
        """Returns the figures of the plan by the names of their outputs.

        Without a verdict the plan was given, and nothing was proven about other plans.
        """
        quality = verdict or Verdict(self.objective, self.objective, 0.0)
        return {
            "STATION_COUNT": self.station_count,
            "POLE_COUNT": self.pole_count,
            "TOTAL_COST": self.total_cost,
            "TOTAL_VOLUME": self.total_volume,
            "COVERED_VOLUME": self.covered_volume,
            "COVERED_PERCENT": self.covered_percent,
            "LOW_RANGE_PERCENT": self.range_curve and self.range_curve.low,
            "WEIGHTED_PERCENT": percent(self.covered_weight, self.demand.total_weight),
            "SHORT_VOLUME": self.short_volume,
            "UNROUTED_VOLUME": self.unrouted_volume,
            "OBJECTIVE": float(quality.objective),
            **quality.numbers(),
            **({} if verdict else {"STATUS": "feasible"}),
        }

    def extra_columns(self) -> Columns:
        """Returns, for each site, what a subclass has to add to the stations' fields."""
        return {}

    def outlay(self) -> str:
        """Returns what is bought beside stations, in a few words."""
        return "" if self.cost is None else tr("cost {cost}", cost=figure(self.total_cost))

    def rule_sentence(self) -> str:
        return self.replay.sentence()


BoundedPlan = tuple[Plan, Verdict]
