"""Charger registers: the German, French and American ones by their columns, and any other by the columns given."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ..base.messages import SitingError, tr
from ..base.progress import Progress
from ..base.ragged import Flags, Floats, Ints
from .numbers import is_blank, plain_text
from .od import HEADER_WITHIN, Grid

WATTS = 2000.0  # a point's power above this many kW is in watts
DC_AT_LEAST = 50.0  # kW that a DC point of unknown power is taken to have


@dataclass(frozen=True)
class Register:
    """Per row: `xy` (NaN if unusable), `name`, whether it is `private` or `idle`, and the `cap` on its total kW.

    Its charging points come in lots: `count[i]` points of `kw[i]` each (NaN if unknown) belong to `row[i]`. A point of
    unknown power is taken to have at least `assured` kW.
    """

    title: str
    xy: Floats
    name: list[str]
    private: Flags
    idle: Flags
    cap: Floats
    row: Ints
    count: Floats
    kw: Floats
    assured: float = np.inf


@dataclass(frozen=True)
class GivenFields:
    """The columns that the user named. Each overrides what a known register would use."""

    x: str | None = None
    y: str | None = None
    poles: str | None = None
    power: str | None = None
    name: str | None = None


@lru_cache(maxsize=4096)
def _key(text: Any) -> str:
    """A heading or code without case, punctuation and accents; also where the wrong code page has mangled those."""
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFC", plain_text(text)).lower())


def _number(value: Any) -> float:
    """With either decimal mark; NaN for anything else."""
    try:
        return float(value.replace(",", ".").replace("\u2212", "-") if isinstance(value, str) else value)
    except (TypeError, ValueError):
        return np.nan


@lru_cache(maxsize=4096)
def _power(cell: str) -> float:
    """The strongest of a cell such as "150; 50" or "22 kW": one point with several plugs."""
    numbers = [_number(re.sub(r"(?i)\s|k(w|va)", "", part)) for part in re.split(r"[;|/]|, ", cell)]
    return max((number for number in numbers if 0 < number < np.inf), default=np.nan)


class _Table:
    """The rows below a header, by column."""

    def __init__(self, grid: Grid, header: int) -> None:
        self.grid, self._header = grid, grid.rows[header]
        self.headings = [_key(cell) for cell in self._header]
        self.kept = [at for at, row in enumerate(grid.rows) if at > header and any(row) and row != self._header]
        self.kept = [at for at in self.kept if not all(map(is_blank, grid.rows[at]))]

    def find(self, *patterns: str) -> list[int]:
        return [
            at for pattern in patterns for at, heading in enumerate(self.headings) if re.fullmatch(pattern, heading)
        ]

    def given(self, field: str | None, *patterns: str) -> list[int]:
        return [self.grid.column_of(field, self._header)] if field else self.find(*patterns)

    def cells(self, column: int) -> list[Any]:
        return [row[column] if column < len(row) else None for row in map(self.grid.rows.__getitem__, self.kept)]

    def numbers(self, columns: list[int], read: Callable[[Any], float] = _number) -> Floats:
        """For each row, the first of these columns that has one."""
        found = np.full(len(self.kept), np.nan)
        for column in columns:
            if np.isnan(found).any():
                found = np.where(np.isnan(found), np.array([read(cell) for cell in self.cells(column)]), found)
        return found

    def powers(self, columns: list[int]) -> Floats:
        return self.numbers(columns, lambda cell: _power(plain_text(cell)))

    def texts(self, columns: list[int]) -> list[str]:
        found = [""] * len(self.kept)
        for column in columns:
            found = [old or " ".join(plain_text(new).split()) for old, new in zip(found, self.cells(column))]
        return found

    def says(self, columns: list[int], pattern: str) -> Flags:
        codes = [_key(text) for text in self.texts(columns)]
        matching = {code for code in set(codes) if re.match(pattern, code)}
        return np.array([code in matching for code in codes], dtype=bool)

    def register(
        self, title: str, given: GivenFields, x: list[int], y: list[int], names: list[int], **own: Any
    ) -> Register:
        """One lot of one point per row, unless `own` or the given fields say otherwise."""
        size = len(self.kept)
        x, y = (self.given(field) or columns for field, columns in ((given.x, x), (given.y, y)))
        plain: dict[str, Any] = {"row": np.arange(size), "count": np.ones(size), "kw": np.full(size, np.nan)}
        plain |= {"private": np.zeros(size, bool), "idle": np.zeros(size, bool), "cap": np.full(size, np.inf)}
        own = plain | {"xy": np.column_stack([self.numbers(x), self.numbers(y)])} | own
        if given.poles:
            strongest = np.full(size, np.nan)
            np.fmax.at(strongest, own["row"], own["kw"])
            own |= {"row": plain["row"], "count": self.numbers(self.given(given.poles)), "kw": strongest}
        if given.power:
            own["kw"] = self.powers(self.given(given.power))[own["row"]]
        return Register(title, name=self.texts(self.given(given.name) or names), **own)


def _german(table: _Table, given: GivenFields, progress: Progress) -> Register:
    """A row is a device. Its rated power caps each of its points, and their sum."""
    rated = table.powers(table.find("nennleistungladeeinrichtung.*", "anschlussleistung.*"))
    listed = np.array(
        [rated * np.nan, *(table.powers([at]) for at in table.find(r"nennleistungstecker\d.*", r"p\dkw"))]
    ).T
    count, seen = table.numbers(table.find("anzahl(der)?ladepunkte")), np.cumsum(np.isfinite(listed), axis=1)
    count = np.where(np.isnan(count), np.maximum(seen[:, -1], 1), count)
    row, column = np.nonzero(np.isfinite(listed) & (seen <= count[:, None]))
    unlisted = np.flatnonzero(count > seen[:, -1])  # the file has columns for only so many points
    return table.register(
        tr("the German register (Bundesnetzagentur)"),
        given,
        table.find("l(ae|a)?ngengrad.*"),
        table.find("breitengrad.*"),
        table.find("standortbezeichnung", "anzeigename.*", "betreiber"),
        idle=table.says(table.find("status"), "(?!inbetrieb$)."),
        cap=np.where(np.isnan(rated), np.inf, rated),
        row=np.append(row, unlisted),
        count=np.append(np.ones(len(row)), (count - seen[:, -1])[unlisted]),
        kw=np.append(
            np.fmin(listed[row, column], rated[row]), np.fmin(np.fmax.reduce(listed, axis=1), rated)[unlisted]
        ),
    )


def _french(table: _Table, given: GivenFields, progress: Progress) -> Register:
    """A row is one point, whatever `nbre_pdc` says. The national file lists some points several times."""
    kw = table.powers(table.find("puissancenominale", "puissmax"))
    if (kw > WATTS).any():
        progress.warn(
            "{count:,} points have a power above 2,000, which was read as watts.",
            "Correct the register if they are not.",
            count=int((kw > WATTS).sum()),
        )
    register = table.register(
        tr("the French register (IRVE)"),
        given,
        table.find("consolidatedlongitude", "xlongitude", "longitude"),
        table.find("consolidatedlatitude", "ylatitude", "latitude"),
        table.find("nomstation", "nstation", "nomenseigne"),
        private=table.says(table.find("conditionacces"), "acce?sre?serve?"),
        kw=np.where(kw > WATTS, kw / 1000, kw),
    )
    missing = np.flatnonzero(np.isnan(register.xy).any(axis=1))
    pairs = table.texts(table.find("coordonne?esxy")) if len(missing) else []
    for row in missing:
        numbers = re.findall(
            r"-?\d+(?:\.\d+)?", pairs[row] if "." in pairs[row] else re.sub(r"(?<=\d),(?=\d)", ".", pairs[row])
        )
        register.xy[row] = [float(number) for number in numbers] if len(numbers) == 2 else np.nan
    seen: Counter[tuple[Any, ...]] = Counter()
    for row, (point, xy) in enumerate(zip(table.texts(table.find("idpdcitinerance")), register.xy.tolist())):
        if re.search(r"\d", point):
            seen[(point, *xy)] += 1
            register.count[row] *= seen[(point, *xy)] == 1
    if repeats := sum(seen.values()) - len(seen):
        progress.show_info(tr("{count:,} rows repeat the id and place of a point, and count once.", count=repeats))
    return register


def _american(table: _Table, given: GivenFields, progress: Progress) -> Register:
    """A row is a station, of which only the DC points count; in the layout with connector counts, it is one port."""
    count = np.nan_to_num(table.numbers(table.find("evdcfast(count|num)")))
    plugs = "ev(ccs|chademo|j3400|j3271|nacs|tesla)"
    powers = [table.powers([at]) for at in table.find(f"{plugs}poweroutput.*", "(max)?power(output)?kw", "kw")]
    if ports := table.find(f"{plugs}connectorcount"):
        count = np.minimum(count, np.any([table.numbers([at]) > 0 for at in ports], axis=0))
    return table.register(
        tr("the American register (AFDC)"),
        given,
        table.find("longitude"),
        table.find("latitude"),
        table.find("stationname"),
        private=table.says(table.find("accesscode", "groupswithaccesscode"), "private"),
        idle=table.says(table.find("statuscode"), "(?!e$)."),
        count=count * ~table.says(table.find("fueltypecode"), "(?!elec$)."),
        kw=np.fmax.reduce([count * np.nan, *powers]),
        assured=DC_AT_LEAST,
    )


def _other(table: _Table, given: GivenFields, progress: Progress) -> Register:
    x, y = table.find("lon(g|gitude)?", "lng", "x"), table.find("lat(itude)?", "y")
    return table.register(tr("a table of chargers"), given, x[:1], y[:1], table.find("name", ".*name"))


LAYOUTS = (
    (_german, "anzahl(der)?ladepunkte"),
    (_french, "puissancenominale|puissmax"),
    (_american, "evdcfast(count|num)"),
)


def read_register(grid: Grid, given: GivenFields, progress: Progress) -> tuple[Register, list[int]]:
    """The register, and the row of the grid behind each of its rows."""
    grid.require_rows()
    if bool(given.x) != bool(given.y):
        raise SitingError("Only one of X_FIELD and Y_FIELD is set.", "Set both, or neither.")
    top = [[_key(cell) for cell in row] for row in grid.rows[:HEADER_WITHIN]]
    layouts = (*LAYOUTS, (_other, _key(given.x) or "lon(g|gitude)?|lng|x"))
    found = (
        (read, at) for read, mark in layouts for at, row in enumerate(top) if any(re.fullmatch(mark, c) for c in row)
    )
    reader, header = next(found, (_other, 0))
    table = _Table(grid, header)
    return reader(table, given, progress), table.kept
