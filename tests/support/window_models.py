"""Random window models, and a context in which a search can run on them."""

import time

from baselines import plain_window_program
from evsiting.core import Problem
from evsiting.core.base.progress import Progress
from evsiting.core.solving import highs
from evsiting.core.solving.context import SearchContext
from evsiting.core.solving.program import Limits
from evsiting.core.windows.building import windows_of
from oracle import random_case


def context():
    return SearchContext(Limits(gap=0), time.monotonic() + 600, lambda message: None)


def demand_of(problem):
    return problem._source.routed_study(True).demand(Progress(), False)


def model(seed, nodes=24, flows=90):
    case = random_case(seed, nodes, flows)
    demand = demand_of(Problem(case.graph, case.flows, case.range, round_trip=seed % 2 == 0))
    return demand, windows_of(demand.study.routes, demand.weight, demand.rule)


def optimum(windows, cost, limit):
    answer = highs.solve_integer(plain_window_program(windows, cost[windows.site_id], limit), 600, 0)
    return windows.value(answer.x[: windows.site_count] > 0.5)
