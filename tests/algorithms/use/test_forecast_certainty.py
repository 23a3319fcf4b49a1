"""Kinds of site, young stations, the range of a forecast, and the answers that no planner would believe."""

import subprocess

import numpy as np
import pytest
from kit import by_place, column, corridor, north, points, positions, refusal, rows, run, sample
from pytest import approx
from scipy.spatial.distance import pdist
from test_forecast import SIZED, road

TRAITS = {"OBSERVED_FIELD": "seen", "KIND_FIELD": "kind", "OPENED_FIELD": "opened"}


def region(noise=0.0, count=240, spelling="{y}-{m:02}-{d:02}", **changes):
    """Stations that deliver twice as much at a service area, and 0.6 of that in their first year. Half are observed."""
    dice = np.random.default_rng(1)
    poles, at_area, young = dice.integers(2, 12, count), dice.random(count) < 0.3, dice.random(count) < 0.3
    true = 60 * poles * np.where(at_area, 2, 1) * np.where(young, 0.6, 1) * dice.lognormal(0, noise, count)
    fields = {
        "n": poles.tolist(),
        "rating": [150] * count,
        "firm": ["a"] * count,
        "kind": ["Service area" if is_area else "shop" for is_area in at_area],
        "opened": [spelling.format(y=2025 if new else 2021, m=3, d=14, name="March") for new in young],
        "seen": [float(kwh) if site % 2 else None for site, kwh in enumerate(true)],
        "true": true.tolist(),
    }
    return road([(0, 600, 40)], np.linspace(3, 597, count), **fields | changes) | SIZED | TRAITS


def unseen(result, *names):
    return np.array([[row[name] for name in names] for row in rows(result["OUTPUT"]) if row["seen"] is None]).T


@pytest.mark.parametrize(
    "spelling",
    [
        "{y}-{m:02}-{d:02}T08:00:00Z",
        "{d}.{m}.{y}",
        "{m}/{d}/{y}",
        "{d}/{m:02}/{y}",
        "{name} {d}, {y}",
        "{y}{m:02}{d}",
        "{y}",
    ],
)
def test_the_fit_finds_the_factors_of_kind_and_youth_in_any_usual_spelling(spelling):
    found = run("forecastuse", **region(count=80, spelling=spelling))
    kwh, true = unseen(found, "kwh", "true")
    assert kwh == approx(true, rel=0.2) and found["LOCATION_SKILL"] > 0.7


def test_the_date_of_the_observations_decides_who_is_young():
    later = run("forecastuse", **region(count=80), OBSERVED_DATE="2027-01-01")
    assert later.warned("OPENED_FIELD has no effect") and later["MISPLACED_PERCENT"] > 5
    assert "cannot be read as a date" in refusal("forecastuse", **region(count=80), OBSERVED_DATE="soon")
    assert "31/31/2024" in refusal("forecastuse", **region(count=20, opened=["31/31/2024"] * 20))
    dates = [None, "2025-01-02", "2019-05-06", "2025-02-03"] * 10
    assert run("forecastuse", **region(count=40, opened=dates)).warned("10 of 40", "over a year old")
    assert run("forecastuse", **region(count=40, opened=["01/02/2025", "03/04/2020"] * 20)).warned("two ways")


def test_eight_in_ten_unseen_stations_fall_within_their_range():
    true, low, high = unseen(run("forecastuse", **region(0.5, 1000)), "true", "kwh_low", "kwh_high")
    assert 0.75 <= ((low <= true) & (true <= high)).mean() <= 0.85


def test_kinds_that_cannot_be_fitted_are_named():
    assert run("forecastuse", **region(count=40, kind=["shop"] * 40)).warned("KIND_FIELD has no effect")
    assert run("forecastuse", **region(count=40) | {"OBSERVED_FIELD": None}).warned("KIND_FIELD has no effect")
    sites = points(north(200, 300, 400), kind=["service  AREA", "ferry port", "Shop"])
    found = run("nextstations", **region(count=80), CANDIDATES=sites, STATIONS=3)
    area, port, shop = (by_place(found["OUTPUT"])[0, km]["kwh"] for km in (200, 300, 400))
    assert found.warned('"ferry port"', "typical") and area > port > shop and area / shop == approx(2, rel=0.15)


def test_next_stations_are_a_shortlist_with_ranges_and_a_slow_first_year(tmp_path):
    asked = {"SITE_SPACING": 50, "STATIONS": 2, "MARGIN": 0.3, "OUTPUT_REPORT": str(tmp_path / "report.html")}
    found = run("nextstations", **region(0.3, 120), **asked)
    for row in rows(found["OUTPUT"])[:2]:
        first, yearly = row["first_kwh"] / row["kwh"], 365 * 0.3 * row["net_kwh"]
        assert first == approx(0.6, abs=0.1) and yearly * (first + row["payback"] - 1) == approx(row["cost"])
        assert row["kwh_low"] < row["kwh"] < row["kwh_high"] and row["pay_low"] < row["payback"] < row["pay_high"]
    run("exportplan", PLAN=found["OUTPUT"], OUTPUT=str(tmp_path / "plan.pdf"))
    pdf = subprocess.run(["pdftotext", tmp_path / "plan.pdf", "-"], capture_output=True, text=True, check=True).stdout
    for text in (" ".join(pdf.split()), (tmp_path / "report.html").read_text(encoding="utf-8")):
        assert "The shortlist" in text and "Eight in ten" in text
    run("nextstations", **region(0.3, 40) | dict.fromkeys(TRAITS), **asked)
    assert "no range is known" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_an_operator_s_stations_lead_its_forecast(tmp_path):
    study = road([(0, 600, 40)], [100, 300, 450], n=[9, 2, 9], rating=[150] * 3, firm=list("aba")) | SIZED
    found = run("forecastuse", **study, OPERATOR="B", OUTPUT_REPORT=str(tmp_path / "report.html"), load=True)
    assert column(found["OUTPUT"], "firm")[0] == "b" and column(found["OUTPUT"], "is_own") == [1, 0, 0]
    assert "stations of b deliver" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_city_s_demand_fades_with_distance_so_its_station_stands_in_it():
    town = {"ROADS": corridor(0, 100), "PLACES": points(north(0), people=[50_000]), "WEIGHT_FIELD": "people"}
    near, far = (run("forecastuse", **town, EXISTING=points(north(km))) for km in (1, 35))
    assert near["DAILY_KWH"] > 900 and far["DAILY_KWH"] < 350 and far["DAILY_KWH"] + far["UNSERVED_KWH"] == approx(1000)
    study, made = sample()
    study |= {"PLACES": made["OUTPUT_PLACES"], "WEIGHT_FIELD": "population", "EXISTING": made["OUTPUT_CHARGERS"]}
    found = run("nextstations", **study, CANDIDATES=made["OUTPUT_SITES"], EV_PERCENT=2, STATIONS=1, GAP=50)
    assert column(found["OUTPUT"], "place")[0] == "København"


def test_a_site_at_sea_sells_nothing():
    sea = points([(120, 300)], name=["At sea"])
    found = run("nextstations", **region(0.2, 60), CANDIDATES=sea, STATIONS=1)
    assert found["STATION_COUNT"] == 0 and found.warned("At sea", "sell nothing")


def test_two_new_stations_never_share_a_site():
    study = road([(0, 200, 100)], [20], 500, n=[50], rating=[300], firm=["a"]) | SIZED
    found = run(
        "nextstations", **study, CANDIDATES=points([(0, 100), (0, 100), (0, 100), (1.9, 150)]), MAX_DETOUR=5, STATIONS=3
    )
    assert found["STATION_COUNT"] == 2 and pdist(positions(found["OUTPUT"])).min() > 1


def test_slow_poles_are_sent_to_the_question_about_residents():
    study = road([(0, 200, 100)], [100], 250)
    assert run("nextstations", **study, NEW_POLE_KW=7, STATIONS=1).warned("Place chargers for residents")
