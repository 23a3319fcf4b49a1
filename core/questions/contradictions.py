"""Conditions that cannot be met, as far as counting shows it. Each refusal names the regions or sites at fault."""

from __future__ import annotations

import numpy as np

from ..base.messages import SitingError, figure, figure_at_least, tr
from ..base.ragged import Flags, Floats
from ..planning.conditions import Regions, SiteConditions, in_a_list


def require_consistent(conditions: SiteConditions) -> None:
    """Refuses conditions that no number of stations could meet."""
    earlier, regions, fixed = conditions.earlier, conditions.regions, conditions.required.copy()
    if earlier is not None and not earlier.changes:
        fixed[earlier.sites] = True
    if conditions.separation:
        sites = np.flatnonzero(fixed)
        if (crowded := conditions.quotas.too_close(sites, sites).sum(axis=1) > 1).any():
            raise SitingError(
                "These sites must have a station, but are less than {distance} from another that must: {names}.",
                "Lower MIN_SEPARATION, take one out of REQUIRED, or raise MAX_CHANGES.",
                distance=conditions.distance,
                names=conditions.listed(sites[crowded]),
            )
    if regions is not None:
        _require_room(regions, fixed, conditions.quotas.blocked(fixed))


def _require_room(regions: Regions, fixed: Flags, blocked: Flags) -> None:
    if (crossed := regions.least > regions.most).any():
        raise SitingError(
            "These regions must have more stations than they may have: {names}.",
            "Correct MIN_PER_REGION, REGION_MIN_FIELD or REGION_MAX_FIELD.",
            names=_named(regions, crossed),
        )
    if (full := regions.built(fixed) > regions.cap).any():
        raise SitingError(
            "These regions may have fewer new stations than REQUIRED and PREVIOUS put there: {names}.",
            "Raise their limit in REGION_MAX_FIELD, or require fewer.",
            names=_named(regions, full),
        )
    if (empty := (regions.floor > 0) & (regions.built(fixed | True) == 0)).any():
        raise SitingError(
            "These regions need a station, but have no candidate: {names}.",
            "Leave them out of REGIONS or give them 0 in REGION_MIN_FIELD, and check the layer's CRS. You can also add "
            "CANDIDATES, or set SITE_SPACING.",
            names=_named(regions, empty),
        )
    if (short := regions.built(~blocked) < regions.floor).any():
        raise SitingError(
            "These regions need more stations than they have candidates that the other conditions allow: {names}.",
            "Ask for fewer there, exclude less, or offer more sites.",
            names=_named(regions, short),
        )


def require_affordable(conditions: SiteConditions, cost: Floats | None, limit: float, parameter: str) -> None:
    """Refuses conditions that need more than the `limit`, which is a number of stations unless there is a `cost`.

    It adds up the required sites, and the cheapest sites for floors that share none.
    """
    price = np.ones(len(conditions.existing)) if cost is None else cost
    required, regions, earlier = conditions.required, conditions.regions, conditions.earlier
    usable, paid = ~conditions.barred & ~required, float(price[required].sum())
    reasons = [
        tr(
            "{count:,} sites are required ({names})",
            count=int(required.sum()),
            names=conditions.listed(np.flatnonzero(required)),
        )
    ]
    reasons, needs = reasons * bool(required.any()), [(paid, "")]
    if regions is not None:
        lacking, taken, total = regions.floor - regions.built(required), ~usable, paid
        for region in sorted(np.flatnonzero(lacking > 0), key=lambda region: len(regions.sites[region])):
            sites = regions.sites[region][usable[regions.sites[region]]]
            if not taken[sites].any():
                total, taken[sites] = total + float(np.sort(price[sites])[: int(lacking[region])].sum()), True
        count, names = int((lacking > 0).sum()), _named(regions, lacking > 0)
        needs.append((total, tr("{count:,} regions need a station or more ({names})", count=count, names=names)))
    if earlier is not None:
        staying = max(len(earlier.sites) - earlier.changes, 0)
        cheapest = np.sort(price[earlier.sites] * ~required[earlier.sites])[:staying]
        needs.append((paid + float(cheapest.sum()), tr("{count:,} stations of PREVIOUS must stay", count=staying)))
    needed, reason = max(needs, key=lambda need: need[0])
    if needed > limit * (1 + 1e-9):
        raise SitingError(
            "The conditions cannot be met: {reasons}. That takes at least {needed}, and {parameter} allows {limit}.",
            "Raise {parameter}, or loosen the conditions.",
            reasons=tr(", and ").join(filter(None, [*reasons, reason])),
            needed=figure_at_least(needed),
            parameter=parameter,
            limit=figure(limit),
        )


def _named(regions: Regions, chosen: Flags) -> str:
    return in_a_list([regions.names[region] for region in np.flatnonzero(chosen)], int(chosen.sum()))
