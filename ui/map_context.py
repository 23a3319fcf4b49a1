"""What is needed, beside a plan, to show it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from ..core.roads.network import Network


@dataclass(frozen=True)
class MapContext:
    """Where a plan lies, and what its sites and flows are called."""

    network: Network
    geographic: bool
    site_name: Callable[[int], str]
    flow_name: Callable[[int], str]
    given_name: Callable[[int], str]

    def names(self, sites: Iterable[int]) -> list[str]:
        """Returns the names that these sites have in their layers; empty for those that have none."""
        return [self.given_name(site) for site in sites]
