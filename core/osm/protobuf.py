"""As much of the wire format of Protocol Buffers as OpenStreetMap uses. Bad data raises ValueError or IndexError."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..base.ragged import Ints, offsets_of, spans

VARINT, SIZED = 0, 2
FIXED = {1: 8, 5: 4}


def varint(data: bytes, at: int) -> tuple[int, int]:
    """Returns the number that begins here, and where it ends."""
    value = 0
    for shift in range(0, 70, 7):
        byte, at = data[at], at + 1
        value |= (byte & 127) << shift
        if byte < 128:
            return value, at
    raise ValueError("a number is too long")


def fields(data: bytes, at: int = 0, end: int | None = None) -> Iterator[tuple[int, int, int]]:
    """Yields the number of each field of a message, and where its value starts and ends."""
    end = len(data) if end is None else end
    while at < end:
        key, at = varint(data, at)
        if key & 7 == SIZED:
            size, at = varint(data, at)
        else:
            size = varint(data, at)[1] - at if key & 7 == VARINT else FIXED.get(key & 7, end)
        if at + size > end:
            raise ValueError("a field runs past its message")
        yield key >> 3, at, at + size
        at += size


def _varints_at(data: Ints, at: Ints) -> tuple[Ints, Ints]:
    value, end = (data[at] & 127).astype(np.int64), at + 1
    rows = np.flatnonzero(data[at] > 127)
    for shift in range(7, 70, 7):
        if not len(rows):
            break
        byte = data[end[rows]]
        value[rows] |= (byte & 127).astype(np.int64) << shift
        end[rows] += 1
        rows = rows[byte > 127]
    return value, end


class Messages:
    """Many messages of one type, parsed side by side. `span` is (messages, 2), within the bytes `data`."""

    def __init__(self, data: Ints, span: Ints) -> None:
        self._data, self._size = data, len(span)
        self._fields: dict[int, Ints] = {}
        rows = np.flatnonzero(span[:, 0] < span[:, 1])
        at = span[rows, 0]
        while len(rows):
            key, at = _varints_at(data, at)
            size, after = _varints_at(data, at)
            is_sized = key & 7 == SIZED
            start, end = np.where(is_sized, after, at), after + size * is_sized
            if (end > span[rows, 1]).any() or (end < start).any() or (key & 5).any() or key.max() > 255:
                raise ValueError("a field runs past its message")
            for number in np.unique(key >> 3).tolist():
                is_field = key >> 3 == number
                self._fields.setdefault(number, self.span(number))[rows[is_field]] = np.column_stack([start, end])[
                    is_field
                ]
            going = end < span[rows, 1]
            rows, at = rows[going], end[going]

    def span(self, number: int) -> Ints:
        return self._fields.get(number, np.zeros((self._size, 2), dtype=np.int64))

    def inner(self, number: int) -> Messages:
        return Messages(self._data, self.span(number))

    def single(self, number: int, default: int = 0) -> Ints:
        start, end = self.span(number).T
        return np.where(end > start, _varints_at(self._data, start)[0], default)

    def packed(self, number: int, rows: Ints | slice = slice(None)) -> tuple[Ints, Ints]:
        """Returns the numbers of a repeated field, and their offsets."""
        start, end = self.span(number)[rows].T
        data = self._data[start[0] : end[0]] if len(start) == 1 else self._data[spans(start, end)]
        is_last = data < 128
        first = np.append(0, np.flatnonzero(is_last) + 1)[:-1]
        return _varints_at(data, first)[0], offsets_of(is_last)[offsets_of(end - start)]

    def deltas(self, number: int, rows: Ints | slice = slice(None)) -> tuple[Ints, Ints]:
        """Returns the numbers and offsets of a repeated field in which each number is a signed step from the one
        before.
        """
        steps, offsets = self.packed(number, rows)
        totals = offsets_of(signed(steps))
        return totals[1:] - np.repeat(totals[offsets[:-1]], np.diff(offsets)), offsets


def signed(zigzag: Ints) -> Ints:
    return (zigzag >> 1) ^ -(zigzag & 1)
