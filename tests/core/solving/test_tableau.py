"""The dense dual simplex method against HiGHS."""

import numpy as np
import pytest
from evsiting.core.solving.tableau import Tableau
from pytest import approx
from scipy.optimize import linprog


@pytest.mark.parametrize("seed", range(12))
def test_the_dense_simplex_agrees_with_highs_after_new_rows_and_after_resuming(seed):
    dice = np.random.default_rng(seed)
    gain, rows, limits, high = (
        dice.normal(size=20),
        dice.normal(size=(30, 20)),
        dice.random(30),
        dice.uniform(0.5, 2, 20),
    )
    tableau = Tableau(gain, high)
    for half in (slice(15), slice(15, 30)):
        tableau.add(rows[half], limits[half])
        tableau.optimise(1000)
    assert tableau.proof()[0] == approx(-linprog(-gain, rows, limits, bounds=[(0, top) for top in high]).fun)
    high = high * (dice.random(20) < 0.7)
    resumed = Tableau(gain, high, tableau.basis())
    resumed.add(rows, limits)
    resumed.optimise(1000)
    assert resumed.proof()[0] == approx(-linprog(-gain, rows, limits, bounds=[(0, top) for top in high]).fun)
