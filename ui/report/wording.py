"""Figures in a planner's sentences."""

from __future__ import annotations

import math

from ...core.base.messages import figure, figures, percent, tr
from ...core.choice.driven import Driven
from ...core.planning.plan import Plan, Verdict


def coverage_sentence(plan: Plan) -> str:
    new, existing = plan.station_count, int((plan.is_open & ~plan.is_new).sum())
    what = [tr("1 new station") if new == 1 else tr("{count:,} new stations", count=new)] if new or not existing else []
    if existing:
        what.append(tr("1 existing station") if existing == 1 else tr("{count:,} existing stations", count=existing))
    stations = tr("{one} and {other}", one=what[0], other=what[1]) if len(what) > 1 else what[0]
    if plan.loads and plan.queues:
        stations = tr(
            "{stations} ({poles:,} new poles, cost {cost})",
            stations=stations,
            poles=plan.pole_count,
            cost=figure(plan.total_cost),
        )
    elif plan.loads or plan.queues:
        stations = tr("{stations} ({poles:,} new poles)", stations=stations, poles=plan.pole_count)
    elif plan.cost is not None:
        stations = tr("{stations} (cost {cost})", stations=stations, cost=figure(plan.total_cost))
    rule, unit = plan.demand.rule, plan.demand.study.unit
    longest = max(kind.range for kind in plan.demand.rules)
    round_trips = (
        tr("round trips that need a station") if any(kind.charging for kind in plan.demand.rules) else tr("round trips")
    )
    return tr(
        "With {stations}, {share:.1f}% of the {trips} can be driven on a range of {range}: "
        "{covered} of {total} vehicles.",
        stations=stations,
        share=min(plan.covered_percent, 100 if plan.covered_volume >= plan.total_volume else 99.9),
        trips=round_trips if rule.round_trip else tr("one-way trips that need charging"),
        range=tr("{low} to {high}", low=figure(rule.range), high=unit.show(longest))
        if longest > rule.range
        else unit.show(longest),
        covered=figures([plan.covered_volume, plan.total_volume])[0],
        total=figures([plan.covered_volume, plan.total_volume])[1],
    )


def rule_sentence(plan: Plan) -> str:
    """Which stations count for a trip, and how it comes back."""
    study, detours = plan.demand.study, plan.demand.study.detours
    if detours is not None and plan.driven is not None:
        return _choice_sentence(plan, plan.driven, detours.extra_percent or 0.0)
    if detours is None:
        stops = tr("Only stations on the route itself count, as in the papers: nobody makes a detour.")
        back = tr("The return retraces the way out, even against one-way roads.")
    else:
        stops = tr(
            "A driver accepts a detour of up to {limit} for a stop, {access}, and it uses up range.",
            limit=study.unit.show(detours.limit),
            access=tr("measured in straight lines") if detours.straight else tr("by road"),
        )
        back = tr("The return takes its own route, and obeys the one-way roads.")
    text = f"{stops} {back}" if plan.demand.rule.round_trip and not study.graph.is_symmetric else stops
    if plan.queues is None:
        return text
    share = figure(100 * plan.queues.peak.waiting)
    return tr(
        "{text} Stations are sized so that at most {share}% of those who arrive in the peak hour wait.",
        text=text,
        share=share,
    )


def _choice_sentence(plan: Plan, driven: Driven, extra: float) -> str:
    study = plan.demand.study
    volume, best = (
        study.route_volume[driven.covered] * driven.is_another,
        plan.demand.rule.driven(study.routes)[driven.covered],
    )
    text = tr("Drivers take any route that is at most {extra}% longer or slower than the best.", extra=figure(extra))
    if not volume.any():
        return tr("{text} None of those covered has to.", text=text)
    return tr(
        "{text} Of those covered, {volume} ({share:.1f}%) take another route, which is on average {more} longer "
        "({rise:.1f}%).",
        text=text,
        volume=figures([volume.sum(), plan.total_volume])[0],
        share=percent(volume.sum(), plan.covered_volume),
        more=study.unit.show(round(volume @ (driven.whole - best) / volume.sum(), 1) + 0.0),
        rise=round(percent(volume @ (driven.whole - best), volume @ best), 1) + 0.0,
    )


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
