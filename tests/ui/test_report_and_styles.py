"""What people look at."""

from html.parser import HTMLParser

import pytest
from kit import lines, north, points, run, sample, simple_study
from qgis.core import QgsApplication, QgsExpressionContext, QgsExpressionContextUtils, QgsRenderContext, QgsSymbolLayer

NAMES = ['<script>alert("x")</script>', "=1+1 & 'q' $x^$"]
HARMLESS = {"html", "head", "meta", "title", "style", "body", "h1", "h2", "p", "img", "ul", "li"}
HARMLESS |= {"table", "thead", "tbody", "tr", "th", "td"}
WITHOUT_TRIPS = ("findgaps", "fillgaps", "routenodecoverage")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def with_reports():
    algorithms = QgsApplication.processingRegistry().providerById("evsiting").algorithms()
    return [
        algorithm.name() for algorithm in algorithms if algorithm.groupId() in ("evaluate", "locate", "size", "analyse")
    ]


@pytest.mark.parametrize("name", with_reports())
def test_every_report_is_self_contained_and_names_stay_text(tmp_path, name):
    sites = points(north(100, 300), name=NAMES, cost=[1, 2], cost_class=["urban", "rural"], title=NAMES[0])
    flows = lines([north(0, 400), north(0, 20), north(0, 900)], name=NAMES[::-1] + ["lost"], volume=[10, 3, 1])  # noqa: RUF005
    study = simple_study(
        FLOWS=flows, CANDIDATES=sites, EXISTING=points(north(200)), COVERAGE=20, BUDGET=9, MAX_DISTANCE=120
    )
    study |= {"PHASES": [2030, 9, 100, 2031, 1, 100], "PLAN_A": sites, "PLAN_B": points(north(110))}
    study |= {"COST_FIELD": "cost", "CLASS_FIELD": "name" if name == "placewithinbudget" else None}
    if name in ("forecastuse", "addpoles"):
        stations = points(north(*range(50, 400, 60)), name=NAMES[:1] * 6, n=[1] * 6, seen=[300.0] * 6)
        study |= {"EXISTING": stations, "EXISTING_POLES_FIELD": "n", "OBSERVED_FIELD": "seen"}
    homes = {"PLACES": points(north(100, 300, 350)), "BUDGET": None}
    study |= {"placeforresidents": homes, "placetruckstations": {"MAX_DELAY": 200, "RANGE": 150}}.get(name, {})
    result = run(name, **study, OUTPUT_REPORT=str(tmp_path / "report.html"))
    page = Page(tmp_path / "report.html")
    assert page.tags <= HARMLESS | {"details", "summary"} and (NAMES[0] in page.text or name == "findgaps")
    assert len(page.sources) >= 2 - (name == "compareplans") and all(
        source.startswith("data:image/png;base64,") for source in page.sources
    )
    assert all(warning in page.text for warning in result.log.warnings)
    assert f"evsiting:{name}" in page.text
    assert ("when any one station fails" in page.text) == (
        name not in (*WITHOUT_TRIPS, "compareplans", "placeforresidents", "placetruckstations")
    )


def test_the_report_gives_the_answer_the_gap_and_the_largest_uncovered_flows(tmp_path):
    flows = lines([north(0, 400), north(0, 100)], name=["Long haul", "Local"], volume=[10, 3])
    run("placestations", **simple_study(FLOWS=flows), STATIONS=1, OUTPUT_REPORT=str(tmp_path / "report.html"))
    text = Page(tmp_path / "report.html").text
    assert "With 1 new station, 23.1% of the round trips can be driven on a range of 200 km: 3 of 13 vehicles." in text
    assert "proven to be the best" in text and "above all on Local." in text
    uncovered = text.partition("Largest flows not covered")[2]
    assert "Long haul" in uncovered and "Local" not in uncovered


def drawn(layer, size_property):
    """The colour and size with which each feature is drawn."""
    context, renderer, found = QgsRenderContext(), layer.renderer().clone(), []
    context.setExpressionContext(QgsExpressionContext(QgsExpressionContextUtils.globalProjectLayerScopes(layer)))
    renderer.startRender(context, layer.fields())
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        symbol = renderer.symbolForFeature(feature, context)
        size = (
            symbol.symbolLayer(0)
            .dataDefinedProperties()
            .valueAsDouble(size_property, context.expressionContext(), 0)[0]
        )
        found.append((feature, symbol.color().name(), size))
    renderer.stopRender(context)
    return found


def test_stations_are_sized_by_volume_and_roads_show_coverage():
    result = run(
        "placestations",
        "OUTPUT_ROADS",
        **sample()[0],
        EXISTING=points([(25, 600)]),
        STATIONS=6,
        MAX_SITE_SNAP=50,
        load=True,
    )
    stations = drawn(result["OUTPUT"], QgsSymbolLayer.Property.PropertySize)
    assert (
        len({(feature["status"], colour) for feature, colour, _ in stations}) == len({c for _, c, _ in stations}) == 2
    )
    roads = [
        road for road in drawn(result["OUTPUT_ROADS"], QgsSymbolLayer.Property.PropertyStrokeWidth) if road[0]["volume"]
    ]
    assert len({colour for _, colour, _ in roads}) == 4
    for shown in (stations, roads):
        sizes = [size for _, size in sorted((feature["volume"], size) for feature, _, size in shown)]
        assert sizes == sorted(sizes) and sizes[0] < sizes[-1]


def test_sized_stations_are_labelled_and_bottlenecks_stand_out():
    stations = run("placepoles", **sample()[0], POLES=20, TIME_LIMIT=2, load=True)["OUTPUT"]
    assert stations.labelsEnabled() and stations.labeling().settings().fieldName == "poles"
    full = {
        colour
        for feature, colour, _ in drawn(stations, QgsSymbolLayer.Property.PropertySize)
        if feature["usage_pct"] > 99
    }
    assert full == {"#d55e00"}


def test_every_feature_of_every_other_layer_has_a_symbol():
    study, made = sample()
    study |= {
        "CANDIDATES": made["OUTPUT_SITES"],
        "COST_FIELD": "cost",
        "BUDGET": 20,
        "MAX_DISTANCE": 90,
        "DEFAULT_DIRECTION": 0,
    }
    for name, *outputs in (
        ("checknetwork", "OUTPUT", "OUTPUT_NODES"),
        ("classifysites", "OUTPUT"),
        ("placewithinbudget", "OUTPUT", "OUTPUT_FLOWS"),
        ("routenodecoverage", "OUTPUT", "OUTPUT_HISTORY"),
    ):
        result = run(name, *outputs, **study, load=True)
        assert all(len(drawn(result[output], 0)) == result[output].featureCount() > 0 for output in outputs)
