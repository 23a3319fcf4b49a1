"""A second opinion on detours that shares no code with the product: NetworkX, a simulated battery, and brute force."""

import itertools
import math
import random
from dataclasses import dataclass
from functools import cache

import kit
import networkx as nx
import numpy as np
from scipy.optimize import linprog


@dataclass(frozen=True)
class Stop:
    """The driver turns off at `off`, drives `to` the site, drives `back`, and is on the route again at `on`."""

    site: int
    off: float
    to: float
    back: float
    on: float

    @property
    def detour(self):
        return self.to + self.back - (self.on - self.off)

    @property
    def middle(self):
        return (self.off + self.to + self.on - self.back) / 2

    def later(self, by):
        return Stop(self.site, self.off + by, self.to, self.back, self.on + by)


def battery_lasts(stops, length, vehicle_range, round_trip):
    """Drive with a battery, making all these stops. A round trip starts at its last stop of the lap before."""
    if round_trip and not stops:
        return False
    at, charge = (stops[-1].on - length, vehicle_range - stops[-1].back) if round_trip else (0, vehicle_range)
    for stop in stops:
        if charge - (stop.off - at) - stop.to < -1e-6:
            return False
        at, charge = stop.on, vehicle_range - stop.back
    return round_trip or charge - (length - at) >= -1e-6


class Drivers:
    """`roads` is a DiGraph; `joins` has each site's node and its distance from there."""

    def __init__(self, roads, joins, flows, vehicle_range, limit, round_trip=True, cost="length"):
        self.range, self.limit, self.round_trip, self.sites = vehicle_range, limit, round_trip, range(len(joins))
        self._roads, self._drives, self.trips = roads, [], []
        for node, stub in joins:
            ways = (roads.reverse(copy=False), roads)
            found = [nx.single_source_dijkstra_path_length(way, node, limit, "length") for way in ways]
            self._drives.append([{n: d + stub for n, d in way.items() if d + stub <= limit} for way in found])
        for origin, destination, volume in flows:
            stops, length = self._stops(nx.shortest_path(roads, origin, destination, weight=cost))
            if round_trip:
                more, back = self._stops(nx.shortest_path(roads, destination, origin, weight=cost))
                stops, length = stops + [stop.later(length) for stop in more], length + back
            if round_trip or length > vehicle_range:
                self.trips.append((stops, length, volume))
        self.total = sum(volume for _, _, volume in self.trips)
        self._can_drive = cache(lambda trip, stations: next(self.ways(trip, stations), None) is not None)

    def _stops(self, path):
        km = [0, *itertools.accumulate(self._roads[a][b]["length"] for a, b in zip(path, path[1:]))]
        stops = []
        for site, (to, back) in enumerate(self._drives):
            passes, held = [], -math.inf
            for node, at in zip(path, km):
                if (near := min(to.get(node, math.inf), back.get(node, math.inf))) < math.inf:
                    passes += [[]] * (at - (2 * self.limit - near) > held)
                    passes[-1].append((node, at))
                    held = max(held, at + 2 * self.limit - near)
            for points in passes:
                exits = [(at + to[node], at, to[node]) for node, at in points if node in to]
                entries = [(at - back[node], back[node], at) for node, at in points if node in back]
                if exits and entries and min(exits)[0] - max(entries)[0] <= self.limit:
                    stops.append(Stop(site, *min(exits)[1:], *max(entries)[1:]))
        return sorted(stops, key=lambda stop: stop.middle), km[-1]

    def ways(self, trip, stations):
        """Every choice of stops with which the battery lasts, the fewest stops first."""
        stops, length, _ = self.trips[trip]
        stops = [stop for stop in stops if stop.site in stations]
        for size in range(1, len(stops) + 1):
            for made in itertools.combinations(stops, size):
                if battery_lasts(made, length, self.range, self.round_trip):
                    yield made

    def covered(self, stations):
        return sum(
            volume
            for trip, (stops, _, volume) in enumerate(self.trips)
            if self._can_drive(trip, frozenset(stop.site for stop in stops if stop.site in stations))
        )

    def plans(self, existing=()):
        free = [site for site in self.sites if site not in existing]
        for size in range(len(free) + 1):
            for chosen in itertools.combinations(free, size):
                yield chosen, {*chosen, *existing}

    def energies(self, made, length):
        """What one vehicle draws at each stop. A short cut saves nothing."""
        for before, stop in zip([made[-1].later(-length), *made], made):
            yield stop.site, stop.middle - before.middle + (max(stop.detour, 0) + max(before.detour, 0)) / 2

    def served(self, poles, capacity):
        """The most volume that stations with these poles can serve."""
        columns = []
        for trip, (_, length, volume) in enumerate(self.trips):
            for made in self.ways(trip, {site for site, count in poles.items() if count}):
                load = np.zeros(len(self.sites) + len(self.trips))
                for site, energy in self.energies(made, length):
                    load[site] += energy * volume / max(1, self.range // length)
                load[len(self.sites) + trip] = 1
                columns.append((volume, load))
        if not columns:
            return 0.0
        limits = [capacity * poles.get(site, 0) for site in self.sites] + [1] * len(self.trips)
        return -linprog([-volume for volume, _ in columns], np.array([load for _, load in columns]).T, limits).fun


class Region:
    """Random towns on a one-way ring with two-way spurs and short cuts, small junctions, a one-way trap, and sites
    that lie beside the roads. With `one_way` off, every road goes both ways."""

    def __init__(self, seed, one_way=True, sites=7, flows=10):
        dice = random.Random(seed)
        angles = sorted(dice.uniform(0, 2 * math.pi) for _ in range(5))
        self.xy = [(25 * math.cos(a) * dice.uniform(0.6, 1), 45 * math.sin(a) * dice.uniform(0.6, 1)) for a in angles]
        self.links = [(a, (a + 1) % 5, one_way and dice.random() < 0.6) for a in range(5)]
        for reach in (30, 30, 30, 3, 3, 3, 3):
            self._spur(dice, reach, False)
            if dice.random() < 0.5:
                self.links.append((len(self.xy) - 1, dice.randrange(len(self.xy) - 1), one_way))
        self.links = list({frozenset(link[:2]): link for link in reversed(self.links)}.values())
        usable = list(range(len(self.xy)))
        if one_way:
            self._spur(dice, 3, True)
        self.lengths = [math.dist(self.xy[a], self.xy[b]) * dice.uniform(1.001, 1.3) for a, b, _ in self.links]
        self.flows = [(*dice.sample(usable, 2), float(dice.randint(1, 99))) for _ in range(flows)]
        self.places = [self._beside(dice) for _ in range(sites - 1)] + [self.xy[-1]]
        self._usable = len(usable)

    def _spur(self, dice, reach, one_way):
        root, angle, far = dice.randrange(len(self.xy)), dice.uniform(0, 2 * math.pi), reach * dice.uniform(0.3, 1)
        self.xy.append((self.xy[root][0] + far * math.cos(angle), self.xy[root][1] + far * math.sin(angle)))
        self.links.append((root, len(self.xy) - 1, one_way))

    def _beside(self, dice):
        (a, b, _), share = dice.choice(self.links), dice.choice([0, 1, dice.random(), dice.random()])
        return tuple(p + share * (q - p) + dice.uniform(-1.5, 1.5) for p, q in zip(self.xy[a], self.xy[b]))

    def graph(self):
        """The roads with a node where each site joins them, and those joins."""
        cuts, joins = {link: {0.0: a, 1.0: b} for link, (a, b, _) in enumerate(self.links)}, []
        for site, place in enumerate(np.array(self.places)):
            options = []
            for link, (a, b, _) in enumerate(self.links):
                start, step = np.array(self.xy[a]), np.subtract(self.xy[b], self.xy[a])
                share = float(np.clip((place - start) @ step / (step @ step), 0, 1))
                options += [(math.dist(start + share * step, place), link, share)] * (b < self._usable)
            stub, link, share = min(options)
            joins.append((cuts[link].setdefault(share, f"site {site}"), stub))
        roads = nx.DiGraph()
        for link, (_, _, one_way) in enumerate(self.links):
            for (p, a), (q, b) in zip(sorted(cuts[link].items()), sorted(cuts[link].items())[1:]):
                roads.add_edges_from([(a, b)] + [(b, a)] * (not one_way), length=(q - p) * self.lengths[link])
        return roads, joins

    def drivers(self, vehicle_range, limit, round_trip=True):
        return Drivers(*self.graph(), self.flows, vehicle_range, limit, round_trip)

    def sites(self, chosen=None, **columns):
        chosen = list(range(len(self.places)) if chosen is None else chosen)
        return kit.points([self.places[site] for site in chosen], site=chosen, **columns)

    def parameters(self, vehicle_range, limit):
        shapes, ways = [(self.xy[a], self.xy[b]) for a, b, _ in self.links], ["BF"[link[2]] for link in self.links]
        trips = [(self.xy[a], self.xy[b]) for a, b, _ in self.flows]
        return {
            "ROADS": kit.lines(shapes, length_km=self.lengths, way=ways),
            "FLOWS": kit.lines(trips, volume=[flow[2] for flow in self.flows]),
            "VOLUME_FIELD": "volume",
            "DIRECTION_FIELD": "way",
            "RANGE": vehicle_range,
            "MAX_DETOUR": limit,
            "MAX_SITE_SNAP": 20,
            "GAP": 0,
            **kit.AS_GIVEN,
        }
