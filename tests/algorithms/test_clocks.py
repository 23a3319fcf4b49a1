"""A clock may end a search, but a small study gives the same plan whatever the clock is like."""

import os
import time

import pytest
from kit import lines, north, points, rows, run, simple_study
from oracle import random_case

CLOCKS = {"coarse": "real() // 0.0156 * 0.0156", "slow": "real() / 10", "that of a slow machine": "real() * 10"}


def plans():
    trips = random_case(3).parameters((4,))
    flows = lines([north(0, 400), north(50, 250), north(150, 350)], volume=[900.0, 400.0, 700.0])
    road = simple_study(FLOWS=flows, EXISTING=points(north(100, 300), poles=[2, 2]), SITE_SPACING=20)
    found = [
        run("placestations", **trips, STATIONS=3),
        run("placepoles", **trips, POLES=6),
        run("nextstations", **road, STATIONS=3, EXISTING_POLES_FIELD="poles"),
        run("leastcostplan", **simple_study(FLOWS=flows), COVERAGE=40),
        run("routenodecoverage", ROADS=trips["ROADS"], MAX_DISTANCE=trips["RANGE"], ATTEMPTS=200),
    ]
    return [
        (result["BOUND"], rows(result["OUTPUT"]), [f.geometry().asWkt() for f in result["OUTPUT"].getFeatures()])
        for result in found
    ]


@pytest.fixture(scope="module")
def usual():
    return plans()


@pytest.mark.parametrize("clock", CLOCKS)
def test_the_same_plans(usual, clock, monkeypatch, tmp_path):
    patch = f"import time\nreal = time.monotonic\ntime.monotonic = lambda: {CLOCKS[clock]}\n"
    (tmp_path / "sitecustomize.py").write_text(patch)  # for the worker processes
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setattr(time, "monotonic", time.monotonic)
    exec(patch, {})
    assert plans() == usual
