"""A table as rows of cells."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ..base.messages import SitingError, tr
from ..base.progress import Progress
from .numbers import is_blank, plain_text
from .zones import loose

HEADER_WITHIN = 50  # rows of title and notes that may come first


@dataclass(frozen=True)
class CellGrid:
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
        if sum(any(plain_text(cell).strip() for cell in row) for row in self.rows[: 10 * HEADER_WITHIN]) < 2:
            raise SitingError(
                "{table} is empty: it needs a header and at least one row.",
                "Choose another file, and check the layer's filter and selection.",
                table=self.name,
            )

    def warn_of_shifted_rows(self, header: int, progress: Progress) -> None:
        """Warns of rows with more cells than the header, or with fewer where most rows have as many."""
        width, rows = len(self.rows[header]), range(header + 1, len(self.rows))
        odd = [row for row in rows if len(self.rows[row]) != width]
        longer = [row for row in odd if not all(map(is_blank, self.rows[row][width:]))]
        shorter = [row for row in odd if width // 2 < len(self.rows[row]) < width and self.rows[row][1]]
        if shifted := sorted(longer + shorter * (2 * len(shorter) < len(rows))):
            progress.warn(
                "{count:,} rows of {table} do not have the header's {width} cells, so their values may be in the wrong "
                "columns. The first is row {row}, with {cells}.",
                "Put quotes around cells that hold the delimiter, and add the cells that are missing.",
                count=len(shifted),
                table=self.name,
                width=width,
                row=shifted[0] + 1,
                cells=len(self.rows[shifted[0]]),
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
    def of_records(cls, name: str, records: list[dict[str, Any]]) -> CellGrid:
        header = list(dict.fromkeys(key for record in records for key in record))
        return cls(name, [header, *([record.get(key) for key in header] for record in records)], header, True)
