"""Place stations for trucks, against a driver who tries every itinerary a quarter of an hour at a time."""

import itertools
import math
import random
import re
from functools import cache

import numpy as np
import pytest
from evsiting.core.models.trucks import trips
from kit import by_place, column, corridor, lines, north, points, refusal, rows, run, sample
from pytest import approx
from test_conditions import RandomConditions
from test_export_plan import pages_of

NAME = "placetruckstations"
LAWS = [(18, 3, 36, 44), (32, 2, 44, 40)]  # the longest drive, the break, the longest shift and the rest, in quarters


@cache
def standing(law, driving, halts):
    """The least time that a driver stands still who must also halt after these times of driving."""
    drive, pause, shift, rest = LAWS[law]
    idle = np.full((drive + 1, shift + 1), math.inf)  # by the driving since the last break, and since the last rest
    idle[0, 0] = 0

    def halted(before):
        after = np.full(before.shape, math.inf)
        after[0] = before.min(axis=0) + pause
        after[0, 0] = min(after[0, 0], before.min() + rest)
        return after

    for quarter in range(driving):
        for _ in range(halts.count(quarter)):
            idle = halted(idle)
        idle = np.pad(np.minimum(idle, halted(idle))[:-1, :-1], ((1, 0), (1, 0)), constant_values=math.inf)
    return idle.min()


class Motorway:
    """A straight road with sites on it and at the ends of spurs. Every link takes whole quarters of an hour."""

    def __init__(self, seed):
        dice = random.Random(seed)
        self.law, self.range = seed % 2, dice.choice([405, 505, 705])
        self.reserve, self.charge = dice.choice([0, 10]), dice.choice([100, 90])
        self.max_delay = dice.choice([0, 15, 45, 90])
        self.speeds = [dice.choice([40, 80, 80, 120]) for _ in range(10)]
        lengths = [20 * dice.randint(3, 11) for _ in self.speeds]
        self.km = [0, *itertools.accumulate(lengths)]
        self.quarters = [0, *itertools.accumulate(4 * km // min(speed, 80) for km, speed in zip(lengths, self.speeds))]
        self.spurs = {node: dice.choice([0, 0, 0, 10, 20]) for node in sorted(dice.sample(range(1, 10), 8))}
        self.places = {node: (spur, self.km[node]) for node, spur in self.spurs.items()}
        self.trips = [(0, 10), (10, 0), *(dice.sample(range(11), 2) for _ in range(6))]
        self.volumes = [float(dice.randint(1, 9)) for _ in self.trips]
        self.delays = [dict(self._itineraries(*trip)) for trip in self.trips]

    def _itineraries(self, start, end):
        """Yields each choice of stops that the battery allows, with its delay in minutes."""
        passed = sorted(
            (node for node in self.spurs if min(start, end) <= node <= max(start, end)), reverse=end < start
        )
        direct = abs(self.quarters[end] - self.quarters[start])
        for stops in (stops for count in range(7) for stops in itertools.combinations(passed, count)):
            spurs, nodes = [0, *(self.spurs[node] for node in stops), 0], [start, *stops, end]
            legs = [(a, b, out + back) for a, b, out, back in zip(nodes, nodes[1:], spurs, spurs[1:])]
            reach = [self.range * (level - self.reserve) / 100 for level in [100] + [self.charge] * len(stops)]
            if all(abs(self.km[b] - self.km[a]) + spur <= most for (a, b, spur), most in zip(legs, reach)):
                times = [
                    *itertools.accumulate(abs(self.quarters[b] - self.quarters[a]) + spur // 10 for a, b, spur in legs)
                ]
                lost = times[-1] + standing(self.law, times[-1], tuple(times[:-1])) - direct
                yield frozenset(stops), 15 * (lost - standing(self.law, direct, ()))

    def delays_with(self, plan):
        return [min((lost for stops, lost in own.items() if stops <= set(plan)), default=None) for own in self.delays]

    def on_time(self, plan):
        return sum(
            volume
            for volume, own, lost in zip(self.volumes, self.delays, self.delays_with(plan))
            if frozenset() not in own and lost is not None and lost <= self.max_delay
        )

    def parameters(self):
        spurs = [[(0, y), (x, y)] for x, y in self.places.values() if x]
        links = [north(a, b) for a, b in zip(self.km, self.km[1:])] + spurs
        return {
            "ROADS": lines(links, speed=self.speeds + [40] * len(spurs), km=[math.dist(*link) for link in links]),
            "FLOWS": lines([north(self.km[a], self.km[b]) for a, b in self.trips], volume=self.volumes),
            "VOLUME_FIELD": "volume",
            "SPEED_FIELD": "speed",
            "LENGTH_FIELD": "km",
            "MAX_DETOUR": 45,
            "RANGE": self.range,
            "RESERVE_PERCENT": self.reserve,
            "CHARGE_PERCENT": self.charge,
            "START_PERCENT": 100,
            "HOURS": self.law,
            "MAX_DELAY": self.max_delay,
            "GAP": 0,
        }

    def sites(self, nodes):
        return points([self.places[node] for node in nodes], node=list(nodes))


@pytest.mark.parametrize("seed", range(8))
def test_each_trips_delay_is_that_of_its_quickest_itinerary(seed):
    road = Motorway(seed)
    plan = random.Random(seed).sample(sorted(road.spurs), 6)
    found = run(NAME, "OUTPUT_FLOWS", **road.parameters(), EXISTING=road.sites(plan), STATIONS=0)
    assert column(found["OUTPUT_FLOWS"], "delay") == road.delays_with(plan)
    assert found["COVERED_VOLUME"] == road.on_time(plan)
    for row in rows(found["OUTPUT"]):
        assert row["at_stake"] == approx(road.on_time(plan) - road.on_time(set(plan) - {row["node"]}))


@pytest.mark.parametrize("seed", range(20))
def test_plans_bounds_and_alternatives_match_brute_force(seed, monkeypatch):
    road, count = Motorway(seed), 2 + seed % 3
    if seed % 4 == 3:  # as on a continent, where neighbouring stops are taken together
        monkeypatch.setattr(trips, "MOST_LEGS", 1)
        monkeypatch.setattr(trips, "FEWEST_GROUPS", 3)
    held = RandomConditions(seed - 12, road.places) if seed >= 12 else None
    plans = (plan for size in range(count + 1) for plan in itertools.combinations(road.spurs, size))
    worth = {frozenset(plan): road.on_time(plan) for plan in plans if not held or held.allow(plan)}
    given = road.parameters() | {"CANDIDATES": road.sites(road.spurs), "STATIONS": count}
    given |= held.parameters() if held else {}
    if not worth or (seed % 4 < 3 and not road.on_time(set(road.spurs) - set(held.excluded if held else ()))):
        assert refusal(NAME, **given)
        return
    found = run(NAME, "OUTPUT_ALTERNATIVES", **given, ALTERNATIVE_LOSS=100)
    plan = {row["station_id"]: row["node"] for row in rows(found["OUTPUT"])}
    assert found["COVERED_VOLUME"] == worth[frozenset(plan.values())] == max(worth.values()) == approx(found["BOUND"])
    for row in rows(found["OUTPUT_ALTERNATIVES"]):
        moved = frozenset({*plan.values(), row["node"]} - {plan[row["station_id"]]})
        assert row["loss"] == approx(found["COVERED_VOLUME"] - worth[moved])


def haul(length=1000, volume=100.0, **changes):
    flows = lines([north(0, length)], volume=[volume])
    return {"ROADS": corridor(*range(0, length + 1, 20)), "FLOWS": flows, "VOLUME_FIELD": "volume", **changes}


def test_poles_night_poles_energy_and_the_bill_by_hand():
    """1,000 km take 12.5 hours: a break after 360 km, and the rest after 720.

    Six breaks of 45 minutes in the peak hour keep 4.5 poles busy. By Erlang's C formula, 10.4% of the drivers wait
    with 8 poles, and 4.6% with 9.
    """
    found = run(
        NAME,
        **haul(volume=73_000.0),
        EXISTING=points(north(340, 360, 700, 720)),
        STATIONS=0,
        PERIOD_DAYS=365,
        EV_PERCENT=50,
    )
    sizes = {
        y: [row[name] for name in ("poles", "night_poles", "kwh", "kw")]
        for (_, y), row in by_place(found["OUTPUT"]).items()
    }
    assert sizes == {
        340: [0] * 4,
        360: approx([9, 0, 43_200, 6750]),
        700: [0] * 4,
        720: approx([0, 100, 43_200, 10_000]),
    }
    assert found["DAILY_KWH"] == approx(100 * 1.2 * (1000 - 280))  # the last leg is charged at the destination
    assert (found["TOTAL_COST"], found.log.warnings) == (9 * 300_000 + 100 * 50_000, [])
    built = run(NAME, **haul(), POWER=400, MAX_STATION_KW=5000)
    assert (built["STATION_COUNT"], built["TOTAL_COST"]) == (2, 1_000_000 + found["TOTAL_COST"])
    assert built.warned("POWER of 400", "kW can") and built.warned("must be split")
    assert sorted(column(built["OUTPUT"], "too_large")) == [0, 1]


@pytest.mark.parametrize("seed", range(4))
def test_energy_is_conserved(seed):
    """The stations deliver what the trucks use, but for a last leg that the battery holds."""
    dice = random.Random(seed)
    length = 20 * dice.randint(25, 100)
    found = run(NAME, "OUTPUT_FLOWS", **haul(length, 1.0), HOURS=seed % 2, MAX_DELAY=200, CONSUMPTION=100, STATIONS=9)
    last = max(y for _, y in by_place(found["OUTPUT"]))
    assert found["DAILY_KWH"] == approx(last) == approx(sum(column(found["OUTPUT"], "kwh"))) and length - last <= 400
    assert sum(column(found["OUTPUT"], "visits")) == column(found["OUTPUT_FLOWS"], "stops")[0]


def test_odd_input_gets_the_right_reading_or_a_message():
    stopped = run(NAME, **haul(ROADS=corridor(*range(0, 1001, 20), speed=[0] * 49 + [90])), SPEED_FIELD="speed")
    assert stopped["COVERED_PERCENT"] == 100 and stopped.warned("no speed", "80")
    assert "range of 15 km" in refusal(NAME, **haul(), RANGE=15)
    assert "MAX_DELAY" in refusal(NAME, **haul(), RANGE=200)
    assert run(NAME, **haul(volume=365_000.0)).warned("PERIOD_DAYS", "365 for a year")
    assert "RANGE" in refusal(NAME, **haul(300))
    assert "RANGE_SPREAD" in refusal(NAME, **haul(), RANGE_SPREAD=10)


def test_a_plan_is_reported_compared_and_exported(tmp_path):
    page, pdf, study = tmp_path / "report.html", str(tmp_path / "plan.pdf"), haul()
    plan, late = run(NAME, **study, OUTPUT_REPORT=str(page), load=True), points(north(380, 760))
    text = re.sub("<[^>]*>", " ", page.read_text(encoding="utf-8"))
    assert text.index("100.0% of the trucks") < text.index("the bill is 8,700,000") < text.index("Map")
    assert "Split breaks" in text
    plans = {"PLAN_A": late, "PLAN_B": plan["OUTPUT"], "RANGE": 400}
    changes = run("compareplans", **study, **plans, HOURS=0)
    assert (changes["COVERED_PERCENT_A"], changes["COVERED_PERCENT_B"]) == (0, 100)
    assert run("compareplans", **study, **plans, HOURS=0, MAX_DELAY=90)["COVERED_PERCENT_A"] == 100
    assert run("compareplans", **study, **plans).warned("HOURS")
    run("exportplan", PLAN=plan["OUTPUT"], OUTPUT=pdf)
    assert "on time" in pages_of(pdf)[0] and "Night poles 100" in " ".join(pages_of(pdf))


def test_the_sample_is_answered():
    study = sample()[0]
    assert run(NAME, **study | {"RANGE": 400}, EV_PERCENT=10)["COVERED_PERCENT"] == approx(100)
