"""The settings of a run: shown in the report, and kept on the result layer so that the panel can reopen it."""

from __future__ import annotations

import json
import re
from typing import Any

from qgis.core import QgsApplication, QgsFeatureRequest, QgsProject, QgsRasterLayer, QgsVectorLayer

from ..core.base.messages import SitingError, tr
from ..core.tables.numbers import plain_text
from ..ui.dialogs.memory import Memory, memory_key
from ..ui.post_processor import MARK
from ..ui.report.page import Table
from .run import Run

PROPERTY = "evsiting/recipe"
FORMAT = 1  # of the JSON in that layer property; projects store it, so a change needs a migration in `read_recipe`
FIGURES: dict[str, tuple[str, Any]] = {"fillgaps": ("reach_pct", max), "nextstations": ("net_kwh", sum)}


def _inputs(run: Run) -> list[Any]:
    return [definition for definition in run.algorithm.parameterDefinitions() if not definition.isDestination()]


def _public_source(layer: QgsVectorLayer) -> str:
    """Returns where a layer is, without any password or key."""
    return re.sub(
        r"(?i)\b(password|pwd|token|api_?key)=('(?:[^'\\]|\\.)*'|[^\s&;|]*)|(?<=://)[^/@\s]*@", "", layer.source()
    )


def settings_table(run: Run) -> Table:
    rows = [(definition, _shown(run, definition)) for definition in _inputs(run) if run[definition.name()] is not None]
    return Table(
        tr("Settings"),
        {
            tr("Setting"): [definition.description() for definition, _ in rows],
            tr("Parameter"): [definition.name() for definition, _ in rows],
            tr("Value"): [value for _, value in rows],
        },
        tr("To repeat the run, give these to the algorithm {id}.", id=run.algorithm.id()),
    )


def _shown(run: Run, definition: Any) -> str:
    name = definition.name()
    if definition.type() == "source":
        layer = run.layer_behind(name)
        where = "" if layer is None or layer.providerType() == "memory" else f": {_public_source(layer)}"
        part = tr(" ({count:,} selected features)", count=run[name].featureCount()) if run.is_subset(name) else ""
        return f"{run[name].sourceName()}{where}{part}"
    if definition.type() == "raster":
        return f"{run[name].name()}: {_public_source(run[name])}"
    if definition.type() == "enum":
        return f"{run[name]} ({definition.options()[run[name]]})"
    if definition.type() == "crs":
        return str(run[name].authid())
    return ", ".join(run.rows(name).flat()) if definition.type() == "matrix" else plain_text(run[name])


def write_recipe(run: Run, round_trip: bool, covered_volume: float) -> str:
    """Returns the recipe of a run. A plan that is not for trips gives its own figure as its `covered_volume`."""
    values, layers = {}, {}
    for name, kind in ((definition.name(), definition.type()) for definition in _inputs(run)):
        if kind == "matrix":
            values[name] = run.rows(name).flat() or None
        elif kind == "raster":
            if (heights := run[name]) is not None:
                layers[name] = {
                    "id": heights.id(),
                    "source": _public_source(heights),
                    "provider": heights.providerType(),
                    "raster": True,
                }
        elif kind != "source":
            values[name] = run[name]
        elif (layer := run.layer_behind(name)) is not None:
            chosen = sorted(run[name].allFeatureIds()) if run.is_subset(name) else None
            layers[name] = {
                "id": layer.id(),
                "source": _public_source(layer),
                "provider": layer.providerType(),
                "features": chosen,
            }
    recipe = {"format": FORMAT, "algorithm": run.algorithm.id(), "round_trip": round_trip}
    return json.dumps(recipe | {"covered_volume": covered_volume, "values": values, "layers": layers})


def read_recipe(result: QgsVectorLayer, project: QgsProject) -> tuple[dict[str, Any], dict[str, Any]]:
    """Returns the recipe on a result layer, and the parameters that repeat its run."""
    text = result.customProperty(PROPERTY) or _remembered(result, project)
    if not text:
        raise SitingError(
            'The layer "{layer}" is not a result that the panel can open.',
            "Choose a plan for trips without poles, a corridor plan or the next stations; or run Evaluate stations on "
            "this layer first.",
            layer=result.name(),
        )
    recipe = json.loads(text)
    if recipe["format"] > FORMAT:
        raise SitingError("This result was made by a newer version of the plugin.", "Update EV Station Siting.")
    layers = {name: _found(name, where, project) for name, where in recipe["layers"].items()}
    return recipe, recipe["values"] | layers


def _remembered(result: QgsVectorLayer, project: QgsProject) -> str:
    """Returns a recipe for a corridor plan or next stations that were saved without one, from what the project's
    dialogs remember. It is empty for any other layer.
    """
    name, memory = str(result.customProperty(MARK)).removesuffix(":OUTPUT"), Memory(project)
    if (
        name not in FIGURES
        or not memory.finds(memory.layers.get("ROADS"))
        or result.fields().lookupField(FIGURES[name][0]) < 0
    ):
        return ""
    algorithm, values, layers = QgsApplication.processingRegistry().algorithmById(f"evsiting:{name}"), {}, {}
    for parameter in (parameter for parameter in algorithm.parameterDefinitions() if not parameter.isDestination()):
        key = memory_key(name, parameter.name())
        if parameter.type() == "field":
            values[parameter.name()] = memory.fields.get(
                memory.layers.get(parameter.parentLayerParameterName(), ""), {}
            ).get(key)
        elif parameter.type() not in ("source", "raster"):
            prefilled = parameter.guiDefaultValueOverride()
            values[parameter.name()] = memory.values.get(
                key, prefilled if isinstance(prefilled, (int, float)) else None
            )
        elif memory.finds(place := memory.layers.get(key)):
            is_raster = parameter.type() == "raster"
            layers[parameter.name()] = {
                "id": place,
                "source": place,
                "provider": "gdal" if is_raster else "ogr",
                "raster": is_raster,
            }
    field, combined = FIGURES[name]
    figure = combined([0.0, *(feature[field] for feature in result.getFeatures() if isinstance(feature[field], float))])
    recipe = {
        "format": FORMAT,
        "algorithm": algorithm.id(),
        "round_trip": name == "nextstations",
        "covered_volume": figure,
    }
    return json.dumps(recipe | {"values": values, "layers": layers})


def _found(name: str, where: dict[str, Any], project: QgsProject) -> Any:
    layer, is_raster = project.mapLayer(where["id"]), where.get("raster")
    if layer is None and where["provider"] != "memory":
        layer = (QgsRasterLayer if is_raster else QgsVectorLayer)(where["source"], name, where["provider"])
    if layer is None or not layer.isValid() or not (is_raster or layer.featureCount()):
        raise SitingError(
            "The layer that was {name} for this result is gone or empty.",
            "Add it to the project again and rerun the algorithm; in a model, make that layer an output.",
            name=name,
        )
    return (
        layer
        if where.get("features") is None
        else layer.materialize(QgsFeatureRequest().setFilterFids(where["features"]))
    )
