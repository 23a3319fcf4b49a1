"""Benchmarks of a continent."""

from __future__ import annotations

import lzma
import shutil
import subprocess
from collections.abc import Iterator
from functools import cache

from measure import measure
from studies import DATA, SCRATCH, Row, present, study, table_of, trips_in
from suites import figures, gigabytes, suite

NEAR = 0.98  # of the last plan


@cache
def america() -> Row:
    text, roads = SCRATCH / "usa.csv", str(SCRATCH / "usa.gpkg")
    with lzma.open(DATA / "usa_roads.csv.xz") as packed, text.open("wb") as plain:
        shutil.copyfileobj(packed, plain)
    options = "-a_srs EPSG:4326 -nln roads -nlt LINESTRING -oo AUTODETECT_TYPE=YES -oo KEEP_GEOM_COLUMNS=NO"
    subprocess.run(["ogr2ogr", *options.split(), roads, text], check=True)
    return trips_in(
        DATA / "usa.gpkg", ROADS=roads, RANGE=400, MAX_DETOUR=5, DIRECTION_FIELD="oneway", SPEED_FIELD="kmh"
    )


def near_after(found: Row) -> str:
    times = [at - found["prepared"] for at, value in found.get("plans", []) if value >= NEAR * found["OBJECTIVE"]]
    return f"{times[0]:.1f}" if times else ""


@suite
def continent() -> Iterator[Row]:
    if not present("usa"):
        return
    kept, chargers = SCRATCH / "kept", {"EXISTING": table_of("usa", "chargers")}
    sites = str(SCRATCH / "usa-sites.gpkg")
    priced = {"CANDIDATES": sites, "COST_FIELD": "cost", "BUDGET": 200}
    measure("priced_nodes", parameters=america(), path=sites)
    for title, name, change, store in (
        ("100 stations", "placestations", {"STATIONS": 100}, "off"),
        ("Fewest for 80%", "feweststations", {"COVERAGE": 80}, "off"),
        ("A budget of 200, at costs of 1 to 4", "placewithinbudget", priced, "off"),
        ("The curve up to 100", "coveragecurve", {"STATIONS": 100}, "off"),
        ("A roll-out of 30, 30 and 40", "rollout", {"PHASES": [2027, 30, 100, 2030, 30, 200, 2035, 40, 400]}, "off"),
        ("Evaluate", "evaluatestations", chargers, kept),
        ("Evaluate again, range 300", "evaluatestations", chargers | {"RANGE": 300}, kept),
    ):
        found = measure("algorithm", name=name, parameters=america() | change, store=store)
        if name == "placestations":
            usual = found
        yield {
            "Question": title,
            "Total s": f"{found['seconds']:.1f}",
            "GB": gigabytes(found["memory"]),
            "Time ratio": f"{found['seconds'] / usual['seconds']:.2f}",
            "Memory ratio": f"{found['memory'] / usual['memory']:.2f}",
            "Stations": found.get("STATION_COUNT") or "",
            "Covered %": f"{found['COVERED_PERCENT']:.2f}" if "COVERED_PERCENT" in found else "",
            "Gap %": f"{found['GAP_PERCENT']:.2f}" * (name != "evaluatestations"),
            "Longest wait s": f"{found['longest_wait']:.1f}",
        }


@suite
def routing() -> Iterator[Row]:
    for name in present("washington", "britain", "usa"):
        parameters = america() if name == "usa" else study(name)
        found = measure("routing", parameters=parameters, tried=int(name != "usa"))
        yield {
            "Network": name,
            "Flows": f"{found['flows']:,}",
            "Origins": found["origins"],
            "All flows s": f"{found['own']:.2f}",
            "SciPy, all origins s": f"{found['plain']:.2f}",
            "QGIS, one flow s": "not run" if name == "usa" else f"{found['qgis']:.2f}",
        }


@suite
def zones() -> Iterator[Row]:
    path = SCRATCH / "zones.gpkg"
    measure("country", path=str(path), links=18_000, trips=1_600_000, width=1500, spacing=15.0, reach=5000, towns=1800)
    parameters = trips_in(path, SPEED_FIELD="speed", RANGE=300, STATIONS=40, TIME_LIMIT=180, GAP=2)
    found = measure("algorithm", name="maxflowcapture", parameters=parameters)
    yield {**figures(found), "Covered %": f"{found['COVERED_PERCENT']:.1f}", "Near after s": near_after(found)}
