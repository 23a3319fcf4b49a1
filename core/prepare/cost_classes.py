"""Urban, suburban and rural sites, and the cost scenarios of Kastner, Greistorfer and Staněk."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.progress import Progress
from ..base.ragged import Floats, Ints, totals_by
from ..planning.study import Study
from ..roads.index import POINTS_AT_ONCE, point_tree
from ..roads.lines import MEAN_RADIUS

CLASSES = ("urban", "suburban", "rural")
URBAN, SUBURBAN, RURAL = range(3)
URBAN_SHARE, SUBURBAN_SHARE = 0.10, 0.05  # of all volume, starting or ending at a site
BUDGET_SHARE = 0.25
PAPER_SCENARIOS = tuple((7, suburban, rural) for rural in range(1, 6) for suburban in range(rural + 1, 7))


@dataclass(frozen=True)
class ClassRule:
    """The rule that sorts sites into cost classes.

    Radii, and the `reach` within which a trip end counts for its nearest site, are in metres.
    """

    neighbours: int
    urban_radius: float
    suburban_radius: float
    reach: float


def classify_sites(study: Study, xyz: Floats, rule: ClassRule, progress: Progress) -> Ints:
    """Returns the position in CLASSES of each site, at its own location `xyz`."""
    tree, chords = point_tree(xyz), []
    for start in range(0, len(xyz), POINTS_AT_ONCE):
        progress.check()
        chords.append(tree.query(xyz[start : start + POINTS_AT_ONCE], [rule.neighbours + 1])[0][:, 0])
    # The N-th neighbour decides. Radii become chords, with a hair's breadth for sites exactly on the circle.
    urban, suburban = (
        np.concatenate(chords) <= 2 * MEAN_RADIUS * np.sin(min(radius / (2 * MEAN_RADIUS), np.pi / 2)) + 1e-3
        for radius in (rule.urban_radius, rule.suburban_radius)
    )
    share = _volume_at_sites(study, rule.reach) / max(study.volume.sum(), 1e-300)
    urban |= share > URBAN_SHARE + 1e-12
    suburban |= share >= SUBURBAN_SHARE - 1e-12
    return np.select([urban, suburban], [URBAN, SUBURBAN], RURAL)


def _volume_at_sites(study: Study, reach: float) -> Floats:
    position, size = study.graph.position, len(study.sites)
    site_of_node = point_tree(position[study.sites.node]).query(position, distance_upper_bound=reach + 1e-3)[1]
    origin, destination = np.append(site_of_node, size)[study.ends].T
    ending = np.where(origin == destination, 0.0, study.volume)
    return (totals_by(origin, study.volume, size + 1) + totals_by(destination, ending, size + 1))[:size]


def suggested_budget(cost: Floats) -> float:
    return BUDGET_SHARE * float(cost.sum())
