"""The sample region: a rough sketch of Denmark. Positions and sizes are approximate, and all traffic is synthetic."""

from __future__ import annotations

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..progress import Progress
from ..ragged import Floats, offsets_of
from ..roads.joining import Join, Roads, build_network
from ..roads.lines import Lines, on_ellipsoid
from ..roads.snapping import spaced_chainages
from ..sites import SiteOptions
from ..study import Flows, build_study
from ..units import KILOMETRES
from .gravity import Gravity, Pairs, gravity_flows

TRAFFIC = Gravity(exponent=1.0, min_distance=60.0, total=100_000.0)  # long trips a day
SITE_SPACING = 20.0  # km
TOWN_COST, LAY_BY_COST, LARGE_TOWN_COST, LARGE_TOWN = 4.0, 2.0, 7.0, 50_000


@dataclass(frozen=True)
class Sample:
    """Everything is in longitude and latitude. Each `_columns` has the attributes of the shapes before it."""

    roads: Lines
    road_columns: dict[str, object]
    towns: Floats
    town_names: list[str]
    population: Floats
    flows: Pairs
    sites: Floats
    site_columns: dict[str, object]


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
    road_columns = {
        "road": [road["road"] for road in roads],
        "speed": np.array([int(road["speed"]) for road in roads]),
        "count": np.round(volume[network.link_at(network.tape.line_spans().mean(axis=1))] + 500).astype(int),
    }

    lay_bys, names = spaced_chainages(network, SITE_SPACING), list(where)
    on_road = [roads[feature] for feature in network.source[network.link_at(lay_bys), 0] // 2]
    cost = np.append(np.where(population >= LARGE_TOWN, LARGE_TOWN_COST, TOWN_COST), np.full(len(lay_bys), LAY_BY_COST))
    site_columns = {
        "name": names + [f"{road['road']}, {road['from']} to {road['to']}" for road in on_road],
        "cost_class": np.select([cost == LARGE_TOWN_COST, cost == TOWN_COST], ["urban", "suburban"], "rural").tolist(),
        "cost": cost,
    }
    sites = np.vstack([towns, network.tape.xy_at(lay_bys)])
    return Sample(lines, road_columns, towns, names, population, pairs, sites, site_columns)


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def _stretches(
    roads: list[dict[str, str]], towns: dict[str, tuple[float, float]]
) -> tuple[Lines, list[dict[str, str]]]:
    """Each road, written as "town > lon lat > town > ...", cut into one line from each town to the next."""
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
