"""The rows of a register, by the patterns of a layout."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache
from typing import Any

import numpy as np

from ..base.ragged import Flags, Floats
from ..tables.grid import CellGrid
from ..tables.numbers import is_blank, plain_text
from .layouts import NOTHING, Codes, Headings
from .power import powers_of


@lru_cache(maxsize=4096, typed=True)
def key(text: Any) -> str:
    """Returns a heading or code without case, punctuation and accents; also where the wrong code page has mangled
    those.
    """
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFC", plain_text(text)).lower())


def number(value: Any) -> float:
    """Reads a number with either decimal mark, and returns NaN for anything else."""
    try:
        return float(value.replace(",", ".").replace("\u2212", "-") if isinstance(value, str) else value)
    except (TypeError, ValueError):
        return np.nan


class RegisterTable:
    """The data rows of a register.

    `kept` are the rows of the grid that hold data, and `in_watts` counts the powers that were taken for watts.
    """

    def __init__(self, grid: CellGrid, header: int, headings: list[str]) -> None:
        self._grid, self.header, self.in_watts = grid, grid.rows[header], 0
        self.headings = headings
        self.kept = [at for at, row in enumerate(grid.rows) if at > header and any(row) and row != self.header]
        self.kept = [at for at in self.kept if not all(map(is_blank, grid.rows[at]))]

    def __len__(self) -> int:
        return len(self.kept)

    def find(self, patterns: Headings, field: str | None = None) -> list[int]:
        """Returns the columns that match, or else the one `field` that the user named."""
        if field:
            return [self._grid.column_of(field, self.header)]
        found = (
            at for pattern in patterns for at, heading in enumerate(self.headings) if re.fullmatch(pattern, heading)
        )
        return list(dict.fromkeys(found))

    def groups(self, pattern: str) -> dict[str, int]:
        """Returns the columns that match, by the part of their heading that the pattern captures."""
        matches = (re.fullmatch(pattern, heading) if pattern else None for heading in self.headings)
        return {match.group(1): at for at, match in enumerate(matches) if match}

    def cells(self, column: int) -> list[Any]:
        return [row[column] if column < len(row) else None for row in map(self._grid.rows.__getitem__, self.kept)]

    def numbers(self, columns: list[int]) -> Floats:
        found = np.full(len(self), np.nan)
        for column in columns:
            if np.isnan(found).any():
                found = np.where(np.isnan(found), np.array([number(cell) for cell in self.cells(column)]), found)
        return found

    def counts(self, columns: list[int]) -> Floats:
        """Returns numbers of things, where a word such as NONE is 0."""
        found, is_none = self.numbers(columns), self.says_in(columns, NOTHING)
        return np.where(np.isnan(found) & is_none, 0.0, found)

    def texts(self, columns: list[int]) -> list[str]:
        found = [""] * len(self)
        for column in columns:
            if not all(found):
                found = [old or " ".join(plain_text(new).split()) for old, new in zip(found, self.cells(column))]
        return found

    def listed_powers(self, cells: list[str]) -> dict[str, list[float]]:
        kw, in_watts = powers_of(cells)
        self.in_watts += in_watts
        return kw

    def powers(self, columns: list[int]) -> Floats:
        """Returns the power of each row in kW, which is the strongest where a cell lists several."""
        cells = self.texts(columns)
        strongest = {cell: np.fmax.reduce(kw) for cell, kw in self.listed_powers(cells).items()}
        return np.array([strongest[cell] for cell in cells], dtype=float)

    def holds(self, column: int, values: str) -> Flags:
        cells = self.texts([column])
        matching = {cell for cell in set(cells) if re.fullmatch(values, key(cell))}
        return np.array([cell in matching for cell in cells], dtype=bool)

    def says(self, *rules: Codes) -> Flags:
        found = [self.says_in(self.find(rule.columns), rule.values) for rule in rules]
        return np.asarray(np.any([np.zeros(len(self), dtype=bool), *found], axis=0))

    def says_in(self, columns: list[int], values: str) -> Flags:
        found = [self.holds(column, values) for column in columns]
        return np.asarray(np.any([np.zeros(len(self), dtype=bool), *found], axis=0))
