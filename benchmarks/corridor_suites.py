"""Benchmarks of the spacing rules."""

from __future__ import annotations

from collections.abc import Iterator

from studies import Row, present, roads_of, run, table_of
from suites import suite


@suite
def corridors() -> Iterator[Row]:
    for name in present("france"):
        study = {"ROADS": roads_of(name), "CORRIDOR_FIELD": "NATIONALRO", "EXISTING": table_of(name, "chargers")}
        study |= {"RULE": 1, "KW_FIELD": "p_cum", "POINT_KW_FIELD": "p_max", "ACCESS": 1}
        areas, anywhere = {"CANDIDATES": table_of(name, "service_areas")}, {"SITE_SPACING": 5}
        for words, algorithm, own in (
            ("Today", "findgaps", {}),
            ("Today, by road", "findgaps", {"ACCESS": 0}),
            ("Today, twice as much for both directions", "findgaps", {"BOTH_WAYS": 1}),
            ("Service areas", "fillgaps", areas),
            ("Service areas, one-sided", "fillgaps", areas | {"HEADING_FIELD": "sens_aire"}),
            ("Service areas, one-sided, BUDGET 30", "fillgaps", areas | {"HEADING_FIELD": "sens_aire", "BUDGET": 30}),
            ("A site every 5 km", "fillgaps", anywhere),
            ("A site every 5 km, BUDGET 30", "fillgaps", anywhere | {"BUDGET": 30}),
        ):
            found = run(algorithm, **study | own)
            row = {
                "Case": words,
                "Compliant %": f"{found['COMPLIANT_PERCENT']:.1f}",
                "Between %": f"{found['BETWEEN_PERCENT']:.1f}",
            }
            row |= {"Gaps": found["GAP_COUNT"], "Total s": f"{found['seconds']:.1f}"}
            if algorithm == "fillgaps":
                row |= {"New stations": found["STATION_COUNT"], "Gap to the bound %": f"{found['GAP_PERCENT']:.2f}"}
            yield row
