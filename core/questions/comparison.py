"""Comparing two plans: which stations stay, move, come and go, and which trips gain or lose by it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base.libraries import optimize, spatial
from ..base.messages import SitingError, percent
from ..base.progress import Progress
from ..base.ragged import Flags, Floats, Ints, finite_rows, whole_numbers
from ..models.trucks.driving import UnderHours
from ..planning.columns import flow_columns, picked
from ..planning.demand import Demand
from ..planning.gazetteer import Gazetteer
from ..planning.plan import Plan
from ..planning.replay import Columns
from ..planning.residents import Access
from ..planning.sites import Points
from ..roads.lines import Surface, place_text
from ..tables.attributes import Attributes
from ..tables.plans import is_planned, new_rows, planned_costs, station_numbers
from .conditions import SAME_KERB, SAME_SITE
from .residents import ResidentInputs, ResidentSettings, resident_study
from .settings import Settings, within
from .site_values import SiteLayers

CHANGES = ("same", "moved", "added", "dropped")
MOST_PAIRS = 50_000_000


@dataclass(frozen=True)
class CompareSettings(Settings):
    match_distance: float = within(25.0)


@dataclass(frozen=True)
class GivenPlan:
    """A layer of stations, and its `points`. In a layer that is none of the plugin's plans, all stations are new."""

    layer: Attributes
    points: Points

    @property
    def new(self) -> Ints:
        return np.flatnonzero(new_rows(self.layer)[self.points.feature] & finite_rows(self.points.xy))

    @property
    def poles(self) -> float | None:
        """Returns the poles that the plan builds, if it says so."""
        field = next((name for name in ("new_poles", "poles") if is_planned(self.layer) and self.layer.has(name)), None)
        if field is None:
            return None
        poles = self.layer.amounts(field)[new_rows(self.layer) | (field == "new_poles")]
        return float(np.nansum(poles)) if np.isfinite(poles).any() else None

    @property
    def is_for_residents(self) -> bool:
        return is_planned(self.layer) and self.layer.has("max_walk")

    @property
    def is_for_trucks(self) -> bool:
        return is_planned(self.layer) and self.layer.has("too_large")

    @property
    def cost(self) -> float | None:
        return None if (costs := planned_costs(self.layer)) is None else float(costs.sum())


@dataclass(frozen=True)
class Outcome:
    """What a plan covers of each flow or home, that as a percentage of the whole, and its objective."""

    covered: Floats
    percent: float
    objective: float


@dataclass(frozen=True)
class Comparison:
    """A row for each pair of new stations and each that has no partner, with its `xy` and its fields.

    The plans have `outcomes` if they were judged on the same trips or homes, and are `replayed` if those were trips.
    """

    plans: tuple[GivenPlan, GivenPlan]
    xy: Floats
    columns: Columns
    outcomes: tuple[Outcome, ...] = ()
    replayed: tuple[Plan, ...] = ()

    @property
    def gains(self) -> Floats:
        """Returns, for each flow or home, what plan B covers beyond plan A."""
        return self.outcomes[1].covered - self.outcomes[0].covered

    def changed_flows(self) -> tuple[Ints, Columns]:
        flows, (before, after) = np.flatnonzero(self.gains), (flow_columns(plan)["state"] for plan in self.replayed)
        gains = self.gains[flows]
        change = ["gained" if gain > 0 else "lost" for gain in gains]
        return flows, {
            "change": change,
            "gain": gains,
            "state_a": picked(before, flows),
            "state_b": picked(after, flows),
        }

    def numbers(self) -> dict[str, Any]:
        counts = {f"{change.upper()}_COUNT": self.columns["change"].count(change) for change in CHANGES}
        figures: list[Any] = [None] * 6
        if self.outcomes:
            figures = [
                *(outcome.percent for outcome in self.outcomes),
                *(np.maximum(sign * self.gains, 0).sum() for sign in (1, -1)),
                *(outcome.objective for outcome in self.outcomes),
            ]
        names = ("COVERED_PERCENT_A", "COVERED_PERCENT_B", "GAINED_VOLUME", "LOST_VOLUME", "OBJECTIVE_A", "OBJECTIVE_B")
        return counts | dict(zip(names, figures))


def compare_plans(
    a: GivenPlan,
    b: GivenPlan,
    surface: Surface,
    unit_metres: float,
    given: CompareSettings,
    gazetteer: Gazetteer | None,
) -> Comparison:
    """Pairs the new stations of two plans so that their total distance is least, and says what became of each."""
    xy_a, xy_b = a.points.xy[a.new], b.points.xy[b.new]
    same = SAME_KERB if any(plan.is_for_residents for plan in (a, b)) else SAME_SITE
    row_a, row_b, metres = _paired(surface(xy_a), surface(xy_b), given.match_distance * unit_metres, same)
    change = np.select([row_a < 0, row_b < 0, metres <= same], ["added", "dropped", "same"], "moved").tolist()
    start, end = (np.vstack([xy, [np.nan, np.nan]])[rows] for xy, rows in ((xy_a, row_a), (xy_b, row_b)))
    columns: Columns = {"change": change, "distance": metres / unit_metres}
    for letter, plan, rows in (("a", a, row_a), ("b", b, row_b)):
        features, xy = plan.points.feature[plan.new], plan.points.xy[plan.new]
        described = [place_text(xyz) for xyz in surface(xy)] if gazetteer is None else gazetteer.describe(xy)
        names = [plan.layer.given_name(feature) or text for feature, text in zip(features.tolist(), described)]
        columns[f"id_{letter}"] = whole_numbers(np.append(station_numbers(plan.layer)[features], 0)[rows], rows >= 0)
        columns[f"place_{letter}"] = picked([*names, None], rows)
    return Comparison(
        (a, b), np.where((row_b < 0)[:, None], start, end), columns | {"from_x": start[:, 0], "from_y": start[:, 1]}
    )


def _paired(xyz_a: Floats, xyz_b: Floats, reach: float, same: float) -> tuple[Ints, Ints, Floats]:
    """Returns the pairs within reach and their distances, and then each station that has no partner, with -1 and NaN.

    >>> [values.tolist() for values in _paired(np.array([[0.0], [9e3]]), np.array([[50.0]]), 500, 100)[:2]]
    [[0, 1], [0, -1]]
    """
    if len(xyz_a) * len(xyz_b) > MOST_PAIRS:
        raise SitingError(
            "The plans have {a:,} and {b:,} new stations, which is too many to pair.",
            "Compare a selection of each.",
            a=len(xyz_a),
            b=len(xyz_b),
        )
    metres = spatial.distance.cdist(np.nan_to_num(xyz_a), np.nan_to_num(xyz_b))
    row_a, row_b = optimize.linear_sum_assignment(metres - (metres <= same))  # of equal totals, most stay
    is_near = metres[row_a, row_b] <= max(reach, same)
    row_a, row_b = row_a[is_near], row_b[is_near]
    added, dropped = np.setdiff1d(np.arange(len(xyz_b)), row_b), np.setdiff1d(np.arange(len(xyz_a)), row_a)
    return (
        np.concatenate([row_a, 0 * added - 1, dropped]),
        np.concatenate([row_b, added, 0 * dropped - 1]),
        np.append(metres[row_a, row_b], np.full(len(added) + len(dropped), np.nan)),
    )


def with_both(layers: SiteLayers, a: GivenPlan, b: GivenPlan) -> SiteLayers:
    """Returns site layers whose stations are those of both plans, followed by the existing ones that they share."""
    xy = np.vstack([a.points.xy, b.points.xy, layers.options.existing.xy])
    points = Points(xy, np.full(len(xy), -1), f"{a.points.name}, {b.points.name}")
    return replace(layers, existing=None, candidates=None).placed(
        existing=points, candidates=None, spacing=0.0, to_build=False
    )


def _stations(found: Comparison, point: Ints) -> list[tuple[Flags, Flags]]:
    """Returns which sites are open and which are new in each plan, given the point of `with_both` that each is."""
    a, b = found.plans
    split, shared = len(a.points.xy), len(a.points.xy) + len(b.points.xy)
    return [
        (((point >= first) & (point < last)) | (point >= shared), np.isin(point, first + plan.new))
        for plan, first, last in ((a, 0, split), (b, split, shared))
    ]


def replayed(found: Comparison, demand: Demand, progress: Progress) -> Comparison:
    """Returns the comparison with both plans replayed on a study whose sites come from `with_both`."""
    if any(plan.is_for_trucks for plan in found.plans) and not isinstance(demand.driving, UnderHours):
        progress.warn(
            "These plans are for trucks, but a trip counts here if it can be driven at all.",
            "Set HOURS to count the trips that are on time.",
        )
    if any(plan.is_for_residents for plan in found.plans):
        progress.warn("These plans are for residents, but are judged here on trips.", "Empty FLOWS, and set HOMES.")
    study, outcomes = demand.study, []
    plans = tuple(Plan(demand, is_open, is_new, None) for is_open, is_new in _stations(found, study.sites.point))
    for plan in plans:
        progress.check()
        covered = study.volume * study.per_flow(plan.share * demand.needing, 0)
        outcomes.append(Outcome(covered, plan.covered_percent, plan.objective))
    return replace(found, outcomes=tuple(outcomes), replayed=plans)


def walked(found: Comparison, inputs: ResidentInputs, given: ResidentSettings, progress: Progress) -> Comparison:
    """Returns the comparison with both plans judged by the homes that are within a walk of them."""
    layers = with_both(inputs.sites, *found.plans).placed(candidates=Points())
    study, outcomes = resident_study(replace(inputs, sites=layers), given, progress)[0], []
    for is_open, _ in _stations(found, study.sites.point):
        covered = study.homes.weight * Access.to(study, is_open).is_covered
        outcomes.append(Outcome(covered, percent(covered.sum(), study.homes.weight.sum()), float(covered.sum())))
    return replace(found, outcomes=tuple(outcomes))
