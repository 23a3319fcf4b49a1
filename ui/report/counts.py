"""The report on flows that were fitted to traffic counts."""

from __future__ import annotations

import numpy as np

from ...core.base.messages import figure, tr
from ...core.base.units import Unit
from ...core.questions.fitting import FittedFlows
from ...core.roads.network import Network
from .. import palette
from ..map_context import Backdrop
from . import maps, pictures
from .page import Picture, Report


def fit_sentence(found: FittedFlows, unit: Unit) -> str:
    return tr(
        "The counts point to {total} trips, {length} long on average. On roads left out of the fit, the flows miss the "
        "counts by {error:.0f}%; the given flows, at their best scale, by {baseline:.0f}%.",
        total=figure(found.volume.sum()),
        length=unit.show(found.mean_length),
        error=found.error,
        baseline=found.baseline,
    )


def _misses(found: FittedFlows, network: Network, backdrop: Backdrop) -> bytes:
    picture, links = maps.Map(network, backdrop), found.link_columns()
    judged, count = np.isfinite(links["count"]) & (links["in_town"] == 0), np.nan_to_num(links["count"])
    width = 0.5 + 0.5 * np.ceil(5 * np.sqrt(count * judged / count[judged].max()))
    picture.stroke(
        picture.links.take(np.flatnonzero(~judged)), width[~judged], palette.PALE, tr("In a town, or not counted")
    )
    for words, (colour, in_band) in palette.banded(
        links["fitted"] / np.maximum(count, 1e-300), palette.miss_bands()
    ).items():
        picture.stroke(picture.links.take(np.flatnonzero(in_band & judged)), width[in_band & judged], colour, words)
    return picture.finished([])


def fit_report(found: FittedFlows, network: Network, backdrop: Backdrop) -> Report:
    judged = np.isfinite(found.count) & ~found.in_town
    parts = [
        Picture(
            tr("Fitted against counted"),
            lambda: pictures.against(found.count[judged], found.fitted[judged], tr("Counted"), tr("Fitted")),
            tr("The counts outside towns. Those that no flow passes lie along the bottom."),
        ),
        Picture(
            tr("Where the flows miss"),
            lambda: _misses(found, network, backdrop),
            tr("Wider roads have larger counts."),
        ),
    ]
    caution = tr(
        "The mean length was held, not fitted: counts cannot tell long trips from short ones. If it is wrong, so is "
        "the number of trips."
    )
    return Report(fit_sentence(found, network.unit), caution, [*parts])
