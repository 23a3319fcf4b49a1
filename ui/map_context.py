"""What is needed, beside a plan, to show it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ..core.base.ragged import Ints
from ..core.planning.gazetteer import Towns
from ..core.roads.network import Network


@dataclass(frozen=True)
class Backdrop:
    """What a map shows around a plan: the land and borders in its `crs`, and some `towns`.

    At the scale of streets the coast would be kilometres off, so `has_land` is then False.
    """

    crs: QgsCoordinateReferenceSystem
    towns: Towns = field(default_factory=Towns)
    has_land: bool = True


@dataclass(frozen=True)
class MapContext:
    """Where a plan lies, and what its sites and flows are called."""

    network: Network
    backdrop: Backdrop
    site_name: Callable[[int], str]
    flow_name: Callable[[int], str]
    places: Callable[[Ints], list[str]]
    node_name: Callable[[int], str]

    def names(self, sites: Iterable[int]) -> list[str]:
        """Returns the labels of these sites on a map."""
        return self.places(np.array(list(sites), dtype=np.int64))
