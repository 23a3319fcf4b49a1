"""From the layers and figures of a client's conditions to conditions on the sites of a study."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..base.messages import SitingError
from ..base.progress import Progress
from ..base.ragged import Flags, Floats, Ints, finite_rows, flags_at
from ..planning.conditions import EarlierPlan, Regions, SiteConditions, in_a_list
from ..planning.sites import Points, SiteOptions, Sites
from ..roads.areas import Areas
from ..roads.index import point_tree
from ..roads.network import Network
from ..tables.attributes import Attributes
from ..tables.plans import new_rows, station_numbers
from .contradictions import require_consistent
from .settings import Settings, named, within

SAME_SITE, SAME_KERB = 100.0, 10.0  # metres, for stations on trips and for those within a walk


@dataclass(frozen=True)
class ConditionSettings(Settings):
    min_per_region: int = within(0)
    region_min: str | None = named("REGION_MIN_FIELD")
    region_max: str | None = named("REGION_MAX_FIELD")
    count_existing: bool = False
    min_separation: float = within(0.0)
    max_changes: int = within(0)


@dataclass(frozen=True)
class ConditionLayers:
    """The conditions as a user gives them. An excluded layer may have both `excluded_areas` and `excluded_points`.

    A point stands for a site within `same_site` metres of it.
    """

    given: ConditionSettings
    required: tuple[Attributes, Points] | None = None
    excluded_areas: Areas | None = None
    excluded_points: Points | None = None
    regions: tuple[Attributes, Areas] | None = None
    previous: tuple[Attributes, Points] | None = None
    same_site: float = SAME_SITE

    def __post_init__(self) -> None:
        given = self.given
        for name, value in {
            "MIN_PER_REGION": given.min_per_region,
            "REGION_MIN_FIELD": given.region_min,
            "REGION_MAX_FIELD": given.region_max,
            "COUNT_EXISTING": given.count_existing,
        }.items():
            if value and self.regions is None:
                raise SitingError("{name} is set, but there are no regions.", "Set REGIONS.", name=name)
        if given.max_changes and self.previous is None:
            raise SitingError("MAX_CHANGES is set, but there is no earlier plan.", "Set PREVIOUS.")

    def __bool__(self) -> bool:
        layers = (self.required, self.excluded_areas, self.excluded_points, self.regions, self.previous)
        return self.given.min_separation > 0 or any(layer is not None for layer in layers)

    def offering(self, options: SiteOptions, network: Network) -> SiteOptions:
        """Returns the options with a site of its own for each required or earlier station that has none near it."""
        named_points = [self.required[1].xy] if self.required else []
        wanted = np.vstack([np.zeros((0, 2)), *named_points, self._earlier_stations()[0].xy])
        if not len(wanted := wanted[finite_rows(wanted)]):
            return options
        known = [] if options.candidates is None else [network.surface(options.candidates.xy)]
        known += [network.graph.position] * (options.candidates is None or options.spacing > 0)
        xyz = network.surface(wanted)
        is_alone = self._nearest(np.vstack(known), xyz) < 0
        is_alone[point_tree(np.nan_to_num(xyz)).query_pairs(1.0, output_type="ndarray")[:, 1]] = False
        return replace(options, extra=np.vstack([options.extra, wanted[is_alone]]))

    def on(
        self, sites: Sites, network: Network, options: SiteOptions, site_name: Callable[[int], str], progress: Progress
    ) -> SiteConditions:
        """Returns the conditions on these sites, or refuses them if counting shows that they cannot be met."""
        position, free = network.surface(sites.xy), np.flatnonzero(~sites.existing)

        def sites_at(points: Points) -> Ints:
            return np.append(free, -1)[self._nearest(position[free], network.surface(points.xy))]

        excluded = self._excluded(sites.xy, position, network, progress) & ~sites.existing
        required = np.zeros(0, dtype=np.int64) if self.required is None else sites_at(self.required[1])
        if self.required is not None:
            self._require_usable(self.required, required, excluded, network, options, progress)
        stations, numbers = self._earlier_stations()
        found = SiteConditions(
            sites.existing,
            flags_at(required, len(sites)),
            excluded,
            site_name,
            self._regions(sites, network, options.existing, progress),
            None if self.previous is None else self._earlier(sites_at(stations), numbers, excluded, progress),
            self.given.min_separation * network.unit.metres,
            network.unit.show(self.given.min_separation),
            position,
        )
        require_consistent(found)
        return found

    def _excluded(self, xy: Floats, position: Floats, network: Network, progress: Progress) -> Flags:
        excluded = np.zeros(len(xy), dtype=bool)
        if self.excluded_areas is not None:
            excluded[self.excluded_areas.holding(xy, progress)[1]] = True
        if self.excluded_points is not None:
            excluded |= self._nearest(network.surface(self.excluded_points.xy), position) >= 0
        return excluded

    def _require_usable(
        self,
        required: tuple[Attributes, Points],
        site: Ints,
        excluded: Flags,
        network: Network,
        options: SiteOptions,
        progress: Progress,
    ) -> None:
        layer, points = required
        xyz = network.surface(points.xy)

        def names(chosen: Flags) -> str:
            return in_a_list([layer.label(row) for row in points.feature[chosen]], int(chosen.sum()))

        if (both := self._excluded(points.xy, xyz, network, progress) | np.append(excluded, False)[site]).any():
            raise SitingError(
                "These sites are both required and excluded: {names}.",
                "Take them out of REQUIRED or out of EXCLUDED.",
                names=names(both),
            )
        if (built := (site < 0) & (self._nearest(network.surface(options.existing.xy), xyz) >= 0)).any():
            raise SitingError(
                "A station already stands at these required sites: {names}.",
                "Take them out of REQUIRED, which is for new stations.",
                names=names(built),
            )
        if (site < 0).any():
            raise SitingError(
                "These required sites are more than {limit} from a road, or share their place on it with an existing "
                "station: {names}.",
                "Move them, raise MAX_SITE_SNAP, or add the roads that lead to them.",
                limit=network.unit.show(options.max_snap),
                names=names(site < 0),
            )
        if len(np.unique(site)) < len(site):
            progress.warn(
                "{count:,} required points are at the same site as another, and share its station.",
                "Remove the repeats from REQUIRED.",
                count=len(site) - len(np.unique(site)),
            )

    def _regions(self, sites: Sites, network: Network, existing: Points, progress: Progress) -> Regions | None:
        if self.regions is None:
            return None
        (layer, areas), given = self.regions, self.given
        region, site = areas.holding(sites.xy, progress)
        region, site = region[~sites.existing[site]], site[~sites.existing[site]]
        stations = existing.xy[np.unique(existing.feature, return_index=True)[1]]
        return Regions(
            [layer.given_name(row) or layer.label(row) for row in range(len(layer))],
            np.split(site, np.searchsorted(region, np.arange(1, len(layer)))),
            _whole_numbers(layer, given.region_min, given.min_per_region),
            _whole_numbers(layer, given.region_max, np.inf),
            np.bincount(areas.holding(stations, progress)[0], minlength=len(layer)),
            given.count_existing,
            lambda nodes: areas.holding(network.node_xy(nodes), progress),
            lambda xy: areas.holding(xy, progress),
        )

    def _earlier_stations(self) -> tuple[Points, Ints]:
        """Returns the new stations of the earlier plan, and their numbers. In a plain point layer, all are new."""
        if self.previous is None:
            return Points(), np.zeros(0, dtype=np.int64)
        layer, points = self.previous
        rows, numbers = new_rows(layer), station_numbers(layer)
        is_new = rows[points.feature]
        return Points(points.xy[is_new], points.feature[is_new], points.name), numbers[points.feature[is_new]]

    def _earlier(self, site: Ints, numbers: Ints, excluded: Flags, progress: Progress) -> EarlierPlan:
        if (site < 0).any():
            progress.warn(
                "{count:,} stations of PREVIOUS are built by now or far from the roads, and do not count as changes.",
                "Check that it is a plan for these roads.",
                count=int((site < 0).sum()),
            )
        stays = ~np.append(excluded, True)[site]
        sites, first = np.unique(site[stays], return_index=True)
        return EarlierPlan(sites, numbers[stays][first], int(self.given.max_changes), int(numbers.max(initial=0)))

    def _nearest(self, known: Floats, xyz: Floats) -> Ints:
        """Returns the nearest of the known places to each point, or -1 if none is within `same_site`."""
        nearest, places, points = np.full(len(xyz), -1), np.flatnonzero(finite_rows(known)), finite_rows(xyz)
        if len(places) and points.any():
            found = point_tree(known[places]).query(xyz[points], distance_upper_bound=self.same_site)[1]
            nearest[points] = np.append(places, -1)[found]
        return nearest


def _whole_numbers(layer: Attributes, field: str | None, otherwise: float) -> Floats:
    values = layer.amounts(field) if field else np.full(len(layer), np.nan)
    if (wrong := np.nan_to_num(values) % 1 > 0).any():
        raise SitingError(
            "{place} is {value:g}, which is not a number of stations.",
            "Give a whole number, or NULL.",
            place=layer.place(str(field), int(wrong.argmax())),
            value=values[wrong.argmax()],
        )
    return np.where(np.isnan(values), otherwise, values)
