"""Place chargers for residents, against a search of its own for the walks and brute force for the plans."""

import heapq
import itertools
import math
import random
import re
from pathlib import Path

import pytest
from kit import column, data, layer, lines, north, points, positions, refusal, reprojected, rows, run, sample
from pytest import approx
from test_conditions import RandomConditions, boxes
from test_export_plan import pages_of
from test_osm_files import roads as osm_roads
from test_osm_files import xml

NAME = "placeforresidents"


class Town:
    """Some streets of a grid of 200 m, with homes and sites a few metres beside them. All places are in km."""

    def __init__(self, seed):
        dice = self.dice = random.Random(seed)
        grid = [((x, y), (x + a, y + 1 - a)) for x in range(4) for y in range(4) for a in (0, 1)]
        self.streets = [tuple((x / 5, y / 5) for x, y in ends) for ends in grid if dice.random() < 0.8]
        self.homes, self.sites = ([self._beside() for _ in range(count)] for count in (25, 9))
        self.weights = [dice.randint(0, 9) for _ in self.homes]
        self.walks = [self._walks_from(site) for site in self.sites]

    def _beside(self):
        """A place, its street, how far along that it lies, and how far beside it."""
        (x, y), end = street = self.dice.choice(self.streets)
        along, aside = self.dice.uniform(0.04, 0.16), self.dice.uniform(-0.03, 0.03)
        return (x + aside, y + along) if end[0] == x else (x + along, y + aside), street, along, abs(aside)

    def _walks_from(self, site):
        _, street, along, aside = site
        queue, found = sorted([(along, street[0]), (0.2 - along, street[1])]), {}
        while queue:
            length, node = heapq.heappop(queue)
            if node not in found:
                found[node] = length
                for ends in (ends for ends in self.streets if node in ends):
                    heapq.heappush(queue, (length + 0.2, ends[ends[0] == node]))
        walks = []
        for _, own, at, stub in self.homes:
            ways = [found.get(own[0], math.inf) + at, found.get(own[1], math.inf) + 0.2 - at]
            walks.append(1000 * (min(ways + [abs(at - along)] * (own == street)) + aside + stub))
        return walks

    def nearest(self, plan):
        return [min((self.walks[site][home] for site in plan), default=math.inf) for home in range(len(self.homes))]

    def served(self, plan):
        return sum(weight for weight, walk in zip(self.weights, self.nearest(plan)) if walk <= 300)

    def parameters(self, costs=None):
        return {
            "ROADS": lines(self.streets),
            "PLACES": points([home[0] for home in self.homes], people=self.weights),
            "WEIGHT_FIELD": "people",
            "CANDIDATES": points([site[0] for site in self.sites[1:]], n=list(range(1, 9)), price=costs or [1] * 8),
            "EXISTING": points([self.sites[0][0]]),
            "GAP": 0,
        }


PLANS = [plan for count in range(9) for plan in itertools.combinations(range(1, 9), count)]


def chosen(result):
    return tuple(row["n"] for row in rows(result["OUTPUT"]) if row["status"] == "new")


@pytest.mark.parametrize("seed", range(8))
def test_walks_and_all_three_questions_match_brute_force(seed):
    town = Town(seed)
    costs = [town.dice.randint(1, 5) for _ in range(8)]
    served, given = {plan: town.served((0, *plan)) for plan in PLANS}, town.parameters(costs)
    most = run(NAME, "OUTPUT_PLACES", **given, STATIONS=2)
    assert most["COVERED_VOLUME"] == max(served[plan] for plan in PLANS if len(plan) <= 2) == approx(most["BOUND"])
    assert most["BEFORE_PERCENT"] == approx(100 * served[()] / sum(town.weights))
    for field, plan in (("walk", (0, *chosen(most))), ("old_walk", (0,))):
        walks = [math.inf if walk is None else walk for walk in column(most["OUTPUT_PLACES"], field)]
        assert walks == approx(town.nearest(plan), abs=0.01)
    priced = run(NAME, **given, BUDGET=6, COST_FIELD="price")
    assert priced["COVERED_VOLUME"] == max(served[plan] for plan in PLANS if sum(costs[at - 1] for at in plan) <= 6)
    goal = 0.9 * max(served.values())
    fewest = run(NAME, **given, COVERAGE=100 * goal / sum(town.weights))
    assert fewest["STATION_COUNT"] == min(len(plan) for plan in PLANS if served[plan] >= goal - 1e-9)


@pytest.mark.parametrize("seed", range(7))
def test_conditions_and_alternatives_match_brute_force(seed):
    town = Town(seed)
    places = {at: site[0] for at, site in enumerate(town.sites)}
    held = RandomConditions(seed, places, existing=[0])
    allowed = {plan: town.served((0, *plan)) for plan in PLANS if len(plan) <= 3 and held.allow(plan)}
    given = town.parameters() | held.parameters() | {"STATIONS": 3}
    if not allowed:
        assert refusal(NAME, **given)
        return
    found = run(NAME, "OUTPUT_ALTERNATIVES", **given, ALTERNATIVE_LOSS=100)
    assert found["COVERED_VOLUME"] == allowed[tuple(sorted(chosen(found)))] == max(allowed.values())
    site_of = {row["station_id"]: row["n"] for row in rows(found["OUTPUT"])}
    for row in rows(found["OUTPUT_ALTERNATIVES"]):
        moved = tuple(sorted({*chosen(found), row["n"]} - {site_of[row["station_id"]]}))
        assert row["loss"] == approx(found["COVERED_VOLUME"] - allowed[moved])


def banks(*bridges, **columns):
    """Two streets 100 m apart, a home on one and a station on the other."""
    streets = [[(x, 0), (x, 0.05), (x, 1)] for x in (0, 0.1)] + [[(0, y), (0.1, y)] for y in bridges]
    return {"ROADS": lines(streets, **columns), "PLACES": points(north(0.1)), "EXISTING": points([(0.1, 0.1)])}


def test_a_river_separates_and_a_one_way_street_does_not():
    assert run(NAME, **banks(), STATIONS=0)["COVERED_PERCENT"] == 0
    assert run(NAME, **banks() | {"ROADS": None}, STATIONS=0)["MEAN_WALK"] == approx(100)
    for way in ("F", "T"):
        found = run(NAME, **banks(0.05, direction=[way] * 3), STATIONS=0)
        assert (found["MEAN_WALK"], found.log.warnings) == (approx(200, abs=0.01), [])


def test_each_home_brings_poles_to_its_nearest_station():
    homes = points(north(0, 0.1, 0.35, 0.45, 3), people=[30, 15, 5, 4, 70])
    found = run(
        NAME,
        PLACES=homes,
        WEIGHT_FIELD="people",
        EXISTING=points(north(0)),
        REQUIRED=points(north(0.4)),
        STATIONS=2,
        PER_POLE=20,
    )
    by_volume = sorted((row["volume"], row["poles"]) for row in rows(found["OUTPUT"]))
    assert (by_volume, found["POLE_COUNT"]) == ([(9, 1), (45, 3), (70, 4)], 5)


def test_a_large_polygon_is_spread_over_its_streets_and_a_small_one_is_not():
    census = boxes([(-1, 0, 1, 3), (-0.05, 3.1, 0.05, 3.2)], people=[3000, 7])
    given = {"PLACES": reprojected(census, "EPSG:4326"), "WEIGHT_FIELD": "people", "STATIONS": 1}
    found = run(NAME, "OUTPUT_PLACES", **given, ROADS=lines([north(0, 4)]))
    assert (found["TOTAL_VOLUME"], found["COVERED_VOLUME"]) == (approx(3007), approx(600, rel=0.13))
    assert {x for x, _ in positions(found["OUTPUT_PLACES"])} == {0}
    assert column(found["OUTPUT_PLACES"], "people").count(7) == 1
    assert run(NAME, **given, GAP=10)["COVERED_VOLUME"] == approx(3000 * math.pi * 0.3**2 / 6, rel=0.15)


def test_sites_are_offered_only_where_a_car_can_stand():
    streets = lines([north(0, 1), north(1, 2)], cars=[1, 0], kerb=["no", "yes"])
    given = {"ROADS": streets, "PLACES": points(north(0.5, 1.6), people=[1, 5]), "WEIGHT_FIELD": "people"}
    assert run(NAME, **given, STATIONS=1)["COVERED_VOLUME"] == 1
    assert run(NAME, **given, CARS_FIELD="kerb")["COVERED_VOLUME"] == 5
    assert "No car can stand" in refusal(NAME, **given | {"ROADS": lines([north(0, 2)], cars=[0])})


def test_a_site_is_named_after_its_own_street_and_not_the_nearest_main_road():
    streets = lines([north(0, 1), north(1, 2), north(2, 3)], ref=["A 1", None, None], name=["High St", "Elm Rd", None])
    found = run(NAME, ROADS=streets, PLACES=points(north(1.5, 2.6), people=[2, 1]), WEIGHT_FIELD="people")
    assert ["Elm Rd" in place or "A 1" in place for place in column(found["OUTPUT"], "place")] == [True, False]


def test_the_centres_of_large_cells_are_warned_of():
    cells = points([(x * 0.3, y * 0.3) for x in range(10) for y in range(10)])
    assert run(NAME, PLACES=cells, STATIONS=1).warned("300 m apart", "overstated")
    assert not run(NAME, PLACES=cells, STATIONS=1, MAX_WALK=700).log.warnings


def test_odd_input_gets_the_right_reading_or_a_message():
    street, homes = lines([north(0, 1)]), [(0, 0.1), (0, 0.9), (2, 0.5)]
    given = {"ROADS": street, "PLACES": points(homes, people=["12", None, " 4 "]), "WEIGHT_FIELD": "people"}
    found = run(NAME, **given)
    assert (found["TOTAL_VOLUME"], found["COVERED_VOLUME"]) == (16, 12)
    assert found.warned("more than the walk from any street", "25.0%") and found.warned("people", "0")
    assert "75.00%" in refusal(NAME, **given, COVERAGE=80)
    assert "in metres" in refusal(NAME, **given, MAX_WALK=0.3)
    assert "many" in refusal(NAME, **given | {"PLACES": points(homes, people=["12", "many", "4"])})
    assert "Nobody lives" in refusal(NAME, **given | {"PLACES": points(homes, people=[0, 0, 0])})
    assert "no homes" in refusal(NAME, PLACES=layer("Point", []))
    assert "same town" in refusal(NAME, ROADS=street, PLACES=points([(40, 40)]))
    assert "two different questions" in refusal(NAME, **given, COVERAGE=50, BUDGET=3)
    assert run(NAME, **given, EXISTING=points(north(0.5), max_kw=[150.0])).warned("slow chargers")


def test_a_plan_on_the_sample_is_reported_by_district_compared_and_exported(tmp_path):
    made, page, pdf = sample()[1], tmp_path / "report.html", str(tmp_path / "plan.pdf")
    town = {"ROADS": made["OUTPUT_STREETS"], "PLACES": made["OUTPUT_HOMES"], "WEIGHT_FIELD": "households"}
    few = run(NAME, **town, STATIONS=2, REGIONS=made["OUTPUT_REGIONS"], OUTPUT_REPORT=str(page), load=True)
    text = re.sub("<[^>]*>", " ", Path(page).read_text(encoding="utf-8"))
    assert (
        text.index(f"{few['COVERED_PERCENT']:.1f}% of the residents")
        < text.index("By region")
        < text.index("Who is left out")
    )
    more = run(NAME, **town, STATIONS=3, PREVIOUS=few["OUTPUT"], MAX_CHANGES=0)
    changes = run("compareplans", **town, HOMES=town["PLACES"], PLAN_A=few["OUTPUT"], PLAN_B=more["OUTPUT"])
    assert (changes["SAME_COUNT"], changes["ADDED_COUNT"], changes["LOST_VOLUME"]) == (2, 1, 0)
    assert [changes[f"COVERED_PERCENT_{plan}"] for plan in "AB"] == approx(
        [few["COVERED_PERCENT"], more["COVERED_PERCENT"]]
    )
    run("exportplan", PLAN=few["OUTPUT"], ROADS=town["ROADS"], OUTPUT=pdf)
    assert "of the residents" in pages_of(pdf)[0] and "rips" not in " ".join(pages_of(pdf))


def test_openstreetmap_on_foot(tmp_path):
    kinds = [
        {"highway": "residential", "oneway": "yes"},
        {"highway": "steps"},
        {"highway": "primary", "bridge": "yes"},
        {"highway": "service", "access": "private", "foot": "yes"},
        {"highway": "motorway"},
        {"highway": "primary", "foot": "no"},
    ]
    nodes = {at: (at, 0) for at in range(1, 8)}
    found = osm_roads(tmp_path, xml(nodes, [((at, at + 1), tags) for at, tags in enumerate(kinds, 1)]), VEHICLES=2)
    assert sorted((row["class"], row["direction"], row["cars"]) for row in rows(found["OUTPUT"])) == [
        ("primary", "B", 0),
        ("residential", "B", 1),
        ("service", "B", 0),
        ("steps", "B", 0),
    ]


def test_manhattan_has_the_published_optimum_between_its_plan_and_its_bound():
    found = run(NAME, PLACES=data("manhattan", "blocks"), WEIGHT_FIELD="people", MAX_WALK=400, STATIONS=50, GAP=3)
    assert found["COVERED_VOLUME"] <= 1_153_640 <= found["BOUND"] <= 1.031 * found["COVERED_VOLUME"]
