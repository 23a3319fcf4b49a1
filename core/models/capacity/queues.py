"""A station in the peak hour as an M/M/n queue (Erlang 1917).

    load = peak share · (kWh a day / power + visits a day · minutes per stop / 60)     in erlangs

Arrivals wait with the probability that Erlang's C formula gives for that load on n poles.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...base.libraries import special
from ...base.ragged import Floats, Ints
from ...planning.replay import Columns

VARIATION = 0.4  # the squared coefficient of variation of a visit's length, as observed at French fast chargers


@dataclass(frozen=True)
class Peak:
    """The assumptions about the peak hour.

    `daily` turns a volume into electric vehicles a day, and `kwh` a distance into energy. `share` of a day falls in the
    peak hour, a stop takes `hours` beside charging, and at most the share `waiting` of arrivals may wait.
    """

    daily: float
    kwh: float
    share: float
    hours: float
    waiting: float

    def load(self, kwh: Floats, visits: Floats, power: Floats | float) -> Floats:
        return self.share * (kwh / power + visits * self.hours)


def erlang_c(load: Floats, poles: Ints) -> Floats:
    """Returns the share of arrivals that find every pole busy: all of them, if the load is as large as the poles."""
    stable = (load < poles) & (load > 0)
    a, n = np.where(stable, load, 0.5), np.where(stable, poles, 1)
    blocked = np.exp(n * np.log(a) - a - special.gammaln(n + 1)) / special.gammaincc(n + 1, a)  # Erlang's B
    return np.where(stable, n * blocked / (n - a * (1 - blocked)), load > 0)


def poles_needed(load: Floats, waiting: float) -> Ints:
    low, high = np.floor(load), np.ceil(load + 10 * np.sqrt(load) + 20)
    while (high - low > 1).any():
        middle = np.ceil((low + high) / 2)
        enough = erlang_c(load, middle) <= waiting
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return (high * (load > 0)).astype(np.int64)


def capacities(most: int, waiting: float) -> Floats:
    """Returns the largest load that 0 to `most` poles can take. Each further pole adds more than the one before."""
    return largest_loads(np.arange(most + 1), waiting)


def largest_loads(poles: Ints, waiting: float) -> Floats:
    low, high = np.zeros(len(poles)), poles.astype(float)
    for _ in range(60):
        middle = (low + high) / 2
        fits = erlang_c(middle, poles) <= waiting
        low, high = np.where(fits, middle, low), np.where(fits, high, middle)
    return low


@dataclass(frozen=True)
class Queues:
    """The queue at each station in the peak hour.

    Per site: `visits` and `kwh` a day, its `poles` of `power` kW each, and the `limit` that it is at, if any.

    `today` has the poles that are there, where that is known; `kind` the name of each site's pole type, if any.
    """

    peak: Peak
    visits: Floats
    kwh: Floats
    poles: Ints
    power: Floats
    limit: list[str | None]
    today: Ints | None = None
    kind: list[str] | None = None
    least_kw: Floats | float = 0.0

    @property
    def kw(self) -> Floats:
        return np.maximum(self.poles * self.power, self.least_kw)

    @property
    def load(self) -> Floats:
        return self.peak.load(self.kwh, self.visits, self.power)

    @property
    def new_poles(self) -> Ints:
        return self.poles if self.today is None else np.maximum(self.poles - self.today, 0)

    @property
    def wait_minutes(self) -> Floats:
        """Returns the mean wait over all arrivals in the peak hour, including those who do not wait (Allen and
        Cunneen).
        """
        at_pole = 60 * self.load / np.maximum(self.peak.share * self.visits, 1e-300)
        return (
            (1 + VARIATION) / 2 * erlang_c(self.load, self.poles) * at_pole / np.maximum(self.poles - self.load, 1e-9)
        )

    def columns(self) -> Columns:
        load, poles = self.load, self.poles
        columns: Columns = {"visits": self.visits, "kwh": self.kwh, "load": load, "poles": poles, "kw": self.kw}
        columns |= {"wait_pct": 100 * erlang_c(load, poles), "wait_min": self.wait_minutes}
        columns |= {"usage_pct": 100 * load / np.maximum(poles, 1), "new_poles": self.new_poles}
        if self.today is not None:
            waiting = np.where(self.today > 0, 100 * erlang_c(load, self.today), np.nan)
            columns |= {"poles_now": self.today, "wait_now": waiting}
        return columns | {"limit": self.limit} | ({} if self.kind is None else {"pole_type": self.kind})
