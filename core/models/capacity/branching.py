"""A tighter bound by best-first branch and bound (Land and Doig 1960) on the Lagrangian relaxation.

Every plan has either fewer than k poles at a given site or at least k, so the weakest bound among the leaves holds for
all plans. Most fractions are mere ties. Those worth branching on are sites with a large rent, such as a junction
that is
opened in part so that not everyone need stop there; and then small stations that are half a pole from a whole size.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...solving.context import SearchContext
from .knapsack import energy_knapsack
from .lagrangian import Lagrangian, LagrangianNode

CHILD_STEP = 0.04
FRACTIONAL = 0.05


@dataclass(frozen=True)
class _Leaf:
    """A leaf of the branch-and-bound tree.

    `spent` is the cost of the poles that it takes as built. None of its plans has a `score` above this one.
    """

    node: LagrangianNode
    spent: float
    score: float


class BranchingTree:
    """The branch-and-bound tree. Without a `goal`, a score is the weight served; with one, it is the cost with a minus
    sign.
    """

    def __init__(self, pricing: Lagrangian, root: LagrangianNode, steps: int, goal: float | None) -> None:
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
        if (choice := _dichotomy(node)) is None:
            return False
        (site, poles), score = choice, min(parent.score, self._score(node, parent.spent, budget))
        most, built, catalogue = sizing.catalogue.most.copy(), sizing.built.copy(), sizing.catalogue
        added = float(catalogue.fixed[site] * (built[site] == 0) + catalogue.pole_cost.min() * (poles - built[site]))
        most[:, site], built[site] = np.minimum(most[:, site], poles - 1), poles
        children = [
            (replace(sizing, catalogue=replace(catalogue, most=most)), parent.spent),
            (replace(sizing, built=built), parent.spent + added),
        ]
        del self._leaves[at]
        for share, (narrowed, spent) in zip((0.5, 1.0), children):
            if self._goal is not None or spent <= budget * (1 + 1e-9):
                left = max(budget - spent, 0.0)
                start = replace(node, sizing=narrowed, proof=energy_knapsack(narrowed, left))
                child = self._pricing.run(context.portion(share), left, self._steps, start, CHILD_STEP)
                self._leaves.append(_Leaf(child, spent, min(score, self._score(child, spent, budget))))
        return True

    def _score(self, node: LagrangianNode, spent: float, budget: float) -> float:
        if self._goal is None:
            return node.proof.bound(max(budget - spent, 0.0))
        return -spent - node.proof.cheapest_for(self._goal)


def _dichotomy(node: LagrangianNode) -> tuple[int, int] | None:
    """Returns a site, and the poles that it has at least in one branch and never in the other."""
    sizing, size = node.sizing, len(node.opened)
    opening = np.minimum(node.opened, 1 - node.opened) * (sizing.built == 0)
    growing = np.abs(node.capacity - node.capacity.round()) * (opening <= FRACTIONAL) * sizing.catalogue.is_linear
    doubt, stake = np.append(opening, growing), np.append(np.abs(node.rent), node.price / (1 + node.capacity) ** 2)
    best = int(np.argmax((stake + 1e-30) * doubt * (doubt > FRACTIONAL)))
    if doubt[best] <= FRACTIONAL:
        return None
    return (best, 1) if best < size else (best - size, int(np.ceil(node.capacity[best - size])))
