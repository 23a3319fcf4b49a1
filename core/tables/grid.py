"""A table as rows of cells."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ..base.messages import SitingError, tr
from .numbers import is_blank, plain_text
from .zones import loose

HEADER_WITHIN = 50  # rows of title and notes that may come first


@dataclass(frozen=True)
class Grid:
    """Every row of a table, its header among them. `fields` are the column names that QGIS shows for it."""

    name: str
    rows: list[list[Any]]
    fields: list[str]
    point_is_decimal: bool = False

    def cell(self, row: int, column: int) -> Any:
        return self.rows[row][column] if column < len(self.rows[row]) else None

    def place(self, row: int, column: int) -> str:
        return tr("Row {row}, column {column} of {table}", row=row + 1, column=column + 1, table=self.name)

    def require_rows(self) -> None:
        if sum(not all(map(is_blank, row)) for row in self.rows[: 10 * HEADER_WITHIN]) < 2:
            raise SitingError(
                "{table} is empty: it needs a header and at least one row.",
                "Choose another file, and check the layer's filter and selection.",
                table=self.name,
            )

    def column_of(self, field: str, header: list[Any]) -> int:
        for names in (header, self.fields):
            for same in (plain_text, loose):
                if same(field) in map(same, names):
                    return list(map(same, names)).index(same(field))
        raise SitingError(
            '{table} has no column "{field}".',
            "Choose one of: {fields}.",
            table=self.name,
            field=field,
            fields=", ".join(plain_text(name) for name in header or self.fields),
        )

    @classmethod
    def of_records(cls, name: str, records: list[dict[str, Any]]) -> Grid:
        header = list(dict.fromkeys(key for record in records for key in record))
        return cls(name, [header, *([record.get(key) for key in header] for record in records)], header, True)
