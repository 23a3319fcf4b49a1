"""The sample region: a rough sketch of Denmark. Positions and sizes are approximate, and all traffic is synthetic."""

from __future__ import annotations

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..base.progress import Progress
from ..base.ragged import Floats, Ints, offsets_of, whole_numbers
from ..base.units import KILOMETRES
from ..planning.building import build_study
from ..planning.sites import SiteOptions
from ..planning.study import Flows
from ..roads.joining import Join, Roads, build_network
from ..roads.lines import Lines, on_ellipsoid
from ..roads.snapping import spaced_chainages
from ..tables.od import Pairs
from .gravity import Gravity, gravity_flows

TRAFFIC = Gravity(exponent=1.0, min_distance=60.0, total=100_000.0)  # long trips a day
SITE_SPACING = 20.0  # km
# One stretch has two carriageways. The line in roads.csv is the westbound one, and this is the other.
DUAL = ("Middelfart", "Odense")
EASTBOUND = np.array([[9.745, 55.4925], [10.048, 55.4065], [10.375, 55.397]])
TOWN_COST, LAY_BY_COST, LARGE_TOWN_COST, LARGE_TOWN = 4.0, 2.0, 7.0, 50_000


@dataclass(frozen=True)
class Sample:
    """The layers of the sample region.

    Everything is in longitude and latitude. Each `_columns` has the attributes of the shapes before it.
    """

    roads: Lines
    road_columns: dict[str, object]
    towns: Floats
    town_names: list[str]
    population: Floats
    flows: Pairs
    sites: Floats
    site_columns: dict[str, object]
    chargers: Floats
    charger_columns: dict[str, object]
    regions: list[Floats]
    region_columns: dict[str, object]


def load_sample(folder: Path, progress: Progress) -> Sample:
    rows = _rows(folder / "towns.csv")
    where = {row["name"]: (float(row["lon"]), float(row["lat"])) for row in rows}
    towns, population = np.array(list(where.values())), np.array([int(row["population"]) for row in rows])
    lines, roads = _stretches(_rows(folder / "roads.csv"), where)
    count = len(lines)
    plain = Roads(lines, np.full(count, np.nan), np.ones(count), np.ones((count, 2), bool), on_ellipsoid, KILOMETRES)
    network = build_network(plain, Join.ENDS_ONLY, 1.0, progress)
    pairs = gravity_flows(network, towns, population, TRAFFIC, progress)
    flows = Flows(Lines.between(towns[pairs.origin], towns[pairs.destination]), pairs.volume)
    volume = build_study(network, flows, SiteOptions(), progress)[1].link_volume()
    counts = np.round(volume[network.link_at(network.tape.line_spans().mean(axis=1))] + 500).astype(int)

    lay_bys, names = spaced_chainages(network, SITE_SPACING), list(where)
    on_road = [roads[feature] for feature in network.source[network.link_at(lay_bys), 0] // 2]
    cost = np.append(np.where(population >= LARGE_TOWN, LARGE_TOWN_COST, TOWN_COST), np.full(len(lay_bys), LAY_BY_COST))
    site_columns = {
        "name": names + [f"{road['road']}, {road['from']} to {road['to']}" for road in on_road],
        "cost_class": np.select([cost == LARGE_TOWN_COST, cost == TOWN_COST], ["urban", "suburban"], "rural").tolist(),
        "cost": cost,
    }
    sites = np.vstack([towns, network.tape.xy_at(lay_bys)])
    chargers = _rows(folder / "chargers.csv")
    return Sample(
        *_with_dual_carriageway(lines, roads, counts),
        towns,
        names,
        population,
        pairs,
        sites,
        site_columns,
        np.array([(float(row["lon"]), float(row["lat"])) for row in chargers]),
        _charger_columns(chargers),
        *_regions(_rows(folder / "regions.csv")),
    )


def _regions(rows: list[dict[str, str]]) -> tuple[list[Floats], dict[str, object]]:
    """Returns the outline of each region, which is written as "lon lat > lon lat > ...", and their columns."""
    corners = [np.array([point.split() for point in row["outline"].split(" > ")], dtype=float) for row in rows]
    most = np.array([float(row["most"] or 0) for row in rows])
    columns = {"name": [row["name"] for row in rows], "most": whole_numbers(most, most > 0)}
    return [np.vstack([ring, ring[:1]]) for ring in corners], columns


def _charger_columns(rows: list[dict[str, str]]) -> dict[str, object]:
    poles, kw, seen = (np.array([int(row[name]) for row in rows]) for name in ("poles", "kw", "synth_kwh"))
    names, operators = ([row[name] for row in rows] for name in ("name", "operator"))
    return {"name": names, "poles": poles, "kw": kw, "operator": operators, "pole_kw": kw / poles, "synth_kwh": seen}


def _with_dual_carriageway(lines: Lines, roads: list[dict[str, str]], counts: Ints) -> tuple[Lines, dict[str, object]]:
    dual = [(road["from"], road["to"]) for road in roads].index(DUAL)
    west, east = lines.xy[lines.offsets[dual]], lines.xy[lines.offsets[dual + 1] - 1]
    xy, row = np.vstack([lines.xy, west, EASTBOUND, east]), np.append(np.arange(len(roads)), dual)
    columns = {
        "road": [roads[i]["road"] for i in row],
        "speed": np.array([int(roads[i]["speed"]) for i in row]),
        "count": np.where(row == dual, counts[row] // 2, counts[row]),
        "direction": [*("T" if i == dual else "B" for i in range(len(roads))), "F"],
    }
    return Lines(xy, np.append(lines.offsets, len(xy)), np.arange(len(row))), columns


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def _stretches(
    roads: list[dict[str, str]], towns: dict[str, tuple[float, float]]
) -> tuple[Lines, list[dict[str, str]]]:
    """Returns each road, written as "town > lon lat > town > ...", cut into one line from each town to the next."""
    lines, rows = [], []
    for road in roads:
        start, *rest = road["through"].split(" > ")
        line: list[tuple[float, ...]] = [towns[start]]
        for point in rest:
            line.append(towns.get(point) or tuple(map(float, point.split())))
            if point in towns:
                lines.append(line)
                rows.append({**road, "from": start, "to": point})
                start, line = point, [towns[point]]
    return Lines(np.vstack(lines), offsets_of(np.array([len(line) for line in lines])), np.arange(len(lines))), rows
