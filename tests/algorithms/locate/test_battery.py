"""A reserve and a charging limit, roads that take effort, and a station out of order."""

import itertools
import re
import time
from pathlib import Path

import headless
import networkx as nx
import numpy as np
import pytest
from battery_oracle import Trip
from detour_oracle import Region
from evsiting.algorithms.reopen import reopen
from evsiting.core.base.progress import Progress
from evsiting.core.models.coverage import double_cover
from evsiting.core.solving.conditions import Conditions
from evsiting.core.solving.context import SearchContext
from evsiting.core.solving.program import Limits
from evsiting.core.trips.routes import Routes
from evsiting.core.trips.rule import RangeRule
from evsiting.core.windows.trips import Trips
from evsiting.ui.sample import HILL
from kit import LOCAL, column, corridor, instance, lines, north, points, refusal, rows, run, sample, simple_study
from osgeo import gdal, osr
from pytest import approx
from qgis.core import QgsCoordinateReferenceSystem, QgsProject


def raster(path, heights, west=-100e3, top=450e3, cell=250.0, crs=LOCAL):
    made = gdal.GetDriverByName("GTiff").Create(str(path), *heights.shape[::-1], 1, gdal.GDT_Float32)
    made.SetGeoTransform((west, cell, 0, top, 0, -cell))
    made.SetProjection(osr.SpatialReference(QgsCoordinateReferenceSystem(crs).toWkt()).ExportToWkt())
    made.GetRasterBand(1).SetNoDataValue(-9999)
    made.GetRasterBand(1).WriteRaster(0, 0, *heights.shape[::-1], heights.astype("float32").tobytes())
    return str(path)


def along_the_road(path, height_at):
    """Heights by the kilometre of `north`."""
    return raster(path, np.tile(height_at(450 - (np.arange(2000) + 0.5) / 4)[:, None], 8), west=-1000)


class Case:
    """Each road is two one-way lines, or one, so that its effort differs by direction."""

    def __init__(self, seed):
        dice, self.region = np.random.default_rng(seed), Region(seed, one_way=seed % 4 != 3)
        region, self.limit, self.round_trip = self.region, [None, 6][seed % 2], seed % 5 > 0
        if self.limit is None:
            region.places = [region.xy[node] for node in dice.choice(12, 7, replace=False)]
        effort = dice.uniform(0.6, 1.6, (len(region.links), 2)) if seed % 7 else np.ones((len(region.links), 2))
        roads, self.joins = region.graph()
        self.joins = self.joins if self.limit else [(region.xy.index(place), 0) for place in region.places]
        both, drawn = nx.DiGraph(), []
        for (a, b, one_way), length, factors in zip(region.links, region.lengths, effort.tolist()):
            factors[1] = factors[not one_way]
            drawn += [
                ((region.xy[p], region.xy[q]), length, own)
                for (p, q), own in zip([(a, b), (b, a)][: 2 - one_way], factors)
            ]
            inner = roads.subgraph([a, b, *(node for node in roads if isinstance(node, str))])
            path = next(
                p for p in nx.all_simple_paths(inner, a, b) if nx.path_weight(roads, p, "length") == approx(length)
            )
            for p, q in zip(path, path[1:]):
                for tail, head, factor in ((p, q, factors[0]), (q, p, factors[1])):
                    both.add_edge(tail, head, length=roads[p][q]["length"], used=roads[p][q]["length"] * factor)
        nx.set_edge_attributes(roads, nx.get_edge_attributes(both, "used"), "used")
        self.trips = [Trip(roads, both, self.joins, a, b, self.limit, self.round_trip) for a, b, _ in region.flows]
        self.reserve, self.charge, self.start = 10, [80, 95][seed % 3 == 0], [100, 70, 80][seed // 2 % 3]
        self.spare, longest = seed % 3 == 1, (110 if self.round_trip else 65) * (1 + 0.5 * (seed % 3 == 1))
        self.fleet = [(longest, 50, 0), (0.8 * longest, 30, 1), (0.55 * longest, 20, 2)]
        shapes, lengths, factors = map(list, zip(*drawn))
        self.study = region.parameters(None, self.limit) | {
            "ROADS": lines(shapes, length_km=lengths, way=["F"] * len(shapes), effort=factors),
            "EFFORT_FIELD": "effort" if seed % 7 else None,
            "FLEET": [cell for kind in self.fleet for cell in kind],
            "RESERVE_PERCENT": self.reserve,
            "CHARGE_PERCENT": self.charge,
            "START_PERCENT": self.start,
            "SPARE": self.spare,
        }

    def shares(self, stations):
        """Per trip: the percentage of its vehicles that need stations and are covered."""
        plans = [set(stations) - {out} for out in [None, *stations][: None if self.spare else 1]]
        found = np.zeros(len(self.trips))
        for full, share, charging in self.fleet:
            battery = (full * (self.charge - self.reserve) / 100, full * (self.start - self.reserve) / 100, charging)
            found += [
                share * (not trip.can_drive((), *battery) and all(trip.can_drive(plan, *battery) for plan in plans))
                for trip in self.trips
            ]
        return found

    def covered(self, stations):
        return self.shares(stations) @ [flow[2] for flow in self.region.flows] / 100


@pytest.mark.parametrize("seed", range(18))
def test_a_simulated_battery_agrees_trip_by_trip_and_on_the_best_plan(seed, tmp_path):
    case, report = Case(seed), {"OUTPUT_REPORT": str(tmp_path / "report.html")} if seed < 2 else {}
    sites = case.region.sites()
    found = run(
        "evaluatestations",
        "OUTPUT_FLOWS",
        "OUTPUT_STRETCHES",
        **case.study,
        EXISTING=sites,
        TRIP=int(not case.round_trip),
        **report,
    )
    assert [share > 0 for share in column(found["OUTPUT_FLOWS"], "share")] == list(case.shares(range(7)) > 0)
    assert column(found["OUTPUT_FLOWS"], "distance") == approx([trip.distance for trip in case.trips], abs=0.01)
    everything = case.covered(range(7))
    assert found["COVERED_VOLUME"] == approx(everything)
    for station in rows(found["OUTPUT"]):
        assert station["at_stake"] == approx(everything - case.covered(set(range(7)) - {station["site"]}), abs=1e-6)
    if everything:
        name, built = "placestations" if case.round_trip else "maxflowcapture", [0] * (seed % 4 < 2)
        given = {"CANDIDATES": sites} | ({"EXISTING": case.region.sites(built)} if built else {})
        best = max(case.covered({*plan, *built}) for plan in itertools.combinations(range(7), 3))
        plan = run(name, **case.study, **given, STATIONS=3)
        assert (plan["COVERED_VOLUME"], plan["BOUND"]) == approx((best, best))


def one_way(start, end, **more):
    study = {"ROADS": corridor(*range(0, 401, 50)), "FLOWS": lines([north(start, end)]), "EXISTING": points(north(0))}
    return study | {"RANGE": 1000, "TRIP": 1, **more}


def used(start, end, **more):
    [flow] = rows(run("evaluatestations", "OUTPUT_FLOWS", **one_way(start, end, **more))["OUTPUT_FLOWS"])
    assert flow["distance"] == approx(abs(end - start), abs=0.01)
    return flow["max_leg"]


def test_a_climb_costs_range_and_a_descent_gives_some_back(tmp_path):
    ramp = along_the_road(tmp_path / "ramp.tif", lambda km: 20 * np.clip(km - 150, 0, 100))
    assert (used(50, 350, ELEVATION=ramp), used(350, 50, ELEVATION=ramp)) == approx((360, 264), abs=0.1)
    assert used(350, 50, ELEVATION=ramp, CLIMB_KM=100) == approx(200, abs=2)  # and never less than nothing
    miles = rows(run("evaluatestations", "OUTPUT_FLOWS", **one_way(50, 350, ELEVATION=ramp, UNIT=1))["OUTPUT_FLOWS"])
    assert miles[0]["max_leg"] == approx(360 / 1.609344, abs=0.1)


def test_a_round_trip_over_a_slope_is_not_folded_and_opens_in_the_panel(tmp_path):
    ramp = along_the_road(tmp_path / "ramp.tif", lambda km: 20 * np.clip(km - 150, 0, 100))
    study = simple_study(RANGE=230, ELEVATION=ramp, STATIONS=3)
    QgsProject.instance().addMapLayers([study["ROADS"], study["FLOWS"]])
    assert run("feweststations", **study | {"ELEVATION": None}, COVERAGE=100)["STATION_COUNT"] == 2
    assert run("feweststations", **study, COVERAGE=100)["STATION_COUNT"] == 3
    made = run("placestations", **study, load=True)
    opened = reopen(made["OUTPUT"], QgsProject.instance(), Progress())
    assert opened.plan.covered_volume == 13 and opened.plan.demand.study.range_used is not None and not opened.notes


@pytest.mark.parametrize("cell", [100.0, 1000.0])
def test_noise_on_a_plain_costs_under_a_percent(tmp_path, cell):
    noise = np.random.default_rng(0).normal(300, 10, (int(500e3 / cell), 8))
    assert 400 < used(0, 400, ELEVATION=raster(tmp_path / "noise.tif", noise, west=-1.5 * cell, cell=cell)) < 404


def test_another_crs_holes_and_half_the_study(tmp_path):
    latitude = 52 - (np.arange(1500) + 0.5) * 0.002
    heights = np.tile(1000 * np.clip(latitude - 50.5, 0, 1)[:, None], 10)
    heights[100:190] = -9999
    half = raster(tmp_path / "half.tif", heights, west=9.99, top=52, cell=0.002, crs="EPSG:4326")
    result = run("evaluatestations", "OUTPUT_FLOWS", **one_way(0, 400, ELEVATION=half))
    assert column(result["OUTPUT_FLOWS"], "max_leg") == approx([430], abs=0.1)
    assert result.warned("taken as flat") and 197 < float(result.log.warnings[0].split()[0]) < 202


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"RESERVE_PERCENT": 80, "CHARGE_PERCENT": 80}, "leaves nothing"),
        ({"RESERVE_PERCENT": 30, "START_PERCENT": 20}, "START_PERCENT is 20"),
        ({"EFFORT_FIELD": "e"}, "is 0, but an effort"),
        ({"ELEVATION": lambda km: 8000 + 5 * km}, "not in metres"),
        ({"ELEVATION": lambda km: 2500 + 2500 * np.sin(km / 4)}, "not in metres"),
        ({"ELEVATION": lambda km: 0 * km - 32768}, "no height on any road"),
        ({"SPARE": True, "EXTRA_PERCENT": 5}, "SPARE cannot be combined with EXTRA_PERCENT"),
        ({"ELEVATION": lambda km: km, "EXTRA_PERCENT": 5}, "EFFORT_FIELD cannot be combined with EXTRA_PERCENT"),
        ({"SPARE": True, "POLE_CAPACITY": 9}, "cannot be combined with a pole capacity"),
    ],
)
def test_what_is_refused(tmp_path, change, words):
    if "ELEVATION" in change:
        change = change | {"ELEVATION": along_the_road(tmp_path / "heights.tif", change["ELEVATION"])}
    study = simple_study(ROADS=corridor(0, 200, 400, e=[None, 0.0]), EXISTING=points(north(100)), **change)
    assert words in refusal("evaluatestations", **study)


def test_an_algorithm_that_lacks_one_refuses_it_by_name():
    assert "SPARE cannot be combined" in refusal("placepoles", **simple_study(SPARE=True, POLES=2))


def test_the_forecast_recharges_what_the_roads_take():
    study = simple_study(ROADS=corridor(0, 200, 400, e=[1.5, 1.5]), EXISTING=points(north(*range(25, 400, 50))))
    flat, hard = (
        run("forecastuse", **study, EFFORT_FIELD=field, CHARGE_PERCENT=80)["DAILY_KWH"] for field in (None, "e")
    )
    assert hard == approx(1.5 * flat)


def test_the_report_says_what_survives_and_chargers_of_one_station_fail_together(tmp_path):
    report = str(tmp_path / "report.html")
    chargers = points(north(40, 60, 200, 200.005, 340, 360), name=["a", "b", "hub", "hub", "c", "d"])
    study = simple_study(EXISTING=chargers)
    assert run("evaluatestations", **study, OUTPUT_REPORT=report)["COVERED_VOLUME"] == 13
    page = Path(report).read_text(encoding="utf-8").partition("When a station fails")[2].partition("<h2>")[0]
    assert "Of the 13 vehicles that can be driven, 3 (23.1%)" in page and page.count("hub") == 1
    assert run("evaluatestations", **study, SPARE=True)["COVERED_VOLUME"] == 3


@pytest.mark.parametrize(
    ("name", "stations", "best"),
    [("s60w30", 10, 86233.10), ("s60w30", 20, 158600.96), ("s100w50", 10, 103530.60), ("s100w50", 20, 258577.32)],
)
def test_reference_optima_with_a_spare(name, stations, best):
    result = run("placestations", **instance(name), STATIONS=stations, SPARE=True)
    assert (result["OBJECTIVE"], result["STATUS"]) == (approx(best, abs=0.01), "optimal")


def overlapping(seed):
    """Routes past 12 sites, every plan, and what each covers with a spare."""
    dice = np.random.default_rng(seed)
    start, size = dice.integers(0, 6, 15), dice.integers(2, 7, 15)
    step, built = np.concatenate([np.arange(own) for own in size]), np.arange(12) == 5 + 9 * (seed % 2)
    routes = Routes(np.append(0, size.cumsum()), start.repeat(size) + step, 10.0 * step, 10.0 * (size - 1), 12)
    trips = Trips(routes, dice.random((1, 15)), [RangeRule(45, True, spare=True)], built, None)
    plans = np.array(list(itertools.product([False, True], repeat=12)))
    windows = trips.among(np.ones(12, dtype=bool))
    return trips, plans, np.array([windows.value(plan[windows.site_id]) for plan in plans])


def posted(task, trips, asked):
    found = [[] for _ in asked]
    context = SearchContext(Limits(), time.monotonic() + 60, lambda bound: found[bound.key].append(bound.value))
    task(context, trips.plain_windows(), trips.existing, asked)
    return found


def test_the_bounds_with_a_spare_are_true_and_local_cuts_tighten_them(monkeypatch):
    excess = {0: 0.0, 10: 0.0}
    for seed in range(4):
        trips, plans, value = overlapping(seed)
        asked = [(np.ones(12), 3), (np.random.default_rng(seed).integers(2, 5, 12).astype(float), 11)]
        best = np.array([value[plans @ cost <= most].max() for cost, most in asked])
        assert best[0] == approx(max(trips.value(np.array(plan)) for plan in itertools.combinations(range(12), 3)))
        for tries in excess:
            monkeypatch.setattr(double_cover, "TRIES", tries)
            bounds = np.array(
                [
                    min(own)
                    for own in posted(double_cover.bound_with_spare, trips, [Conditions(*pair) for pair in asked])
                ]
            )
            assert (best <= bounds + 1e-9).all() and bounds[0] < 0.9 * trips.weights.sum()
            excess[tries] += (bounds - best).sum()
        goals = value.max() * np.array([0.5, 0.99])
        for goal, own in zip(goals, posted(double_cover.fewest_with_spare, trips, goals)):
            assert 0 <= plans[value >= goal].sum(axis=1).min() - max(own) <= 1
    assert excess[10] < 0.8 * excess[0]


def test_other_questions_with_a_spare():
    study = simple_study(SPARE=True)
    assert run("feweststations", **study, COVERAGE=100)["STATION_COUNT"] == 5
    assert column(run("coveragecurve", **study, STATIONS=5)["OUTPUT"], "covered") == [0, 3, 3, 3, 13]
    assert run("rollout", **study, PHASES=[2030, 2, 100, 2035, 3, 100])["COVERED_VOLUME"] == 13
    assert run("totalflowcapture", **study)["STATION_COUNT"] == 3


def test_what_the_manual_says_that_each_costs_on_the_sample():
    study, made = sample()
    study |= {"CANDIDATES": made["OUTPUT_SITES"], "EXISTING": made["OUTPUT_CHARGERS"], "MAX_DETOUR": 5}
    study |= {"DIRECTION_FIELD": "direction", "SPEED_FIELD": "speed"}
    changes = (
        {},
        {"RESERVE_PERCENT": 10, "CHARGE_PERCENT": 80},
        {"ELEVATION": str(HILL)},
        {"ELEVATION": str(HILL), "CLIMB_KM": 100},
    )
    stated = re.findall(r"\| (\d+) \|$", (headless.ROOT / "docs" / "range.md").read_text(encoding="utf-8"), re.M)
    assert [run("feweststations", **study, **change)["STATION_COUNT"] for change in changes] == list(map(int, stated))
