"""Set covering: its bounds, reductions and search."""

import numpy as np
import pytest
from evsiting.core.base.libraries import sparse_rows
from evsiting.core.models.setcover import cover as set_cover
from evsiting.core.models.setcover.weighting import improved
from scipy.optimize import linprog
from window_models import context


@pytest.mark.parametrize("seed", range(6))
def test_set_cover_bounds_reductions_and_search(seed, monkeypatch):
    dice = np.random.default_rng(seed)
    matrix = (dice.random((120, 40)) < 0.08) | np.eye(40, dtype=bool)[dice.integers(0, 40, 120)]
    cover = set_cover.SetCover(sparse_rows(matrix.astype(float)))
    best = cover.solved_exactly(context(), 40)[1]
    found = improved(cover, cover.completed(np.zeros(40, bool)), 2000, best, dice, context())
    assert (found.sum(), matrix[:, found].any(axis=1).all()) == (best, True)
    chosen = cover.reduced().expanded(cover.reduced().solved_exactly(context(), 40)[0])
    assert (chosen.sum(), matrix[:, chosen].any(axis=1).all()) == (best, True)
    relaxed = linprog(np.ones(40), -matrix.astype(float), -np.ones(120)).fun
    assert cover.lower_bound(context()) == np.ceil(relaxed - 1e-6)
    monkeypatch.setattr(set_cover, "MOST_SOLVED", 0)
    assert relaxed - 1 <= cover.lower_bound(context()) <= np.ceil(relaxed)
