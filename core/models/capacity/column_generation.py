"""How much of each flow a fixed set of stations can serve, by column generation (Dantzig and Wolfe 1960).

A pattern is one way for a route's vehicles to stop. With y the share of a flow that follows a pattern:

    maximise  weight · y   such that   load at each station <= its capacity,   the shares of each route <= 1

Where vehicles may skip stations, the cheapest chain of each route at the stations' duals is a new pattern. With many
routes, those of a group share one column, which keeps the program small and stops a little short of its optimum.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...base.libraries import sparse, sparse_rows
from ...base.ragged import Flags, Floats, Ints, offsets_of, owners, reduce_rows, totals_by
from ...solving import highs
from ...solving.program import Program, SolverFault, picks
from .legs import Chains, legs_of, stopping_everywhere
from .sizing import PoleLayout, Sizing

PATIENCE = 3600.0  # seconds for one program; these are solved to the end, and a cancel kills the process
WHOLE = 1e-9
MOST_SINGLE, GROUPS = 2_500, 300  # routes that get a column each; and else the number of groups
GROUPED_TOLERANCE, MOST_ROUNDS = 1e-3, 80


@dataclass(frozen=True)
class Service:
    """What a set of sized stations serves.

    `value` is the weight served. Per site: its `capacity`, the `price` of a unit more, the energy `drawn` on the
    slowest poles, and the load of its `stop_loads`.

    Per pattern: its `route`, its `share`, and in the (patterns, sites) matrix `stops` where it stops.
    """

    value: float
    layout: PoleLayout
    capacity: Floats
    price: Floats
    drawn: Floats
    stop_loads: Floats
    route: Ints
    share: Floats
    stops: Any

    def used(self, sizing: Sizing) -> Floats:
        return self.drawn * sizing.catalogue.relative_charge_time[self.layout.kind] + self.stop_loads

    def needed(self, sizing: Sizing) -> PoleLayout:
        """Returns the cheapest stations that carry these loads."""
        catalogue, layout, sites = sizing.catalogue, self.layout, np.arange(len(self.drawn))
        poles = np.maximum(
            catalogue.poles_for(self.drawn * catalogue.relative_charge_time[:, None] + self.stop_loads), sizing.built
        )
        poles[layout.kind, sites] = np.minimum(poles[layout.kind, sites], layout.poles)
        cost = np.where(poles <= catalogue.most, poles * catalogue.pole_cost[:, None], np.inf)
        kind = np.where(cost.min(axis=0) < cost[layout.kind, sites], cost.argmin(axis=0), layout.kind)
        return PoleLayout(poles[kind, sites], kind)

    def route_shares(self, routes: int) -> Floats:
        share = totals_by(self.route, self.share, routes)
        return np.where(share > 1 - WHOLE, 1.0, share)

    def stopping(self, volume: Floats, each_stop: bool = False) -> Floats:
        """Returns, for each site, the served volume that stops there; or, with `each_stop`, its number of stops."""
        served = (volume[self.route] * self.share)[owners(self.stops.indptr)]
        return totals_by(self.stops.indices, served * self.stops.data if each_stop else served, len(self.drawn))


class OpenStations:
    """A set of open sites of given kinds, whose sizes can be varied. Patterns are generated until no more could add
    `tolerance` of the value."""

    def __init__(self, sizing: Sizing, is_open: Flags, kind: Ints, tolerance: float = 0.0) -> None:
        self.sizing, self.sites, self._kind = sizing, np.flatnonzero(is_open), kind
        stops = sizing.routes.at(is_open)
        self._in_range = np.flatnonzero(sizing.rule.covers(stops))
        self._stops = stops = stops.take(self._in_range)
        self._weight, self._load_per_km, self._load_per_stop = (
            values[self._in_range] for values in (sizing.weight, sizing.load_per_km, sizing.load_per_stop)
        )
        self._row, self._pace = (
            (np.cumsum(is_open) - 1)[stops.site],
            sizing.catalogue.relative_charge_time[kind[self.sites]],
        )
        self.is_grouped = sizing.split and len(stops) > MOST_SINGLE
        self._tolerance = max(tolerance, GROUPED_TOLERANCE * self.is_grouped)
        self._group = self._groups() if self.is_grouped else np.arange(len(stops))
        self._patterns: list[tuple[Ints, Ints, Any, Any]] = []
        self._load, self._gain, self._owner = sparse_rows((0, len(self.sites))), np.zeros(0), np.zeros(0, np.int64)
        self._chains: Chains | None = None
        if sizing.split and sizing.load_per_stop.any() and len(stops):  # to begin with, everyone makes few stops
            self._add_cheapest(np.ones(len(self.sites)), only_better=False)
        else:  # or stops everywhere
            made, energy = stopping_everywhere(stops, sizing.rule)
            self._add(np.arange(len(stops)), (np.cumsum(is_open) - 1)[made.site], energy, made.offsets)

    def _groups(self) -> Ints:
        """Returns a group for each route. Routes that pass the same stations and are equally rewarding go together."""
        ends = [self._row[self._stops.offsets[:-1]], reduce_rows(np.maximum, self._row, self._stops.offsets, 0)]
        reward = np.argsort(np.argsort(self._weight / self.sizing.least_load[self._in_range])) * 4 // len(self._weight)
        order, group = np.lexsort((*ends[::-1], reward)), np.empty(len(reward), dtype=np.int64)
        size = np.cumsum(np.sqrt(self._weight[order]))
        group[order] = (size * GROUPS / size[-1] - 1e-9).astype(np.int64)
        return np.asarray(np.unique(group, return_inverse=True)[1])

    def _add(self, routes: Ints, station: Ints, length: Floats, offsets: Ints) -> None:
        """Adds a charging pattern for each of these routes, and a column for each of their groups."""
        size, shape = np.diff(offsets), (len(routes), len(self.sites))
        energy, stops = (
            sparse_rows((values, station, offsets), shape=shape, copy=True)
            for values in (length * np.repeat(self._load_per_km[routes], size), np.ones(len(station)))
        )
        for matrix in (energy, stops):
            matrix.sum_duplicates()  # HiGHS refuses a repeated entry
        load = energy.copy()
        load.data = (
            energy.data * self._pace[energy.indices] + stops.data * self._load_per_stop[routes][owners(stops.indptr)]
        )
        groups, column = np.unique(self._group[routes], return_inverse=True)
        self._patterns.append((routes, len(self._gain) + column, energy, stops))
        load = (picks(column, len(groups)).T @ load).tocsr() if self.is_grouped else load
        self._load = sparse.vstack([self._load, load], format="csr") if len(self._gain) else load
        self._gain = np.append(self._gain, totals_by(column, self._weight[routes], len(groups)))
        self._owner = np.append(self._owner, groups)

    def serve(self, poles: Ints, at_least: float = 0.0) -> Service:
        """Returns the best service with these poles. It is not cut short below `at_least` while that may be reached."""
        capacity = self.sizing.catalogue.capacity[poles]
        found = self.fluid(capacity, capacity, np.ones(len(poles)), 0.0, at_least)
        return replace(found, layout=PoleLayout(poles, self._kind))

    def fluid(
        self, low: Floats, high: Floats, slope: Floats, money: float, at_least: float = 0.0, rounds: int = MOST_ROUNDS
    ) -> Service:
        """Returns the best service if capacity beyond `low`, up to `high`, can be bought at `slope` for this much
        money.
        """
        least, most, slope, centre = low[self.sites], high[self.sites], slope[self.sites], None
        for turn in range(1, 10**9):
            x, capacity, price = self._solved(least, most, slope, money)
            value = float(self._gain @ x)
            if not (self.sizing.split and len(x)) or (self._tolerance and turn > rounds * (1 + 4 * (value < at_least))):
                break
            promise = self._add_cheapest(price)
            if centre is None:
                centre = price
            elif self.is_grouped:  # duals of grouped columns swing, so patterns are also sought nearer the earlier ones
                centre = (centre + price) / 2
                self._add_cheapest(centre)
            if not promise or (promise <= self._tolerance * value and not value < at_least <= value + promise):
                break
        return self._service(np.append(x, np.zeros(len(self._gain) - len(x))), capacity, price)

    def _service(self, x: Floats, capacity: Floats, price: Floats) -> Service:
        # Whatever the solver's tolerances, no station ends up over its capacity.
        used, size = self._load.T @ x, len(self._kind)
        over = np.where(used > capacity * (1 + WHOLE), used / np.maximum(capacity, 1e-300), 1.0)
        x = x / reduce_rows(np.maximum, over[self._load.indices], self._load.indptr, 1)
        parts = [part for part in self._patterns if x[part[1]].any()] or self._patterns[:1]
        route, column = (np.concatenate([part[at] for part in parts]) for at in (0, 1))
        energy, stops = (_stacked([part[at] for part in parts]) for at in (2, 3))
        share = x[column]
        capacity, price, drawn, stop_loads = (
            totals_by(self.sites, values, size)
            for values in (capacity, price, energy.T @ share, stops.T @ (share * self._load_per_stop[route]))
        )
        stops = sparse_rows((stops.data, self.sites[stops.indices], stops.indptr), shape=(len(share), size))
        layout = PoleLayout(self.sizing.catalogue.poles_for(capacity), self._kind)
        return Service(
            float(self._gain @ x), layout, capacity, price, drawn, stop_loads, self._in_range[route], share, stops
        )

    def _solved(self, least: Floats, most: Floats, slope: Floats, money: float) -> tuple[Floats, Floats, Floats]:
        load, (columns, stations) = self._load, self._load.shape
        if not columns:
            return np.zeros(0), least, np.zeros(stations)
        scale, unit = self._gain.mean(), slope.mean()
        rows = np.column_stack([np.arange(stations), np.full(stations, stations)]).ravel()
        matrix = sparse_rows(
            (
                np.append(load.data, np.column_stack([-np.ones(stations), slope / unit])),
                np.append(load.indices, rows),
                np.append(load.indptr, load.nnz + 2 * np.arange(1, stations + 1)),
            ),
            shape=(columns + stations, stations + 1),
        ).T
        limits = np.append(
            np.zeros(stations), (slope @ least + min(money, slope @ (most - least))) / unit * (1 + 1e-12)
        )
        if self.sizing.split:  # the columns of a route or group share its one flow
            shares = picks(self._owner, len(self._weight)).T.tocsr()
            shares = shares[np.diff(shares.indptr) > 1]
            shares.resize(shares.shape[0], columns + stations)
            matrix, limits = sparse.vstack([matrix, shares]), np.append(limits, np.ones(shares.shape[0]))
        gain = np.append(self._gain / scale, np.zeros(stations))
        low, high = np.append(np.zeros(columns), least), np.append(np.ones(columns), most)
        answer = highs.solve_linear(
            Program(gain, matrix, np.full(len(limits), -np.inf), limits, low, high, gain < 0), PATIENCE
        )
        if answer.x is None or answer.duals is None:
            raise SolverFault("the loads of a plan could not be worked out")
        share = np.clip(answer.x[:columns], 0, 1)
        return (
            np.where(share < WHOLE, 0.0, share),
            np.clip(answer.x[columns:], least, most),
            answer.duals[:stations] * scale,
        )

    def _add_cheapest(self, price: Floats, only_better: bool = True) -> float:
        """Add the cheapest chains at these prices where they beat the known columns; yields by how much in all."""
        stops, route = self._stops, self._stops.route_of_visit
        if self._chains is None:
            self._chains = Chains(stops, legs_of(stops, self.sizing.rule, np.zeros(stops.site_count, dtype=bool)))
        # The crumb makes fewer stops and shorter detours win where stations have room to spare.
        at = price + 1e-9 * float((self._weight / self.sizing.least_load[self._in_range]).min())
        cost, via = self._chains.cheapest(
            (at * self._pace)[self._row] * self._load_per_km[route], at[self._row] * self._load_per_stop[route]
        )
        better, promise = np.arange(len(stops)), 0.0
        if only_better:
            known = np.zeros(len(stops))
            np.maximum.at(known, self._owner, self._gain - self._load @ price)
            profit = np.maximum(self._weight - cost, 0)
            excess = totals_by(self._group, profit, len(stops)) - known
            excess[excess <= WHOLE * totals_by(self._group, self._weight, len(stops))] = 0
            better, promise = np.flatnonzero((excess[self._group] > 0) & (profit > 0)), float(excess.sum())
        if len(better):
            visits, lengths = self._chains.stops(via, better)
            order = np.argsort(visits)
            offsets = offsets_of(np.bincount(route[visits], minlength=len(stops))[better])
            self._add(better, self._row[visits[order]], lengths[order], offsets)
        return promise


def _stacked(matrices: list[Any]) -> Any:
    return matrices[0] if len(matrices) == 1 else sparse.vstack(matrices, format="csr")


def serve(sizing: Sizing, layout: PoleLayout, tolerance: float = 0.0, at_least: float = 0.0) -> Service:
    return OpenStations(sizing, layout.poles > 0, layout.kind, tolerance).serve(layout.poles, at_least)
