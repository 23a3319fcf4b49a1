"""From the sockets of each row of a register to its charging points."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ..base.messages import SitingError
from ..base.ragged import Flags, Floats, Ints
from .layouts import OUT_OF_SERVICE, PLUGS, YES, RegisterLayout, Sockets
from .table import RegisterTable, key


@dataclass(frozen=True)
class PointGroups:
    """Groups of charging points that are alike.

    `count[i]` points of `kw[i]` each (NaN if unknown) belong to `row[i]`. They may be `idle`, or lack the plug.
    """

    row: Ints
    count: Floats
    kw: Floats
    idle: Flags
    plugged: Flags


@dataclass(frozen=True)
class _Groups:
    """The groups of sockets of each row, as arrays (rows, groups).

    A `count` is infinite where it is only known that there are some.
    """

    count: Floats
    kw: Floats
    idle: Flags
    plugged: Flags


def _group(table: RegisterTable, sockets: Sockets, name: str, plug: str | None) -> tuple[Floats, Floats, Flags, Flags]:
    power, kind, count, status = (table.groups(pattern).get(name) for pattern in vars(sockets).values())
    cells, kinds = (table.texts([] if column is None else [column]) for column in (power, kind))
    kinds, listed = [name] * len(table) if kind is None else kinds, table.listed_powers(cells)

    def offered(cell: str, text: str) -> tuple[float, bool]:
        fits = [plug is None or bool(re.search(PLUGS[plug], key(part))) for part in re.split(r"[;|,]", text)]
        fitting = [kw for kw, fit in zip(listed[cell], fits) if fit] if len(fits) == len(listed[cell]) else []
        return float(np.fmax.reduce(fitting or listed[cell])), any(fits)

    known = {pair: offered(*pair) for pair in set(zip(cells, kinds))}
    kw, plugged = np.array([known[pair] for pair in zip(cells, kinds)], dtype=float).reshape(-1, 2).T
    if count is None:
        number = 1.0 * (np.isfinite(kw) | np.array([kind is not None and bool(text) for text in kinds], dtype=bool))
        number[(number > 0) & (sockets.count != "")] = np.inf
    else:
        number = table.counts([count])
        number = np.where(number >= 0, number, np.where(table.holds(count, YES) | np.isfinite(kw), np.inf, 0))
    return (
        number,
        kw,
        np.zeros(len(table), bool) if status is None else table.holds(status, OUT_OF_SERVICE),
        plugged > 0,
    )


def _groups(table: RegisterTable, layout: RegisterLayout, plug: str | None) -> _Groups:
    sockets = layout.sockets or Sockets()
    names = sorted({name for pattern in vars(sockets).values() for name in table.groups(pattern)})
    if plug and not (table.groups(sockets.plug) or table.groups(sockets.count)):
        raise SitingError(
            "PLUG is {plug}, but this table names no plugs; it was read as {title}.",
            'Set PLUG to any, or call the column of plugs "plug".',
            plug=plug,
            title=layout.title,
        )
    none = (np.zeros(len(table)), np.full(len(table), np.nan), np.zeros(len(table), bool), np.zeros(len(table), bool))
    return _Groups(*map(np.column_stack, zip(*(_group(table, sockets, name, plug) for name in names), none)))


def point_groups_of(
    table: RegisterTable, layout: RegisterLayout, count: Floats, power: Floats, plug: str | None
) -> PointGroups:
    """Returns the groups of charging points in a table.

    `count` and `power` are those of each row, and NaN where it has none.
    """
    groups, rows = _groups(table, layout, plug), np.arange(len(table))
    there, kw = groups.count > 0, np.where(np.isnan(groups.kw), power[:, None], groups.kw)
    order = np.lexsort((-np.nan_to_num(kw), groups.idle, ~groups.plugged, ~there), axis=1)
    number, kw, idle, plugged = (
        np.take_along_axis(values, order, axis=1)
        for values in (groups.count, kw, groups.idle & there, groups.plugged & there)
    )
    bare, first = ~there.any(axis=1), (values[:, 0] for values in (kw, idle, plugged))
    best = PointGroups(rows, count, np.where(bare, power, next(first)), next(first), next(first) | (plug is None))
    if not layout.sockets_are_points:
        needs_socket = layout.sockets is not None and bool(layout.sockets.count and layout.sockets.power)
        return PointGroups(rows, np.where(bare & needs_socket, 0, count), best.kw, best.idle, best.plugged)
    number = np.where(np.isinf(number), np.nan_to_num(count, nan=1)[:, None], number)
    most = np.where(np.isnan(count), np.maximum(number.sum(axis=1), 1), count)
    number = np.diff(np.minimum(np.cumsum(number, axis=1), most[:, None]), prepend=0)
    rest, (row, column) = (most - number.sum(axis=1)) * (bare | layout.unlisted), np.nonzero(number)
    listed, unlisted = (number, kw, idle, plugged), (rest, best.kw, best.idle, best.plugged)
    return PointGroups(np.append(row, rows), *(np.append(a[row, column], b) for a, b in zip(listed, unlisted)))
