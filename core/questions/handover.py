"""What a client is told of a plan. All of it comes from the plan's own layer, and what that lacks is left out."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from ..base.messages import SitingError, span, tr
from ..base.ragged import Floats, Ints
from ..planning.range_curve import RangeCurve
from ..tables.attributes import Attributes
from ..tables.plans import is_planned, planned_costs, station_numbers, with_status


@dataclass(frozen=True)
class Column:
    """A column for a reader: a `heading` in words, and for each station a text, a rounded number or None."""

    heading: str
    cells: list[Any]
    is_count: bool = True
    is_range: bool = False

    def text(self, row: int) -> str:
        cell = self.cells[row]
        return "" if cell is None else cell if isinstance(cell, str) else f"{cell:,}" if self.is_count else str(cell)


@dataclass(frozen=True)
class Handover:
    """A plan's `layer`, with the longitude and latitude of each feature and a description of its place."""

    layer: Attributes
    lon_lat: Floats
    described: list[str]
    currency: str = ""

    def __post_init__(self) -> None:
        if not is_planned(self.layer) or self.layer.has("step"):
            raise SitingError(
                "{layer} is not the stations of one plan.",
                "Choose the stations of a result. For any other points, run Evaluate stations on them first.",
                layer=self.layer.name,
            )

    @property
    def is_for_residents(self) -> bool:
        return self._is_own("max_walk")

    @property
    def is_for_trucks(self) -> bool:
        return self._is_own("too_large")

    def _is_own(self, field: str) -> bool:
        """Returns whether the plan has a field of its own, and not one that it carries from an earlier step."""
        names = self.layer.names()
        return field in names and "place" in names[names.index(field) :]

    @cached_property
    def numbers(self) -> Ints:
        return station_numbers(self.layer)

    @cached_property
    def built(self) -> Ints:
        """Returns the features that the plan builds or upgrades, by their numbers."""
        rows = np.flatnonzero(with_status(self.layer, "new", "upgraded"))
        return rows[np.argsort(self.numbers[rows])]

    @cached_property
    def listed(self) -> Ints:
        """Returns the features of the table of sites: those that are built, or all if none is."""
        return self.built if len(self.built) else np.argsort(self.numbers)

    def _values(self, field: str, *beside: str) -> Floats:
        """Returns a field of the listed stations, if it comes with one of the fields that show it to be the plan's."""
        if not self.layer.has(field) or not any(map(self.layer.has, beside)):
            return np.full(len(self.listed), np.nan)
        cells = self.layer.column(field)
        return np.array([cells[row] if isinstance(cells[row], Real) else np.nan for row in self.listed], dtype=float)

    @cached_property
    def columns(self) -> dict[str, Column]:
        """Returns the columns that the plan has values for."""
        rows, costs, status = self.listed.tolist(), planned_costs(self.layer), self.layer.column("status")
        cost = np.full(len(rows), np.nan) if costs is None else costs[rows]
        cost_words = tr("Cost ({currency})", currency=self.currency) if self.currency else tr("Cost")
        depend, near, poles = tr("Vehicles that depend on it"), tr("Vehicles that can stop"), tr("Poles")
        if self.is_for_residents:
            depend, near = tr("Residents with no other"), tr("Residents nearest to it")
        night = "night_poles" if self.layer.has("night_poles") else "night_pole"  # as a shapefile cuts it
        numbers = {
            "order": (tr("Order"), self._values("order", "reach_pct"), 0),
            "rank": (tr("Rank"), self._values("rank", "net_kwh"), 0),
            "year": (tr("Year"), self._values("year", "at_stake"), 0),
            "poles": (
                tr("Fast poles") if self.is_for_trucks else poles,
                self._values("poles", "new_poles", "net_kwh", "max_walk"),
                0,
            ),
            "night_poles": (tr("Night poles"), self._values(night, "too_large"), 0),
            "kw": (tr("Power (kW)"), self._values("kw", "wait_min", "rule_kw", "too_large"), 0),
            "cost": (cost_words, cost, 0 if np.nanmax(cost, initial=0) >= 100 else 2),
            "net_kwh": (tr("Energy added (kWh a day)"), self._values("net_kwh", "rank"), 0),
            "kwh": (tr("Energy (kWh a day)"), self._values("kwh", "visits"), 0),
            "at_stake": (depend, self._values("at_stake", "volume"), 0),
            "volume": (near, self._values("volume", "at_stake"), 0),
            "wait_pct": (tr("Drivers who wait at the peak (%)"), self._values("wait_pct", "load"), 1),
            "payback": (tr("Pays back within (years)"), np.ceil(self._values("payback", "net_kwh")), 0),
            "reach_pct": (
                tr("Corridors in no gap once built (%)"),
                np.floor(10 * self._values("reach_pct", "order") + 1e-6) / 10,
                1,
            ),
            "routes": (tr("Sampled drives that pass"), self._values("routes", "station_id"), 0),
            "latitude": (tr("Latitude (degrees)"), self.lon_lat[rows, 1], 5),
            "longitude": (tr("Longitude (degrees)"), self.lon_lat[rows, 0], 5),
        }
        words = {"new": tr("New"), "upgraded": tr("Upgraded")}
        columns = {
            "number": Column(tr("No."), self.numbers[rows].tolist(), False),
            "place": Column(tr("Site"), [self.layer.given_name(row) or self.described[row] for row in rows]),
            "status": Column(tr("Status"), [words.get(status[row], tr("Existing")) for row in rows]),
        }
        for name, (heading, values, digits) in numbers.items():
            if np.isfinite(values).any() and (np.nan_to_num(values).any() or name.endswith("itude")):
                cells = [None if np.isnan(value) else round(value, digits or None) for value in values.tolist()]
                columns[name] = Column(heading, [_plain(cell) for cell in cells], name != "year")
        return columns | self._ranges()

    def _ranges(self) -> dict[str, Column]:
        """Returns the ranges of a fitted forecast. That of payback takes the place of its single figure."""
        energy = self._values("kwh_low", "net_kwh", "queue_at"), self._values("kwh_high", "net_kwh", "queue_at")
        years = np.ceil(self._values("pay_low", "net_kwh")), np.ceil(self._values("pay_high", "net_kwh"))
        ranges = {
            "kwh_range": (tr("Likely energy (kWh a day)"), energy),
            "payback": (tr("Pays back within (years)"), years),
        }
        return {
            name: Column(heading, [span(*pair) or None for pair in zip(*ends)], is_range=True)
            for name, (heading, ends) in ranges.items()
            if np.isfinite(ends[0]).any() and not self.layer.has("wait_min")
        }

    @cached_property
    def range_curve(self) -> RangeCurve | None:
        """Returns the plan's coverage at other ranges. A later step that only carries the field along has none."""
        is_own = (
            self.layer.has("by_range", "at_stake") and not self.layer.has("net_kwh") and not self.layer.has("reach_pct")
        )
        curves = map(RangeCurve.of_text, self.layer.column("by_range") if is_own else [])
        return next(filter(None, curves), None)

    def total(self, name: str) -> float:
        return float(sum(filter(None, self.columns[name].cells))) if name in self.columns else 0.0

    def money(self, amount: float) -> str:
        text = f"{amount:,.0f}" if amount >= 100 else f"{amount:g}"
        return f"{self.currency}{text}" if self.currency in ("$", "£", "€") else f"{text} {self.currency}".strip()

    def sentence(self) -> str:
        """Returns the answer in a sentence."""
        new, upgraded = (int(with_status(self.layer, status).sum()) for status in ("new", "upgraded"))
        if not new + upgraded:
            return tr("This plan builds no new station. It has {count:,} existing ones.", count=len(self.layer))
        parts = [tr("1 new station") if new == 1 else tr("{count:,} new stations", count=new)]
        parts += [tr(" and upgrades {count:,}", count=upgraded)] * bool(upgraded)
        parts += [tr(", with {count:,.0f} poles", count=self.total("poles"))] * bool(self.total("poles"))
        parts += [tr(" and {count:,.0f} more for the night", count=self.total("night_poles"))] * self.is_for_trucks
        parts += [tr(", for {cost}", cost=self.money(self.total("cost")))] * bool(self.total("cost"))
        text = tr("This plan builds {what}.", what="".join(parts))
        if "reach_pct" in self.columns:
            share = max(filter(None, self.columns["reach_pct"].cells))
            return tr("{text} Then {share:g}% of the corridors lies in no gap.", text=text, share=share)
        if "net_kwh" in self.columns:
            added = self.total("net_kwh")
            return tr(
                "{text} This shortlist is forecast to add about {kwh} kWh a day.", text=text, kwh=span(added, added)
            )
        return text

    def most_needed(self) -> str:
        """Returns a sentence on the new station that most trips depend on, if the plan says which that is."""
        if "at_stake" not in self.columns or not len(self.built):
            return ""
        at = int(np.argmax([cell or 0 for cell in self.columns["at_stake"].cells]))
        number, place, count = (self.columns[name].text(at) for name in ("number", "place", "at_stake"))
        if self.is_for_residents or self.is_for_trucks:
            return tr(
                "The station that is needed most is number {number} ({place}). {reason}",
                number=number,
                place=place,
                reason=self.reason(at),
            )
        return tr(
            "The stations let electric vehicles make long trips. The one that is needed most is station {number} "
            "({place}): without it, {count} vehicles could not make theirs.",
            number=number,
            place=place,
            count=count,
        )

    def key_figures(self) -> dict[str, float]:
        """Returns the totals of the listed stations, and what the plan spends on enlarging others."""
        figures = {
            tr("New stations"): float(with_status(self.layer, "new").sum()),
            tr("Upgraded stations"): float(with_status(self.layer, "upgraded").sum()),
            tr("Existing stations"): float(len(self.layer) - len(self.built)),
            **{
                self.columns[name].heading: self.total(name)
                for name in ("poles", "night_poles", "kw", "cost", "net_kwh" if "net_kwh" in self.columns else "kwh")
                if name in self.columns
            },
        }
        if (costs := planned_costs(self.layer)) is not None and len(self.built):
            words = tr("Enlarging existing stations") + f" ({self.currency})" * bool(self.currency)
            figures[words] = round(float(costs.sum() - costs[self.built].sum()), 2)
        return {words: _plain(value) for words, value in figures.items() if value}

    def reason(self, at: int) -> str:
        """Returns why the station in this row of the table is in the plan."""
        cell = {name: column.text(at) for name, column in self.columns.items() if column.cells[at]}
        row, said = int(self.listed[at]), []
        if self.layer.has("required") and self.layer.cell("required", row) == 1:
            said.append(tr("This site is required."))
        if "reach_pct" in cell and self.layer.has("corridor") and (roads := self.layer.cell("corridor", row)):
            said.append(tr("It closes a gap on {roads}.", roads=", ".join(str(roads).split(";")[:3])))
        if "net_kwh" in cell:
            said.append(
                tr(
                    "It adds {kwh} kWh a day to what the operator sells with the stations before it.",
                    kwh=cell["net_kwh"],
                )
            )
        if "at_stake" in cell and self.is_for_residents:
            said.append(
                tr("Without it, {count} residents would have no charger within their walk.", count=cell["at_stake"])
            )
        elif "at_stake" in cell and self.is_for_trucks:
            said.append(tr("Without it, {count} trucks would be late, or not arrive.", count=cell["at_stake"]))
        elif "at_stake" in cell:
            said.append(tr("Without it, {count} vehicles could not make their trip.", count=cell["at_stake"]))
        if "routes" in cell:
            said.append(tr("{count} of the sampled long drives pass it.", count=cell["routes"]))
        return " ".join(said)

    def limits(self) -> list[str]:
        """Returns what a reader must know before relying on the plan."""
        said = [tr("Sites were chosen from map data. Land, permits and the grid connection have not been checked.")]
        if self.is_for_trucks:
            said.append(
                tr("Split breaks, longer days, second drivers and hours driven before the border are left out.")
            )
        if self.is_for_residents:
            said.append(
                tr("Walks were measured on map data. Parking rules and the width of the pavement are not known.")
            )
        elif "volume" in self.columns:
            said.append(tr("Range does not change with the weather or the load, and there is no congestion."))
        if "kwh" in self.columns:
            said.append(tr("Energy is a forecast. It is surer for a group of stations than for any single one."))
        if "kwh_range" in self.columns:
            said.append(tr("Eight in ten stations that the forecast had not seen delivered within its likely range."))
        elif "net_kwh" in self.columns:
            said.append(tr("The forecast was not fitted, so no range is known, and it overstates how sites differ."))
        if "wait_pct" in self.columns:
            said.append(tr("Queues are those of one steady peak hour, and not of a holiday."))
        if "reach_pct" in self.columns:
            said.append(tr("Whether the corridors meet a rule was measured on the road data. It is no legal finding."))
        if "poles" in self.columns:
            said.append(tr("A pole is one charging point, which charges one vehicle at a time."))
        return said


def _plain(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value
