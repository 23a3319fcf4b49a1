"""What a plan's stations would cover under another rule for detours, so that a misleading choice does not go unsaid."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..base.messages import percent, tr
from ..base.progress import Progress
from ..base.ragged import totals_by
from ..roads.network import Network
from ..roads.snapping import attach
from ..trips.detours import USUAL_DETOUR, Approaches, Detours, longest_detour, routes_with_detours
from ..trips.returns import with_returns
from .plan import Plan
from .sites import join_usable_roads

NOTABLE, NOTABLE_IN_A_STRAIGHT_LINE = 2.0, 5.0  # points of coverage


def warn_if_detour_rule_misleads(network: Network, plan: Plan, max_snap: float, progress: Progress) -> None:
    study, detours = plan.demand.study, plan.demand.study.detours
    if not plan.is_open.any() or (detours and detours.straight) or not plan.demand.driving.keeps_to_routes:
        return
    if plan.demand.rule.spare:
        return
    planned = Plan(plan.demand, plan.is_open, plan.is_new, None).covered_percent
    note = tr(" (pole capacity aside)") if planned != plan.covered_percent else ""
    if detours is None:
        usual = Detours(min(USUAL_DETOUR / study.unit.metres, longest_detour(plan.demand.rule.range)))
        other = coverage_under(usual, network, plan, max_snap, progress)
        if abs(other - planned) >= NOTABLE:
            progress.warn(
                "These stations cover {percent:.1f}%{note} when only those on the route itself count, but {other:.1f}% "
                "when drivers accept a detour of {limit} and the return obeys the one-way roads.",
                "Set MAX_DETOUR to plan for real drivers; left empty, it gives the rule of the papers.",
                percent=planned,
                note=note,
                other=other,
                limit=study.unit.show(usual.limit),
            )
    elif planned <= 100 - NOTABLE_IN_A_STRAIGHT_LINE:
        other = coverage_under(replace(detours, straight=True), network, plan, max_snap, progress)
        if other - planned >= NOTABLE_IN_A_STRAIGHT_LINE:
            progress.show_info(
                tr(
                    "These stations cover {percent:.1f}%{note} when reached by road, but {other:.1f}% in straight "
                    "lines. "
                    "If the road layer lacks slip roads or side streets, set ACCESS to straight lines.",
                    percent=planned,
                    note=note,
                    other=other,
                )
            )


def coverage_under(detours: Detours, network: Network, plan: Plan, max_snap: float, progress: Progress) -> float:
    """Returns the percentage of the volume that the open stations cover with these detours."""
    study, rule = plan.demand.study, plan.demand.rule
    routing, back = study.routing, study.back
    if rule.round_trip and (back is None or (study.detours is None and not study.graph.is_symmetric)):
        routing, back = with_returns(study.graph, study.across, routing, study.ends, study.followed, progress)
    xyz, out = network.surface(study.sites.xy[plan.is_open]), routing.paths
    ends = study.ends[study.ends >= 0]
    at, stub = join_usable_roads(network, np.append(ends, study.across[ends]), xyz, max_snap, progress)
    finer, node = attach(network, at)
    if finer is not network:
        pieces = network.pieces_in(finer)
        out, back = out.on_pieces(pieces), None if back is None else back.on_pieces(pieces)
    sites = Approaches(node[node >= 0], stub[node >= 0], xyz[node >= 0])
    stops, routed = routes_with_detours(finer, out, back, sites, detours, progress), routing.path >= 0
    volume, fleet = totals_by(routing.path[routed], study.volume[routed], len(stops)), plan.demand.fleet
    covered = sum(kind.share * float(volume @ kind.rule.covers(stops)) for kind in fleet)
    return percent(covered, sum(kind.share * float(volume @ ~kind.rule.is_short(stops)) for kind in fleet))
