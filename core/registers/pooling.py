"""From the charging points of a register to stations."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.messages import SitingError, figure, tr
from ..base.progress import Progress
from ..base.ragged import Flags, Floats, Ints, finite_rows, least_of_each, run_starts, totals_by, whole_numbers
from ..roads.clusters import linked_groups
from ..tables.zones import loose
from .reading import Register

SAME_POINT = 1500.0  # metres by which coordinates with two decimals may differ


@dataclass(frozen=True)
class PooledStations:
    """The stations that a register's points were pooled into.

    Per station: the `row` whose place it takes, and its fields. Power is NaN where none is known.
    """

    row: Ints
    columns: dict[str, Any]


def pool_stations(
    register: Register, xyz: Floats, least_kw: float, metres: float, for_trucks: bool, progress: Progress
) -> PooledStations:
    """Pools the points of a register into stations.

    Rows of one operator that are linked by steps of at most `metres` are one station, at the middlemost of them.
    """
    count = _counted(register, xyz, least_kw, for_trucks, progress)
    lots = np.flatnonzero(count)
    rows, of_lot = np.unique(register.lots.row[lots], return_inverse=True)
    operator = np.unique([loose(register.operator[row]) for row in rows], return_inverse=True)[1]
    progress.check()
    station = linked_groups(xyz[rows], metres, operator)
    size, count, kw = station.max() + 1, count[lots], register.lots.kw[lots]
    middle = np.column_stack([totals_by(station, axis, size) for axis in xyz[rows].T]) / np.bincount(station)[:, None]
    nameless = np.array([not register.name[row] for row in rows])
    away = np.linalg.norm(xyz[rows] - middle[station], axis=1).round(3)
    at, named = rows[least_of_each(away, station)], rows[least_of_each(away + 1e9 * nameless, station)]
    of_rows = np.minimum(totals_by(of_lot, np.nan_to_num(count * kw), len(rows)), register.cap[rows])
    strongest = np.full(size, np.nan)
    np.fmax.at(strongest, station[of_lot], kw)
    total = np.where(np.isnan(strongest), np.nan, totals_by(station, of_rows, size))
    order = np.argsort(at)

    def points(chosen: Flags) -> Ints:
        return totals_by(station[of_lot], count * chosen, size).round().astype(np.int64)[order]

    rated = points(np.isfinite(kw))
    columns = {
        "name": [register.name[row] or None for row in named[order]],
        "poles": points(count > 0),
        "kw": total[order],
        "max_kw": strongest[order],
        "operator": [register.operator[row] or None for row in at[order]],
        "pole_kw": total[order] / np.maximum(rated, 1),
    }
    strong = {f"poles_{least}": whole_numbers(points(kw >= least), rated > 0) for least in (150, 350)}
    serves_trucks = points(register.trucks[register.lots.row[lots]]) > 0
    trucks = whole_numbers(1.0 * serves_trucks, np.full(size, register.names_vehicles))
    return PooledStations(at[order], columns | strong | {"trucks": trucks})


def _repeats(register: Register, xyz: Floats, count: Floats) -> Flags:
    """Returns which groups of points repeat a point, going by its id and its place. Its best plug stands for it."""
    lots, repeats = register.lots, np.zeros(len(count), dtype=bool)
    known = np.flatnonzero((register.point[lots.row] >= 0) & (count > 0))
    known = known[np.bincount(register.point[lots.row[known]])[register.point[lots.row[known]]] > 1]
    if len(known):
        row = lots.row[known]
        point = linked_groups(xyz[row], SAME_POINT, register.point[row])
        order = np.lexsort(
            (-np.nan_to_num(lots.kw[known]), ~lots.plugged[known], (register.idle[row] | lots.idle[known]), point)
        )
        repeats[known[order[~run_starts(point[order])]]] = True
    return repeats


def _counted(register: Register, xyz: Floats, least_kw: float, for_trucks: bool, progress: Progress) -> Floats:
    """Returns the points of each lot that pass every filter.

    Each that does not is counted once, under its first cause.
    """
    lots, layout, placed = register.lots, register.layout, finite_rows(xyz)
    row, unknown = lots.row, np.isnan(lots.kw)
    if not placed.any():
        raise SitingError(
            "No row of this table has a usable position; it was read as {title}.",
            "Name its coordinate columns in X_FIELD and Y_FIELD, and their CRS if they are not degrees.",
            title=layout.title,
        )
    if for_trucks and not register.trucks.any():
        raise SitingError(
            "VEHICLES is Trucks, but this register marks no charger for trucks; it was read as {title}.",
            'Add a column "trucks" with 1 for those that trucks can use, or set VEHICLES to Cars.',
            title=layout.title,
        )
    if not placed.all():
        progress.warn(
            "{count:,} of {total:,} rows have no usable position and were left out.",
            "Correct their coordinates in the register.",
            count=int((~placed).sum()),
            total=len(placed),
        )
    unreadable = ~(lots.count >= 0) | (lots.count > 1e6)
    if (unreadable & placed[row]).any():
        progress.warn(
            "{count:,} rows have no readable number of poles and count as one.",
            "Fill in POLES_FIELD if that is not what you mean.",
            count=int((unreadable & placed[row]).sum()),
        )
    count = np.where(unreadable, 1, lots.count) * placed[row]
    kept, causes = count > 0, []
    if empty := int((placed & (np.bincount(row[kept], minlength=len(placed)) == 0)).sum()):
        causes.append(tr("{count:,} rows with no point that counts, such as slow or other fuels", count=empty))
    if (repeats := _repeats(register, xyz, count)).any():
        causes.append(tr("{count:,} rows that repeat a point, which counts once", count=int(repeats.sum())))
    least, kept, assured = figure(least_kw), kept & ~repeats, np.inf if layout.assured is None else layout.assured
    for cause, fails in (
        (tr("not in service"), register.idle[row] | lots.idle),
        (tr("private"), register.private[row]),
        (tr("not marked for trucks"), ~register.trucks[row])
        if for_trucks
        else (tr("not for cars"), ~register.cars[row]),
        (tr("without the plug"), ~lots.plugged),
        (tr("under MIN_POWER ({least} kW)", least=least), lots.kw < least_kw),
        (tr("of unknown power, which passes a MIN_POWER of up to 50 only"), unknown & (assured < least_kw)),
    ):
        if (kept & fails).any():
            causes.append(tr("{count:,.0f} points {cause}", count=count[kept & fails].sum(), cause=cause))
        kept &= ~fails
    if layout.no_power and unknown.all():
        progress.warn("This download gives no power, so no station has any kW.", "{remedy}.", remedy=layout.no_power)
    if not kept.any():
        raise SitingError(
            "No charging point is left. Left out: {causes}.",
            "{remedy}.",
            remedy=(unknown.all() and layout.no_power) or tr("Lower MIN_POWER, or check PLUG and the register"),
            causes="; ".join(causes),
        )
    if causes:
        progress.show_info(tr("Left out: {causes}.", causes="; ".join(causes)))
    if (kept & unknown).any() and least_kw > 0 and np.isinf(assured):
        progress.warn(
            "{count:,.0f} points have no known power, and were kept whatever MIN_POWER is.",
            "Set POWER_FIELD, or fill it in.",
            count=count[kept & unknown].sum(),
        )
    return count * kept
