"""Fitting the forecast to observed energy by Poisson likelihood, and judging it on regions that the fit has not seen.

The three scales follow by expectation maximisation. The operators' factors and the powers of size and rating follow by
damped Newton steps, under a normal prior that holds each near 1 unless several stations say otherwise.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...base.messages import percent
from ...base.progress import Progress
from ...base.ragged import Floats, Ints, totals_by
from .markets import Markets
from .model import AttractionParameters, Forecaster, StationSupply

ROUNDS, DAMPING, SCALINGS = 30, 0.8, 12
HALVINGS, FOLDS = 4, 5  # the observed stations are cut into 16 compact regions, of which every fifth is left out
POWERS = (0.0, 1.5)  # a station that grows never becomes less attractive


@dataclass(frozen=True)
class Fit:
    """The check of a fit on stations that it has not seen.

    Each has what was `observed`, and from the other regions alone its `forecast` and a `baseline`, which is its
    operator's mean per pole.
    """

    observed: Floats
    forecast: Floats
    baseline: Floats

    def misplaced(self, kwh: Floats) -> float:
        """Returns the percentage of all energy that is put at the wrong station."""
        return 50 * float(np.abs(kwh / max(kwh.sum(), 1e-300) - self.observed / self.observed.sum()).sum())

    @property
    def total_percent(self) -> float:
        return percent(self.forecast.sum(), self.observed.sum())


def fitted(
    markets: list[Markets], offer: StationSupply, observed: Floats, start: AttractionParameters, progress: Progress
) -> AttractionParameters:
    """Returns the attraction parameters that fit the observations best.

    `observed` is per site, and NaN where it is unknown.
    """
    seen, count = np.flatnonzero(np.isfinite(observed)), len(start.factor)
    kwh, operator, preferences = observed[seen], offer.operator[seen], start
    prior, known = max(kwh.mean(), 1e-300), np.unique(operator)
    sizes = np.log(np.column_stack([offer.poles[seen], offer.kw[seen]]))
    sizes -= sizes.mean(axis=0)
    for turn in range(ROUNDS + 1):
        progress.check()
        attraction = preferences.attraction(offer)
        parts = np.array([market.shared(attraction, market.energy)[0][seen] for market in markets])
        totals = np.where(parts.sum(axis=1) > 0, parts.sum(axis=1), np.inf)
        scales = preferences.scales if turn else kwh.sum() / totals / np.isfinite(totals).sum()
        for _ in range(SCALINGS):
            scales = scales * (parts @ (kwh / np.maximum(scales @ parts, 1e-300))) / totals
        model, logs = scales @ parts, np.log(preferences.factor)
        if turn == ROUNDS:
            break
        weight = totals_by(operator, model, count) + prior
        step = (totals_by(operator, kwh - model, count) - prior * logs) / weight
        usual = np.column_stack([totals_by(operator, model * size, count) / weight for size in sizes.T])
        within = sizes - usual[operator]  # so that the powers do not answer for what the factors can
        curvature = within.T @ (within * model[:, None]) + prior * (np.eye(2) + usual.T @ usual)
        slope = sizes.T @ (kwh - model) - prior * (preferences.powers - 1) - usual.T @ (step * weight)
        powers = np.clip(preferences.powers + DAMPING * np.clip(np.linalg.solve(curvature, slope), -0.5, 0.5), *POWERS)
        logs = logs + DAMPING * np.clip(step, -1, 1) - usual @ (powers - preferences.powers)
        logs[known] -= logs[known].mean()  # an operator without observations is a typical one
        preferences = AttractionParameters(np.exp(logs), powers, scales)
    return replace(preferences, scales=scales)


def cross_validated(
    markets: list[Markets],
    offer: StationSupply,
    observed: Floats,
    xyz: Floats,
    start: AttractionParameters,
    progress: Progress,
) -> Fit:
    seen, (forecast, baseline) = np.flatnonzero(np.isfinite(observed)), np.zeros((2, len(observed)))
    regions = _regions(xyz, seen, HALVINGS)
    for fold in range(FOLDS):
        progress.advance(fold / FOLDS)
        left_out, others = np.concatenate(regions[fold::FOLDS]), observed.copy()
        others[left_out] = np.nan
        forecaster = Forecaster(fitted(markets, offer, others, start, progress), np.ones(len(observed)))
        forecast[left_out] = forecaster.use(markets, offer).kwh[left_out]
        baseline[left_out] = _by_mean_per_pole(offer, others)[left_out]
    return Fit(observed[seen], forecast[seen], baseline[seen])


def _regions(xyz: Floats, rows: Ints, halvings: int) -> list[Ints]:
    if not halvings or len(rows) < 2:
        return [rows]
    across = xyz[rows, np.ptp(xyz[rows], axis=0).argmax()]
    halves = np.array_split(rows[np.argsort(across, kind="stable")], 2)
    return [region for half in halves for region in _regions(xyz, half, halvings - 1)]


def _by_mean_per_pole(offer: StationSupply, observed: Floats) -> Floats:
    seen, count = np.isfinite(observed), offer.operator.max() + 1
    kwh, poles = (totals_by(offer.operator[seen], values[seen], count) for values in (observed, offer.poles))
    return offer.poles * np.where(poles > 0, kwh / np.maximum(poles, 1e-300), kwh.sum() / poles.sum())[offer.operator]
