"""What the forecast can fit a factor to, besides size and operator: the kind of a site, and a station's first year."""

from __future__ import annotations

import numpy as np

from ..base.messages import SitingError, tr
from ..base.progress import Progress
from ..base.ragged import Flags, Ints
from ..planning.sites import Sites
from ..tables.attributes import Attributes
from ..tables.dates import days
from ..tables.numbers import is_blank, plain_text
from .settings import warn_of_no_effect
from .site_values import SiteLayers

MOST_KINDS = 50
YEAR = 365  # days


def kinds_of(layers: SiteLayers, sites: Sites, field: str | None, progress: Progress) -> tuple[list[str], Ints]:
    """Returns the names of the kinds, of which the first is empty, and the number of each site's kind."""
    if not field or layers.existing is None:
        return [""], np.zeros(len(sites), dtype=np.int64)
    candidates = None if sites.existing.all() else layers.candidates
    of_stations = _texts(layers.existing, field)
    of_candidates = _texts(candidates, field) if candidates is not None and candidates.has(field) else None
    if of_candidates is None and not sites.existing.all():
        progress.warn(
            'The sites to build on have no field "{field}", so each counts as of a typical kind.',
            "Give CANDIDATES with that field.",
            field=field,
        )
    names = {text.casefold(): text for text in ["", *sorted(of_candidates or []), *sorted(of_stations)]}
    if len(names) > MOST_KINDS + 1:
        raise SitingError(
            'The field "{field}" has {count:,} different values, which are too many to be kinds of site.',
            "Choose a KIND_FIELD with a few classes, such as service area, shop and street.",
            field=field,
            count=len(names) - 1,
        )
    number = {key: at for at, key in enumerate(names)}
    offered, built = (
        np.array([number[text.casefold()] for text in texts or []]) for texts in (of_candidates, of_stations)
    )
    return list(names.values()), sites.values(offered if of_candidates else None, built, 0).astype(np.int64)


def _texts(layer: Attributes, field: str) -> list[str]:
    return ["" if is_blank(cell) else " ".join(plain_text(cell).split()) for cell in layer.column(field)]


def young_stations(
    stations: Attributes | None, sites: Sites, field: str | None, observed: object, progress: Progress
) -> Flags:
    """Returns the stations that were under a year old on the day `observed`, or else on that of the latest opening."""
    if not field or stations is None:
        if observed:
            warn_of_no_effect("OBSERVED_DATE", tr("{name} is empty", name="OPENED_FIELD"), progress)
        return np.zeros(len(sites), dtype=bool)
    opened = days(stations.column(field), lambda row: stations.place(field, row), progress)
    if np.isnan(opened).any():
        progress.warn(
            '{count:,} of {total:,} stations have no date in "{field}", and count as over a year old.',
            "Fill it in for those that are new.",
            count=int(np.isnan(opened).sum()),
            total=len(opened),
            field=field,
        )
    [today] = days([observed], lambda _: "OBSERVED_DATE", progress)
    today = np.nanmax(opened, initial=0) if np.isnan(today) else today
    return np.asarray(sites.values(None, opened, -np.inf) > today - YEAR)


def warn_of_unseen_traits(
    names: list[str], kind: Ints, is_young: Flags | None, seen: Flags, progress: Progress
) -> None:
    """Warns of the factors that the `seen` stations cannot tell. `is_young` is None if no dates were given."""
    known = np.unique(kind[seen])
    if len(names) > 1 and len(known) == 1:
        warn_of_no_effect("KIND_FIELD", tr("all observed stations are of one kind"), progress)
    elif unseen := [names[number] for number in np.setdiff1d(kind, known) if number]:
        progress.warn(
            "No observed station is of the kind {names}, so such sites count as of a typical kind.",
            "Check the spelling, or give them the nearest kind that was observed.",
            names=", ".join(f'"{name}"' for name in unseen[:8]),
        )
    if is_young is not None and len(np.unique(is_young[seen])) == 1:
        warn_of_no_effect("OPENED_FIELD", tr("the observed stations are all under a year old, or all over"), progress)
