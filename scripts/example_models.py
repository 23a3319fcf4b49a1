"""Writes the example Processing models. Run it with the oldest supported QGIS, whose files every later one opens."""

from __future__ import annotations

from typing import Any

import headless

headless.start()

from qgis.core import (  # noqa: E402
    QgsApplication,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
)
from qgis.PyQt.QtCore import QPointF  # noqa: E402

Source = QgsProcessingModelChildParameterSource


def step(model: Any, name: str, inputs: str, outputs: dict[str, str], **fixed: Any) -> None:
    """Add an algorithm. `inputs` become inputs of the model; a fixed value "step.OUTPUT" is an earlier result."""
    child, row = QgsProcessingModelChildAlgorithm(f"evsiting:{name}"), len(model.childAlgorithms())
    algorithm = QgsApplication.processingRegistry().algorithmById(f"evsiting:{name}")
    child.setChildId(name)
    child.setDescription(algorithm.displayName())
    child.setPosition(QPointF(560, 120 + 200 * row))
    for key in inputs.split():
        if model.parameterDefinition(key) is None:
            model.setHelpContent({**model.helpContent(), key: algorithm.parameterDefinition(key).help()})
            box = QgsProcessingModelParameter(key)
            box.setPosition(QPointF(150, 50 + 60 * len(model.parameterComponents())))
            parameter = algorithm.parameterDefinition(key).clone()
            if key == "RANGE":  # these models take no FLEET in its place
                parameter.setFlags(parameter.flags() & ~parameter.Flag.FlagOptional)
            model.addModelParameter(parameter, box)
            model.setParameterOrder(
                [*(known.parameterName() for known in model.orderedParameters() if known.parameterName() != key), key]
            )
        child.addParameterSources(key, [Source.fromModelParameter(key)])
    for key, value in fixed.items():
        earlier = isinstance(value, str) and "." in value
        child.addParameterSources(
            key, [Source.fromChildOutput(*value.split(".")) if earlier else Source.fromStaticValue(value)]
        )
    boxes = {}
    for place, (key, title) in enumerate(outputs.items()):
        boxes[title] = QgsProcessingModelOutput(title, title)
        boxes[title].setChildId(name)
        boxes[title].setChildOutputName(key)
        boxes[title].setPosition(QPointF(900, 120 + 200 * row + 60 * place))
    child.setModelOutputs(boxes)
    model.addChildAlgorithm(child)


def new_model(title: str, description: str) -> Any:
    model = QgsProcessingModelAlgorithm(title, "Example models")
    model.setHelpContent({"ALG_DESC": description})
    return model


def main() -> None:
    plan, volume = {"OUTPUT": "Stations", "OUTPUT_ROADS": "Road coverage"}, {"VOLUME_FIELD": "volume"}
    towns = new_model(
        "Places to stations",
        "Makes gravity flows between places, and places stations for them. With the sample, use Roads, Towns with the "
        "field population, and a range of 150.",
    )
    step(towns, "gravityflows", "ROADS DIRECTION_FIELD PLACES WEIGHT_FIELD MIN_DISTANCE", {"OUTPUT": "Gravity flows"})
    step(
        towns,
        "placestations",
        "ROADS DIRECTION_FIELD RANGE MAX_DETOUR STATIONS",
        plan,
        FLOWS="gravityflows.OUTPUT",
        **volume,
    )

    table = new_model(
        "Table to budget plan",
        "Draws flows from an origin-destination table, gives every node a cost class, and plans within a budget. With "
        "the sample, use Flows as the table (origin, dest, volume) and Towns as the zones (name).",
    )
    flows = {"FLOWS": "flowsfromtable.OUTPUT", **volume}
    step(
        table,
        "flowsfromtable",
        "TABLE ORIGIN_FIELD DESTINATION_FIELD VOLUME_FIELD ZONES ZONE_FIELD",
        {"OUTPUT": "Table flows"},
    )
    step(
        table,
        "classifysites",
        "ROADS DIRECTION_FIELD URBAN_RADIUS SUBURBAN_RADIUS",
        {"OUTPUT": "Classified sites"},
        **flows,
    )
    step(
        table,
        "placewithinbudget",
        "ROADS DIRECTION_FIELD RANGE MAX_DETOUR BUDGET",
        plan,
        CANDIDATES="classifysites.OUTPUT",
        COST_FIELD="cost",
        **flows,
    )

    counts = new_model(
        "Counts to stations",
        "Checks the road network, and places stations from traffic counts with the tolerance that the check suggests. "
        "With the sample, use Roads with the field count, and a distance of 100.",
    )
    step(counts, "checknetwork", "ROADS", {"OUTPUT_GAPS": "Near-miss gaps"})
    step(
        counts,
        "routenodecoverage",
        "ROADS FLOW_FIELD MAX_DISTANCE",
        {"OUTPUT": "Stations"},
        TOLERANCE="checknetwork.SUGGESTED_TOLERANCE",
    )

    downloads = new_model(
        "Downloads to stations",
        "From an OpenStreetMap extract, a layer of places and a charger register to today's coverage and the best new "
        "stations. The flows are a gravity model's, so set a least distance that leaves the long trips.",
    )
    roads = {"ROADS": "roadsfromosm.OUTPUT", "DIRECTION_FIELD": "direction", "SPEED_FIELD": "speed"}
    study = {**roads, "FLOWS": "gravityflows.OUTPUT", **volume, "EXISTING": "stationsfromregister.OUTPUT"}
    step(downloads, "roadsfromosm", "INPUT LOWEST_CLASS", {"OUTPUT": "Roads"})
    step(downloads, "stationsfromregister", "TABLE MIN_POWER", {"OUTPUT": "Chargers"})
    step(downloads, "gravityflows", "PLACES WEIGHT_FIELD MIN_DISTANCE", {"OUTPUT": "Flows"}, **roads)
    step(downloads, "evaluatestations", "RANGE MAX_DETOUR", {"OUTPUT_ROADS": "Coverage today"}, **study)
    step(downloads, "placestations", "RANGE MAX_DETOUR STATIONS", plan, **study)
    downloads.parameterDefinition("MAX_DETOUR").setDefaultValue(5)

    corridors = new_model(
        "Register to closed gaps",
        "Pools a charger register into stations, finds the gaps that they leave on the corridors under a rule, and "
        "closes them with the fewest new stations, offered every 5 km or miles along the roads.",
    )
    stations = {"EXISTING": "stationsfromregister.OUTPUT", "KW_FIELD": "kw", "POINT_KW_FIELD": "max_kw"}
    rule = "ROADS DIRECTION_FIELD CORRIDOR_FIELD RULE MAX_SPACING"
    step(corridors, "stationsfromregister", "TABLE", {"OUTPUT": "Chargers"})
    step(corridors, "findgaps", rule, {"OUTPUT": "Gaps today"}, **stations)
    step(corridors, "fillgaps", rule, {"OUTPUT": "Stations", "OUTPUT_GAPS": "Gaps left"}, **stations, SITE_SPACING=5)

    growth = new_model(
        "Register to next stations",
        "Pools a charger register into stations, forecasts their use from flows and places, and finds the next "
        "stations for an operator. Without candidates, every node of the roads is one.",
    )
    use = {"EXISTING": "stationsfromregister.OUTPUT", "EXISTING_POLES_FIELD": "poles", "POLE_KW_FIELD": "pole_kw"}
    demand = "ROADS DIRECTION_FIELD FLOWS VOLUME_FIELD EV_PERCENT RANGE MAX_DETOUR ACCESS PLACES WEIGHT_FIELD"
    step(growth, "stationsfromregister", "TABLE", {"OUTPUT": "Chargers"})
    step(growth, "forecastuse", demand, {"OUTPUT": "Use today"}, **use)
    step(growth, "nextstations", f"{demand} CANDIDATES STATIONS OPERATOR", {"OUTPUT": "Next stations"}, **use)
    growth.parameterDefinition("MAX_DETOUR").setDefaultValue(5)

    bill = new_model(
        "Register to bill",
        "Pools a charger register into stations, closes the gaps on the corridors under a rule, and sizes every "
        "station for both the rule and the peak hour. The report has the bill.",
    )
    step(bill, "stationsfromregister", "TABLE", {"OUTPUT": "Chargers"})
    step(bill, "fillgaps", f"{rule} ACCESS", {"OUTPUT_GAPS": "Gaps left"}, **stations, SITE_SPACING=5)
    sized = "ROADS DIRECTION_FIELD ACCESS FLOWS VOLUME_FIELD EV_PERCENT RANGE MAX_DETOUR STATION_COST POLE_COST"
    step(bill, "sizestations", sized, {"OUTPUT": "Sized stations", "OUTPUT_REPORT": "Bill"}, EXISTING="fillgaps.OUTPUT")
    for name, value in (("MAX_DETOUR", 6), ("STATION_COST", 100_000), ("POLE_COST", 50_000)):
        bill.parameterDefinition(name).setDefaultValue(value)

    counted = new_model(
        "Counts to sized stations",
        "Makes flows between towns, fits them to the traffic counts on the roads, places stations for them, and sizes "
        "those for the peak hour. With the sample, use Roads with the field count, and Towns.",
    )
    on_roads, fitted = "ROADS DIRECTION_FIELD", {"FLOWS": "fitflows.OUTPUT", **volume}
    step(counted, "gravityflows", f"{on_roads} PLACES WEIGHT_FIELD MIN_DISTANCE", {})
    step(
        counted,
        "fitflows",
        f"{on_roads} COUNT_FIELD COUNT_PERCENT MEAN_LENGTH",
        {"OUTPUT": "Fitted flows", "OUTPUT_ROADS": "Counted and fitted"},
        FLOWS="gravityflows.OUTPUT",
        **volume,
    )
    step(counted, "placestations", f"{on_roads} RANGE MAX_DETOUR STATIONS", {}, **fitted)
    step(
        counted,
        "sizestations",
        f"{on_roads} RANGE MAX_DETOUR EV_PERCENT",
        {"OUTPUT": "Sized stations"},
        EXISTING="placestations.OUTPUT",
        **fitted,
    )
    for model in (growth, bill):
        for name in ("ACCESS", "WEIGHT_FIELD"):
            if (parameter := model.parameterDefinition(name)) is not None:
                parameter.setFlags(parameter.flags() | parameter.Flag.FlagAdvanced)
    for model in (towns, table, counts, downloads, corridors, growth, bill, counted):
        model.updateDestinationParameters()
        if not model.toFile(
            str(headless.ROOT / "resources" / "models" / f"{model.name().lower().replace(' ', '_')}.model3")
        ):
            raise OSError(model.name())
    headless.leave()


if __name__ == "__main__":
    main()
