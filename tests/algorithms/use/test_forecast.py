"""Forecast station use, against energy that is worked out by hand or one kilometre at a time."""

import math
import re

import numpy as np
import pytest
from kit import column, corridor, data, lines, north, points, refusal, rows, run, sample
from pytest import approx
from scipy.stats import spearmanr

SIZED = {"EXISTING_POLES_FIELD": "n", "POLE_KW_FIELD": "rating", "OPERATOR_FIELD": "firm"}


def road(trips, stations, vehicle_range=200, **columns):
    """One road of 600 km. `trips` has a start, an end and a volume for each."""
    flows = lines([north(a, b) for a, b, _ in trips], volume=[float(trip[2]) for trip in trips])
    existing = points(north(*stations), km=[float(at) for at in stations], **columns)
    return {
        "ROADS": corridor(0, 600),
        "FLOWS": flows,
        "VOLUME_FIELD": "volume",
        "RANGE": vehicle_range,
        "EXISTING": existing,
    }


def by_place(result, name="kwh"):
    return [row[name] for row in sorted(rows(result["OUTPUT"]), key=lambda row: row["km"])]


def random_road(seed):
    dice = np.random.default_rng(seed)
    trips = [(*np.sort(dice.choice(600, 2, replace=False)), dice.integers(1, 50)) for _ in range(8)]
    return trips, np.sort(dice.choice(600, 9, replace=False)) + 0.5, dice.integers(1, 20, 9).tolist()


def one_kilometre_at_a_time(trips, stations, poles, reach):
    kwh = np.zeros(len(stations))
    for start, end, volume in trips:
        lap, own = 2 * (end - start), [(at - start, site) for site, at in enumerate(stations) if start < at < end]
        stops = sorted((turn * lap + way * at, site) for at, site in own for turn in range(-1, 4) for way in (1, -1))
        if not stops or np.diff([at for at, _ in stops]).max() > reach:
            continue
        for x in np.arange(0.25, lap, 0.5):
            last = max(at for at, _ in stops if at < x)
            ahead = [(at, site) for at, site in stops if x < at <= last + min(reach, lap)]
            near = [stop for stop in ahead if lap <= reach or stop[0] <= x + reach / 2] or ahead
            for _, site in near:
                kwh[site] += 0.1 * volume * poles[site] / sum(poles[other] for _, other in near)
    return kwh


@pytest.mark.parametrize("seed", range(8))
def test_energy_is_conserved_and_shared_as_the_manual_says(seed):
    trips, stations, poles = random_road(seed)
    study = road(trips, stations, n=poles)
    result, states = (
        run("forecastuse", **study, EXISTING_POLES_FIELD="n"),
        run("evaluatestations", "OUTPUT_FLOWS", **study),
    )
    driven = sum(
        2 * row["distance"] * row["volume"] for row in rows(states["OUTPUT_FLOWS"]) if row["state"] == "covered"
    )
    assert result["DAILY_KWH"] == approx(0.2 * driven) and driven > 0
    assert by_place(result) == approx(one_kilometre_at_a_time(trips, stations, poles, 200), rel=1e-4, abs=1e-6)
    assert by_place(run("sizestations", **study, EXISTING_POLES_FIELD="n")) == approx(by_place(result))


@pytest.mark.parametrize("seed", range(6))
def test_a_forced_stop_draws_the_leg_before_it(seed):
    dice = np.random.default_rng(seed)
    legs = np.array([dice.uniform(50, 99), *dice.uniform(101, 130, 3), dice.uniform(50, 99)])
    study = road([(0, legs.sum(), 10)], np.cumsum(legs)[:-1], n=dice.integers(1, 30, 4).tolist())
    result, legs = run("forecastuse", **study, EXISTING_POLES_FIELD="n"), legs * [2, 1, 1, 1, 2]
    assert (by_place(result), by_place(result, "visits")) == (
        approx(2 * (legs[:-1] + legs[1:]), rel=1e-5),
        approx([20] * 4),
    )


@pytest.mark.parametrize("seed", range(6))
def test_growing_a_station_never_helps_its_neighbour(seed):
    trips, stations, poles = random_road(seed)
    given = {"EXISTING_POLES_FIELD": "n", "PLACES": points(north(*range(0, 600, 25))), "LOCAL_KWH": 100}
    grown = [count + 5 * (site == seed) for site, count in enumerate(poles)]
    before, after = (
        np.array(by_place(run("forecastuse", **road(trips, stations, n=own), **given))) for own in (poles, grown)
    )
    assert (
        after[seed] > before[seed] and (np.delete(after - before, seed) <= 1e-6).all() and after.sum() >= before.sum()
    )


def test_places_share_by_distance_and_size_even_far_from_the_roads():
    stations = points(
        [(20, 100), (20, 115), (20, 141)], km=[0, 1, 2], n=[2, 4, 9], rating=[300, 50, 50], firm=list("abc")
    )
    towns = points([(20, 100), (0, 400)], people=[1000, 500])
    study = {"ROADS": corridor(0, 600), "EXISTING": stations, "PLACES": towns, "WEIGHT_FIELD": "people"}
    result, pull = run("forecastuse", **study, **SIZED, TRAFFIC_PERCENT=150), np.array([600, 200 * math.exp(-1.5), 0])
    assert (by_place(result), result["UNSERVED_KWH"]) == (
        approx(30 * pull / (pull.sum() + 150), rel=1e-4),
        approx(15 + 30 * 150 / (pull.sum() + 150), rel=1e-4),
    )
    assert by_place(result, "load")[1] == approx(0.08 * by_place(result)[1] * (1 / 50 + 5 / 60 / 34))
    assert result.warned("1 places", "unserved") and "both empty" in refusal("forecastuse", **study | {"PLACES": None})


def test_a_detour_makes_a_station_less_attractive():
    study = road([(0, 100, 10)], [], 300) | {"EXISTING": points([(0, 50), (1.5, 50)], km=[0, 1])}
    near, far = by_place(run("forecastuse", **study, MAX_DETOUR=5))
    assert far / near == approx(math.exp(-3 / 6), rel=1e-3)


@pytest.mark.parametrize("name", ["forecastuse", "sizestations"])
def test_a_table_with_both_directions_is_questioned(name):
    study = road([(0, 200, 100), (200, 0, 95)], [100], 250)
    doubled, right = run(name, **study), run(name, **study, VOLUME_UNIT=1)
    assert doubled.warned("both directions") and not right.log.warnings
    assert (doubled["DAILY_KWH"], right["DAILY_KWH"]) == approx((15_600, 7_800))


def test_one_way_volumes_halve_the_energy_of_every_sized_model():
    study = road([(0, 200, 100)], [100], 250, n=[1]) | {"EXISTING_POLES_FIELD": "n", "VOLUME_UNIT": 1}
    assert run("evaluatestations", **study, POLE_CAPACITY=10_000)["COVERED_PERCENT"] == approx(50)
    assert run("leastcostplan", **study, COVERAGE=100)["DAILY_KWH"] == approx(4000)


def test_queues_begin_where_the_map_says_and_operators_keep_theirs_apart():
    study = road([(0, 200, 30)], [100, 100.005, 100.01], 250, n=[2, 3, 4], rating=[150] * 3, firm=["a", "A", "b"])
    today = run("forecastuse", **study, **SIZED, load=True)
    shared, same, own = by_place(today, "queue_at")
    assert shared == same > own > 100 and len(today["OUTPUT"].renderer().ranges()) == 4
    assert by_place(run("forecastuse", **study, **SIZED, TRAFFIC_PERCENT=own), "wait_now")[2] == approx(10)


def observed_region(noise, count=120):
    """Stations whose use is 50 kWh times their poles to the power 0.8, and three times that for one operator."""
    dice = np.random.default_rng(0)
    poles, firm = dice.integers(1, 20, count), dice.choice(["007", "<b>1e3</b>"], count)
    true = 50 * poles**0.8 * np.where(firm == "007", 3, 1)
    seen = [float(kwh * dice.lognormal(0, noise)) if site % 2 else None for site, kwh in enumerate(true)]
    own = {"n": poles.tolist(), "rating": [150] * count, "firm": firm.tolist(), "seen": seen}
    return road([(0, 600, 40), (0, 200, 30)], np.linspace(3, 597, count), **own) | SIZED, true, seen


def test_the_fit_finds_what_made_the_observations_and_keeps_them(tmp_path):
    (study, true, seen), report = observed_region(0.1), tmp_path / "report.html"
    result = run("forecastuse", **study, OBSERVED_FIELD="seen", OUTPUT_REPORT=str(report))
    assert (by_place(result)[1::2], by_place(result)[::2]) == (approx(seen[1::2]), approx(true[::2], rel=0.2))
    assert 3 < result["MISPLACED_PERCENT"] < result["BASELINE_PERCENT"] < 10
    text = report.read_text(encoding="utf-8")
    assert "<td>007</td>" in text and "<td>&lt;b&gt;1e3&lt;/b&gt;</td>" in text and text.count("<img") == 2
    assert re.search(r'"answer">Queues form', text) and f"{result['BASELINE_PERCENT']:.1f}%" in text
    again = run("forecastuse", **study | {"EXISTING": result["OUTPUT"]}, OBSERVED_FIELD="seen", TRAFFIC_PERCENT=200)
    assert by_place(again) == approx([2 * kwh for kwh in by_place(result)])


def test_the_error_is_that_on_stations_which_the_fit_has_not_seen():
    """With an operator for each station, a fit can match every observation and yet knows nothing of the others."""
    seen = np.random.default_rng(0).lognormal(6, 1, 40).tolist()
    study = road([(0, 600, 40)], np.linspace(3, 597, 40), firm=list(map(str, range(40))), seen=seen)
    result = run("forecastuse", **study, OPERATOR_FIELD="firm", OBSERVED_FIELD="seen")
    assert result["MISPLACED_PERCENT"] > 50 * np.abs(np.array(seen) / sum(seen) - 1 / 40).sum() - 1


@pytest.mark.parametrize(
    "seen, words",
    [
        ([-5.0] + [400.0] * 7, "negative"),
        ([None] * 8, "too few"),
        ([400.0] * 3 + [None] * 5, "too few"),
        ([146_000.0] * 8, "another period"),
    ],
)
def test_observations_that_cannot_be_used_are_refused(seen, words):
    study = road([(0, 600, 20)], range(50, 600, 70), n=[4] * 8, rating=[150] * 8, firm=["a"] * 8, seen=seen)
    assert words in refusal("forecastuse", **study, **SIZED, OBSERVED_FIELD="seen")


def test_observations_far_from_the_model_are_questioned():
    study = road([(0, 600, 20)], range(50, 600, 70), seen=[18_000.0] * 8)
    assert run("forecastuse", **study, OBSERVED_FIELD="seen").warned("another period")


def test_the_sample_can_be_fitted():
    study, made = sample()
    own = {"EXISTING_POLES_FIELD": "poles", "POLE_KW_FIELD": "pole_kw", "OBSERVED_FIELD": "synth_kwh", "EV_PERCENT": 2}
    result = run("forecastuse", **study, **own, EXISTING=made["OUTPUT_CHARGERS"], MAX_DETOUR=5)
    assert column(result["OUTPUT"], "kwh") == approx(column(result["OUTPUT"], "synth_kwh"))
    assert len(set(column(result["OUTPUT"], "operator"))) == 2


def test_the_unfitted_forecast_resembles_what_french_stations_delivered():
    study = {
        name: data("france_use", table)
        for name, table in (("FLOWS", "flows"), ("EXISTING", "stations"), ("PLACES", "places"))
    }
    study |= {"ROADS": data("france", "roads"), "VOLUME_FIELD": "volume", "WEIGHT_FIELD": "population", "RANGE": 300}
    own = {"MAX_DETOUR": 5, "ACCESS": 1, "EV_PERCENT": 2, "EXISTING_POLES_FIELD": "poles", "POLE_KW_FIELD": "pole_kw"}
    found = [(row["kwh"], row["seen_kwh"]) for row in rows(run("forecastuse", **study, **own)["OUTPUT"])]
    kwh, seen = np.array([pair for pair in found if pair[1] is not None]).T
    assert np.abs(kwh / kwh.sum() - seen / seen.sum()).sum() / 2 <= 0.3873 and spearmanr(kwh, seen)[0] >= 0.64
