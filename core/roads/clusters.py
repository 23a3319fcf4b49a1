"""Grouping points that are linked by short steps, in memory that grows only with the number of points."""

from __future__ import annotations

import numpy as np

from ..base.ragged import BLOCK, Floats, Ints, blocks, offsets_of, take_rows
from .graph import groups
from .index import point_tree


def linked_groups(points: Floats, step: float, kind: Ints | None = None) -> Ints:
    """Returns a label from 0 for each point, equal for points of one `kind` that steps of at most `step` connect.

    Listing every close pair would be quadratic in a crowd. So points are put into cells whose diagonal is the step,
    which links all points of a cell. Then each point only asks for its nearest point in each cell around its own.
    """
    step += 1e-6
    side, kind = step / np.sqrt(points.shape[1]), np.zeros(len(points), np.int64) if kind is None else kind
    cells, cell = np.unique(np.column_stack([np.floor(points / side), kind]), axis=0, return_inverse=True)
    cell = cell.ravel()
    centres = cells * np.append(np.full(points.shape[1], side), 3 * step)
    near = point_tree(centres).query_pairs(2 * step, output_type="ndarray")
    by_cell, offsets = np.argsort(cell, kind="stable"), offsets_of(np.bincount(cell))
    tree = point_tree(np.column_stack([points, 2 * step * cell]))  # the last axis keeps cells apart
    is_linked = np.zeros(len(near), dtype=bool)
    for first, last in blocks(offsets_of(np.diff(offsets)[near[:, 0]]), BLOCK // 8):
        starts, members = take_rows(offsets, near[first:last, 0])
        pair = np.repeat(np.arange(first, last), np.diff(starts))
        asked = np.column_stack([points[by_cell[members]], 2 * step * near[pair, 1]])
        is_linked[pair[np.isfinite(tree.query(asked, distance_upper_bound=step)[0])]] = True
    return groups(len(cells), near[is_linked, 0], near[is_linked, 1])[cell]
