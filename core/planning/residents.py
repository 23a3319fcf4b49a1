"""Chargers within a walk: the maximal covering location problem (Church and ReVelle 1974).

For the engine, a home is a trip with a single window: the sites within its walk. A plan is replayed by walking from
every home to its nearest station.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..base.messages import percent
from ..base.ragged import Flags, Floats, Ints, offsets_of, totals_by, whole_numbers
from ..solving.best_known import Verdict
from ..trips.routes import Routes
from ..trips.rule import SLACK, RangeRule
from ..trips.walking import Walks
from ..windows.trips import Trips
from .columns import ranked
from .conditions import Regions, SiteConditions
from .homes import Homes
from .replay import Columns
from .sites import Sites


@dataclass(frozen=True)
class ResidentStudy:
    """Homes and sites, and the pairs of a `home` and a `site` that are within `max_walk` metres of each other."""

    homes: Homes
    sites: Sites
    conditions: SiteConditions
    walks: Walks
    max_walk: float
    home: Ints
    site: Ints

    @cached_property
    def trips(self) -> Trips:
        """Returns each home as a trip that needs one stop, halfway, where all the sites within its walk stand."""
        count, order = len(self.homes.weight), np.lexsort((self.site, self.home))
        offsets = offsets_of(np.bincount(self.home, minlength=count))
        routes = Routes(offsets, self.site[order], np.full(len(order), 0.75), np.full(count, 1.5), len(self.sites))
        return Trips(routes, self.homes.weight[None], [RangeRule(1.0, round_trip=False)], self.sites.existing, None)

    @cached_property
    def can_be_served(self) -> Flags:
        """Returns the homes that are within a walk of some site which the conditions leave."""
        return np.bincount(self.home[~self.conditions.barred[self.site]], minlength=len(self.homes.weight)) > 0


@dataclass(frozen=True)
class Access:
    """Per home: its `walk` in metres to its nearest `station`, and whether that `is_covered` by the longest walk."""

    walk: Floats
    station: Ints
    is_covered: Flags

    @staticmethod
    def to(study: ResidentStudy, is_open: Flags) -> Access:
        walk, station = study.walks.to_nearest(np.flatnonzero(is_open))
        return Access(walk, station, walk <= study.max_walk * (1 + SLACK))


@dataclass(frozen=True)
class ResidentPlan:
    """The sites at which a plan `is_new`, their `cost` if they have one, and the weight that one pole serves."""

    study: ResidentStudy
    is_new: Flags
    cost: Floats | None
    per_pole: float | None

    @property
    def is_open(self) -> Flags:
        return np.asarray(self.is_new | self.study.sites.existing)

    @cached_property
    def before(self) -> Access:
        return Access.to(self.study, self.study.sites.existing)

    @cached_property
    def after(self) -> Access:
        return Access.to(self.study, self.is_open)

    @property
    def covered_weight(self) -> float:
        return float(self.study.homes.weight @ self.after.is_covered)

    @property
    def served(self) -> Floats:
        """Returns, for each site, the weight of the covered homes to which it is the nearest station."""
        covered = self.after.is_covered
        return totals_by(self.after.station[covered], self.study.homes.weight[covered], len(self.is_new))

    @property
    def poles(self) -> Ints:
        """Returns the poles that each station needs, of which a new one has at least one; all 0 without `per_pole`."""
        needed = np.maximum(np.ceil(self.served / (self.per_pole or np.inf) - 1e-9), self.is_new) * bool(self.per_pole)
        return needed.astype(np.int64)

    def numbers(self, verdict: Verdict | None) -> dict[str, Any]:
        weight, covered = self.study.homes.weight, self.after.is_covered
        quality, total = verdict or Verdict(self.covered_weight, self.covered_weight, 0.0), float(weight.sum())
        walked = float(weight[covered] @ self.after.walk[covered])
        return {
            "STATION_COUNT": int(self.is_new.sum()),
            "POLE_COUNT": int(self.poles[self.is_new].sum()),
            "TOTAL_COST": 0.0 if self.cost is None else float(self.cost[self.is_new].sum()),
            "TOTAL_VOLUME": total,
            "COVERED_VOLUME": self.covered_weight,
            "COVERED_PERCENT": percent(self.covered_weight, total),
            "BEFORE_PERCENT": percent(float(weight @ self.before.is_covered), total),
            "MEAN_WALK": walked / self.covered_weight if self.covered_weight else None,
            "OBJECTIVE": float(quality.objective),
            **quality.numbers(),
            **({} if verdict else {"STATUS": "feasible"}),
        }

    def station_columns(self) -> tuple[Ints, Columns]:
        study, served, is_open = self.study, self.served, self.is_open
        home, site = study.home[is_open[study.site]], study.site[is_open[study.site]]
        is_only = np.bincount(home)[home] == 1
        at_stake = totals_by(site[is_only], study.homes.weight[home[is_only]], len(is_open))
        order, columns = ranked(is_open, self.is_new, served)
        further = {"volume": served, "at_stake": at_stake, "max_walk": np.full(len(served), study.max_walk)}
        further |= {"poles": self.poles} if self.per_pole else {}
        further |= {} if self.cost is None else {"cost": self.cost * self.is_new, "priced": 1 + 0 * self.poles}
        return order, study.conditions.marked(
            order, columns | {name: values[order] for name, values in further.items()}
        )

    def home_columns(self, order: Ints, stations: Columns) -> Columns:
        """Returns the fields of the homes, given the sites of the plan's stations and theirs."""
        number, before, after = np.zeros(len(self.is_new) + 1), self.before, self.after
        number[order] = stations["station_id"]
        old_walk, walk = (np.where(np.isfinite(access.walk), access.walk, np.nan) for access in (before, after))
        return {
            "weight": self.study.homes.weight,
            "walk": walk,
            "covered": after.is_covered.astype(np.int64),
            "old_walk": old_walk,
            "before": before.is_covered.astype(np.int64),
            "station_id": whole_numbers(number[after.station], after.station >= 0),
        }

    def by_region(self, regions: Regions) -> Columns:
        """Returns the weight that lives in each region, and the percentage of it that is covered before and after."""
        region, home = regions.of_points(self.study.homes.xy)
        weight, count = self.study.homes.weight[home], len(regions.names)
        total = totals_by(region, weight, count)
        before, after = (
            100 * totals_by(region, weight * access.is_covered[home], count) / np.where(total > 0, total, np.nan)
            for access in (self.before, self.after)
        )
        return {"volume": total, "before_pct": before, "after_pct": after}
