"""Replaying a plan under capacity. This is a linear program, so it runs as a task, where it can be cancelled."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...base.ragged import Flags, Floats
from ...solving.context import Incumbent, SearchContext
from .column_generation import Service, serve
from .sizing import PoleLayout, Sizing

MOST_RESOLVED = 600_000  # stations times patterns for which the program is solved again without each station
SPLIT_EFFORT = 20


@dataclass(frozen=True)
class CapacityReplay:
    """A plan as its replay under capacity found it.

    The `layout`, and the cheapest that is `needed` for its loads. Per site: the energy `drawn` on the slowest poles,
    the `volume` that stops, its number of `stops`, the volume `at_stake` if known, and whether more capacity would
    serve more, so that it is `jammed`. `share` is per route.
    """

    layout: PoleLayout
    needed: PoleLayout
    drawn: Floats
    volume: Floats
    stops: Floats
    at_stake: Floats | None
    jammed: Flags
    share: Floats
    value: float


def replay(
    context: SearchContext,
    sizing: Sizing,
    volume: Floats,
    layout: PoleLayout,
    details: bool,
    prune: bool,
    promised: float,
) -> None:
    """Replays a plan under capacity, and posts the result.

    With `prune`, new stations and poles that add nothing are left out first. A search `promised` some weight.
    """
    service, at_stake = serve(sizing, layout, at_least=promised), None
    effort = (layout.poles > 0).sum() * len(service.share) * (SPLIT_EFFORT if sizing.split else 1)
    if prune:
        layout = service.needed(sizing)
        closes = (layout.poles > 0).sum() < (service.layout.poles > 0).sum()
        service = serve(sizing, layout) if closes and not sizing.split else service
    while details and effort <= MOST_RESOLVED:
        without = {}
        for station in np.flatnonzero(layout.poles):
            context.check()
            without[station] = serve(
                sizing, replace(layout, poles=layout.poles * (np.arange(len(layout.poles)) != station))
            )
            if prune and not sizing.built[station] and without[station].value >= service.value * (1 - 1e-12):
                service, layout = without[station], without[station].layout
        if len(without) == (layout.poles > 0).sum():
            at_stake = np.zeros(len(layout.poles))
            at_stake[list(without)] = [max(_served(service, volume) - _served(s, volume), 0) for s in without.values()]
            break
    stopping, stops = service.stopping(volume), service.stopping(volume, each_stop=True)
    jammed = service.price > 1e-6 * float((sizing.weight / sizing.least_load).min())
    found = CapacityReplay(
        layout,
        service.needed(sizing),
        service.drawn,
        stopping,
        stops,
        at_stake,
        jammed,
        service.route_shares(len(volume)),
        service.value,
    )
    context.post(Incumbent(found, 0))


def _served(service: Service, volume: Floats) -> float:
    return float(volume[service.route] @ service.share)
