"""A tighter bound for plans with a spare.

Where each window must hold two stations, the cuts  y <= x(window) - x[site]  of the window model are weak on a plan
that is spread thinly. With  y <= x(window) / 2  they describe the convex hull of one window.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...base.libraries import sparse, sparse_rows
from ...base.ragged import Flags, Floats, owners, totals_by
from ...solving.context import Bound, SearchContext
from ...windows.model import Windows
from .relaxation import Duals
from .smoothing import Smoothed, soft


class Doubled(Smoothed):
    """For plain windows over all the sites of a study, of which some are `built`."""

    def __init__(self, windows: Windows, built: Flags) -> None:
        super().__init__(windows)
        holds = windows.each_once().matrix(np.arange(len(windows.distinct[0])))
        window = owners(holds.indptr)
        one_site = sparse_rows(
            (np.ones(holds.nnz), holds.indices, np.arange(holds.nnz + 1)), shape=(holds.nnz, len(built))
        )
        self._cuts = sparse.vstack([holds / 2, holds[window] - one_site], format="csr")
        self._window, self._built = np.append(np.arange(holds.shape[0]), window), built

    def _lack(self, x: Floats, softness: float) -> tuple[Floats, Callable[[Floats], Duals]]:
        lack = soft(self._cuts @ np.where(self._built, 1.0, x), softness)

        def cut(weight: Floats) -> Duals:
            price = self._cuts.T @ (lack * weight[self._window])
            return Duals(float(price[self._built].sum()), price * ~self._built)

        return totals_by(self._window, lack, 0), cut


def bound_with_spare(context: SearchContext, windows: Windows, built: Flags, cost: Floats, limit: float) -> None:
    if len(windows.weight):
        stages = Doubled(windows, built).stages(context, cost, limit, lambda bound: context.post(Bound(bound)))
        for _ in stages:
            context.check()
