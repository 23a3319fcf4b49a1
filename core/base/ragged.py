"""Rows of unequal length, kept as one flat array and `offsets`: row i is flat[offsets[i]:offsets[i + 1]]."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[Any]
Ints = NDArray[Any]
Flags = NDArray[Any]

BLOCK = 1_000_000  # items handled at once: bounds both temporary memory and the wait for a cancel


def offsets_of(counts: Ints) -> Ints:
    """Returns the offsets of rows with these lengths. Given flags, it returns how many are set before each position."""
    offsets = np.zeros(len(counts) + 1, dtype=np.int64)
    np.cumsum(counts, out=offsets[1:])
    return offsets


def owners(offsets: Ints) -> Ints:
    """Returns the row of each flat item."""
    return np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))


def spans(first: Ints, last: Ints) -> Ints:
    """Returns the ranges first[i]:last[i], one after another."""
    counts = last - first
    ends = np.cumsum(counts)
    return np.arange(ends[-1] if len(ends) else 0) + np.repeat(last - ends, counts)


def take_rows(offsets: Ints, rows: Ints) -> tuple[Ints, Ints]:
    """Returns the offsets of the chosen rows on their own, and where their items are in the flat array."""
    first, last = offsets[rows], offsets[rows + 1]
    return offsets_of(last - first), spans(first, last)


def reversed_rows(offsets: Ints, reverse: Flags) -> Ints:
    """Returns the flat positions that turn the flagged rows back to front."""
    row, position = owners(offsets), np.arange(offsets[-1])
    return np.where(reverse[row], offsets[row] + offsets[row + 1] - 1 - position, position)


def reduce_rows(operation: Any, values: NDArray[Any], offsets: Ints, empty: float) -> NDArray[Any]:
    """Applies an `operation` such as np.add to each row. A row without items gives `empty`."""
    filled = offsets[1:] > offsets[:-1]
    result = np.full(len(filled), empty, dtype=values.dtype)
    if filled.any():
        result[filled] = operation.reduceat(values, offsets[:-1][filled])
    return result


def running_totals(values: Floats, offsets: Ints) -> Floats:
    """Returns cumulative sums that start again in each row."""
    totals = np.concatenate([[0.0], np.cumsum(values)])
    return totals[1:] - np.repeat(totals[offsets[:-1]], np.diff(offsets))


def totals_by(group: Ints, values: NDArray[Any], size: int) -> Floats:
    """Returns the sum of `values` in each of `size` groups."""
    return np.bincount(group, weights=values, minlength=size).astype(float, copy=False)


def run_starts(*keys: NDArray[Any]) -> Flags:
    """Returns flags that are set at the first item, and wherever any key differs from the item before."""
    starts = np.zeros(len(keys[0]), dtype=bool)
    starts[:1] = True
    for key in keys:
        starts[1:] |= key[1:] != key[:-1]
    return starts


def stable_order(keys: Ints, size: int) -> Ints:
    """Returns the stable order of keys from 0 to below `size`. NumPy sorts 16 bits at a time by radix, which is quick.

    >>> stable_order(np.array([70_000, 3, 70_000, 65_536]), 70_001).tolist()
    [1, 3, 0, 2]
    """
    order = np.argsort(keys.astype(np.uint16), kind="stable")
    return order if size <= 2**16 else order[np.argsort((keys.take(order) >> 16).astype(np.uint16), kind="stable")]


def least_of_each(value: NDArray[Any], *keys: NDArray[Any]) -> Ints:
    """Returns, for each distinct combination of keys, in key order, the position of the least value."""
    order = np.lexsort((value, *reversed(keys)))
    return order[run_starts(*(key[order] for key in keys))]


def blocks(offsets: Ints, size: int = BLOCK) -> Iterator[tuple[int, int]]:
    """Yields consecutive ranges of rows with about `size` items each, or one empty range if there are no rows."""
    rows, first = len(offsets) - 1, 0
    while True:
        last = min(rows, max(first + 1, int(np.searchsorted(offsets, offsets[first] + size, "right")) - 1))
        yield first, last
        first = last
        if first >= rows:
            return


def sampled_rows(weight: Floats, size: Floats, items: float, dice: np.random.Generator) -> tuple[Ints, Floats]:
    """Returns a sample of rows with about so many items, and the odds of each. Heavy and short rows are the
    likeliest."""
    odds = weight / np.sqrt(size + 1)
    for _ in range(20):
        odds = np.minimum(odds * items / max(odds @ (size + 1), 1e-300), 1.0)
    rows = np.flatnonzero(dice.random(len(odds)) < odds)
    return rows, odds[rows]


def finite_rows(points: Floats) -> Flags:
    """Returns which points, or groups of points, have only real numbers for coordinates."""
    return np.asarray(np.isfinite(points).all(axis=tuple(range(1, points.ndim))))


def flags_at(positions: Ints, size: int) -> Flags:
    flags = np.zeros(size, dtype=bool)
    flags[positions] = True
    return flags


def whole_numbers(values: Floats, known: Flags) -> Any:
    """Returns a column that is NULL where it is not `known`."""
    column: Any = np.where(known, values, 0).astype(np.int64).view(np.ma.MaskedArray)
    column.mask = ~known
    return column
