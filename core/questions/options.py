"""Which options each question takes. The refusals, the dialogs, the API and the manual all read this one table.

An option is a parameter that several questions share and that changes what is asked. Questions go by the ids of their
algorithms.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from ..base.messages import SitingError, tr
from ..base.progress import Progress
from .settings import OFF, warn_of_no_effect

ROUTES = ("FOLLOW_LINES", "MAX_DETOUR")
BATTERY = ("RESERVE_PERCENT", "CHARGE_PERCENT")
VEHICLES = ("FLEET", "CHARGING", "START_PERCENT", "RANGE_SPREAD")
TERRAIN = ("EFFORT_FIELD", "ELEVATION")
TRIP_OPTIONS = (*ROUTES, "EXTRA_PERCENT", *VEHICLES, *BATTERY, *TERRAIN, "SPARE", "WEIGHT_BY")
SITE_CONDITIONS = ("REQUIRED", "EXCLUDED")
CONDITIONS = (*SITE_CONDITIONS, "REGIONS", "MIN_SEPARATION", "PREVIOUS")
TUNES = {  # parameters that come and go with an option
    **dict.fromkeys(("CLIMB_KM", "REGAIN_PERCENT"), "ELEVATION"),
    **dict.fromkeys(("MIN_PER_REGION", "REGION_MIN_FIELD", "REGION_MAX_FIELD", "COUNT_EXISTING"), "REGIONS"),
    "OUTPUT_REGIONS": "REGIONS",
    "MAX_CHANGES": "PREVIOUS",
}
OPTIONS = (*TRIP_OPTIONS, *CONDITIONS)
UNDER_CAPACITY = "evaluatestations with poles"  # Evaluate stations is another question once poles have a capacity


@dataclass(frozen=True)
class Question:
    """The options that one question `takes`.

    Those that are `idle` cannot matter to it and get a warning, and it refuses the others.
    """

    takes: frozenset[str]
    idle: frozenset[str] = frozenset()

    def taking(self, options: tuple[str, ...]) -> Question:
        return Question(self.takes | set(options), self.idle)


_ROUND_TRIPS = Question(frozenset(TRIP_OPTIONS))
_ONE_WAY = Question(_ROUND_TRIPS.takes - {"CHARGING"}, frozenset({"CHARGING"}))
_POLES = Question(frozenset({*ROUTES, *BATTERY, "WEIGHT_BY"}))
_FORECAST = Question(frozenset({*ROUTES, *BATTERY, *VEHICLES, *TERRAIN}))
_TRUCKS = Question(frozenset({*ROUTES, *BATTERY, "START_PERCENT", "WEIGHT_BY"}), frozenset({"CHARGING"}))
_WITHOUT_TRIPS = Question(frozenset(), frozenset(TRIP_OPTIONS))
QUESTIONS = {
    "evaluatestations": _ROUND_TRIPS,
    "compareplans": Question(_ROUND_TRIPS.takes - {"WEIGHT_BY"}, frozenset({"WEIGHT_BY"})),
    **dict.fromkeys(
        ("placestations", "feweststations", "placewithinbudget", "rollout"), _ROUND_TRIPS.taking(CONDITIONS)
    ),
    **dict.fromkeys(("coveragecurve", "costscenarios"), _ROUND_TRIPS.taking(SITE_CONDITIONS)),
    "maxflowcapture": _ONE_WAY.taking(CONDITIONS),
    "totalflowcapture": Question(_ONE_WAY.takes - {"WEIGHT_BY"}, _ONE_WAY.idle | {"WEIGHT_BY"}).taking(CONDITIONS),
    **dict.fromkeys(("placepoles", "fewestpoles", "leastcostplan"), _POLES.taking(SITE_CONDITIONS)),
    UNDER_CAPACITY: _POLES,
    "calibratepoles": Question(_POLES.takes - {"WEIGHT_BY"}),
    **dict.fromkeys(("forecastuse", "addpoles", "sizestations"), _FORECAST),
    "nextstations": _FORECAST.taking(CONDITIONS),
    "placetruckstations": _TRUCKS.taking(CONDITIONS),
    "findgaps": _WITHOUT_TRIPS,
    "fillgaps": _WITHOUT_TRIPS.taking(CONDITIONS),
    "placeforresidents": _WITHOUT_TRIPS.taking(CONDITIONS),
    "routenodecoverage": _WITHOUT_TRIPS.taking(SITE_CONDITIONS),
}
NOT_WITH_EXTRA_PERCENT = (*VEHICLES, "SPARE", *TERRAIN, "FOLLOW_LINES")


def takes(question: str, parameter: str) -> bool:
    """Returns False for an option that a question does not take, and True for every other parameter."""
    option = TUNES.get(parameter, parameter)
    return option not in OPTIONS or question not in QUESTIONS or option in QUESTIONS[question].takes


def is_on(option: str, value: Any) -> bool:
    """Returns whether a value switches an option on. A detour of 0 does, since it gives the return its own route."""
    if value is None or option in ("MAX_DETOUR", "EXTRA_PERCENT"):
        return value is not None
    if not isinstance(value, (str, int, float, list, tuple)):  # a layer
        return True
    return str(value).strip().casefold() not in (*OFF, "0.0", "[]", "()")


def require_taken(question: str, chosen: Collection[str], progress: Progress) -> None:
    """Refuses by name the first of the `chosen` options that a question does not take, and warns of idle ones."""
    for option in (option for option in OPTIONS if option in chosen and not takes(question, option)):
        if option not in QUESTIONS[question].idle:
            raise _refusal(question, option)
        is_one_way = option == "CHARGING" and "START_PERCENT" in QUESTIONS[question].takes
        warn_of_no_effect(
            option,
            tr("one-way trips always start from home") if is_one_way else tr("it cannot matter to this question"),
            progress,
        )


def _refusal(question: str, option: str) -> SitingError:
    if option in CONDITIONS:
        return SitingError(
            "{option} is not a condition that this question takes.",
            "Leave it out. Place stations for round trips takes every condition, and its plan can then be sized.",
            option=option,
        )
    if question == "placetruckstations":
        return unsupported_combination(option, tr("drivers' hours"))
    if option == "EXTRA_PERCENT":
        return SitingError(
            "EXTRA_PERCENT does not apply where poles have a capacity.",
            "Empty it and use MAX_DETOUR; or place stations with it first, and then size those.",
        )
    if option in VEHICLES and question == UNDER_CAPACITY:
        return SitingError(
            "{option} cannot be evaluated under a pole capacity, which allows one kind of vehicle that charges only at "
            "stations.",
            "Run Size stations for the peak hour. To evaluate without a capacity, empty POLE_CAPACITY and "
            "EXISTING_POLES_FIELD.",
            option=option,
        )
    if option in ("FLEET", "RANGE_SPREAD"):
        return SitingError(
            "{option} does not apply to this question.",
            "Give one RANGE; or place stations with it first, and then run Size stations for the peak hour.",
            option=option,
        )
    return unsupported_combination(
        option, tr("a forecast") if QUESTIONS[question].takes >= _FORECAST.takes else tr("a pole capacity")
    )


def require_compatible(chosen: Collection[str]) -> None:
    """Refuses options that no question takes together."""
    option = next((option for option in NOT_WITH_EXTRA_PERCENT if option in chosen), None)
    if option is None or "EXTRA_PERCENT" not in chosen:
        return
    if option in ("FLEET", "CHARGING"):
        raise SitingError(
            "EXTRA_PERCENT does not apply to a fleet, nor to vehicles that also charge at an end ({option}).",
            "Empty it and use MAX_DETOUR, or give one RANGE.",
            option=option,
        )
    if option == "FOLLOW_LINES":
        raise SitingError(
            "EXTRA_PERCENT lets drivers choose their route, but FOLLOW_LINES holds them to the one drawn.",
            "Switch FOLLOW_LINES off, or empty EXTRA_PERCENT and use MAX_DETOUR.",
        )
    names = {"START_PERCENT": tr("A START_PERCENT that is not CHARGE_PERCENT")}
    names |= dict.fromkeys(TERRAIN, tr("ELEVATION or EFFORT_FIELD"))
    raise unsupported_combination(names.get(option, option), "EXTRA_PERCENT")


def unsupported_combination(one: str, other: str) -> SitingError:
    return SitingError("{one} cannot be combined with {other}.", "Do without one of the two.", one=one, other=other)
