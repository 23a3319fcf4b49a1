"""The client's conditions on the sites of one study: as quotas for a search, and as a check on its plan."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..base.libraries import spatial
from ..base.messages import SitingError, tr
from ..base.ragged import Flags, Floats, Ints
from ..solving.quotas import Quotas, out_of_reach
from .replay import Columns

MOST_NAMED = 8


def _nowhere(xy: Floats) -> tuple[Ints, Ints]:
    return np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64)


@dataclass(frozen=True)
class Regions:
    """Per region: its name, the `sites` in it on which a station can be built, the `least` and the `most` stations
    that it is to have, and the stations `existing` there, which count towards those figures if they are `counted`.

    `of_nodes` returns the pairs of a region and a position among some nodes of the roads that lies in it, and
    `of_points` does so for any points.
    """

    names: list[str]
    sites: list[Ints]
    least: Floats
    most: Floats
    existing: Ints
    counted: bool
    of_nodes: Callable[[Ints], tuple[Ints, Ints]]
    of_points: Callable[[Floats], tuple[Ints, Ints]] = _nowhere

    @property
    def floor(self) -> Floats:
        """Returns the fewest new stations in each region."""
        return np.maximum(self.least - self.counted * self.existing, 0)

    @property
    def cap(self) -> Floats:
        return np.maximum(self.most - self.counted * self.existing, 0)

    def built(self, is_new: Flags) -> Ints:
        return np.array([is_new[sites].sum() for sites in self.sites], dtype=np.int64)


@dataclass(frozen=True)
class EarlierPlan:
    """The `sites` of an earlier plan's new stations that may still be built, with their `numbers`.

    At most `changes` of them may go. No number up to `highest` is given to another station.
    """

    sites: Ints
    numbers: Ints
    changes: int
    highest: int


@dataclass(frozen=True)
class SiteConditions:
    """Per site: whether it is `existing`, `required` or `excluded`, and its `position` in metres.

    The `separation` is in metres, and `distance` says it in the user's unit.
    """

    existing: Flags
    required: Flags
    excluded: Flags
    site_name: Callable[[int], str] = str
    regions: Regions | None = None
    earlier: EarlierPlan | None = None
    separation: float = 0.0
    distance: str = ""
    position: Floats = field(default_factory=lambda: np.zeros((0, 3)))

    @cached_property
    def quotas(self) -> Quotas:
        position = self.position.copy()
        if self.separation:  # an existing station can be upgraded, however close it is to another
            position[self.existing] = out_of_reach(int(self.existing.sum()))
        quotas = Quotas(len(self.existing), separation=self.separation, position=position)
        quotas = quotas.adding(list(np.flatnonzero(self.required)[:, None]), low=1)
        quotas = quotas.adding([np.flatnonzero(self.excluded)], high=0)
        if self.regions is not None:
            quotas = quotas.adding(self.regions.sites, self.regions.floor, self.regions.cap)
        if self.earlier is not None:
            quotas = quotas.adding([self.earlier.sites], low=len(self.earlier.sites) - self.earlier.changes)
        return quotas.on(np.arange(quotas.size))

    @property
    def distinctions(self) -> Quotas:
        """Returns quotas that tell apart all sites which the conditions treat differently, even in their numbering."""
        return self.quotas if self.earlier is None else self.quotas.adding(list(self.earlier.sites[:, None]), low=1)

    @property
    def barred(self) -> Flags:
        """Returns the sites that are excluded, or that the other conditions rule out."""
        return self.quotas.barred

    def faults(self, is_new: Flags) -> list[str]:
        """Returns the parameters that a plan breaks. This reads the conditions themselves, and not the quotas."""
        broken = {"REQUIRED": (self.required & ~is_new).any(), "EXCLUDED": (self.excluded & is_new).any()}
        if self.regions is not None:
            built = self.regions.built(is_new)
            broken["REGIONS"] = ((built < self.regions.floor) | (built > self.regions.cap)).any()
        if self.earlier is not None:
            broken["MAX_CHANGES"] = (~is_new[self.earlier.sites]).sum() > self.earlier.changes
        if self.separation and is_new.sum() > 1:
            broken["MIN_SEPARATION"] = spatial.distance.pdist(self.position[is_new]).min() < self.separation * (
                1 - 1e-8
            )
        return [name for name, is_broken in broken.items() if is_broken]

    def check(self, is_new: Flags) -> None:
        """Refuses to hand out a plan that breaks a condition."""
        if faults := self.faults(is_new & ~self.existing):
            raise SitingError(
                "The search ended with a plan that breaks {names}, so there is no result.",
                "Raise TIME_LIMIT. If it happens again, please report it.",
                names=", ".join(faults),
            )

    def sentences(self) -> list[str]:
        """Returns each condition in a sentence."""
        said, regions = [], self.regions
        if self.required.any():
            said.append(tr("A station must be built at: {names}.", names=self.listed(np.flatnonzero(self.required))))
        if self.excluded.any():
            said.append(tr("Nothing may be built at {count:,} excluded sites.", count=int(self.excluded.sum())))
        if regions is not None:
            limited = (regions.least > 0, np.isfinite(regions.most))
            for words, figures, chosen in zip((tr("at least"), tr("at most")), (regions.least, regions.most), limited):
                span = "\u2013".join(
                    f"{value:g}" for value in np.unique(np.sort(figures[chosen])[[0, -1] * int(chosen.any())])
                )
                said += [
                    tr(
                        "Stations in each of {count:,} regions: {words} {span}, {which}.",
                        count=int(chosen.sum()),
                        words=words,
                        span=span,
                        which=tr("counting existing ones") if regions.counted else tr("counting only new ones"),
                    )
                ] * bool(chosen.any())
        if self.separation:
            said.append(tr("New stations are at least {distance} apart, in a straight line.", distance=self.distance))
        if self.earlier is not None:
            count, changes = len(self.earlier.sites), self.earlier.changes
            said.append(
                tr("Of {count:,} stations of the earlier plan, at most {most} may go.", count=count, most=changes)
            )
        return said

    def listed(self, sites: Ints) -> str:
        return in_a_list([self.site_name(site) for site in sites[:MOST_NAMED].tolist()], len(sites))

    def marked(self, order: Ints, columns: Columns) -> Columns:
        """Returns the fields of a plan's stations with what the conditions add: which of them are `required`, and for
        those that stay from an earlier plan, their numbers.
        """
        if self.earlier is not None:
            numbers = np.zeros(len(self.existing), dtype=np.int64)
            numbers[self.earlier.sites] = self.earlier.numbers
            is_fresh = numbers[order] == 0
            columns = columns | {
                "station_id": np.where(is_fresh, self.earlier.highest + np.cumsum(is_fresh), numbers[order])
            }
        return columns | ({"required": self.required[order].astype(np.int64)} if self.required.any() else {})


def in_a_list(names: list[str], count: int) -> str:
    """Returns the first few of `count` names, for a message."""
    more = tr(" and {count:,} more", count=count - MOST_NAMED) * (count > MOST_NAMED)
    return "; ".join(names[:MOST_NAMED]) + more


def no_conditions(existing: Flags) -> SiteConditions:
    return SiteConditions(existing, existing & False, existing & False)
