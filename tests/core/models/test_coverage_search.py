"""The parts of the coverage search, each against an independent method."""

import numpy as np
import pytest
from baselines import literal_program, plain_window_program
from evsiting.core.models.coverage.branch_and_cut import BranchAndCut
from evsiting.core.models.coverage.local_search import LocalSearch
from evsiting.core.models.coverage.relaxation import Relaxation
from evsiting.core.models.coverage.subproblem import Subproblem
from evsiting.core.solving import highs
from evsiting.core.solving.conditions import Conditions
from pytest import approx
from window_models import context, model, optimum


@pytest.mark.parametrize("seed", range(6))
def test_grouped_cuts_reach_the_bound_of_the_full_relaxation(seed):
    windows, cost = model(seed, 40, 400)[1], np.ones(40)
    full = highs.solve_linear(plain_window_program(windows, cost, 5), 600).bound
    assert (
        full * (1 - 1e-9)
        <= Relaxation(windows).solve(context(), Conditions(cost, 5), lambda bound: None).bound
        <= full * 1.001
    )


@pytest.mark.parametrize("seed", range(10))
def test_branch_and_cut_equals_the_solver_and_no_bound_on_the_way_is_false(seed):
    windows, bounds = model(seed, 40, 200)[1], []
    cost = np.random.default_rng(seed).uniform(0.5, 2, 40) if seed % 4 > 1 else np.ones(40)
    subproblem = Subproblem(
        Conditions(cost, 3 + seed // 2), 0, windows.total_weight, lambda *plan: None, bounds.append, value=0.0
    )
    search = LocalSearch(context(), windows, subproblem)
    search.round = lambda x, least: None  # no local search: the tree alone must find the best plan
    BranchAndCut(search).run(np.full(40, 0.1))
    best = optimum(windows, cost, subproblem.conditions.limit)
    assert (subproblem.value, subproblem.bound) == approx((best, best))
    assert min(bounds) >= best * (1 - 1e-9)


@pytest.mark.parametrize("seed", [0, 2, 4])
def test_the_papers_literal_formulation_has_the_same_optimum(seed):
    demand, windows = model(seed, 8, 8)
    assert highs.solve_integer(literal_program(demand, 3), 600, 0).bound == approx(optimum(windows, np.ones(8), 3))
