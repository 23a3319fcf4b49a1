"""What can be asked of a capacitated problem, whatever its poles and costs are."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...base.limits import check_segments
from ...base.messages import SitingError, figure, tr
from ...base.progress import Progress
from ...base.ragged import Flags, Floats, Ints, blocks
from ...planning.demand import NEARLY, Demand
from ...planning.plan import Plan
from ...solving.best_known import BestKnown, Verdict
from ...solving.program import Limits
from ...solving.runner import compute, is_tiny, run
from ...trips.routes import Routes
from ...trips.rule import RangeRule
from .legs import count_legs
from .plans import Loads, SizedPlan
from .replay import CapacityReplay, replay
from .sizing import PoleCatalogue, PoleLayout, Sizing
from .tasks import MOST_SITES, least_cost, most_served

CLOSING_SECONDS = 5.0  # spent on finding whether fewer stations serve more than all of them
QUICK_REPLAY = 600_000  # legs among all sites, up to which full-size stations everywhere are tried first
FAR = 10.0  # percent from the bound


class TargetNotReached(Exception):
    """No plan that was found serves the goal. `full` is the replay of full-size stations everywhere, if any."""

    def __init__(self, best: CapacityReplay, full: CapacityReplay | None) -> None:
        super().__init__()
        self.best, self.full = full if full and full.value > best.value else best, full


def covered_by_all(routes: Routes, rule: RangeRule) -> Flags:
    return np.concatenate([rule.covers(routes.block(*rows)) for rows in blocks(routes.offsets)])


class SizedDemand:
    """A demand together with the poles that may serve it.

    `load_per_km` and `load_per_stop` are per route of the demand. With `circles`, vehicles may stop elsewhere on the
    way back.

    A required station has its first pole before the search begins, and what that costs is `_paid` out of any budget.
    """

    def __init__(
        self,
        demand: Demand,
        load_per_km: Floats,
        load_per_stop: Floats,
        built: Ints,
        catalogue: PoleCatalogue,
        split: bool,
        circles: bool,
        progress: Progress,
    ) -> None:
        self.demand, self._progress, usable = demand, progress, demand.study.routes
        required = demand.conditions.required
        catalogue = replace(catalogue, most=catalogue.most * ~demand.conditions.excluded)
        if (unfit := required & ~catalogue.most.any(axis=0)).any():
            raise SitingError(
                "These required sites may have no pole: {names}.",
                "Raise their limit on poles or power, or take them out of REQUIRED.",
                names=demand.conditions.listed(np.flatnonzero(unfit)),
            )
        pole_costs = np.where(catalogue.most > 0, catalogue.pole_cost[:, None], np.nan)[:, required]
        self._paid = float((catalogue.fixed[required] + np.nanmin(pole_costs, axis=0)).sum())
        self._is_paid_exactly = bool((np.nanmin(pole_costs, axis=0) == np.nanmax(pole_costs, axis=0)).all())
        self._built, built = built, built + required
        if not catalogue.most.any(axis=0).all():
            usable = usable.at(np.asarray(catalogue.most.any(axis=0)))
        self.rows = np.flatnonzero((demand.weight > 0) & (load_per_km > 0) & covered_by_all(usable, demand.rule))
        if not len(self.rows):
            raise SitingError(
                "No trip can be served by the sites that may have poles.",
                "Check the sites, and their limits on poles or power.",
            )
        routes = usable.take(self.rows).as_circles() if circles else usable.take(self.rows)
        matters = (np.bincount(routes.site, minlength=len(built)) > 0) | (built > 0)
        weight, load_per_km, load_per_stop = (
            values[self.rows] for values in (demand.weight, load_per_km, load_per_stop)
        )
        self.sizing = Sizing(
            routes,
            weight,
            load_per_km,
            load_per_stop,
            demand.rule,
            built,
            replace(catalogue, most=catalogue.most * matters),
            split or circles,
        )
        self._tiny = is_tiny(len(built), len(routes.site))

    def costs(self, layout: PoleLayout) -> Floats:
        """Returns what a layout spends at each site, the required stations included."""
        return replace(self.sizing, built=self._built).costs(layout)

    def weight_of(self, found: CapacityReplay) -> float:
        return float(self.demand.weight[self.rows] @ found.share)

    def percent_of(self, found: CapacityReplay) -> float:
        return self.demand.floored_percent(self.weight_of(found))

    def replayed(
        self, layout: PoleLayout, details: bool = False, prune: bool = False, promised: float = 0.0
    ) -> CapacityReplay:
        sizing = replace(self.sizing, routes=self.sizing.routes.at(layout.poles > 0))
        if sizing.split:
            check_segments(count_legs(sizing.routes, sizing.rule))
        volume = self.demand.study.route_volume[self.rows]
        return compute(replay, (sizing, volume, layout, details, prune, promised), self._progress, self._tiny)

    def evaluated(self, layout: PoleLayout, prune: bool = False, promised: float = 0.0) -> CapacityReplay:
        self._progress.step(tr("Replaying the plan under capacity"), 94)
        return self.replayed(layout, True, prune, promised)

    def plan(self, found: CapacityReplay, capacity: float) -> SizedPlan:
        """Returns a replay as a plan with poles. `capacity` is the energy that a load of 1 stands for."""
        study, poles = self.demand.study, found.layout.poles
        plain = Plan(self.demand, poles > 0, (poles > 0) & ~study.sites.existing, None)
        self.demand.conditions.check(plain.is_new)
        share = plain.share * (study.route_volume == 0)  # a flow of nothing always finds room
        share[self.rows], at_stake = found.share, found.at_stake
        if at_stake is None:
            self._progress.show_info(tr("In a plan this large, at_stake counts only trips put out of range."))
            at_stake = plain.replay.losses(study.route_volume * share)
        loads = Loads(capacity, poles, poles - self._built, found.drawn * capacity, found.volume, at_stake, share)
        return SizedPlan(self.demand, plain.is_open, plain.is_new, None, loads)

    def at_full_size(self) -> CapacityReplay:
        """Returns what is served with the most poles at every site: the paper's first pre-test."""
        self._progress.step(tr("Serving the flows from full-size stations everywhere"), 30)
        return self.replayed(self.sizing.full_size)

    def _most(self, budget: float, limits: Limits) -> BestKnown:
        best_known = BestKnown(limits, self._progress, maximise=True, trivial=float(self.sizing.weight.sum()))
        step = self.sizing.catalogue.step
        dearest = float(
            self.sizing.catalogue.fixed.sum() + self.sizing.catalogue.pole_cost.max() * self.sizing.most.sum()
        )
        budget = min(budget * (1 + 1e-12) // step * step if step else budget, dearest)
        run(most_served, (self.sizing.tightened(), budget), best_known, self._tiny)
        return best_known

    def most_within(self, budget: float, limits: Limits) -> tuple[CapacityReplay, Verdict]:
        self._progress.step(tr("Placing poles"), 90)
        if not self._is_paid_exactly:
            raise SitingError(
                "REQUIRED cannot be combined with both a BUDGET and POLE_TYPES of different cost.",
                "Give one type of pole, or ask for a COVERAGE in the place of the budget.",
            )
        if self._paid > budget * (1 + 1e-12):
            raise SitingError(
                "The required sites ({names}) take {needed} with one pole each, and only {limit} is allowed.",
                "Raise POLES or BUDGET, or require fewer.",
                names=self.demand.conditions.listed(np.flatnonzero(self.demand.conditions.required)),
                needed=figure(self._paid),
                limit=figure(budget),
            )
        best_known = self._most(max(budget - self._paid, 0.0), limits)
        found = self.evaluated(best_known.best().plan, True, best_known.best().objective)
        return found, self._judged(best_known.verdict(self.weight_of(found)))

    def _goal_for(self, coverage: float) -> float:
        """Returns the weight that a percentage stands for.

        For 100%, every flow is given a weight that no tolerance overlooks.
        """
        if coverage < 100:
            return self.demand.total_weight * coverage / 100 * NEARLY
        if len(self.rows) < (self.demand.weight > 0).sum():
            return np.inf
        self.sizing = replace(self.sizing, weight=np.maximum(self.sizing.weight, 1e-5 * self.demand.total_weight))
        return float(self.sizing.weight.sum()) * NEARLY

    def cheapest_for(self, coverage: float, limits: Limits) -> tuple[CapacityReplay, Verdict]:
        """Raises Unreached if no plan is found."""
        goal = self._goal_for(coverage)
        sizing, in_range = self.sizing, goal <= self.sizing.weight.sum()
        if not self._replays_quickly():
            return self.cheapest_from(goal, None, limits) if in_range else self._from_most_served(goal, None, limits)
        full = self.at_full_size()
        if full.value >= goal:
            return self.cheapest_from(goal, full, limits)
        if in_range and not sizing.split:  # vehicles stop everywhere, so closing a station that jams may help
            return self._from_most_served(goal, full, limits)
        if in_range and len(sizing.catalogue.relative_charge_time) > 1:  # another type of pole may help
            return self.cheapest_from(goal, None, limits, full)
        raise TargetNotReached(full, full)

    def _replays_quickly(self) -> bool:
        sizing = self.sizing
        few_sites = bool((sizing.most > 0).sum() <= MOST_SITES)
        return few_sites and not (sizing.split and count_legs(sizing.routes, sizing.rule) > QUICK_REPLAY)

    def _from_most_served(
        self, goal: float, full: CapacityReplay | None, limits: Limits
    ) -> tuple[CapacityReplay, Verdict]:
        self._progress.step(tr("Looking for the plan that serves most"), 40)
        brief = replace(limits, seconds=min(limits.seconds / 2, CLOSING_SECONDS if full else np.inf))
        best = self.replayed(self._most(np.finfo(float).max / 4, brief).best().plan)
        if best.value < goal:
            raise TargetNotReached(best, full)
        return self.cheapest_from(goal, best, replace(limits, seconds=limits.seconds - brief.seconds))

    def cheapest_from(
        self, goal: float, start: CapacityReplay | None, limits: Limits, full: CapacityReplay | None = None
    ) -> tuple[CapacityReplay, Verdict]:
        """Finds the cheapest plan that serves a goal. `start` is a plan that serves the weight `goal`, if one is
        known."""
        self._progress.step(tr("Placing poles"), 90)
        best_known = BestKnown(limits, self._progress, maximise=False, trivial=self._paid, paid=self._paid)
        known = (None, 0.0) if start is None else (start.needed, start.value)
        run(least_cost, (self.sizing.tightened(), goal, *known), best_known, self._tiny)
        found = self.evaluated(best_known.best().plan, True, goal)
        if found.value < goal * NEARLY and np.isinf(best_known.best().objective):
            raise TargetNotReached(found, full)
        if found.value < goal * (1 - 1e-6):
            self._progress.warn(
                "The replay found room for {share:.2f}% only, which is short of the target.",
                "Raise TIME_LIMIT. A slightly higher COVERAGE may also help.",
                share=self.percent_of(found),
            )
        return found, self._judged(best_known.verdict(float(self.costs(found.layout).sum())))

    def _judged(self, verdict: Verdict) -> Verdict:
        if verdict.gap_percent > max(FAR, verdict.allowed):
            self._progress.warn(
                "The plan is {gap}% from its bound, so a much better one may exist.",
                "Raise TIME_LIMIT, or give fewer CANDIDATES, such as real sites or those of Thin candidate sites.",
                gap=figure(round(verdict.gap_percent, 1)),
            )
        return verdict
