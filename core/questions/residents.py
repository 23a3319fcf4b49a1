"""Which streets to equip for people who have no driveway."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..base.messages import SitingError, figure, figure_at_least, percent, tr
from ..base.progress import Progress
from ..base.ragged import Flags, Floats, finite_rows, flags_at
from ..models.coverage.asking import search_least, search_most
from ..models.coverage.budgets import Budgets
from ..planning.demand import NEARLY
from ..planning.gazetteer import ON_THE_STREET
from ..planning.homes import Homes, homes_of, kerbside
from ..planning.residents import ResidentPlan, ResidentStudy
from ..planning.sites import Points, Sites
from ..roads.areas import Areas
from ..roads.index import point_tree
from ..roads.network import SAME_PLACE, Network
from ..solving.best_known import Verdict
from ..solving.conditions import Conditions
from ..solving.program import Limits
from ..tables.attributes import Attributes
from ..tables.numbers import is_blank, plain_text
from ..trips.rule import SLACK
from ..trips.walking import StraightWalks, StreetWalks, Walks
from .conditions import SAME_KERB, ConditionLayers
from .contradictions import require_affordable
from .coverage import explain_unspent
from .settings import OFF, TINY, Settings, named, warn_of_no_effect, within
from .site_values import SiteLayers, read_costs

SHORTEST_WALK, LONGEST_WALK = 20.0, 5_000.0  # metres
FAST = 50.0  # kW
FEWEST_MEASURED = 100  # homes, for their typical distance to mean anything


@dataclass(frozen=True)
class ResidentSettings(Settings):
    """The settings of Place chargers for residents. A `coverage` or a `budget` takes the place of `stations`."""

    weight: str | None = named("WEIGHT_FIELD")
    max_walk: float = within(300.0)
    stations: int = within(20)
    coverage: float | None = within(None, 0, 100)
    budget: float | None = within(None)
    cost: str | None = named("COST_FIELD")
    per_pole: float | None = within(None, TINY)
    cars: str | None = named("CARS_FIELD")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not SHORTEST_WALK <= self.max_walk <= LONGEST_WALK:
            raise SitingError(
                "MAX_WALK is {walk:g}, but it is in metres, whatever the distance unit.",
                "Give from {low:g} to {high:g} metres; 300 is usual.",
                walk=self.max_walk,
                low=SHORTEST_WALK,
                high=LONGEST_WALK,
            )
        if self.coverage is not None and self.budget is not None:
            raise SitingError("COVERAGE and BUDGET ask two different questions.", "Empty one of them.")
        if self.budget is not None and not self.cost:
            raise SitingError("BUDGET is set, but the sites have no costs.", "Give CANDIDATES with a COST_FIELD.")


@dataclass(frozen=True)
class ResidentInputs:
    """The layers of a study of residents. `areas` has the polygons among the `places`, in the coordinates of the
    `network`. Without `roads`, walks are straight lines."""

    network: Network
    roads: Attributes | None
    places: Attributes
    points: Points
    areas: Areas
    sites: SiteLayers
    conditions: ConditionLayers


def resident_study(
    inputs: ResidentInputs, given: ResidentSettings, progress: Progress
) -> tuple[ResidentStudy, SiteLayers]:
    """Returns the study, and its site layers with the conditions and any sites that were made."""
    progress.step(tr("Finding the sites within each home's walk"), 30)
    network, homes, layers = inputs.network, _homes(inputs, given, progress), inputs.sites
    layers = replace(layers, gazetteer=layers.gazetteer and replace(layers.gazetteer, on_the_road=ON_THE_STREET))
    if layers.options.candidates is None:
        xy = (
            np.unique(homes.xy, axis=0)
            if inputs.roads is None
            else kerbside(network, _for_cars(network, inputs.roads, given.cars), given.max_walk)
        )
        layers = layers.placed(candidates=Points(xy, np.full(len(xy), -1)))
    elif given.cars:
        warn_of_no_effect("CARS_FIELD", tr("the sites are those of CANDIDATES"), progress)
    layers = layers.under(replace(inputs.conditions, same_site=SAME_KERB), network)
    sites, positions = _sites(layers, network), network.surface(homes.xy)
    walks: Walks = StraightWalks(positions, network.surface(sites.xy))
    if inputs.roads is not None:
        walks = streets = StreetWalks.on(network, positions, network.surface(sites.xy), progress)
        _warn_of_distant_homes(inputs.places, homes, streets.home_stub > given.max_walk, progress)
    _warn_if_only_fast(layers.existing, progress)
    _warn_if_coarse(positions, given.max_walk, progress)
    conditions, pairs = (
        layers.conditions_on(sites, network, progress),
        walks.within(given.max_walk * (1 + SLACK), progress),
    )
    progress.show_info(tr("{homes:,} homes, {sites:,} sites.", homes=len(homes.weight), sites=len(sites)))
    return ResidentStudy(homes, sites, conditions, walks, given.max_walk, *pairs), layers


def _homes(inputs: ResidentInputs, given: ResidentSettings, progress: Progress) -> Homes:
    weight = inputs.places.amounts_or(given.weight, 0.0 if given.weight else 1.0, "0", progress)
    homes = homes_of(
        inputs.points, weight, inputs.areas, inputs.network, inputs.roads is not None, given.max_walk, progress
    )
    if homes.weight.sum() <= 0:
        raise SitingError(
            "Nobody lives in {layer}.",
            "Check WEIGHT_FIELD, and the layer's filter and selection.",
            layer=inputs.places.name,
        )
    if spread := int((np.bincount(homes.feature)[np.unique(inputs.areas.feature).astype(int)] > 1).sum()):
        progress.show_info(
            tr("{count:,} polygons are wider than the walk, and their weight was spread out.", count=spread)
        )
    return homes


def _for_cars(network: Network, roads: Attributes, field: str | None) -> Flags:
    """Returns the links on which a car can stand: all, unless a field says otherwise."""
    if not (field := field or ("cars" if roads.has("cars") else None)):
        return np.ones(len(network.source), dtype=bool)
    allowed = np.array([not is_blank(cell) and plain_text(cell).casefold() not in OFF for cell in roads.column(field)])
    if not (links := allowed[network.source.max(axis=1) // 2]).any():
        raise SitingError(
            'No car can stand on any road, by the field "{field}".',
            "Check CARS_FIELD, or give CANDIDATES.",
            field=field,
        )
    return np.asarray(links)


def _sites(layers: SiteLayers, network: Network) -> Sites:
    """Returns the existing stations, and the candidates that do not stand on one of them."""
    built, offered, extra = layers.options.existing, layers.options.candidates or Points(), layers.options.extra
    xy = np.vstack([built.xy, offered.xy, extra])
    point, feature = np.arange(len(xy)), np.concatenate([built.feature, offered.feature, np.full(len(extra), -1)])
    existing, xyz = point < len(built.xy), network.surface(xy)
    kept = finite_rows(xyz)
    if (kept & existing).any():
        kept[kept] = existing[kept] | (point_tree(xyz[kept & existing]).query(xyz[kept])[0] > SAME_PLACE)
    if not kept.any():
        raise SitingError(
            "There is no site to build on.", "Check the filter and selection of CANDIDATES, or leave it empty."
        )
    return Sites(0 * point, xy, existing, feature, 0.0 * point, point).take(np.flatnonzero(kept))


def _warn_of_distant_homes(places: Attributes, homes: Homes, far: Flags, progress: Progress) -> None:
    if (far := far & (homes.weight > 0)).any():
        progress.warn(
            "{count:,} homes ({share:.1f}% of the weight) are more than the walk from any street, and cannot be "
            "served; the first is {feature}.",
            "Add their streets and paths to ROADS, or leave those homes out.",
            count=int(far.sum()),
            share=percent(float(homes.weight @ far), float(homes.weight.sum())),
            feature=places.reference(int(homes.feature[far.argmax()])),
        )


def _warn_if_coarse(homes: Floats, walk: float, progress: Progress) -> None:
    """Warns of points that stand for whole neighbourhoods: a station between several seems to serve them all."""
    places = np.unique(homes[finite_rows(homes)], axis=0)
    if len(places) >= FEWEST_MEASURED and (apart := np.median(point_tree(places).query(places, 2)[0][:, 1])) > walk / 2:
        progress.warn(
            "The homes are typically {apart:.0f} m apart. If each stands for an area, that is coarse beside a walk of "
            "{walk:g} m, and the share that is served is overstated.",
            "Give the areas as polygons, or give buildings.",
            apart=apart,
            walk=walk,
        )


def _warn_if_only_fast(stations: Attributes | None, progress: Progress) -> None:
    if stations is not None and len(stations) and stations.has("max_kw") and (stations.amounts("max_kw") >= FAST).all():
        progress.warn(
            "All existing stations are fast ones, so the slow chargers may have been left out when the register was "
            "read.",
            "Run Stations from a charger register again, with a least power of 0.",
        )


def place_for_residents(
    study: ResidentStudy, layers: SiteLayers, given: ResidentSettings, limits: Limits, progress: Progress
) -> tuple[ResidentPlan, Verdict | None]:
    """Returns the plan, and its verdict unless only the existing stations were to be judged."""
    size, conditions = len(study.sites), study.conditions
    cost = read_costs(layers, study.sites, given.cost, progress) if given.cost else None
    plan = ResidentPlan(study, np.zeros(size, dtype=bool), cost, given.per_pole)
    if given.coverage is None:
        asked = ("STATIONS", None, given.stations) if given.budget is None else ("BUDGET", cost, given.budget)
        require_affordable(conditions, asked[1], float(asked[2]), asked[0])
        if given.budget is None and not given.stations:
            return plan, None
    if not (reachable := float(study.homes.weight @ study.can_be_served)):
        raise SitingError(
            "No home is within a walk of {walk:g} m of any site.",
            "Check that the layers are of the same town. You can also raise MAX_WALK, or offer more CANDIDATES.",
            walk=given.max_walk,
        )
    progress.step(tr("Placing stations"), 92)
    if given.coverage is not None:
        return _fewest(plan, given.coverage, reachable, limits, progress)
    price, limit = (np.ones(size), given.stations) if given.budget is None or cost is None else (cost, given.budget)
    _require_a_station(price[~study.sites.existing], given.budget)
    budgets = Budgets.of(Conditions(price, float(limit), conditions.quotas))
    [sites], best_known = search_most(study.trips, budgets, reachable, limits, progress)
    conditions.check((plan := replace(plan, is_new=flags_at(sites, size))).is_new)
    verdict = best_known.verdict(plan.covered_weight)
    if given.budget is None and len(sites) < given.stations:
        explain_unspent(
            tr("{built} of {allowed} stations", built=len(sites), allowed=given.stations), verdict, progress
        )
    return plan, verdict


def _require_a_station(price: Floats, budget: float | None) -> None:
    if budget is not None and len(price) and price.min() > budget * (1 + 1e-9):
        raise SitingError(
            "A budget of {budget} buys no station: the cheapest costs {cost}.",
            "Raise BUDGET, and check that it is in the unit of the costs.",
            budget=figure(budget),
            cost=figure_at_least(price.min()),
        )


def _fewest(
    plan: ResidentPlan, coverage: float, reachable: float, limits: Limits, progress: Progress
) -> tuple[ResidentPlan, Verdict]:
    study, total = plan.study, float(plan.study.homes.weight.sum())
    if total * coverage / 100 * NEARLY > reachable:
        raise SitingError(
            "A coverage of {target:g}% cannot be reached: with every site open it is {reachable:.2f}%.",
            "Lower COVERAGE to that. You can also raise MAX_WALK, or offer more CANDIDATES.",
            target=coverage,
            reachable=np.floor(100 * percent(reachable, total)) / 100,
        )
    goal = np.array([min(total * coverage / 100, reachable) * NEARLY])
    [sites], best_known = search_least(study.trips, goal, None, study.conditions.quotas, limits, progress)
    study.conditions.check(is_new := flags_at(sites, len(study.sites)))
    return replace(plan, is_new=is_new), best_known.verdict(len(sites))
