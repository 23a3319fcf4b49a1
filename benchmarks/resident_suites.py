"""Benchmarks of chargers within a walk."""

from __future__ import annotations

from collections.abc import Iterator

from measure import measure
from studies import DATA, SCRATCH, Row, present, run, table_of
from suites import gigabytes, number, suite

PUBLISHED = {50: 1_153_640, 60: 1_288_174, 70: 1_396_333, 80: 1_481_434, 90: 1_539_992, 100: 1_574_256}


@suite
def manhattan() -> Iterator[Row]:
    for stations, published in PUBLISHED.items() if present("manhattan") else ():
        asked = {"PLACES": table_of("manhattan", "blocks"), "WEIGHT_FIELD": "people", "MAX_WALK": 400}
        asked |= {"STATIONS": stations, "TIME_LIMIT": 58}
        row = {"Stations": stations, "Published": number(published)}
        for title, found in (
            ("Ours", run("placeforresidents", **asked)),
            ("HiGHS", measure("plain_covering", parameters=asked, seconds=60)),
        ):
            row[f"{title}: short by %"] = f"{100 * (1 - round(found['OBJECTIVE'] or 0) / published):.2f}"
            row[f"{title}: bound"], row[f"{title}: s"] = number(found["BOUND"]), f"{found['seconds']:.1f}"
        yield row


@suite
def cities() -> Iterator[Row]:
    path, streets = SCRATCH / "city.gpkg", str(SCRATCH / "streets.gpkg")
    measure("city", path=str(path), homes=200_000, sites=30_000)
    layers = {"ROADS": "roads", "PLACES": "homes", "CANDIDATES": "sites"}
    made = {name: f"{path}|layername={table}" for name, table in layers.items()} | {"WEIGHT_FIELD": "households"}
    studies = {"Generated: 200,000 homes and 30,000 sites": made | {"STATIONS": 1000}}
    if (folder := DATA / "porto_alegre").exists():
        run("roadsfromosm", INPUT=str(folder / "streets.osm.pbf"), VEHICLES=2, OUTPUT=streets)
        people = f"delimitedtext://{(folder / 'people.csv').as_uri()}?xField=lon&yField=lat&crs=EPSG:4326"
        studies["Porto Alegre"] = {"ROADS": streets, "PLACES": people, "WEIGHT_FIELD": "population", "STATIONS": 100}
    for title, asked in studies.items():
        found = run("placeforresidents", **asked, OUTPUT_PLACES="TEMPORARY_OUTPUT")
        yield {
            "City": title,
            "Stations": f"{found['STATION_COUNT']:,}",
            "Served %": f"{found['COVERED_PERCENT']:.1f}",
            "Gap %": f"{found['GAP_PERCENT']:.2f}",
            "Total s": f"{found['seconds']:.1f}",
            "GB": gigabytes(found["memory"]),
        }
