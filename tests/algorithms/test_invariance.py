"""Coverage does not depend on how the same study is drawn, ordered, projected or measured."""

import random

import networkx as nx
import pytest
from kit import lines, points, reprojected, run
from pytest import approx

MILE = 1.609344


def study(seed, shuffle=False, reverse=False, split=False, miles=False):
    """A grid with holes and equal lengths, so that most trips have several equally short routes."""
    dice, grid = random.Random(seed), nx.grid_2d_graph(5, 6)
    links = [link for link in grid.edges if dice.random() < 0.9]
    grid = nx.Graph(links)  # a node that lost all its links would be equally near several roads
    flows = [(dice.sample(sorted(grid), 2), dice.randint(1, 50)) for _ in range(60)]
    sites, dice = dice.sample(sorted(grid), 16), random.Random(seed + 100)

    def place(node):
        return node[0] * 20 - 40, node[1] * 20

    roads = []
    for a, b in ((place(a), place(b)) for a, b in links):
        cut = dice.choice([0.25, 0.5]) if split else 1
        middle = (a[0] + cut * (b[0] - a[0]), a[1] + cut * (b[1] - a[1]))
        roads += [([a, middle], 25 * cut), ([middle, b], 25 * (1 - cut))][: 1 + split]
    roads = [(shape[::-1] if reverse and dice.random() < 0.5 else shape, length) for shape, length in roads]
    for things in (roads, flows, sites) if shuffle else ():
        dice.shuffle(things)
    unit = MILE if miles else 1
    return {
        "ROADS": lines([shape for shape, _ in roads], length=[length / unit for _, length in roads]),
        "FLOWS": lines([[place(end) for end in ends] for ends, _ in flows], volume=[volume for _, volume in flows]),
        "CANDIDATES": points([place(site) for site in sites]),
        "EXISTING": points([(-7, 40)]),
        "VOLUME_FIELD": "volume",
        "LENGTH_FIELD": "length",
        "UNIT": int(miles),
        "RANGE": 100 / unit,
        "STATIONS": 4,
        "GAP": 0,
    }


@pytest.mark.parametrize("seed", range(2))
def test_coverage_is_unchanged(seed):
    expected = run("placestations", **study(seed))["COVERED_VOLUME"]
    variants = [study(seed, **{change: True}) for change in ("shuffle", "reverse", "split", "miles")]
    for crs in ("EPSG:4326", "EPSG:3857"):
        variants.append(study(seed, shuffle=True, reverse=True))
        variants[-1] |= {
            "ROADS": reprojected(variants[-1]["ROADS"], crs),
            "FLOWS": reprojected(variants[-1]["FLOWS"], "EPSG:3035"),
        }
    assert expected > 0
    assert [run("placestations", **variant)["COVERED_VOLUME"] for variant in variants] == approx([expected] * 6)
