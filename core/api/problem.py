"""The public entry point: a study from a graph or from layers, and the questions that can be asked of it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any, Generic, Protocol

from ..base.libraries import require_scipy
from ..base.messages import SitingError
from ..base.progress import Progress
from ..base.ragged import Floats, Ints
from ..planning.columns import station_columns
from ..planning.demand import Demand
from ..planning.plan import STATES, Plan
from ..planning.range_curve import RANGE_PERCENTS, warn_if_on_edge
from ..planning.replay import Columns
from ..planning.sites import Sites
from ..prepare.cost_classes import PAPER_SCENARIOS
from ..questions.alternatives import AlternativeSettings, next_alternatives, trip_alternatives
from ..questions.carrying import carried
from ..questions.comparison import CompareSettings
from ..questions.counts import WalkSettings, cover_counts
from ..questions.coverage import BudgetSettings, maximise_coverage, minimise_stations, place_within_budget
from ..questions.drivers import Drivers, DriverSettings, fleet_headers
from ..questions.effort import EffortSettings
from ..questions.evaluation import evaluate_stations
from ..questions.fitting import FitSettings, fit_flows
from ..questions.forecast import OperatorSettings, QueueForecast, forecast_use
from ..questions.least_cost import CostSettings, least_cost_plan, type_headers
from ..questions.more_poles import MorePoles, MorePolesSettings, add_poles
from ..questions.network import NetworkSettings, SnapSettings
from ..questions.next_stations import NextSettings, NextStations, next_stations
from ..questions.options import require_taken
from ..questions.pole_calibration import CalibrationSettings, calibrate_poles
from ..questions.poles import CapacityModel, PoleSettings
from ..questions.rollout import Schedule, phase_headers, roll_out
from ..questions.routed_study import RoutedStudy, options_of
from ..questions.series import CurveSettings, ScenarioSettings, Series, cost_scenarios, coverage_curve, scenario_costs
from ..questions.settings import Settings, require_within
from ..questions.site_values import Likeness, SiteLayers, likeness_for
from ..questions.sizing import SizeSettings, size_stations
from ..questions.trucks import TruckSettings, place_truck_stations
from ..solving.best_known import Verdict
from ..solving.program import Limits
from ..tables.rows import TypedRows
from .arguments import Keywords, Kind, SearchSettings, WeightSettings, layer_reader
from .conditions import GivenConditions, region_tables
from .graphs import FlowList, GraphSource
from .residents import for_residents
from .result import Result, result_of, with_alternatives


class Source(Protocol):
    def routed_study(self, to_build: bool, likeness: Likeness | None = None) -> RoutedStudy: ...

    def demand_under(
        self, conditions: GivenConditions, likeness: Likeness | None, by_distance: bool, progress: Progress
    ) -> tuple[RoutedStudy, Demand]: ...

    def described(self, plan: Plan, order: Ints, columns: Columns) -> dict[str, Any]: ...

    def stations(self, sites: Sites, order: Ints, columns: Columns) -> Any: ...

    def table(self, columns: Columns) -> Any: ...


@dataclass(frozen=True)
class Call(Generic[Kind]):
    """The arguments of one question, with its own settings in `given`."""

    given: Kind
    weight_by: int
    limits: Limits
    conditions: GivenConditions
    progress: Progress
    question: str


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
        range_spread: float | None = None,
    ) -> None:
        require_scipy()
        progress = Progress()
        given = DriverSettings(vehicle_range, range_spread=range_spread)
        drivers = Drivers.of(given, TypedRows("fleet", [], None), round_trip, progress)
        self._begin(
            GraphSource(graph, flows, length, candidates, existing, drivers, progress),
            round_trip,
            drivers.options,
            progress,
        )

    def _begin(self, source: Source, round_trip: bool, options: Collection[str], progress: Progress) -> None:
        self._source, self._round_trip, self._options, self._progress = source, round_trip, options, progress
        self._demands: dict[tuple[int, int], Demand] = {}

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
        round_trip: bool = True,
        fleet: Iterable[Any] | None = None,
        elevation: Callable[[Floats, Floats], Floats] | None = None,
        towns: Any = None,
        **settings: Any,
    ) -> Problem:
        """Reads GeoDataFrames in any CRS. The `settings` are the parameters for roads, trips, vehicles and sites."""
        layers, progress, problem, keywords = layer_reader(), Progress(), cls.__new__(cls), Keywords(settings)
        given = keywords.take(DriverSettings, vehicle_range=vehicle_range)
        network, snap, effort = (
            keywords.take(NetworkSettings),
            keywords.take(SnapSettings),
            keywords.take(EffortSettings),
        )
        keywords.require_all_taken()
        drivers = Drivers.of(given, TypedRows("fleet", fleet_headers(), fleet), round_trip, progress)
        region = layers.Region(roads, candidates, existing, network, progress, towns)
        region.take_effort(elevation, effort, progress)
        source = layers.LayerSource(region, flows, volume, snap, drivers, progress, given.follow_lines)
        problem._begin(source, round_trip, options_of(drivers, region.network), progress)
        if existing is None:  # else the first question says which sites it needs
            source.routed_study(True, Likeness())
        return problem

    def evaluate(self, **settings: Any) -> Result:
        """Finds what the existing stations cover; or what they serve, with `pole_capacity` or `existing_poles`."""
        call = self._call("evaluatestations", settings, PoleSettings, searches=False)
        routed_study = self._source.routed_study(call.given.limit_capacity)
        return self._result(
            evaluate_stations(routed_study, call.given, bool(call.weight_by), call.progress), None, call
        )

    def place_stations(self, stations: int, **settings: Any) -> Result:
        """Covers the most volume with at most this many new stations (DFRLP; MFCM for one-way trips)."""
        require_within("stations", stations)
        call = self._call("placestations" if self._round_trip else "maxflowcapture", settings, Settings)
        plan, verdict = maximise_coverage(self._demand_for(call), int(stations), call.limits, call.progress)
        return self._with_alternatives(self._result(plan, verdict, call), plan)

    def fewest_stations(self, coverage: float | None = None, **settings: Any) -> Result:
        """Finds the fewest new stations for this percentage (MC_FRLP), or with None for every coverable trip (TFCM)."""
        require_within("coverage", coverage or 0)
        call = self._call(
            "totalflowcapture" if coverage is None and not self._round_trip else "feweststations", settings, Settings
        )
        coverages = None if coverage is None else [coverage]
        [found] = minimise_stations(
            self._demand_for(call, 100 if coverage is None else coverage), coverages, call.limits, call.progress
        )
        return self._with_alternatives(
            self._result(*found, call), found[0], coverage=100.0 if coverage is None else coverage
        )

    def place_within_budget(self, budget: float, cost: str = "cost", **settings: Any) -> Result:
        """Covers the most volume for a budget, at the costs in this column or node attribute (LC_FRLP)."""
        call = self._call("placewithinbudget", settings, BudgetSettings, budget=budget, cost=cost)
        plan, verdict, classes = place_within_budget(
            self._sites, self._demand_for(call, cost=cost), call.given, call.limits, call.progress
        )
        result = self._result(plan, verdict, call, station_columns(plan, classes if call.given.cost_class else None))
        return self._with_alternatives(result, plan, budget=budget)

    def roll_out(self, phases: Iterable[Any], cost: str | None = None, **settings: Any) -> Result:
        """Plans each phase, which is a year, new stations (or money, with a `cost`), and traffic in percent."""
        call = self._call("rollout", settings, Settings)
        schedule = Schedule.of(TypedRows("phases", phase_headers(), phases), bool(cost))
        found = roll_out(self._sites, self._demand_for(call, cost=cost), schedule, cost, call.limits, call.progress)
        result = self._result(found.plans[-1], found.verdict, call, found.station_columns())
        return replace(result, tables=result.tables | {"phases": self._source.table(found.phase_columns())})

    def coverage_curve(self, stations: int = 10, **settings: Any) -> Result:
        """Finds the best plan for each number of stations, or with `curve=1` for each level of coverage."""
        call = self._call("coveragecurve", settings, CurveSettings, stations=stations)
        return self._series_result(coverage_curve(self._demand_for(call), call.given, call.limits, call.progress), call)

    def cost_scenarios(self, scenarios: Iterable[Iterable[float]] = PAPER_SCENARIOS, **settings: Any) -> Result:
        """Finds the best plan within a budget for each row of urban, suburban and rural costs."""
        call = self._call("costscenarios", settings, ScenarioSettings)
        costs = scenario_costs([cost for scenario in scenarios for cost in scenario])
        series = cost_scenarios(
            self._sites,
            self._demand_for(call, cost_class=call.given.cost_class),
            costs,
            call.given,
            call.limits,
            call.progress,
        )
        return self._series_result(series, call)

    def place_poles(self, poles: int, **settings: Any) -> Result:
        """Serves the most volume with at most this many new poles (C_FRLP)."""
        require_within("poles", poles)
        call = self._call("placepoles", settings, PoleSettings)
        model = CapacityModel(*self._study_for(call), call.given, call.progress)
        return self._result(*model.maximise_service(int(poles), call.limits), call)

    def fewest_poles(self, coverage: float, **settings: Any) -> Result:
        """Finds the fewest new poles that serve this percentage (C+MC_FRLP)."""
        require_within("coverage", coverage)
        call = self._call("fewestpoles", settings, PoleSettings)
        model = CapacityModel(*self._study_for(call), call.given, call.progress)
        return self._result(*model.minimise_poles(coverage, call.limits), call)

    def calibrate_poles(self, **settings: Any) -> Result:
        """Finds the capacity of a pole, what full-size stations everywhere serve, and the fewest poles for that."""
        call = self._call("calibratepoles", settings, CalibrationSettings)
        found = calibrate_poles(
            self._source.routed_study(True), self._demand_for(call), call.given, call.limits, call.progress
        )
        return self._result(found.plan, found.verdict, call, numbers=found.numbers())

    def forecast_use(self, places: Any = None, **settings: Any) -> Result:
        """Forecasts the energy, visits and queues of each existing station."""
        call = self._call("forecastuse", settings, OperatorSettings, searches=False)
        inputs = self._layers().forecast_inputs(places, call.conditions)
        found = forecast_use(inputs, call.given, call.progress, call.given.for_operator)
        return self._use_result(found, found.forecast.forecast_study.sites, call)

    def next_stations(self, stations: int = 10, places: Any = None, **settings: Any) -> Result:
        """Finds the stations that add the most energy `for_operator`, or for a newcomer."""
        call = self._call("nextstations", settings, NextSettings, stations=stations)
        found = next_stations(
            self._layers().forecast_inputs(places, call.conditions), call.given, call.limits, call.progress
        )
        result = self._use_result(found, found.after.forecast_study.sites, call)

        def alternatives(given: AlternativeSettings) -> Any:
            rows = next_alternatives(found.expansion, found.chosen, given).columns(*found.station_columns())
            return self._source.stations(found.after.forecast_study.sites, *rows)

        tables = region_tables(self._source.table, found.conditions, found.is_new)
        return with_alternatives(replace(result, tables=tables), alternatives)

    def add_poles(self, poles: int, places: Any = None, **settings: Any) -> Result:
        """Finds where this many more poles leave the fewest drivers waiting."""
        call = self._call("addpoles", settings, MorePolesSettings, searches=False, poles=poles)
        found = add_poles(self._layers().forecast_inputs(places, call.conditions), call.given, call.progress)
        return self._use_result(found, found.before.forecast.forecast_study.sites, call)

    def size_stations(self, places: Any = None, **settings: Any) -> Result:
        """Finds the poles that each existing station needs in the peak hour."""
        call = self._call("sizestations", settings, SizeSettings, searches=False)
        return self._result(
            size_stations(self._layers().forecast_inputs(places, call.conditions), call.given, call.progress)[0],
            None,
            call,
        )

    def least_cost_plan(
        self, coverage: float = 90.0, *, pole_types: Iterable[Any] | None = None, **settings: Any
    ) -> Result:
        """Finds the cheapest sites and sizes that serve this percentage with little waiting, or the best for a
        `budget`."""
        call = self._call("leastcostplan", settings, CostSettings, coverage=coverage)
        self._layers()
        types = TypedRows("pole_types", type_headers(), pole_types)
        return self._result(
            *least_cost_plan(*self._study_for(call), call.given, types, call.limits, call.progress), call
        )

    def place_truck_stations(self, stations: int = 10, **settings: Any) -> Result:
        """Keeps the most trucks on time under their drivers' hours, and sizes the stations. The trips must be
        one-way."""
        call = self._call("placetruckstations", settings, TruckSettings, stations=stations)
        if isinstance(self._source, GraphSource) or self._round_trip:
            raise SitingError(
                "Drivers' hours need one-way trips on roads whose lengths are known.",
                "Use Problem.from_layers, with round_trip=False.",
            )
        source: Any = self._source
        routed_study = source.for_trucks(call.given, call.conditions, call.progress)
        demand = routed_study.demand(call.progress, bool(call.weight_by), stations > 0)
        plan, verdict = place_truck_stations(routed_study.sites, demand, call.given, call.limits, call.progress)
        return self._with_alternatives(self._result(plan, verdict, call), plan)

    def compare_plans(self, plan_a: Any, plan_b: Any, **settings: Any) -> Result:
        """Pairs the new stations of two plans or layers of points, and replays both on these trips."""
        call = self._call("compareplans", settings, CompareSettings, searches=False)
        if isinstance(self._source, GraphSource):
            raise SitingError(
                "Plans are compared by where their stations are, which a graph does not say.",
                "Use Problem.from_layers.",
            )
        source: Any = self._source
        layers = (plan.stations if isinstance(plan, Result) else plan for plan in (plan_a, plan_b))
        found, changes, flows = source.compared(*layers, call.given, call.progress)
        return result_of(found.numbers(), self._warnings(call), changes, flows=flows)

    for_residents = staticmethod(for_residents)

    @staticmethod
    def from_counts(
        roads: Any,
        max_distance: float,
        *,
        counts: Any = None,
        candidates: Any = None,
        existing: Any = None,
        towns: Any = None,
        **settings: Any,
    ) -> Result:
        """Finds the fewest stations that every likely long drive passes (RNC). It has no flows, so it answers at
        once."""
        progress, keywords = Progress(), Keywords(settings)
        require_taken("routenodecoverage", keywords.chosen_options(), progress)
        conditions = keywords.take_conditions("routenodecoverage")
        given, limits = keywords.take(WalkSettings, max_distance=max_distance), keywords.take(SearchSettings).limits
        network, snap = keywords.take(NetworkSettings), keywords.take(SnapSettings)
        keywords.require_all_taken()
        region = layer_reader().Region(roads, candidates, existing, network, progress, towns)
        points, layers = region.count_points(counts), region.under(region.sites(snap), conditions)
        _, sites, _, plan = cover_counts(region.network, region.roads, points, layers, given, limits, progress)
        return result_of(plan.numbers(), progress.warnings, region.stations(sites, *plan.station_columns(sites)))

    @staticmethod
    def fit_flows(
        roads: Any,
        flows: Any,
        count: str,
        *,
        counts: Any = None,
        volume: str | None = None,
        follow_lines: bool = False,
        **settings: Any,
    ) -> Result:
        """Gives the flows a `volume` that agrees with the counts, on the roads or at the points `counts`."""
        layers, progress, keywords = layer_reader(), Progress(), Keywords(settings)
        given, network, snap = (
            keywords.take(FitSettings, count=count),
            keywords.take(NetworkSettings),
            keywords.take(SnapSettings),
        )
        keywords.require_all_taken()
        region = layers.Region(roads, None, None, network, progress)
        routed_study = layers.LayerSource(region, flows, volume, snap, Drivers(), progress, follow_lines).routed_study(
            False
        )
        found = fit_flows(
            routed_study.network, routed_study.study, region.roads, region.count_points(counts), given, progress
        )
        fitted = layers.DataFrameLayer(flows, "flows").with_columns({"volume": found.volume})
        tables = {"roads": region.roads.with_columns(found.road_columns())}
        return result_of(found.numbers(), progress.warnings, None, flows=fitted, tables=tables)

    def _call(
        self, question: str, settings: dict[str, Any], kind: type[Kind], searches: bool = True, **positional: Any
    ) -> Call[Kind]:
        """Sorts the keywords of a question, and refuses the options that it does not take."""
        keywords, progress = Keywords(settings), Progress()
        require_taken(question, {*self._options, *keywords.chosen_options()}, progress)
        given, weight_by = keywords.take(kind, **positional), keywords.take(WeightSettings).weight_by
        limits = (keywords.take(SearchSettings) if searches else SearchSettings()).limits
        conditions = keywords.take_conditions(question)
        keywords.require_all_taken()
        return Call(given, weight_by, limits, conditions, progress, question)

    def _demand_for(
        self, call: Call[Any], coverage: float | None = None, cost: str | None = None, cost_class: str | None = None
    ) -> Demand:
        return self._study_for(call, likeness_for(call.question, coverage, cost, cost_class))[1]

    def _study_for(self, call: Call[Any], likeness: Likeness | None = None) -> tuple[RoutedStudy, Demand]:
        if call.conditions:
            return self._source.demand_under(call.conditions, likeness, bool(call.weight_by), call.progress)
        routed_study = self._source.routed_study(True, likeness)
        if (key := (id(routed_study), call.weight_by)) not in self._demands:
            self._demands[key] = routed_study.demand(self._progress, bool(call.weight_by))
        return routed_study, self._demands[key]

    @property
    def _sites(self) -> SiteLayers:
        return self._source.routed_study(True, Likeness()).sites

    def _layers(self) -> Any:
        if isinstance(self._source, GraphSource) or not self._round_trip:
            raise SitingError(
                "Energy and queues need round trips whose lengths are in km.",
                "Use Problem.from_layers, with round_trip=True.",
            )
        return self._source

    def _warnings(self, call: Call[Any]) -> list[str]:
        return self._progress.warnings + call.progress.warnings

    def _with_alternatives(
        self, result: Result, plan: Plan, budget: float | None = None, coverage: float | None = None
    ) -> Result:
        def alternatives(given: AlternativeSettings) -> Any:
            sites, (order, columns) = plan.demand.study.sites, station_columns(plan)
            found = trip_alternatives(plan, given, Progress(), budget, coverage)
            return self._source.stations(sites, *found.columns(order, carried(self._sites, sites, order, columns)))

        return with_alternatives(result, alternatives)

    def _use_result(self, found: QueueForecast | NextStations | MorePoles, sites: Sites, call: Call[Any]) -> Result:
        return result_of(found.numbers(), self._warnings(call), self._source.stations(sites, *found.station_columns()))

    def _series_result(self, series: Series, call: Call[Any]) -> Result:
        stations = self._source.stations(
            series.results[0][0].demand.study.sites, *series.station_columns(call.progress)
        )
        return result_of(
            series.numbers(), self._warnings(call), stations, tables={"steps": self._source.table(series.table)}
        )

    def _result(
        self,
        plan: Plan,
        verdict: Verdict | None,
        call: Call[Any],
        stations: tuple[Ints, Columns] | None = None,
        numbers: dict[str, Any] | None = None,
    ) -> Result:
        parts = self._source.described(plan, *(stations or station_columns(plan)))
        tables = region_tables(self._source.table, plan.demand.conditions, plan.is_new, plan)
        if (curve := plan.range_curve) is not None:
            tables["range"] = self._source.table({"range_pct": RANGE_PERCENTS, "cover_pct": curve.covered})
        warn_if_on_edge(curve, call.progress)
        states = [STATES[state] for state in plan.flow_states()]
        return result_of(numbers or plan.numbers(verdict), self._warnings(call), states=states, tables=tables, **parts)
