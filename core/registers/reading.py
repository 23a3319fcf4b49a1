"""Reading a register by its layout."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from ..base.messages import SitingError, tr
from ..base.progress import Progress
from ..base.ragged import Flags, Floats, Ints
from ..tables.grid import HEADER_WITHIN, Grid
from ..tables.numbers import plain_text
from .layouts import IDLE, PRIVATE, Layout, layouts
from .sockets import Lots, lots_of
from .table import Table, key


@dataclass(frozen=True)
class Register:
    """Per row: its `source` row in the grid, `xy` (NaN if unusable), `name` and `operator`, the number of its `point`
    id (-1 for none), whether it is `private` or `idle`, and the `cap` on its total kW."""

    layout: Layout
    source: list[int]
    xy: Floats
    name: list[str]
    operator: list[str]
    point: Ints
    private: Flags
    idle: Flags
    cap: Floats
    lots: Lots


@dataclass(frozen=True)
class GivenFields:
    """The columns that the user named. Each overrides what a known register would use."""

    x: str | None = None
    y: str | None = None
    poles: str | None = None
    power: str | None = None
    name: str | None = None
    operator: str | None = None


def read_register(grid: Grid, given: GivenFields, plug: str | None, progress: Progress) -> Register:
    grid.require_rows()
    if bool(given.x) != bool(given.y):
        raise SitingError("Only one of X_FIELD and Y_FIELD is set.", "Set both, or neither.")
    layout, table = _recognised(grid, given)
    progress.show_info(tr("{count:,} rows, read as {title}.", count=len(table), title=layout.title))
    cap = table.powers(table.find(layout.cap))
    lots = _lots(table, layout, given, cap, plug, progress)
    if table.in_watts:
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
        np.where(np.isnan(cap) | bool(given.power or given.poles), np.inf, cap),
        replace(lots, count=np.where(table.says(*layout.other)[lots.row], 0, lots.count)),
    )


def _recognised(grid: Grid, given: GivenFields) -> tuple[Layout, Table]:
    *known, other = layouts()
    top = [[key(plain_text(cell)) for cell in row] for row in grid.rows[:HEADER_WITHIN]]
    found = (
        (layout, header)
        for layout in (*known, replace(other, mark=key(given.x) or other.mark))
        for header, row in enumerate(top)
        if any(re.fullmatch(layout.mark, heading) for heading in row)
    )
    layout, header = next(found, (other, 0))
    return layout, Table(grid, header)


def _lots(table: Table, layout: Layout, given: GivenFields, cap: Floats, plug: str | None, progress: Progress) -> Lots:
    counted, powered = table.find(layout.count, given.poles), table.find(layout.power, given.power)
    count = table.numbers(counted) if counted or layout.sockets_are_points else np.ones(len(table))
    power = table.powers(powered)
    if powered and not given.power:
        progress.show_info(tr('The power of a point is taken from "{field}".', field=table.header[powered[0]]))
    if layout.volts_amps_phases:
        volts, amps, phases = layout.volts_amps_phases
        rated = table.numbers(table.find(volts)) * table.numbers(table.find(amps)) * (1 + 2 * table.says(phases)) / 1e3
        power = np.where(np.isnan(power) & (rated > 0), rated, power)
    layout = replace(layout, unlisted=layout.unlisted or bool(given.poles))
    lots = lots_of(table, layout, np.where(count >= 0, count, np.nan), power, plug)
    return replace(lots, kw=power[lots.row] if given.power else np.fmin(lots.kw, cap[lots.row]))


def _positions(table: Table, layout: Layout, given: GivenFields) -> Floats:
    xy = np.column_stack([table.numbers(table.find(*own)) for own in ((layout.x, given.x), (layout.y, given.y))])
    missing = np.flatnonzero(np.isnan(xy).any(axis=1))
    pairs = table.texts(table.find(layout.xy)) if len(missing) else []
    for row in missing:
        text = pairs[row] if "." in pairs[row] else re.sub(r"(?<=\d),(?=\d)", ".", pairs[row])
        numbers = re.findall(r"-?\d+(?:\.\d+)?", text)
        xy[row] = [float(number) for number in numbers] if len(numbers) == 2 else np.nan
    return xy


def _point_numbers(table: Table, layout: Layout) -> Ints:
    """A text with no digit, such as "not applicable", is no id."""
    numbers: dict[tuple[str, ...], int] = {}
    ids = zip(table.texts(table.find(layout.point_id)), table.texts(table.find(layout.station_id)))
    return np.array([numbers.setdefault(own, len(numbers)) if re.search(r"\d", own[0]) else -1 for own in ids], int)
