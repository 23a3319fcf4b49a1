"""The capacitated models as integer programs, on the expanded network of MirHassani and Ebrazi (2013).

Each trip sends its served share along legs no longer than the range. What stops at a site is at most its x, and the
load there at most the capacity of its size.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...base.libraries import sparse_rows
from ...base.ragged import Floats, Ints, spans, totals_by
from ...solving.program import Builder, picks
from .legs import legs_of
from .sizing import PoleLayout, Sizing

SCALE = 1e4  # the total weight in the program


class SizingProgram:
    """The integer program for the most weight within a `budget`, or else for the least cost that serves the weight
    `goal`.

    The first variables are the sizes: with linear capacity the poles at each site, and else a choice of one kind and
    number of poles.
    """

    def __init__(self, sizing: Sizing, budget: float | None, goal: float | None) -> None:
        self._sizing, self._goal, catalogue = sizing, goal, sizing.catalogue
        low, routes, size = sizing.built, sizing.routes, len(sizing.built)
        legs = legs_of(routes, sizing.rule, (low > 0) & (not sizing.split))
        count, self._unit = len(legs.route), max(float(catalogue.pole_cost.max()), float(catalogue.fixed.mean()), 1e-30)
        enters, exits = _incidence(legs.head, len(legs.visit)), _incidence(legs.tail, len(legs.visit))
        arrives, leaves = (_incidence(legs.visit, len(routes.site)) @ at_points for at_points in (enters, exits))
        starts = _incidence(np.where(legs.tail < 0, legs.route, -1), len(routes))
        served = np.where(legs.tail < 0, sizing.weight[legs.route] * SCALE / sizing.weight.sum(), 0)
        undecided, at_site = np.flatnonzero(low[routes.site] == 0), picks(routes.site, size)

        build, one_each = Builder(), picks(np.arange(size), size)
        if catalogue.is_linear:
            cost, opening = np.full(size, catalogue.pole_cost[0]), catalogue.fixed * (low == 0)
            sizes = build.variables(
                size, gain=-cost / self._unit * (goal is not None), high=sizing.most - low, integer=True
            )
        else:
            kind, site = np.nonzero(catalogue.most)
            least = np.maximum(low[site], 1)
            self._poles = spans(least, catalogue.most[kind, site] + 1)
            self._kind, self._site = (
                np.repeat(index, catalogue.most[kind, site] + 1 - least) for index in (kind, site)
            )
            cost, opening = (
                catalogue.pole_cost[self._kind] * (self._poles - low[self._site]),
                catalogue.fixed * (low == 0),
            )
            sizes = build.variables(len(cost), gain=-cost / self._unit * (goal is not None), integer=True)
        x = build.variables(
            size, gain=-opening / self._unit * (goal is not None), low=low > 0, high=sizing.most > 0, integer=True
        )
        flow = build.variables(count, gain=served * (goal is None))
        build.rows({flow: enters - exits}, low=0, high=0)
        build.rows({flow: starts}, high=1)
        build.rows({flow: arrives[undecided], x: -at_site[undecided]}, high=0)
        if not sizing.split:  # what does not stop at a site needs it closed
            passes = starts[routes.route_of_visit[undecided]] - arrives[undecided]
            build.rows({flow: passes, x: at_site[undecided]}, high=1)
        drawing = at_site.T @ (arrives + leaves if legs.retraced else arrives)
        energy = drawing @ picks(np.arange(count), count, legs.length * sizing.load_per_km[legs.route])
        stop_loads = at_site.T @ arrives @ picks(np.arange(count), count, sizing.load_per_stop[legs.route])
        if catalogue.is_linear:
            build.rows({flow: energy + stop_loads, sizes: -one_each}, high=low)
            build.rows({x: one_each, sizes: -one_each}, high=low)
            build.rows({sizes: one_each, x: -picks(np.arange(size), size, sizing.most)}, high=-low)
        else:
            self._choose_one_size(build, sizes, x, {flow: energy}, {flow: stop_loads})
        if budget is not None:
            build.rows({sizes: cost[None] / self._unit, x: opening[None] / self._unit}, high=budget / self._unit)
        if goal is not None:
            build.rows({flow: served[None]}, low=goal * SCALE / sizing.weight.sum())
        self.program = build.program()

    def _choose_one_size(
        self, build: Builder, sizes: int, x: int, energy: dict[int, Any], stop_loads: dict[int, Any]
    ) -> None:
        """Adds the rows that let each site choose one kind and size.

        A site's energy and halts are shared out among its kinds, of which only the chosen one has any capacity.
        """
        catalogue, size = self._sizing.catalogue, len(self._sizing.built)
        cells = np.arange(catalogue.most.size)
        drawn, halted = (build.variables(len(cells), high=np.inf) for _ in range(2))
        build.rows({sizes: _incidence(self._site, size), x: -picks(np.arange(size), size)}, low=0, high=0)
        for of_kinds, total in ((drawn, energy), (halted, stop_loads)):
            build.rows({**total, of_kinds: -_incidence(cells % size, size)}, high=0)
        capacity = picks(self._kind * size + self._site, len(cells), catalogue.capacity[self._poles]).T
        paced = picks(cells, len(cells), catalogue.relative_charge_time[cells // size])
        build.rows({drawn: paced, halted: picks(cells, len(cells)), sizes: -capacity}, high=0)

    def layout(self, x: Floats) -> PoleLayout:
        sizing, size = self._sizing, len(self._sizing.built)
        if sizing.catalogue.is_linear:
            return PoleLayout(sizing.built + x[:size].round().astype(np.int64), sizing.unchanged.kind)
        chosen, kind = x[: len(self._site)] > 0.5, sizing.unchanged.kind.copy()
        kind[self._site[chosen]] = self._kind[chosen]
        return PoleLayout(totals_by(self._site[chosen], self._poles[chosen], size).astype(np.int64), kind)

    def objective(self, gain: float) -> float:
        """Returns the weight or cost that a value of the program stands for."""
        return gain * float(self._sizing.weight.sum()) / SCALE if self._goal is None else -gain * self._unit


def _incidence(row: Ints, rows: int) -> Any:
    """Returns a matrix with a 1 in each column's row, or nothing where that is -1."""
    column = np.flatnonzero(row >= 0)
    return sparse_rows((np.ones(len(column)), (row[column], column)), shape=(rows, len(row)))
