"""Figures in a planner's sentences."""

from __future__ import annotations

import math

from ...core.base.messages import figure, figures, new_stations, tr
from ...core.models.capacity.plans import BilledPlan, CostedPlan, QueuedPlan
from ...core.models.trucks.plans import TruckPlan
from ...core.planning.plan import Plan
from ...core.solving.best_known import Verdict


def coverage_sentence(plan: Plan) -> str:
    new, existing = plan.station_count, int((plan.is_open & ~plan.is_new).sum())
    what = [new_stations(new)] if new or not existing else []
    if existing:
        what.append(tr("1 existing station") if existing == 1 else tr("{count:,} existing stations", count=existing))
    stations = tr("{one} and {other}", one=what[0], other=what[1]) if len(what) > 1 else what[0]
    stations += f" ({plan.outlay()})" if plan.outlay() else ""
    rule, unit = plan.demand.rule, plan.demand.study.unit
    shortest, longest = (pick(kind.range for kind in plan.demand.fleet) for pick in (min, max))
    round_trips = (
        tr("round trips that need a station") if any(kind.charging for kind in plan.demand.rules) else tr("round trips")
    )
    return tr(
        "With {stations}, {share:.1f}% of the {trips} can be driven on a range of {range}{spare}: "
        "{covered} of {total} vehicles.",
        stations=stations,
        spare=tr(", whichever station fails") * rule.spare,
        share=min(plan.covered_percent, 100 if plan.covered_volume >= plan.total_volume else 99.9),
        trips=round_trips if rule.round_trip else tr("one-way trips that need charging"),
        range=tr("{low} to {high}", low=figure(shortest), high=unit.show(longest))
        if longest > shortest
        else unit.show(longest),
        covered=figures([plan.covered_volume, plan.total_volume])[0],
        total=figures([plan.covered_volume, plan.total_volume])[1],
    )


def answer_sentence(plan: Plan) -> str:
    """Returns the sentence that sums a plan up. Where stations were sized, the sizes come first."""
    if isinstance(plan, TruckPlan):
        return plan.sentence()
    if not isinstance(plan, QueuedPlan):
        return coverage_sentence(plan)
    if plan.station_count and (plan.is_open & ~plan.is_new).any() and not isinstance(plan, CostedPlan):
        return _sizes_of_plan(plan)
    return tr(
        "{stations:,} stations need {poles:,} poles and {kw} kW, so that at most {share}% of drivers wait in the peak "
        "hour; {new:,} of the poles are new{cost}. {coverage}",
        stations=int(plan.is_open.sum()),
        poles=int(plan.extra_columns()["poles"][plan.is_open].sum()),
        kw=figure(plan.queues.kw.sum()),
        share=figure(100 * plan.queues.peak.waiting),
        new=plan.pole_count,
        cost=tr(", and the bill is {cost}", cost=figure(plan.total_cost)) * (plan.cost is not None),
        coverage=coverage_sentence(plan),
    )


def _sizes_of_plan(plan: QueuedPlan) -> str:
    """Returns the sizes and the bill of a plan's own stations, and apart from them what the others would need."""
    queues, builds = plan.queues, plan.builds if isinstance(plan, BilledPlan) else plan.is_new
    costs = ["", ""]
    if isinstance(plan, BilledPlan):
        costs = [
            tr(", and the bill is {cost}", cost=figure(plan.bills[0])),
            tr(" for {cost}", cost=figure(plan.bills[1])),
        ]
    text = tr(
        "The plan's {stations:,} stations need {poles:,} poles and {kw} kW, so that at most {share}% of drivers wait "
        "in "
        "the peak hour{cost}.",
        stations=int(builds.sum()),
        poles=int(queues.poles[builds].sum()),
        kw=figure(queues.kw[builds].sum()),
        share=figure(100 * queues.peak.waiting),
        cost=costs[0],
    )
    others = queues.new_poles * (plan.is_open & ~builds)
    apart = tr(
        "Apart from that, {stations:,} existing stations would need {poles:,} more poles{cost}.",
        stations=int((others > 0).sum()),
        poles=int(others.sum()),
        cost=costs[1],
    )
    covered = coverage_sentence(Plan(plan.demand, plan.is_open, plan.is_new, None))
    return " ".join(filter(None, [text, apart * bool(others.any()), covered]))


def stretch_words(start: str, end: str) -> str:
    """Returns where a leg runs. One that ends where it began turns round at an end of its trip."""
    if start == end:
        return tr("{start} to the end of the trip and back", start=start)
    return tr("{start} to {end}", start=start, end=end)


def _at_most(gap: float) -> str:
    return figure(math.ceil(100 * gap) / 100)


def gap_sentence(verdict: Verdict | None, fewest: bool, cost: bool = False) -> str:
    if verdict is None:
        return tr("These stations were given, not optimised. Every trip was replayed against them.")
    if cost and verdict.gap_percent < 1e-6:
        return tr("This is proven to be the least possible cost.")
    if cost:
        return tr(
            "The plan costs {plan}, and it is proven that none costs less than {bound}.",
            plan=figure(verdict.objective),
            bound=figure(verdict.bound),
        )
    if fewest and verdict.bound >= verdict.objective:
        return tr("This is proven to be the fewest possible.")
    if fewest:
        return tr(
            "The plan needs {plan}, and it is proven that none can do with fewer than {bound}. A longer time limit may "
            "narrow that.",
            plan=figure(verdict.objective),
            bound=figure(verdict.bound),
        )
    if verdict.gap_percent < 1e-6:
        return tr("This is proven to be the best possible plan.")
    if verdict.objective <= 0:
        return tr("No plan that covers anything was found, but none is ruled out. A longer time limit may find one.")
    if verdict.status == "optimal":
        return tr("This plan counts as optimal: no other can be over {gap}% better.", gap=_at_most(verdict.gap_percent))
    return tr(
        "A better plan may exist, but it is proven that none is more than {gap}% better. A longer time limit may "
        "narrow that.",
        gap=_at_most(verdict.gap_percent),
    )


def series_sentence(verdicts: list[Verdict]) -> str:
    proven = sum(verdict.status == "optimal" for verdict in verdicts)
    widest = max(verdict.gap_percent for verdict in verdicts)
    if widest < 1e-6:
        return tr("Every plan is proven optimal.")
    if proven == len(verdicts):
        return tr("Every plan counts as optimal: each is within {gap}% of its bound.", gap=_at_most(widest))
    return tr(
        "{proven} of {all} plans count as optimal; the others are at most {gap}% from their bounds.",
        proven=proven,
        all=len(verdicts),
        gap=_at_most(widest),
    )
