"""The capacitated models, as questions about a demand (Kastner, Greistorfer and Staněk)."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..base.messages import SitingError, figure, tr
from ..base.progress import Progress
from ..base.ragged import Floats, Ints, blocks, totals_by
from ..coverage.models import NEARLY, Result, explain_unspent, floored_percent
from ..planning.demand import Demand
from ..planning.plan import Plan
from ..solving.program import Limits
from .legs import stopping_everywhere
from .questions import SizedDemand, Unreached, covered_by_all
from .sizing import Menu, charging_share

UNIT_SLIP = 500.0  # a capacity this many times the calibrated one, or as much smaller, is in another unit


@dataclass(frozen=True)
class Poles:
    """Per site: the poles `built`, and the `most` allowed. Without a `capacity`, it is calibrated for `usual` poles."""

    capacity: float | None
    usual: int
    built: Ints
    most: Ints
    split: bool = False
    short_trip_factor: bool = True

    def pooled(self, first: Ints) -> Poles:
        """With the poles of each site given to its `first`."""
        built, most = totals_by(first, self.built, len(first)).astype(np.int64), np.zeros_like(self.most)
        np.maximum.at(most, first, self.most)
        return replace(self, built=built, most=np.maximum(most, built))


class CapacityModel:
    """One demand under one set of pole rules."""

    def __init__(self, demand: Demand, poles: Poles, progress: Progress) -> None:
        if not demand.rule.round_trip:
            raise SitingError("Pole capacity is defined for round trips only.", "Set TRIP to round trip.")
        demand.require_coverable()
        study = demand.study
        self.demand, self._progress = demand, progress
        charging = study.route_volume * (demand.weight > 0) * covered_by_all(study.routes, demand.rule)
        if poles.short_trip_factor:
            charging = charging * charging_share(demand.rule.driven(study.routes), demand.rule.range)
        self.capacity = self._capacity(poles, charging)
        menu, circles = Menu.counting_poles(np.maximum(poles.most, poles.built)), study.detours is not None
        self.sized = SizedDemand(
            demand, charging / self.capacity, 0 * charging, poles.built, menu, poles.split, circles, progress
        )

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

    def evaluate(self) -> Plan:
        """With the poles that are built."""
        return self.sized.plan(self.sized.evaluated(self.sized.sizing.unchanged), self.capacity)

    def maximise_service(self, poles: int, limits: Limits) -> Result:
        """Most served weight with at most this many new poles (C_FRLP)."""
        found, verdict = self.sized.most_within(poles, limits)
        plan = self.sized.plan(found, self.capacity)
        if plan.pole_count < poles:
            built = tr("{built} of {allowed} poles", built=plan.pole_count, allowed=poles)
            explain_unspent(built, verdict, self._progress)
        return plan, verdict

    def minimise_poles(self, coverage: float, limits: Limits) -> Result:
        """Fewest new poles that serve this percentage (C+MC_FRLP)."""
        try:
            found, verdict = self.sized.cheapest_for(coverage, limits)
        except Unreached as failure:
            best, full = (
                floored_percent(self.sized.weight_of(own or failure.best), self.demand)
                for own in (failure.best, failure.full)
            )
            raise SitingError(
                "A coverage of {target:g}% was not reached: {full}the best plan found serves {best:.2f}%.",
                "Lower COVERAGE to that, or raise MAX_POLES or POLE_CAPACITY, or offer more sites.",
                target=coverage,
                full=tr("full-size stations at every site serve {full:.2f}%, and ", full=full) if failure.full else "",
                best=best,
            ) from None
        return self.sized.plan(found, self.capacity), verdict

    def viable_poles(self, limits: Limits) -> tuple[float, Result]:
        """The paper's pre-tests: what full-size stations everywhere serve, and the fewest poles that serve as much."""
        full = self.sized.at_full_size()
        found, verdict = self.sized.cheapest_from(full.value * NEARLY, full, limits)
        return full.value, (self.sized.plan(found, self.capacity), verdict)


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
