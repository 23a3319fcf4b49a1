"""A second opinion that shares no code with the product: NetworkX routes, a simulated battery, and brute force."""

import itertools
import math
import random
from dataclasses import dataclass

import networkx as nx
import numpy as np
from scipy.optimize import linprog

try:
    import kit
except ModuleNotFoundError:  # the engine's tests also run without QGIS, and make no layers
    kit = None


def drives(stops, length, vehicle_range, round_trip):
    """Drive the trip with a battery. A round trip is driven twice, so that the second lap starts on what is left."""
    if round_trip:
        lap = [*stops, *(2 * length - stop for stop in reversed(stops))]
        events = [*lap, *(2 * length + stop for stop in lap)]
        if not events:
            return False
    else:
        events = [0, *stops, length]
    return all(later - earlier <= vehicle_range + 1e-6 for earlier, later in zip(events, events[1:]))


@dataclass
class Case:
    graph: nx.Graph
    flows: list
    range: float

    def __post_init__(self):
        self.routes = []
        for origin, destination, volume in self.flows:
            path = nx.shortest_path(self.graph, origin, destination, weight="length")
            steps = (self.graph[a][b]["length"] for a, b in zip(path, path[1:]))
            self.routes.append((path, [0, *itertools.accumulate(steps)], volume))

    def place(self, node):
        return self.graph.nodes[node]["xy"]

    def sites(self, nodes, **columns):
        return kit.points([self.place(node) for node in nodes], node=list(nodes), **columns)

    def parameters(self, existing=()):
        edges = list(self.graph.edges(data="length"))
        return {
            "ROADS": kit.lines([(self.place(a), self.place(b)) for a, b, _ in edges], length_km=[e[2] for e in edges]),
            "FLOWS": kit.lines(
                [(self.place(a), self.place(b)) for a, b, _ in self.flows], volume=[f[2] for f in self.flows]
            ),
            "VOLUME_FIELD": "volume",
            "RANGE": self.range,
            "GAP": 0,
            **kit.AS_GIVEN,
            **({"EXISTING": self.sites(existing)} if existing else {}),
        }

    def nodes_of(self, stations):
        return {min(self.graph, key=lambda node: math.dist(self.place(node), xy)) for xy in kit.positions(stations)}

    def covered(self, stations, round_trip=True, by_distance=False):
        return sum(
            volume * (along[-1] if by_distance else 1)
            for path, along, volume in self.routes
            if (round_trip or along[-1] > self.range)
            and drives([d for node, d in zip(path, along) if node in stations], along[-1], self.range, round_trip)
        )

    def plans(self, existing=(), sizes=None):
        free = [node for node in self.graph if node not in existing]
        for size in range(len(free) + 1) if sizes is None else sizes:
            for chosen in itertools.combinations(free, size):
                yield chosen, {*chosen, *existing}

    def loads(self, stops, length, volume):
        """The energy that a flow draws at each of its (node, distance) stops."""
        share = 1 / max(1, math.floor(self.range / (2 * length)))
        marks = [-stops[0][1], *(d for _, d in stops), 2 * length - stops[-1][1]]
        return {node: volume * share * (marks[i + 2] - marks[i]) for i, (node, _) in enumerate(stops)}

    def served(self, poles, capacity, split=False):
        """The most volume that stations with these poles can serve."""
        columns = []
        for trip, (path, along, volume) in enumerate(self.routes):
            stops = [(node, d) for node, d in zip(path, along) if poles.get(node)]
            for size in range(1, len(stops) + 1) if split else [len(stops)]:
                for used in itertools.combinations(stops, size):
                    if drives([d for _, d in used], along[-1], self.range, True):
                        columns.append((trip, volume, self.loads(used, along[-1], volume)))
        if not columns:
            return 0.0
        rows = [[loads.get(node, 0) for _, _, loads in columns] for node in poles]
        rows += [[trip == own for own, _, _ in columns] for trip in range(len(self.routes))]
        limits = [capacity * count for count in poles.values()] + [1] * len(self.routes)
        return -linprog([-volume for _, volume, _ in columns], np.array(rows, dtype=float), limits).fun


def random_case(seed, nodes=10, flows=14, vehicle_range=110.0):
    """A tree over random points with a few more links. Lengths are random reals, so no two routes tie."""
    dice, graph = random.Random(seed), nx.Graph()
    for node in range(nodes):
        graph.add_node(node, xy=(dice.uniform(-80, 80), dice.uniform(0, 250)))

    def distance(a, b):
        return math.dist(graph.nodes[a]["xy"], graph.nodes[b]["xy"])

    links = [(node, min(range(node), key=lambda other: distance(node, other))) for node in range(1, nodes)]
    for a, b in links + [dice.sample(range(nodes), 2) for _ in range(nodes // 4)]:
        graph.add_edge(a, b, length=dice.uniform(20, 90))
    trips = [(*dice.sample(range(nodes), 2), float(dice.randint(1, 99))) for _ in range(flows)]
    return Case(graph, trips, vehicle_range)
