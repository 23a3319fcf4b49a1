"""Seeded properties of the engine's parts, each against an independent method."""

import time

import numpy as np
import pytest
from baselines import literal_program, plain_window_program
from evsiting.core import Problem
from evsiting.core.base.libraries import sparse_rows
from evsiting.core.models.coverage.branch_and_cut import BranchAndCut
from evsiting.core.models.coverage.local_search import Search
from evsiting.core.models.coverage.relaxation import Relaxation
from evsiting.core.models.coverage.subproblem import Subproblem
from evsiting.core.models.setcover import cover as set_cover
from evsiting.core.models.setcover.weighting import improved
from evsiting.core.solving import highs
from evsiting.core.solving.context import SearchContext
from evsiting.core.solving.program import Limits
from evsiting.core.solving.tableau import Tableau
from evsiting.core.trips.routes import Routes
from evsiting.core.trips.rule import RangeRule
from evsiting.core.windows.building import windows_of
from evsiting.core.windows.moves import Moves
from evsiting.core.windows.presolve import affordable, restricted, without_dominated
from oracle import drives, random_case
from pytest import approx
from scipy.optimize import linprog


def context():
    return SearchContext(Limits(gap=0), time.monotonic() + 600, lambda message: None)


def model(seed, nodes=24, flows=90):
    case = random_case(seed, nodes, flows)
    demand = Problem(case.graph, case.flows, case.range, round_trip=seed % 2 == 0)._demand
    return demand, windows_of(demand.study.routes, demand.weight, demand.rule)


def optimum(windows, cost, limit):
    answer = highs.solve_integer(plain_window_program(windows, cost[windows.site_id], limit), 600, 0)
    return windows.value(answer.x[: windows.site_count] > 0.5)


def wild_routes(seed, sites=8, count=30):
    """Routes that may repeat a site, have several at one spot, or have legs of exactly the range."""
    dice = np.random.default_rng(seed)
    offsets = np.append(0, np.cumsum(dice.integers(0, 9, count)))
    length = dice.integers(1, 14, count) * 10.0
    distance = np.concatenate(
        [np.sort(dice.integers(0, end / 10 + 1, n)) * 10.0 for end, n in zip(length, np.diff(offsets))]
    )
    return Routes(offsets, dice.integers(0, sites, offsets[-1]).astype(np.int32), distance, length, sites), dice


@pytest.mark.parametrize("seed", range(20))
def test_windows_the_replay_and_a_simulated_battery_agree(seed):
    (routes, dice), rule = wild_routes(seed), RangeRule(60, seed % 2 == 0)
    weight = dice.random(len(routes)) * ~rule.is_short(routes)
    windows = windows_of(routes, weight, rule)
    for is_open in dice.random((12, routes.site_count)) < 0.5:
        stops = routes.at(is_open)
        along = np.split(stops.distance, stops.offsets[1:-1])
        expected = weight @ [drives(list(d), end, 60, rule.round_trip) for d, end in zip(along, routes.length)]
        assert (weight @ rule.covers(stops), windows.value(is_open), Moves(windows).gaps(is_open).value) == approx(
            [expected] * 3
        )


def routes_with_detours(seed, sites=9, count=25):
    """Circles, retraced or one-way trips whose stretches nest, and which pass a site several times."""
    dice = np.random.default_rng(seed)
    size, length = dice.integers(0, 14, count), dice.uniform(5, 100, count)
    lap = length * dice.uniform(1.8, 2.2, count) if seed % 3 == 0 else None
    distance = np.concatenate(
        [np.sort(dice.uniform(0, end, n)) for end, n in zip(length if lap is None else lap, size)]
    )
    detour = np.maximum(
        dice.uniform(-8, 15, len(distance)),
        -2 * np.minimum(distance, np.repeat(length if lap is None else lap, size) - distance),
    )
    site = dice.integers(0, sites, len(distance)).astype(np.int32)
    routes = Routes(np.append(0, np.cumsum(size)), site, distance, length, sites, detour, lap)
    rule = RangeRule(60, seed % 3 < 2)
    return routes, rule, dice.random(count) * ~rule.is_short(routes), dice


@pytest.mark.parametrize("seed", range(30))
def test_with_detours_windows_and_moves_agree_with_the_replay(seed):
    routes, rule, weight, dice = routes_with_detours(seed)
    built = (dice.random(9) < 0.15) * (seed % 2 == 0)
    windows, one = windows_of(routes, weight, rule, built), np.eye(9, dtype=bool)
    moves = Moves(windows)

    def value(is_open):
        return weight @ rule.covers(routes.at(is_open | built))

    assert windows.matrix(np.arange(len(windows.first))).toarray().max() == 1
    for is_open in dice.random((5, 9)) < 0.4:
        gaps = moves.gaps(is_open)
        assert (gaps.value, windows.value(is_open)) == approx([value(is_open)] * 2)
        assert moves.gains(gaps) == approx([value(is_open | site) - gaps.value for site in one])
        assert moves.losses(gaps) == approx([gaps.value - value(is_open & ~site) for site in one])
        for leaves, swaps in zip(one[is_open], moves.swaps(gaps, is_open)):
            assert swaps[~is_open] == approx([value(is_open ^ leaves | site) - gaps.value for site in one[~is_open]])


@pytest.mark.parametrize("seed", range(18))
def test_reductions_lose_nothing(seed):
    if seed < 8:
        windows, dice = model(seed)[1], np.random.default_rng(seed)
    elif seed >= 16:
        routes, rule, weight, dice = routes_with_detours(seed)
        windows = windows_of(routes, weight, rule)
    else:
        (routes, dice), rule = wild_routes(seed), RangeRule(40, True)
        windows = windows_of(routes, dice.random(len(routes)), rule)
    cost, limit = dice.integers(1, 3, windows.site_count).astype(float), 2 + seed % 4
    small = affordable(without_dominated(restricted(windows, cost > 0), cost[None]), cost, limit)
    assert optimum(small, cost, limit) == approx(optimum(windows, cost, limit))


@pytest.mark.parametrize("seed", range(6))
def test_every_predicted_move_is_exact(seed):
    windows = model(seed, 16, 50)[1]
    moves, is_open = Moves(windows), np.random.default_rng(seed).random(16) < 0.4
    gaps, one = moves.gaps(is_open), np.eye(16, dtype=bool)
    gains, closed = moves.gains(gaps), np.flatnonzero(~is_open)
    assert gains[closed] == approx([windows.value(is_open | one[j]) - gaps.value for j in closed])
    for i, swaps in zip(np.flatnonzero(is_open), moves.swaps(gaps, is_open)):
        assert moves.losses(gaps)[i] == approx(gaps.value - windows.value(is_open ^ one[i]))
        assert swaps[closed] == approx([windows.value(is_open ^ one[i] | one[j]) - gaps.value for j in closed])


@pytest.mark.parametrize("seed", range(6))
def test_grouped_cuts_reach_the_bound_of_the_full_relaxation(seed):
    windows, cost = model(seed, 40, 400)[1], np.ones(40)
    full = highs.solve_linear(plain_window_program(windows, cost, 5), 600).bound
    assert full * (1 - 1e-9) <= Relaxation(windows).solve(context(), cost, 5, lambda bound: None).bound <= full * 1.001


@pytest.mark.parametrize("seed", range(16))
def test_branch_and_cut_equals_the_solver_and_no_bound_on_the_way_is_false(seed):
    windows, bounds = model(seed, 40, 200)[1], []
    cost = np.random.default_rng(seed).uniform(0.5, 2, 40) if seed % 4 > 1 else np.ones(40)
    subproblem = Subproblem(cost, 3 + seed // 2, 0, windows.total_weight, lambda *plan: None, bounds.append, value=0.0)
    search = Search(context(), windows, subproblem)
    search.round = lambda x, least: None  # no local search: the tree alone must find the best plan
    BranchAndCut(search).run(np.full(40, 0.1))
    best = optimum(windows, cost, subproblem.limit)
    assert (subproblem.value, subproblem.bound) == approx((best, best))
    assert min(bounds) >= best * (1 - 1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_the_dense_simplex_agrees_with_highs_after_new_rows_and_after_resuming(seed):
    dice = np.random.default_rng(seed)
    gain, rows, limits, high = (
        dice.normal(size=20),
        dice.normal(size=(30, 20)),
        dice.random(30),
        dice.uniform(0.5, 2, 20),
    )
    tableau = Tableau(gain, high)
    for half in (slice(15), slice(15, 30)):
        tableau.add(rows[half], limits[half])
        tableau.optimise(1000)
    assert tableau.proof()[0] == approx(-linprog(-gain, rows, limits, bounds=[(0, top) for top in high]).fun)
    high = high * (dice.random(20) < 0.7)
    resumed = Tableau(gain, high, tableau.basis())
    resumed.add(rows, limits)
    resumed.optimise(1000)
    assert resumed.proof()[0] == approx(-linprog(-gain, rows, limits, bounds=[(0, top) for top in high]).fun)


@pytest.mark.parametrize("seed", [0, 2, 4])
def test_the_papers_literal_formulation_has_the_same_optimum(seed):
    demand, windows = model(seed, 8, 8)
    assert highs.solve_integer(literal_program(demand, 3), 600, 0).bound == approx(optimum(windows, np.ones(8), 3))


@pytest.mark.parametrize("seed", range(6))
def test_set_cover_bounds_reductions_and_search(seed, monkeypatch):
    dice = np.random.default_rng(seed)
    matrix = (dice.random((120, 40)) < 0.08) | np.eye(40, dtype=bool)[dice.integers(0, 40, 120)]
    cover = set_cover.SetCover(sparse_rows(matrix.astype(float)))
    best = cover.solved_exactly(context(), 40)[1]
    found = improved(cover, cover.completed(np.zeros(40, bool)), 2000, best, dice, context())
    assert (found.sum(), matrix[:, found].any(axis=1).all()) == (best, True)
    chosen = cover.reduced().expanded(cover.reduced().solved_exactly(context(), 40)[0])
    assert (chosen.sum(), matrix[:, chosen].any(axis=1).all()) == (best, True)
    relaxed = linprog(np.ones(40), -matrix.astype(float), -np.ones(120)).fun
    assert cover.lower_bound(context()) == np.ceil(relaxed - 1e-6)
    monkeypatch.setattr(set_cover, "MOST_SOLVED", 0)
    assert relaxed - 1 <= cover.lower_bound(context()) <= np.ceil(relaxed)
