"""Flows fitted to counts that were made from known flows."""

import itertools
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from kit import column, lines, refusal, run
from pytest import approx


class Country:
    """Towns on a jittered grid. Each road has a short street at either end, and perhaps two carriageways."""

    def __init__(self, seed, dual=False):
        self.dice = dice = np.random.default_rng(seed)
        grid, roads = nx.grid_2d_graph(4, 5), nx.Graph()
        xy = {town: tuple(40 * np.array(town) - (60, 0) + dice.uniform(-9, 9, 2)) for town in grid}
        for a, b in grid.edges:
            step = np.subtract(xy[b], xy[a]) / np.linalg.norm(np.subtract(xy[b], xy[a]))
            nx.add_path(roads, [xy[a], tuple(xy[a] + 3 * step), tuple(xy[b] - 3 * step), xy[b]])
        nx.set_edge_attributes(roads, {link: np.linalg.norm(np.subtract(*link)) for link in roads.edges}, "km")
        size, self.pairs = (
            {own: dice.lognormal(0, 0.6) for own in xy.values()},
            list(itertools.combinations(xy.values(), 2)),
        )
        paths = [nx.shortest_path(roads, *pair, weight="km") for pair in self.pairs]
        self.km = np.array([nx.path_weight(roads, path, "km") for path in paths])
        self.true = 2e4 * np.array([size[a] * size[b] for a, b in self.pairs]) / self.km**1.3
        load = dict.fromkeys(map(frozenset, roads.edges), 0.0)
        for path, volume in zip(paths, self.true):
            for link in zip(path, path[1:]):
                load[frozenset(link)] += 2 * volume
        self.links = [link[::way] for link in roads.edges for way in (1, -1)[: 1 + dual]]
        self.counts = np.array([load[frozenset(link)] for link in self.links]) / (1 + dual)
        self.is_street = np.array([roads.edges[link]["km"] < 4 for link in self.links])
        self.way, self.mean = "BF"[dual], float(self.true @ self.km / self.true.sum())

    def study(self, counts, **more):
        roads = lines(self.links, n=list(counts), way=[self.way] * len(self.links))
        flows = lines(self.pairs, volume=(1 / self.km**2).tolist(), tag=list(range(len(self.pairs))))
        fields = {"COUNT_FIELD": "n", "VOLUME_FIELD": "volume", "DIRECTION_FIELD": "way", "JOIN": 1}
        return {"ROADS": roads, "FLOWS": flows, **fields, "MEAN_LENGTH": self.mean, **more}


@pytest.mark.parametrize("seed", range(4))
def test_the_true_flows_come_back_at_the_mean_length(seed, tmp_path):
    case = Country(seed, dual=seed % 2 == 1)
    report = {"OUTPUT_REPORT": str(tmp_path / "report.html")} if seed == 0 else {}
    result = run("fitflows", "OUTPUT_ROADS", **case.study(case.counts.tolist()), **report)
    volume = np.array(column(result["OUTPUT"], "volume"))
    assert volume.sum() == approx(case.true.sum(), rel=0.04) == result["TOTAL_VOLUME"]
    assert volume @ case.km / volume.sum() == approx(case.mean, rel=1e-3)
    assert (
        np.corrcoef(np.log(volume), np.log(case.true))[0, 1]
        > np.corrcoef(-np.log(case.km), np.log(case.true))[0, 1] + 0.1
    )
    assert 0 < result["ERROR_PERCENT"] < result["BASELINE_PERCENT"]
    assert column(result["OUTPUT"], "tag") == list(range(len(volume)))
    assert not report or "left out of the fit" in Path(result["OUTPUT_REPORT"]).read_text(encoding="utf-8")


def test_local_traffic_in_towns_does_not_inflate_the_trips():
    case = Country(0)
    busy = (case.counts + 8000 * case.is_street).tolist()
    assert run("fitflows", **case.study(busy))["TOTAL_VOLUME"] == approx(case.true.sum(), rel=0.04)
    assert run("fitflows", **case.study(busy, TOWN_RADIUS=0))["TOTAL_VOLUME"] > 1.5 * case.true.sum()


def test_the_error_is_of_counts_that_the_fit_has_not_seen():
    case = Country(1)
    result = run(
        "fitflows", "OUTPUT_ROADS", **case.study((1000 * case.dice.lognormal(0, 0.5, len(case.links))).tolist())
    )
    count, fitted, in_town = (np.array(column(result["OUTPUT_ROADS"], name)) for name in ("count", "fitted", "in_town"))
    assert result["ERROR_PERCENT"] > 1.2 * 100 * np.abs(fitted - count)[in_town == 0].sum() / count[in_town == 0].sum()


def test_units_shares_texts_zeros_and_years():
    case = Country(2)

    def total(counts, **more):
        return run("fitflows", **case.study(list(counts), **more))

    counts = (10 * case.counts).round().tolist()
    plain = total(counts)["TOTAL_VOLUME"]
    assert total(counts, VOLUME_UNIT=1, COUNT_PERCENT=25)["TOTAL_VOLUME"] == approx(plain / 2, rel=0.01)
    assert total(f"{count:,.1f}" for count in counts)["TOTAL_VOLUME"] == approx(plain)
    zeros, nulls = (total(gap if at % 5 == 0 else count for at, count in enumerate(counts)) for gap in (0.0, None))
    assert zeros["TOTAL_VOLUME"] == nulls["TOTAL_VOLUME"] and zeros.warned("count of 0")
    yearly = total(365 * count for count in counts)
    assert yearly["TOTAL_VOLUME"] == approx(365 * plain, rel=0.01) and yearly.warned("too many for a day")


def test_what_cannot_be_fitted_is_refused():
    case = Country(3)
    few = [count if at < 6 else None for at, count in enumerate(case.counts.tolist())]
    assert "a fit needs 5" in refusal("fitflows", **case.study(few))
    assert "MEAN_LENGTH is" in refusal("fitflows", **case.study(case.counts.tolist(), MEAN_LENGTH=5))
    assert "not negative" in refusal("fitflows", **case.study((-case.counts).tolist()))
