"""A client's conditions, in every question that takes them."""

import itertools
import math
import random
import re
from pathlib import Path

import numpy as np
import pytest
from detour_oracle import Region
from evsiting.core.planning import building
from headless import ROOT
from kit import (
    by_place,
    column,
    corridor,
    instance,
    layer,
    lines,
    north,
    points,
    positions,
    refusal,
    reprojected,
    rows,
    run,
    sample,
    simple_study,
    wkt,
)
from oracle import random_case
from pytest import approx
from qgis.core import QgsFeatureRequest, QgsProcessingException


def boxes(corners, **columns):
    rings = [[(a, b), (c, b), (c, d), (a, d), (a, b)] for a, b, c, d in corners]
    return layer("Polygon", [f"Polygon(({wkt(ring)}))" for ring in rings], **columns)


def bands(*kilometres, **columns):
    """Regions across the straight test road, from each of these places to the next."""
    return boxes([(-20, a, 20, b) for a, b in zip(kilometres, kilometres[1:])], **columns)


def built(result):
    """The places of the stations along the straight test road."""
    return [round(y, 3) for _, y in positions(result["OUTPUT"])]


class RandomConditions:
    """Some conditions on sites at these places, as parameters and as a rule. Seeds below 5 have one kind each."""

    def __init__(self, seed, places, existing=()):
        dice, self.places, self.existing = random.Random(seed), places, existing
        kinds = {seed} if seed < 5 else {kind for kind in range(5) if dice.random() < 0.5}
        free = [site for site in places if site not in existing]
        dice.shuffle(free)
        self.required, self.excluded = free[: int(0 in kinds)], free[1 : 1 + 2 * (1 in kinds)]
        self.previous, self.changes = free[2 : 2 + 3 * (2 in kinds)], dice.randint(1, 2) * (2 in kinds)
        ys = sorted(y for _, y in places.values())
        self.separation = (ys[-1] - ys[0]) * dice.uniform(0.1, 0.25) * (3 in kinds)
        middle = (ys[3] + ys[4]) / 2
        self.regions = [(-999, middle, 1, dice.choice([1, 2, None])), (middle, 999, dice.randint(0, 2), None)] * (
            4 in kinds
        )
        self.counted = bool(self.regions) and dice.random() < 0.5

    def parameters(self):
        named = {"REQUIRED": self.required, "EXCLUDED": self.excluded, "PREVIOUS": self.previous}
        given = {name: points([self.places[site] for site in sites]) for name, sites in named.items() if sites}
        if self.regions:
            low, high, least, most = zip(*self.regions)
            given |= {"REGIONS": boxes([(-999, a, 999, b) for a, b in zip(low, high)], least=least, most=most)}
            given |= {"REGION_MIN_FIELD": "least", "REGION_MAX_FIELD": "most", "COUNT_EXISTING": self.counted}
        return given | {"MIN_SEPARATION": self.separation, "MAX_CHANGES": self.changes}

    def allow(self, new):
        new = set(new)
        for low, high, least, most in self.regions:
            count, old = (sum(low < self.places[site][1] < high for site in sites) for sites in (new, self.existing))
            if count + old * self.counted < least or count > max(
                (99 if most is None else most) - old * self.counted, 0
            ):
                return False
        apart = all(
            math.dist(self.places[a], self.places[b]) >= self.separation for a, b in itertools.combinations(new, 2)
        )
        changes = len(set(self.previous) - set(self.excluded) - new)
        return apart and changes <= self.changes and new >= set(self.required) and not new & set(self.excluded)


def check(name, given, allowed, best, field="node"):
    """Runs a question, and compares it with the `allowed` plans, which map to their objectives."""
    if not allowed:
        assert "was found in time" not in refusal(name, **given)
        return
    try:
        result = run(name, **given)
    except QgsProcessingException as error:
        assert "No trip" in str(error) or "buys no coverage" in str(error)
        assert best is min or not best(allowed.values())
        return
    new = frozenset(station[field] for station in rows(result["OUTPUT"]) if station["status"] == "new")
    assert (allowed[new], result["OBJECTIVE"], result["BOUND"]) == approx([best(allowed.values())] * 3, rel=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_counts_budgets_and_targets_match_brute_force(seed):
    case, existing = random_case(seed), [0] * (seed % 2)
    conditions = RandomConditions(seed, {node: case.place(node) for node in case.graph}, existing)
    cost = [1.0 + node * seed % 3 for node in case.graph]
    given = case.parameters(existing) | conditions.parameters() | {"CANDIDATES": case.sites(case.graph, cost=cost)}
    plans = {frozenset(new): case.covered(every) for new, every in case.plans(existing) if conditions.allow(new)}
    check("placestations", given | {"STATIONS": 4}, {new: value for new, value in plans.items() if len(new) <= 4}, max)
    cheap = {new: value for new, value in plans.items() if sum(cost[node] for node in new) <= 8}
    check("placewithinbudget", given | {"BUDGET": 8, "COST_FIELD": "cost"}, cheap, max)
    goal = 0.3 * sum(volume for *_, volume in case.flows)
    check("feweststations", given | {"COVERAGE": 30}, {new: len(new) for new in plans if plans[new] >= goal}, min)

    def both_years(new):
        first = itertools.chain.from_iterable(itertools.combinations(new, size) for size in range(3))
        return max(case.covered({*early, *existing}) for early in first) + 2 * plans[new]

    phased = {new: both_years(new) for new in plans if len(new) <= 4}
    check("rollout", given | {"PHASES": [2027, 2, 100, 2030, 2, 200]}, phased, max)


@pytest.mark.parametrize("seed", range(8))
def test_one_way_trips_and_fleets_match_brute_force(seed):
    case, short = random_case(seed), random_case(seed, vehicle_range=80.0)
    conditions = RandomConditions(seed, {node: case.place(node) for node in case.graph})
    given = case.parameters() | conditions.parameters() | {"CANDIDATES": case.sites(case.graph), "STATIONS": 4}
    plans = [frozenset(new) for new, _ in case.plans(sizes=range(5)) if conditions.allow(new)]
    check("maxflowcapture", given, {new: case.covered(new, round_trip=False) for new in plans}, max)
    mixed = {new: 0.75 * case.covered(new) + 0.25 * short.covered(new) for new in plans}
    check("placestations", given | {"RANGE": None, "FLEET": [110, 75, 0, 80, 25, 0]}, mixed, max)


@pytest.mark.parametrize("seed", range(8))
def test_detours_match_brute_force(seed):
    case, existing = Region(seed), [0] * (seed % 2)
    conditions, drivers = RandomConditions(seed, dict(enumerate(case.places)), existing), case.drivers(70, 6)
    given = case.parameters(70, 6) | conditions.parameters() | {"CANDIDATES": case.sites(), "STATIONS": 3}
    plans = {
        frozenset(new): drivers.covered(every)
        for new, every in drivers.plans(existing)
        if len(new) <= 3 and conditions.allow(new)
    }
    check("placestations", given | ({"EXISTING": case.sites(existing)} if existing else {}), plans, max, "site")


def judged_by(name, output, sites, plans, **study):
    """The figure that another algorithm gives for each plan."""
    return {
        new: run(name, **study, EXISTING=points([sites[site] for site in new]))[output] if new else 0.0 for new in plans
    }


@pytest.mark.parametrize("seed", range(6))
def test_route_choice_and_next_stations_match_brute_force(seed):
    case = random_case(seed, nodes=7)
    sites = {node: case.place(node) for node in case.graph}
    conditions, study = RandomConditions(seed, sites), case.parameters()
    given = study | conditions.parameters() | {"CANDIDATES": case.sites(case.graph), "STATIONS": 3}
    plans = [frozenset(new) for new, _ in case.plans(sizes=range(4)) if conditions.allow(new)]
    covered = judged_by("evaluatestations", "COVERED_VOLUME", sites, plans, **study, EXTRA_PERCENT=30)
    check("placestations", given | {"EXTRA_PERCENT": 30}, covered, max)
    check("nextstations", given, judged_by("forecastuse", "DAILY_KWH", sites, plans, **study), max)


@pytest.mark.parametrize("seed", range(8))
def test_closing_gaps_matches_brute_force(seed):
    dice = random.Random(seed)
    at = np.cumsum([dice.uniform(12, 28) for _ in range(9)]).tolist()
    end, cost = at[-1] + 15, [float(dice.randint(1, 3)) for _ in at]
    conditions = RandomConditions(seed, dict(enumerate(north(*at))))
    study = {"ROADS": corridor(0, end), "MAX_SPACING": 85, "GAP": 0}
    given = study | conditions.parameters() | {"CANDIDATES": points(north(*at), node=list(range(9)), cost=cost)}
    subsets = (frozenset(new) for size in range(10) for new in itertools.combinations(range(9), size))
    steps = {new: np.diff([0, *sorted(at[site] for site in new), end]) for new in subsets if conditions.allow(new)}
    if closing := [new for new in steps if steps[new].max() <= 85]:
        check("fillgaps", given, {new: len(new) for new in closing}, min)
        check(
            "fillgaps", given | {"COST_FIELD": "cost"}, {new: sum(cost[site] for site in new) for new in closing}, min
        )
        between = {
            new: sum(cost[site] for site in new)
            for new, step in steps.items()
            if step[1:-1] @ (step[1:-1] <= 85) >= 0.4 * end
        }
        check("fillgaps", given | {"COST_FIELD": "cost", "TARGET_PERCENT": 40}, between, min)
    complying = {new: step[step <= 85].sum() for new, step in steps.items() if len(new) <= 2}
    check("fillgaps", given | {"BUDGET": 2}, complying, max)


@pytest.mark.parametrize("seed", range(4))
def test_poles_match_brute_force_with_a_required_and_an_excluded_site(seed):
    case = random_case(seed, nodes=6, flows=8, vehicle_range=150.0)
    given = case.parameters() | {"REQUIRED": case.sites([1]), "EXCLUDED": case.sites([2]), "POLE_CAPACITY": 6000}
    layouts = (dict(zip((1, 0, 3, 4, 5), poles)) for poles in itertools.product((1, 2), *[range(3)] * 4))
    served = [(sum(poles.values()), case.served(poles, 6000)) for poles in layouts]
    result = run("placepoles", **given, MAX_POLES=2, POLES=4)
    best = max(value for count, value in served if count <= 4)
    assert (result["COVERED_VOLUME"], result["BOUND"]) == approx((best, best)) and result["POLE_COUNT"] <= 4
    fewest = run("fewestpoles", **given, MAX_POLES=2, COVERAGE=99.9 * best / result["TOTAL_VOLUME"])
    assert fewest["POLE_COUNT"] == fewest["BOUND"] == min(count for count, value in served if value >= 0.999 * best)
    assert all({1, 2} & case.nodes_of(found["OUTPUT"]) == {1} for found in (result, fewest))


@pytest.mark.parametrize(
    ("name", "asked"),
    [
        ("leastcostplan", {"COVERAGE": 70}),
        ("leastcostplan", {"BUDGET": 1e6}),
        ("totalflowcapture", {}),
        ("routenodecoverage", {"MAX_DISTANCE": 150, "ATTEMPTS": 50}),
    ],
)
def test_a_required_site_is_built_and_paid_for(name, asked):
    result = run(name, **simple_study(REQUIRED=points(north(12)), EXCLUDED=bands(180, 220)), **asked)
    stations = rows(result["OUTPUT"])
    assert 12 in built(result) and 200 not in built(result) and result["STATION_COUNT"] == len(stations)
    assert [station["status"] for station in stations if station["required"]] == ["new"]
    if name == "leastcostplan":
        assert (
            result["TOTAL_COST"] == 100_000 * len(stations) + 50_000 * result["POLE_COUNT"] <= asked.get("BUDGET", 1e9)
        )


def test_a_curve_begins_with_the_required_sites():
    result = run("coveragecurve", **simple_study(REQUIRED=points(north(0, 50))), STATIONS=4)
    assert column(result["OUTPUT"], "covered") == [3, 3, 13]


@pytest.mark.parametrize(
    ("name", "regions", "apart"), [("s60w30", 301_114.36, 265_750.65), ("s100w50", 326_736.99, 263_820.69)]
)
def test_the_reference_answers(name, regions, apart):
    study = instance(name) | {"STATIONS": 12, "GAP": 0}
    roads = run("checknetwork", "OUTPUT_NODES", **study)["OUTPUT_NODES"]
    box = roads.extent()
    x, y = (
        np.linspace(low, high, 4) / 1000
        for low, high in ((box.xMinimum(), box.xMaximum()), (box.yMinimum(), box.yMaximum()))
    )
    grid = boxes([(x[i], y[j], x[i + 1], y[j + 1]) for i in range(3) for j in range(3)], most=[2] * 9)
    grid.setCrs(roads.crs())
    limited = run("placestations", **study, REGIONS=grid, MIN_PER_REGION=1, REGION_MAX_FIELD="most")
    spaced = run("placestations", **study, MIN_SEPARATION=150)
    assert [limited["OBJECTIVE"], limited["BOUND"], spaced["OBJECTIVE"], spaced["BOUND"]] == approx(
        [regions] * 2 + [apart] * 2, abs=0.01
    )


NAMES = ["Alder", "Birch", "Cedar"]


@pytest.mark.parametrize(
    ("conditions", "words"),
    [
        (
            {"REGIONS": lambda: bands(-1, 120, 260, 401, name=NAMES), "MIN_PER_REGION": 1},
            "3 regions need.*Alder.*STATIONS allows 2",
        ),
        ({"REGIONS": lambda: bands(-1, 110, 120, 401, name=NAMES), "MIN_PER_REGION": 1}, "have no candidate: Birch\\."),
        (
            {"REGIONS": lambda: bands(-1, 60, name=["Alder"]), "MIN_PER_REGION": 2, "EXCLUDED": lambda: bands(40, 60)},
            "allow: Alder",
        ),
        (
            {"REGIONS": lambda: bands(-1, 60, name=["Alder"], n=[1]), "MIN_PER_REGION": 2, "REGION_MAX_FIELD": "n"},
            "may have: Alder",
        ),
        (
            {"REGIONS": lambda: bands(-1, 60, n=[1.5]), "REGION_MIN_FIELD": "n"},
            "1.5, which is not a number of stations",
        ),
        ({"REGIONS": lambda: bands(-1, 60), "MIN_PER_REGION": 2, "MIN_SEPARATION": 70}, "contradict"),
        ({"REGIONS": lambda: corridor(0, 50)}, "has lines"),
        ({"REQUIRED": lambda: points(north(0, 50, 100), name=NAMES)}, "3 sites are required.*STATIONS allows 2"),
        ({"REQUIRED": lambda: points([(30, 50)], name=["Farm"])}, "more than 3 km from a road.*Farm"),
        (
            {"REQUIRED": lambda: points(north(50), name=["Mill"]), "EXCLUDED": lambda: bands(40, 60)},
            "required and excluded: Mill",
        ),
        (
            {"REQUIRED": lambda: points(north(50), name=["Mill"]), "EXISTING": lambda: points(north(50))},
            "already stands.*Mill",
        ),
        ({"REQUIRED": lambda: points(north(50, 100)), "MIN_SEPARATION": 70}, "less than 70 km"),
        ({"PREVIOUS": lambda: points(north(0, 50, 100))}, "3 stations of PREVIOUS must stay"),
        ({"MIN_PER_REGION": 1}, "no regions"),
        ({"MAX_CHANGES": 1}, "no earlier plan"),
        ({"EXCLUDED": lambda: bands(-1, 401)}, "the sites that the conditions leave"),
    ],
)
def test_conditions_that_cannot_be_met_are_refused_with_names(conditions, words):
    given = {name: value() if callable(value) else value for name, value in conditions.items()}
    with pytest.raises(QgsProcessingException, match=words):
        run("placestations", **simple_study(**given), STATIONS=2)


def test_a_target_that_the_conditions_rule_out_is_refused():
    assert "rule out every one" in refusal("feweststations", **simple_study(COVERAGE=90, MIN_SEPARATION=210))


def test_regions_in_another_crs_invalid_or_with_a_site_on_the_border():
    study = simple_study(STATIONS=2, REQUIRED=points(north(100, 300)))
    bow_tie = f"Polygon(({wkt([(-9, 280), (9, 280), (-9, 340), (9, 340), (-9, 280)])}))"
    square = wkt([(-9, 90), (9, 90), (9, 310), (-9, 310), (-9, 90)])
    hole = wkt([(-1, 99), (1, 99), (1, 101), (-1, 101), (-1, 99)])
    odd = layer(
        "MultiPolygon", [bow_tie, f"MultiPolygon((({square})), (({square})))", f"Polygon(({square}), ({hole}))", None]
    )
    for regions, counts in (
        (bands(0, 100, 400), [1, 1]),
        (reprojected(bands(0, 120, 400), "EPSG:4326"), [1, 1]),
        (odd, [1, 2, 1, 0]),
    ):
        assert (
            column(run("placestations", "OUTPUT_REGIONS", **study, REGIONS=regions)["OUTPUT_REGIONS"], "new") == counts
        )


def test_a_required_point_takes_the_candidate_within_100_metres():
    study = simple_study(CANDIDATES=points(north(100, 300), name=["near", "far"]), STATIONS=3)
    assert built(run("placestations", **study, REQUIRED=points(north(100.09, 300.11)))) == [100, 300, 300.11]


def test_stations_that_stay_keep_their_numbers():
    earlier = points(north(300, 100, 200), station_id=[7, 4, 5], status=["new", "new", "existing"])
    result = run("placestations", **simple_study(STATIONS=3, PREVIOUS=earlier, EXCLUDED=points(north(300))))
    numbers = {y: row["station_id"] for (_, y), row in by_place(result["OUTPUT"]).items()}
    assert numbers.pop(100) == 4 and sorted(numbers.values()) == [8, 9] and result["COVERED_PERCENT"] == 100


def test_the_table_of_regions_and_the_report(tmp_path):
    flows = lines([north(0, 400), north(0, 100), north(300, 400)], volume=[10.0, 3.0, 5.0])
    given = simple_study(
        FLOWS=flows, EXISTING=points(north(50)), REGIONS=bands(-1, 120, 260, 401, name=NAMES), STATIONS=2
    )
    result = run(
        "placestations",
        "OUTPUT_REGIONS",
        **given,
        REQUIRED=points(north(0)),
        OUTPUT_REPORT=str(tmp_path / "r.html"),
        load=True,
    )
    figures = [
        [row[name] for name in ("new", "existing", "volume", "before_pct", "after_pct")]
        for row in rows(result["OUTPUT_REGIONS"])
    ]
    assert figures == [approx([1, 1, 13, 300 / 13, 300 / 13]), [0, 0, 0, None, None], approx([1, 0, 15, 0, 100 / 3])]
    page = Path(result["OUTPUT_REPORT"]).read_text(encoding="utf-8")
    assert "A station must be built at" in page and "objective by -55.6%" in page
    assert page.index("<td>Alder") < page.index("<td>Cedar") < page.index("<td>Birch")
    assert "Required station" in [item.label() for item in result["OUTPUT"].renderer().legendSymbolItems()]


def test_the_sample_has_regions_that_hold_every_site():
    study, made = sample()
    given = {"CANDIDATES": made["OUTPUT_SITES"], "REGIONS": made["OUTPUT_REGIONS"], "REGION_MAX_FIELD": "most"}
    result = run("placestations", "OUTPUT_REGIONS", **study, **given, MIN_PER_REGION=1, STATIONS=10)
    regions = rows(result["OUTPUT_REGIONS"])
    assert sum(region["new"] for region in regions) == 10 and all(
        1 <= region["new"] <= (region["most"] or 10) for region in regions
    )


def test_the_manual_has_what_each_condition_costs_on_the_sample():
    study, made = sample()
    study |= {
        "CANDIDATES": made["OUTPUT_SITES"],
        "STATIONS": 6,
        "MAX_DETOUR": 5,
        "DIRECTION_FIELD": "direction",
        "SPEED_FIELD": "speed",
    }
    regions, first = made["OUTPUT_REGIONS"], run("placestations", **study)
    town, capital = (
        source.materialize(QgsFeatureRequest().setFilterExpression(f"name = '{name}'"))
        for source, name in ((made["OUTPUT_PLACES"], "Esbjerg"), (regions, "Capital"))
    )
    cases = [{}, {"REQUIRED": town}, {"EXCLUDED": capital}, {"REGIONS": regions, "MIN_PER_REGION": 1}]
    cases += [{"REGIONS": regions, "REGION_MAX_FIELD": "most"}, {"MIN_SEPARATION": 60}]
    cases += [{"REQUIRED": town, "PREVIOUS": first["OUTPUT"], "MAX_CHANGES": 1}]
    printed = re.findall(r"\| (\d\d\.\d)%", (ROOT / "docs" / "conditions.md").read_text(encoding="utf-8"))
    assert printed == [f"{run('placestations', **study, **case)['COVERED_PERCENT']:.1f}" for case in cases]


def test_representatives_keep_what_the_quotas_need(monkeypatch):
    study = simple_study(SITE_SPACING=0.4, MAX_DETOUR=5, STATIONS=4, GAP=0, TIME_LIMIT=3)
    study |= {
        "REGIONS": bands(10.1, 10.9),
        "MIN_PER_REGION": 2,
        "EXCLUDED": bands(95, 105),
        "REQUIRED": points(north(300)),
    }
    every = run("placestations", **study)
    monkeypatch.setattr(building, "CROWD", 0)
    monkeypatch.setattr(building, "BUSY", 0)
    fewer = run("placestations", **study)
    assert any("stand in for all" in line for line in fewer.log.infos)
    assert fewer["OBJECTIVE"] == every["OBJECTIVE"] <= fewer["BOUND"]
    assert sum(10 < km < 11 for km in built(fewer)) == 2 and 300 in built(fewer)
