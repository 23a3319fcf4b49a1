"""Roads that use up more range than their length."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.messages import SitingError, tr
from ..base.progress import Progress
from ..roads.ground import Heights
from ..roads.network import Network
from ..roads.terrain import Climbing, with_effort
from ..tables.attributes import Attributes
from ..tables.structures import off_the_ground
from .settings import Settings, named, warn_of_no_effect, within

MOST_EFFORT = 20.0


@dataclass(frozen=True)
class EffortSettings(Settings):
    effort: str | None = named("EFFORT_FIELD")
    climb_km: float = within(30.0)
    regain_percent: float = within(60.0, 0, 100)


def taking_effort(
    network: Network, roads: Attributes, heights: Heights | None, given: EffortSettings, progress: Progress
) -> Network:
    for name in ("climb_km", "regain_percent") if heights is None else ():
        if getattr(given, name) != getattr(EffortSettings, name):
            warn_of_no_effect(name.upper(), tr("ELEVATION is empty"), progress)
    if not given.effort and heights is None:
        return network
    factor = np.nan_to_num(roads.amounts(given.effort), nan=1.0) if given.effort else None
    if factor is not None and (wrong := (factor <= 0) | (factor > MOST_EFFORT)).any():
        raise SitingError(
            "{place} is {value:g}, but an effort multiplies a road's length.",
            "Give a factor above 0 and at most {most:g}, or NULL for 1.",
            place=roads.place(str(given.effort), int(wrong.argmax())),
            value=factor[wrong][0],
            most=MOST_EFFORT,
        )
    climbing = (
        None
        if heights is None
        else Climbing(heights, given.climb_km, given.regain_percent / 100, off_the_ground(roads))
    )
    return with_effort(network, factor, climbing, progress)
