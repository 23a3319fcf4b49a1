"""The kinds of vehicle in a run: one from RANGE, or the rows of FLEET."""

from __future__ import annotations

import numpy as np

from ...core.base.messages import SitingError, figure, tr
from ...core.trips.rule import Charging, RangeRule, Vehicle
from ..run import Run
from .matrix import Matrix

ROUNDING = 0.11  # percent, so that three rows of 33.3 will do


def read_fleet(run: Run, round_trip: bool) -> list[Vehicle]:
    """No kind at all for an algorithm without a range."""
    if run.algorithm.parameterDefinition("RANGE") is None:
        return []
    if run.given("FLEET") and run.algorithm.parameterDefinition("FLEET") is None:
        raise SitingError(
            "FLEET does not apply to this algorithm.",
            "Give one RANGE; or place stations for the fleet first, and then run Size stations for the peak hour.",
        )
    if not len(table := Matrix(run, "FLEET", 3)):
        if run["RANGE"] is None:
            raise SitingError("RANGE has no value.", "Set it, or fill in FLEET; it has no default.")
        return [Vehicle(RangeRule(run["RANGE"], round_trip))]
    reach, share, charging = (table.numbers(column) for column in range(3))
    table.check(reach <= 0, tr("has a range of 0"), tr("Give the range in the chosen UNIT"))
    table.check(
        ~np.isin(charging, list(Charging)),
        tr("does not say where the vehicle charges"),
        tr("End the row with 0 for nowhere, 1 for the origin or 2 for both ends"),
    )
    if abs(share.sum() - 100) > ROUNDING:
        over = np.cumsum(share) > 100 + ROUNDING
        over[-1] = True
        problem = tr("brings the percentages to {sum}", sum=figure(np.cumsum(share)[over.argmax()]))
        table.check(over, problem, tr("Make the percentages add up to 100"))
    if run["RANGE"] is not None:
        run.progress.show_info(tr("FLEET replaces RANGE, which is not used."))
    fleet = [
        Vehicle(RangeRule(float(its_range), round_trip, Charging(int(place) * round_trip)), float(part / share.sum()))
        for its_range, part, place in zip(reach, share, charging)
        if part > 0
    ]
    if len(fleet) > 1 or fleet[0].rule.charging:
        _refuse_other_rules(run)
    return fleet


def _refuse_other_rules(run: Run) -> None:
    if run["EXTRA_PERCENT"] is not None:
        raise SitingError("EXTRA_PERCENT does not apply to a fleet.", "Empty it and use MAX_DETOUR, or give one RANGE.")
    if run["POLE_CAPACITY"] is not None or (run["EXISTING_POLES_FIELD"] and not run.algorithm.SIZES):
        raise SitingError(
            "A fleet cannot be evaluated under a pole capacity.",
            "Empty POLE_CAPACITY and EXISTING_POLES_FIELD, or run Size stations for the peak hour.",
        )
