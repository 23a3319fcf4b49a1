"""A plan's figures for each region."""

from __future__ import annotations

import numpy as np

from ..base.libraries import sparse_rows
from ..base.ragged import Flags, whole_numbers
from .conditions import Regions
from .plan import Plan
from .replay import Columns
from .residents import ResidentPlan


def region_columns(regions: Regions, is_new: Flags, plan: Plan | ResidentPlan | None = None) -> Columns:
    """Returns the stations of each region and its limits.

    A `plan` for trips adds the volume that starts or ends there and needs stations, and the percentage of it that is
    covered before and after. One for residents does so for those who live there.
    """
    columns = {
        "region": regions.names,
        "new": regions.built(is_new),
        "existing": regions.existing,
        "least": whole_numbers(regions.least, regions.least > 0),
        "most": whole_numbers(np.nan_to_num(regions.most, posinf=0), np.isfinite(regions.most)),
    }
    if plan is None:
        return columns
    if isinstance(plan, ResidentPlan):
        return columns | plan.by_region(regions)
    study = plan.demand.study
    nodes, end = np.unique(study.ends[study.routed], return_inverse=True)
    region, node = regions.of_nodes(nodes)
    in_region = sparse_rows((np.ones(len(node)), (node, region)), shape=(len(nodes), len(regions.names)))
    origin, destination = end.reshape(-1, 2).T
    touches = ((in_region[origin] + in_region[destination]) > 0).T.astype(float)
    route = study.routing.path[study.routed]
    volume = study.volume[study.routed] * plan.demand.needing[route]
    total, today = touches @ volume, Plan.building(plan.demand, np.zeros(0, dtype=np.int64))
    before, after = (
        np.divide(
            100 * (touches @ (volume * known.share[route])), total, out=np.full(len(total), np.nan), where=total > 0
        )
        for known in (today, plan)
    )
    return columns | {"volume": total, "before_pct": before, "after_pct": after}
