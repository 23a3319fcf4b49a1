"""What the site layers say about names, costs, classes and poles."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..base.messages import SitingError, figure, tr
from ..base.progress import Progress
from ..base.ragged import Flags, Floats, Ints
from ..planning.conditions import SiteConditions, no_conditions
from ..planning.gazetteer import Gazetteer
from ..planning.sites import SiteOptions, Sites, standing_together
from ..roads.network import Network
from ..tables.attributes import Attributes
from ..tables.numbers import is_blank, plain_text
from ..tables.plans import is_planned, with_status
from ..tables.zones import loose
from .conditions import ConditionLayers
from .options import QUESTIONS

MOST_POLES = 1_000_000


@dataclass(frozen=True)
class Likeness:
    """The field of costs, or of cost classes, by which a question tells candidates apart besides their places."""

    cost: str | None = None
    cost_class: str | None = None

    def costs(self, layers: SiteLayers, sites: Sites) -> Floats:
        """Returns rows of costs such that a site is never dearer than another if it is not in any row."""
        if self.cost:
            return read_costs(layers, sites, self.cost, Progress())[None]
        if not self.cost_class:
            return np.ones((1, len(sites)))
        cells = map(loose, layers.candidate_layer("CLASS_FIELD").column(self.cost_class))
        number = sites.values(np.unique(list(cells), return_inverse=True)[1], None, -1)
        return np.array([number != one for one in np.unique(number)], dtype=float)


def likeness_for(
    question: str, coverage: float | None = None, cost: str | None = None, cost_class: str | None = None
) -> Likeness | None:
    """Returns what tells sites apart for a question, or None if it needs every site.

    Those are the questions about poles and energy, and those that must not lose a single trip.
    """
    is_plain = question in QUESTIONS and {"SPARE", "REQUIRED"} <= QUESTIONS[question].takes
    if not is_plain or question == "totalflowcapture" or (coverage or 0) >= 100:
        return None
    return Likeness(cost, (cost_class or "cost_class") if question == "costscenarios" else None)


@dataclass(frozen=True)
class SiteLayers:
    options: SiteOptions
    candidates: Attributes | None
    existing: Attributes | None
    conditions: ConditionLayers | None = None
    gazetteer: Gazetteer | None = None

    def under(self, conditions: ConditionLayers, network: Network) -> SiteLayers:
        """Returns the layers with a client's conditions, which may add sites of their own."""
        if not conditions:
            return self
        layers = replace(self, options=conditions.offering(self.options, network), conditions=conditions)
        return layers.placed(quotas_on=lambda sites, roads: layers.conditions_on(sites, roads, Progress()).distinctions)

    def conditions_on(self, sites: Sites, network: Network, progress: Progress) -> SiteConditions:
        if self.conditions is None:
            return no_conditions(sites.existing)
        return self.conditions.on(sites, network, self.options, partial(self.site_name, sites), progress)

    def represented(self, likeness: Likeness | None) -> SiteLayers:
        """Returns the layers for a study in which crowded sites may give way to representatives, unless it is None."""
        return self.placed(costs_on=likeness and partial(likeness.costs, self))

    def placed(self, **changes: Any) -> SiteLayers:
        return replace(self, options=replace(self.options, **changes))

    def candidate_layer(self, parameter: str) -> Attributes:
        if self.candidates is None:
            raise SitingError("{name} is set, but there is no candidate layer.", "Set CANDIDATES.", name=parameter)
        return self.candidates

    def behind(self, sites: Sites, chosen: Ints) -> list[tuple[Any, Ints]]:
        """Returns each layer, with its feature for each of these sites; -1 where that is not its own."""
        sources = ((self.candidates, ~sites.existing), (self.existing, sites.existing))
        return [
            (layer, np.where(is_from_layer, sites.feature, -1)[chosen])
            for layer, is_from_layer in sources
            if layer is not None
        ]

    def site_name(self, sites: Sites, site: int) -> str:
        return self.places(sites, np.array([site]))[0]

    def places(self, sites: Sites, chosen: Ints) -> list[str]:
        """Returns what to call these sites: by their own names, or else by their road and the nearest town."""
        names = [self.given_name(sites, site) for site in chosen.tolist()]
        nameless = [at for at, name in enumerate(names) if not name]
        if nameless and self.gazetteer is not None:
            for at, description in zip(nameless, self.gazetteer.describe(sites.xy[chosen[nameless]])):
                names[at] = description
        return names

    def given_name(self, sites: Sites, site: int) -> str:
        layer = self.existing if sites.existing[site] else self.candidates
        return layer.given_name(sites.feature[site]) if layer is not None and sites.feature[site] >= 0 else ""


def site_costs(sites: Sites, of_candidates: Floats, progress: Progress) -> Floats:
    """Returns the cost of each site.

    Existing stations are free. Sites that are not candidates have no cost of their own and take the highest.
    """
    highest = float(of_candidates.max(initial=0))
    if (sites.feature < 0).any():
        progress.warn(
            "{count:,} sites from SITE_SPACING, REQUIRED or PREVIOUS have no cost and take that of the dearest "
            "candidate, {cost}.",
            "To price them, run Classify sites with SITE_SPACING and use its result as CANDIDATES.",
            count=int((sites.feature < 0).sum()),
            cost=figure(highest),
        )
    return np.where(sites.existing, 0.0, sites.values(of_candidates, None, highest))


def read_costs(layers: SiteLayers, sites: Sites, field: str, progress: Progress) -> Floats:
    layer = layers.candidate_layer("COST_FIELD")
    cost = layer.amounts(field)
    if np.isnan(cost).any():
        raise SitingError(
            "{place} is empty, but every candidate needs a cost.",
            "Fill it in, or filter the site out.",
            place=layer.place(field, int(np.isnan(cost).argmax())),
        )
    return site_costs(sites, cost, progress)


def read_classes(layers: SiteLayers, sites: Sites, field: str | None, cost: str) -> list[str]:
    """Returns a class for each site: from CLASS_FIELD, else from a field `cost_class`, else its cost or cost band."""
    layer = layers.candidate_layer("CLASS_FIELD")
    field = field or ("cost_class" if layer.has("cost_class") else None)
    if field:
        classes = [tr("no class") if is_blank(value) else plain_text(value) for value in layer.column(field)]
    else:
        classes = _cost_bands(layer.amounts(cost))
    return [tr("no class") if built or row < 0 else classes[row] for built, row in zip(sites.existing, sites.feature)]


def _cost_bands(cost: Floats) -> list[str]:
    if len(np.unique(cost)) <= 5:
        return [tr("cost {cost}", cost=figure(value)) for value in cost]
    tops = np.unique(np.quantile(cost, [1 / 3, 2 / 3, 1]))
    return [tr("cost up to {cost}", cost=figure(top)) for top in tops[np.searchsorted(tops, cost)]]


def pole_counts(layer: Attributes, field: str, instead: int, name: str, progress: Progress) -> Floats:
    counts = layer.amounts_or(field, instead, name, progress)
    require_whole_poles(layer, field, counts)
    return counts


def require_whole_poles(layer: Attributes, field: str, counts: Floats) -> None:
    wrong = (counts != np.round(counts)) | (counts > MOST_POLES)
    if wrong.any():
        raise SitingError(
            "{place} is {value:g}, which is not a number of poles.",
            "Give a whole number, or choose another field.",
            place=layer.place(field, int(wrong.argmax())),
            value=counts[wrong.argmax()],
        )


def operators_of(stations: Attributes | None, sites: Sites, field: str | None) -> tuple[list[str], Ints]:
    """Returns the operators' names, of which the first is empty, and the number of each site's operator.

    Without a field, that of a register is taken.
    """
    field = field or ("operator" if stations is not None and stations.has("operator") else None)
    if stations is None or not field:
        return [""], np.zeros(len(sites), dtype=np.int64)
    cells = stations.column(field)
    if is_planned(stations) and stations.has("operator"):  # a plan names the operator of its new stations itself
        cells = [planned if is_blank(cell) else cell for cell, planned in zip(cells, stations.column("operator"))]
    texts = ["" if is_blank(cell) else " ".join(plain_text(cell).split()) for cell in cells]
    names = {text.casefold(): text for text in ["", *sorted(texts)]}
    number = {key: at for at, key in enumerate(names)}
    return list(names.values()), sites.values(None, np.array([number[text.casefold()] for text in texts]), 0).astype(
        int
    )


def marked_new(stations: Attributes, sites: Sites) -> Flags:
    """Returns the sites that one of the plugin's own results calls new."""
    return sites.values(None, with_status(stations, "new"), 0) > 0


def pooled(sites: Sites, network: Network, operator: Ints, progress: Progress) -> Ints:
    first = standing_together(sites, network, operator)
    if together := int((np.bincount(first)[first] > 1).sum()):
        progress.show_info(
            tr(
                "{rows:,} existing chargers stand within a few metres of another, and serve as one station.",
                rows=together,
            )
        )
    return first
