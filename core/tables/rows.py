"""A table that is typed into a dialog, or given to a script as a flat list or a list of rows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..base.messages import SitingError, tr
from ..base.ragged import Flags, Floats
from .numbers import amounts, is_blank, plain_text


class TypedRows:
    """The rows of a typed table. Rows that are wholly empty are passed over; in the others, every cell must be
    filled."""

    def __init__(self, name: str, headers: Sequence[str], raw: Any) -> None:
        self._name, self._headers, width = name, headers, max(len(headers), 1)
        given = raw.split(",") if isinstance(raw, str) else [] if raw is None else list(raw)
        nested = bool(given) and all(isinstance(row, (list, tuple, np.ndarray)) for row in given)
        rows = given if nested else [given[at : at + width] for at in range(0, len(given), width)]
        self._rows = {number: list(row) for number, row in enumerate(rows, 1) if not all(map(is_blank, row))}
        for number, row in self._rows.items():
            if len(row) != width or any(map(is_blank, row)):
                raise SitingError(
                    "Row {row} of {name} has a cell missing, or one too many.",
                    "Give {width} in each row: {headers}.",
                    row=number,
                    name=name,
                    width=width,
                    headers="; ".join(self._headers),
                )

    def __len__(self) -> int:
        return len(self._rows)

    def row_number(self, position: int) -> int:
        return list(self._rows)[position]

    def _cells(self, column: int) -> list[Any]:
        return [row[column] for row in self._rows.values()]

    def flat(self) -> list[str]:
        return [plain_text(cell) for row in self._rows.values() for cell in row]

    def check(self, wrong: Flags, problem: str, remedy: str) -> None:
        """Refuse the first row that is `wrong`."""
        if wrong.any():
            raise SitingError(
                "Row {row} of {name} {problem}.",
                "{remedy}.",
                row=self.row_number(int(wrong.argmax())),
                name=self._name,
                problem=problem,
                remedy=remedy,
            )

    def texts(self, column: int) -> list[str]:
        return [plain_text(cell).strip() for cell in self._cells(column)]

    def numbers(self, column: int) -> Floats:
        def place(position: int) -> str:
            return tr(
                '"{header}" in row {row} of {name}',
                header=self._headers[column],
                row=self.row_number(position),
                name=self._name,
            )

        return amounts(self._cells(column), place, point_is_decimal=True)
