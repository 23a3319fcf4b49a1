"""How a question is put to the coverage searches.

The sites that the quotas force are built first, and those that they bar are taken away. The search gets the rest of the
question, together with a plan that is known to meet the floors.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...base.messages import SitingError
from ...base.progress import Progress
from ...base.ragged import Flags, Floats, Ints
from ...solving.best_known import BestKnown
from ...solving.conditions import Conditions
from ...solving.program import Limits
from ...solving.quotas import Quotas
from ...solving.runner import run
from ...windows.trips import Trips, TripSource
from ..setcover.first_plan import with_start
from .budgets import Budgets
from .max_coverage import most_coverage
from .min_stations import fewest_stations
from .set_cover import cheapest_total_cover


def search_most(
    trips: TripSource, budgets: Budgets, trivial: float, limits: Limits, progress: Progress
) -> tuple[list[Ints], BestKnown]:
    """Returns the new sites that cover most for each of the budgets, and the bounds. None covers more than `trivial`.

    The trips of budgets that are phased must come through `prepared_for_phases`.
    """
    keys, forced = range(len(budgets.limit)), np.zeros(0, dtype=np.int64)
    if budgets.quotas and not budgets.phased and isinstance(trips, Trips):
        starts = [with_start(budgets.conditions(key), limits, progress) for key in keys]
        trips, is_forced, quotas = _after_forced(trips, starts[0])
        left = np.maximum(budgets.limit - (budgets.costs @ is_forced)[budgets.row], 0)
        budgets, forced = replace(budgets, limit=left, quotas=quotas), np.flatnonzero(is_forced)
    best_known = BestKnown(limits, progress, maximise=True, trivial=trivial, keys=len(keys))
    run(most_coverage, (trips, budgets), best_known, trips.is_tiny)
    return [np.append(forced, best_known.best(key).plan) for key in keys], best_known


def prepared_for_phases(trips: Trips, budgets: Budgets, limits: Limits, progress: Progress) -> tuple[Trips, Budgets]:
    """Returns the trips and budgets of a roll-out. A forced site is left to the search, which must choose its year."""
    if not budgets.quotas:
        return trips, budgets
    quotas = with_start(budgets.conditions(len(budgets.limit) - 1), limits, progress)
    closed = quotas.adding([np.flatnonzero(quotas.barred)], high=0)
    return trips.given(quotas.forced & False, quotas.barred), replace(budgets, quotas=closed, phased=True)


def search_least(
    trips: Trips, goals: Floats, cost: Floats | None, quotas: Quotas, limits: Limits, progress: Progress
) -> tuple[list[Ints], BestKnown]:
    """Returns the fewest new sites that reach each of the rising goals, and the bounds.

    With a `cost`, it returns the cheapest that cover every trip.
    """
    price, is_forced = np.ones(len(trips.existing)) if cost is None else cost, np.zeros(len(trips.existing), dtype=bool)
    if quotas:
        trips, is_forced, quotas = _after_forced(trips, with_start(Conditions(price, np.inf, quotas), limits, progress))
    paid = float(price[is_forced].sum())
    best_known = BestKnown(limits, progress, maximise=False, trivial=paid, keys=len(goals), paid=paid)
    if cost is None:
        run(fewest_stations, (trips, goals, quotas), best_known, trips.is_tiny)
    else:
        run(cheapest_total_cover, (trips, cost, quotas), best_known, trips.is_tiny)
    for key in range(len(goals)):
        if np.isinf(best_known.best(key).objective):
            raise _out_of_reach(np.isinf(best_known.bound(key)))
    return [np.append(np.flatnonzero(is_forced), best_known.best(key).plan) for key in range(len(goals))], best_known


def _after_forced(trips: Trips, quotas: Quotas) -> tuple[Trips, Flags, Quotas]:
    """Returns the trips and the quotas that are left once the forced sites are built, with those sites."""
    forced = quotas.forced
    return trips.given(forced, quotas.barred), forced, quotas.given(forced)


def _out_of_reach(proven: bool) -> SitingError:
    if proven:
        return SitingError(
            "No plan reaches the target under the conditions: MIN_SEPARATION or the regions' limits rule out every "
            "one.",
            "Loosen those conditions, or ask for less.",
        )
    return SitingError(
        "No plan that reaches the target was found in time. One may still exist.",
        "Raise TIME_LIMIT, loosen MIN_SEPARATION or the regions' limits, or ask for less.",
    )
