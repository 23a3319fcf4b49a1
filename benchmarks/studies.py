"""The networks and parameters that the benchmarks run on."""

from __future__ import annotations

import atexit
import shutil
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import headless
from measure import measure

Row = dict[str, Any]
DATA = headless.ROOT.parent / "shared" / "data"
SCRATCH = Path(tempfile.mkdtemp(prefix="evsiting-benchmarks-"))
atexit.register(shutil.rmtree, SCRATCH, ignore_errors=True)
SMALL = ("s40w20", "s60w30", "s80w40", "s100w50")
VIABLE_POLES = {
    "s40w20": 84,
    "s60w30": 116,
    "s80w40": 168,
    "s100w50": 148,
    "s300w74": 361,
}  # fixed, so that runs compare
AS_GIVEN = {"LENGTH_FIELD": "length_km", "JOIN": 1}


def present(*names: str) -> list[str]:
    return [name for name in names if (DATA / f"{name}.gpkg").exists()]


def run(name: str, **parameters: Any) -> Row:
    return measure("algorithm", name=name, parameters=parameters)


def roads_of(name: str) -> str:
    return table_of(name, "roads")


def table_of(name: str, table: str) -> str:
    return f"{DATA / name}.gpkg|layername={table}"


def trips_in(path: Path, **more: Any) -> Row:
    return {"ROADS": f"{path}|layername=roads", "FLOWS": f"{path}|layername=flows", "VOLUME_FIELD": "volume", **more}


@cache
def study(name: str) -> Row:
    if name in ("indiana", "washington", "kentucky"):
        return trips_in(DATA / f"{name}.gpkg", RANGE=250, DIRECTION_FIELD="oneway", SPEED_FIELD="kmh")
    if name != "britain":
        return trips_in(DATA / f"{name}.gpkg", RANGE=300 if name == "germany" else 250, **AS_GIVEN)
    places, flows = f"{DATA / name}.gpkg|layername=places", str(SCRATCH / "gravity.gpkg")
    run("gravityflows", ROADS=roads_of(name), PLACES=places, WEIGHT_FIELD="population", OUTPUT=flows)
    return {"ROADS": roads_of(name), "FLOWS": flows, "VOLUME_FIELD": "volume", "RANGE": 200}


@cache
def generated(links: int, trips: int, long_trips: bool = False) -> Row:
    """Trips of up to 150 km in a country that grows in length, or between any two towns of a square one."""
    path = SCRATCH / f"{links}-{long_trips}.gpkg"
    shape = {"width": 200, "spacing": 2.0, "reach": 150, "towns": links // 100}
    if long_trips:
        shape = {
            "width": 660,
            "spacing": 2.0 * (200_000 / links) ** 0.5,
            "reach": 2000,
            "towns": int(1.42 * trips**0.5) + 1,
        }
    measure("country", path=str(path), links=links, trips=trips, **shape)
    return trips_in(path, SPEED_FIELD="speed", RANGE=250 if long_trips else 120)


def with_costs(name: str, **radii: float) -> Row:
    sites = str(SCRATCH / f"{name}-sites.gpkg")
    budget = run("classifysites", **study(name), **radii, OUTPUT=sites)["SUGGESTED_BUDGET"]
    return {"CANDIDATES": sites, "COST_FIELD": "cost", "BUDGET": budget}


def pole_cases(*names: str) -> Iterator[tuple[Row, Row]]:
    for name in present(*names):
        seconds = {"s40w20": 30, "s300w74": 120}.get(name, 60)
        for share in (25, 50, 75, 100):
            poles = round(VIABLE_POLES[name] * share / 100)
            row = {"Network": name, "Poles": f"{poles} ({share}%)", "Limit s": seconds}
            yield row, {**study(name), "POLES": poles, "TIME_LIMIT": seconds}


def counts(name: str, distance: float, spread: float, **more: Any) -> Row:
    own = (
        {"FLOW_FIELD": "TYC_AADT"} if name == "montana" else {"FLOW_FIELD": "flow", "DEFAULT_DIRECTION": 0, **AS_GIVEN}
    )
    return {"ROADS": roads_of(name), **own, "MAX_DISTANCE": distance, "MIN_SPREAD": spread, **more}
