"""Flows that agree with traffic counts (origin-destination matrix estimation), by L-BFGS on log errors.

    volume = given · scale · factor[origin] · factor[destination] · length ^ exponent

Counts cannot tell long trips from short ones, so the exponent is not fitted: it is whatever holds the mean length.
The factors have a log-normal prior.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.libraries import optimize
from ..base.progress import Progress
from ..base.ragged import Flags, Floats, Ints, totals_by

PRIOR_VARIANCE = 0.5  # of a factor's logarithm
NOISE = 0.1  # of a count's logarithm
KNEE = 3.0  # times that, beyond which a miss weighs less, as by Huber's loss
SMALL = 0.3  # of the mean count: errors on smaller counts matter less
MOST_STEPS = 120


@dataclass(frozen=True)
class Loading:
    """The linear map from the volumes of flows to the traffic on roads.

    The vehicles on each road line are `lines @ (runs @ volume)`.
    """

    lines: Any
    runs: Any

    def __call__(self, volume: Floats) -> Floats:
        return self.lines @ (self.runs @ volume)

    def back(self, of_lines: Floats) -> Floats:
        return self.runs.T @ (self.lines.T @ of_lines)


@dataclass(frozen=True)
class Estimator:
    """Fits the volumes of flows to counts.

    Per flow: its `given` volume, its `length` (0 where it has no route) and its two `zones`.
    """

    given: Floats
    length: Floats
    zones: Ints
    mean_length: float
    loading: Loading

    def _shaped(self, factors: Floats, exponent: float) -> tuple[Floats, float, Floats]:
        """Returns the volumes at the mean length, the exponent that gives it, and the logarithms of the lengths."""
        logs = np.log(np.where(self.length > 0, self.length / self.mean_length, 1))
        base, weight = self.given * np.exp(factors[self.zones[0]] + factors[self.zones[1]]), self.length > 0
        for _ in range(60):  # Newton's method on the logarithm of the mean
            volume = base * np.exp(exponent * logs)
            trips, driven = volume @ weight, volume @ self.length
            miss = np.log(driven / trips / self.mean_length)
            slope = (volume * self.length) @ logs / driven - volume @ logs / trips
            if abs(miss) < 1e-10 or slope < 1e-12:
                break
            exponent -= float(np.clip(miss / slope, -1, 1))
        return volume, exponent, logs

    def fit(self, count: Floats, weight: Floats, is_limit: Flags, progress: Progress) -> Floats:
        """Returns the volumes that fit the counts which have a `weight`.

        Where one `is_limit`, it says only how much there is at most.
        """
        size, measured = int(self.zones.max()) + 1, (weight > 0) & ~is_limit
        start, exponent, _ = self._shaped(np.zeros(size), 0.0)
        scale, floor = count[measured].sum() / self.loading(start)[measured].sum(), SMALL * count[measured].mean()
        target = np.log(np.where(weight > 0, count, 0) + floor)
        # A large zone moves the counts far more than a small one. In these units all weigh about the same.
        share = totals_by(self.zones.ravel(), np.tile(start * self.length, 2), size) / (start @ self.length)
        unit = (1 / PRIOR_VARIANCE + np.append(share**1.5, 1) * weight.sum() / NOISE**2) ** -0.5

        def volumes(x: Floats) -> tuple[Floats, Floats]:
            nonlocal exponent
            volume, exponent, logs = self._shaped(x[:-1], exponent)
            return scale * np.exp(x[-1]) * volume, logs

        def loss(scaled: Floats) -> tuple[float, Floats]:
            progress.check()
            x = scaled * unit
            volume, logs = volumes(x)
            load = self.loading(volume) + floor
            miss = (np.log(load) - target) / NOISE
            miss = np.where(is_limit, np.maximum(miss, 0), miss)
            soft = np.sqrt(1 + (miss / KNEE) ** 2)
            pull = volume * self.loading.back(weight * miss / soft / NOISE / load)
            off = volume * (self.length - self.mean_length) * (self.length > 0)
            held = pull - off * (pull @ logs) / max(off @ logs, 1e-300)
            slope = totals_by(self.zones.ravel(), np.tile(held, 2), size) + x[:-1] / PRIOR_VARIANCE
            return float(KNEE**2 * weight @ (soft - 1) + x[:-1] @ x[:-1] / PRIOR_VARIANCE / 2), np.append(
                slope, pull.sum()
            ) * unit

        limits = np.column_stack([-8 / unit, 8 / unit])
        options = {"maxiter": MOST_STEPS, "ftol": 1e-6}
        found = optimize.minimize(loss, np.zeros(size + 1), jac=True, method="L-BFGS-B", bounds=limits, options=options)
        return volumes(found.x * unit)[0]
