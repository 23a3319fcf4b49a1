"""Replaying a plan under capacity. This is a linear program, so it runs as a lane, where it can be cancelled."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..ragged import Floats, Ints
from ..solving.board import Board, Offer
from .serving import Service, serve
from .sizing import Sizing

MOST_RESOLVED = 600_000  # stations times patterns for which the program is solved again without each station
SPLIT_EFFORT = 20


@dataclass(frozen=True)
class Replayed:
    """Per site: `poles`, those `used`, the `volume` that stops, and that `at_stake` if known. `share` is per route."""

    poles: Ints
    used: Floats
    volume: Floats
    at_stake: Floats | None
    share: Floats
    value: float


def replay(board: Board, sizing: Sizing, volume: Floats, poles: Ints, details: bool, prune: bool) -> None:
    """With `prune`, new stations and poles that add nothing are left out first."""
    service, at_stake = serve(sizing, poles), None
    effort = (poles > 0).sum() * len(service.share) * (SPLIT_EFFORT if sizing.split else 1)
    if prune:
        poles = service.needed_poles(sizing.built)
        service = service if (poles > 0).sum() == (service.poles > 0).sum() else serve(sizing, poles)
    while details and effort <= MOST_RESOLVED:
        without = {}
        for station in np.flatnonzero(poles):
            board.check()
            without[station] = _closing(sizing, poles, station)
            if prune and not sizing.built[station] and without[station].value >= service.value * (1 - 1e-12):
                service, poles = without[station], without[station].poles.astype(np.int64)
        if len(without) == (poles > 0).sum():
            at_stake = np.zeros(len(poles))
            at_stake[list(without)] = [max(_served(service, volume) - _served(s, volume), 0) for s in without.values()]
            break
    shares = service.route_shares(len(volume))
    board.post(Offer(Replayed(poles, service.used, service.stopping(volume), at_stake, shares, service.value), 0))


def _closing(sizing: Sizing, poles: Ints, station: int) -> Service:
    return serve(sizing, np.where(np.arange(len(poles)) == station, 0, poles))


def _served(service: Service, volume: Floats) -> float:
    return float(volume[service.route] @ service.share)
