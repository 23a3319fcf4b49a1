"""The window model and its moves, each against an independent method."""

import numpy as np
import pytest
from evsiting.core.solving.conditions import Conditions
from evsiting.core.trips.routes import Routes
from evsiting.core.trips.rule import RangeRule
from evsiting.core.windows.building import windows_of
from evsiting.core.windows.moves import WindowMoves
from evsiting.core.windows.presolve import affordable, restricted, without_dominated
from oracle import drives
from pytest import approx
from window_models import model, optimum


def wild_routes(seed, sites=8, count=30):
    """Routes that may repeat a site, have several at one spot, or have legs of exactly the range."""
    dice = np.random.default_rng(seed)
    offsets = np.append(0, np.cumsum(dice.integers(0, 9, count)))
    length = dice.integers(1, 14, count) * 10.0
    distance = np.concatenate(
        [np.sort(dice.integers(0, end / 10 + 1, n)) * 10.0 for end, n in zip(length, np.diff(offsets))]
    )
    return Routes(offsets, dice.integers(0, sites, offsets[-1]).astype(np.int32), distance, length, sites), dice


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


@pytest.mark.parametrize("seed", range(20))
def test_windows_the_replay_and_a_simulated_battery_agree(seed):
    (routes, dice), rule = wild_routes(seed), RangeRule(60, seed % 2 == 0)
    weight = dice.random(len(routes)) * ~rule.is_short(routes)
    windows = windows_of(routes, weight, rule)
    for is_open in dice.random((12, routes.site_count)) < 0.5:
        stops = routes.at(is_open)
        along = np.split(stops.distance, stops.offsets[1:-1])
        expected = weight @ [drives(list(d), end, 60, rule.round_trip) for d, end in zip(along, routes.length)]
        assert (
            weight @ rule.covers(stops),
            windows.value(is_open),
            WindowMoves(windows).gaps(is_open).value,
        ) == approx([expected] * 3)


@pytest.mark.parametrize("seed", range(30))
def test_with_detours_windows_and_moves_agree_with_the_replay(seed):
    routes, rule, weight, dice = routes_with_detours(seed)
    built = (dice.random(9) < 0.15) * (seed % 2 == 0)
    windows, one = windows_of(routes, weight, rule, built), np.eye(9, dtype=bool)
    moves = WindowMoves(windows)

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
    small = affordable(without_dominated(restricted(windows, cost > 0), cost[None]), Conditions(cost, limit))
    assert optimum(small, cost, limit) == approx(optimum(windows, cost, limit))


@pytest.mark.parametrize("seed", range(6))
def test_every_predicted_move_is_exact(seed):
    windows = model(seed, 16, 50)[1]
    moves, is_open = WindowMoves(windows), np.random.default_rng(seed).random(16) < 0.4
    gaps, one = moves.gaps(is_open), np.eye(16, dtype=bool)
    gains, closed = moves.gains(gaps), np.flatnonzero(~is_open)
    assert gains[closed] == approx([windows.value(is_open | one[j]) - gaps.value for j in closed])
    for i, swaps in zip(np.flatnonzero(is_open), moves.swaps(gaps, is_open)):
        assert moves.losses(gaps)[i] == approx(gaps.value - windows.value(is_open ^ one[i]))
        assert swaps[closed] == approx([windows.value(is_open ^ one[i] | one[j]) - gaps.value for j in closed])
