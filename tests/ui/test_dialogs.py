"""A study in the dialogs of QGIS Desktop. `desktop_study.py` drives them, and these tests read what it saw."""

import json
import re
from pathlib import Path

import desktop
import headless
import manual
import pytest
from evsiting.algorithms.base import group_titles
from evsiting.algorithms.provider import ALGORITHMS
from evsiting.algorithms.remedies import offered
from evsiting.core.trips.detours import check_detour
from evsiting.ui.dialogs.memory import Memory, is_local_file
from kit import refusal, run, simple_study
from qgis import core, gui
from qgis.core import QgsApplication, QgsProject

EVERY = QgsApplication.processingRegistry().providerById("evsiting").algorithms()
COVERED = r"With \d+ .*% of the .* can be driven"
OPENINGS = {
    **dict.fromkeys(("evaluatestations", "placestations", "feweststations", "placewithinbudget"), COVERED),
    **dict.fromkeys(("maxflowcapture", "totalflowcapture"), COVERED),
    **dict.fromkeys(("placepoles", "fewestpoles"), r"With .*\(\d+ new poles\)"),
    "fitflows": r"The counts point to [\d,]+ trips",
    "forecastuse": r"Queues form at \d+ stations",
    "findgaps": r"[\d.]+% of the .* corridors",
    "fillgaps": r"With \d+ new stations, .* corridors",
    "nextstations": r"10 new stations add [\d,]+ kWh",
    "rollout": "The share of trips covered, and the new stations by then",
    "routenodecoverage": r"With \d+ new stations, .* random drives",
    "sizestations": r"5 stations need \d+ poles",
    "addpoles": r"\d+ new poles at 5 stations cut",
    "leastcostplan": r"\d+ stations need \d+ poles.* the bill is",
    "calibratepoles": "With a pole capacity of",
    "coveragecurve": r"Coverage runs from [\d.]+% with 1 to [\d.]+% with 10 new stations",
    "placeforresidents": r"With \d+ new stations, [\d.]+% of the residents",
    "placetruckstations": r"With \d+ new stations?, [\d.]+% of the trucks",
    "compareplans": "From plan A to plan B",
    "costscenarios": "Every scenario covers",
}


def in_desktop(folder, **variables):
    (desktop.plugin_folder(folder) / "evsiting").symlink_to(headless.ROOT)
    script, files = Path(__file__).with_name("desktop_study.py"), headless.ROOT / "resources" / "sample"
    desktop.launch(folder, script, FOLDER=folder, SAMPLE=files, **variables)
    return json.loads((folder / "seen.json").read_text())


def test_a_study_from_downloads_to_the_next_stations(tmp_path):
    seen = in_desktop(tmp_path)

    def opened(step, *names):
        return [seen[step]["opened"].get(name) for name in names]

    assert seen["start"] == "roadsfromosm"
    assert all(own["results"] for own in seen.values() if isinstance(own, dict) and "results" in own)
    roads, chargers, flows = opened("forecastuse", "ROADS", "EXISTING", "FLOWS")
    assert [name.casefold() for name in (roads, chargers, flows)] == ["roads", "chargers", "flows"]
    assert opened("findgaps", "CORRIDOR_FIELD", "DIRECTION_FIELD", "KW_FIELD") == ["ref", "direction", "kw"]
    assert seen["stationsfromregister"]["results"]["POLE_COUNT"] == 34
    assert seen["findgaps"]["entered"]["MIN_KW"] == 400 and "MIN_KW" in seen["findgaps"]["locked"]
    assert opened("fillgaps", "RULE", "ACCESS", "MIN_POINT_KW") == [1, 1, 150]
    assert opened("no flows yet", "ROADS", "FLOWS", "EXISTING") == [roads, None, chargers]
    assert opened("gravityflows", "PLACES", "WEIGHT_FIELD") == ["kommuner", "population"]
    assert "Vehicles also charge: At home" in seen["forecastuse"]["log"].partition("Reading roads")[0]

    assert opened("another project", "ROADS", "RANGE") == [None, 150]
    assert seen["forecastuse"]["entered"].items() <= seen["nextstations"]["opened"].items()
    assert seen["again"]["results"]["STATION_COUNT"] == 3
    assert opened("evaluatestations", "RANGE", "EXISTING_POLES_FIELD") == [300, None]
    assert seen["evaluatestations"]["results"]["SHORT_VOLUME"] > seen["script"] == 0
    assert list(seen["tree"].items())[:3] == [
        ("Evaluate stations", ["Stations", "Road coverage"]),
        ("Best next stations (2)", ["Next stations (2)", "Search areas (2)"]),
        ("Best next stations", ["Next stations", "Search areas"]),
    ]
    advice = {
        name: own["refused"] + own["log"].partition("MAX_DETOUR is 200")[2] for name, own in seen["too far"].items()
    }
    assert all("Lower it to 75" in text for text in advice.values())
    assert [name for name, text in advice.items() if "EXTRA_PERCENT" in text] == ["evaluatestations"]
    assert seen["stored"]["format"] == 1
    assert opened("renamed", "ROADS", "FLOWS") == [roads, None]
    assert seen["chosen again"]["entered"]["VOLUME_FIELD"] == "volume"
    assert opened("changed", "FLOWS") == ["old flows"]
    assert opened("changed", "VOLUME_FIELD", "EXISTING", "MAX_DETOUR", "SPEED_FIELD") == [None] * 4
    assert opened("own roads", "ROADS", "CORRIDOR_FIELD", "DIRECTION_FIELD") == ["export", "ref", "oneway"]
    assert opened("own flows", "FLOWS") == [None]
    assert (seen["a share"]["entered"]["TARGET_PERCENT"], seen["count points"]["entered"]["COUNT_FIELD"]) == (
        15,
        "aadt",
    )
    assert seen["QGIS 4"]["opened"] == seen["own roads"]["opened"]
    for part in ("__init__", "set_value", "on_success"):
        assert opened(f"without {part}", "MAX_SPACING", "CORRIDOR_FIELD") == [60, None]


def test_only_one_file_uses_what_qgis_marks_as_not_stable():
    marked = [
        name
        for module in (core, gui)
        for name, kind in vars(module).items()
        if re.search("(?i)not.{0,30}stable", kind.__doc__ or "")
    ]
    used = re.compile(rf"\b({'|'.join(marked)}|mainWidget|runButton|algorithmFinished|createAlgorithmDialog)\b")
    sources = [
        headless.ROOT / "plugin.py",
        *(path for folder in ("algorithms", "ui") for path in (headless.ROOT / folder).rglob("*.py")),
    ]
    assert "QgsProcessingParametersWidget" in marked
    assert [path.name for path in sources if used.search(path.read_text(encoding="utf-8"))] == ["unstable.py"]


@pytest.mark.parametrize("half", [0, 1])
def test_every_algorithm_answers_on_the_sample_as_its_dialog_opens(tmp_path, half):
    names = [*(kind.ID for kind in ALGORITHMS), "Places to stations", "Counts to sized stations"][half::2]
    for name, own in in_desktop(tmp_path, ALGORITHMS=",".join(names)).items():
        assert own["results"] and not own["unseen"], (name, own["refused"], own["log"][-400:])
        assert len(own["tree"]) == 2, name
        assert "opening" not in own if name not in OPENINGS else re.match(OPENINGS[name], own["opening"]), name
        if name == "Places to stations":
            assert own["tree"][name][0] == "Stations" and len(own["tree"][name]) == 3


@pytest.mark.parametrize("algorithm", EVERY, ids=lambda algorithm: algorithm.name())
def test_a_dialog_is_short_and_in_plain_words(algorithm):
    inputs = [own for own in algorithm.parameterDefinitions() if not own.isDestination()]
    assert sum(not own.flags() & own.Flag.FlagAdvanced for own in inputs) <= 31
    tuning = [own for own in inputs if own.flags() & own.Flag.FlagAdvanced and algorithm.groupId() in group_titles()]
    assert all(": " in own.description() for own in tuning)
    labels = [algorithm.displayName(), *(own.description() for own in inputs)]
    labels += [option for own in inputs if own.type() == "enum" for option in own.options()]
    assert not re.findall(r"(?i)FRLP|[MT]FCM|\bRNC\b|paper|Erlang|Huff", " ".join(labels))


@pytest.mark.parametrize("kind", ALGORITHMS, ids=lambda kind: kind.ID)
def test_no_remedy_advises_what_the_algorithm_lacks(kind):
    usable = kind().create().usable()
    foreign = {own.name() for algorithm in EVERY for own in algorithm.parameterDefinitions()} - usable - {"CRS"}
    for remedy in REMEDIES:
        named = set(re.findall(r"\w+", remedy))
        assert not set(re.findall(r"\w+", offered(remedy, usable))) & foreign
        assert named & foreign or "candidates" in named or offered(remedy, usable) == remedy


REMEDIES = [own[1] for _, kind, own in manual.texts() if kind in ("SitingError", "warn") and len(own) == 2]


def test_a_remedy_keeps_the_whole_sentences_that_apply():
    remedy = "Set or raise MAX_DETOUR. You can also add CANDIDATES, or set SITE_SPACING to offer sites along the links."
    assert offered(remedy, {"MAX_DETOUR"}) == "Set or raise MAX_DETOUR."
    assert offered(remedy, {"MAX_DETOUR", "CANDIDATES", "SITE_SPACING"}) == remedy


@pytest.mark.parametrize("vehicle_range", [1.51, 123.456, 199.99])
def test_a_suggested_detour_is_accepted(vehicle_range):
    message = refusal("placestations", **simple_study(RANGE=vehicle_range, MAX_DETOUR=vehicle_range / 4 + 0.002))
    given, suggested = (float(text) for text in re.search(r"is ([\d.]+),.* to ([\d.]+) or less", message).groups())
    assert suggested < given
    check_detour(suggested, vehicle_range)


def test_home_charging_in_words_is_the_same_as_by_its_code():
    study = simple_study(RANGE=None)
    results = [run("placestations", **study, FLEET=[200, 100, word], STATIONS=2) for word in (1, "at home")]
    results.append(run("placestations", **simple_study(), CHARGING=1, STATIONS=2))
    assert [own["SHORT_VOLUME"] for own in results] == [3, 3, 3]
    assert "100% have a range of 200, and charge also at home." in results[0].log.infos[:4]


@pytest.mark.parametrize("stored", ["", "[1]", '{"format": 1}', '{"format": 2, "values": {"RANGE": 9}}'])
def test_what_cannot_be_understood_is_not_offered_and_a_later_format_is_kept(stored):
    project = QgsProject.instance()
    project.writeEntry("evsiting", "study", stored)
    memory = Memory(project)
    memory.save()
    assert memory.values == {} and (project.readEntry("evsiting", "study")[0] == stored) == ("2" in stored)


def test_only_plain_files_are_remembered_by_their_source():
    assert is_local_file(f"{__file__}|layername=roads")
    for source in (
        "postgres://dbname=x password=secret",
        "https://a:secret@example.org/r",
        f"{__file__}|option:PASSWORD=x",
    ):
        assert not is_local_file(source) and not Memory(QgsProject.instance()).finds(source)
