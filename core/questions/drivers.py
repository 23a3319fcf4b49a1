"""Who drives, and by which rule. This is where a rule of driving is chosen."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace

import numpy as np

from ..base.messages import SitingError, figure, figure_at_most, tr
from ..base.progress import Progress
from ..models.choice.driving import AnyRoute
from ..planning.demand import Demand, assess_demand
from ..planning.driving import FIXED_ROUTES, Driving, WithDetours
from ..planning.study import Study
from ..tables.rows import TypedRows
from ..trips.detours import Detours, check_detour, longest_detour
from ..trips.rule import Charging, RangeRule, Vehicle
from .options import require_compatible
from .settings import TINY, Settings, named, require_within, warn_of_no_effect, within

SPREAD_RANGES = 5
ROUNDING = 0.11  # percent, so that three rows of 33.3 will do


@dataclass(frozen=True)
class DriverSettings(Settings):
    vehicle_range: float | None = named("RANGE")
    max_detour: float | None = within(None)
    straight: bool = named("ACCESS", False)
    extra_percent: float | None = within(None, 0, 1000)
    follow_lines: bool = False
    charging: int = within(0, 0, 2)
    reserve_percent: float | None = within(None, 0, 100)
    charge_percent: float | None = within(None, 0, 100)
    start_percent: float | None = within(None, 0, 100)
    spare: bool = False
    range_spread: float | None = within(None)


@dataclass(frozen=True)
class Drivers:
    """The vehicles of a study and their rule of driving. `options` names the options that make a difference to them.

    Where the range is uncertain, `spread_fleet` has each kind of vehicle once for each of five equally likely ranges.
    This is the expected-coverage model of de Vries and Duijzer (2017).
    """

    fleet: list[Vehicle] = field(default_factory=list)
    driving: Driving = FIXED_ROUTES
    options: frozenset[str] = frozenset()
    spread_fleet: list[Vehicle] = field(default_factory=list)

    def demand(self, study: Study, by_distance: bool, judge_sites: bool, progress: Progress) -> Demand:
        demand = assess_demand(study, self.fleet, self.driving, by_distance, progress, judge_sites)
        if not self.spread_fleet:
            return demand
        spread = assess_demand(study, self.spread_fleet, self.driving, by_distance, progress.quiet(), judge_sites)
        return replace(demand, spread=spread)

    @classmethod
    def of(cls, given: DriverSettings, kinds: TypedRows, round_trip: bool, progress: Progress) -> Drivers:
        fleet = _with_battery(given, _fleet(given, kinds, round_trip, progress), progress)
        _warn_of_idle_settings(given, fleet, bool(len(kinds)), round_trip, progress)
        require_compatible(options := _options_in_use(given, fleet, bool(len(kinds))))
        return cls(fleet, _driving(given, fleet, progress), options, _spread(given, fleet))


def _spread(given: DriverSettings, fleet: list[Vehicle]) -> list[Vehicle]:
    if not (spread := given.range_spread):
        return []
    if spread >= 100:
        raise SitingError(
            "RANGE_SPREAD is {spread:g}, which leaves the shortest of its ranges at 0 or less.",
            "Give a percentage below 100; 10 and 20 are usual.",
            spread=spread,
        )
    shortest = min(kind.rule.range for kind in fleet) * (1 - spread / 100)
    if (given.max_detour or 0) > longest_detour(shortest) * (1 + 1e-9):
        raise SitingError(
            "With a RANGE_SPREAD of {spread:g}, the shortest range is {range}. MAX_DETOUR is {detour}, but may be at "
            "most a quarter of that.",
            "Lower RANGE_SPREAD, or lower MAX_DETOUR to {most}.",
            spread=spread,
            range=figure(shortest),
            detour=figure(given.max_detour or 0),
            most=figure_at_most(longest_detour(shortest)),
        )
    factors = 1 + spread / 100 * np.linspace(-1, 1, SPREAD_RANGES)
    return [
        replace(kind.with_range_times(factor), share=kind.share / SPREAD_RANGES)
        for kind in fleet
        for factor in factors.tolist()
    ]


def _options_in_use(given: DriverSettings, fleet: list[Vehicle], has_table: bool) -> frozenset[str]:
    in_use = {
        "FLEET" if has_table else "CHARGING": len(fleet) > 1 or fleet[0].rule.charging,
        "START_PERCENT": any(kind.rule.head_start for kind in fleet),
        "RESERVE_PERCENT": given.reserve_percent,
        "CHARGE_PERCENT": given.charge_percent is not None,
        "MAX_DETOUR": given.max_detour is not None,
        "EXTRA_PERCENT": given.extra_percent is not None,
        "FOLLOW_LINES": given.follow_lines,
        "SPARE": given.spare,
        "RANGE_SPREAD": given.range_spread,
    }
    return frozenset(option for option, is_used in in_use.items() if is_used)


def _warn_of_idle_settings(
    given: DriverSettings, fleet: list[Vehicle], has_table: bool, round_trip: bool, progress: Progress
) -> None:
    if given.charging and has_table:
        warn_of_no_effect("CHARGING", tr("each row of FLEET says where its vehicles charge"), progress)
    elif given.charging and not round_trip:
        warn_of_no_effect("CHARGING", tr("one-way trips always start from home"), progress)
    if given.start_percent is not None and round_trip and not any(kind.rule.charging for kind in fleet):
        warn_of_no_effect("START_PERCENT", tr("no vehicle charges at home"), progress)


def _with_battery(given: DriverSettings, fleet: list[Vehicle], progress: Progress) -> list[Vehicle]:
    fleet = [replace(kind, rule=replace(kind.rule, spare=bool(given.spare))) for kind in fleet]
    reserve = given.reserve_percent or 0.0
    charge, start = (100.0 if level is None else level for level in (given.charge_percent, given.start_percent))
    for name, level in (("CHARGE_PERCENT", charge), ("START_PERCENT", start)):
        if reserve >= level:
            raise SitingError(
                "RESERVE_PERCENT is {reserve:g} and {name} is {level:g}, which leaves nothing to drive on.",
                "Lower the reserve, or raise the other; 10 and 80 are usual.",
                reserve=reserve,
                name=name,
                level=level,
            )
    if (reserve, charge, start) == (0, 100, 100):
        return fleet
    for number, kind in enumerate(fleet):
        full, starts_from_home = kind.rule.range, bool(kind.rule.charging) or not kind.rule.round_trip
        rule = replace(
            kind.rule,
            range=full * (charge - reserve) / 100,
            head_start=full * (start - charge) / 100 * starts_from_home,
        )
        fleet[number] = Vehicle(rule, kind.share, full)
        legs = {"full": figure(full), "leg": figure(rule.range), "home": figure(full * (start - reserve) / 100)}
        progress.show_info(
            tr("Of a range of {full}, a leg from a station has {leg}, and one from home {home}.", **legs)
            if starts_from_home
            else tr("Of a range of {full}, a leg from a station has {leg}.", **legs)
        )
    return fleet


def fleet_headers() -> list[str]:
    return [tr("Range"), tr("Percent"), tr("Also charges (nowhere, home, both)")]


def _charging(text: str) -> int:
    words = (r"0|no|none|nowhere( else)?", r"1|(at )?(the )?(home|origin)", r"2|(at )?both( ends)?")
    return next((at for at, pattern in enumerate(words) if re.fullmatch(rf"({pattern})([.,]0*)?", text.casefold())), -1)


def _driving(given: DriverSettings, fleet: list[Vehicle], progress: Progress) -> Driving:
    if given.extra_percent is not None:
        if given.max_detour is not None:
            progress.show_info(tr("EXTRA_PERCENT replaces MAX_DETOUR, which is not used."))
        return AnyRoute(given.extra_percent)
    if given.max_detour is not None:
        check_detour(given.max_detour, min(kind.rule.range for kind in fleet))
        return WithDetours(Detours(given.max_detour, bool(given.straight)))
    if given.straight:
        progress.warn("ACCESS has no effect while MAX_DETOUR is empty.", "Set MAX_DETOUR to allow detours.")
    return FIXED_ROUTES


def _fleet(given: DriverSettings, table: TypedRows, round_trip: bool, progress: Progress) -> list[Vehicle]:
    if not len(table):
        if given.vehicle_range is None:
            raise SitingError("RANGE has no value.", "Set it. For several kinds of vehicle, fill in FLEET instead.")
        require_within("vehicle_range", given.vehicle_range, TINY)
        return [Vehicle(RangeRule(given.vehicle_range, round_trip, Charging(int(given.charging) * round_trip)))]
    reach, share, charging = table.numbers(0), table.numbers(1), np.array([_charging(text) for text in table.texts(2)])
    table.check(reach <= 0, tr("has a range of 0"), tr("Give the range in the chosen UNIT"))
    table.check(
        charging < 0,
        tr("does not say where the vehicle charges"),
        tr("End the row with nowhere, home or both"),
    )
    if abs(share.sum() - 100) > ROUNDING:
        over = np.cumsum(share) > 100 + ROUNDING
        over[-1] = True
        problem = tr("brings the percentages to {sum}", sum=figure(np.cumsum(share)[over.argmax()]))
        table.check(over, problem, tr("Make the percentages add up to 100"))
    if given.vehicle_range is not None:
        progress.show_info(tr("FLEET replaces RANGE, which is not used."))
    places = (tr("only at stations"), tr("also at home"), tr("also at both ends"))
    for kind_range, part, place in zip(reach, share, charging):
        progress.show_info(
            tr(
                "{share}% have a range of {range}, and charge {where}.",
                share=figure(part),
                range=figure(kind_range),
                where=places[place * round_trip],
            )
        )
    return [
        Vehicle(RangeRule(float(kind_range), round_trip, Charging(int(place) * round_trip)), float(part / share.sum()))
        for kind_range, part, place in zip(reach, share, charging)
        if part > 0
    ]
