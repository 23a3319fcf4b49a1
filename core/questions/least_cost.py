"""Sites and sizes together, at the least cost."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..base.messages import SitingError, figure, tr
from ..base.progress import Progress
from ..base.ragged import Flags, Floats, Ints
from ..models.capacity.plans import CostedPlan
from ..models.capacity.queues import Peak, Queues, capacities
from ..models.capacity.replay import Replayed
from ..models.capacity.sized_demand import SizedDemand, Unreached
from ..models.capacity.sizing import Menu
from ..planning.demand import Demand
from ..planning.plan import Plan, Result
from ..solving.program import Limits
from ..tables.rows import Rows
from .peak import PeakSettings
from .poles import PoleSettings, built_and_most
from .scene import Scene
from .settings import named, within
from .site_values import read_costs


@dataclass(frozen=True)
class PoleType:
    name: str
    power: float
    cost: float


@dataclass(frozen=True)
class Prices:
    """New stations choose among `types`; existing ones keep to the `present` type. Per site: the `station` cost, the
    poles `built`, the `most` poles, and the kW that the `grid` allows."""

    types: list[PoleType]
    present: PoleType
    station: Floats
    built: Ints
    most: Ints
    grid: Floats


@dataclass(frozen=True)
class CostSettings(PeakSettings):
    """With a `budget`, the `coverage` is not used."""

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
    scene: Scene, demand: Demand, given: CostSettings, types: Rows, limits: Limits, progress: Progress
) -> Result:
    given.question(demand, progress)
    model = LeastCostModel(demand, given.peak(demand.study.unit), _prices(scene, given, types, progress), progress)
    return model.reaching(given.coverage, limits) if given.budget is None else model.within(given.budget, limits)


def _prices(scene: Scene, given: CostSettings, table: Rows, progress: Progress) -> Prices:
    sites, layers = scene.study.sites, scene.sites
    poles = built_and_most(
        scene, PoleSettings(max_poles=given.max_poles, existing_poles=given.existing_poles), progress
    )
    station, grid = np.full(len(sites), float(given.station_cost)), np.full(len(sites), np.inf)
    if given.cost:
        station = read_costs(layers, sites, given.cost, progress)
    if name := given.grid:
        own = layers.existing.amounts(name) if layers.existing is not None and layers.existing.has(name) else None
        grid = sites.values(layers.candidate_layer("GRID_FIELD").amounts(name), own, np.inf)
    types = [PoleType(*row) for row in zip(table.texts(0), table.numbers(1).tolist(), table.numbers(2).tolist())]
    table.check(table.numbers(1) <= 0, tr("has a power of 0"), tr("Give its mean kW"))
    present = PoleType(tr("as built") if types else "", given.power, given.pole_cost)
    return Prices(types or [present], present, station, *poles, grid)


class LeastCostModel:
    """The further research of Kastner et al.: concave costs and pole types, here from the queue at each station."""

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
        menu = Menu(
            capacities(int(most.max()) + 2, peak.waiting), power.min() / power, cost, prices.station * ~existing, most
        )
        vehicles = demand.study.route_volume * peak.daily * peak.share
        self._kwh_per_load, self._power = power.min() / peak.share, power
        draw, halt = vehicles * peak.kwh / power.min(), vehicles * peak.hours
        self._sized = SizedDemand(demand, draw, halt, prices.built, menu, True, True, progress)

    def within(self, budget: float, limits: Limits) -> Result:
        found, verdict = self._sized.most_within(budget, limits)
        if not found.value and verdict.bound <= 0:
            self._progress.warn(
                "A budget of {budget} serves no trip.",
                "Raise BUDGET, and check the unit of the costs.",
                budget=figure(budget),
            )
        return self._plan(found), verdict

    def reaching(self, coverage: float, limits: Limits) -> Result:
        try:
            found, verdict = self._sized.cheapest_for(coverage, limits)
        except Unreached as failure:
            raise self._refusal(coverage, failure) from None
        return self._plan(found), verdict

    def _at_limit(self, found: Replayed) -> tuple[Flags, Flags]:
        """The stations that the grid keeps from growing, and those that MAX_POLES does."""
        poles, by_grid = found.layout.poles, self._by_grid[found.layout.kind, np.arange(len(found.drawn))]
        return (poles > 0) & (poles >= by_grid), (poles > 0) & (poles >= self._prices.most) & (poles < by_grid)

    def _refusal(self, coverage: float, failure: Unreached) -> SitingError:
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

    def _plan(self, found: Replayed) -> Plan:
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
        full = queues.load >= 0.999 * self._sized.sizing.menu.capacity[layout.poles]
        limit = [str(word) or None for word in np.select([grid, most, full], ["grid", "poles", "waiting"], "")]
        plan = self._sized.plan(found, self._kwh_per_load / peak.kwh / peak.daily)
        return CostedPlan(
            plan.demand,
            plan.is_open,
            plan.is_new,
            self._sized.sizing.costs(layout),
            plan.loads,
            replace(queues, limit=limit),
        )
