"""The Processing models that come with the plugin."""

import bz2
import json

from evsiting.algorithms.reopen import reopen
from evsiting.core.base.progress import Progress
from kit import column, corridor, north, points, run, sample, simple_study
from pytest import approx
from qgis.core import QgsApplication, QgsProject
from test_osm_files import xml


def run_model(name, **parameters):
    """Its layers by title, loaded into the project as after a run from the toolbox."""
    outputs = QgsApplication.processingRegistry().algorithmById(f"evsiting:{name}").destinationParameterDefinitions()
    result = run(name, *(output.name() for output in outputs), load=True, **parameters)
    return {output.description(): result[output.name()] for output in outputs}


def legend(layer):
    return [item.label() for item in layer.renderer().legendSymbolItems()]


def test_places_to_stations_equals_its_steps_is_styled_and_opens_in_the_panel():
    study, made = sample()
    places = {"ROADS": study["ROADS"], "PLACES": made["OUTPUT_PLACES"], "WEIGHT_FIELD": "population"}
    QgsProject.instance().addMapLayer(study["ROADS"])
    layers = run_model("Places to stations", **places, RANGE=150, STATIONS=5)
    direct = run("placestations", **study | {"FLOWS": run("gravityflows", **places)["OUTPUT"]}, STATIONS=5)
    assert column(layers["Stations"], "volume") == approx(column(direct["OUTPUT"], "volume"))
    assert "Existing station" in legend(layers["Stations"]) and "Over 75% covered" in legend(layers["Road coverage"])
    assert reopen(layers["Stations"], QgsProject.instance(), Progress()).plan.covered_volume == approx(
        direct["COVERED_VOLUME"]
    )


def test_table_to_budget_plan():
    study, made = sample()
    table = {"TABLE": study["FLOWS"], "ORIGIN_FIELD": "origin", "DESTINATION_FIELD": "dest", "VOLUME_FIELD": "volume"}
    zones = {"ZONES": made["OUTPUT_PLACES"], "ZONE_FIELD": "name", "URBAN_RADIUS": 25, "SUBURBAN_RADIUS": 35}
    layers = run_model("Table to budget plan", **table, **zones, ROADS=study["ROADS"], RANGE=150, BUDGET=20)
    assert 15 < sum(column(layers["Stations"], "cost")) <= 20
    assert "New, rural" in legend(layers["Stations"])


def test_counts_to_stations():
    roads = {"ROADS": sample()[0]["ROADS"], "FLOW_FIELD": "count", "MAX_DISTANCE": 100}
    assert (
        run_model("Counts to stations", **roads)["Stations"].featureCount()
        == run("routenodecoverage", **roads)["STATION_COUNT"]
    )


def test_downloads_to_stations(tmp_path):
    (tmp_path / "register.csv").write_text('nom_station,coordonneesXY,puissance_nominale\nAire,"[10.01, 50.9]",150\n')
    ways, towns = corridor(*range(0, 401, 50), highway=["trunk"] * 8), points(north(0, 150, 400))
    downloads = {"INPUT": ways, "TABLE": str(tmp_path / "register.csv"), "PLACES": towns}
    layers = run_model("Downloads to stations", **downloads, RANGE=220, STATIONS=3)
    assert column(layers["Stations"], "status") == ["new", "new", "existing"]
    assert max(column(layers["Coverage today"], "cover_pct")) < min(column(layers["Road coverage"], "cover_pct")) == 100
    assert "Motorway" in legend(layers["Roads"])


def test_register_to_closed_gaps(tmp_path):
    rows = [
        f'{name},"[10.01, {y}]",150\n'
        for name, y, points in (("Strong", 50.45, 3), ("Weak", 50.9, 2))
        for _ in range(points)
    ]
    (tmp_path / "register.csv").write_text("nom_station,coordonneesXY,puissance_nominale\n" + "".join(rows))
    layers = run_model("Register to closed gaps", TABLE=str(tmp_path / "register.csv"), ROADS=corridor(0, 160), RULE=1)
    assert column(layers["Gaps today"], "length") == approx([110], abs=0.1) and layers["Gaps today"].labelsEnabled()
    assert (column(layers["Stations"], "status"), layers["Gaps left"].featureCount()) == (
        ["new", "existing", "other"],
        0,
    )


def test_the_main_job_from_a_packed_extract_and_a_register_that_qgis_cannot_open(tmp_path):
    nodes = {n: (0, 50 * n - 50) for n in range(1, 10)}
    ways = [((n, n + 1), {"highway": "trunk"}) for n in range(1, 9)]
    (tmp_path / "map.bz2").write_bytes(bz2.compress(xml(nodes, ways, "ways first")))
    evse = {"uid": "1", "status": "AVAILABLE", "connectors": [{"max_electric_power": 150_000}]}
    location = {"coordinates": {"latitude": "50.9", "longitude": "10.01"}, "evses": [evse]}
    (tmp_path / "locations.json").write_text(json.dumps([location]))
    downloads = {"INPUT": str(tmp_path / "map.bz2"), "TABLE": str(tmp_path / "locations.json")}
    layers = run_model("Downloads to stations", **downloads, PLACES=points(north(0, 150, 400)), RANGE=220, STATIONS=3)
    assert column(layers["Stations"], "status") == ["new", "new", "existing"]
    assert "Existing station" in legend(layers["Stations"])


def test_register_to_next_stations(tmp_path):
    (tmp_path / "register.csv").write_text("lon,lat,power,operator\n10,50.9,150,A\n10,50.9,150,A\n10,52.7,300,B\n")
    study = simple_study(RANGE=250, TABLE=str(tmp_path / "register.csv"), STATIONS=2, OPERATOR="B")
    layers = run_model("Register to next stations", **study)
    assert sum(column(layers["Use today"], "kwh")) == approx(0.2 * (10 * 800 + 3 * 200), rel=0.1)
    assert column(layers["Next stations"], "operator")[:2] == ["B", "B"] and "Queues today" in legend(
        layers["Use today"]
    )
