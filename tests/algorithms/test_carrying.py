"""One plan through several steps: its numbers, names, order, costs and sizes survive, and no charger is lost."""

import re
import shutil
from pathlib import Path

import pytest
from evsiting.algorithms.recipe import PROPERTY
from evsiting.algorithms.reopen import reopen
from evsiting.core.base.progress import Progress
from evsiting.ui.dialogs.memory import Memory
from kit import by_place, column, corridor, data, layer, lines, north, points, rows, run, saved, simple_study
from pytest import approx
from qgis.core import QgsProject, QgsVectorLayer

RULE = {"MAX_SPACING": 120, "MIN_POINT_KW": 150, "MIN_POINTS": 4, "POINT_KW_FIELD": "rating", "POINTS_FIELD": "n"}
POLES = {"EXISTING_POLES_FIELD": "n"}
PLANS = {
    "placestations": {"STATIONS": 2},
    "placewithinbudget": {"BUDGET": 9, "COST_FIELD": "price"},
    "rollout": {"PHASES": [2027, 4, 100, 2030, 5, 100], "COST_FIELD": "price"},
    "fillgaps": RULE | {"COST_FIELD": "price"},
    "nextstations": POLES | {"STATIONS": 2},
    "placepoles": POLES | {"POLES": 4, "POLE_CAPACITY": 2000},
    "leastcostplan": POLES | {"COVERAGE": 90},
    "routenodecoverage": {"MAX_DISTANCE": 120, "ATTEMPTS": 50},
}


def study():
    """The last charger is far from the road, and the second is too weak for the rule."""
    chargers = points([*north(45, 260), (30, 200)], name=["Strong", "Weak", "Far"], rating=[300, 50, 300], n=[6, 2, 4])
    sites = points(north(*range(20, 400, 40)), price=[3.0, 4.0] * 5)
    towns = points([(0, 0), (10, 400)], name=["Ayr", "Zell"])
    return simple_study(ROADS=corridor(0, 400, ref=["A 7"]), EXISTING=chargers, CANDIDATES=sites, TOWNS=towns)


@pytest.mark.parametrize("from_file", [False, True])
@pytest.mark.parametrize("name", PLANS)
def test_a_plan_keeps_what_it_knows_through_every_step(name, from_file, tmp_path):
    given, made = study(), run(name, **study(), **PLANS[name])["OUTPUT"]
    plan = by_place(made)
    assert {"Strong", "Weak", "Far"} <= {row["place"] for row in plan.values()}
    new = {place: row for place, row in plan.items() if row["status"] == "new"}
    assert new and all(re.fullmatch(r"A 7, \d+ km \w+ of (Ayr|Zell)", row["place"]) for row in new.values())
    later = {key: given[key] for key in ("ROADS", "FLOWS", "VOLUME_FIELD", "RANGE")}
    stations = saved(made, tmp_path / "plan.gpkg") if from_file else made
    for step in ("evaluatestations", "forecastuse", "sizestations", "addpoles"):
        poles = {"EXISTING_POLES_FIELD": "poles" if "poles" in made.fields().names() else "n"}
        found = by_place(
            run(step, **later, EXISTING=stations, **({} if step == "evaluatestations" else poles))["OUTPUT"]
        )
        assert found.keys() == plan.keys(), step
        for place, row in plan.items():
            kept = [field for field in ("station_id", "status", "place", "order", "rank", "year") if field in row]
            assert [found[place][field] for field in kept] == [row[field] for field in kept], step
        for place, row in new.items():
            assert found[place].get("cost") == row.get("cost"), step
            if step != "sizestations" and "poles" in row:
                assert found[place]["poles"] >= row["poles"], step
    again = by_place(run("placestations", **given | {"EXISTING": stations, "RANGE": 60}, STATIONS=6)["OUTPUT"])
    assert {place: again[place]["station_id"] for place in plan} == {
        place: row["station_id"] for place, row in plan.items()
    }
    assert len({row["station_id"] for row in again.values()}) == len(again)


def test_chargers_that_do_not_meet_the_rule_are_carried_and_still_do_not_count():
    filled = run("fillgaps", **study(), **RULE)
    statuses = {row["place"]: row["status"] for row in rows(filled["OUTPUT"])}
    assert [statuses[name] for name in ("Strong", "Weak", "Far")] == ["existing", "other", "other"]
    for rule in (RULE, {key: value for key, value in RULE.items() if not key.endswith("FIELD")}):
        again = run("findgaps", "OUTPUT_STATIONS", ROADS=study()["ROADS"], EXISTING=filled["OUTPUT"], **rule)
        assert (
            again["GAP_COUNT"] == 0 and sum(column(again["OUTPUT_STATIONS"], "counts")) == 1 + filled["STATION_COUNT"]
        )


def test_the_bill_of_the_plan_is_apart_from_enlargements_and_poles_have_the_rules_rating(tmp_path):
    given = study() | {"FLOWS": lines([north(0, 400)], volume=[40_000.0])}
    plan = run("fillgaps", **given, **RULE, COST_FIELD="price")
    sized = run(
        "sizestations", **given | {"EXISTING": plan["OUTPUT"]}, POLE_COST=1000, OUTPUT_REPORT=str(tmp_path / "r.html")
    )
    new, old = (
        [row for row in rows(sized["OUTPUT"]) if (row["status"] == "new") == wanted] for wanted in (True, False)
    )
    assert sized["PLAN_COST"] == plan["TOTAL_COST"] + 1000 * sum(row["poles"] for row in new)
    assert sized["ENLARGEMENT_COST"] == 1000 * sum(row["new_poles"] for row in old) > 0
    assert all(row["kw"] >= 150 * row["poles"] > 600 for row in new)
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert f"the bill is {sized['PLAN_COST']:,.0f}. Apart from that" in page and ">Order<" in page


def test_sizing_a_plan_twice_does_not_pay_for_its_poles_twice():
    first = run(
        "sizestations",
        **study() | {"EXISTING": run("placestations", **study())["OUTPUT"]},
        STATION_COST=50,
        POLE_COST=7,
    )
    second = run("sizestations", **study() | {"EXISTING": first["OUTPUT"]}, POLE_COST=7)
    assert second["PLAN_COST"] == first["PLAN_COST"] > 0


def washington(**more):
    tables = {
        name: data("washington", table)
        for name, table in (("ROADS", "roads"), ("FLOWS", "flows"), ("EXISTING", "chargers"))
    }
    return tables | {"VOLUME_FIELD": "volume", "DIRECTION_FIELD": "oneway", "SPEED_FIELD": "kmh", "RANGE": 250, **more}


def test_closing_washingtons_gaps_and_sizing_equals_a_layer_merged_by_hand(tmp_path):
    rule = {"MAX_SPACING": 80, "MIN_POINT_KW": 150, "MIN_POINTS": 4, "POINT_KW_FIELD": "kw", "POINTS_FIELD": "stalls"}
    given, towns = washington(MAX_DETOUR=5, EV_PERCENT=20), {"TOWNS": data("washington", "towns")}
    plan = run("fillgaps", **washington(), **rule, **towns, BUDGET=15, GAP=5, OUTPUT_REPORT=str(tmp_path / "r.html"))[
        "OUTPUT"
    ]
    chargers = QgsVectorLayer(given["EXISTING"]) if isinstance(given["EXISTING"], str) else given["EXISTING"]
    new = [feature for feature in plan.getFeatures() if feature["status"] == "new"]
    assert plan.featureCount() == len(new) + chargers.featureCount() and "other" in column(plan, "status")
    every = [(feature, feature["poles"]) for feature in new] + [
        (feature, feature["stalls"]) for feature in chargers.getFeatures()
    ]
    merged = layer(
        "Point",
        [feature.geometry().asWkt() for feature, _ in every],
        chargers.crs().authid(),
        n=[float(count) for _, count in every],
    )
    by_hand = run("sizestations", **given | {"EXISTING": merged}, EXISTING_POLES_FIELD="n")["OUTPUT"]
    sized = run("sizestations", **given | {"EXISTING": plan})["OUTPUT"]
    needed, found = (
        {feature.geometry().asWkt(6): feature["poles"] for feature in result.getFeatures()}
        for result in (by_hand, sized)
    )
    places = [feature.geometry().asWkt(6) for feature in new]
    assert [found[place] for place in places] == [max(needed[place], 4) for place in places]
    text = re.sub(r"<img[^>]*>", "", (tmp_path / "r.html").read_text(encoding="utf-8")).partition("What was left out")[
        0
    ]
    assert not re.search(r"feature \d|>-?\d+\.\d+°?[^<]{0,3}, -?\d|Corridor \d", text)


def test_without_towns_a_site_is_named_by_the_flows_ends_or_its_state():
    given = simple_study(
        STATIONS=1,
        CANDIDATES=points(north(30)),
        FLOWS=lines([north(0, 100)], origin=["Ayr"], dest=["Zell"]),
        VOLUME_FIELD=None,
    )
    assert column(run("placestations", **given, UNIT=1)["OUTPUT"], "place") == ["19 mi north of Ayr"]
    [place] = column(run("placestations", **given | {"FLOWS": lines([north(0, 100)])})["OUTPUT"], "place")
    assert place == "Bayern (50.2697° N, 10.0000° E)"


@pytest.mark.parametrize("release", ["247f5e6", "93f6c50", "834caf9"])
def test_the_plans_of_every_release_pass_through_sizing(release, tmp_path):
    shutil.copytree(Path(__file__).parents[1] / "released" / release, tmp_path, dirs_exist_ok=True)
    roads, flows, plan = (str(tmp_path / f"{name}.geojson") for name in ("roads", "flows", "stations"))
    sized = run("sizestations", ROADS=roads, FLOWS=flows, VOLUME_FIELD="volume", RANGE=230, EXISTING=plan)
    before, after = (
        [(row["station_id"], row["status"]) for row in rows(stations)]
        for stations in (QgsVectorLayer(plan), sized["OUTPUT"])
    )
    assert after == before and sized["POLE_COUNT"] > 0


@pytest.mark.parametrize("name", ["fillgaps", "nextstations"])
def test_a_plan_that_was_saved_without_a_recipe_opens_from_what_the_dialogs_remember(name):
    project, given = QgsProject.instance(), study() | PLANS[name] | {"MAX_DETOUR": 5, "EV_PERCENT": 50}
    plan, memory = run(name, **given, load=True)["OUTPUT"], Memory(project)
    expected = (
        reopen(plan, project, Progress())
        if project.addMapLayers([value for value in given.values() if isinstance(value, QgsVectorLayer)])
        else None
    )
    plan.removeCustomProperty(PROPERTY)
    memory.layers = {key: value.id() for key, value in given.items() if isinstance(value, QgsVectorLayer)}
    memory.values = {key: value for key, value in given.items() if isinstance(value, int)}
    fields = {key.replace("COST", f"{name}:COST"): value for key, value in given.items() if key.endswith("FIELD")}
    memory.fields = dict.fromkeys(memory.layers.values(), fields)
    memory.save()
    opened = reopen(plan, project, Progress())
    assert opened.notes == expected.notes == [] and opened.plan.figure == approx(expected.plan.figure) != 0


def test_what_an_earlier_plan_paid_is_not_billed_again():
    first = run("placewithinbudget", **study(), **PLANS["placewithinbudget"])
    second = run("placestations", **study() | {"EXISTING": first["OUTPUT"], "RANGE": 90}, STATIONS=4)
    sized = run("sizestations", **study() | {"EXISTING": second["OUTPUT"]}, POLE_COST=100)
    assert first["TOTAL_COST"] > 0 and sized["TOTAL_COST"] == 100 * sized["POLE_COUNT"]


def test_a_charger_far_from_the_corridors_keeps_its_size():
    chargers = points([(0, 45), (30, 200)], poles=[6, 4], kw=[900.0, 200.0])
    far = by_place(run("fillgaps", **study() | {"EXISTING": chargers})["OUTPUT"])[30, 200]
    assert [far[name] for name in ("status", "poles", "kw", "new_poles", "order")] == ["other", 4, 200, 0, None]


def test_towns_of_another_region_do_not_stop_a_plan():
    result = run("placestations", **study() | {"TOWNS": points([(900, 0)], name=["Elsewhere"])})
    assert result.warned("TOWNS was not used") and result["STATION_COUNT"]
