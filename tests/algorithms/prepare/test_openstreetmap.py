"""Roads from OpenStreetMap, against hand-made extracts and against a graph that is built from the tags."""

import math
import random
import re
from functools import cache

import networkx as nx
import pytest
from kit import column, corridor, layer, lines, north, refusal, rows, run, shared
from osgeo import ogr
from pytest import approx

OBEYED = {"DIRECTION_FIELD": "direction"}


def test_tags_in_a_file(tmp_path):
    ways = [
        ({"highway": "motorway", "ref": "A 1", "name": "The &quot;Long&quot; Way"}, ("F", 110)),
        ({"highway": "motorway", "oneway": "no", "maxspeed": "none"}, ("B", 130)),
        ({"highway": "primary", "oneway": "-1", "maxspeed": "30 mph"}, ("T", 48)),
        ({"highway": "secondary", "junction": "roundabout", "maxspeed": "DE:urban"}, ("F", 50)),
        ({"highway": "trunk", "maxspeed": "signals", "access": "no", "motorcar": "yes"}, ("B", 90)),
        ({"highway": "primary_link", "maxspeed": "70|100", "oneway:bicycle": "yes"}, ("B", 85)),
        ({"route": "ferry", "motor_vehicle": "yes"}, ("B", 20)),
        *(({"highway": kind}, None) for kind in ("tertiary", "track", "footway", "construction")),
        *(
            (tags, None)
            for tags in ({"railway": "rail"}, {"route": "ferry"}, {"highway": "primary", "motor_vehicle": "no"})
        ),
    ]
    text = "".join(
        f'<node id="{n + 1}" lat="{50 + n % 2 / 100}" lon="{10 + n // 2 / 100}"/>' for n in range(2 * len(ways))
    )
    for at, (tags, _) in enumerate(ways):
        text += f'<way id="{at + 1}"><nd ref="{2 * at + 1}"/><nd ref="{2 * at + 2}"/>'
        text += "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items()) + "</way>"
    (tmp_path / "town.osm").write_text(f'<?xml version="1.0"?>\n<osm version="0.6">{text}</osm>')
    result = run("roadsfromosm", INPUT=str(tmp_path / "town.osm"), FERRIES=True)
    made = rows(result["OUTPUT"])
    assert [(row["direction"], row["speed"]) for row in made] == [expected for _, expected in ways if expected]
    assert (made[0]["class"], made[0]["ref"], made[0]["name"]) == ("motorway", "A 1", 'The "Long" Way')
    assert all(
        words in " ".join(result.log.infos) for words in ("2 paths", "1 roads closed", "1 rails", "1 roads below")
    )
    assert run("roadsfromosm", INPUT=str(tmp_path / "town.osm|layername=lines"))["ROAD_COUNT"] == 6


@pytest.mark.parametrize(
    "bridge",
    [
        [north(-1, 0, 1)],  # another node at the very same place
        [[(0.0004, -1), (0.0004, 0.0003), (0.0004, 1)]],
        [[(0.5, -1), (0.5, 0.0002)], [(0.5, 0.0002), (0.5, 1)]],  # two ways meet above the road
        [[(0.5, -1), (0.5, 0)], [(0.5, 0), (0.5, 1)]],
    ],
)
def test_a_bridge_never_joins_the_road_below(bridge):
    ways = lines(
        [[(-1, 0), (0, 0), (1, 0)], *bridge],
        highway=["primary"] * (1 + len(bridge)),
        bridge=[None] + ["yes"] * len(bridge),
    )
    assert run("checknetwork", ROADS=ways)["PART_COUNT"] == 1
    found = run("checknetwork", ROADS=run("roadsfromosm", INPUT=ways)["OUTPUT"])
    assert (found["PART_COUNT"], found["TOTAL_LENGTH"]) == (2, approx(4, abs=0.003))


def test_slip_roads_keep_the_piece_of_street_between_them():
    up, down = [(0.01, y) for y in (0, 4, 6, 10)], [(-0.01, y) for y in (10, 6, 4, 0)]
    slips = [[up[1], (0.2, 5)], [(0.2, 5), up[2]], [down[1], (-0.2, 5)], [(-0.2, 5), down[2]]]
    street = [(-3, 5), (-0.2, 5), (0.2, 5), (3, 5)]
    ways = lines([up, down, *slips, street], highway=["motorway"] * 2 + ["motorway_link"] * 4 + ["residential"])
    roads = run("roadsfromosm", INPUT=ways, LOWEST_CLASS=0)["OUTPUT"]
    assert [f.geometry().length() for f in roads.getFeatures() if f["class"] == "residential"] == approx([400])
    assert run("checknetwork", ROADS=roads)["PART_COUNT"] == 1


def test_inputs_that_give_no_roads():
    assert "does not look like OpenStreetMap" in refusal("roadsfromosm", INPUT=corridor(0, 9, kind=["a"]))
    assert "1 roads below LOWEST_CLASS" in refusal("roadsfromosm", INPUT=corridor(0, 9, highway=["service"]))
    assert "no geometry" in refusal("roadsfromosm", INPUT=layer("None", [None], highway=["primary"]))


RANKS = ["motorway", "trunk", "primary", "secondary", "tertiary", "unclassified residential living_street service road"]


def test_a_download_that_was_cut_short_is_refused(tmp_path):
    whole = shared("yuma.osm.pbf").read_bytes()
    for percent in (50, 97):
        (path := tmp_path / f"{percent}.osm.pbf").write_bytes(whole[: len(whole) * percent // 100])
        assert "cut short" in refusal("roadsfromosm", INPUT=str(path))
    assert run("roadsfromosm", INPUT=str(shared("yuma.osm.pbf")), LOWEST_CLASS=0)["ROAD_COUNT"]


@cache
def yuma():
    """The drivable ways as (points, tags, rank, direction), read with OGR and none of the plugin."""
    source, ways = ogr.Open(str(shared("yuma.osm.pbf"))), []
    for feature in source.GetLayerByName("lines"):
        tags = dict(pair.split('"=>"') for pair in (feature["other_tags"] or '""=>""')[1:-1].split('","'))
        kind = tags["highway"] = feature["highway"] or ""
        rank = next((at for at, kinds in enumerate(RANKS) if kind.replace("_link", "") in kinds.split()), None)
        access = next((tags[key] for key in ("motorcar", "motor_vehicle", "vehicle", "access") if key in tags), "")
        implied = "yes" if "motorway" in kind or tags.get("junction") == "roundabout" else "no"
        if (
            rank is not None
            and access not in ("no", "private", "delivery", "emergency", "permit")
            and tags.get("area") != "yes"
        ):
            way = {"yes": "F", "-1": "T"}.get(tags.get("oneway", implied), "B")
            ways.append((feature.geometry().GetPoints(), tags, rank, way))
    return ways


def kilometres(a, b):
    latitude = math.radians((a[1] + b[1]) / 2)
    bend = 1 - 0.00669438 * math.sin(latitude) ** 2
    east, north = math.cos(latitude) / bend**0.5, 0.99330562 / bend**1.5
    return 6378.137 * math.hypot(math.radians(a[0] - b[0]) * east, math.radians(a[1] - b[1]) * north)


@cache
def barriers():
    source = ogr.Open(str(shared("yuma.osm.pbf")))
    closed = re.compile(r'"(access|motor_vehicle|motorcar)"=>"(no|private)"|"locked"=>"yes"')
    return {
        node.geometry().GetPoint_2D()
        for node in source.GetLayerByName("points")
        if node["barrier"] in ("bollard", "block", "chain", "jersey_barrier") or closed.search(node["other_tags"] or "")
    }


@cache
def graph_of(lowest):
    graph = nx.DiGraph()
    for points, _, _, way in (way for way in yuma() if way[2] <= lowest):
        for a, b in zip(points, points[1:]):
            graph.add_edges_from([(a, b)] * (way != "T") + [(b, a)] * (way != "F"), length=kilometres(a, b))
    graph.remove_nodes_from(barriers())
    return graph


def in_degrees(shapes, **columns):
    wkt = ["LineString(" + ", ".join(f"{x!r} {y!r}" for x, y in shape) + ")" for shape in shapes]
    return layer("LineString", wkt, crs="EPSG:4326", **columns)


def trips_on(lowest, sources=5):
    """Between nodes of two-way roads, so that no end may cross to another carriageway."""
    graph, dice = graph_of(lowest), random.Random(lowest)
    body = max(nx.strongly_connected_components(graph), key=len)
    nodes = sorted(a for a in body if any(graph.has_edge(b, a) for b in graph[a]))
    return [(a, b) for a in dice.sample(nodes, sources) for b in dice.sample(nodes, 12) if a != b]


def shortest(graph, trips):
    trees = {a: nx.single_source_dijkstra_path_length(graph, a, weight="length") for a in {a for a, _ in trips}}
    return [trees[a][b] for a, b in trips]


@pytest.mark.parametrize("lowest", range(3))
def test_routes_in_a_real_town_use_only_what_the_tags_allow(lowest):
    roads = run("roadsfromosm", INPUT=str(shared("yuma.osm.pbf")), LOWEST_CLASS=lowest)["OUTPUT"]
    everything, own = graph_of(5), graph_of(lowest)
    nearest = {(round(x, 7), round(y, 7)): (x, y) for x, y in everything}
    if lowest < 2:  # only one-way carriageways, so trips run along them
        dice = random.Random(0)
        starts = dice.sample(sorted(a for a in own if own.out_degree(a)), 30)
        trips = [(a, dice.choice(sorted(nx.descendants(own, a)))) for a in starts]
    else:
        trips = trips_on(lowest)
    routes = run("routeflows", ROADS=roads, FLOWS=in_degrees(trips), **OBEYED, FOLLOW_LINES=lowest < 2)["OUTPUT"]
    found = column(routes, "distance")
    assert all(
        low - 0.01 <= d <= high + 0.01 for low, d, high in zip(shortest(everything, trips), found, shortest(own, trips))
    )
    steps = 0
    for route in routes.getFeatures():  # nodes that were moved clear of a bridge are not in `nearest`
        nodes = [nearest.get((round(point.x(), 7), round(point.y(), 7))) for point in route.geometry().vertices()]
        pairs = [(a, b) for a, b in zip(nodes, nodes[1:]) if a and b and a != b]
        assert all(
            everything.has_edge(a, b) or nx.dijkstra_path_length(everything, a, b, "length") < kilometres(a, b) + 0.003
            for a, b in pairs
        )
        steps += len(pairs)
    assert steps > 300


def test_quickosm_osmnx_and_geofabrik_layers_give_the_same_routes():
    ways, flows = [way for way in yuma() if way[2] <= 4 or way[1].get("bridge")], in_degrees(trips_on(4, 3))

    def tagged(chosen, *keys):
        return {key: [way[1].get(key, "") for way in chosen] for key in keys}

    shapes, keys = [way[0] for way in ways], ("highway", "maxspeed", "bridge", "layer")
    directed = [
        (way[0][::step], way[1], way[3] != "B") for way in ways for step in {"F": [1], "T": [-1], "B": [1, -1]}[way[3]]
    ]
    limits = [
        round(
            float(way[1].get("maxspeed", "0").replace("mph", ""))
            * (1.609344 if "mph" in way[1].get("maxspeed", "") else 1)
        )
        for way in ways
    ]
    osmnx = tagged(directed, *keys)
    osmnx["highway"] = [str([kind, kind]) for kind in osmnx["highway"]]
    inputs = [
        str(shared("yuma.osm.pbf")),
        in_degrees(shapes, **tagged(ways, *keys, "oneway", "junction")),
        in_degrees([way[0] for way in directed], **osmnx, oneway=[way[2] for way in directed]),
        in_degrees(
            shapes, fclass=[way[1]["highway"] for way in ways], oneway=[way[3] for way in ways], maxspeed=limits
        ),
    ]
    roads = [run("roadsfromosm", INPUT=source, LOWEST_CLASS=4)["OUTPUT"] for source in inputs]
    found = [
        column(run("routeflows", ROADS=r, FLOWS=flows, **OBEYED, SPEED_FIELD="speed")["OUTPUT"], "distance")
        for r in roads
    ]
    assert all(other == approx(found[0], abs=0.01) for other in found[1:])
