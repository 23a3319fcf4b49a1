"""The law on drivers' hours, and the ways in which it lets a stretch of road be driven. All times are in hours."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...base.ragged import Floats, Ints

ROUNDING = 1e-7  # a drive of exactly the longest time is allowed


@dataclass(frozen=True)
class Hours:
    """The longest `drive` without a break, which lasts a `pause`; and the longest `shift` between two rests.

    A rest counts as a break. A shift is at most two drives, so it has one break at most.
    """

    drive: float
    pause: float
    shift: float
    rest: float

    def ways(self, since_rest: Floats, leg: Floats) -> tuple[Ints, Floats, Floats]:
        """Returns the sensible ways to drive some legs, each begun after a break and so long since a rest.

        A way has the number of its leg, the time that it stands still, and the driving since its last rest. Resting
        early can spare a break, so there may be several. Here 12 hours take a break and a rest, or only the rest:

        >>> sorted(zip(*(part.tolist() for part in US.ways(np.zeros(1), np.array([12.0])))))[:2]
        [(0, 10.0, 4.0), (0, 10.5, 1.0)]
        """
        fits = since_rest + leg <= self.shift + ROUNDING
        within, beyond = np.flatnonzero(fits), np.flatnonzero(~fits)
        found = [(within, self.pause * (leg[within] > self.drive + ROUNDING), (since_rest + leg)[within])]
        room, leg = np.maximum(self.shift - since_rest[beyond], 0), leg[beyond]
        fewest = np.ceil((leg - room - ROUNDING) / self.shift)
        for rests in (fewest, fewest + 1):
            for breaks in range(int(rests.max(initial=-1)) + 1):  # in the shifts before the last rest
                first = np.where(breaks >= rests, room, np.minimum(room, self.drive))
                whole = (rests - 1) * self.drive + np.minimum(breaks, rests - 1) * (self.shift - self.drive)
                left = np.maximum(leg - first - whole, 0)
                idle = rests * self.rest + (breaks + (left > self.drive + ROUNDING)) * self.pause
                is_legal = (breaks <= rests) & (left <= self.shift + ROUNDING)
                found.append((beyond[is_legal], idle[is_legal], left[is_legal]))
        number, idle, since = map(np.concatenate, zip(*found))
        return number, idle, since

    def least_idle(self, driving: Floats) -> Floats:
        """Returns how long a diesel truck stands still on trips with so much driving."""
        trip, idle, _ = self.ways(np.zeros(len(driving)), driving)
        least = np.full(len(driving), np.inf)
        np.minimum.at(least, trip, idle)
        return least


EU = Hours(4.5, 0.75, 9.0, 11.0)  # Regulation (EC) 561/2006, Articles 6 to 8
US = Hours(8.0, 0.5, 11.0, 10.0)  # 49 CFR 395.3
LAWS = (EU, US)
