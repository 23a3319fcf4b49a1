"""Benchmarks of the forecast, and of the two questions that rest on it."""

from __future__ import annotations

import subprocess
from collections.abc import Iterator

import numpy as np
from measure import measure
from scipy.stats import poisson, spearmanr
from studies import DATA, SCRATCH, Row, present, roads_of, run, table_of
from suites import gigabytes, number, suite

FOLDS = 4
FITTED = {"OBSERVED_FIELD": "seen_kwh"}
TRAITS = {"KIND_FIELD": "kind", "OPENED_FIELD": "opened", "OBSERVED_DATE": "2025-06-01"}


def france() -> Row:
    layers = {
        name: table_of("france_use", table)
        for name, table in (("FLOWS", "flows"), ("EXISTING", "stations"), ("PLACES", "places"))
    }
    fields = {
        "VOLUME_FIELD": "volume",
        "WEIGHT_FIELD": "population",
        "EXISTING_POLES_FIELD": "poles",
        "POLE_KW_FIELD": "pole_kw",
    }
    return {
        "ROADS": roads_of("france"),
        **layers,
        **fields,
        "RANGE": 300,
        "MAX_DETOUR": 5,
        "ACCESS": 1,
        "EV_PERCENT": 2,
    }


def columns(name: str, fields: list[str], **own: object) -> tuple[Row, np.ndarray]:
    found = measure("stations", name=name, parameters=france() | own, fields=fields)
    return found, np.array([found[field] for field in fields], dtype=float)


def cost(found: Row) -> Row:
    return {"Total s": f"{found['seconds']:.1f}", "GB": gigabytes(found["memory"])}


def scores(forecast: np.ndarray, seen: np.ndarray) -> Row:
    forecast, seen = forecast[np.isfinite(seen)], seen[np.isfinite(seen)]
    misplaced = 50 * np.abs(forecast / forecast.sum() - seen / seen.sum()).sum()
    return {"Misplaced %": f"{misplaced:.1f}", "Rank correlation": f"{spearmanr(forecast, seen)[0]:.2f}"}


@suite
def forecast() -> Iterator[Row]:
    for _ in present("france_use"):
        found, (kwh, seen, poles, rating) = columns("forecastuse", ["kwh", "seen_kwh", "poles", "pole_kw"])
        yield {"Forecast": "Not fitted"} | scores(kwh, seen) | cost(found)
        yield {"Forecast": "Baseline: each station's kW"} | scores(poles * rating, seen)
        for title, traits in (("Fitted in other regions", {}), ("The same with kind and date", TRAITS)):
            found = run("forecastuse", **france(), **FITTED, **traits)
            row = {"Forecast": title, "Misplaced %": f"{found['MISPLACED_PERCENT']:.1f}"}
            yield row | {"Location skill": f"{found['LOCATION_SKILL']:.2f}"} | cost(found)
        yield {
            "Forecast": "Baseline: the operator's mean per pole there",
            "Misplaced %": f"{found['BASELINE_PERCENT']:.1f}",
        }
        tenth = {"FLOWS": table_of("france_use", "flows") + "|subset=fid % 10 = 0"}
        yield {"Forecast": "Fitted, with a tenth of the flows"} | cost(run("forecastuse", **france() | tenth, **FITTED))
        yield {"Forecast": "Size stations for the peak hour"} | cost(run("sizestations", **france()))


def left_out(traits: Row) -> np.ndarray:
    """Returns the observed stations, each with its forecast and range from a run that was not given its strip's use."""
    found = []
    for fold in range(FOLDS):
        path, strip = SCRATCH / f"fold{fold}.gpkg", f"CAST(ST_X(ST_Transform(geom, 4326)) + 180 AS integer) % {FOLDS}"
        query = (
            f"SELECT *, CAST(CASE WHEN {strip} != {fold} THEN seen_kwh END AS real) AS given, "
            f"CAST(CASE WHEN {strip} = {fold} THEN seen_kwh END AS real) AS hidden, coalesce(opened > '2024-06-01', "
            f"0) AS young FROM stations"
        )
        plain = SCRATCH / "stations.gpkg"
        subprocess.run(
            ["ogr2ogr", "-overwrite", "-lco", "GEOMETRY_NAME=geom", plain, DATA / "france_use.gpkg", "stations"],
            check=True,
        )
        subprocess.run(["ogr2ogr", "-overwrite", "-nln", "stations", "-sql", query, path, plain], check=True)
        fields = ["hidden", "kwh", "kwh_low", "kwh_high", "poles", "young"]
        found.append(columns("forecastuse", fields, EXISTING=str(path), OBSERVED_FIELD="given", **traits)[1])
    return (every := np.hstack(found))[:, np.isfinite(every[0])]


@suite
def forecast_ranges() -> Iterator[Row]:
    for _ in present("france_use"):
        seen, kwh, low, high, poles, young = left_out(TRAITS)
        for title, chosen in (
            ("All", kwh >= 0),
            ("The smaller half of the forecasts", kwh <= np.median(kwh)),
            ("The larger half", kwh > np.median(kwh)),
            ("Up to 4 poles", poles <= 4),
            ("More poles", poles > 4),
            ("Under a year old", young == 1),
        ):
            yield {
                "Stations": title,
                "Count": int(chosen.sum()),
                "Within the range %": f"{100 * ((low <= seen) & (seen <= high))[chosen].mean():.1f}",
                "Delivered / forecast": f"{seen[chosen].sum() / kwh[chosen].sum():.2f}",
            }


@suite
def next_stations() -> Iterator[Row]:
    for operator, fit in (
        (operator, fit) for _ in present("france_use") for operator in ("", "ELC") for fit in ({}, FITTED)
    ):
        found = run(
            "nextstations",
            **france(),
            **fit,
            CANDIDATES=table_of("france_use", "sites"),
            STATIONS=50,
            OPERATOR=operator,
        )
        row = {
            "For": operator or "a newcomer",
            "Fitted": "yes" if fit else "no",
            "kWh a day": number(found["OBJECTIVE"]),
        }
        yield row | {"Bound": number(found["BOUND"]), "Gap %": f"{found['GAP_PERCENT']:.2f}"} | cost(found)


def waiting(visits: np.ndarray, load: np.ndarray, poles: np.ndarray) -> str:
    blocked = poisson.pmf(poles, load) / poisson.cdf(poles, load)
    share = np.where(load < poles, poles * blocked / np.maximum(poles - load * (1 - blocked), 1e-300), 1)
    return f"{100 * np.average(share, weights=visits):.1f}"


@suite
def more_poles() -> Iterator[Row]:
    for _ in present("france_use"):
        fields = ["visits", "load", "poles_now", "new_poles"]
        found, (visits, load, poles, new) = columns("addpoles", fields, POLES=500, TRAFFIC_PERCENT=200, **FITTED)
        busiest, fullest = poles.copy(), poles.copy()
        busiest[np.argsort(-visits * (poles < 20))[:500]] += 1
        for _ in range(500):
            fullest[(load / fullest * (fullest < 20)).argmax()] += 1
        for way, sizes in (
            ("None", poles),
            ("One each at the stations with most visits", busiest),
            ("Each where the poles are busiest", fullest),
        ):
            yield {"New poles": way, "Waiting %": waiting(visits, load, sizes)}
        yield {"New poles": "Where more poles help most", "Waiting %": waiting(visits, load, poles + new)} | cost(found)
        yield {
            "New poles": "The same, once drivers have followed them",
            "Waiting %": f"{found['FOLLOWED_PERCENT']:.1f}",
        }


@suite
def large_next_stations() -> Iterator[Row]:
    grid = SCRATCH / "grid.gpkg"
    measure("grid", path=str(grid), side=230, places=1500)
    layers = {name.upper(): f"{grid}|layername={name}" for name in ("roads", "places")}
    cases = [("A grid of 52,900 nodes, 100 stations", layers | {"WEIGHT_FIELD": "population", "STATIONS": 100}, 5)]
    for _ in present("france_use"):
        asked = france() | FITTED | {"CANDIDATES": table_of("france_use", "sites"), "OPERATOR": "ELC", "CHARGING": 1}
        cases += [
            ("France, 20 for ELC, fitted, with home charging", asked | {"STATIONS": 20}, limit) for limit in (60, 20)
        ]
    for title, asked, limit in cases:
        found = run("nextstations", **asked, TIME_LIMIT=limit)
        after = found["seconds"] - found["steps"]["Sharing the demand among the stations"]
        row = {
            "Study": title,
            "Limit s": limit,
            "After routing s": f"{after:.1f}",
            "kWh a day": number(found["OBJECTIVE"]),
        }
        yield row | {"Bound": number(found["BOUND"]), "Gap %": f"{found['GAP_PERCENT']:.2f}"} | cost(found)
