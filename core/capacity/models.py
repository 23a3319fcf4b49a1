"""The capacitated models, as questions about a demand (Kastner, Greistorfer and Staněk)."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..coverage.models import NEARLY, Result, explain_unspent, floored_percent
from ..demand import Demand
from ..limits import check_segments
from ..messages import SitingError, figure, tr
from ..plan import Loads, Plan
from ..progress import Progress
from ..ragged import Flags, Floats, Ints, blocks, totals_by
from ..solving.program import Limits
from ..solving.runner import compute, is_tiny, run
from ..solving.scoreboard import Scoreboard
from .lanes import fewest_poles, most_served
from .legs import count_legs, stopping_everywhere
from .replay import Replayed, replay
from .serving import poles_for
from .sizing import Sizing, charging_share

UNIT_SLIP = 500.0  # a capacity this many times the calibrated one, or as much smaller, is in another unit
CLOSING_SECONDS = 5.0  # spent on finding whether fewer stations serve more than all of them


@dataclass(frozen=True)
class Poles:
    """Per site: the poles `built`, and the `most` allowed. Without a `capacity`, it is calibrated for `usual` poles."""

    capacity: float | None
    usual: int
    built: Ints
    most: Ints
    split: bool = False
    short_trip_factor: bool = True


class CapacityModel:
    """One demand under one set of pole rules."""

    def __init__(self, demand: Demand, poles: Poles, progress: Progress) -> None:
        if not demand.rule.round_trip:
            raise SitingError("Pole capacity is defined for round trips only.", "Set TRIP to round trip.")
        demand.require_coverable()
        study = demand.study
        self.demand, self._progress = demand, progress
        charging = study.route_volume * (demand.weight > 0) * _covered_by_all(demand)
        if poles.short_trip_factor:
            charging = charging * charging_share(demand.rule.driven(study.routes), demand.rule.range)
        self.capacity = self._capacity(poles, charging)
        usable = study.routes.at(poles.most > 0) if (poles.most == 0).any() else study.routes
        self._rows = np.flatnonzero(
            (charging > 0) & (demand.rule.covers(usable) if usable is not study.routes else True)
        )
        if not len(self._rows):
            raise SitingError("No trip can be served by the sites that may have poles.", "Check MAX_POLES_FIELD.")
        routes, split = usable.take(self._rows), poles.split or study.detours is not None
        routes = routes if study.detours is None else routes.as_circles()
        on_a_route = np.bincount(routes.site, minlength=len(poles.most)) > 0
        most = np.maximum(np.where(on_a_route, poles.most, 0), poles.built)
        draw = charging[self._rows] / self.capacity
        self.sizing = Sizing(routes, demand.weight[self._rows], draw, demand.rule, poles.built, most, split)
        self._tiny = is_tiny(len(most), len(routes.site))

    def _capacity(self, poles: Poles, charging: Floats) -> float:
        calibrated = _median_load(self.demand, charging, self._progress) / poles.usual
        everything = float(charging @ self.demand.rule.driven(self.demand.study.routes))
        if poles.capacity is None:
            self._progress.show_info(tr("Pole capacity by the paper's rule: {value}", value=figure(calibrated)))
            return calibrated
        # Among dense sites the median load is tiny, so too large a capacity must also serve all trips from one pole.
        if not calibrated / UNIT_SLIP < poles.capacity < max(calibrated * UNIT_SLIP, everything):
            self._progress.warn(
                "POLE_CAPACITY is {given}, but the paper's rule gives {calibrated} for these flows; it may be in the "
                "wrong unit.",
                "It is vehicle distance per pole in the period of the flows, not kW or vehicles: see Calibrate pole "
                "capacity.",
                given=figure(poles.capacity),
                calibrated=figure(calibrated),
            )
        return poles.capacity

    def evaluate(self, poles: Ints, prune: bool = False) -> Plan:
        self._progress.step(tr("Replaying the plan under capacity"), 94)
        found, study = self._replayed(poles, details=True, prune=prune), self.demand.study
        is_open = found.poles > 0
        ignoring_capacity = Plan(self.demand, is_open, is_open & ~study.sites.existing)
        share = ignoring_capacity.share * (study.route_volume == 0)  # a flow of nothing always finds room
        share[self._rows] = found.share
        at_stake = found.at_stake
        if at_stake is None:
            self._progress.show_info(tr("In a plan this large, at_stake counts only trips put out of range."))
            at_stake = ignoring_capacity.out_of_range(study.route_volume * share)
        new = found.poles - self.sizing.built
        loads = Loads(self.capacity, found.poles, new, found.used * self.capacity, found.volume, at_stake, share)
        return replace(ignoring_capacity, loads=loads)

    def _replayed(self, poles: Ints, details: bool, prune: bool) -> Replayed:
        sizing = replace(self.sizing, routes=self.sizing.routes.at(poles > 0))
        if sizing.split:
            check_segments(count_legs(sizing.routes, sizing.rule))
        volume = self.demand.study.route_volume[self._rows]
        return compute(replay, (sizing, volume, poles, details, prune), self._progress, self._tiny)

    def at_full_size(self) -> Replayed:
        """What is served with the most poles at every site: the paper's first pre-test."""
        self._progress.step(tr("Serving the flows from full-size stations everywhere"), 30)
        return self._replayed(self.sizing.most, details=False, prune=False)

    def _most(self, poles: int, limits: Limits) -> Scoreboard:
        scores = Scoreboard(limits, self._progress, maximise=True, trivial=float(self.sizing.weight.sum()))
        poles = min(poles, self.sizing.new_poles(self.sizing.most))
        run(most_served, (self.sizing, poles), scores, self._tiny)
        return scores

    def maximise_service(self, poles: int, limits: Limits) -> Result:
        """Most served weight with at most this many new poles (C_FRLP)."""
        self._progress.step(tr("Placing poles"), 90)
        scores = self._most(poles, limits)
        plan = self.evaluate(scores.best().plan, prune=True)
        verdict = scores.verdict(plan.covered_weight)
        if plan.pole_count < poles:
            explain_unspent(
                tr("{built} of {allowed} poles", built=plan.pole_count, allowed=poles), verdict, self._progress
            )
        return plan, verdict

    def minimise_poles(self, coverage: float, limits: Limits) -> Result:
        """Fewest new poles that serve this percentage (C+MC_FRLP)."""
        goal = self.demand.total_weight * coverage / 100 * NEARLY
        if coverage >= 100 and len(self._rows) == (self.demand.weight > 0).sum():  # however small a flow is
            self.sizing = replace(self.sizing, weight=np.maximum(self.sizing.weight, 1e-5 * self.demand.total_weight))
            goal = float(self.sizing.weight.sum()) * NEARLY
        elif coverage >= 100:
            goal = np.inf
        full = self.at_full_size()
        if full.value >= goal:
            return self.fewest_poles_for(goal, full, limits)
        # Vehicles stop wherever they can, so closing a station that jams may serve more than opening everything.
        best = full
        if not self.sizing.split and goal <= self.sizing.weight.sum():
            self._progress.step(tr("Looking for fewer stations that serve more"), 40)
            brief = replace(limits, seconds=min(limits.seconds / 2, CLOSING_SECONDS))
            best = self._replayed(self._most(2**31, brief).best().plan, details=False, prune=False)
            limits = replace(limits, seconds=limits.seconds - brief.seconds)
        if best.value < goal:
            raise SitingError(
                "A coverage of {target:g}% was not reached: full-size stations at every site serve {full:.2f}%, and "
                "the best plan found {best:.2f}%.",
                "Lower COVERAGE to that, or raise MAX_POLES or POLE_CAPACITY, or offer more sites.",
                target=coverage,
                full=floored_percent(self._true_weight(full), self.demand),
                best=floored_percent(max(map(self._true_weight, (full, best))), self.demand),
            )
        return self.fewest_poles_for(goal, best, limits)

    def _true_weight(self, found: Replayed) -> float:
        return float(self.demand.weight[self._rows] @ found.share)

    def fewest_poles_for(self, goal: float, start: Replayed, limits: Limits) -> Result:
        """`start` is a plan that serves the weight `goal`."""
        self._progress.step(tr("Placing poles"), 90)
        sizing = self.sizing
        poles = poles_for(start.used, sizing.built, start.poles)
        scores = Scoreboard(limits, self._progress, maximise=False, trivial=0.0)
        run(fewest_poles, (sizing, goal, poles, start.value), scores, self._tiny)
        plan = self.evaluate(scores.best().plan, prune=True)
        return plan, scores.verdict(plan.pole_count)


def _covered_by_all(demand: Demand) -> Flags:
    routes = demand.study.routes
    return np.concatenate([demand.rule.covers(routes.block(*rows)) for rows in blocks(routes.offsets)])


def _median_load(demand: Demand, charging: Floats, progress: Progress) -> float:
    """The paper's calibration: open every site, serve every flow, and take the median of the loads above zero."""
    routes = demand.study.routes
    load = np.zeros(routes.site_count)
    for first, last in blocks(routes.offsets):
        progress.check()
        block = routes.block(first, last)
        block, legs = stopping_everywhere(block if block.detour is None else block.as_circles(), demand.rule)
        load += totals_by(block.site, legs * charging[first:last][block.route_of_visit], len(load))
    return float(np.median(load[load > 0])) if load.any() else 1.0


def capacity_from_power(kilowatts: float, kwh_per_100_km: float, hours: float, metres_per_unit: float) -> float:
    """The vehicle distance that one pole recharges in its hours of use."""
    return kilowatts * hours / kwh_per_100_km * 100_000 / metres_per_unit
