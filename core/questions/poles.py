"""The capacitated models, as questions about a demand (Kastner, Greistorfer and Staněk)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.messages import SitingError, figure, tr
from ..base.progress import Progress
from ..base.ragged import Floats, Ints, blocks, totals_by
from ..models.capacity.legs import stopping_everywhere
from ..models.capacity.plans import SizedPlan
from ..models.capacity.sized_demand import SizedDemand, TargetNotReached, covered_by_all
from ..models.capacity.sizing import PoleCatalogue, charging_share
from ..planning.demand import NEARLY, Demand
from ..planning.plan import BoundedPlan
from ..solving.program import Limits
from ..tables.attributes import Attributes
from .coverage import explain_unspent
from .peak import warn_if_trips_are_one_way
from .routed_study import RoutedStudy
from .settings import TINY, Settings, named, within
from .site_values import pole_counts

UNIT_SLIP = 500.0  # a capacity this many times the calibrated one, or as much smaller, is in another unit


@dataclass(frozen=True)
class PoleSettings(Settings):
    """The settings of the questions in which poles have a capacity.

    Without a `pole_capacity`, it is calibrated for `max_poles`.
    """

    pole_capacity: float | None = within(None, TINY)
    max_poles: int = within(4, 1)
    pole_limits: str | None = named("MAX_POLES_FIELD")
    existing_poles: str | None = named("EXISTING_POLES_FIELD")
    split_flows: bool = False
    short_trip_factor: bool = True
    volume_unit: int = within(0, 0, 1)

    @property
    def limit_capacity(self) -> bool:
        """Returns whether an evaluation is to be under capacity."""
        return self.pole_capacity is not None or bool(self.existing_poles)


def built_and_most(
    routed_study: RoutedStudy, given: PoleSettings, progress: Progress, pool: bool = True
) -> tuple[Ints, Ints]:
    """Returns the poles that are built at each site, and the most that it may have.

    With `pool`, existing chargers that stand together give theirs to the first of them.
    """
    sites, existing, usual = routed_study.study.sites, routed_study.sites.existing, int(given.max_poles)

    def counts(layer: Attributes | None, field: str | None) -> Floats | None:
        return pole_counts(layer, field, usual, "MAX_POLES", progress) if layer is not None and field else None

    if existing is not None and not given.existing_poles and existing.has("poles"):
        progress.warn(
            'Each existing station counts as MAX_POLES poles, although {layer} has a field "poles".',
            "Set EXISTING_POLES_FIELD to use it.",
            layer=existing.name,
        )
    built = sites.values(None, counts(existing, given.existing_poles), usual) * sites.existing
    if closed := int((sites.existing & (built == 0)).sum()):
        progress.warn(
            "{count:,} existing stations have 0 poles, so they are closed unless the plan adds some.",
            "Correct EXISTING_POLES_FIELD if they are in use.",
            count=closed,
        )
    limits = np.full(len(sites), float(usual))
    if field := given.pole_limits:
        of_existing = counts(existing, field) if existing is not None and existing.has(field) else None
        limits = sites.values(counts(routed_study.sites.candidate_layer("MAX_POLES_FIELD"), field), of_existing, usual)
    first, most = routed_study.pooled(progress) if pool else np.arange(len(sites)), np.zeros(len(sites))
    np.maximum.at(most, first, limits)
    built = totals_by(first, built, len(sites))
    return built.astype(np.int64), np.maximum(most, built).astype(np.int64)


class CapacityModel:
    """One demand under one set of pole rules."""

    def __init__(
        self, routed_study: RoutedStudy, demand: Demand, poles: PoleSettings, progress: Progress, pool: bool = True
    ) -> None:
        built, most = built_and_most(routed_study, poles, progress, pool)
        if not demand.rule.round_trip:
            raise SitingError("Pole capacity is defined for round trips only.", "Set TRIP to round trip.")
        demand.require_coverable()
        study = demand.study
        self.demand, self._progress = demand, progress
        charging = study.route_volume * (demand.weight > 0) * covered_by_all(study.routes, demand.rule)
        charging = charging / (1 + poles.volume_unit)
        if poles.pole_capacity is not None and not poles.volume_unit:  # a calibrated one fits either
            warn_if_trips_are_one_way(study, progress)
        if poles.short_trip_factor:
            charging = charging * charging_share(demand.rule.driven(study.routes), demand.rule.range)
        self.capacity = self._capacity(poles, charging)
        catalogue, circles = PoleCatalogue.counting_poles(most), study.detours is not None
        self.sized = SizedDemand(
            demand, charging / self.capacity, 0 * charging, built, catalogue, poles.split_flows, circles, progress
        )

    def _capacity(self, poles: PoleSettings, charging: Floats) -> float:
        calibrated = _median_load(self.demand, charging, self._progress) / poles.max_poles
        everything = float(charging @ self.demand.rule.driven(self.demand.study.routes))
        if poles.pole_capacity is None:
            self._progress.show_info(tr("Pole capacity by the paper's rule: {value}", value=figure(calibrated)))
            return calibrated
        # Among dense sites the median load is tiny, so too large a capacity must also serve all trips from one pole.
        if not calibrated / UNIT_SLIP < poles.pole_capacity < max(calibrated * UNIT_SLIP, everything):
            self._progress.warn(
                "POLE_CAPACITY is {given}, but the paper's rule gives {calibrated} for these flows; it may be in the "
                "wrong unit.",
                "It is vehicle distance per pole in the period of the flows, not kW or vehicles: see Calibrate pole "
                "capacity.",
                given=figure(poles.pole_capacity),
                calibrated=figure(calibrated),
            )
        return poles.pole_capacity

    def evaluate(self) -> SizedPlan:
        """Returns the plan that has only the poles that are built."""
        return self.sized.plan(self.sized.evaluated(self.sized.sizing.unchanged), self.capacity)

    def maximise_service(self, poles: int, limits: Limits) -> BoundedPlan:
        """Finds the most served weight with at most this many new poles (C_FRLP)."""
        found, verdict = self.sized.most_within(poles, limits)
        plan = self.sized.plan(found, self.capacity)
        if plan.pole_count < poles:
            built = tr("{built} of {allowed} poles", built=plan.pole_count, allowed=poles)
            explain_unspent(built, verdict, self._progress)
        return plan, verdict

    def minimise_poles(self, coverage: float, limits: Limits) -> BoundedPlan:
        """Finds the fewest new poles that serve this percentage (C+MC_FRLP)."""
        try:
            found, verdict = self.sized.cheapest_for(coverage, limits)
        except TargetNotReached as failure:
            best, full = (self.sized.percent_of(found or failure.best) for found in (failure.best, failure.full))
            raise SitingError(
                "A coverage of {target:g}% was not reached: {full}the best plan found serves {best:.2f}%.",
                "Lower COVERAGE to that, or raise MAX_POLES or POLE_CAPACITY, or offer more sites.",
                target=coverage,
                full=tr("full-size stations at every site serve {full:.2f}%, and ", full=full) if failure.full else "",
                best=best,
            ) from None
        return self.sized.plan(found, self.capacity), verdict

    def viable_poles(self, limits: Limits) -> tuple[float, BoundedPlan]:
        """Returns the paper's pre-tests: what full-size stations everywhere serve, and the fewest poles that serve as
        much.
        """
        full = self.sized.at_full_size()
        found, verdict = self.sized.cheapest_from(full.value * NEARLY, full, limits)
        return full.value, (self.sized.plan(found, self.capacity), verdict)


def _median_load(demand: Demand, charging: Floats, progress: Progress) -> float:
    """Returns the paper's calibration: open every site, serve every flow, and take the median of the loads above
    zero."""
    routes = demand.study.routes
    load = np.zeros(routes.site_count)
    for first, last in blocks(routes.offsets):
        progress.check()
        block = routes.block(first, last)
        block, legs = stopping_everywhere(block if block.detour is None else block.as_circles(), demand.rule)
        load += totals_by(block.site, legs * charging[first:last][block.route_of_visit], len(load))
    return float(np.median(load[load > 0])) if load.any() else 1.0
