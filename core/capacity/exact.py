"""The capacitated models as integer programs: each trip sends its served share along legs no longer than the range."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..libraries import sparse_rows
from ..ragged import Ints
from ..solving.program import Builder, Program, picks
from .legs import legs_of
from .sizing import Sizing

SCALE = 1e4  # the total weight in the program


def pole_program(sizing: Sizing, poles: int | None, goal: float | None) -> Program:
    """Most weight with at most `poles` new ones, or else the fewest poles for the weight `goal`.

    The first variables are the poles at each site, the existing ones included.
    """
    low, high, routes, size = sizing.built, sizing.most, sizing.routes, len(sizing.most)
    legs = legs_of(routes, sizing.rule, (low > 0) & (not sizing.split))
    visits, count = len(routes.site), len(legs.route)
    enters, exits = _incidence(legs.head, len(legs.visit)), _incidence(legs.tail, len(legs.visit))
    arrives, leaves = (_incidence(legs.visit, visits) @ at_points for at_points in (enters, exits))
    starts = _incidence(np.where(legs.tail < 0, legs.route, -1), len(routes))
    served = np.where(legs.tail < 0, sizing.weight[legs.route] * SCALE / sizing.weight.sum(), 0)
    undecided = np.flatnonzero(low[routes.site] == 0)
    at_site, one_each = picks(routes.site, size), picks(np.arange(size), size)

    build = Builder()
    n = build.variables(size, gain=-1.0 if poles is None else 0.0, low=low, high=high, integer=True)
    x = build.variables(size, low=low > 0, high=high > 0, integer=True)
    flow = build.variables(count, gain=0.0 if poles is None else served)
    build.rows({flow: enters - exits}, low=0, high=0)
    build.rows({flow: starts}, high=1)
    build.rows({flow: arrives[undecided], x: -at_site[undecided]}, high=0)
    if not sizing.split:  # what does not stop at a site needs it closed
        passes = starts[routes.route_of_visit[undecided]] - arrives[undecided]
        build.rows({flow: passes, x: at_site[undecided]}, high=1)
    load = (
        at_site.T
        @ (arrives + leaves if legs.retraced else arrives)
        @ picks(np.arange(count), count, legs.length * sizing.draw[legs.route])
    )
    build.rows({flow: load, n: -one_each}, high=0)
    build.rows({x: one_each, n: -one_each}, high=0)
    build.rows({n: one_each, x: -picks(np.arange(size), size, high)}, high=0)
    if poles is not None:
        build.rows({n: np.ones((1, size))}, high=poles + sizing.built.sum())
    if goal is not None:
        build.rows({flow: served[None]}, low=goal * SCALE / sizing.weight.sum())
    return build.program()


def _incidence(row: Ints, rows: int) -> Any:
    """A 1 in each column's row, or nothing where that is -1."""
    column = np.flatnonzero(row >= 0)
    return sparse_rows((np.ones(len(column)), (row[column], column)), shape=(rows, len(row)))
