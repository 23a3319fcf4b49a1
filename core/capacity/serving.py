"""How much of each flow a fixed set of stations can serve: a small linear program."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..libraries import sparse, sparse_rows
from ..ragged import Floats, Ints, offsets_of, owners, reduce_rows, totals_by
from ..solving import highs
from ..solving.program import Program, SolverFault, picks
from .legs import Chains, legs_of, stopping_everywhere
from .sizing import Sizing

PATIENCE = 3600.0  # seconds for one program; these are solved to the end, and a cancel kills the process
WHOLE = 1e-9


@dataclass(frozen=True)
class Service:
    """`value` is the weight served. Per site: `poles` (fractional if they were free), and the `price` of a pole.

    A pattern is one way for a route's vehicles to stop: `route` and `share` are per pattern, and `load` is
    (patterns, sites), the poles that the whole flow would occupy.
    """

    value: float
    poles: Floats
    price: Floats
    route: Ints
    share: Floats
    load: Any

    @property
    def used(self) -> Floats:
        """The poles occupied at each site."""
        return self.load.T @ self.share

    def needed_poles(self, built: Ints) -> Ints:
        """The poles without the new ones that stand idle."""
        return poles_for(self.used, built, self.poles)

    def route_shares(self, routes: int) -> Floats:
        share = totals_by(self.route, self.share, routes)
        return np.where(share > 1 - WHOLE, 1.0, share)

    def stopping(self, volume: Floats) -> Floats:
        """Per site: the served volume that stops there."""
        stops = self.load
        return totals_by(stops.indices, (volume[self.route] * self.share)[owners(stops.indptr)], len(self.poles))


def poles_for(used: Floats, least: Ints, most: Floats) -> Ints:
    """Whole poles for these loads. However small a load, it needs one."""
    return np.clip(np.maximum(np.ceil(used - 1e-7), used > 0), least, np.round(most)).astype(np.int64)


class Stations:
    """A set of open sites, whose poles can be varied."""

    def __init__(self, sizing: Sizing, is_open: Any) -> None:
        self.sizing, self.sites = sizing, np.flatnonzero(is_open)
        stops = sizing.routes.at(is_open)
        self._in_range = np.flatnonzero(sizing.rule.covers(stops))
        self._stops = stops = stops.take(self._in_range)
        draw, row = sizing.draw[self._in_range], np.cumsum(is_open) - 1
        self._draw, self._row = draw[stops.route_of_visit], row[stops.site]
        self._weight = sizing.weight[self._in_range]
        self._route = np.arange(len(stops))  # to begin with, everyone stops everywhere
        made, energy = stopping_everywhere(stops, sizing.rule)
        self._load = self._patterns(energy * draw[made.route_of_visit], row[made.site], made.offsets)
        self._chains: Chains | None = None

    def _patterns(self, load: Floats, station: Ints, offsets: Ints) -> Any:
        patterns = sparse_rows((load, station, offsets), shape=(len(offsets) - 1, len(self.sites)), copy=True)
        patterns.sum_duplicates()  # HiGHS refuses a repeated entry
        return patterns

    def ceiling(self, price: Floats, low: Ints, high: Ints, total: float) -> float:
        """A quick upper limit on `serve`, from the pole prices of a similar plan. It ignores splitting."""
        if not len(self.sites):
            return 0.0
        price, low, room = price[self.sites], low[self.sites], (high - low)[self.sites]
        order = np.argsort(-price)
        extra = np.clip(total - low.sum() - (np.cumsum(room[order]) - room[order]), 0, room[order])
        profit = self._weight[self._route] - self._load @ price
        return float(np.maximum(profit, 0).sum() + price @ low + price[order] @ extra)

    def serve(self, low: Ints, high: Ints | None = None, total: float = np.inf) -> Service:
        """The best service with `low` poles at each site, or with up to `high` and at most `total` in all."""
        least = low[self.sites].astype(float)
        most = least if high is None else high[self.sites].astype(float)
        while True:
            share, poles, price = self._solved(least, most, min(total, most.sum()))
            if not (self.sizing.split and self._found_better_patterns(price)):
                break
        # Whatever the solver's tolerances, no station ends up over its capacity.
        over = np.where(self._load.T @ share > poles * (1 + WHOLE), (self._load.T @ share) / np.maximum(poles, 1), 1.0)
        share = share / reduce_rows(np.maximum, np.maximum(over, 1)[self._load.indices], self._load.indptr, 1)
        size, load = len(low), self._load
        return Service(
            float(self._weight[self._route] @ share),
            totals_by(self.sites, poles, size),
            totals_by(self.sites, price, size),
            self._in_range[self._route],
            share,
            sparse_rows((load.data, self.sites[load.indices], load.indptr), shape=(len(share), size)),
        )

    def _solved(self, least: Floats, most: Floats, total: float) -> tuple[Floats, Floats, Floats]:
        patterns, stations = self._load.shape
        if not patterns:
            return np.zeros(0), least, np.zeros(stations)
        load, scale = self._load, self._weight.mean()
        rows = np.column_stack([np.arange(stations), np.full(stations, stations)]).ravel()
        matrix = sparse_rows(
            (
                np.append(load.data, np.tile([-1.0, 1.0], stations)),
                np.append(load.indices, rows),
                np.append(load.indptr, load.nnz + 2 * np.arange(1, stations + 1)),
            ),
            shape=(patterns + stations, stations + 1),
        ).T
        limits = np.append(np.zeros(stations), total)
        if self.sizing.split:  # the patterns of a route share its one flow
            shares = picks(self._route, len(self._weight)).T.tocsr()
            shares = shares[np.diff(shares.indptr) > 1]
            shares.resize(shares.shape[0], patterns + stations)
            matrix, limits = sparse.vstack([matrix, shares]), np.append(limits, np.ones(shares.shape[0]))
        gain = np.append(self._weight[self._route] / scale, np.zeros(stations))
        low, high = np.append(np.zeros(patterns), least), np.append(np.ones(patterns), most)
        program = Program(gain, matrix, np.full(len(limits), -np.inf), limits, low, high, gain < 0)
        answer = highs.solve_linear(program, PATIENCE)
        if answer.x is None or answer.prices is None:
            raise SolverFault("the loads of a plan could not be worked out")
        share = np.clip(answer.x[:patterns], 0, 1)
        return np.where(share < WHOLE, 0.0, share), answer.x[patterns:], answer.prices[:stations] * scale

    def _found_better_patterns(self, price: Floats) -> bool:
        """Add, for each route, its cheapest way to stop at these prices if that beats the ways that it has."""
        stops = self._stops
        if not len(stops):
            return False
        if self._chains is None:
            self._chains = Chains(stops, legs_of(stops, self.sizing.rule, np.zeros(stops.site_count, dtype=bool)))
        known = self._weight.copy()
        np.minimum.at(known, self._route, self._load @ price)
        cost, via = self._chains.cheapest(price[self._row] * self._draw, np.zeros(len(self._row)))
        better = np.flatnonzero(cost < known - WHOLE * self._weight)
        visits, lengths = self._chains.stops(via, better)
        order = np.argsort(visits)
        visits, lengths = visits[order], lengths[order]
        offsets = offsets_of(np.bincount(stops.route_of_visit[visits], minlength=len(stops))[better])
        added = self._patterns(lengths * self._draw[visits], self._row[visits], offsets)
        self._load, self._route = sparse.vstack([self._load, added], format="csr"), np.append(self._route, better)
        return bool(len(better))


def serve(sizing: Sizing, poles: Ints) -> Service:
    return Stations(sizing, poles > 0).serve(poles)
