"""Benchmarks of planning under a client's conditions."""

from __future__ import annotations

import subprocess
from collections.abc import Iterator

from continent_suites import america
from measure import measure
from studies import SCRATCH, Row, present, run, study, table_of
from suites import gigabytes, suite
from use_suites import france


def states(country: str, without: str = "''") -> str:
    """Returns the states of a country in QGIS's world map, apart from those named."""
    world = measure("world_map")["path"]
    path, where = SCRATCH / f"{country}.gpkg", f"iso_a2 = '{country}' AND name NOT IN ({without})"
    subprocess.run(["ogr2ogr", "-where", where, path, world, "states_provinces"], check=True)
    return str(path)


def cases() -> Iterator[tuple[str, str, Row, Row]]:
    for _ in present("germany"):
        limits = {"REGIONS": states("DE"), "MIN_PER_REGION": 1, "MIN_SEPARATION": 40}
        yield (
            "Germany, 30 stations: one in each state, 40 km apart",
            "placestations",
            study("germany") | {"STATIONS": 30},
            limits,
        )
    for _ in present("france_use"):
        asked = france() | {"CANDIDATES": table_of("france_use", "sites"), "STATIONS": 50}
        yield "France, the next 50: 10 km apart", "nextstations", asked, {"MIN_SEPARATION": 10}
    for _ in present("usa"):
        limits = {"REGIONS": states("US", "'Alaska', 'Florida', 'Hawaii'"), "MIN_PER_REGION": 1}
        yield "USA, 100 stations: one in each state", "placestations", america() | {"STATIONS": 100}, limits


@suite
def conditions() -> Iterator[Row]:
    for title, name, asked, limits in cases():
        free, held = run(name, **asked), run(name, **asked, **limits)
        yield {
            "Study": title,
            "Total s": f"{held['seconds']:.1f}",
            "Without, s": f"{free['seconds']:.1f}",
            "GB": gigabytes(held["memory"]),
            "Gap %": f"{held['GAP_PERCENT']:.2f}",
            "Without, gap %": f"{free['GAP_PERCENT']:.2f}",
            "Objective lost %": f"{100 - 100 * held['OBJECTIVE'] / free['OBJECTIVE']:.1f}",
        }
