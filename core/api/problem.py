"""The public entry point: a study from a graph or from layers, and the questions that can be asked of it."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any, Protocol

import numpy as np

from ..base.libraries import require_scipy
from ..base.messages import SitingError
from ..base.progress import Progress
from ..base.ragged import Floats
from ..capacity.models import CapacityModel, Poles
from ..coverage.models import maximise_coverage, maximise_within_budget, minimise_stations
from ..planning.columns import ranked
from ..planning.demand import assess_demand
from ..planning.plan import STATES, Plan, Verdict
from ..planning.sites import place_sites
from ..planning.study import Study
from ..solving.program import Limits
from ..trips.detours import Detours, check_detour
from ..trips.rule import RangeRule, Vehicle
from ..walks.counts import arc_counts
from ..walks.model import cover_routes
from ..walks.walker import WalkRule
from .graphs import FlowList, GraphSource
from .result import Result

TINY = 1e-300


class Source(Protocol):
    study: Study

    def site_values(self, name: str, existing: bool = False) -> Floats: ...

    def pooled(self, poles: Poles) -> Poles: ...

    def described(self, plan: Plan) -> dict[str, Any]: ...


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
        _require("vehicle_range", vehicle_range, TINY)
        progress = Progress()
        source = GraphSource(graph, flows, length, candidates, existing, progress)
        self._begin(source, RangeRule(vehicle_range, round_trip), progress)

    def _begin(self, source: Source, rule: RangeRule, progress: Progress) -> None:
        self._source, self._demand = source, assess_demand(source.study, [Vehicle(rule)], False, progress)
        self._warnings = progress.warnings

    @classmethod
    def from_layers(
        cls,
        roads: Any,
        flows: Any,
        vehicle_range: float,
        *,
        volume: str | None = None,
        candidates: Any = None,
        existing: Any = None,
        direction: str | None = None,
        speed: str | None = None,
        max_detour: float | None = None,
        site_spacing: float = 0.0,
        round_trip: bool = True,
    ) -> Problem:
        """From GeoDataFrames in any CRS, joined and snapped as in the plugin. Distances are in km."""
        layers, progress = _layers(), Progress()
        _require("vehicle_range", vehicle_range, TINY)
        _require("max_detour", max_detour or 0, 0)
        _require("site_spacing", site_spacing, 0)
        check_detour(max_detour or 0, vehicle_range)
        region = layers.Region(roads, candidates, existing, direction, speed, progress)
        detours, problem = None if max_detour is None else Detours(max_detour), cls.__new__(cls)
        source = layers.LayerSource(region, flows, volume, site_spacing, detours, round_trip, progress)
        problem._begin(source, RangeRule(vehicle_range, round_trip), progress)
        return problem

    def place_stations(self, stations: int, *, time_limit: float = 60.0, gap: float = 0.01, seed: int = 0) -> Result:
        """Cover the most volume with at most this many new stations (DFRLP; MFCM for one-way trips)."""
        _require("stations", stations, 0)
        progress = Progress()
        found = maximise_coverage(self._demand, int(stations), _limits(time_limit, gap, seed), progress)
        return self._result(*found, progress)

    def fewest_stations(
        self, coverage: float | None = None, *, time_limit: float = 60.0, gap: float = 0.01, seed: int = 0
    ) -> Result:
        """The fewest new stations for this percentage (MC_FRLP); with None, for every coverable trip (TFCM)."""
        _require("coverage", coverage or 0, 0)
        progress, coverages = Progress(), None if coverage is None else [coverage]
        [found] = minimise_stations(self._demand, coverages, _limits(time_limit, gap, seed), progress)
        return self._result(*found, progress)

    def place_within_budget(
        self, budget: float, cost: str = "cost", *, time_limit: float = 60.0, gap: float = 0.01, seed: int = 0
    ) -> Result:
        """Cover the most volume for a budget, at the costs in this column or node attribute (LC_FRLP)."""
        _require("budget", budget, 0)
        progress, costs = Progress(), np.where(self._demand.study.sites.existing, 0.0, self._source.site_values(cost))
        if np.isnan(costs).any():
            raise SitingError(
                '{count:,} candidates have no cost in "{name}".',
                "Give candidates that all have one, and no site_spacing.",
                count=int(np.isnan(costs).sum()),
                name=cost,
            )
        found = maximise_within_budget(self._demand, costs, budget, _limits(time_limit, gap, seed), progress)
        return self._result(*found, progress)

    def place_poles(
        self,
        poles: int,
        *,
        pole_capacity: float | None = None,
        max_poles: int = 4,
        existing_poles: str | None = None,
        time_limit: float = 60.0,
        gap: float = 0.01,
        seed: int = 0,
    ) -> Result:
        """Serve the most volume with at most this many new poles (C_FRLP)."""
        _require("poles", poles, 0)
        progress = Progress()
        model = self._sized(pole_capacity, max_poles, existing_poles, progress)
        return self._result(*model.maximise_service(int(poles), _limits(time_limit, gap, seed)), progress)

    def fewest_poles(
        self,
        coverage: float,
        *,
        pole_capacity: float | None = None,
        max_poles: int = 4,
        existing_poles: str | None = None,
        time_limit: float = 60.0,
        gap: float = 0.01,
        seed: int = 0,
    ) -> Result:
        """The fewest new poles that serve this percentage (C+MC_FRLP)."""
        _require("coverage", coverage, 0)
        progress = Progress()
        model = self._sized(pole_capacity, max_poles, existing_poles, progress)
        return self._result(*model.minimise_poles(coverage, _limits(time_limit, gap, seed)), progress)

    @staticmethod
    def from_counts(
        roads: Any,
        max_distance: float,
        *,
        count: str | None = None,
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
        spread, progress = max_distance / 2 if min_spread is None else min_spread, Progress()
        for name, value, least in (
            ("max_distance", max_distance, TINY),
            ("min_spread", spread, 0),
            ("attempts", attempts, 1),
        ):
            _require(name, value, least)
        region = _layers().Region(roads, candidates, existing, direction, None, progress)
        network, sites, _ = place_sites(region.network, region.site_options(0.0), np.zeros(0), False, progress)
        counts = arc_counts(network, region.roads.amounts(count) if count else np.ones(len(roads)), None, progress)
        rule = WalkRule(network.graph, counts, max_distance, spread * network.unit.metres)
        plan = cover_routes(rule, sites, int(attempts), network.unit, _limits(time_limit, gap, seed), progress)
        order, columns = ranked(plan.is_open, ~sites.existing, plan.routes)
        stations = region.stations(sites, order, columns | {"routes": plan.routes[order]})
        proof = _proof(plan.verdict)
        return Result(
            stations, [], np.nan, np.nan, np.nan, **proof, warnings=progress.warnings, miss_rate=plan.miss_rate
        )

    def _sized(self, capacity: float | None, most: int, field: str | None, progress: Progress) -> CapacityModel:
        _require("pole_capacity", 1 if capacity is None else capacity, TINY)
        _require("max_poles", most, 1)
        sites = self._demand.study.sites
        given = np.full(len(sites), np.nan) if field is None else self._source.site_values(field, existing=True)
        built = (np.nan_to_num(given, nan=most) * sites.existing).astype(np.int64)
        return CapacityModel(
            self._demand, self._source.pooled(Poles(capacity, int(most), built, np.maximum(built, int(most)))), progress
        )

    def _result(self, plan: Plan, verdict: Verdict, progress: Progress) -> Result:
        own, states = self._source.described(plan), [STATES[state] for state in plan.flow_states()]
        volumes = {name: getattr(plan, name) for name in ("total_volume", "covered_volume", "covered_percent")}
        return Result(states=states, warnings=self._warnings + progress.warnings, **volumes, **_proof(verdict), **own)


def _proof(verdict: Verdict) -> dict[str, Any]:
    return {name: getattr(verdict, name) for name in ("objective", "bound", "gap_percent", "status")}


def _layers() -> Any:
    require_scipy()
    try:
        from . import layers
    except ImportError as error:
        raise SitingError(
            "Layers need {name}, which is not installed.",
            'Run pip install "geopandas>=0.14" "shapely>=2".',
            name=error.name,
        ) from None
    return layers


def _require(name: str, value: float, least: float) -> None:
    if not least <= value < np.inf:
        raise SitingError("{name} cannot be {value}.", "Give a finite number above zero.", name=name, value=value)


def _limits(seconds: float, gap: float, seed: int) -> Limits:
    for name, value, least in (("time_limit", seconds, TINY), ("gap", gap, 0), ("seed", seed, 0)):
        _require(name, value, least)
    return Limits(seconds, gap, seed=seed)
