"""Benchmarks of the models with poles."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from measure import measure
from studies import SMALL, Row, pole_cases, present, run, study
from suites import figures, outcome, suite


def sized(row: Row, parameters: Row) -> Row:
    return row | {
        key: value
        for key, value in figures(run("placepoles", **parameters)).items()
        if key not in ("Read s", "Route s")
    }


@suite
def capacity() -> Iterator[Row]:
    small = list(pole_cases(SMALL[0]))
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
    for case in pole_cases(*SMALL[1:], "s300w74"):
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
    for name in present("kentucky"):
        yield sizes(name, "fewestpoles", COVERAGE=80, POLE_CAPACITY=200_000, MAX_POLES=12)


@suite
def least_cost() -> Iterator[Row]:
    for name, own in (
        ("s100w50", {"PERIOD_DAYS": 365}),
        ("s100w50", {"PERIOD_DAYS": 90, "COVERAGE": 40}),
        ("indiana", {"EV_PERCENT": 20, "MAX_DETOUR": 5, "TIME_LIMIT": 85}),
        ("germany", {"EV_PERCENT": 10, "PERIOD_DAYS": 365, "TIME_LIMIT": 85}),
    ):
        if present(name):
            yield sizes(name, "leastcostplan", **{"COVERAGE": 80} | own)
