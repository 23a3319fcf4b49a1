"""What every question about use starts from: all sites, near a road or not, with their poles and the demand for
them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base.messages import SitingError, tr
from ..base.progress import Progress
from ..base.ragged import Flags, Floats, Ints
from ..models.capacity.queues import Peak
from ..models.forecast.markets import NO_MARKETS, Markets, one_market, place_markets
from ..models.forecast.model import ChargingDemand, StationSupply
from ..models.forecast.trips import VehicleTrips
from ..planning.columns import picked, ranked
from ..planning.conditions import MOST_NAMED, in_a_list
from ..planning.demand import Demand
from ..planning.replay import Columns
from ..planning.sites import Points, Sites, place_sites, standing_together
from ..planning.study import Flows
from ..roads.network import Network
from ..tables.attributes import Attributes
from ..tables.plans import is_planned
from .carrying import carried
from .drivers import Drivers
from .peak import PeakSettings
from .routed_study import route_study
from .settings import TINY, named, within
from .site_traits import kinds_of, young_stations
from .site_values import SiteLayers, marked_new, operators_of, pooled, require_whole_poles

FAST = 43.0  # kW, the least that counts as fast charging


@dataclass(frozen=True)
class UseSettings(PeakSettings):
    pole_kw: str | None = named("POLE_KW_FIELD")
    operator: str | None = named("OPERATOR_FIELD")
    observed: str | None = named("OBSERVED_FIELD")
    kind: str | None = named("KIND_FIELD")
    opened: str | None = named("OPENED_FIELD")
    observed_date: Any = None
    weight: str | None = named("WEIGHT_FIELD")
    local_kwh: float = within(0.02)
    visit_kwh: float = within(34.0, TINY)
    traffic_percent: float = within(100.0, TINY)


@dataclass(frozen=True)
class ForecastInputs:
    """The layers that a forecast reads."""

    network: Network
    flows: Flows | None
    sites: SiteLayers
    drivers: Drivers
    places: tuple[Attributes, Points] | None


@dataclass(frozen=True)
class ForecastStudy:
    """The sites and the demand of a forecast.

    Per site: the `poles` and their `kw` as the layer gives them, with NaN where it does not; how many of them are
    `planned` rather than there today, and whether the whole station `is_planned`; its `operator` among the `names`,
    its `kind` among the `kind_names`, and whether it `is_young`.
    """

    network: Network
    layers: SiteLayers
    sites: Sites
    demand: Demand | None
    catchment: ChargingDemand
    peak: Peak
    poles: Floats
    planned: Floats
    is_planned: Flags
    kw: Floats
    names: list[str]
    operator: Ints
    kind_names: list[str]
    kind: Ints
    is_young: Flags

    def offer(self, usual_poles: float = 8.0, usual_kw: float = 300.0) -> StationSupply:
        """Returns what the existing stations supply.

        An unknown value is the median of the known ones, or else the usual one.
        """
        poles, kw = _filled(self.poles, usual_poles), _filled(np.where(self.kw > 0, self.kw, np.nan), usual_kw)
        return StationSupply(poles * self.sites.existing, kw, self.operator, self.kind, self.is_young)

    def today(self, offer: StationSupply) -> StationSupply:
        return replace(offer, poles=np.maximum(offer.poles - self.planned, 0) * ~self.is_planned)

    def power(self, mean: float) -> Floats:
        """Returns what a pole delivers over a stop: never more than its rating."""
        return np.where(self.kw > 0, np.minimum(self.kw, mean), mean)

    def operator_called(self, name: str | None) -> int | None:
        """Returns the number of the operator with this name, or None if the name is empty."""
        keys, key = [known.casefold() for known in self.names], " ".join((name or "").split()).casefold()
        if key not in keys:
            largest = np.argsort(-np.bincount(self.operator, minlength=len(keys)), kind="stable")
            raise SitingError(
                'No existing station has the operator "{name}". The largest are: {known}.',
                "Check OPERATOR and OPERATOR_FIELD, or leave OPERATOR empty.",
                name=name,
                known=", ".join([self.names[number] for number in largest if number][:12]) or tr("none"),
            )
        return keys.index(key) if key else None

    def pooled(self, progress: Progress) -> Ints:
        return pooled(self.sites, self.network, self.operator, progress)

    def station_columns(
        self, shown: Flags, is_new: Flags, importance: Floats, further: Columns
    ) -> tuple[Ints, Columns]:
        order, columns = ranked(shown, is_new | self.is_planned, importance)
        columns |= {name: picked(values, order) for name, values in further.items()}
        return order, carried(self.layers, self.sites, order, columns)


def _filled(values: Floats, usual: float) -> Floats:
    return np.where(np.isnan(values), np.median(values[values > 0]) if (values > 0).any() else usual, values)


def forecast_study_of(
    forecast_inputs: ForecastInputs, given: UseSettings, to_build: bool, progress: Progress
) -> ForecastStudy:
    if forecast_inputs.flows is None and forecast_inputs.places is None and not given.observed:
        raise SitingError("Nobody wants to charge: FLOWS and PLACES are both empty.", "Give at least one of them.")
    if not to_build and not len(forecast_inputs.sites.options.existing.xy):
        raise SitingError(
            "There are no existing stations.",
            "Give some in EXISTING, and check its filter and selection. Best next stations needs none.",
        )
    network, sites, demand = _sites_and_demand(forecast_inputs, to_build, progress)
    peak, journeys, stations = given.peak(network.unit), [], forecast_inputs.sites.existing
    if demand is not None:
        given.warn_if_volumes_look_wrong(demand, progress)
        study, metres = demand.study, network.unit.metres
        journeys = [
            VehicleTrips(study.routes, kind.rule, peak.daily * kind.share * study.route_volume, peak.kwh, metres)
            for kind in demand.planned.fleet
        ]
    places = _places(forecast_inputs, given, network.surface(sites.xy), progress)
    in_reach = _in_some_market(forecast_inputs, given, sites, journeys, places, progress)
    catchment = ChargingDemand(journeys, places, one_market(in_reach, given.visit_kwh))
    poles, kw = (
        _values(stations, sites, *names, progress)
        for names in ((given.existing_poles, "poles"), (given.pole_kw, "pole_kw"))
    )
    planned, is_new = np.zeros(len(sites)), np.zeros(len(sites), dtype=bool)
    if stations is not None and is_planned(stations):
        is_new = marked_new(stations, sites)
        if stations.has("new_poles") and (given.existing_poles or "").casefold() == "poles":
            planned = sites.values(None, stations.amounts("new_poles"), 0)
    names, operator = operators_of(stations, sites, given.operator)
    traits = (
        *kinds_of(forecast_inputs.sites, sites, given.kind, progress),
        young_stations(stations, sites, given.opened, given.observed_date, progress),
    )
    if (kw > 0).any():
        warn_if_poles_are_slow(float(np.median(kw[kw > 0])), progress)
    return ForecastStudy(
        network,
        forecast_inputs.sites,
        sites,
        demand,
        catchment,
        peak,
        poles,
        planned,
        is_new,
        kw,
        names,
        operator,
        *traits,
    )


def warn_if_poles_are_slow(kw: float, progress: Progress) -> None:
    if kw < FAST:
        progress.warn(
            "Poles of {kw:g} kW are slow, but this is a forecast of fast charging, for which people drive many "
            "kilometres.",
            "For chargers within a walk of people's homes, run Place chargers for residents (placeforresidents).",
            kw=kw,
        )


def observed_kwh(stations: Attributes | None, sites: Sites, field: str | None) -> Floats:
    """Returns the observed energy of each site, or NaN. The points of one feature share it."""
    if stations is None or not field:
        return np.full(len(sites), np.nan)
    if is_planned(stations) and stations.has(f"src_{field}"):  # a forecast has taken the name of the observations
        field = f"src_{field}"
    points = np.bincount(sites.feature[sites.existing], minlength=len(stations))
    return sites.values(None, stations.amounts(field) / np.maximum(points, 1), np.nan)


def _in_some_market(
    forecast_inputs: ForecastInputs,
    given: UseSettings,
    sites: Sites,
    journeys: list[VehicleTrips],
    places: Markets,
    progress: Progress,
) -> Flags:
    """Returns the sites that trips pass, that are near a place, or that were seen to sell. It warns of the others."""
    if forecast_inputs.flows is None and forecast_inputs.places is None:
        return np.ones(len(sites), dtype=bool)
    reached = places.spread(1.0 * (places.energy > 0), len(sites)) > 0
    for kind in journeys[:1]:
        reached[kind.routes.site[np.repeat(kind.vehicles > 0, np.diff(kind.routes.offsets))]] = True
    reached |= observed_kwh(forecast_inputs.sites.existing, sites, given.observed) > 0
    if len(lonely := np.flatnonzero(~reached & (sites.feature >= 0))):
        progress.warn(
            "{count:,} sites lie on no trip and near no place, and are forecast to sell nothing: {names}.",
            "Check where they are, or add the FLOWS and PLACES around them.",
            count=len(lonely),
            names=in_a_list(forecast_inputs.sites.places(sites, lonely[:MOST_NAMED]), len(lonely)),
        )
    return np.asarray(reached)


def _sites_and_demand(
    forecast_inputs: ForecastInputs, to_build: bool, progress: Progress
) -> tuple[Network, Sites, Demand | None]:
    """Returns the network, all sites, and the demand of the trips if there are flows.

    Candidates join the roads just as they will once they are stations, and even beside a rival.
    """
    options = forecast_inputs.sites.options
    built, offered = options.existing, (options.candidates if to_build else None) or Points()
    feature = np.concatenate([built.feature, offered.feature, np.full(len(options.extra), -1)])
    points = Points(np.vstack([built.xy, offered.xy, options.extra]), feature)
    every_node = to_build and options.candidates is None
    layers = forecast_inputs.sites.placed(
        existing=points,
        extra=np.zeros((0, 2)),
        candidates=None,
        spacing=options.spacing * to_build,
        to_build=every_node,
        far_is_usual=True,
    )
    if forecast_inputs.flows is None:
        routed_study, (network, near, *_) = (
            None,
            place_sites(forecast_inputs.network, layers.options, np.zeros(0), False, progress),
        )
    else:
        routed_study = route_study(
            forecast_inputs.network, forecast_inputs.flows, layers, forecast_inputs.drivers, progress
        )
        network, near = routed_study.network, routed_study.study.sites
    made, given = near.point < 0, len(points.xy)
    number, every = np.where(made, given + np.cumsum(made) - 1, near.point), np.arange(given + made.sum())
    node, stub = np.zeros(len(every), dtype=np.int64), np.zeros(len(every))
    node[number], stub[number] = near.node, near.stub
    feature = np.append(points.feature, np.full(made.sum(), -1))
    sites = Sites(
        node,
        np.vstack([points.xy, near.xy[made]]),
        every < len(built.xy),
        feature,
        stub,
        np.where(every < given, every, -1),
    )
    if routed_study is None:
        return network, sites, None
    if far := len(built.xy) - int((number < len(built.xy)).sum()):
        progress.warn(
            "{count:,} of {total:,} stations are more than {limit} from a road that can be reached and left, and serve "
            "no trips.",
            "They still serve the PLACES near them. For trips, raise MAX_SITE_SNAP or add the roads that lead to them.",
            count=far,
            total=len(built.xy),
            limit=network.unit.show(options.max_snap),
        )
    routes = replace(
        routed_study.study.routes, site=number.astype(np.int32)[routed_study.study.routes.site], site_count=len(sites)
    )
    study = replace(routed_study.study, sites=sites, routes=routes, station=standing_together(sites, network))
    return network, sites, forecast_inputs.drivers.demand(study, False, False, progress)


def _places(forecast_inputs: ForecastInputs, given: UseSettings, sites: Floats, progress: Progress) -> Markets:
    if forecast_inputs.places is None:
        return NO_MARKETS
    layer, points = forecast_inputs.places
    weight = layer.amounts_or(given.weight, 0.0 if given.weight else 1.0, "0", progress)
    if not given.weight:
        progress.warn(
            "Each place counts as one inhabitant.", "Set WEIGHT_FIELD, or make LOCAL_KWH the energy of a whole place."
        )
    energy = (
        given.local_kwh * (weight / np.maximum(np.bincount(points.feature, minlength=len(weight)), 1))[points.feature]
    )
    return place_markets(forecast_inputs.network.surface(points.xy), energy, given.visit_kwh, sites, progress)


def _values(
    stations: Attributes | None, sites: Sites, field: str | None, plan_field: str, progress: Progress
) -> Floats:
    """Returns a value for each site from a field of the stations.

    A plan has the size of its new stations in `plan_field`.
    """
    if stations is None or not field:
        if stations is not None and plan_field == "poles" and stations.has(plan_field):
            progress.warn(
                'All stations count as equally large, although {layer} has a field "poles".',
                "Set EXISTING_POLES_FIELD to use it.",
                layer=stations.name,
            )
        return np.full(len(sites), np.nan)
    values = stations.amounts(field)
    if is_planned(stations) and stations.has(plan_field):
        values = np.where(np.isnan(values), stations.amounts(plan_field), values)
    if plan_field == "poles":
        require_whole_poles(stations, field, np.nan_to_num(values))
    if np.isnan(values).any():
        progress.warn(
            '{count:,} of {total:,} stations have no value in "{field}", and draw drivers as a typical one does.',
            "Fill it in where it is known.",
            count=int(np.isnan(values).sum()),
            total=len(values),
            field=field,
        )
    return sites.values(None, values, np.nan)
