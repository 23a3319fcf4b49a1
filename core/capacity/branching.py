"""A tighter bound by best-first branch and bound (Land and Doig 1960) on the Lagrangian relaxation.

Every plan has a given site either closed or open, so the weakest bound among the leaves holds for all plans. Most
fractional sites are mere ties. Those worth branching on have a large rent, such as a junction that is opened in part so
that not everyone need stop there.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..solving.context import SearchContext
from .knapsack import energy_knapsack
from .lagrangian import Lagrangian, Node

CHILD_STEP = 0.1
FRACTIONAL = 0.05


@dataclass(frozen=True)
class _Leaf:
    """`spent` is the cost of the stations that it takes as built. None of its plans has a `score` above this one."""

    node: Node
    spent: float
    score: float


class Tree:
    """Without a `goal`, a score is the weight served; with one, it is the cost with a minus sign."""

    def __init__(self, pricing: Lagrangian, root: Node, steps: int, goal: float | None) -> None:
        self._pricing, self._steps, self._goal = pricing, steps, goal
        self._leaves = [_Leaf(root, 0.0, np.inf)]

    @property
    def bound(self) -> float:
        return abs(max(leaf.score for leaf in self._leaves))

    def branch(self, context: SearchContext, budget: float) -> bool:
        """Split the weakest leaf in two, if it has a fractional site."""
        at = int(np.argmax([leaf.score for leaf in self._leaves]))
        parent = self._leaves[at]
        node, sizing = parent.node, parent.node.sizing
        doubt = np.minimum(node.opened, 1 - node.opened) * (sizing.built == 0)
        site = int(np.argmax((np.abs(node.rent) + 1e-30) * doubt * (doubt > FRACTIONAL)))
        if doubt[site] <= FRACTIONAL:
            return False
        chosen, score = np.arange(len(doubt)) == site, min(parent.score, self._score(node, parent.spent, budget))
        closed = replace(sizing, menu=replace(sizing.menu, most=sizing.menu.most * ~chosen))
        smallest = float(sizing.menu.fixed[site] + sizing.menu.pole_cost.min())
        children = [(closed, parent.spent), (replace(sizing, built=sizing.built + chosen), parent.spent + smallest)]
        del self._leaves[at]
        for share, (own, spent) in zip((0.5, 1.0), children):
            if self._goal is not None or spent <= budget * (1 + 1e-9):
                left = max(budget - spent, 0.0)
                start = replace(node, sizing=own, proof=energy_knapsack(own, left))
                child = self._pricing.run(context.portion(share), left, self._steps, start, CHILD_STEP)
                self._leaves.append(_Leaf(child, spent, min(score, self._score(child, spent, budget))))
        return True

    def _score(self, node: Node, spent: float, budget: float) -> float:
        if self._goal is None:
            return node.proof.bound(max(budget - spent, 0.0))
        return -spent - node.proof.cheapest_for(self._goal)
