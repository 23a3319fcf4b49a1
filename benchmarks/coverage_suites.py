"""Benchmarks of the models without capacity."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from measure import measure
from studies import SCRATCH, SMALL, Row, counts, generated, present, run, study, table_of, with_costs
from suites import figures, gigabytes, number, suite

MODELS = {
    "placestations": "DFRLP",
    "maxflowcapture": "MFCM",
    "totalflowcapture": "TFCM",
    "feweststations": "MC_FRLP",
    "placewithinbudget": "LC_FRLP",
    "placepoles": "C_FRLP",
}


def solved(name: str, algorithm: str, **own: Any) -> Row:
    settings = ", ".join(f"{key} {value:g}" for key, value in own.items() if not isinstance(value, str))
    return {
        "Network": name,
        "Model": MODELS[algorithm],
        "Settings": settings,
        **figures(run(algorithm, **study(name), **own)),
    }


@suite
def headline() -> Iterator[Row]:
    """As the dialogs open, with their detour of 5 km."""
    for name in present("britain", "germany"):
        yield solved(name, "placestations", STATIONS=20 if name == "britain" else 30, MAX_DETOUR=5)
    for name in present("germany"):
        yield solved(name, "placepoles", POLES=200, MAX_DETOUR=5)
    found = run("placestations", **generated(200_000, 100_000, True), STATIONS=50, MAX_DETOUR=5)
    yield {"Network": "generated, 200,000 links", "Model": "DFRLP", "Settings": "STATIONS 50, MAX_DETOUR 5"} | figures(
        found
    )


@suite
def reference() -> Iterator[Row]:
    for name in present(*SMALL, "s300w74"):
        for stations in (5, 15, 25) if name == "s300w74" else (5, 15):
            yield solved(name, "placestations", STATIONS=stations)
        yield solved(name, "feweststations", COVERAGE=50)
        yield solved(name, "placewithinbudget", **with_costs(name))
        yield solved(name, "maxflowcapture", STATIONS=5)
        yield solved(name, "totalflowcapture")


@suite
def germany() -> Iterator[Row]:
    for name in present("germany"):
        for seconds in (10, 60):
            for stations in (10, 30, 60):
                yield solved(name, "placestations", STATIONS=stations, TIME_LIMIT=seconds)
        yield solved(name, "totalflowcapture")
        for coverage in (50, 90):
            yield solved(name, "feweststations", COVERAGE=coverage)


@suite
def britain() -> Iterator[Row]:
    for name in present("britain"):
        for algorithm in ("placestations", "maxflowcapture"):
            for stations in (10, 20, 50):
                yield solved(name, algorithm, STATIONS=stations)
        costs = with_costs(name, URBAN_RADIUS=1, SUBURBAN_RADIUS=3)
        for budget in (40, 100):
            yield solved(name, "placewithinbudget", **costs | {"BUDGET": budget})
        yield solved(name, "totalflowcapture")
        for coverage in (50, 90, 95, 99):
            yield solved(name, "feweststations", COVERAGE=coverage)


@suite
def detours() -> Iterator[Row]:
    for name in present("indiana", "washington"):
        chargers = table_of(name, "chargers")
        for limit in (None, 2, 5):
            parameters = study(name) | {"MAX_DETOUR": limit}
            found = {"All chargers": run("evaluatestations", **parameters, EXISTING=chargers)}
            found["Best 8 of them"] = run("placestations", **parameters, CANDIDATES=chargers, STATIONS=8)
            shares = {f"{title} %": f"{result['COVERED_PERCENT']:.2f}" for title, result in found.items()}
            yield {"Network": name, "MAX_DETOUR": limit or "empty", **shares}


@suite
def every_node() -> Iterator[Row]:
    for name in present("indiana"):
        yield solved(name, "placestations", STATIONS=12, MAX_DETOUR=5)
    for name in present("washington"):
        for stations in (6, 7, 8, 9, 10, 12):
            yield solved(name, "placestations", STATIONS=stations, MAX_DETOUR=5)


@suite
def nodes_25() -> Iterator[Row]:
    """One QGIS runs all the settings of a row; each time includes the start of its worker."""
    for name in present("25_nodes"):
        for vehicle_range, extra in ((r, e) for r in (4, 8) for e in (0, 10, 50)):
            own = study(name) | {"RANGE": vehicle_range, "EXTRA_PERCENT": extra}
            counts = (*range(1, 11), 15, 25)
            runs = measure("several", name="placestations", settings=[own | {"STATIONS": n} for n in counts])["runs"]
            yield {
                "RANGE": vehicle_range,
                "Extra %": extra,
                **{str(n): f"{found['COVERED_PERCENT']:.2f}" for n, found in zip(counts, runs)},
                "Proven": sum(found["STATUS"] == "optimal" for found in runs),
                "Slowest s": f"{max(found['seconds'] for found in runs):.1f}",
            }


def choosing(name: str, **own: Any) -> Row:
    found = run("placestations", **study(name) | own)
    settings = ", ".join(f"{key} {value:g}" for key, value in own.items() if not isinstance(value, str))
    shown = {key: value for key, value in figures(found).items() if key in ("Total s", "GB", "Gap %")}
    return {"Network": name, "Settings": settings, "Covered %": f"{found['COVERED_PERCENT']:.2f}", **shown}


@suite
def route_choice() -> Iterator[Row]:
    for name in present("california"):
        for vehicle_range, extra in ((100, 0), (100, 10), (200, 20)):
            yield choosing(name, RANGE=vehicle_range, STATIONS=10, EXTRA_PERCENT=extra)
    for name in present("germany"):
        yield choosing(name, STATIONS=10, EXTRA_PERCENT=10)
    for name in present("britain"):
        sites = str(SCRATCH / "thinned.gpkg")
        left = run("thinsites", **study(name), MIN_ROUTES=20_000, MAX_GAP=20, OUTPUT=sites)["SITE_COUNT"]
        row = choosing(name, STATIONS=20, EXTRA_PERCENT=5, CANDIDATES=sites, TIME_LIMIT=90)
        yield row | {"Network": f"{name}, {left:,} thinned sites"}


@suite
def extra_percent() -> Iterator[Row]:
    for name in present("germany"):
        for extra in (0, 2, 5, 10, 20):
            yield choosing(name, STATIONS=30, EXTRA_PERCENT=extra, TIME_LIMIT=60 if extra == 10 else 30)


@suite
def thinning() -> Iterator[Row]:
    for name in present("britain"):
        for routes, gap in ((0, 0), *((routes, gap) for routes in (1000, 20_000) for gap in (10, 30, 100))):
            sites = str(SCRATCH / f"thin-{routes}-{gap}.gpkg")
            thinned = run("thinsites", **study(name), MIN_ROUTES=routes, MAX_GAP=gap, OUTPUT=sites)
            found = run("totalflowcapture", **study(name), CANDIDATES=sites, TIME_LIMIT=10)
            most = run("maxflowcapture", **study(name), CANDIDATES=sites, STATIONS=20)
            yield {
                "MIN_ROUTES": f"{routes:,}",
                "MAX_GAP": gap,
                "Sites left": f"{thinned['SITE_COUNT']:,}",
                "Thinning s": f"{thinned['seconds']:.1f}",
                "TFCM s": figures(found)["Solve s"],
                "TFCM stations": found["STATION_COUNT"],
                "TFCM bound": number(found["BOUND"]),
                "MFCM s": figures(most)["Solve s"],
                "MFCM covers %": f"{most['COVERED_PERCENT']:.2f}",
            }


@suite
def fleet() -> Iterator[Row]:
    kinds = [250, 30, 0, 300, 50, 1, 450, 20, 2]
    for name in present("germany"):
        found = run("placestations", **study(name), FLEET=kinds, STATIONS=30, TIME_LIMIT=57)
        row = {"Network": name, "FLEET": ", ".join(map(str, kinds)), "Stations": 30}
        yield row | {"Covered %": f"{found['COVERED_PERCENT']:.2f}", **figures(found)}


@suite
def rollout() -> Iterator[Row]:
    for name, stations, seconds in (("germany", (10, 20, 30), 110), ("s100w50", (5, 5, 5), 15)):
        if not present(name):
            continue
        phases = list(zip((2027, 2030, 2035), stations, (100, 200, 400)))
        joint = run("rollout", **study(name), PHASES=phases, TIME_LIMIT=seconds)
        in_turn, built = 0.0, None
        for year, count, traffic in phases:
            output = str(SCRATCH / f"{name}-{year}.gpkg")
            own = {"STATIONS": count, "EXISTING": built, "TIME_LIMIT": seconds / 3, "OUTPUT": output}
            in_turn, built = in_turn + run("placestations", **study(name), **own)["OBJECTIVE"] * traffic / 100, output
        shown = {key: value for key, value in figures(joint).items() if key not in ("Read s", "Route s", "Solve s")}
        gain = {"Year by year": number(in_turn), "Gain %": f"{100 * (joint['OBJECTIVE'] / in_turn - 1):.2f}"}
        yield {"Network": name, "New stations": ", ".join(map(str, stations)), **shown, **gain}


@suite
def walks() -> Iterator[Row]:
    def row(name: str, distance: int, method: str, found: Row) -> Row:
        return {
            "Network": name,
            "km": f"{distance}/{distance // 2}",
            "Method": method,
            "Total s": f"{found['seconds']:.1f}",
            "GB": gigabytes(found["memory"]),
            "Routes": f"{found['ROUTE_COUNT']:,}",
            "Stations": found["STATION_COUNT"],
            "Bound": number(found["BOUND"]) if "BOUND" in found else "",
            "Misses in 10,000": f"{1e4 * found['MISS_RATE']:.1f}",
            "Converged": "yes" if found["CONVERGED"] else "no",
        }

    for name in present("montana"):
        for distance in (60, 80, 100):
            ours = run("routenodecoverage", **counts(name, distance, distance / 2))
            yield row(name, distance, "Ours", ours)
            theirs = measure("papers_loop", parameters=counts(name, distance, distance / 2), seconds=ours["seconds"])
            yield row(name, distance, "The papers' loop", theirs)
    for name in present("chicago"):
        yield row(name, 60, "Ours", run("routenodecoverage", **counts(name, 60, 30, TIME_LIMIT=120)))


@suite
def sioux_falls() -> Iterator[Row]:
    for name in present("sioux_falls"):
        distances = [round(16.1 + 3.22 * step, 1) for step in range(11)]
        found = [run("routenodecoverage", **counts(name, distance, 0, ATTEMPTS=500_000)) for distance in distances]
        for title, key in (("Stations", "STATION_COUNT"), ("Bound", "BOUND")):
            yield {"km": title, **{f"{distance}": number(result[key]) for distance, result in zip(distances, found)}}
