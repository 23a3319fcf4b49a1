"""Whether corridors meet a spacing rule, and which stations would make them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base.messages import SitingError, figure, tr
from ..base.progress import Progress
from ..base.ragged import Flags, Ints
from ..base.units import Unit
from ..models.corridors.columns import corridor_station_columns
from ..models.corridors.filling import fill_gaps
from ..models.corridors.spacing import (
    Compliance,
    CorridorStudy,
    SpacingRule,
    build_corridor_study,
    check_spacing,
    presets,
)
from ..models.corridors.strokes import find_corridors
from ..planning.replay import Columns
from ..planning.sites import Points, SiteOptions
from ..roads.network import Network
from ..solving.best_known import Verdict
from ..solving.program import Limits
from ..tables.attributes import Attributes
from .settings import TINY, Settings, named, require_within, within
from .site_values import SiteLayers, read_costs

NOTABLE = 5.0  # points by which straight lines must differ for the log to say so


@dataclass(frozen=True)
class CorridorSettings(Settings):
    corridor: str | None = named("CORRIDOR_FIELD")
    rule: int = 0
    max_spacing: float = within(60.0, TINY)
    max_access: float = within(3.0)
    min_kw: float = within(0.0)
    min_point_kw: float = within(0.0)
    kw: str | None = named("KW_FIELD")
    point_kw: str | None = named("POINT_KW_FIELD")
    straight: bool = named("ACCESS", False)

    def spacing_rule(self, unit: Unit) -> tuple[SpacingRule, str]:
        """With the name of its preset, if it is one."""
        own = ("max_spacing", "max_access", "min_kw", "min_point_kw")
        require_within("rule", self.rule, 0, len(presets()))
        if not self.rule:
            return SpacingRule(*(getattr(self, name) for name in own)), ""
        title, rule = list(presets().items())[self.rule - 1]
        rule = replace(rule, spacing=rule.spacing * (1000 / unit.metres), access=rule.access * (1000 / unit.metres))
        for name, value in zip(own, vars(rule).values()):
            if (given := getattr(self, name)) != getattr(CorridorSettings, name) and not np.isclose(given, value):
                raise SitingError(
                    'RULE is the preset "{rule}", which sets {name} to {value}, but {name} is also given as {given}.',
                    "Set RULE to its first option to use your own values, or put {name} back to its default.",
                    rule=title,
                    name=name.upper(),
                    value=figure(value),
                    given=figure(given),
                )
        return rule, title


def study_corridors(
    network: Network,
    roads: Attributes,
    layers: SiteLayers,
    given: CorridorSettings,
    rule: SpacingRule,
    progress: Progress,
) -> CorridorStudy:
    options = layers.options
    if layers.existing is not None:
        kept, points = (
            _strong_enough(layers.existing, given, rule, progress)[options.existing.feature],
            options.existing,
        )
        options = replace(options, existing=Points(points.xy[kept], points.feature[kept], points.name))
    progress.step(tr("Following the corridors"), 25)
    corridors = find_corridors(network, roads.column(given.corridor) if given.corridor else None, progress)
    study = build_corridor_study(network, corridors, options, rule, bool(given.straight), progress)
    if not study.straight and len(options.existing.xy):
        existing = SiteOptions(existing=options.existing, max_snap=options.max_snap, to_build=False)
        _compare_access(progress, study, build_corridor_study(network, corridors, existing, rule, True, progress))
    return study


def find_gaps(study: CorridorStudy, progress: Progress) -> Compliance:
    progress.step(tr("Measuring the gaps"), 90)
    return check_spacing(study, study.sites.existing, progress)


@dataclass(frozen=True)
class Filled:
    """A plan that closes gaps: how things stood `before` and stand `after`, and its stations in their `order`."""

    before: Compliance
    after: Compliance
    verdict: Verdict
    order: Ints
    columns: Columns

    def numbers(self) -> dict[str, Any]:
        return {
            "STATION_COUNT": self.columns["status"].count("new"),
            "TOTAL_COST": self.verdict.objective if "cost" in self.columns else 0.0,
            "OBJECTIVE": self.verdict.objective,
            **self.verdict.numbers(),
            **self.after.numbers(),
        }


def close_gaps(
    study: CorridorStudy, layers: SiteLayers, cost_field: str | None, limits: Limits, progress: Progress
) -> Filled:
    cost = read_costs(layers, study.sites, cost_field, progress) if cost_field else None
    progress.step(tr("Placing stations"), 90)
    is_open, verdict = fill_gaps(study, cost, limits, progress)
    before, found = find_gaps(study, progress), check_spacing(study, is_open, progress)
    if found.gaps:
        progress.warn(
            "{count:,} gaps cannot be closed by any choice of sites; the longest is {length}.",
            "Add candidates in them, or set SITE_SPACING to offer sites along the roads.",
            count=len(found.gaps),
            length=study.network.unit.show(found.gaps[0].length),
        )
    return Filled(before, found, verdict, *corridor_station_columns(found, cost))


def _compare_access(progress: Progress, *studies: CorridorStudy) -> None:
    by_road, straight = (check_spacing(study, study.sites.existing, progress).percent for study in studies)
    if straight - by_road >= NOTABLE:
        progress.warn(
            "With the existing stations, {road:.1f}% complies by road, but {straight:.1f}% in straight lines.",
            "If the road layer lacks slip roads or side streets, set ACCESS to straight lines.",
            road=by_road,
            straight=straight,
        )


def _strong_enough(stations: Attributes, given: CorridorSettings, rule: SpacingRule, progress: Progress) -> Flags:
    """The stations of one of our own corridor plans met the rule when it was made."""
    strong, own = np.ones(len(stations), dtype=bool), stations.has("station_id", "status", "corridor")
    planned = np.array([status == "new" for status in stations.column("status")], dtype=bool) if own else ~strong
    for name, field, least in (
        ("KW_FIELD", given.kw, rule.station_kw),
        ("POINT_KW_FIELD", given.point_kw, rule.point_kw),
    ):
        if least <= 0 or (own and not field):
            continue
        if not field:
            raise SitingError(
                "The rule asks for {least} kW, but {name} is empty, so no station's power is known.",
                "Set {name}; Stations from a charger register gives the fields kw and max_kw.",
                least=figure(least),
                name=name,
            )
        power = np.where(planned, np.inf, stations.amounts(field))
        if np.isnan(power).any():
            progress.warn(
                '{count:,} of {total:,} stations have no power in "{field}", and do not count.',
                "Fill it in if they meet the rule.",
                count=int(np.isnan(power).sum()),
                total=len(power),
                field=field,
            )
        strong &= power >= least
    if not strong.all():
        progress.show_info(
            tr(
                "{count:,} of {total:,} existing stations are strong enough.",
                count=int(strong.sum()),
                total=len(strong),
            )
        )
    return strong
