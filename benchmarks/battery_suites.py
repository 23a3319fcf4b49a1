"""Benchmarks of plans with a spare, and of reading heights."""

from __future__ import annotations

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
        made = measure("hills", path=str(SCRATCH / "heights"))
        for sites, kinds in ((table_of(name, "chargers"), ("one file", "compressed", "mosaic")), (None, ("one file",))):
            rasters = {"none": None} | {kind: made[kind] for kind in kinds}
            given = study(name) | {"CANDIDATES": sites, "MAX_DETOUR": 5, "STATIONS": 8, "GAP": 5, "TIME_LIMIT": 1}
            runs = [[run("placestations", **given, ELEVATION=path) for path in rasters.values()] for _ in range(5)]
            for title, own in zip(rasters, zip(*runs)):
                steps = [found["steps"] for found in own]
                taken = min(at["Reading flows"] - at.get("Reading heights", at["Reading flows"]) for at in steps)
                yield {
                    "Sites": "chargers" if sites else "every node",
                    "Raster of 62 GB": title,
                    "Preparation s": f"{min(found['prepared'] for found in own):.2f}",
                    "Of which heights s": f"{taken:.2f}",
                    "GB": gigabytes(own[0]["prepared_memory"]),
                }
