"""Whether corridors meet a spacing rule, and which stations count for it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..base.messages import SitingError, figure, tr
from ..base.progress import Progress
from ..base.ragged import Flags, Floats, Ints, flags_at, owners
from ..base.units import Unit
from ..models.corridors.columns import corridors_served
from ..models.corridors.compliance import Compliance, check_spacing
from ..models.corridors.equipment import REASONS, Equipment
from ..models.corridors.rules import SpacingRule, presets
from ..models.corridors.spacing import CorridorStudy, build_corridor_study
from ..models.corridors.strokes import Strokes, find_corridors
from ..planning.gazetteer import Gazetteer
from ..planning.replay import Columns
from ..planning.sites import SiteOptions, Sites
from ..roads.clusters import linked_groups
from ..roads.network import Network
from ..tables.attributes import Attributes
from ..tables.headings import headings, marked
from ..tables.plans import is_planned, with_status
from .settings import TINY, Settings, named, require_within, within
from .site_values import SiteLayers

SAME_POOL = 100.0  # metres between stations that are at one place
NOTABLE = 5.0  # points by which straight lines must differ for the log to say so


@dataclass(frozen=True)
class CorridorSettings(Settings):
    corridor: str | None = named("CORRIDOR_FIELD")
    rule: int = 0
    max_spacing: float = within(60.0, TINY)
    max_access: float = within(3.0)
    min_kw: float = within(0.0)
    min_point_kw: float = within(0.0)
    min_points: int = within(1, 1)
    kw: str | None = named("KW_FIELD")
    point_kw: str | None = named("POINT_KW_FIELD")
    points: str | None = named("POINTS_FIELD")
    trucks: str | None = named("TRUCKS_FIELD")
    heading: str | None = named("HEADING_FIELD")
    both_ways: int = within(0, 0, 1)
    straight: bool = named("ACCESS", False)

    def spacing_rule(self, unit: Unit) -> SpacingRule:
        names = ("max_spacing", "max_access", "min_kw", "min_point_kw", "min_points")
        require_within("rule", self.rule, 0, len(presets()))
        if not self.rule:
            return SpacingRule(*(getattr(self, name) for name in names))
        rule = presets()[self.rule - 1]
        rule = replace(rule, spacing=rule.spacing * (1000 / unit.metres), access=rule.access * (1000 / unit.metres))
        for name, value, written in zip(names, vars(rule).values(), vars(rule.as_written(unit)).values()):
            given = getattr(self, name)
            if given != getattr(CorridorSettings, name) and not np.isclose(given, [value, written]).any():
                raise SitingError(
                    'RULE is the preset "{rule}", which sets {name} to {value}, but {name} is also given as {given}.',
                    "Set RULE to its first option to use your own values, or put {name} back to its default.",
                    rule=rule.title,
                    name=name.upper(),
                    value=figure(value),
                    given=figure(given),
                )
        return rule


@dataclass(frozen=True)
class CorridorAudit:
    """The existing stations under a rule. The `equipment` has a row for each of their points in `layers`. `unchecked`
    says in sentences what could not be checked, and `assumed` what the whole result rests on."""

    study: CorridorStudy
    layers: SiteLayers
    equipment: Equipment
    both_ways: int
    assumed: str
    unchecked: list[str]
    progress: Progress

    def of_points(self, of_sites: Flags) -> Flags:
        sites = self.study.sites
        return flags_at(sites.point[of_sites & sites.existing], len(self.equipment.kw))

    def of_sites(self, of_points: Floats, otherwise: Any) -> Any:
        sites = self.study.sites
        return np.append(of_points, otherwise)[np.where(sites.existing, sites.point, -1)]

    @cached_property
    def pools(self) -> Equipment:
        """Returns the equipment that counts for each existing station.

        The EU's regulation defines a pool by its location (Article 2), so there it is that of all stations at one place
        that serve the same directions and vehicles.
        """
        study, points = self.study, self.layers.options.existing
        if not (study.rule.pools and len(points.xy)):
            return self.equipment
        strokes: list[set[int]] = [set() for _ in points.xy]
        for site, stroke in zip(study.exits.site.tolist(), owners(study.exits.offsets).tolist()):
            if study.sites.existing[site]:
                strokes[study.sites.point[site]].add(stroke)
        kinds: dict[Any, int] = {}
        kind = np.array(
            [
                kinds.setdefault((frozenset(served), fits), len(kinds))
                for served, fits in zip(strokes, self.equipment.vehicles)
            ]
        )
        pool = linked_groups(np.nan_to_num(study.network.surface(points.xy)), SAME_POOL, kind)
        is_first = flags_at(np.unique(np.column_stack([pool, points.feature]), axis=0, return_index=True)[1], len(pool))
        return self.equipment.pooled(pool, ~is_first, study.rule)

    def times(self, both_ways: int) -> Ints:
        return 1 + both_ways * self.of_points(self.study.serves_both_ways)

    def faults(self, both_ways: int) -> Flags:
        near = self.of_points(flags_at(self.study.exits.site, len(self.study.sites)))
        return self.pools.faults(self.study.rule, near, self.times(both_ways))

    def compliance(self, both_ways: int) -> Compliance:
        return check_spacing(self.study, self.of_sites(~self.faults(both_ways).max(axis=0), False), self.progress)

    @cached_property
    def today(self) -> Compliance:
        return self.compliance(self.both_ways)

    def station_columns(self) -> Columns:
        """Returns the fields of every existing station."""
        faults, site = self.faults(self.both_ways), np.full(len(self.equipment.kw), -1)
        site[self.study.sites.point[self.study.sites.existing]] = np.flatnonzero(self.study.sites.existing)
        return {
            "counts": ~faults.any(axis=0),
            "reason": [REASONS[of_station.argmax()] if of_station.any() else None for of_station in faults.T],
            "lacks": self.pools.lacks(self.study.rule, self.times(self.both_ways)),
            "corridor": [name or None for name in corridors_served(self.today, site.tolist())],
        }


def audit_corridors(
    network: Network, roads: Attributes, layers: SiteLayers, given: CorridorSettings, progress: Progress
) -> CorridorAudit:
    rule, options = given.spacing_rule(network.unit), layers.options
    progress.show_info(tr("The rule: {rule}.", rule=rule.sentence(network.unit)))
    if rule.remark:
        progress.show_info(rule.remark)
    equipment, assumed, unchecked = read_equipment(layers, given, rule, progress)
    progress.step(tr("Following the corridors"), 25)
    corridors = find_corridors(network, roads.column(given.corridor) if given.corridor else None, progress)

    corridors = _named_by_towns(corridors, layers.gazetteer)

    def audit(options: SiteOptions, straight: bool) -> CorridorAudit:
        study = build_corridor_study(network, corridors, options, rule, straight, progress)
        if given.heading:
            study = study.one_sided(*read_headings(layers, study.sites, given.heading))
        return CorridorAudit(study, layers, equipment, given.both_ways, assumed, unchecked, progress)

    found = audit(options, bool(given.straight))
    progress.step(tr("Measuring the gaps"), 40)
    if not given.straight and len(options.existing.xy):
        straight = audit(SiteOptions(existing=options.existing, max_snap=options.max_snap, to_build=False), True)
        if straight.today.percent - found.today.percent >= NOTABLE:
            progress.warn(
                "With the existing stations, {road:.1f}% complies by road, but {straight:.1f}% in straight lines.",
                "If the road layer lacks slip roads or side streets, set ACCESS to straight lines.",
                road=found.today.percent,
                straight=straight.today.percent,
            )
    if len(faults := found.faults(given.both_ways).max(axis=0)):
        progress.show_info(
            tr("{count:,} of {total:,} existing stations count.", count=int((~faults).sum()), total=len(faults))
        )
    return found


def _named_by_towns(corridors: Strokes, gazetteer: Gazetteer | None) -> Strokes:
    """Returns corridors that have no road numbers with the towns at their ends in their names."""
    if not corridors.is_unnumbered or gazetteer is None or not gazetteer.has_towns:
        return corridors
    graph, paths, names = gazetteer.network.graph, corridors.paths, dict[str, str]()
    for name, *ends in zip(corridors.name, paths.start, graph.head(paths.arcs[paths.offsets[1:] - 1])):
        if name not in names:
            towns = dict.fromkeys(gazetteer.town_near(graph.position[node]) for node in ends)
            names[name] = tr("{towns} ({corridor})", towns=" \u2013 ".join(towns), corridor=name.casefold())
    return replace(corridors, name=[names[name] for name in corridors.name])


def read_headings(layers: SiteLayers, sites: Sites, field: str) -> tuple[Floats, Flags]:
    tables = (layers.candidates, layers.existing)
    has = [table is not None and table.has(field) for table in tables]
    read = [
        headings(table.column(field), partial(table.place, field))
        if table is not None and (has_field or not any(has))
        else (None, None)
        for table, has_field in zip(tables, has)
    ]
    return sites.values(read[0][0], read[1][0], np.nan), sites.values(read[0][1], read[1][1], 0) > 0


def read_equipment(
    layers: SiteLayers, given: CorridorSettings, rule: SpacingRule, progress: Progress
) -> tuple[Equipment, str, list[str]]:
    """Returns the equipment of the existing stations, with what was assumed and what was not checked.

    What one of the plugin's corridor plans builds meets the rule. Where no field is set, so do its existing stations,
    and those with the status `other` do not.
    """
    stations, feature, assumed = layers.existing, layers.options.existing.feature, ""
    unchecked = (
        []
        if stations is None or (given.heading and stations.has(given.heading))
        else [
            tr(
                "No direction of travel was given for the existing stations, so each serves every direction from "
                "which it can be reached."
            )
        ]
    )
    if stations is None:
        return Equipment(np.zeros(0), np.zeros(0), np.zeros(0), np.zeros(0, dtype=bool)), assumed, unchecked
    is_plan, free = is_planned(stations) and stations.has("corridor"), np.full(len(stations), np.inf)
    planned, is_other = (
        with_status(stations, *names) if is_plan else free < 0 for names in (("new", "upgraded"), ("other",))
    )
    usual = f"poles_{rule.point_kw:g}" if rule.point_kw else "poles"
    counted = given.points or (usual if stations.has(usual) else None)
    points = np.where(planned, np.inf, stations.amounts(counted) if counted else free if is_plan else np.nan)
    if not (given.kw or given.point_kw or given.points or given.trucks) or (not counted and rule.points > 1):
        points[is_other] = 0

    def power(name: str, field: str | None, least: float) -> Floats:
        if least <= 0 or (is_plan and not field):
            return np.where(is_other & (least > 0), 0, free)
        if not field:
            raise SitingError(
                "The rule asks for {least} kW, but {name} is empty, so no station's power is known.",
                "Set {name}; Stations from a charger register gives the fields kw and max_kw.",
                least=figure(least),
                name=name,
            )
        values = np.where(planned, np.inf, stations.amounts(field))
        if np.isnan(values).any():
            progress.warn(
                '{count:,} of {total:,} stations have no power in "{field}", and do not count.',
                "Fill it in if they meet the rule.",
                count=int(np.isnan(values).sum()),
                total=len(values),
                field=field,
            )
        return values

    kw = power("KW_FIELD", given.kw, rule.station_kw)
    strongest = (
        np.where(np.isnan(points), np.nan, np.inf)
        if counted and not given.point_kw and rule.point_kw
        else power("POINT_KW_FIELD", given.point_kw, rule.point_kw)
    )
    if rule.points + given.both_ways > 1 and np.isnan(points).any():
        problem = tr(
            "The number of points was not checked at {count:,} of {total:,} stations, where it is not known.",
            count=int(np.isnan(points).sum()),
            total=len(points),
        )
        progress.warn("{problem}", "Set POINTS_FIELD, or fill it in.", problem=problem)
        unchecked.append(problem)
    vehicles = free > 0
    is_marked = rule.trucks and stations.has("trucks") and any(mark is not None for mark in stations.column("trucks"))
    if (trucks := given.trucks or ("trucks" if is_marked else None)) and (rule.trucks or not rule.title):
        vehicles = planned | marked(stations.column(trucks), partial(stations.place, trucks))
    elif rule.trucks:
        assumed = tr("All stations were taken for truck stations, though most chargers are for cars.")
        progress.warn("{problem}", "Set TRUCKS_FIELD to count only those that are.", problem=assumed)
    return Equipment(kw[feature], strongest[feature], points[feature], vehicles[feature]), assumed, unchecked
