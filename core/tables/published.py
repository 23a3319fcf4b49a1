"""The habits of published tables: withheld cells, labels that are written once, and totals beside their parts."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..base.progress import Progress
from ..base.ragged import Flags, Floats, Ints, totals_by
from .grid import CellGrid
from .numbers import Place, amounts, plain_text

WITHHELD = re.compile(
    r"(?i)\*+|x+|[<\u2264]=?\s*\d+|\.{1,3}|[:/#\u2026\u00d7cs]|[(\[][a-z][)\]]|n\.?[dp]\.?|suppressed|confidential|withheld"
)
TOTAL_WORD = r"(grand|sub|row|column)?\s?(totals?|totaal|totale|totalt|sum|summe|gesamt|insgesamt|ensemble|i\s?alt)"
TOTAL = re.compile(rf"(?i)(.*\s)?{TOTAL_WORD}|{TOTAL_WORD}[\s:,].*|(all|alle|both|tous)([\s:].*)?|_t")


def is_called_total(label: Any) -> bool:
    return bool(TOTAL.fullmatch(plain_text(label).strip()))


def published_volumes(
    cells: Sequence[Any], place: Place, point_is_decimal: bool, table: str, progress: Progress
) -> Floats:
    """Returns volumes with NaN for empty cells. A number that was withheld, as * or <5, is 0 and is counted."""
    marks = {cell for cell in cells if isinstance(cell, str)}
    marks = {cell for cell in marks if WITHHELD.fullmatch(cell.strip())}
    if not marks:
        return amounts(cells, place, point_is_decimal)
    withheld = [isinstance(cell, str) and cell in marks for cell in cells]
    progress.warn(
        "{count:,} cells of {table} withhold their number ({marks}) and count as empty.",
        "Replace them with an estimate if these small flows matter.",
        count=sum(withheld),
        table=table,
        marks=", ".join(f'"{mark}"' for mark in sorted(marks)[:5]),
    )
    return amounts([0 if hidden else cell for cell, hidden in zip(cells, withheld)], place, point_is_decimal)


def repeated_downwards(labels: list[Any], wanted: Sequence[bool]) -> list[Any]:
    """Returns the labels with each empty one that is `wanted` replaced by the one above, as a pivot table means it.

    In a column that writes a label again in the next row, an empty cell is an unknown label and stays empty.
    """
    texts = [plain_text(label).strip() for label in labels]
    if any(text and text == above for above, text in zip(texts, texts[1:])):
        return labels
    filled, above = [], None
    for label, text, is_wanted in zip(labels, texts, wanted):
        above = label if text else above
        filled.append(above if is_wanted and not text else label)
    return filled


def parts_of_totals(
    grid: CellGrid, rows: list[int], columns: dict[int, str], pair: Ints, volume: Floats, progress: Progress
) -> Flags:
    """Returns which rows are parts of a total that the list also has for their pair, such as men and women.

    `columns` names the columns that may tell the rows of one pair apart. `pair` numbers the pairs from 0.
    """
    is_part = np.zeros(len(rows), dtype=bool)
    if len(rows) == pair.max(initial=-1) + 1:
        return is_part
    for column, heading in columns.items():
        progress.check()
        kept = np.flatnonzero(~is_part)
        labels, label = np.unique([plain_text(grid.cell(rows[at], column)) for at in kept], return_inverse=True)
        total = _total_label(labels.tolist(), label, pair[kept], volume[kept])
        if total is not None:
            parts = kept[(label != total) & np.isin(pair[kept], pair[kept][label == total])]
            is_part[parts] = True
            progress.warn(
                'In column "{column}" of {table}, "{label}" is the total of the other rows of a pair. Those {count:,} '
                "rows were left out, so that no trip counts twice.",
                "To use one of the parts instead, filter the table.",
                column=heading,
                table=grid.name,
                label=labels[total],
                count=len(parts),
            )
    return is_part


def _total_label(labels: list[str], label: Ints, pair: Ints, volume: Floats) -> int | None:
    """Returns the label that is called a total and is no less than its parts, or else adds them up in most pairs."""
    size, volumes = pair.max() + 1, totals_by(label, volume, len(labels))
    called = [at for at, text in enumerate(labels) if is_called_total(text)]
    total = max(called or range(len(labels)), key=volumes.__getitem__)
    is_total = label == total
    whole, parts = (totals_by(pair, volume * chosen, size) for chosen in (is_total, ~is_total))
    part_count = np.bincount(pair[~is_total], minlength=size)
    compared = (whole > 0) & (part_count > (0 if called else 1))
    if called:
        return total if compared.any() and volumes[total] >= volumes.max() else None
    adds_up = np.abs(whole - parts) <= 0.02 * whole
    return total if compared.sum() >= 2 and adds_up[compared].mean() >= 0.8 else None
