"""The questions about trips, asked of small graphs and checked against every possible plan."""

import itertools

import networkx as nx
import numpy as np
import pytest
from evsiting.core import Problem, SitingError
from pytest import approx

RANGE = 100


class SmallStudy:
    """A tree of eight nodes with costs, and some flows on it. `covered` gives the volume of any set of stations."""

    def __init__(self, seed):
        dice, self.graph = np.random.default_rng(seed), nx.Graph()
        for node in range(1, 8):
            self.graph.add_edge(int(dice.integers(max(node - 2, 0), node)), node, length=int(dice.integers(20, 70)))
        nx.set_node_attributes(self.graph, dict(enumerate(dice.integers(1, 5, 8).tolist())), "cost")
        self.flows = [(*dice.choice(8, 2, replace=False).tolist(), int(dice.integers(1, 9))) for _ in range(7)]
        self.problem = Problem(self.graph, self.flows, RANGE)
        self.plans = {
            plan: self.covered(plan) for count in range(9) for plan in itertools.combinations(range(8), count)
        }

    def covered(self, stations):
        total = 0
        for origin, destination, volume in self.flows:
            along = nx.single_source_dijkstra_path_length(self.graph, origin, weight="length")
            stops = [along[node] for node in nx.shortest_path(self.graph, origin, destination) if node in stations]
            legs = [2 * stops[0], *np.diff(stops), 2 * (along[destination] - stops[-1])] if stops else [np.inf]
            total += volume * (max(legs) <= RANGE)
        return total


@pytest.mark.parametrize("seed", range(12))
def test_counts_targets_budgets_and_the_curve_match_brute_force(seed):
    study = SmallStudy(seed)
    best = [max(volume for plan, volume in study.plans.items() if len(plan) <= count) for count in (1, 2, 3)]
    assert study.problem.place_stations(2).covered_volume == best[1]
    assert study.problem.coverage_curve(3).tables["steps"]["covered"] == approx(best)
    half = sum(volume for *_, volume in study.flows) / 2
    assert study.problem.fewest_stations(50).objective == min(
        len(plan) for plan, volume in study.plans.items() if volume >= half
    )
    affordable = [
        volume for plan, volume in study.plans.items() if sum(study.graph.nodes[node]["cost"] for node in plan) <= 7
    ]
    assert study.problem.place_within_budget(7).covered_volume == max(affordable)


def test_a_keyword_that_a_question_does_not_take_is_refused():
    problem = SmallStudy(0).problem
    with pytest.raises(SitingError, match="WEIGHT_BY"):
        problem.calibrate_poles(weight_by=1)
    with pytest.raises(TypeError, match="stationz"):
        problem.place_stations(2, stationz=3)


@pytest.mark.parametrize("seed", range(8))
def test_conditions_on_nodes_match_brute_force(seed):
    study, regions = SmallStudy(seed), {"near": range(4), "far": range(4, 8)}
    given = {"required": [1], "excluded": [2], "previous": [3, 5], "max_changes": 1}
    found = study.problem.place_stations(3, **given, regions=regions, min_per_region=1)
    allowed = [plan for plan in study.plans if len(plan) <= 3 and 1 in plan and 2 not in plan and {3, 5} & {*plan}]
    assert found.covered_volume == approx(found.bound) == max(study.plans[plan] for plan in allowed if max(plan) > 3)
    assert found.tables["regions"]["new"] == [
        sum(node in nodes for node in found.stations) for nodes in regions.values()
    ]
