"""Reading a register by its layout."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from ..base.messages import SitingError, tr
from ..base.progress import Progress
from ..base.ragged import Flags, Floats, Ints
from ..tables.grid import HEADER_WITHIN, CellGrid
from ..tables.numbers import plain_text
from .cut_headings import restored
from .layouts import (
    COUNT_COLUMNS,
    FOR_TRUCKS,
    IDLE,
    IN_SERVICE,
    NOT_FOR_CARS,
    OUT_OF_SERVICE,
    PRIVATE,
    STATUS_COLUMNS,
    RegisterLayout,
    layouts,
)
from .sockets import PointGroups, point_groups_of
from .table import RegisterTable, key

MOST_POINTS = 500  # at one station


@dataclass(frozen=True)
class Register:
    """A register as it was read. Per row: its `source` row in the grid, `xy` (NaN if unusable), `name` and `operator`,
    the number of its `point` id (-1 for none), whether it is `private` or `idle`, whether it serves `cars` and
    `trucks`, and the `cap` on its total kW. `names_vehicles` is whether the register has a column that could mark a
    truck charger.
    """

    layout: RegisterLayout
    source: list[int]
    xy: Floats
    name: list[str]
    operator: list[str]
    point: Ints
    private: Flags
    idle: Flags
    cars: Flags
    trucks: Flags
    names_vehicles: bool
    cap: Floats
    lots: PointGroups


@dataclass(frozen=True)
class GivenFields:
    """The columns that the user named. Each overrides what a known register would use."""

    x: str | None = None
    y: str | None = None
    poles: str | None = None
    power: str | None = None
    name: str | None = None
    operator: str | None = None


def read_register(grid: CellGrid, given: GivenFields, plug: str | None, progress: Progress) -> Register:
    grid.require_rows()
    if bool(given.x) != bool(given.y):
        raise SitingError("Only one of X_FIELD and Y_FIELD is set.", "Set both, or neither.")
    layout, table = _recognised(grid, given, progress)
    progress.show_info(tr("{count:,} rows, read as {title}.", count=len(table), title=layout.title))
    cap = table.powers(table.find(layout.cap))
    lots = _lots(table, layout, given, cap, plug, progress)
    _warn_of_unknown_status(table, layout, progress)
    if table.in_watts and not layout.power_in_watts:
        progress.warn(
            "{count:,} powers are in the thousands, and were read as watts.",
            "If they are not, write them with their unit, such as 3750 kW.",
            count=table.in_watts,
        )
    return Register(
        layout,
        table.kept,
        _positions(table, layout, given),
        table.texts(table.find(layout.name, given.name)),
        table.texts(table.find(layout.operator, given.operator)),
        _point_numbers(table, layout),
        table.says(*PRIVATE, *layout.private),
        table.says(*IDLE, *layout.idle),
        ~table.says(*NOT_FOR_CARS),
        (trucks := table.says(*FOR_TRUCKS)),
        bool(trucks.any()) or any(any(table.texts(table.find(rule.columns))) for rule in FOR_TRUCKS[:2]),
        np.where(np.isnan(cap) | bool(given.power or given.poles), np.inf, cap),
        replace(lots, count=np.where(table.says(*layout.other)[lots.row], 0, lots.count)),
    )


def _recognised(grid: CellGrid, given: GivenFields, progress: Progress) -> tuple[RegisterLayout, RegisterTable]:
    *known, other = layouts()
    top = [list(map(key, restored(list(map(plain_text, row))))) for row in grid.rows[:HEADER_WITHIN]]
    found = (
        (layout, header)
        for layout in (*known, replace(other, mark=key(given.x) or other.mark))
        for header, row in enumerate(top)
        if any(re.fullmatch(layout.mark, heading) for heading in row)
    )
    layout, header = next(found, (other, 0))
    layout = layout if layout in known else other
    grid.warn_of_shifted_rows(header, progress)
    return layout, RegisterTable(grid, header, top[header])


def _warn_of_unknown_status(table: RegisterTable, layout: RegisterLayout, progress: Progress) -> None:
    understood = {column for rule in layout.idle for column in table.find(rule.columns)}
    for column in sorted(set(table.find(STATUS_COLUMNS)) - understood):
        unknown = ~table.holds(column, f"{IN_SERVICE}|{OUT_OF_SERVICE}")
        if unknown.any():
            values = Counter(value for value, is_unknown in zip(table.texts([column]), unknown) if is_unknown)
            progress.warn(
                '{count:,} rows have a status in "{field}" whose meaning is not known ({values}), and were kept.',
                "If some of these mean planned, closed or private, filter them out first.",
                count=int(unknown.sum()),
                field=table.header[column],
                values=", ".join(f'"{value}"' for value, _ in values.most_common(6)),
            )


def _warn_of_unused_count(table: RegisterTable, progress: Progress) -> None:
    for column in table.find(COUNT_COLUMNS):
        counts = table.counts([column])
        counts = counts[np.isfinite(counts)]
        if len(counts) and (counts % 1 == 0).all() and 1 < counts.max() <= MOST_POINTS:
            progress.warn(
                'Each row was counted as one charging point, but "{field}" looks like a number of points.',
                "If it is, choose it as POLES_FIELD.",
                field=table.header[column],
            )
            return


def _lots(
    table: RegisterTable, layout: RegisterLayout, given: GivenFields, cap: Floats, plug: str | None, progress: Progress
) -> PointGroups:
    counted, powered = table.find(layout.count, given.poles), table.find(layout.power, given.power)
    if not counted and layout == layouts()[-1] and not table.find(layout.point_id):
        _warn_of_unused_count(table, progress)
    count = table.counts(counted) if counted or layout.sockets_are_points else np.ones(len(table))
    power = table.powers(powered)
    if powered and not given.power:
        progress.show_info(tr('The power of a point is taken from "{field}".', field=table.header[powered[0]]))
    if layout.volts_amps_phases:
        volts, amps, phases = layout.volts_amps_phases
        rated = table.numbers(table.find(volts)) * table.numbers(table.find(amps)) * (1 + 2 * table.says(phases)) / 1e3
        power = np.where(np.isnan(power) & (rated > 0), rated, power)
    layout = replace(layout, unlisted=layout.unlisted or bool(given.poles))
    lots = point_groups_of(table, layout, np.where(count >= 0, count, np.nan), power, plug)
    return replace(lots, kw=power[lots.row] if given.power else np.fmin(lots.kw, cap[lots.row]))


def _positions(table: RegisterTable, layout: RegisterLayout, given: GivenFields) -> Floats:
    xy = np.column_stack([table.numbers(table.find(*axis)) for axis in ((layout.x, given.x), (layout.y, given.y))])
    missing = np.flatnonzero(np.isnan(xy).any(axis=1))
    pairs = table.texts(table.find(layout.xy)) if len(missing) else []
    for row in missing:
        text = pairs[row] if "." in pairs[row] else re.sub(r"(?<=\d),(?=\d)", ".", pairs[row])
        numbers = re.findall(r"-?\d+(?:\.\d+)?", text)
        xy[row] = [float(number) for number in numbers] if len(numbers) == 2 else np.nan
    return xy


def _point_numbers(table: RegisterTable, layout: RegisterLayout) -> Ints:
    """Returns a number for each row's point id, or -1. A text with no digit, such as "not applicable", is no id."""
    numbers: dict[tuple[str, ...], int] = {}
    ids = zip(table.texts(table.find(layout.point_id)), table.texts(table.find(layout.station_id)))
    return np.array([numbers.setdefault(pair, len(numbers)) if re.search(r"\d", pair[0]) else -1 for pair in ids], int)
