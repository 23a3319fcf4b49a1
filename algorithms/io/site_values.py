"""What the site layers say about costs, classes and poles."""

from __future__ import annotations

import numpy as np

from ...core.base.messages import SitingError, figure, tr
from ...core.base.ragged import Floats, Ints
from ...core.capacity.models import Poles
from ...core.planning.sites import Sites, standing_together
from ...core.tables.numbers import is_blank, plain_text
from ..run import Run
from .inputs import Inputs, SiteLayers
from .layer import Layer

MOST_POLES = 1_000_000


def candidate_layer(layers: SiteLayers, parameter: str) -> Layer:
    if layers.candidates is None:
        raise SitingError("{name} is set, but there is no candidate layer.", "Set CANDIDATES.", name=parameter)
    return layers.candidates


def site_costs(run: Run, sites: Sites, of_candidates: Floats) -> Floats:
    """Existing stations are free. Sites made by SITE_SPACING have no cost of their own and take the highest."""
    highest = float(of_candidates.max(initial=0))
    if (sites.feature < 0).any():
        run.progress.warn(
            "{count:,} sites from SITE_SPACING have no cost and take that of the dearest candidate, {cost}.",
            "To price them, run Classify sites with SITE_SPACING and use its result as CANDIDATES.",
            count=int((sites.feature < 0).sum()),
            cost=figure(highest),
        )
    return np.where(sites.existing, 0.0, sites.values(of_candidates, None, highest))


def read_costs(run: Run, layers: SiteLayers, sites: Sites) -> Floats:
    layer, field = candidate_layer(layers, "COST_FIELD"), run["COST_FIELD"]
    cost = layer.amounts(field)
    if np.isnan(cost).any():
        raise SitingError(
            "{place} is empty, but every candidate needs a cost.",
            "Fill it in, or filter the site out.",
            place=layer.place(field, int(np.isnan(cost).argmax())),
        )
    return site_costs(run, sites, cost)


def read_classes(run: Run, inputs: Inputs) -> list[str]:
    """A class for each site: from CLASS_FIELD, else from a field `cost_class`, else its cost or cost band."""
    layer, sites = candidate_layer(inputs.sites, "CLASS_FIELD"), inputs.study.sites
    field = run["CLASS_FIELD"] or ("cost_class" if layer.has("cost_class") else None)
    if field:
        classes = [tr("no class") if is_blank(value) else plain_text(value) for value in layer.column(field)]
    else:
        classes = _cost_bands(layer.amounts(run["COST_FIELD"]))
    return [tr("no class") if built or row < 0 else classes[row] for built, row in zip(sites.existing, sites.feature)]


def _cost_bands(cost: Floats) -> list[str]:
    if len(np.unique(cost)) <= 5:
        return [tr("cost {cost}", cost=figure(value)) for value in cost]
    tops = np.unique(np.quantile(cost, [1 / 3, 2 / 3, 1]))
    return [tr("cost up to {cost}", cost=figure(top)) for top in tops[np.searchsorted(tops, cost)]]


def read_poles(run: Run, inputs: Inputs, poles_field: str | None = None, pool: bool = True) -> Poles:
    """With `pool`, existing chargers that stand together give their poles to the first of them."""
    sites, existing, usual = inputs.study.sites, inputs.sites.existing, run["MAX_POLES"]
    limit_field, poles_field = run["MAX_POLES_FIELD"], run["EXISTING_POLES_FIELD"] or poles_field
    limits = pole_counts(run, candidate_layer(inputs.sites, "MAX_POLES_FIELD"), limit_field) if limit_field else None
    own_limits = built = None
    if existing is not None:
        own_limits = pole_counts(run, existing, limit_field) if limit_field and existing.has(limit_field) else None
        built = pole_counts(run, existing, poles_field) if poles_field else None
        if not poles_field and existing.has("poles"):
            run.progress.warn(
                'Each existing station counts as MAX_POLES poles, although {layer} has a field "poles".',
                "Set EXISTING_POLES_FIELD to use it.",
                layer=existing.name,
            )
    poles = np.where(sites.existing, sites.values(None, built, usual), 0).astype(np.int64)
    if (sites.existing & (poles == 0)).any():
        run.progress.warn(
            "{count:,} existing stations have 0 poles, so they are closed unless the plan adds some.",
            "Correct EXISTING_POLES_FIELD if they are in use.",
            count=int((sites.existing & (poles == 0)).sum()),
        )
    most = np.maximum(sites.values(limits, own_limits, usual), poles).astype(np.int64)
    read = Poles(run["POLE_CAPACITY"], usual, poles, most, run["SPLIT_FLOWS"], run["SHORT_TRIP_FACTOR"])
    return read.pooled(pooled_stations(run, inputs)) if pool else read


def pooled_stations(run: Run, inputs: Inputs) -> Ints:
    """For each site, the one whose poles it shares."""
    first = standing_together(inputs.study.sites, inputs.network)
    if together := int((np.bincount(first)[first] > 1).sum()):
        run.progress.show_info(
            tr(
                "{rows:,} existing chargers stand within a few metres of another, and serve as one station.",
                rows=together,
            )
        )
    return first


def pole_counts(run: Run, layer: Layer, field: str, default: int | None = None) -> Floats:
    instead, name = (run["MAX_POLES"], "MAX_POLES") if default is None else (default, str(default))
    counts = layer.amounts_or(field, instead, name, run.progress)
    wrong = (counts != np.round(counts)) | (counts > MOST_POLES)
    if wrong.any():
        raise SitingError(
            "{place} is {value:g}, which is not a number of poles.",
            "Give a whole number, or choose another field.",
            place=layer.place(field, int(wrong.argmax())),
            value=counts[wrong.argmax()],
        )
    return counts
