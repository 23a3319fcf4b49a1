"""What is needed, beside a plan, to show it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from ..core.roads.network import Network


@dataclass(frozen=True)
class Setting:
    """Where a plan lies, and what its sites and flows are called."""

    network: Network
    geographic: bool
    site_name: Callable[[int], str]
    flow_name: Callable[[int], str]
