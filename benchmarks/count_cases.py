"""Fitting flows to counts that were made from known flows. It runs in a benchmark process."""

from __future__ import annotations

import time
from dataclasses import replace
from typing import Any

import numpy as np
from evsiting.algorithms.io.inputs import study_on
from evsiting.algorithms.io.roads import read_network
from evsiting.core.questions.drivers import Drivers
from evsiting.core.questions.fitting import FitSettings, fit_flows


def made_counts(run: Any, counted: float, seed: int) -> dict[str, float]:
    """Counts with 10% noise on a share of the lines; the start has equal zones, and the true mean length."""
    frame, roads = read_network(run)
    inputs, dice = study_on(run, frame, Drivers(), to_build=False), np.random.default_rng(seed)
    network, study = inputs.network, inputs.study
    line, link_length = network.source.max(axis=1) // 2, network.graph.link_length
    true = np.bincount(line, 2 * study.link_volume() * link_length, len(roads))
    true /= np.maximum(np.bincount(line, link_length, len(roads)), 1e-300)
    is_counted, length = dice.random(len(true)) < counted, study.per_flow(study.distance, 0.0)
    counts = np.where(is_counted, true * dice.lognormal(0, 0.1, len(true)), None)
    roads = replace(roads, rows=[[count] * roads.fields.count() for count in counts.tolist()])
    mean = float(study.volume @ length / (study.volume @ (length > 0)))
    equal, started = replace(study, volume=(length > 0) / np.maximum(length, 1) ** 1.5), time.monotonic()
    found = fit_flows(network, equal, roads, None, FitSettings(roads.names()[0], mean_length=mean), run.progress)
    return found.numbers() | {
        "seconds": time.monotonic() - started,
        "counts": int((is_counted & (true > 0)).sum()),
        "flows": len(length),
        "true_error": 100 * np.abs(found.road_columns()["fitted"] - true)[~is_counted].sum() / true[~is_counted].sum(),
        "total": 100 * found.volume.sum() / (study.volume @ (length > 0)),
        "mean": 100 * found.mean_length / mean,
    }
