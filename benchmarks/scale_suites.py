"""Benchmarks of large inputs, and of the panel."""

from __future__ import annotations

import bz2
import gzip
import subprocess
from collections.abc import Iterator
from pathlib import Path

from corridor_suites import french_corridors
from measure import measure
from studies import SCRATCH, Row, generated, present, roads_of, run, study, table_of
from suites import figures, gigabytes, number, suite
from use_suites import france


@suite
def scale() -> Iterator[Row]:
    for links, long_trips in ((20_000, False), (60_000, False), (200_000, False), (200_000, True)):
        parameters = {**generated(links, links // 2, long_trips), "STATIONS": 50 if long_trips else links // 2000}
        found = run("placestations", **parameters)
        stopped = (
            measure("algorithm", name="placestations", parameters=parameters, cancel_after=found["solved"] / 4)
            if links > 1e5
            else {}
        )
        yield {
            "Links": f"{links:,}",
            "Trips": f"{links // 2:,} " + ("national" if long_trips else "regional"),
            "Stations": parameters["STATIONS"],
            **figures(found),
            "GB before solve": gigabytes(found["prepared_memory"]),
            "Cores busy": f"{found['cpu'] / found['seconds']:.1f}",
            "Longest wait s": f"{found['longest_wait']:.2f}",
            "Cancel s": f"{stopped['cancel']:.2f}" if stopped.get("cancel") else "",
        }


@suite
def growth() -> Iterator[Row]:
    for links in (50_000, 500_000):
        found = measure("algorithm", name="placestations", parameters=generated(links, links // 2), cancel_after=0)
        size = {"Links": f"{links:,}", "Trips": f"{links // 2:,}"}
        yield size | {"Seconds": f"{found['prepared']:.1f}", "GB": gigabytes(found["prepared_memory"])}


@suite
def limits() -> Iterator[Row]:
    path = SCRATCH / "oversized.gpkg"
    measure("oversized", path=str(path), lines=2_000_001, points=1_000_001)
    small, lines, points = (f"{path}|layername={name}" for name in ("small", "lines", "points"))
    bombs = {kind: str(SCRATCH / f"bomb.osm.{kind}") for kind in ("gz", "bz2")}
    for kind, packer in (("gz", gzip), ("bz2", bz2)):
        Path(bombs[kind]).write_bytes(
            packer.compress(b'<osm version="0.6">') + 400 * packer.compress(b" " * 50_000_000)
        )
    base = {"ROADS": small, "FLOWS": small, "RANGE": 100}
    for title, name, change in (
        ("2,000,001 roads", "placestations", {"ROADS": lines}),
        ("2,000,001 flows", "placestations", {"FLOWS": lines}),
        ("1,000,001 candidates", "placestations", {"CANDIDATES": points}),
        ("SITE_SPACING of 1 mm", "placestations", {"SITE_SPACING": 1e-6}),
        ("1,000,001 places", "gravityflows", {"PLACES": points}),
        ("20 GB as gzip", "roadsfromosm", {"INPUT": bombs["gz"]}),
        ("20 GB as bzip2", "stationsfromregister", {"TABLE": bombs["bz2"]}),
    ):
        found = measure("algorithm", memory_cap=4 * 2**30, name=name, parameters=base | change)
        yield {
            "Input": title,
            "Refused after s": f"{found['seconds']:.2f}",
            "Message": found["error"].partition(". ")[0],
        }


@suite
def downloads() -> Iterator[Row]:
    extract, register, output = (str(SCRATCH / name) for name in ("extract.osm.pbf", "register.csv", "made.gpkg"))
    measure("extract", path=extract.removesuffix(".pbf"), ways=500_000)
    subprocess.run(["osmium", "cat", "--overwrite", "--output", extract, extract.removesuffix(".pbf")], check=True)
    measure("register", path=register, rows=200_000)
    for title, name, parameters in (
        ("500,000 ways, down to secondary", "roadsfromosm", {"INPUT": extract}),
        ("500,000 ways, every drivable road", "roadsfromosm", {"INPUT": extract, "LOWEST_CLASS": 5}),
        ("200,000 rows of 52 columns", "stationsfromregister", {"TABLE": register}),
    ):
        found = run(name, **parameters, OUTPUT=output)
        made = found.get("ROAD_COUNT") or found["STATION_COUNT"]
        yield {
            "Input": title,
            "Features made": number(made),
            "Total s": f"{found['seconds']:.1f}",
            "GB": gigabytes(found["memory"]),
        }


@suite
def panel() -> Iterator[Row]:
    trips = (("germany", 30, None), ("indiana", 12, 5), ("britain", 20, 5))
    plans = [
        (f"{name}, {stations} stations", "placestations", study(name) | {"STATIONS": stations, "MAX_DETOUR": limit})
        for name, stations, limit in trips
        if present(name)
    ]
    if present("france_use"):
        plans.append(("france, closing the gaps", "fillgaps", french_corridors() | {"SITE_SPACING": 5}))
        plans.append(
            (
                "france, the next 20",
                "nextstations",
                france() | {"CANDIDATES": table_of("france_use", "sites"), "STATIONS": 20},
            )
        )
    for title, name, parameters in plans:
        found = measure("panel", name=name, parameters=parameters | {"TIME_LIMIT": 3})
        yield {
            "Plan": title,
            "Median ms": f"{1000 * found['median']:.0f}",
            "Slowest ms": f"{1000 * found['slowest']:.0f}",
            "Median ms until drawn": f"{1000 * found['drawn']:.0f}",
        }


@suite
def alternatives() -> Iterator[Row]:
    plans = [
        ("indiana, 12 stations", "placestations", study(name) | {"STATIONS": 12, "MAX_DETOUR": 5})
        for name in present("indiana")
    ]
    for name in present("france_use"):
        plans.append(
            ("france, the next 20", "nextstations", france() | {"CANDIDATES": table_of(name, "sites"), "STATIONS": 20})
        )
    for title, name, parameters in plans:
        plain, listed = (
            run(name, **parameters, **more)["seconds"] for more in ({}, {"OUTPUT_ALTERNATIVES": "TEMPORARY_OUTPUT"})
        )
        yield {
            "Plan": title,
            "Without, s": f"{plain:.1f}",
            "With, s": f"{listed:.1f}",
            "Ratio": f"{listed / plain:.2f}",
        }


@suite
def export() -> Iterator[Row]:
    for name, stations in ((name, stations) for name in present("britain") for stations in (20, 200)):
        plan, pdf = str(SCRATCH / f"plan-{stations}.gpkg"), SCRATCH / "plan.pdf"
        asked = {"ROADS": roads_of(name), "PLACES": table_of(name, "places"), "WEIGHT_FIELD": "population"}
        run("nextstations", **asked, CANDIDATES=asked["PLACES"], STATIONS=stations, TIME_LIMIT=2, OUTPUT=plan)
        found = run("exportplan", PLAN=plan, ROADS=asked["ROADS"], TOWNS=asked["PLACES"], OUTPUT=str(pdf))
        yield {
            "Stations asked for": stations,
            "Total s": f"{found['seconds']:.1f}",
            "PDF, MB": f"{pdf.stat().st_size / 1e6:.1f}",
        }
