"""Every option, with every question, either changes the result or is named in a refusal or a warning."""

import inspect
import re

import pytest
from evsiting.core import Corridors, Problem, Result
from evsiting.core.api import arguments, corridors, problem, residents
from evsiting.core.questions.options import OPTIONS, QUESTIONS, UNDER_CAPACITY
from evsiting.core.questions.settings import Settings
from kit import Log, lines, north, points, rows, run
from pytest import approx
from qgis.core import QgsApplication, QgsProcessingException
from test_battery import along_the_road
from test_conditions import bands

VALUES = {
    "FOLLOW_LINES": True,
    "MAX_DETOUR": 9,
    "EXTRA_PERCENT": 40,
    "FLEET": [130, 50, 0, 300, 50, 0],
    "CHARGING": 2,
    "START_PERCENT": 30,
    "RESERVE_PERCENT": 35,
    "CHARGE_PERCENT": 65,
    "EFFORT_FIELD": "effort",
    "ELEVATION": lambda km: 2000 - 1900 * (abs(km % 100 - 50) / 25 - 1),
    "SPARE": True,
    "RANGE_SPREAD": 40,
    "WEIGHT_BY": 1,
    "MIN_SEPARATION": 300,
}
LAYERS = {
    "REQUIRED": lambda: points(north(390)),
    "EXCLUDED": lambda: bands(60, 260),
    "REGIONS": lambda: bands(380, 400),
    "PREVIOUS": lambda: points(north(390), station_id=[9]),
}
ASKED = {"STATIONS": 2, "POLES": 3, "COVERAGE": 30, "BUDGET": 2, "PHASES": [2030, 2, 100], "SCENARIOS": [1, 1, 1]}
ASKED |= {"COST_FIELD": "cost", "MAX_DISTANCE": 150, "ATTEMPTS": 20, "CLIMB_KM": 60}


def study(question):
    """A main road with a longer way round and a site on a spur; few enough sites to be solved without a worker."""
    way_round = [(0, 100), (40, 150), (0, 200)]
    roads = lines([north(0, 400), way_round, [(0, 310), (4, 310)]], effort=[1.5, 1.5, 1.5])
    trips = [north(0, 400), [(0, 0), *way_round, (0, 260)], north(200, 400), north(30, 140)]
    sites = points([*north(20, 70, 130, 200, 250, 390), (40, 150), (4, 310)], cost=[1] * 8, cost_class=["rural"] * 8)
    given = {
        "ROADS": roads,
        "FLOWS": lines(trips, n=[10.0, 20.0, 9.0, 14.0]),
        "VOLUME_FIELD": "n",
        "RANGE": 190,
        **ASKED,
    }
    if question == "placeforresidents":
        homes = points(north(70, 130, 200, 390), n=[5, 4, 3, 1])
        return given | {"PLACES": homes, "WEIGHT_FIELD": "n", "CANDIDATES": sites, "COVERAGE": None, "BUDGET": None}
    given |= {"MAX_DELAY": 200} if question == "placetruckstations" else {}
    if question == "compareplans":
        return given | {"PLAN_A": sites, "PLAN_B": points(north(70, 200, 250))}
    if question.startswith(("evaluate", "forecast", "add", "size")):
        poles = {"EXISTING_POLES_FIELD": "cost"} if question != "evaluatestations" else {}
        return given | {"EXISTING": sites, "POLE_CAPACITY": 9000 if question == UNDER_CAPACITY else None, **poles}
    given |= {"nextstations": {"EXISTING": points([(4, 310), (0, 70), (0, 200)]), "STATIONS": 1}}.get(question, {})
    return given | {"CANDIDATES": sites, "BUDGET": 4 if question in ("placewithinbudget", "costscenarios") else None}


def outcome(question, log=None, **changes):
    """Returns all that a run gives, or the message with which it refuses."""
    name = question.split()[0]
    algorithm = QgsApplication.processingRegistry().algorithmById(f"evsiting:{name}")
    outputs = [
        output
        for output in ("OUTPUT_FLOWS", "OUTPUT_STATIONS", "OUTPUT_REGIONS")
        if algorithm.parameterDefinition(output)
    ]
    try:
        result = run(name, *outputs, log=log, **study(question) | changes)
    except QgsProcessingException as error:
        return str(error)
    return {key: rows(value) if key.startswith("OUTPUT") else value for key, value in result.items()}


@pytest.mark.parametrize("question", QUESTIONS)
def test_each_option_changes_the_result_or_is_named(question, tmp_path):
    plain, table = outcome(question), QUESTIONS[question]
    assert isinstance(plain, dict), plain
    for option in OPTIONS:
        value = LAYERS[option]() if option in LAYERS else VALUES[option]
        value = along_the_road(tmp_path / "hills.tif", value) if option == "ELEVATION" else value
        at_home = {"CHARGING": 1} if option == "START_PERCENT" and "CHARGING" in table.takes else {}
        at_home |= {"STATIONS": 3} if option == "MIN_SEPARATION" else {}
        before, log = outcome(question, **at_home) if at_home else plain, Log()
        found = outcome(question, log, **at_home, **{option: value})
        for other_range in (140, 110, 85, 260):  # the best plan need not feel an option at every range
            if option in table.takes and found == before:
                before, found = (
                    outcome(question, **at_home, **change, RANGE=other_range) for change in ({}, {option: value})
                )
        if option in table.takes:
            assert found != before and not (isinstance(found, str) and re.search("combined|not apply", found)), option
        elif option in table.idle or (question, option) == (UNDER_CAPACITY, "START_PERCENT"):
            assert found == plain and sum(f"{option} has no effect" in text for text in log.warnings) == 1, option
        else:
            assert isinstance(found, str) and option in found, option


@pytest.mark.parametrize("question", [name for name in QUESTIONS if name != UNDER_CAPACITY])
def test_a_dialog_shows_exactly_the_options_that_are_taken(question):
    declared = QgsApplication.processingRegistry().algorithmById(f"evsiting:{question}").parameterDefinitions()
    shown = {parameter.name() for parameter in declared if not parameter.flags() & parameter.Flag.FlagHidden}
    assert shown & set(OPTIONS) == QUESTIONS[question].takes


@pytest.mark.parametrize("question", ["placepoles", "fewestpoles", "leastcostplan", "calibratepoles", UNDER_CAPACITY])
def test_under_capacity_a_reserve_and_a_limit_only_shorten_the_range(question):
    battery, shorter = outcome(question, RANGE=250, RESERVE_PERCENT=10, CHARGE_PERCENT=80), outcome(question, RANGE=175)
    figures = ("COVERED_VOLUME", "POLE_COUNT", "TOTAL_COST", "BOUND")
    assert [battery[name] for name in figures] == approx([shorter[name] for name in figures]) and battery[
        "COVERED_VOLUME"
    ]


@pytest.mark.parametrize("question", [*(name for name in QUESTIONS if name != UNDER_CAPACITY), "fitflows"])
def test_the_api_has_a_keyword_for_every_parameter(question):
    kinds = {
        kind
        for module in (arguments, corridors, problem, residents)
        for kind in vars(module).values()
        if inspect.isclass(kind) and issubclass(kind, Settings)
    }
    keywords = {name for kind in kinds for name in kind.parameter_names().values()}
    methods = [method for kind in (Problem, Corridors) for _, method in inspect.getmembers(kind, inspect.isroutine)]
    arguments_of = (
        inspect.signature(method).parameters
        for method in methods
        if inspect.isfunction(method) or inspect.ismethod(method)
    )
    keywords |= {f"{name.upper()}{ending}" for names in arguments_of for name in names for ending in ("", "_FIELD")}
    keywords |= {name.upper() for name in inspect.signature(Result.alternatives).parameters}
    keywords |= {name.upper() for name in inspect.signature(arguments.GivenConditions).parameters}
    declared = QgsApplication.processingRegistry().algorithmById(f"evsiting:{question}").parameterDefinitions()
    without = {parameter.name() for parameter in declared if not parameter.isDestination()} - keywords
    assert without <= {"TRIP", "HOMES"}  # from Python, a plan for residents is judged as their existing stations
