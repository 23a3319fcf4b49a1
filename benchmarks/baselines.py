"""What the engine is compared with: the papers' own formulations and loops, and the obvious simple methods.

Each program's first variables are the sites, and its gain is the covered volume.
"""

from __future__ import annotations

import itertools
import time
from collections import defaultdict
from typing import Any

import numpy as np
from evsiting.core.base.libraries import sparse_rows
from evsiting.core.base.ragged import Flags, Floats, owners
from evsiting.core.models.capacity.sizing import Sizing
from evsiting.core.models.coverage.local_search import LocalSearch
from evsiting.core.models.coverage.subproblem import Subproblem
from evsiting.core.models.walks.covering import incidence
from evsiting.core.models.walks.walker import Walker, WalkRule
from evsiting.core.planning.demand import Demand
from evsiting.core.planning.residents import ResidentStudy
from evsiting.core.solving import highs
from evsiting.core.solving.conditions import Conditions
from evsiting.core.solving.context import SearchContext
from evsiting.core.solving.program import Builder, Limits, Program, picks
from evsiting.core.trips.routes import Routes
from evsiting.core.windows.model import Windows
from scipy import sparse


class _Literal:
    """Constraints (3) to (9) of Kastner et al., a row at a time as the paper writes them."""

    def __init__(self, routes: Routes, vehicle_range: float) -> None:
        self.columns: list[tuple[float, float, bool]] = []
        self.rows: list[tuple[dict[int, float], float, float]] = []
        self.x = [self.variable() for _ in range(routes.site_count)]
        self.flows = [self._flow(routes.block(row, row + 1), vehicle_range) for row in range(len(routes))]

    def variable(self, gain: float = 0.0, high: float = 1.0, integer: bool = True) -> int:
        self.columns.append((gain, high, integer))
        return len(self.columns) - 1

    def row(self, terms: dict[int, float], low: float = -np.inf, high: float = np.inf) -> None:
        self.rows.append((terms, low, high))

    def _flow(self, route: Routes, vehicle_range: float) -> tuple[int, list[tuple[int, float, list[int]]]]:
        """The flow's y, and for each cycle segment its i, its length t, and the sites at its ends."""
        sites, length, last = route.site.tolist(), float(route.length[0]), len(route.site) + 1
        at = [0.0, *route.distance.tolist(), length]
        big = 2 * length + vehicle_range + 1  # stands for the paper's infinite segment from origin to destination
        y, segments = self.variable(), {}
        for a, b in itertools.combinations(range(last + 1), 2):
            t = big if (a, b) == (0, last) else (at[b] - at[a]) * (2 if a == 0 or b == last else 1)
            segments[a, b] = (self.variable(), t, [sites[end - 1] for end in (a, b) if 0 < end < last])
        for place in range(last + 1):
            leaving = [segments[place, b] for b in range(place + 1, last + 1)]
            arriving = [segments[a, place] for a in range(place)]
            if leaving:
                self.row({**{i: t for i, t, _ in leaving}, y: big}, high=vehicle_range + big)  # (3)
            for side in filter(None, (leaving, arriving)):  # (4) to (7)
                if 0 < place < last:
                    self.row({**{i: 1 for i, _, _ in side}, sites[place - 1]: -1}, 0, 0)
                else:
                    self.row({i: 1 for i, _, _ in side}, 1, 1)
        return y, list(segments.values())

    def program(self) -> Program:
        gain, high, integer = (np.array(values, dtype=float) for values in zip(*self.columns))
        entries = [
            (row, column, value) for row, (terms, _, _) in enumerate(self.rows) for column, value in terms.items()
        ]
        row, column, value = zip(*entries)
        matrix = sparse_rows((value, (row, column)), shape=(len(self.rows), len(gain)), dtype=float)
        row_low, row_high = (np.array([row[side] for row in self.rows], dtype=float) for side in (1, 2))
        return Program(gain, matrix, row_low, row_high, np.zeros(len(gain)), high, integer > 0)


def literal_program(demand: Demand, stations: int) -> Program:
    """The DFRLP, (1) to (9)."""
    counted = np.flatnonzero(demand.weight > 0)
    model = _Literal(demand.study.routes.take(counted), demand.rule.range)
    for (y, _), volume in zip(model.flows, demand.weight[counted]):
        model.columns[y] = (volume, 1.0, True)
    model.row(dict.fromkeys(model.x, 1), stations, stations)
    return model.program()


def literal_pole_program(sizing: Sizing, poles: int) -> Program:
    """The C_FRLP, (13) to (24), with the origin's segments linked too, and at most this many poles."""
    model = _Literal(sizing.routes, sizing.rule.range)
    n = [model.variable(high=most) for most in sizing.most]
    loads: dict[int, dict[int, float]] = defaultdict(dict)
    for (y, segments), volume, load_per_km in zip(model.flows, sizing.weight, sizing.load_per_km):
        z = model.variable(volume, integer=False)
        model.row({z: 1, y: -1}, high=0)
        for i, t, sites in (segment for segment in segments if segment[2]):
            w = model.variable(integer=False)
            model.row({w: 1, i: -1}, high=0)
            model.row({w: 1, z: -1}, high=0)
            model.row({w: 1, z: -1, i: -1}, low=-1)
            for site in sites:
                loads[site][w] = t * load_per_km
    for site, most in enumerate(sizing.most):
        model.row({site: 1, n[site]: -1}, high=0)
        model.row({n[site]: 1, site: -most}, high=0)
        model.row({**loads[site], n[site]: -1}, high=0)
    model.row(dict.fromkeys(n, 1), high=poles)
    return model.program()


def plain_window_program(windows: Windows, cost: Floats, limit: float) -> Program:
    """A row for each window of each trip, with no reduction."""
    build, trips = Builder(), len(windows.weight)
    x, y = build.variables(windows.site_count, integer=True), build.variables(trips, gain=windows.weight)
    build.rows(
        {y: picks(owners(windows.window_offsets), trips), x: -windows.matrix(np.arange(len(windows.first)))}, high=0
    )
    build.rows({x: cost[None]}, high=limit)
    return build.program()


def plain_covering_program(study: ResidentStudy, stations: int) -> Program:
    build, shape = Builder(), (len(study.homes.weight), len(study.sites))
    sites, homes = build.variables(shape[1], integer=True), build.variables(shape[0], gain=study.homes.weight)
    near = sparse.csr_matrix((np.ones(len(study.home)), (study.home, study.site)), shape=shape)
    build.rows({sites: near, homes: -sparse.identity(shape[0], format="csr")}, low=0)
    build.rows({sites: sparse.csr_matrix(np.ones((1, shape[1])))}, high=stations)
    return build.program()


def greedy_with_swaps(windows: Windows, stations: int, seconds: float) -> float:
    context = SearchContext(Limits(seconds), time.monotonic() + seconds, lambda message: None)
    subproblem = Subproblem(Conditions(np.ones(windows.site_count), stations), 0, np.inf, lambda *plan: None)
    return LocalSearch(context, windows, subproblem).descend(windows.flags([]))[1]


def papers_loop(rule: WalkRule, attempts: int, seconds: float) -> tuple[Flags, int, bool]:
    """One integer program for each new route. Yields the stations, the routes, and whether it converged."""
    walker, deadline = Walker(rule, np.random.default_rng(0), lambda: None), time.monotonic() + seconds
    stations = np.zeros(rule.graph.node_count, dtype=bool)
    rows: list[Any] = []
    while time.monotonic() < deadline:
        batches = (walker.attempt(100, stations).routes for _ in range(attempts // 100))
        found = next((routes for routes in batches if len(routes)), None)
        if found is None:
            return stations, len(rows), True
        row, build = incidence(found, rule.graph, np.ones_like(stations))[0], Builder()
        build.rows({build.variables(len(stations), gain=-1.0, integer=True): sparse.vstack([*rows, row])}, low=1)
        answer = highs.solve_integer(build.program(), max(deadline - time.monotonic(), 0.01), 1e-4)
        if time.monotonic() < deadline:
            stations, rows = answer.x > 0.5, [*rows, row]
    return stations, len(rows), False
