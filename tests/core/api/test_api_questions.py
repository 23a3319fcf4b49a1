"""Each question of the Python API returns the numbers of its algorithm."""

import json

import numpy as np
import pytest
from detour_oracle import Region
from kit import corridor, layer, lines, north, points, run, saved, simple_study
from pytest import approx
from test_battery import raster
from test_conditions import bands, boxes
from test_fit_flows import Country
from test_residents import Town
from test_trucks import haul

PRELUDE = """
import json, sys, geopandas
from evsiting.core import *
globals().update({name: geopandas.read_file(path) for name, path in json.loads(sys.argv[1]).items()})
"""


@pytest.fixture
def agree(installed, tmp_path):
    def check(layers, setup, pairs):
        """`pairs` has a Python expression for each run of an algorithm."""
        paths = {name: saved(own, tmp_path / f"{name}.gpkg") for name, own in layers.items()}
        script = f"{PRELUDE}{setup}\nprint(json.dumps([found.numbers for found in ({', '.join(pairs)},)]))"
        for (call, outcome), numbers in zip(pairs.items(), json.loads(installed(script, json.dumps(paths)))):
            expected = {name.lower(): value for name, value in outcome.items() if not name.startswith("OUTPUT")}
            assert numbers.pop("status", None) == expected.pop("status", None), call
            assert {name for name in numbers if numbers[name] is None} == {
                name for name in expected if expected[name] is None
            }
            assert {name: value or 0 for name, value in numbers.items()} == approx(
                {name: value or 0 for name, value in expected.items()}, rel=1e-5, abs=1e-5
            ), call

    return check


def test_questions_about_trips(agree):
    case = Region(1, flows=20)
    given, sites, built = (
        case.parameters(90, 6),
        case.sites(cost=[3, 1, 2, 4, 2, 3, 1]),
        case.sites([0, 2, 5], n=[1, 2, 1]),
    )
    study = {"ROADS": given["ROADS"], "FLOWS": given["FLOWS"], "VOLUME_FIELD": "volume", "DIRECTION_FIELD": "way"}
    study |= {"MAX_DETOUR": 6, "RANGE": 90}
    there, to_build, fleet = (
        study | {"EXISTING": built},
        study | {"CANDIDATES": sites, "GAP": 0},
        [70, 40, 1, 110, 60, 0],
    )
    setup = """
def ask(**own):
    return Problem.from_layers(roads, flows, 90, volume="volume", direction="way", max_detour=6, **own)
there, to_build, fleet = ask(existing=built), ask(candidates=sites), [(70, 40, 1), (110, 60, 0)]
"""
    pairs = {
        "there.evaluate()": run("evaluatestations", **there),
        "there.evaluate(pole_capacity=900, existing_poles='n')": run(
            "evaluatestations", **there, POLE_CAPACITY=900, EXISTING_POLES_FIELD="n"
        ),
        "ask(existing=built, fleet=fleet).evaluate()": run("evaluatestations", **there, FLEET=fleet),
        "ask(candidates=sites, extra_percent=30).place_stations(2, gap=0)": run(
            "placestations", **to_build, EXTRA_PERCENT=30, STATIONS=2
        ),
        "to_build.roll_out([(2030, 3, 100), (2035, 4, 300)], 'cost', gap=0)": run(
            "rollout", **to_build, PHASES=[2030, 3, 100, 2035, 4, 300], COST_FIELD="cost"
        ),
        "there.size_stations(power=50, existing_poles='n')": run(
            "sizestations", **there, POWER=50, EXISTING_POLES_FIELD="n"
        ),
        "to_build.least_cost_plan(40, pole_types=[('a', 40, 9), ('b', 90, 14)], cost='cost', gap=0, ev_percent=2)": run(
            "leastcostplan",
            **to_build,
            COVERAGE=40,
            POLE_TYPES=["a", 40, 9, "b", 90, 14],
            EV_PERCENT=2,
            COST_FIELD="cost",
        ),
    }
    assert all(outcome["COVERED_VOLUME"] > 0 for outcome in pairs.values())
    use, own = (
        there | {"PLACES": sites, "WEIGHT_FIELD": "cost", "EXISTING_POLES_FIELD": "n"},
        "weight='cost', existing_poles='n'",
    )
    pairs |= {
        f"there.forecast_use(sites, {own}, traffic_percent=30)": run("forecastuse", **use, TRAFFIC_PERCENT=30),
        f"there.add_poles(9, sites, {own})": run("addpoles", **use, POLES=9),
        f"ask(existing=built, candidates=sites).next_stations(2, sites, {own})": run(
            "nextstations", **use, CANDIDATES=sites, STATIONS=2
        ),
    }
    agree({"roads": given["ROADS"], "flows": given["FLOWS"], "sites": sites, "built": built}, setup, pairs)


def test_questions_about_corridors(agree):
    roads = lines([north(0, 300), [(0, 300), (50, 300)]], ref=["A1", None])
    built = points(north(10, 50, 130, 290), kw=[500, 500, 100, 500], top=[150] * 4)
    sites = points(north(*range(20, 300, 25)), cost=[1 + at % 3 for at in range(12)])
    given = {
        "ROADS": roads,
        "EXISTING": built,
        "CORRIDOR_FIELD": "ref",
        "RULE": 1,
        "KW_FIELD": "kw",
        "POINT_KW_FIELD": "top",
    }
    pairs = {
        "a1.find_gaps()": run("findgaps", **given),
        "a1.fill_gaps('cost')": run("fillgaps", **given, CANDIDATES=sites, COST_FIELD="cost"),
        "a1.fill_gaps(budget=1.5, upgrade_cost=0.5)": run(
            "fillgaps", **given, CANDIDATES=sites, BUDGET=1.5, UPGRADE_COST=0.5
        ),
        "Corridors.from_layers(roads, built, corridor='ref', both_ways=1, heading='top').find_gaps()": run(
            "findgaps", **given | {"RULE": 0}, BOTH_WAYS=1, HEADING_FIELD="top"
        ),
    }
    assert [outcome["GAP_COUNT"] for outcome in pairs.values()][:2] == [1, 0]
    setup = (
        "a1 = Corridors.from_layers(roads, built, corridor='ref', rule=1, kw='kw', point_kw='top', candidates=sites)"
    )
    agree({"roads": roads, "built": built, "sites": sites}, setup, pairs)


@pytest.mark.parametrize("crs", [4326, 3857])
def test_layers_across_the_180th_meridian(installed, tmp_path, crs):
    road = saved(layer("LineString", ["LineString(179.2 -16, -179.2 -16)"], crs="EPSG:4326"), tmp_path / "a.gpkg")
    script = f"""{PRELUDE}
plan = Problem.from_layers(road.to_crs({crs}), road, 90, site_spacing=43).place_stations(2)
east = sorted(plan.stations.to_crs(4326).geometry.x.round(3))
print(east, plan.covered_percent, plan.flows["distance"][0].round())
"""
    assert installed(script, json.dumps({"road": road})) == "[-179.6, 179.6] 100.0 171.0\n"


def test_the_battery_effort_a_spare_and_fitted_flows(agree, tmp_path):
    roads, flows = (
        corridor(*range(0, 401, 25), e=[1.2] * 16),
        lines([north(0, 400), north(50, 250)], volume=[10.0, 3.0]),
    )
    latitude = 54 - (np.arange(2500) + 0.5) * 0.002
    ramp = raster(tmp_path / "ramp.tif", np.tile(1000 * (latitude[:, None] - 49), 9), 9.99, 54, 0.002, "EPSG:4326")
    study = {"ROADS": roads, "FLOWS": flows, "VOLUME_FIELD": "volume", "RANGE": 200, "COVERAGE": 100}
    setup = """
def ask(**own):
    return Problem.from_layers(roads, flows, 200, volume="volume", **own).fewest_stations(100)
"""
    country = Country(0)
    counted = country.study(country.counts.tolist(), MEAN_LENGTH=60, JOIN=0)
    pairs = {
        "ask(reserve_percent=10, charge_percent=80, charging=1)": run(
            "feweststations", **study, RESERVE_PERCENT=10, CHARGE_PERCENT=80, CHARGING=1
        ),
        "ask(effort='e', spare=True)": run("feweststations", **study, EFFORT_FIELD="e", SPARE=True),
        "ask(elevation=lambda lon, lat: 1000 * (lat - 49), climb_km=60)": run(
            "feweststations", **study, ELEVATION=ramp, CLIMB_KM=60
        ),
        "Problem.fit_flows(counted, trips, 'n', volume='volume', mean_length=60)": run("fitflows", **counted),
    }
    agree({"roads": roads, "flows": flows, "counted": counted["ROADS"], "trips": counted["FLOWS"]}, setup, pairs)


def test_the_api_follows_lines_warns_of_missing_volumes_and_keeps_costs(agree):
    way_round = [(0, 0), (80, 100), (0, 200)]
    layers = {"roads": lines([north(0, 200), way_round]), "flows": lines([way_round, north(0, 200)], n=[5.0, None])}
    layers["sites"] = points([(80, 100)], cost=[7.0])
    study = {
        "ROADS": layers["roads"],
        "FLOWS": layers["flows"],
        "VOLUME_FIELD": "n",
        "RANGE": 300,
        "FOLLOW_LINES": True,
    }
    plan = run("placewithinbudget", **study, CANDIDATES=layers["sites"], COST_FIELD="cost", BUDGET=9)
    setup = (
        "given = dict(volume='n', follow_lines=True, spare='false')\n"
        "plan = Problem.from_layers(roads, flows, 300, candidates=sites, **given).place_within_budget(9)\n"
        "assert any('have no value in \"n\"' in warning for warning in plan.warnings)"
    )
    again = run("evaluatestations", **study, EXISTING=plan["OUTPUT"])
    assert (again["COVERED_VOLUME"], again["TOTAL_COST"]) == (5, 7)
    agree(
        layers,
        setup,
        {"plan": plan, "Problem.from_layers(roads, flows, 300, existing=plan.stations, **given).evaluate()": again},
    )


def test_the_api_takes_count_points_and_a_share_of_the_corridors(agree):
    legs, spurs = [north(a, a + 50) for a in range(0, 300, 50)], [[(0, a), (9, a)] for a in range(0, 300, 50)]
    layers = {
        "roads": lines(legs + spurs),
        "flows": lines(legs),
        "spots": points(north(*range(20, 300, 50)), n=[80] * 6),
    }
    study = {"ROADS": layers["roads"], "FLOWS": layers["flows"], "COUNTS": layers["spots"]}
    pairs = {
        "Problem.fit_flows(roads, flows, 'n', counts=spots)": run("fitflows", **study, COUNT_FIELD="n"),
        "Problem.from_counts(roads, 90, count='n', counts=spots, attempts=99)": run(
            "routenodecoverage", **study, FLOW_FIELD="n", MAX_DISTANCE=90, ATTEMPTS=99
        ),
        "Corridors.from_layers(roads).fill_gaps(target_percent=25)": run("fillgaps", **study, TARGET_PERCENT=25),
    }
    agree(layers, "", pairs)


def test_the_network_settings_the_curve_the_scenarios_and_the_calibration(agree):
    layers = {
        "roads": corridor(0, 100, 200, 300, km=[110.0, 120.0, 100.0]),
        "flows": lines([north(0, 300), north(0, 100)], n=[5.0, 9.0]),
    }
    layers["sites"] = points(north(50, 150, 250), cost_class=["urban", "rural", "rural"])
    study = {"ROADS": layers["roads"], "FLOWS": layers["flows"], "CANDIDATES": layers["sites"], "VOLUME_FIELD": "n"}
    study |= {"RANGE": 150, "LENGTH_FIELD": "km", "JOIN": 1, "UNIT": 1, "RESERVE_PERCENT": 10}
    setup = (
        "p = Problem.from_layers(roads, flows, 150, volume='n', candidates=sites, length='km', join=1, unit=1, "
        "reserve_percent=10)\n"
        "assert p.coverage_curve(3).tables['steps']['covered'].tolist() == [9, 9, 14]"
    )
    pairs = {
        "p.place_stations(1, weight_by=1, solver=0)": run("placestations", **study, STATIONS=1, WEIGHT_BY=1),
        "p.coverage_curve(curve=1, coverage_step=50)": run("coveragecurve", **study, CURVE=1, COVERAGE_STEP=50),
        "p.cost_scenarios([(3, 2, 1)], budget=5)": run("costscenarios", **study, SCENARIOS=[3, 2, 1], BUDGET=5),
        "p.calibrate_poles(power=50, hours=4)": run("calibratepoles", **study, POWER=50, HOURS=4),
    }
    agree(layers, setup, pairs)


def test_residents_and_trucks(agree):
    town = Town(1).parameters()
    homes, asked = town["PLACES"], {"WEIGHT_FIELD": "people", "STATIONS": 2}
    census, trucks = boxes([(0, 0, 0.8, 0.8)], people=[90]), haul(ROADS=corridor(*range(0, 1001, 20), kmh=[100] * 50))
    layers = {"homes": homes, "census": census, "streets": town["ROADS"], "built": town["EXISTING"]}
    layers |= {"roads": trucks["ROADS"], "flows": trucks["FLOWS"]}
    setup = """
asked = dict(weight="people", stations=2)
plan = Problem.for_residents(homes, streets, existing=built, per_pole=20, **asked)
assert len(plan.tables["places"]) == 25 and len(plan.stations) == 3 and plan.alternatives() is not None
hauls = Problem.from_layers(roads, flows, 400, volume="volume", speed="kmh", round_trip=False)
"""
    pairs = {
        "plan": run(
            "placeforresidents", PLACES=homes, ROADS=town["ROADS"], EXISTING=town["EXISTING"], PER_POLE=20, **asked
        ),
        "Problem.for_residents(homes, **asked)": run("placeforresidents", PLACES=homes, **asked),
        "Problem.for_residents(census, streets, **asked)": run(
            "placeforresidents", PLACES=census, ROADS=town["ROADS"], **asked
        ),
        "hauls.place_truck_stations(2, hours=1, max_delay=30)": run(
            "placetruckstations", **trucks, SPEED_FIELD="kmh", STATIONS=2, HOURS=1, MAX_DELAY=30
        ),
    }
    agree(layers, setup, pairs)


def test_conditions_alternatives_and_comparisons(agree):
    study = simple_study(CANDIDATES=points(north(*range(20, 400, 40))), EXISTING=points([(0, 45), (30, 200)]))
    layers = {"REQUIRED": points(north(333)), "EXCLUDED": bands(90, 110), "REGIONS": bands(0, 30, 400, name=["a", "b"])}
    held = study | layers | {"MIN_PER_REGION": 1, "MIN_SEPARATION": 30, "STATIONS": 3}
    names = ("placestations", "fillgaps", "nextstations")
    results = [run(name, "OUTPUT_ALTERNATIVES", **held, MAX_SPACING=130) for name in names]
    counts = [result["OUTPUT_ALTERNATIVES"].featureCount() for result in results]
    setup = f"""
sites = dict(candidates=candidates, existing=existing)
problem = Problem.from_layers(roads, flows, 200, volume="volume", **sites)
corridors = Corridors.from_layers(roads, **sites, max_spacing=130)
held = dict(required=required, excluded=excluded.to_crs(4326), regions=regions, min_per_region=1, min_separation=30)
plans = problem.place_stations(3, **held), corridors.fill_gaps(**held), problem.next_stations(3, **held)
assert all(plan.tables["regions"]["new"][0] == 1 for plan in plans)
assert all(len(plan.stations) == plan.numbers["station_count"] + 2 for plan in plans)
assert [len(plan.alternatives()) > 0 for plan in plans] == {[count > 0 for count in counts]}
sized = Problem.from_layers(roads, flows, 200, volume="volume", existing=plans[1].stations).size_stations().stations
assert all(sized[name].tolist() == plans[1].stations[name].tolist() for name in ("station_id", "status", "place"))
"""
    pairs = {f"plans[{at}]": result for at, result in enumerate(results)}
    pairs["problem.compare_plans(required, candidates)"] = run(
        "compareplans", **study, PLAN_A=layers["REQUIRED"], PLAN_B=study["CANDIDATES"]
    )
    pairs["problem.place_poles(5, required=required, pole_capacity=900)"] = run(
        "placepoles", **study, POLES=5, REQUIRED=layers["REQUIRED"], POLE_CAPACITY=900
    )
    agree({name.lower(): value for name, value in (study | layers).items() if hasattr(value, "crs")}, setup, pairs)
