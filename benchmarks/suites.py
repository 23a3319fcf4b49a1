"""The benchmark suites. Each yields the rows of its table, and nothing that needs absent data."""

from __future__ import annotations

import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from measure import measure
from studies import SCRATCH, SMALL, Row, counts, generated, pole_cases, present, run, study, table_of, with_costs

MODELS = {
    "placestations": "DFRLP",
    "maxflowcapture": "MFCM",
    "totalflowcapture": "TFCM",
    "feweststations": "MC_FRLP",
    "placewithinbudget": "LC_FRLP",
}
SUITES: dict[str, Callable[[], Iterator[Row]]] = {}


def suite(function: Callable[[], Iterator[Row]]) -> Callable[[], Iterator[Row]]:
    SUITES[function.__name__] = function
    return function


def number(value: float | None) -> str:
    return "none" if value is None or value >= 1e300 else f"{value:,.0f}"


def gigabytes(size: float) -> str:
    return f"{size / 1e9:.2f}"


def figures(found: Row) -> Row:
    return {
        "Read s": f"{found['routing']:.1f}",
        "Route s": f"{found['prepared'] - found['routing']:.1f}",
        "Solve s": f"{found['solved'] - found['prepared']:.1f}",
        "Total s": f"{found['seconds']:.1f}",
        "GB": gigabytes(found["memory"]),
        "Objective": number(found["OBJECTIVE"]),
        "Bound": number(found["BOUND"]),
        "Gap %": f"{found['GAP_PERCENT']:.2f}" + " (optimal)" * (found["STATUS"] == "optimal"),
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
    for name in present("indiana", "britain"):
        yield solved(name, "placestations", STATIONS=12 if name == "indiana" else 20, MAX_DETOUR=5)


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


def outcome(found: Row) -> str:
    if found.get("OBJECTIVE") is None:
        return "no plan"
    bound = found.get("BOUND")
    return number(found["OBJECTIVE"]) + (f", bound {number(bound)}" if bound else "")


def is_proven(found: Row) -> bool:
    return bool(found.get("OBJECTIVE")) and found.get("BOUND", 1e300) <= found["OBJECTIVE"] * 1.00011


@suite
def methods() -> Iterator[Row]:
    """Ours runs alone, first. The others run two at a time, so the ratio uses their processor time if less."""
    names = present(*SMALL) or ["generated"]
    studies = {
        name: {**(generated(100, 300, long_trips=True) if name == "generated" else study(name)), "STATIONS": 5}
        for name in names
    }
    ours = {(name, solver): run("placestations", **studies[name], SOLVER=solver) for name in names for solver in (0, 1)}
    titles = {("literal", 0): "Literal, HiGHS", ("literal", 1): "Literal, CBC", ("windows", 0): "Plain windows, HiGHS"}
    titles["greedy", 0] = "Greedy with swaps"
    with ThreadPoolExecutor(2) as pool:
        others = {
            (name, *key): pool.submit(
                measure, "baseline", patience=315, method=key[0], solver=key[1], parameters=studies[name], seconds=300
            )
            for name in names
            for key in titles
        }
    for name in names:
        own = {solver: ours[name, solver]["solved"] - ours[name, solver]["prepared"] for solver in (0, 1)}
        for solver, title in enumerate(("Ours, HiGHS", "Ours, CBC")):
            yield {
                "Network": name,
                "Method": title,
                "Solve s": f"{own[solver]:.2f}",
                "Result": outcome(ours[name, solver]),
            }
        for (method, solver), title in titles.items():
            found = others[name, method, solver].result()
            seconds = found.get("seconds", 300)
            ratio = "more than " * (not is_proven(found)) + f"{min(seconds, found['cpu'], 300) / own[solver]:.0f}"
            row = {"Network": name, "Method": title, "Solve s": f"{seconds:.2f}", "Result": outcome(found)}
            yield row | ({"Times slower to prove": ratio} if method == "literal" else {})


@suite
def highspy() -> Iterator[Row]:
    for name in present("germany"):
        program, home = str(SCRATCH / "windows.npz"), SCRATCH / "highspy"
        subprocess.run([sys.executable, "-m", "venv", "--without-pip", home], check=True)
        python = home / "bin" / "python"
        subprocess.run([sys.executable, "-m", "pip", "--python", python, "install", "--quiet", "highspy"], check=True)
        measure("window_program", parameters=study(name), stations=30, path=program)
        command = [python, "-I", Path(__file__).with_name("newest_highs.py"), program, "60"]
        theirs = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
        ours = run("placestations", **study(name), STATIONS=30)
        for title, found in (("Ours", ours), (f"HiGHS {theirs['version']}", theirs)):
            plan, bound = found["OBJECTIVE"], found["BOUND"]
            gap = f"{100 * (bound / plan - 1):.2f}" if plan and bound else ""
            row = {"Network": name, "Stations": 30, "Method": title, "Total s": f"{found['seconds']:.1f}"}
            yield row | {"Objective": number(plan), "Bound": number(bound), "Gap %": gap}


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


def sized(row: Row, parameters: Row) -> Row:
    return row | {
        key: value
        for key, value in figures(run("placepoles", **parameters)).items()
        if key not in ("Read s", "Route s")
    }


@suite
def capacity() -> Iterator[Row]:
    small = list(pole_cases(*SMALL[:2]))
    ours = [sized(*case) for case in small]
    with ThreadPoolExecutor(2) as pool:
        papers = list(
            pool.map(
                lambda case: measure(
                    "baseline",
                    patience=case[0]["Limit s"] + 30,
                    method="literal",
                    parameters=case[1],
                    seconds=case[0]["Limit s"],
                ),
                small,
            )
        )
    for row, paper in zip(ours, papers):
        yield row | {"The paper's formulation": outcome(paper)}
    for case in pole_cases(*SMALL[2:], "s300w74"):
        yield sized(*case)
    for name in present("germany"):
        yield sized({"Network": name, "Poles": 200, "Limit s": 110}, {**study(name), "POLES": 200, "TIME_LIMIT": 110})


def sizes(name: str, algorithm: str, **own: Any) -> Row:
    found = run(algorithm, **study(name), **own)
    settings = ", ".join(f"{key} {value:,}" for key, value in own.items())
    row = {"Network": name, "Algorithm": algorithm, "Settings": settings}
    row |= {"Stations": found["STATION_COUNT"], "Poles": found["POLE_COUNT"]}
    return row | {key: value for key, value in figures(found).items() if key not in ("Read s", "Route s", "Solve s")}


@suite
def national_poles() -> Iterator[Row]:
    for name in present("britain"):
        yield sizes(name, "placepoles", POLES=200, TIME_LIMIT=105)
    for name in present(*SMALL[1:]):
        yield sizes(name, "fewestpoles", COVERAGE=50)
    for name in present("indiana"):
        for detour in ({}, {"MAX_DETOUR": 5}):
            yield sizes(name, "fewestpoles", COVERAGE=80, POLE_CAPACITY=200_000, MAX_POLES=12, **detour)


@suite
def least_cost() -> Iterator[Row]:
    for name, own in (
        ("s100w50", {"PERIOD_DAYS": 365}),
        ("s100w50", {"PERIOD_DAYS": 90, "COVERAGE": 40}),
        ("indiana", {"EV_PERCENT": 20, "MAX_DETOUR": 5, "TIME_LIMIT": 100}),
        ("germany", {"EV_PERCENT": 10, "PERIOD_DAYS": 365, "TIME_LIMIT": 85}),
    ):
        if present(name):
            yield sizes(name, "leastcostplan", **{"COVERAGE": 80} | own)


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


@suite
def limits() -> Iterator[Row]:
    path = SCRATCH / "oversized.gpkg"
    measure("oversized", path=str(path), lines=2_000_001, points=1_000_001)
    small, lines, points = (f"{path}|layername={name}" for name in ("small", "lines", "points"))
    base = {"ROADS": small, "FLOWS": small, "RANGE": 100}
    for title, name, change in (
        ("2,000,001 roads", "placestations", {"ROADS": lines}),
        ("2,000,001 flows", "placestations", {"FLOWS": lines}),
        ("1,000,001 candidates", "placestations", {"CANDIDATES": points}),
        ("SITE_SPACING of 1 mm", "placestations", {"SITE_SPACING": 1e-6}),
        ("1,000,001 places", "gravityflows", {"PLACES": points}),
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
    # GDAL refuses blocks that compress as well as a generated grid does.
    subprocess.run(
        [
            "osmium",
            "cat",
            "--overwrite",
            "-f",
            "pbf,pbf_compression=none",
            "--output",
            extract,
            extract.removesuffix(".pbf"),
        ],
        check=True,
    )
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
    for name, stations, limit in (("germany", 30, None), ("indiana", 12, 5), ("britain", 20, 5)):
        if not present(name):
            continue
        found = measure("panel", parameters={**study(name), "STATIONS": stations, "MAX_DETOUR": limit, "TIME_LIMIT": 3})
        yield {
            "Network": name,
            "MAX_DETOUR": limit or "empty",
            "Median ms": f"{1000 * found['median']:.0f}",
            "Slowest ms": f"{1000 * found['slowest']:.0f}",
            "Median ms until drawn": f"{1000 * found['drawn']:.0f}",
        }
