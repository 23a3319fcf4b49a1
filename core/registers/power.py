"""Power as registers write it: in kW or in watts, with or without a unit, and several in one cell."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np

UNITS = {"w": 1e-3, "watt": 1e-3, "watts": 1e-3, "va": 1e-3, "kw": 1.0, "kva": 1.0, "kwh": 1.0, "mw": 1e3}
WATTS_ABOVE, KW_BELOW = 2000.0, 1000.0  # a bare number between the two has the unit of most others in its column
MEGAWATTS = re.compile(r"(?!2.300|3.[367]00|3.680)[123][.,]\d\d0")  # in kW; the exceptions are household sockets
FIGURE = re.compile(r"(?<![\d.])(\d+(?:[ '\u00a0\u202f]\d{3}(?!\d))*(?:[.,]\d+)?(?:e\+?\d+)?)\s*([a-z\u00d7]*)")


def _decimal_marks(cells: Iterable[str]) -> set[str]:
    """Returns the marks that some number of a column can only have as its decimal mark, as in 7,4 or 22.000."""
    numbers = {number for cell in cells for number, unit in FIGURE.findall(cell.casefold()) if UNITS.get(unit, 1) == 1}
    return {mark for number in numbers for mark in ".," if mark in number and not MEGAWATTS.fullmatch(number)}


def _figures(part: str, decimal_marks: set[str]) -> list[tuple[float, float | None]]:
    """Returns each number that may be a power, with the kW of its unit if it has one."""
    found = []
    for number, unit in FIGURE.findall(part.casefold()):
        if unit in UNITS or unit in ("", "dc", "ac"):
            grouped = UNITS.get(unit) == 1e-3 and bool(re.fullmatch(r"\d{1,3}[.,]\d{3}", number))
            grouped |= unit != "mw" and bool(MEGAWATTS.fullmatch(number)) and number[1] not in decimal_marks
            found.append(
                (float(re.sub(r"[^\d]" if grouped else r"[^\d.e]", "", number.replace(",", "."))), UNITS.get(unit))
            )
    named = [figure for figure in found if figure[1]]
    return [] if part.lstrip().startswith("-") else [figure for figure in named or found if 0 < figure[0] < np.inf]


def powers_of(cells: list[str]) -> tuple[dict[str, list[float]], int]:
    """Returns, for each different cell, the kW of each of its parts, or NaN; and how many cells were taken to be in
    watts.
    """
    decimal_marks = _decimal_marks(set(cells))
    parts = {cell: [_figures(part, decimal_marks) for part in re.split(r"[;|/]|, ", cell)] for cell in set(cells)}
    largest = {
        cell: max((n for part in cell_parts for n, unit in part if not unit), default=0)
        for cell, cell_parts in parts.items()
    }
    bare = [largest[cell] for cell in cells if largest[cell]]
    least_watts = KW_BELOW if bare and np.median(bare) > WATTS_ABOVE else np.nextafter(WATTS_ABOVE, np.inf)

    def strongest(figures: Iterable[tuple[float, float | None]]) -> float:
        return max((n * (unit or (1e-3 if n >= least_watts else 1.0)) for n, unit in figures), default=np.nan)

    kw = {cell: [round(strongest(part), 9) for part in cell_parts] for cell, cell_parts in parts.items()}
    return kw, sum(number >= least_watts for number in bare)
