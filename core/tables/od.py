"""Origin-destination tables: a list with a row per pair, or a matrix."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.limits import check_flows
from ..base.messages import SitingError, figure, tr
from ..base.progress import Progress
from ..base.ragged import Flags, Floats, Ints, totals_by
from .grid import HEADER_WITHIN, CellGrid
from .numbers import is_blank, is_number, plain_text, warn_if_point_marks_thousands
from .published import is_called_total, parts_of_totals, published_volumes, repeated_downwards
from .zones import Zones, loose


@dataclass(frozen=True)
class Pairs:
    """Flows between places or zones, by their positions."""

    origin: Ints
    destination: Ints
    volume: Floats


def flows_of_list(
    grid: CellGrid, origin: str | None, destination: str, volume: str | None, zones: Zones, progress: Progress
) -> Pairs:
    if not origin:
        raise SitingError("A list needs an origin field as well as a destination field.", "Set ORIGIN_FIELD.")
    grid.require_rows()
    names = [name for name in (origin, destination, volume) if name]
    top = range(min(HEADER_WITHIN, len(grid.rows)))
    header = next((row for row in top if {loose(name) for name in names[:2]} <= set(map(loose, grid.rows[row]))), None)
    widest = max((grid.rows[row] for row in top), key=len, default=[])
    columns = [grid.column_of(name, widest if header is None else grid.rows[header]) for name in names]

    def is_data(row: int) -> bool:
        ends_known = any(zones.has(grid.cell(row, column)) for column in columns[:2])
        return ends_known or (bool(volume) and is_number(grid.cell(row, columns[2])))

    if header is not None and all(zones.has(grid.cell(header, column)) for column in columns[:2]):
        progress.warn(
            "{table} seems to have no header: row {row} holds two zone ids, and was read as a flow.",
            "Add a header row that names the columns.",
            table=grid.name,
            row=header + 1,
        )
        header = None
    first = next(filter(is_data, top), 0) if header is None else header + 1
    rows = [row for row in range(first, len(grid.rows)) if header is None or grid.rows[row] != grid.rows[header]]
    check_flows(len(rows))
    origins, destinations = ([grid.cell(row, column) for row in rows] for column in columns[:2])
    origins, destinations = _ends_filled_in(grid, rows, columns, origins, destinations, progress)
    if header is not None:
        grid.warn_of_shifted_rows(header, progress)
    progress.check()
    if volume:
        cells = [grid.cell(row, columns[2]) for row in rows]
        volumes = published_volumes(
            cells, lambda i: grid.place(rows[i], columns[2]), grid.point_is_decimal, grid.name, progress
        )
    else:
        volumes = np.array([float(_is_label(a, zones) or _is_label(b, zones)) for a, b in zip(origins, destinations)])
    ends = [np.array([zones.find(label) for label in labels], dtype=np.int64) for labels in (origins, destinations)]
    warn_if_point_marks_thousands(volumes, grid.name, progress)
    empty = np.isnan(volumes) & (ends[0] >= 0) & (ends[1] >= 0)
    if empty.any():
        progress.warn(
            "{count:,} rows of {table} have no volume and count as 0.",
            "Fill them in if that is not what you mean.",
            count=int(empty.sum()),
            table=grid.name,
        )
    volumes = np.nan_to_num(volumes)
    total = _called_totals(origins, ends[0]) | _called_totals(destinations, ends[1])
    last = _last_sum(origins, np.maximum(*ends), volumes[:, None], total)
    if last is not None and not _is_like_an_id(destinations[last]):
        total[last] = True
        _warn_of_guessed_total(origins[last], grid, progress)
    if volume:
        known = np.flatnonzero((ends[0] >= 0) & (ends[1] >= 0))
        pair = np.unique(ends[0][known] * len(zones.ids) + ends[1][known], return_inverse=True)[1]
        headings = widest if header is None else grid.rows[header]
        others = {at: plain_text(heading) for at, heading in enumerate(headings) if at not in columns}
        is_part = parts_of_totals(grid, [rows[at] for at in known], others, pair, volumes[known], progress)
        volumes[known[is_part]] = 0
    unknown = [
        labels[i]
        for labels, end in zip((origins, destinations), ends)
        for i in np.flatnonzero((end < 0) & ~total & (volumes > 0))
    ]
    return summed(
        Pairs(ends[0][~total], ends[1][~total], volumes[~total]), unknown, int(total.sum()), grid.name, progress
    )


def _is_label(cell: Any, zones: Zones) -> bool:
    """Returns whether a cell names something. A zone may have an id such as NA, which is otherwise a blank."""
    return not is_blank(cell) or zones.has(cell)


def _ends_filled_in(
    grid: CellGrid, rows: list[int], columns: list[int], origins: list[Any], destinations: list[Any], progress: Progress
) -> tuple[list[Any], list[Any]]:
    """Returns the origins and destinations of a list that may name each only in the first row of its group."""
    if all(origins) and all(destinations):
        return origins, destinations
    # A row with nothing but a volume is a total, and one with a single cell is a note.
    labelled = [
        sum(bool(plain_text(cell).strip()) for at, cell in enumerate(grid.rows[row]) if at not in columns[2:]) > 0
        and (len(columns) < 3 or bool(plain_text(grid.cell(row, columns[2])).strip()))
        for row in rows
    ]
    filled = repeated_downwards(origins, labelled)
    continued = [new is not old for new, old in zip(filled, origins)]
    if any(continued):
        progress.warn(
            "{count:,} rows of {table} have a blank origin, and were given that of the row above.",
            "If their origin is unknown, delete them.",
            count=sum(continued),
            table=grid.name,
        )
    return filled, repeated_downwards(destinations, continued)


def _matrix_header(grid: CellGrid, zones: Zones, progress: Progress) -> tuple[int, list[Any]]:
    """Returns the first full row that is mostly zone ids, and its cells with the corner in place."""
    top = grid.rows[:HEADER_WITHIN]
    origins = {loose(row[0]) for row in grid.rows if row} - {""}  # ids too, even if the zone layer lacks most of them
    filled = [sum(_is_label(cell, zones) for cell in row) for row in top]
    for row, cells in enumerate(top):
        names = [cell if zones.has(cell) else re.sub(r"^X(?=\d+$)", "", plain_text(cell)) for cell in cells]
        known = sum(zones.has(name) or (at > 0 and loose(name) in origins) for at, name in enumerate(names))
        if filled[row] < 2 or 2 * filled[row] < max(filled) or 2 * known < filled[row]:
            continue
        below = next((other for other in grid.rows[row + 1 :] if not all(map(is_blank, other))), [])
        if zones.has(names[0]) and len(names) + 1 == len(below):
            names.insert(0, "")  # the corner cell was left out
        ids = [plain_text(name) for name in names[1:] if zones.has(name) or is_number(name)]
        # A row of volumes can look like ids; so can the first pair of a list.
        if zones.has(names[0]) or len(set(ids)) < len(ids):
            break
        if is_number(names[0]) or any(loose(a) != loose(b) for a, b in zip(names[::-1], cells[::-1])):
            progress.warn(
                "Row {row} of {table} was taken for the header, with the zones {examples}.",
                "If it is not, give the table a header that has the ids in ZONE_FIELD.",
                row=row + 1,
                table=grid.name,
                examples=", ".join(ids[:5]),
            )
        return row, names
    raise SitingError(
        "{table} is read as a matrix, because DESTINATION_FIELD is empty, but it has no header of zone ids.",
        "Set DESTINATION_FIELD if it is a list; else check that its header has the ids in ZONE_FIELD.",
        table=grid.name,
    )


def flows_of_matrix(grid: CellGrid, origin: str | None, zones: Zones, progress: Progress) -> Pairs:
    grid.require_rows()
    header, names = _matrix_header(grid, zones, progress)
    rows = [row for row in range(header + 1, len(grid.rows)) if not all(map(is_blank, grid.rows[row]))]
    # A cell under no heading is a column too, so that its volume is reported.
    names += [""] * (max((len(grid.rows[row]) for row in rows), default=0) - len(names))
    label = grid.column_of(origin, names) if origin else int(loose(names[0]) == "fid")
    columns = [
        column
        for column, name in enumerate(names)
        if column != label
        and loose(name) != "fid"
        and (zones.has(name) or any(is_number(grid.cell(row, column)) for row in rows))
    ]
    cells = [grid.cell(row, column) for row in rows for column in columns]
    progress.check()
    volumes = published_volumes(
        cells,
        lambda i: grid.place(rows[i // len(columns)], columns[i % len(columns)]),
        grid.point_is_decimal,
        grid.name,
        progress,
    )
    warn_if_point_marks_thousands(volumes, grid.name, progress)
    volumes = np.nan_to_num(volumes).reshape(len(rows), len(columns))
    unknown, ends, totals, guessed = [], [], 0, []
    for labels in ([grid.cell(row, label) for row in rows], [names[column] for column in columns]):
        zone = np.array([zones.find(name) for name in labels], dtype=np.int64)
        total = _called_totals(labels, zone)
        if (last := _last_sum(labels, zone, volumes, total)) is not None:
            total[last] = True
            guessed.append(plain_text(labels[last]))
        unknown += [labels[i] for i in np.flatnonzero((zone < 0) & ~total & volumes.any(axis=1))]
        ends.append(zone[~total])
        volumes, totals = volumes[~total].T, totals + int(total.sum())
    if guessed and guessed != [guessed[0] or None] * 2:  # one word for a row and a column that both add up is no guess
        _warn_of_guessed_total(guessed[0], grid, progress)
    origins, destinations = np.repeat(ends[0], len(ends[1])), np.tile(ends[1], len(ends[0]))
    used = volumes.ravel() > 0  # an empty cell is no flow, whereas a list keeps each of its rows
    return summed(Pairs(origins[used], destinations[used], volumes.ravel()[used]), unknown, totals, grid.name, progress)


def _called_totals(labels: list[Any], zone: Ints) -> Flags:
    total = np.zeros(len(labels), dtype=bool)
    for row in np.flatnonzero(zone < 0):
        total[row] = is_called_total(labels[row])
    return total


def _is_like_an_id(label: Any) -> bool:
    return bool(re.search(r"\d", plain_text(label)))


def _last_sum(labels: list[Any], zone: Ints, volumes: Floats, total: Flags) -> int | None:
    """Returns the last row, if it is no zone, is not called a total, and yet adds up all the others."""
    used = np.flatnonzero(volumes.any(axis=1))
    if len(used) < 3 or zone[used[-1]] >= 0 or total[used[-1]] or _is_like_an_id(labels[used[-1]]):
        return None
    return int(used[-1]) if np.allclose(volumes[used[-1]], volumes[used[:-1]].sum(axis=0)) else None


def _warn_of_guessed_total(label: Any, grid: CellGrid, progress: Progress) -> None:
    progress.warn(
        'The last row or column of {table}, "{label}", is no zone and adds up the others, so it was left out as a '
        "total.",
        "If it is a zone, add it to the zone layer.",
        table=grid.name,
        label=plain_text(label),
    )


def summed(pairs: Pairs, unknown: list[Any], totals: int, table: str, progress: Progress) -> Pairs:
    """Returns one flow for each pair of known zones."""
    matched = (pairs.origin >= 0) & (pairs.destination >= 0)
    names = list(dict.fromkeys(map(plain_text, unknown)))
    examples = ", ".join(f'"{name}"' for name in names[:5])
    if not pairs.volume[matched].any():
        raise SitingError(
            "{table} has no volume between zones of the zone layer (ids not found: {examples}).",
            "Check that ZONE_FIELD holds the table's ids, and check VOLUME_FIELD.",
            table=table,
            examples=examples or "-",
        )
    if names:
        progress.warn(
            "{count:,} zones of the table are not in the zone layer ({examples}); their {flows:,} flows, with a "
            "volume of {volume}, were left out.",
            "Add these zones to the layer, or correct their ids.",
            count=len(names),
            examples=examples,
            flows=int((~matched & (pairs.volume > 0)).sum()),
            volume=figure(pairs.volume[~matched].sum()),
        )
    size = max(pairs.origin.max(), pairs.destination.max()) + 1
    keys, pair = np.unique(pairs.origin[matched] * size + pairs.destination[matched], return_inverse=True)
    check_flows(len(keys))
    if totals:
        progress.show_info(tr("{count:,} total rows or columns were skipped.", count=totals))
    if len(keys) < matched.sum():
        progress.show_info(tr("{count:,} repeated pairs were added up.", count=int(matched.sum()) - len(keys)))
    return Pairs(keys // size, keys % size, totals_by(pair, pairs.volume[matched], len(keys)))
