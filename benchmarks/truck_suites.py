"""Benchmarks of trucks under their drivers' hours."""

from __future__ import annotations

from collections.abc import Iterator

from studies import Row, present, run, study
from suites import gigabytes, number, suite


@suite
def trucks() -> Iterator[Row]:
    for name, own in (
        ("germany", {"RANGE": 400}),
        ("germany", {"RANGE": 300}),
        ("germany", {"RANGE": 500}),
        ("germany", {"RANGE": 400, "MAX_DELAY": 45}),
        ("britain", {"RANGE": 400}),
        ("indiana", {"RANGE": 250, "HOURS": 1, "MAX_DELAY": 45, "MAX_DETOUR": 5, "STATIONS": 8}),
    ):
        if present(name):
            days = 365 if name == "germany" else 1
            found = run("placetruckstations", **study(name) | {"STATIONS": 20, "PERIOD_DAYS": days} | own)
            yield {
                "Network": name,
                "Settings": ", ".join(f"{key} {value}" for key, value in own.items()),
                "On time %": f"{found['COVERED_PERCENT']:.2f}",
                "Arrive %": f"{found['DRIVABLE_PERCENT']:.1f}",
                "Gap %": f"{found['GAP_PERCENT']:.2f}",
                "Fast poles": number(found["POLE_COUNT"]),
                "Night poles": number(found["NIGHT_POLE_COUNT"]),
                "Total s": f"{found['seconds']:.1f}",
                "GB": gigabytes(found["memory"]),
            }
