"""Sites and sizes together, at the least cost."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..base.messages import SitingError, figure, tr
from ..base.progress import Progress
from ..base.ragged import Flags, Floats, Ints
from ..models.capacity.plans import CostedPlan
from ..models.capacity.queues import Peak, Queues, capacities
from ..models.capacity.replay import CapacityReplay
from ..models.capacity.sized_demand import SizedDemand, TargetNotReached
from ..models.capacity.sizing import PoleCatalogue
from ..planning.demand import Demand
from ..planning.plan import BoundedPlan, Plan
from ..solving.program import Limits
from ..tables.rows import TypedRows
from .peak import PeakSettings
from .poles import PoleSettings, built_and_most
from .routed_study import RoutedStudy
from .settings import named, within
from .site_values import read_costs


@dataclass(frozen=True)
class PoleType:
    name: str
    power: float
    cost: float


@dataclass(frozen=True)
class Prices:
    """The costs and limits of a least-cost plan.

    New stations choose among `types`; existing ones keep to the `present` type. Per site: the `station` cost, the poles
    `built`, the `most` poles, and the kW that the `grid` allows.
    """

    types: list[PoleType]
    present: PoleType
    station: Floats
    built: Ints
    most: Ints
    grid: Floats


@dataclass(frozen=True)
class CostSettings(PeakSettings):
    """The settings of Least-cost plan. With a `budget`, the `coverage` is not used."""

    coverage: float = within(90.0, 0, 100)
    budget: float | None = within(None)
    station_cost: float = within(100_000.0)
    pole_cost: float = within(50_000.0)
    max_poles: int = within(20, 1, 1000)
    cost: str | None = named("COST_FIELD")
    grid: str | None = named("GRID_FIELD")


def type_headers() -> list[str]:
    return [tr("Name"), tr("Mean kW"), tr("Cost")]


def least_cost_plan(
    routed_study: RoutedStudy, demand: Demand, given: CostSettings, types: TypedRows, limits: Limits, progress: Progress
) -> BoundedPlan:
    given.warn_if_volumes_look_wrong(demand, progress)
    model = LeastCostModel(
        demand, given.peak(demand.study.unit), _prices(routed_study, given, types, progress), progress
    )
    return model.reaching(given.coverage, limits) if given.budget is None else model.within(given.budget, limits)


def _prices(routed_study: RoutedStudy, given: CostSettings, table: TypedRows, progress: Progress) -> Prices:
    sites, layers = routed_study.study.sites, routed_study.sites
    poles = built_and_most(
        routed_study, PoleSettings(max_poles=given.max_poles, existing_poles=given.existing_poles), progress
    )
    station, grid = np.full(len(sites), float(given.station_cost)), np.full(len(sites), np.inf)
    if given.cost:
        station = read_costs(layers, sites, given.cost, progress)
    if name := given.grid:
        of_existing = (
            layers.existing.amounts(name) if layers.existing is not None and layers.existing.has(name) else None
        )
        grid = sites.values(layers.candidate_layer("GRID_FIELD").amounts(name), of_existing, np.inf)
    types = [PoleType(*row) for row in zip(table.texts(0), table.numbers(1).tolist(), table.numbers(2).tolist())]
    table.check(table.numbers(1) <= 0, tr("has a power of 0"), tr("Give its mean kW"))
    present = PoleType(tr("as built") if types else "", given.power, given.pole_cost)
    return Prices(types or [present], present, station, *poles, grid)


class LeastCostModel:
    """The model with concave costs and pole types that Kastner et al. propose as further research.

    Here both come from the queue at each station.
    """

    def __init__(self, demand: Demand, peak: Peak, prices: Prices, progress: Progress) -> None:
        demand.require_coverable()
        existing, self._peak, self._prices, self._progress = demand.study.sites.existing, peak, prices, progress
        self._types = list(dict.fromkeys([*prices.types, *[prices.present] * bool(existing.any())]))
        power, cost = (
            np.array([getattr(kind, name) for kind in self._types], dtype=float) for name in ("power", "cost")
        )
        allowed = np.array([np.where(existing, kind == prices.present, kind in prices.types) for kind in self._types])
        self._by_grid = np.floor(np.minimum(prices.grid / power[:, None] + 1e-9, 1e9)).astype(np.int64)
        most = np.maximum(np.minimum(self._by_grid, prices.most), prices.built) * allowed
        catalogue = PoleCatalogue(
            capacities(int(most.max()) + 2, peak.waiting), power.min() / power, cost, prices.station * ~existing, most
        )
        vehicles = demand.study.route_volume * peak.daily * peak.share
        self._kwh_per_load, self._power = power.min() / peak.share, power
        load_per_km, load_per_stop = vehicles * peak.kwh / power.min(), vehicles * peak.hours
        self._sized = SizedDemand(demand, load_per_km, load_per_stop, prices.built, catalogue, True, True, progress)

    def within(self, budget: float, limits: Limits) -> BoundedPlan:
        found, verdict = self._sized.most_within(budget, limits)
        if not found.value and verdict.bound <= 0:
            self._progress.warn(
                "A budget of {budget} serves no trip.",
                "Raise BUDGET, and check the unit of the costs.",
                budget=figure(budget),
            )
        return self._plan(found), verdict

    def reaching(self, coverage: float, limits: Limits) -> BoundedPlan:
        try:
            found, verdict = self._sized.cheapest_for(coverage, limits)
        except TargetNotReached as failure:
            raise self._refusal(coverage, failure) from None
        return self._plan(found), verdict

    def _at_limit(self, found: CapacityReplay) -> tuple[Flags, Flags]:
        """Returns the stations that the grid keeps from growing, and those that MAX_POLES does."""
        poles, by_grid = found.layout.poles, self._by_grid[found.layout.kind, np.arange(len(found.drawn))]
        return (poles > 0) & (poles >= by_grid), (poles > 0) & (poles >= self._prices.most) & (poles < by_grid)

    def _refusal(self, coverage: float, failure: TargetNotReached) -> SitingError:
        best, demand = failure.best, self._sized.demand
        grid, poles = (int((limited & best.jammed).sum()) for limited in self._at_limit(best))
        limits = [tr("the grid (GRID_FIELD) at {count:,} sites", count=grid)] * bool(grid)
        limits += [tr("MAX_POLES at {count:,} sites", count=poles)] * bool(poles)
        reachable = demand.floored_percent(float(demand.weight[self._sized.rows].sum()))
        limits += [tr("the range: the sites can keep {share:.2f}% in range", share=reachable)] * (reachable < coverage)
        return SitingError(
            "A coverage of {target:g}% was not reached: {which} serves {best:.2f}%. The limit is {limits}.",
            "Lower COVERAGE to that, raise that limit, or offer more sites.",
            target=coverage,
            which=tr("the largest station at every site") if best is failure.full else tr("the best plan found"),
            best=self._sized.percent_of(best),
            limits="; ".join(limits) or tr("TIME_LIMIT"),
        )

    def _plan(self, found: CapacityReplay) -> Plan:
        layout, peak, (grid, most) = found.layout, self._peak, self._at_limit(found)
        names = (
            [self._types[kind].name for kind in layout.kind] if len(self._types) > 1 or self._types[0].name else None
        )
        queues = Queues(
            peak,
            found.stops * peak.daily,
            found.drawn * self._kwh_per_load,
            layout.poles,
            self._power[layout.kind],
            [],
            self._prices.built,
            names,
        )
        full = queues.load >= 0.999 * self._sized.sizing.catalogue.capacity[layout.poles]
        limit = [str(word) or None for word in np.select([grid, most, full], ["grid", "poles", "waiting"], "")]
        plan = self._sized.plan(found, self._kwh_per_load / peak.kwh / peak.daily)
        return CostedPlan(
            plan.demand,
            plan.is_open,
            plan.is_new,
            self._sized.costs(layout),
            plan.loads,
            replace(queues, limit=limit),
            plan.is_new,
        )
