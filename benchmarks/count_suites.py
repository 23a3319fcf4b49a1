"""Benchmarks of flows that are fitted to counts."""

from __future__ import annotations

from collections.abc import Iterator

from measure import measure
from studies import DATA, SCRATCH, Row, generated, present, roads_of, run, study, table_of
from suites import number, suite


@suite
def made_counts() -> Iterator[Row]:
    trials = [("germany", 0.8, seed) for seed in range(3)] + [
        ("germany", 0.3, 0),
        ("britain", 0.8, 0),
        ("california", 0.8, 0),
    ]
    for name, counted, seed in [*(own for own in trials if present(own[0])), ("generated", 0.85, 0)]:
        parameters = generated(60_000, 100_000, True) if name == "generated" else study(name)
        found = measure("made_counts", parameters=parameters, counted=counted, seed=seed)
        yield {
            "Network": name,
            "Flows": number(found["flows"]),
            "Counts": f"{found['counts']:,} ({counted:.0%})",
            "True error %": f"{found['true_error']:.1f}",
            "ERROR_PERCENT": f"{found['ERROR_PERCENT']:.1f}",
            "Unfitted %": f"{found['BASELINE_PERCENT']:.1f}",
            "Total %": f"{found['total']:.0f}",
            "Mean length %": f"{found['mean']:.1f}",
            "Fit s": f"{found['seconds']:.1f}",
        }


def _counted_roads() -> Iterator[tuple[str, str, Row]]:
    """Yields each network with its table of places, and the parameters that give its counts."""
    for name in present("montana"):
        yield name, "towns", {"COUNT_FIELD": "TYC_AADT"}
    for name in present("britain"):
        points = (
            f"delimitedtext://{(DATA / 'britain_counts.csv').as_uri()}?xField=easting&yField=northing&crs=EPSG:27700"
        )
        yield name, "places", {"COUNTS": points, "COUNT_FIELD": "all_motor_vehicles"}


@suite
def real_counts() -> Iterator[Row]:
    for name, places, counts in _counted_roads():
        roads, flows = roads_of(name), str(SCRATCH / f"{name}-towns.gpkg")
        run("gravityflows", ROADS=roads, PLACES=table_of(name, places), WEIGHT_FIELD="population", OUTPUT=flows)
        for title, change in (("as the dialog opens", {}), ("TOWN_RADIUS 0", {"TOWN_RADIUS": 0})):
            found = run("fitflows", ROADS=roads, FLOWS=flows, VOLUME_FIELD="volume", **counts, **change)
            yield {
                "Network": name,
                "Settings": title,
                "Round trips a day": number(found["TOTAL_VOLUME"]),
                "Mean km": number(found["MEAN_LENGTH"]),
                "Held-out error %": f"{found['ERROR_PERCENT']:.1f}",
                "Unfitted, at the best scale %": f"{found['BASELINE_PERCENT']:.1f}",
                "Total s": f"{found['seconds']:.1f}",
            }
