"""A second opinion on batteries, effort and spares: every way of stopping is driven, link by link."""

import itertools
import math

import networkx as nx


def range_used(roads, path):
    return sum(roads[a][b]["used"] for a, b in zip(path, path[1:]))


def stops_on(roads, path, joins, limit):
    """(site, range used on arriving, the place from which a full leg is then measured), and the range of the path."""
    km = [0, *itertools.accumulate(roads[a][b]["length"] for a, b in zip(path, path[1:]))]
    used, stops = [range_used(roads, path[: at + 1]) for at in range(len(path))], []
    for site, (node, stub) in enumerate(joins):
        if limit is None:
            stops += [(site, used[at], used[at]) for at, own in enumerate(path) if own == node]
            continue
        to, back = (
            nx.single_source_dijkstra(way, node, None, limit - stub, "length")[1] if stub <= limit else {}
            for way in (roads.reverse(copy=False), roads)
        )
        passes, held = [], -math.inf
        for at, own in enumerate(path):
            drives = [
                way and (nx.path_weight(roads, way, "length") + stub, range_used(roads, way) + stub)
                for way in (to.get(own, [])[::-1], back.get(own))
            ]
            if any(drives):
                near = min(drive[0] for drive in drives if drive)
                passes += [[]] * (km[at] - (2 * limit - near) > held)
                passes[-1].append((at, *drives))
                held = max(held, km[at] + 2 * limit - near)
        for points in passes:
            exits = [(round(km[at] + out[0], 6), used[at] + out[1]) for at, out, _ in points if out]
            entries = [(round(km[at] - home[0], 6), used[at] - home[1]) for at, _, home in points if home]
            if exits and entries and min(exits)[0] - max(entries)[0] <= limit:
                stops.append((site, min(exits)[1], max(entries)[1]))
    return stops, used[-1]


class Trip:
    def __init__(self, roads, either_way, joins, origin, destination, limit, round_trip):
        path = nx.shortest_path(roads, origin, destination, weight="length")
        self.distance = nx.path_weight(roads, path, "length")
        self.stops, self.turn = stops_on(roads, path, joins, limit)
        self.end, self.round_trip = self.turn, round_trip
        if round_trip:
            home = path[::-1] if limit is None else nx.shortest_path(roads, destination, origin, weight="length")
            more, length = stops_on(either_way if limit is None else roads, home, joins, limit)
            self.stops += [(site, arrive + self.turn, leave + self.turn) for site, arrive, leave in more]
            self.end += length

    def can_drive(self, stations, leg, from_home, charging):
        """The battery holds `leg` after a station and `from_home` after the driver's own charger."""
        stops = [(arrive, leave + leg) for site, arrive, leave in self.stops if site in stations]
        if not self.round_trip or charging:
            own = [(self.turn, self.turn + from_home)] if self.round_trip and charging == 2 else []
            return _farthest(from_home, stops + own) >= self.end
        laps = [(arrive + lap * self.end, far + lap * self.end) for arrive, far in stops for lap in (0, 1, 2)]
        return any(_farthest(far, laps) >= arrive + self.end for arrive, far in stops)


def _farthest(empty_at, stops):
    for arrive, far in sorted(stops):
        if arrive <= empty_at + 1e-6:
            empty_at = max(empty_at, far)
    return empty_at + 1e-6
