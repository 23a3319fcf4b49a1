"""Traffic counts per arc."""

from __future__ import annotations

import numpy as np

from ...base.messages import SitingError
from ...base.progress import Progress
from ...base.ragged import Floats, totals_by
from ...roads.network import Network


def arc_counts(network: Network, counts: Floats, progress: Progress) -> Floats:
    """Returns the (links, 2) counts with those that are missing filled in. Closed directions get 0."""
    is_open = network.source >= 0
    counts = np.where(is_open, counts, np.nan)
    if not (counts > 0).any():
        raise SitingError(
            "No walk can start: every traffic count is zero or missing.",
            "Choose another FLOW_FIELD, or leave it empty to treat all roads alike.",
        )
    missing = np.isnan(counts) & is_open
    if missing.any():
        progress.warn(
            "{count:,} of {total:,} links have no traffic count and take the mean of their neighbours.",
            "Fill in FLOW_FIELD, with 0 for roads that should not be walked.",
            count=int(missing.any(axis=1).sum()),
            total=len(counts),
        )
        counts = np.where(missing, _spread(network, np.fmax(*counts.T), progress)[:, None], counts)
    return np.where(is_open, counts, 0.0)


def _spread(network: Network, count: Floats, progress: Progress) -> Floats:
    """Fill the gaps ring by ring. Closed roads (0) are no guide, and a part with no count at all takes the median."""
    ends, size = network.graph.ends, network.graph.node_count
    count = np.where(count > 0, count, np.nan)
    usual = np.nanmedian(count)
    while True:
        progress.check()
        known = np.repeat(~np.isnan(count), 2)
        total = totals_by(ends.ravel()[known], np.repeat(count, 2)[known], size)[ends].sum(axis=1)
        neighbours = np.bincount(ends.ravel()[known], minlength=size)[ends].sum(axis=1)
        fills = np.isnan(count) & (neighbours > 0)
        if not fills.any():
            return np.where(np.isnan(count), usual, count)
        count[fills] = total[fills] / neighbours[fills]
