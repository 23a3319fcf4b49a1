"""Benchmarks of plans with a spare, and of reading heights."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from measure import measure
from studies import SCRATCH, Row, present, run, study, table_of
from suites import figures, gigabytes, suite


@suite
def spare() -> Iterator[Row]:
    for name, stations in (("s60w30", 10), ("s60w30", 20), ("s100w50", 10), ("s100w50", 20), ("germany", 30)):
        if present(name):
            yield {
                "Network": name,
                "Stations": stations,
                **figures(run("placestations", **study(name), STATIONS=stations, SPARE=True)),
            }


@suite
def heights() -> Iterator[Row]:
    for name in present("washington"):
        path = str(SCRATCH / "heights.vrt")
        size = measure("hills", path=path)["bytes"]
        rasters = (("none", {}), (f"{size / 1e9:.0f} GB", {"ELEVATION": path}))
        for sites, (title, change) in itertools.product((table_of(name, "chargers"), None), rasters):
            parameters = study(name) | {"CANDIDATES": sites, "MAX_DETOUR": 5, "STATIONS": 8, "GAP": 5, **change}
            found = min((run("placestations", **parameters) for _ in range(3)), key=lambda own: own["prepared"])
            yield {
                "Sites": "chargers" if sites else "every node",
                "Raster": title,
                "Preparation s": f"{found['prepared']:.2f}",
                "GB": gigabytes(found["memory"]),
                "Covered %": f"{found['COVERED_PERCENT']:.1f}",
            }
