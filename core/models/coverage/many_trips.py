"""The steps that every question shares where the trips are too many to search among all sites.

A sample of the trips says where to look, so that a good plan comes before the whole model is even built. Plans are
sought in a kernel of those sites, and bounds come from the smoothed relaxation of the whole model.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...base.ragged import Floats, Ints, blocks, flags_at, totals_by
from ...solving.conditions import Conditions
from ...solving.context import SearchContext
from ...solving.quotas import Quotas
from ...windows.condensed import CondensedWindows
from ...windows.model import Windows
from ...windows.trips import Trips
from .kernel_search import KERNEL
from .relaxation import Duals, RelaxedSolution
from .smoothing import SmoothedRelaxation

SAMPLE, KERNEL_VISITS = 500_000, 7_000_000  # visits
FULL_KERNELS = 3


class ManyTrips:
    """Trips for questions at any of these rows of site costs. Each fractional plan is over all sites of the study."""

    def __init__(self, trips: Trips, costs: Floats, quotas: Quotas, dice: np.random.Generator) -> None:
        self._trips, self._quotas = trips, quotas
        self.total_weight = float(trips.weights.sum())
        routes = trips.routes
        parts = (routes.block(*rows).site for rows in blocks(routes.offsets))
        self._visits = len(trips.rules) * np.sum(
            [np.bincount(part, minlength=routes.site_count) for part in parts], axis=0
        )
        self.sample = trips.sampled(SAMPLE, dice).windows(costs, quotas)

    def guess(self, context: SearchContext, conditions: Conditions) -> RelaxedSolution:
        """Returns a rough fractional plan for the sample. Its bound and duals hold for the sample alone."""
        if not len(self.sample.weight):
            return RelaxedSolution(0.0, np.zeros(len(conditions.cost)), Duals(self.sample.secured, np.zeros(0)))
        relaxed = SmoothedRelaxation(self.sample).rough(context, conditions.on(self.sample.site_id))
        return replace(relaxed, x=totals_by(self.sample.site_id, relaxed.x, len(conditions.cost)))

    def kernel(self, x: Floats, start: Ints, kernels: int = 1) -> Windows:
        """Returns the model of all trips on the sites that a fractional plan favours, and on those of a plan.

        It is smaller if it is one of many `kernels` that are held at once.
        """
        favoured = np.argsort(-x, kind="stable")[: KERNEL + 2 * np.count_nonzero(x > 0.01)]
        fitting = np.searchsorted(np.cumsum(self._visits[favoured]), KERNEL_VISITS * min(1, FULL_KERNELS / kernels))
        favoured = favoured[: max(fitting, np.count_nonzero(x > 0.1))]
        return self._trips.among(flags_at(np.concatenate([favoured, start, self._quotas.start]), len(x)), self._quotas)

    @cached_property
    def whole(self) -> CondensedWindows:
        """Returns the model of all trips and sites. Where sites stand in for others, it only gives bounds."""
        return self._trips.condensed()

    def stages(
        self, context: SearchContext, conditions: Conditions, report: Callable[[float], None]
    ) -> Iterator[RelaxedSolution]:
        """Yields ever sharper solutions of the whole model's relaxation."""
        if self._trips.site_tolerance is not None:  # a site may stand in for one that is just far enough from the next
            conditions = replace(conditions, quotas=replace(conditions.quotas, separation=0.0))
        for relaxed in (
            SmoothedRelaxation(self.whole).stages(context, conditions, report) if len(self.whole.weight) else ()
        ):
            yield relaxed
            if not context.running:
                return
