"""Where trucks can charge while their drivers must stand still anyway, and how large those stations are."""

from __future__ import annotations

import time
from dataclasses import dataclass, replace

import numpy as np

from ..base.messages import figure, figure_at_least, tr
from ..base.progress import Progress
from ..base.units import Unit
from ..models.capacity.queues import Peak
from ..models.coverage.budgets import Budgets
from ..models.trucks.driving import UnderHours
from ..models.trucks.hours import LAWS
from ..models.trucks.plans import Equipment, TruckPlan
from ..planning.demand import Demand
from ..planning.plan import BoundedPlan, Plan
from ..roads.network import Network
from ..solving.best_known import Verdict
from ..solving.conditions import Conditions
from ..solving.program import Limits
from .contradictions import require_affordable
from .coverage import explain_unspent, most_within
from .drivers import Drivers
from .evaluation import as_planned
from .settings import TINY, Settings, named, within
from .site_values import SiteLayers, pole_counts

BUSIEST_ROAD = 40_000.0  # trucks a day
ROUND_SHARE = 0.3  # of the time that is left, for one search on the windows known so far
SLOWEST = 5.0  # km/h, as the mean speed of a trip


@dataclass(frozen=True)
class HourSettings(Settings):
    hours: int = within(0, 0, len(LAWS) - 1)
    max_delay: float = within(0.0)
    top_speed: float = within(80.0, SLOWEST, 200)


@dataclass(frozen=True)
class TruckSettings(HourSettings):
    stations: int = within(10)
    ev_percent: float = within(100.0, TINY, 100)
    period_days: float = within(1.0, TINY)
    consumption: float = within(120.0, TINY)
    power: float = within(750.0, TINY)
    night_power: float = within(100.0, TINY)
    peak_percent: float = within(6.0, TINY, 100)
    max_waiting: float = within(10.0, 0.001, 99)
    max_station_kw: float = within(20_000.0, TINY)
    station_cost: float = within(500_000.0)
    pole_cost: float = within(300_000.0)
    night_pole_cost: float = within(50_000.0)
    existing_poles: str | None = named("EXISTING_POLES_FIELD")

    def peak(self, unit: Unit) -> Peak:
        daily, kwh = self.ev_percent / 100 / self.period_days, self.consumption * unit.metres / 100_000
        return Peak(daily, kwh, self.peak_percent / 100, 0.0, self.max_waiting / 100)


def for_trucks(
    network: Network, drivers: Drivers, has_speeds: bool, given: HourSettings, progress: Progress
) -> tuple[Network, Drivers]:
    """Returns the network with hours of driving as its costs, and the drivers under their law."""
    graph, detours = network.graph, drivers.driving.detours
    at_top_speed = graph.length * network.unit.metres / 1000 / given.top_speed
    graph = replace(graph, cost=np.maximum(graph.cost, at_top_speed) if has_speeds else at_top_speed)
    if detours is not None and detours.limit > 0 and not given.max_delay:
        progress.warn(
            "Every detour takes time, so with a MAX_DELAY of 0 only the stations on the route itself keep a truck on "
            "time.",
            "Allow a few minutes in MAX_DELAY, or empty MAX_DETOUR.",
        )
    return replace(network, graph=graph), replace(
        drivers, driving=UnderHours(LAWS[int(given.hours)], given.max_delay / 60, detours)
    )


def place_truck_stations(
    layers: SiteLayers, demand: Demand, given: TruckSettings, limits: Limits, progress: Progress
) -> tuple[TruckPlan, Verdict | None]:
    """Returns the sized plan, and its verdict unless only the existing stations were to be judged."""
    require_affordable(demand.conditions, None, float(given.stations), "STATIONS")
    if demand.short.all():
        demand.require_coverable()
    if given.stations:
        plan, verdict = _most_on_time(demand, int(given.stations), limits, progress)
    else:
        plan, verdict = as_planned(Plan.building(demand, np.zeros(0, dtype=np.int64)), layers.existing), None
    sites, field = demand.study.sites, given.existing_poles
    there = pole_counts(layers.existing, field, 0, "0", progress) if field and layers.existing is not None else None
    equipment = Equipment(
        given.power, given.night_power, given.max_station_kw, given.station_cost, given.pole_cost, given.night_pole_cost
    )
    poles_now = (sites.values(None, there, 0) * ~plan.is_new).astype(np.int64)
    sized = TruckPlan(
        plan.demand,
        plan.is_open,
        plan.is_new,
        np.zeros(len(sites)),
        given.peak(demand.study.unit),
        equipment,
        poles_now,
    )
    _warn_of_sizes(sized, given, progress)
    return sized, verdict


def _most_on_time(demand: Demand, stations: int, limits: Limits, progress: Progress) -> BoundedPlan:
    """Searches the windows, replays the plan, and adds the windows that it shows to be missing, until none is."""
    budgets = Budgets.of(Conditions(np.ones(len(demand.study.sites)), stations, demand.conditions.quotas))
    end, best, bound, share = time.monotonic() + limits.seconds, None, np.inf, ROUND_SHARE
    while True:
        turn = replace(limits, seconds=max(share * (end - time.monotonic()), 0.01))
        [(plan, verdict)] = most_within(demand, budgets, False, turn, progress if best is None else progress.quiet())
        best, bound = plan if best is None or plan.objective > best.objective else best, min(bound, verdict.bound)
        verdict = Verdict(best.objective, max(bound, best.objective), limits.gap)
        if (
            verdict.status == "optimal"
            or end - time.monotonic() < 0.05 * limits.seconds
            or not isinstance(demand.driving, UnderHours)
        ):
            break
        corrected = demand.driving.corrected(demand, plan.replay, progress)
        demand, share = replace(demand, driving=corrected or demand.driving), ROUND_SHARE + 0.1 if corrected else 1.0
        progress.show_info(
            tr(
                "Best plan {plan}, bound {bound}, gap {gap}%",
                plan=figure(best.objective),
                bound=figure(bound),
                gap=f"{verdict.gap_percent:.2f}",
            )
        )
    if best.station_count < stations:
        explain_unspent(
            tr("{built} of {allowed} stations", built=best.station_count, allowed=stations), verdict, progress
        )
    return best, verdict


def _warn_of_sizes(plan: TruckPlan, given: TruckSettings, progress: Progress) -> None:
    if (busiest := float(plan.demand.link_volume.max(initial=0)) / given.period_days) > BUSIEST_ROAD:
        progress.warn(
            "With PERIOD_DAYS {days:g}, the busiest road carries {volume} long-distance trucks a day; the volumes may "
            "be for another period.",
            "Set PERIOD_DAYS to the days that the volumes are for: 365 for a year, 1 for a day.",
            days=given.period_days,
            volume=figure(busiest),
        )
    charges, law = plan.trucks.charges, plan.trucks.driving.law
    for name, power, chosen, hours in (
        ("POWER", given.power, ~charges.is_rest, law.pause),
        ("NIGHT_POWER", given.night_power, charges.is_rest, law.rest),
    ):
        if (needed := float(charges.leg[chosen].max(initial=0)) * plan.peak.kwh / hours) > power * (1 + 1e-9):
            progress.warn(
                "A {name} of {power:g} kW cannot refill the longest leg in {minutes:g} minutes; {needed} kW can.",
                "Raise it to that, or plan with a shorter RANGE.",
                name=name,
                power=power,
                minutes=60 * hours,
                needed=figure_at_least(needed),
            )
    if plan.is_too_large.any():
        progress.warn(
            "More than {most} kW is needed at {count:,} of the stations, and {kw} kW at the largest. Each must be "
            "split, or the plan needs more sites.",
            "They are marked in the field too_large. Allow more STATIONS, or check EV_PERCENT and PERIOD_DAYS.",
            count=int(plan.is_too_large.sum()),
            most=figure(given.max_station_kw),
            kw=figure(plan.kw.max()),
        )
