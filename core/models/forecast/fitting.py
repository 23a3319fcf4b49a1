"""Fitting the forecast to observed energy by Poisson likelihood, and judging it on regions that the fit has not seen.

The three scales follow by expectation maximisation. The factors of operators, kinds and young stations, and the powers
of size and rating, follow by damped Newton steps, under a normal prior that holds each near 1 unless several stations
say otherwise.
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
IN_A_BAND, MOST_BANDS = 120, 5  # stations from which the range of a forecast is read
POWERS = (0.0, 1.5)  # a station that grows never becomes less attractive


@dataclass(frozen=True)
class Fit:
    """The check of a fit on stations that it has not seen.

    Each has what was `observed`, and from the other regions alone its `forecast` and a `baseline`, which is its
    operator's mean per pole. `supply` has their operators and sizes.
    """

    observed: Floats
    forecast: Floats
    baseline: Floats
    supply: StationSupply

    @property
    def location_skill(self) -> float:
        """Returns the rank correlation of forecast and observed that is left once operator and size are taken out."""
        operator = np.unique(self.supply.operator, return_inverse=True)[1]
        logs = np.log([self.forecast + 1, self.observed + 1, self.supply.poles, self.supply.kw])
        logs = (
            np.array([row - (np.bincount(operator, row) / np.bincount(operator))[operator] for row in logs]).round(9).T
        )
        left = (logs[:, :2] - logs[:, 2:] @ np.linalg.lstsq(logs[:, 2:], logs[:, :2], rcond=None)[0]).round(6).T
        ranks = [sum(np.searchsorted(np.sort(row), row, side) for side in ("left", "right")) for row in left]
        return float(np.corrcoef(ranks)[0, 1]) if np.ptp(ranks, axis=1).all() else 0.0

    def factors(self, kwh: Floats) -> Floats:
        """Returns an array (2, n): the factors on each forecast between which eight in ten unseen stations fall.

        They are read from the left-out stations, in bands of similar forecasts, since small stations vary more.
        """
        known = np.flatnonzero(self.forecast > 0)
        if not len(known):
            return np.full((2, len(kwh)), np.nan)
        bands = np.array_split(known[np.argsort(self.forecast[known])], np.clip(len(known) // IN_A_BAND, 1, MOST_BANDS))
        middles = [np.log(np.median(self.forecast[band])) for band in bands]
        limits = np.array([_outer_tenths(self.observed[band] / self.forecast[band]) for band in bands]).T
        low, high = (np.interp(np.log(np.maximum(kwh, 1e-300)), middles, limit) for limit in limits)
        return np.array([np.minimum(low, 1), np.maximum(high, 1)])

    def misplaced(self, kwh: Floats) -> float:
        """Returns the percentage of all energy that is put at the wrong station."""
        return 50 * float(np.abs(kwh / max(kwh.sum(), 1e-300) - self.observed / self.observed.sum()).sum())

    @property
    def total_percent(self) -> float:
        return percent(self.forecast.sum(), self.observed.sum())


def _outer_tenths(ratios: Floats) -> Floats:
    """Returns the values beyond which a further one falls a tenth of the time on each side, as far as these can
    tell."""
    return np.interp(np.array([0.1, 0.9]) * (len(ratios) + 1), np.arange(1, len(ratios) + 1), np.sort(ratios))


def fitted(
    markets: list[Markets], offer: StationSupply, observed: Floats, start: AttractionParameters, progress: Progress
) -> AttractionParameters:
    """Returns the attraction parameters that fit the observations best.

    `observed` is per site, and NaN where it is unknown.
    """
    seen, count = np.flatnonzero(np.isfinite(observed)), len(start.factor)
    kwh, operator, preferences = observed[seen], offer.operator[seen], start
    prior, known = max(kwh.mean(), 1e-300), np.unique(operator)
    of_kinds = offer.kind[seen, None] == np.arange(len(start.of_kind))
    traits = np.column_stack([np.log(offer.poles[seen]), np.log(offer.kw[seen]), offer.is_young[seen], of_kinds])
    traits -= traits.mean(axis=0)
    effects = expected = np.append([1.0, 1.0], np.zeros(traits.shape[1] - 2))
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
        usual = np.column_stack([totals_by(operator, model * trait, count) / weight for trait in traits.T])
        within = traits - usual[operator]  # so that the traits do not answer for what the operators' factors can
        curvature = within.T @ (within * model[:, None]) + prior * (np.eye(len(effects)) + usual.T @ usual)
        slope = traits.T @ (kwh - model) - prior * (effects - expected) - usual.T @ (step * weight)
        before, effects = effects, effects + DAMPING * np.clip(np.linalg.solve(curvature, slope), -0.5, 0.5)
        effects[:2] = np.clip(effects[:2], *POWERS)
        logs = logs + DAMPING * np.clip(step, -1, 1) - usual @ (effects - before)
        logs[known] -= logs[known].mean()  # an operator without observations is a typical one, and so is a kind
        of_kind = np.exp((effects[3:] - of_kinds.mean(axis=0) @ effects[3:]) * of_kinds.any(axis=0))
        preferences = AttractionParameters(np.exp(logs), effects[:2], scales, of_kind, float(np.exp(effects[2])))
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
    return Fit(
        observed[seen],
        forecast[seen],
        baseline[seen],
        StationSupply(*(values[seen] for values in vars(offer).values())),
    )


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
