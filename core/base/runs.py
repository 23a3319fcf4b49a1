"""Rows that share long runs of items, as routes share roads."""

from __future__ import annotations

from typing import Any

import numpy as np

from .libraries import sparse_rows
from .ragged import Ints, reduce_rows, take_rows

RUN = 16  # items, on average


def scrambled(keys: Ints) -> Ints:
    """Returns unsigned 64-bit numbers that are mixed so that sums of different ones do not coincide."""
    for multiplier in (0x9FB21C651E98DF25, 0xD6E8FEB86659FD93, 0xA0761D6478BD642F):
        keys = (keys ^ (keys >> np.uint64(29))) * np.uint64(multiplier)
    return keys


def run_offsets(labels: Ints, offsets: Ints) -> Ints:
    """Returns the offsets of runs in rows of scrambled labels.

    A run begins where a label says so, which is the same place in every row.
    """
    begins = labels >> np.uint64(32) < 2**32 // RUN
    begins[offsets[:-1][np.diff(offsets) > 0]] = True
    return np.append(np.flatnonzero(begins), len(labels))


def factored(items: Ints, offsets: Ints, size: int) -> tuple[Any, Any]:
    """Returns the matrix of rows by items, as the product of two far smaller ones: rows by runs, and runs by items."""
    labels = scrambled(np.arange(1, size + 1, dtype=np.uint64)).take(items)
    starts = run_offsets(labels, offsets)
    _, once, run = np.unique(reduce_rows(np.add, labels, starts, 0), return_index=True, return_inverse=True)
    member_offsets, members = take_rows(starts, once)
    return (
        sparse_rows((np.ones(len(run)), run, np.searchsorted(starts, offsets)), shape=(len(offsets) - 1, len(once))),
        sparse_rows((np.ones(len(members)), items[members], member_offsets), shape=(len(once), size)),
    )
