"""Multi-period flow refuelling (Chung and Kwon 2015): what is built stays, and what is not spent carries over.

    maximise  sum over t of traffic[t] · covered(x[t])   such that   x[t] <= x[t + 1],   cost · x[t] <= limit[t]

Small models are solved as one integer program. Others get an iterated local search that exchanges the phases of two
sites, started from the plan of each year alone.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...base.ragged import Flags, Floats, Ints
from ...solving.conditions import Conditions
from ...solving.context import Bound, Fork, Incumbent, SearchContext
from ...solving.program import Builder, Program, Solver, picks
from ...windows.model import Windows
from ...windows.moves import moves_of
from ...windows.presolve import restricted
from ...windows.trips import Trips, TripSource
from .budgets import Budgets
from .integer_program import SCALE, window_program
from .kernel_search import KERNEL, MOST_EXPORTED
from .local_search import DRIFT, SWAP_CELLS, LocalSearch

MOST_EXACT = 30_000  # windows of all phases together that HiGHS is given
STAND_INS = 6  # sites in the kernel for each station of a year's own plan


@dataclass(frozen=True)
class Phases:
    """The phases of a roll-out. `budgets` has all that may be spent up to each phase.

    No plan is worth more than `bound`.
    """

    budgets: Budgets
    traffic: Floats
    bound: float


class PhaseSearch:
    """The local search over all phases.

    A plan gives each site of `windows` the phase in which it is built, or the number of phases for never.
    """

    def __init__(self, context: SearchContext, windows: Windows, phases: Phases) -> None:
        self._board, self._windows, self._phases, self._moves = context, windows, phases, moves_of(windows)
        self._never, silent = len(phases.traffic), replace(context, post=lambda message: None)
        self.years = [
            LocalSearch(context, windows, phases.budgets.subproblem(silent, year, windows.total_weight), self._moves)
            for year in range(self._never)
        ]
        self._cost, self._known = self.years[0].cost, dict[bytes, tuple[float, Floats, Floats]]()
        self.best, self.value = np.full(windows.site_count, self._never), -1.0

    @property
    def settled(self) -> bool:
        return self._board.closes(self.value, self._phases.bound) or not self._board.running

    def enter(self, plan: Ints) -> float:
        """Enters a plan and returns its value. Each station is built in the first year in which it adds something."""
        value = sum(traffic * self._moves.gaps(plan <= year).value for year, traffic in enumerate(self._phases.traffic))
        affordable = all(search.conditions.allows(plan <= year) for year, search in enumerate(self.years))
        if not affordable:
            return -1.0
        if value > self.value * (1 + 1e-12):
            self.best, self.value, plan = plan, value, plan.copy()
            for year in range(self._never):
                is_open = plan <= year
                for site in np.flatnonzero((plan == year) & (self._moves.losses(self._moves.gaps(is_open)) == 0)):
                    before = self._moves.gaps(plan <= year).value
                    plan[site] += 1
                    is_needed = not self.years[year].quotas.allows(plan <= year)
                    plan[site] -= is_needed or self._moves.gaps(plan <= year).value < before
            built = plan < self._never
            self._board.post(Incumbent((self._windows.site_id[built], plan[built]), value))
        return float(value)

    def around(self, year: int, is_open: Flags, hints: list[Flags], liking: Floats) -> Ints:
        """Returns a plan for all years around the plan of one year.

        The earlier years take parts of this year's plan, and the later ones add to it, keeping to their hints.
        """
        plans = [is_open]
        for search in reversed(self.years[:year]):
            plans.insert(0, search.filled(search.trimmed(plans[0], liking), barred=~plans[0]))
        for search, hint in zip(self.years[year + 1 :], hints[year + 1 :]):
            plans.append(search.filled(search.trimmed(plans[-1] | hint, liking, kept=plans[-1])))
        if not (last := self.years[-1]).conditions.allows(plans[-1]) or (plans[year] & ~plans[-1]).any():
            plans = [last.completed(last.trimmed(plans[-1], liking))]
            for search in reversed(self.years[:-1]):  # the quotas overrule this year, so all follow from the last
                plans.insert(0, search.filled(search.trimmed(plans[0], liking), barred=~plans[0]))
        return np.asarray(self._never - np.sum(plans, axis=0))

    def _worth(self, is_open: Flags) -> tuple[float, Floats, Floats]:
        """Returns the value of one year's stations, and of each addition and each swap."""
        if (key := is_open.tobytes()) not in self._known:
            if len(self._known) > 4 * self._never:
                del self._known[next(iter(self._known))]
            gaps = self._moves.gaps(is_open)
            swaps = self._moves.swaps(gaps, is_open) if is_open.any() else np.zeros((0, len(is_open)))
            self._known[key] = gaps.value, self._moves.gains(gaps), swaps
        return self._known[key]

    def _best_move(self, plan: Ints, least: float) -> Ints | None:
        """Returns the plan after the best move, in which a site is built sooner: with spare money, or in the place of a
        station that is then built later.
        """
        best = None
        for sooner in range(self._never):
            stations = np.flatnonzero(plan == sooner)
            change, money = np.zeros((len(stations) + 1, len(plan))), np.inf
            for year in range(sooner, self._never):
                _, gains, swaps = self._worth(plan <= year)
                change += self._phases.traffic[year] * np.vstack([swaps[np.cumsum(plan <= year)[stations] - 1], gains])
                money = min(money, self.years[year].money_left(plan <= year))
                fits = (plan == year + 1) & (self._cost <= np.append(self._cost[stations], 0)[:, None] + money)
                if year == self._never - 1 and (quotas := self.years[year].quotas):
                    built = plan <= year
                    swaps_allowed = quotas.swaps_allowed(built)[np.cumsum(built)[stations] - 1]
                    fits &= np.vstack([swaps_allowed, ~quotas.blocked(built)])
                row, site = np.unravel_index(np.where(fits, change, 0).argmax(), change.shape)
                if fits[row, site] and change[row, site] > least:
                    least, best = change[row, site], plan.copy()
                    best[site], best[stations[row : row + 1]] = sooner, year + 1
        return best

    def descend(self, plan: Ints) -> tuple[Ints, float]:
        while self._board.running and 0 < (plan < self._never).sum() * len(plan) <= SWAP_CELLS:
            if (moved := self._best_move(plan, 1e-9 * self._phases.bound)) is None:
                break
            plan = moved
        return plan, self.enter(plan)

    def wander(self, liking: Floats, dice: np.random.Generator) -> None:
        """Shake one year, fit the others to it, and descend; until the time is up."""
        current = self.best
        while not self.settled:
            year, plans = int(dice.integers(self._never)), [current <= year for year in range(self._never)]
            shaken = self.years[year].filled(self.years[year].kicked(plans[year], liking, dice))
            plan, value = self.descend(self.around(year, shaken, plans, -1.0 * current))
            if value >= self.value * (1 - DRIFT * dice.random()):
                current = plan


def _kernel(windows: Windows, alone: list[Ints]) -> Windows:
    """Returns the model on the stations of each year's own plan, and on the sites that come closest to replacing
    them."""
    if windows.site_count <= KERNEL:
        return windows
    moves, keep = moves_of(windows), windows.flags(np.concatenate(alone))
    for is_open in map(windows.flags, alone):
        gaps = moves.gaps(is_open)
        keep[np.argsort(-moves.gains(gaps))[: KERNEL // 10]] = True
        if 0 < is_open.sum() * len(is_open) <= SWAP_CELLS:
            keep[np.argsort(np.where(is_open, np.inf, -moves.swaps(gaps, is_open)))[:, :STAND_INS]] = True
    return restricted(windows, keep)


def _liking(windows: Windows, alone: list[Ints]) -> Floats:
    return np.asarray(np.mean([windows.flags(sites) for sites in alone], axis=0))


def _program(windows: Windows, search: PhaseSearch, traffic: Floats) -> Program:
    """Returns the window model once for each phase, with its stations kept in the next."""
    build, earlier = Builder(), None
    for year, weight in zip(search.years, traffic / traffic.sum()):
        one = window_program(windows, Conditions(year.cost, year.conditions.limit))
        block = build.variables(len(one.gain), weight * one.gain, one.low, one.high, one.integer)
        build.rows({block: one.matrix}, one.row_low, one.row_high)
        if earlier is not None:
            sites = picks(np.arange(windows.site_count), len(one.gain))
            build.rows({earlier: sites, block: -sites}, high=0)
        earlier = block
    if quotas := search.years[-1].quotas:  # on the last phase, whose block begins with the sites
        replace(quotas.spelt_out(), size=len(one.gain)).constrain(build, block, 2 * SCALE)
    return build.program()


def phased_coverage(context: SearchContext, trips: TripSource, phases: Phases, alone: list[Ints]) -> None:
    """Searches for the best roll-out. `alone` has the best plan known for each year by itself."""
    stands_in = (
        isinstance(trips, Trips) and trips.site_tolerance is not None
    )  # then a proof would not hold for all sites
    trips = replace(trips, site_tolerance=None) if isinstance(trips, Trips) else trips
    windows, count = trips.windows(phases.budgets.costs, phases.budgets.quotas), len(alone)
    most = MOST_EXACT if context.limits.solver == Solver.HIGHS else MOST_EXPORTED
    is_exact = windows.lazy is None and not stands_in and count * len(windows.first) <= most
    windows = windows if is_exact else _kernel(windows, alone)
    if not windows.site_count:
        context.post(Incumbent((windows.site_id, windows.site_id), windows.secured * phases.traffic.sum()))
        return
    search, liking = PhaseSearch(context, windows, phases), _liking(windows, alone)
    hints = [windows.flags(sites) for sites in alone]
    for year in reversed(range(count)):
        search.descend(search.around(year, hints[year], hints, liking))
        if search.settled:
            return
    context.post(Fork(keep_phasing, (windows, phases, liking, search.best)))
    if not is_exact or not len(windows.weight):
        search.wander(liking, context.random())
        return
    answer = context.solve(_program(windows, search, phases.traffic))
    if answer.x is not None:
        by_year = answer.x[: len(answer.x) - bool(search.years[-1].quotas)].reshape(count, -1)
        search.enter(count - (by_year[:, : windows.site_count] > 0.5).sum(axis=0))
        bound = (windows.secured + answer.bound * windows.weight.sum() / SCALE) * phases.traffic.sum()
        if context.believes(bound, search.value):
            context.post(Bound(bound))


def keep_phasing(context: SearchContext, windows: Windows, phases: Phases, liking: Floats, start: Ints) -> None:
    """Looks for better roll-outs until it is stopped. This is a task for the second core."""
    search = PhaseSearch(context, windows, phases)
    search.enter(start)
    search.wander(liking, context.random(1))
