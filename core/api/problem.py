"""The public entry point: a study from a graph or from layers, and the questions that can be asked of it."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any, Protocol

from ..base.libraries import require_scipy
from ..base.messages import SitingError
from ..base.progress import Progress
from ..base.ragged import Floats, Ints
from ..planning.columns import station_columns
from ..planning.demand import Demand
from ..planning.plan import STATES, Plan
from ..planning.replay import Columns
from ..planning.sites import Sites
from ..questions.counts import WalkSettings, cover_counts
from ..questions.coverage import maximise_coverage, maximise_within_budget, minimise_stations
from ..questions.drivers import Drivers, DriverSettings, fleet_headers
from ..questions.effort import EffortSettings
from ..questions.evaluation import evaluate_stations
from ..questions.fitting import FitSettings, fit_flows
from ..questions.forecast import Busy, forecast_use
from ..questions.least_cost import CostSettings, least_cost_plan, type_headers
from ..questions.more_poles import MorePoles, MorePolesSettings, add_poles
from ..questions.next_stations import NextSettings, NextStations, next_stations
from ..questions.poles import CapacityModel, PoleSettings
from ..questions.rollout import Schedule, phase_headers, roll_out
from ..questions.scene import Scene
from ..questions.settings import require_within
from ..questions.site_values import read_costs
from ..questions.sizing import SizeSettings, size_stations
from ..questions.survey import UseSettings
from ..solving.best_known import Verdict
from ..tables.rows import Rows
from .arguments import layer_reader, search_limits
from .graphs import FlowList, GraphSource
from .result import Result, result_of


class Source(Protocol):
    def scene(self, to_build: bool) -> Scene: ...

    def described(self, plan: Plan, order: Ints, columns: Columns) -> dict[str, Any]: ...

    def table(self, columns: Columns) -> Any: ...


class Problem:
    """Flows routed over roads, ready for any number of questions. A graph's distances are in the unit of its edges."""

    def __init__(
        self,
        graph: Any,
        flows: FlowList,
        vehicle_range: float,
        *,
        length: str = "length",
        candidates: Iterable[Hashable] | None = None,
        existing: Iterable[Hashable] = (),
        round_trip: bool = True,
    ) -> None:
        require_scipy()
        progress = Progress()
        drivers = Drivers.of(DriverSettings(vehicle_range), Rows("fleet", [], None), round_trip, progress)
        self._begin(GraphSource(graph, flows, length, candidates, existing, drivers, progress), round_trip, progress)

    def _begin(self, source: Source, round_trip: bool, progress: Progress) -> None:
        self._source, self._round_trip, self._progress = source, round_trip, progress

    @cached_property
    def _demand(self) -> Demand:
        return self._source.scene(True).demand(self._progress)

    @classmethod
    def from_layers(
        cls,
        roads: Any,
        flows: Any,
        vehicle_range: float | None = None,
        *,
        volume: str | None = None,
        candidates: Any = None,
        existing: Any = None,
        direction: str | None = None,
        speed: str | None = None,
        max_detour: float | None = None,
        site_spacing: float = 0.0,
        round_trip: bool = True,
        fleet: Iterable[Any] | None = None,
        extra_percent: float | None = None,
        straight: bool = False,
        effort: str | None = None,
        elevation: Callable[[Floats, Floats], Floats] | None = None,
        climb_km: float = 30.0,
        regain_percent: float = 60.0,
        **battery: Any,
    ) -> Problem:
        """From GeoDataFrames in any CRS, joined and snapped as in the plugin. Distances are in km."""
        layers, progress, problem = layer_reader(), Progress(), cls.__new__(cls)
        given = DriverSettings(vehicle_range, max_detour, straight, extra_percent, **battery)
        drivers = Drivers.of(given, Rows("fleet", fleet_headers(), fleet), round_trip, progress)
        region = layers.Region(roads, candidates, existing, direction, speed, progress)
        region.take_effort(elevation, EffortSettings(effort, climb_km, regain_percent), progress)
        source = layers.LayerSource(region, flows, volume, site_spacing, drivers, progress, given.follow_lines)
        problem._begin(source, round_trip, progress)
        if existing is None:  # else the first question says which sites it needs
            problem._source.scene(True)
        return problem

    def evaluate(self, **poles: Any) -> Result:
        """What the existing stations cover; or serve, with `pole_capacity` or `existing_poles`."""
        given, progress = PoleSettings(**poles), Progress()
        sized = given.pole_capacity is not None or bool(given.existing_poles)
        scene = self._source.scene(sized)
        plan = evaluate_stations(scene, scene.demand(progress, to_build=False), given if sized else None, progress)
        return self._result(plan, None, progress)

    def place_stations(self, stations: int, *, time_limit: float = 60.0, gap: float = 0.01, seed: int = 0) -> Result:
        """Cover the most volume with at most this many new stations (DFRLP; MFCM for one-way trips)."""
        require_within("stations", stations)
        progress, limits = Progress(), search_limits(time_limit, gap, seed)
        return self._result(*maximise_coverage(self._demand, int(stations), limits, progress), progress)

    def fewest_stations(
        self, coverage: float | None = None, *, time_limit: float = 60.0, gap: float = 0.01, seed: int = 0
    ) -> Result:
        """The fewest new stations for this percentage (MC_FRLP); with None, for every coverable trip (TFCM)."""
        require_within("coverage", coverage or 0)
        progress, coverages = Progress(), None if coverage is None else [coverage]
        [found] = minimise_stations(self._demand, coverages, search_limits(time_limit, gap, seed), progress)
        return self._result(*found, progress)

    def place_within_budget(
        self, budget: float, cost: str = "cost", *, time_limit: float = 60.0, gap: float = 0.01, seed: int = 0
    ) -> Result:
        """Cover the most volume for a budget, at the costs in this column or node attribute (LC_FRLP)."""
        require_within("budget", budget)
        progress, limits = Progress(), search_limits(time_limit, gap, seed)
        found = maximise_within_budget(self._demand, self._costs(cost, progress), budget, limits, progress)
        return self._result(*found, progress)

    def roll_out(
        self,
        phases: Iterable[Any],
        cost: str | None = None,
        *,
        time_limit: float = 60.0,
        gap: float = 0.01,
        seed: int = 0,
    ) -> Result:
        """The stations for each phase: a year, new stations (or money, with a `cost`), and traffic in percent."""
        progress, schedule = Progress(), Schedule.of(Rows("phases", phase_headers(), phases), bool(cost))
        costs = self._costs(cost, progress) if cost else None
        found = roll_out(self._demand, schedule, costs, search_limits(time_limit, gap, seed), progress)
        result = self._result(found.plans[-1], found.verdict, progress, found.station_columns())
        return replace(result, tables={"phases": self._source.table(found.phase_columns())})

    def place_poles(
        self, poles: int, *, time_limit: float = 60.0, gap: float = 0.01, seed: int = 0, **settings: Any
    ) -> Result:
        """Serve the most volume with at most this many new poles (C_FRLP)."""
        require_within("poles", poles)
        progress, limits = Progress(), search_limits(time_limit, gap, seed)
        model = CapacityModel(self._source.scene(True), self._demand, PoleSettings(**settings), progress)
        return self._result(*model.maximise_service(int(poles), limits), progress)

    def fewest_poles(
        self, coverage: float, *, time_limit: float = 60.0, gap: float = 0.01, seed: int = 0, **settings: Any
    ) -> Result:
        """The fewest new poles that serve this percentage (C+MC_FRLP)."""
        require_within("coverage", coverage)
        progress, limits = Progress(), search_limits(time_limit, gap, seed)
        model = CapacityModel(self._source.scene(True), self._demand, PoleSettings(**settings), progress)
        return self._result(*model.minimise_poles(coverage, limits), progress)

    def forecast_use(self, places: Any = None, **settings: Any) -> Result:
        """The energy, visits and queues of each existing station."""
        progress = Progress()
        busy = forecast_use(self._in_km().ground(places), UseSettings(**settings), progress)
        return self._use_result(busy, busy.forecast.survey.sites, progress)

    def next_stations(
        self,
        stations: int = 10,
        places: Any = None,
        *,
        time_limit: float = 60.0,
        gap: float = 0.01,
        seed: int = 0,
        **settings: Any,
    ) -> Result:
        """The stations that add the most energy `for_operator`, or for a newcomer."""
        progress, given = Progress(), NextSettings(stations=stations, **settings)
        found = next_stations(self._in_km().ground(places), given, search_limits(time_limit, gap, seed), progress)
        return self._use_result(found, found.after.survey.sites, progress)

    def add_poles(self, poles: int, places: Any = None, **settings: Any) -> Result:
        """Where this many more poles leave the fewest drivers waiting."""
        progress = Progress()
        found = add_poles(self._in_km().ground(places), MorePolesSettings(poles=poles, **settings), progress)
        return self._use_result(found, found.before.forecast.survey.sites, progress)

    def size_stations(self, places: Any = None, **settings: Any) -> Result:
        """The poles that each existing station needs in the peak hour."""
        progress = Progress()
        return self._result(
            size_stations(self._in_km().ground(places), SizeSettings(**settings), progress)[0], None, progress
        )

    def least_cost_plan(
        self,
        coverage: float = 90.0,
        *,
        pole_types: Iterable[Any] | None = None,
        time_limit: float = 60.0,
        gap: float = 0.01,
        seed: int = 0,
        **settings: Any,
    ) -> Result:
        """The cheapest sites and sizes that serve this percentage with little waiting; or the best for a `budget`."""
        progress, given = Progress(), CostSettings(coverage=coverage, **settings)
        types, limits = Rows("pole_types", type_headers(), pole_types), search_limits(time_limit, gap, seed)
        return self._result(
            *least_cost_plan(self._in_km().scene(True), self._demand, given, types, limits, progress), progress
        )

    @staticmethod
    def from_counts(
        roads: Any,
        max_distance: float,
        *,
        count: str | None = None,
        counts: Any = None,
        min_spread: float | None = None,
        candidates: Any = None,
        existing: Any = None,
        direction: str | None = None,
        attempts: int = 10_000,
        time_limit: float = 60.0,
        gap: float = 0.01,
        seed: int = 0,
    ) -> Result:
        """The fewest stations that every likely long drive passes (RNC). It has no flows, so it answers at once."""
        progress, given = Progress(), WalkSettings(max_distance, min_spread, count, None, attempts)
        region = layer_reader().Region(roads, candidates, existing, direction, None, progress)
        limits = search_limits(time_limit, gap, seed)
        _, sites, _, plan = cover_counts(
            region.network,
            region.roads,
            region.count_points(counts),
            region.sites(0.0).options,
            given,
            limits,
            progress,
        )
        return result_of(plan.numbers(), progress.warnings, region.stations(sites, *plan.station_columns(sites)))

    @staticmethod
    def fit_flows(
        roads: Any,
        flows: Any,
        count: str,
        *,
        counts: Any = None,
        follow_lines: bool = False,
        volume: str | None = None,
        direction: str | None = None,
        speed: str | None = None,
        **settings: Any,
    ) -> Result:
        """The flows with a `volume` that agrees with the counts, on the roads or at the points `counts`."""
        layers, progress, given = layer_reader(), Progress(), FitSettings(count, **settings)
        region = layers.Region(roads, None, None, direction, speed, progress)
        scene = layers.LayerSource(region, flows, volume, 0.0, Drivers(), progress, follow_lines).scene(False)
        found = fit_flows(scene.network, scene.study, region.roads, region.count_points(counts), given, progress)
        fitted = layers.Frame(flows, "flows").with_columns({"volume": found.volume})
        tables = {"roads": region.roads.with_columns(found.road_columns())}
        return result_of(found.numbers(), progress.warnings, None, flows=fitted, tables=tables)

    def _in_km(self) -> Any:
        if isinstance(self._source, GraphSource) or not self._round_trip:
            raise SitingError(
                "Energy and queues need round trips whose lengths are in km.",
                "Use Problem.from_layers, with round_trip=True.",
            )
        return self._source

    def _use_result(self, found: Busy | NextStations | MorePoles, sites: Sites, progress: Progress) -> Result:
        stations = self._in_km().stations(sites, *found.station_columns())
        return result_of(found.numbers(), self._progress.warnings + progress.warnings, stations)

    def _costs(self, name: str, progress: Progress) -> Floats:
        scene = self._source.scene(True)
        return read_costs(scene.sites, scene.study.sites, name, progress)

    def _result(
        self, plan: Plan, verdict: Verdict | None, progress: Progress, stations: tuple[Ints, Columns] | None = None
    ) -> Result:
        own = self._source.described(plan, *(stations or station_columns(plan)))
        states = [STATES[state] for state in plan.flow_states()]
        return result_of(plan.numbers(verdict), self._progress.warnings + progress.warnings, states=states, **own)
