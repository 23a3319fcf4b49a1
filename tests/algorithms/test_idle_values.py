"""Values that have no effect or cannot be true get a warning, and a plan keeps its costs."""

import pytest
from kit import corridor, lines, north, points, positions, refusal, run, simple_study
from pytest import approx


@pytest.mark.parametrize(
    ("name", "given"),
    [
        ("START_PERCENT", {"START_PERCENT": 70}),
        ("CHARGING", {"CHARGING": 1, "FLEET": [200, 100, 0]}),
        ("CHARGING", {"CHARGING": 2, "TRIP": 1}),
        ("CLIMB_KM", {"CLIMB_KM": 100}),
        ("DEFAULT_SPEED", {"DEFAULT_SPEED": 80}),
        ("VALUE_FORWARD", {"VALUE_FORWARD": "yes"}),
    ],
)
def test_a_value_without_effect_gets_a_warning(name, given):
    result = run("evaluatestations", **simple_study(EXISTING=points(north(100, 300)), **given))
    assert result.warned(f"{name} has no effect") and not any("from home" in line for line in result.log.infos)


def test_a_switch_may_be_given_as_text():
    plain = positions(run("feweststations", **simple_study())["OUTPUT"])
    for word, is_same in (("false", True), ("No", True), ("true", False)):
        assert (positions(run("feweststations", **simple_study(), SPARE=word)["OUTPUT"]) == plain) == is_same
    assert run("placepoles", **simple_study(), SPARE="false")["POLE_COUNT"] > 0
    assert "neither on nor off" in refusal("feweststations", **simple_study(), SPARE="maybe")


def test_an_impossible_speed_is_set_aside():
    roads = lines([north(0, 50), [(0, 0), (30, 25), (0, 50)]], speed=[90, 999])
    result = run("routeflows", ROADS=roads, FLOWS=lines([north(0, 50)]), SPEED_FIELD="speed")
    assert next(result["OUTPUT"].getFeatures())["distance"] == approx(50) and result.warned("feature 2", "999")


def test_an_impossible_observation_is_set_aside():
    def forecast(last):
        stations = points(north(*range(25, 400, 50)), name=list("ABCDEFGH"), poles=[2] * 8, kwh=[300.0] * 7 + [last])
        return run(
            "forecastuse",
            **simple_study(EXISTING=stations),
            MAX_DETOUR=5,
            EXISTING_POLES_FIELD="poles",
            OBSERVED_FIELD="kwh",
        )

    faulty = forecast(90_000.0)
    assert faulty["DAILY_KWH"] == approx(forecast(None)["DAILY_KWH"]) and faulty.warned("H (90,000 kWh)", "set aside")


def test_a_plan_keeps_its_costs_in_any_order_of_fields_and_an_unpriced_plan_gets_none():
    study = simple_study(ROADS=corridor(0, 400), CANDIDATES=points(north(100, 300), cost=[3.0, 4.0]))
    priced = run("rollout", **study, COST_FIELD="cost", PHASES=[2030, 9, 100])["OUTPUT"]
    names = sorted(priced.fields().names())
    reordered = points(
        positions(priced), **{name: [feature[name] for feature in priced.getFeatures()] for name in names}
    )
    for plan, cost in ((priced, 7), (reordered, 7), (run("placestations", **study)["OUTPUT"], 0)):
        assert run("evaluatestations", **simple_study(EXISTING=plan))["TOTAL_COST"] == cost
    priced.dataProvider().deleteAttributes([priced.fields().lookupField("priced")])  # as an earlier release saved it
    priced.updateFields()
    assert run("evaluatestations", **simple_study(EXISTING=priced))["TOTAL_COST"] == 7
