"""What a benchmark process can do. Each function returns its figures as plain values."""

from __future__ import annotations

import json
import resource
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest import mock

import headless

headless.start()

import baselines  # noqa: E402
import count_cases  # noqa: E402
import generator  # noqa: E402
import numpy as np  # noqa: E402
from evsiting.algorithms.io.homes import read_residents  # noqa: E402
from evsiting.algorithms.io.inputs import read_demand, read_study  # noqa: E402
from evsiting.algorithms.io.roads import read_network  # noqa: E402
from evsiting.algorithms.reopen import reopen  # noqa: E402
from evsiting.algorithms.run import Run  # noqa: E402
from evsiting.core.base.libraries import csgraph  # noqa: E402
from evsiting.core.base.progress import Progress  # noqa: E402
from evsiting.core.models.coverage import integer_program  # noqa: E402
from evsiting.core.models.walks.counts import arc_counts  # noqa: E402
from evsiting.core.models.walks.walker import (  # noqa: E402
    Walker,
    WalkRule,
)
from evsiting.core.questions.coverage import trips_of  # noqa: E402
from evsiting.core.questions.poles import CapacityModel, PoleSettings  # noqa: E402
from evsiting.core.questions.residents import ResidentSettings, resident_study  # noqa: E402
from evsiting.core.roads.counts import counts_of_lines  # noqa: E402
from evsiting.core.solving import highs, pulp_solvers  # noqa: E402
from evsiting.core.solving.conditions import Conditions  # noqa: E402
from evsiting.core.solving.program import Solver  # noqa: E402
from evsiting.core.trips.routing import Router  # noqa: E402
from evsiting.core.windows.building import windows_of  # noqa: E402
from evsiting.ui.panel.dock import PlanPanel  # noqa: E402
from qgis.core import (  # noqa: E402
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsVectorLayer,
)
from qgis.gui import QgsMapCanvas  # noqa: E402

Figures = dict[str, Any]
SOLVING = ("Placing", "Walking", "Serving")  # the steps that end the preparation


class Stopwatch(QgsProcessingFeedback):
    """Notes when each step begins, and the longest wait between two chances to cancel."""

    def __init__(self, cancel_after: float | None = None) -> None:
        super().__init__()
        self.started = self._polled = time.monotonic()
        self.prepared, self.solved, self.routing, self.prepared_memory, self.longest_wait = None, None, None, 0, 0.0
        self.cancelled_at, self._cancel_after, self.plans, self.steps = None, cancel_after, [], {}

    def pushInfo(self, text: str) -> None:
        if text.startswith("Best plan"):
            self.plans.append((time.monotonic() - self.started, float(text.split()[2].replace(",", ""))))

    def setProgressText(self, text: str) -> None:
        now = time.monotonic() - self.started
        self.steps.setdefault(text, now)
        if text.startswith("Snapping"):
            self.routing = now
        if text.startswith(SOLVING) and self.prepared is None:
            self.prepared, self.prepared_memory = now, 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
            if self._cancel_after is not None:
                threading.Timer(self._cancel_after, self._cancel).start()
        elif self.prepared is not None and not text.startswith(SOLVING) and self.solved is None:
            self.solved = now

    def _cancel(self) -> None:
        self.cancelled_at = time.monotonic()
        self.cancel()

    def isCanceled(self) -> bool:
        self.longest_wait, self._polled = max(self.longest_wait, time.monotonic() - self._polled), time.monotonic()
        return super().isCanceled()


def _run(name: str, parameters: Figures) -> Run:
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    return Run(
        QgsApplication.processingRegistry().createAlgorithmById(f"evsiting:{name}"), parameters, context, Progress()
    )


def algorithm(name: str, parameters: Figures, cancel_after: float | None = None) -> Figures:
    run, watch = _run(name, {"OUTPUT": "TEMPORARY_OUTPUT", **parameters}), Stopwatch(cancel_after)
    try:
        found = run.algorithm.run(run.parameters, run.context, watch, catchExceptions=False)[0]
    except QgsProcessingException as error:
        found = {"error": str(error), "cancel": watch.cancelled_at and time.monotonic() - watch.cancelled_at}
    times = {
        key: getattr(watch, key)
        for key in ("routing", "prepared", "solved", "prepared_memory", "longest_wait", "plans", "steps")
    }
    return {**found, **times, "seconds": time.monotonic() - watch.started}


def stations(name: str, parameters: Figures, fields: list[str]) -> Figures:
    """With these fields of the output."""
    path = str(Path(tempfile.mkdtemp(), "stations.gpkg"))
    found = algorithm(name, parameters | {"OUTPUT": path})
    features = list(QgsVectorLayer(path).getFeatures())
    cells = {own: [feature[own] for feature in features] for own in fields}
    return found | {
        own: [cell if isinstance(cell, (int, float, str)) else None for cell in cells[own]] for own in fields
    }


def without_slack(parameters: Figures) -> Figures:
    """Place stations without its last step, which shifts stations to gain slack."""
    with mock.patch("evsiting.core.questions.coverage.with_slack", lambda plan, progress: plan):
        return algorithm("placestations", parameters)


def priced_nodes(parameters: Figures, path: str) -> Figures:
    """Writes every node of the roads as a candidate, with a cost of 1 to 4 that changes from one degree to the next."""
    network = read_network(_run("placestations", parameters))[0].network
    xy = network.node_xy(np.arange(network.graph.node_count))
    rows = np.column_stack([xy, 1 + (np.floor(xy) @ [1, 3]) % 4])
    np.savetxt(table := f"{path}.csv", rows, "%.7f", ",", header="x,y,cost", comments="")
    options = [
        "-a_srs",
        "EPSG:4326",
        "-oo",
        "X_POSSIBLE_NAMES=x",
        "-oo",
        "Y_POSSIBLE_NAMES=y",
        "-oo",
        "AUTODETECT_TYPE=YES",
    ]
    subprocess.run(["ogr2ogr", *options, path, table], check=True)
    return {"sites": len(xy)}


def world_map() -> Figures:
    return {"path": str(Path(QgsApplication.pkgDataPath(), "resources", "data", "world_map.gpkg"))}


def several(name: str, settings: list[Figures]) -> Figures:
    return {"runs": [algorithm(name, parameters) for parameters in settings]}


def window_program(parameters: Figures, stations: int, presolved: bool, path: str) -> Figures:
    run = _run("placestations", parameters)
    demand = read_demand(run, read_study(run, round_trip=True))
    if presolved:
        windows = trips_of(demand, run.progress).windows(np.ones((1, len(demand.study.sites))))
        built = integer_program.window_program(windows, Conditions(np.ones(windows.site_count), stations))
        scale = windows.weight.sum() / integer_program.SCALE
    else:
        windows = windows_of(demand.study.routes, demand.weight, demand.rule)
        built, scale = baselines.plain_window_program(windows, np.ones(windows.site_count), stations), 1.0
    program = vars(built).copy()
    matrix = program.pop("matrix")
    rows = {"indptr": matrix.indptr, "indices": matrix.indices, "data": matrix.data}
    np.savez(path, **program, **rows, scale=scale)
    return {"rows": matrix.shape[0]}


def baseline(method: str, parameters: Figures, seconds: float, solver: int = 0) -> Figures:
    """Another way to the same answer. The time is that of the solve alone."""
    run = _run("placepoles" if "POLES" in parameters else "placestations", parameters)
    inputs = read_study(run, round_trip=True)
    demand = read_demand(run, inputs)
    windows = windows_of(demand.study.routes, demand.weight, demand.rule)
    if method == "greedy":
        started = time.monotonic()
        return {
            "OBJECTIVE": baselines.greedy_with_swaps(windows, run["STATIONS"], seconds),
            "seconds": time.monotonic() - started,
        }
    if method == "windows":
        program = baselines.plain_window_program(windows, np.ones(windows.site_count), run["STATIONS"])
    elif "POLES" in parameters:
        program = baselines.literal_pole_program(
            CapacityModel(inputs, demand, run.read(PoleSettings), run.progress).sized.sizing, run["POLES"]
        )
    else:
        program = baselines.literal_program(demand, run["STATIONS"])
    started = time.monotonic()
    if solver == Solver.HIGHS:
        answer = highs.solve_integer(program, seconds, 1e-4)
    else:
        answer = pulp_solvers.solve_integer(Solver(solver), program, seconds, 1e-4)
    value = None if answer.x is None else float(program.gain @ answer.x)
    return {"OBJECTIVE": value, "BOUND": min(answer.bound, 1e300), "seconds": time.monotonic() - started}


def plain_covering(parameters: Figures, seconds: float) -> Figures:
    """HiGHS on the maximal covering problem as Church and ReVelle wrote it. The time is that of the solve alone."""
    run = _run("placeforresidents", parameters)
    study = resident_study(read_residents(run)[0], run.read(ResidentSettings), run.progress)[0]
    program, started = baselines.plain_covering_program(study, run["STATIONS"]), time.monotonic()
    answer = highs.solve_integer(program, seconds, 1e-4)
    value = None if answer.x is None else float(program.gain @ answer.x)
    return {"OBJECTIVE": value, "BOUND": min(answer.bound, 1e300), "seconds": time.monotonic() - started}


def papers_loop(parameters: Figures, seconds: float) -> Figures:
    run = _run("routenodecoverage", parameters)
    frame, roads = read_network(run)
    along = roads.amounts(run["FLOW_FIELD"])
    counts = arc_counts(frame.network, counts_of_lines(frame.network, along, along, run.progress), run.progress)
    rule, started = (
        WalkRule(frame.network.graph, counts, run["MAX_DISTANCE"], 1000 * run["MIN_SPREAD"]),
        time.monotonic(),
    )
    stations, routes, converged = baselines.papers_loop(rule, run["ATTEMPTS"], seconds)
    found = {"STATION_COUNT": int(stations.sum()), "ROUTE_COUNT": routes, "seconds": time.monotonic() - started}
    misses = Walker(rule, np.random.default_rng(1), lambda: None).attempt(200_000, stations).routes
    return found | {"CONVERGED": converged, "MISS_RATE": len(misses) / 200_000}


def panel(parameters: Figures, name: str) -> Figures:
    """The time from an edit until the figures, the dependent flows and the layers' attributes are up to date."""
    project = QgsProject.instance()
    run = _run(name, {**parameters, "OUTPUT": QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", project)})
    key = run.algorithm.run(run.parameters, run.context, QgsProcessingFeedback())[0]["OUTPUT"]
    result, canvas = project.addMapLayer(run.context.takeResultLayer(key)), QgsMapCanvas()
    run.context.layerToLoadOnCompletionDetails(key).postProcessor().postProcessLayer(result, run.context, None)
    dock, dice, seconds = PlanPanel(canvas, reopen), np.random.default_rng(0), []
    dock.open_result()
    answers = []
    canvas.setLayers([project.mapLayer(key) for key in dock.editor.layers.ids[::-1]])
    canvas.setDestinationCrs(result.crs())
    canvas.resize(1000, 800)
    canvas.show()
    canvas.zoomToFullExtent()
    for _ in range(40):
        plan, existing, started = dock.editor.explorer.plan, dock.editor.opened.sites.existing, time.monotonic()
        dock.change(*(int(dice.choice(np.flatnonzero(sites))) for sites in (plan.is_new, ~plan.is_open & ~existing)))
        answers.append(time.monotonic() - started)
        canvas.refresh()
        while not canvas.isDrawing():
            QgsApplication.processEvents()
        canvas.waitWhileRendering()
        seconds.append(time.monotonic() - started)
    return {"median": statistics.median(answers), "slowest": max(answers), "drawn": statistics.median(seconds)}


def routing(parameters: Figures, tried: int) -> Figures:
    """Seconds for the way out of every flow. QGIS's algorithm is timed on the first flows' origins alone."""
    run = _run("placestations", parameters)
    inputs = read_study(run, to_build=False)
    graph, ends, clock = inputs.study.graph, inputs.study.ends[inputs.study.routed], [time.monotonic()]
    Router(replace(graph)).route(*ends.T, Progress())
    clock.append(time.monotonic())
    origins, matrix = np.unique(ends[:, 0]), replace(graph).cost_matrix
    for origin in origins:
        csgraph.dijkstra(matrix, indices=origin, return_predecessors=True)
    clock.append(time.monotonic())
    native = QgsApplication.processingRegistry().createAlgorithmById("native:shortestpathpointtopoint")
    for pair in ends[:tried]:
        start, end = (f"{x},{y}" for x, y in inputs.network.node_xy(pair))
        asked = {"INPUT": parameters["ROADS"], "START_POINT": start, "END_POINT": end, "OUTPUT": "TEMPORARY_OUTPUT"}
        native.run(asked, run.context, QgsProcessingFeedback())
    own, plain, qgis = np.diff([*clock, time.monotonic()])
    return {"own": own, "plain": plain, "qgis": qgis / max(tried, 1), "origins": len(origins), "flows": len(ends)}


def made_counts(parameters: Figures, counted: float, seed: int) -> Figures:
    return count_cases.made_counts(_run("routeflows", parameters), counted, seed)


CASES = {
    case.__name__: case
    for case in (
        algorithm,
        stations,
        several,
        priced_nodes,
        without_slack,
        window_program,
        world_map,
        baseline,
        plain_covering,
        papers_loop,
        panel,
        routing,
        made_counts,
        generator.country,
        generator.city,
        generator.grid,
        generator.hills,
        generator.oversized,
        generator.extract,
        generator.register,
    )
}

if __name__ == "__main__":
    Path(sys.argv[3]).write_text(json.dumps(CASES[sys.argv[1]](**json.loads(sys.argv[2]))))
    headless.leave()
