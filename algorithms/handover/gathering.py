"""Reading a plan and its surroundings into a document and the features of its maps."""

from __future__ import annotations

import base64
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsGeometry,
    QgsRectangle,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QImage

from ...core.base.messages import SitingError, tr
from ...core.base.ragged import Floats, finite_rows
from ...core.planning.gazetteer import Towns
from ...core.planning.sites import Points
from ...core.questions.handover import Column, Handover
from ...core.roads.lines import on_ellipsoid, place_text
from ...ui.declutter import spread_out
from ...ui.export.layout import PAGE_TEXTS, PAPERS, Document, overview_size
from ...ui.export.map_layers import BADGE, Features
from ...ui.features import point_geometries
from ...ui.post_processor import MARK
from ...ui.world import world_shapes
from ..io.conditions import geometries, read_areas
from ..io.frame import no_crs, transformed
from ..io.layer import Layer, read_layer
from ..run import Run

DEGREES = QgsCoordinateReferenceSystem("EPSG:4326")
NEAR, NEAR_A_WALK = 10_000.0, 450.0  # metres that a station's map shows around it at the least
FAR = 4  # times that, up to which it shows the station's search area
MOST_TOWNS = 400
ON_A_PAGE = (
    "status",
    "order",
    "rank",
    "year",
    "poles",
    "night_poles",
    "kw",
    "cost",
    "kwh",
    "kwh_range",
    "volume",
    "wait_pct",
    "payback",
)


@dataclass(frozen=True)
class Gathered:
    """A document, and the features of its maps in a `crs` that is true around the plan. `view` holds all of it."""

    document: Document
    tables: dict[str, Features]
    crs: QgsCoordinateReferenceSystem
    view: QgsRectangle


def _points(run: Run, name: str, crs: QgsCoordinateReferenceSystem) -> tuple[Layer, Floats]:
    """Returns a layer, and one point for each feature; NaN where it has none."""
    layer = read_layer(run, name, as_points=True)
    layer.require_geometry()
    if len(layer) and not layer.crs.isValid():
        raise no_crs(layer)
    xy, transform = (
        np.full((len(layer), 2), np.nan),
        QgsCoordinateTransform(layer.crs, crs, run.context.transformContext()),
    )
    xy[layer.shapes.feature] = transformed(layer.shapes.xy, transform, run.progress)
    return layer, xy


def _shapes(run: Run, name: str, crs: QgsCoordinateReferenceSystem) -> Iterator[QgsGeometry]:
    if run[name] is None:
        return
    transform = QgsCoordinateTransform(run[name].sourceCrs(), crs, run.context.transformContext())
    for shape in geometries(run, name):
        try:
            if not shape.isEmpty() and shape.convertToMultiType():
                shape.transform(transform)
                yield shape
        except QgsCsException:  # it is on the other side of the world
            continue


def gather(run: Run, basemap: list[Any]) -> Gathered:
    layer, lon_lat = _points(run, "PLAN", DEGREES)
    plan = Handover(layer, lon_lat, [place_text(xyz) for xyz in on_ellipsoid(lon_lat)], (run["CURRENCY"] or "").strip())
    if (lost := ~finite_rows(lon_lat)[plan.built]).any():
        raise SitingError(
            "Station {number} of the plan has no position.",
            "Draw or delete it.",
            number=plan.numbers[plan.built[lost][0]],
        )
    crs, paper = _crs_around(lon_lat[finite_rows(lon_lat)]), PAPERS[run["PAPER"]]
    xy = transformed(lon_lat, QgsCoordinateTransform(DEGREES, crs, run.context.transformContext()), run.progress)
    built, numbers, others = xy[plan.built], plan.numbers[plan.built], np.delete(xy, plan.built, axis=0)
    near = NEAR_A_WALK if plan.is_for_residents else NEAR
    view = _view(built if len(built) else others[finite_rows(others)], near)
    millimetre = max(across / size for across, size in zip((view.width(), view.height()), overview_size(paper)))
    label_x, label_y = spread_out(built, 1.08 * BADGE * millimetre).T
    area_xy, area_numbers, area_texts = _search_areas(run, plan, crs)
    pages, kinds = _page_texts(plan, area_texts), QgsWkbTypes.Type
    views = (_page_view(centre, area_xy[area_numbers == number], near) for centre, number in zip(built, numbers))
    tables = {
        "badges": Features(
            kinds.Point, point_geometries(built), {"number": numbers, "label_x": label_x, "label_y": label_y}
        ),
        "stations": Features(kinds.Point, point_geometries(built), {"number": numbers}),
        "areas": Features(kinds.Point, point_geometries(area_xy), {"number": area_numbers}),
        "existing": Features(kinds.Point, point_geometries(others[finite_rows(others)]), {}),
        "pages": Features(kinds.Polygon, views, {"number": numbers, **pages}),
        "roads": Features(kinds.MultiLineString, _shapes(run, "ROADS", crs), {}),
        "regions": Features(kinds.MultiPolygon, _shapes(run, "REGIONS", crs), {}),
        "provinces": Features(kinds.MultiPolygon, world_shapes("states_provinces", view, crs), {}),
        "land": Features(kinds.MultiPolygon, world_shapes("countries", view, crs), {}),
    }
    if plan.is_for_residents:  # the world map's coast is too coarse for a town
        del tables["provinces"]
        tables["land"] = Features(kinds.MultiPolygon, [QgsGeometry.fromRect(view.buffered(NEAR))], {})
    if run["TOWNS"] is not None:
        places, at = _points(run, "TOWNS", crs)
        every = Towns.of_points(places, Points(at, np.arange(len(at))))
        for name, towns in (
            ("all_towns", every.largest_apart(near / 2, 10 * MOST_TOWNS)),
            ("towns", every.largest_apart(16 * millimetre, MOST_TOWNS)),
        ):
            tables[name] = Features(kinds.Point, point_geometries(towns.xy), {"name": towns.names})
    told = None if run.is_subset("PLAN") or (source := run.layer_behind("PLAN")) is None else source.metadata()
    document = Document(
        plan,
        (run["TITLE"] or "").strip() or tr("Charging station plan"),
        (run["CLIENT"] or "").strip(),
        _logo(run),
        paper,
        run["UNIT"] == 1,
        (told.abstract() if told else "") or plan.most_needed(),
        [
            (words, value)
            for words, _, value in (line.partition(": ") for line in (told.history() if told else []))
            if value
        ],
        _credits(run, basemap),
        _by_region(run, plan),
        pages,
    )
    return Gathered(document, tables, crs, view)


def _crs_around(lon_lat: Floats) -> QgsCoordinateReferenceSystem:
    """Returns an equal-area projection around some points, even if they lie across the 180th meridian."""
    longitude = np.degrees(np.angle(np.exp(1j * np.radians(lon_lat[:, 0])).sum()))
    latitude = lon_lat[:, 1].sum() / max(len(lon_lat), 1)
    return QgsCoordinateReferenceSystem(
        f"PROJ:+proj=laea +lat_0={latitude:.2f} +lon_0={longitude:.2f} +datum=WGS84 +units=m"
    )


def _view(xy: Floats, near: float) -> QgsRectangle:
    """Returns a view of these points with a margin."""
    low, high = (xy.min(axis=0), xy.max(axis=0)) if len(xy) else np.zeros((2, 2))
    margin = max(0.14 * float((high - low).max()), (1 if near < NEAR else 3) * near)
    return QgsRectangle(*(low - margin), *(high + margin))


def _page_view(station: Floats, area: Floats, near: float) -> QgsGeometry:
    points = np.vstack([station, area[np.linalg.norm(area - station, axis=1) <= FAR * near]])
    return QgsGeometry.fromRect(QgsRectangle(*(points.min(axis=0) - near), *(points.max(axis=0) + near)))


def _search_areas(run: Run, plan: Handover, crs: QgsCoordinateReferenceSystem) -> tuple[Floats, Any, dict[int, str]]:
    """Returns the alternatives with the number of each one's station, and a text for every station."""
    if run["ALTERNATIVES"] is None:
        return np.zeros((0, 2)), np.zeros(0, dtype=np.int64), {}
    layer, xy = _points(run, "ALTERNATIVES", crs)
    numbers, loss = np.nan_to_num(layer.amounts("station_id")).astype(np.int64), layer.column("loss")
    rows_of: dict[int, list[int]] = defaultdict(list)
    for row in sorted(
        np.flatnonzero(finite_rows(xy)).tolist(), key=lambda row: loss[row] if isinstance(loss[row], float) else 0
    ):
        rows_of[int(numbers[row])].append(row)
    texts = dict.fromkeys(plan.numbers[plan.built].tolist(), tr("No other site would do as well."))
    for number, rows in rows_of.items():
        texts[number] = tr(
            "Other sites that could replace it while the rest stay: {count:,}. The best is {place}.",
            count=len(rows),
            place=layer.cell("place", rows[0]) if layer.has("place") else layer.label(rows[0]),
        )
    return xy[finite_rows(xy)], numbers[finite_rows(xy)], texts


def _page_texts(plan: Handover, areas: dict[int, str]) -> dict[str, list[str]]:
    pages: dict[str, list[str]] = {name: [] for name in PAGE_TEXTS}
    for at, row in enumerate(plan.built.tolist()):
        shown = [plan.columns[name] for name in ON_A_PAGE if name in plan.columns and plan.columns[name].cells[at]]
        facts = {column.heading: column.text(at) for column in shown} | {tr("Position"): plan.described[row]}
        title = tr("Station {number}: {place}", number=plan.numbers[row], place=plan.columns["place"].text(at))
        texts = (
            title,
            plan.reason(at),
            areas.get(int(plan.numbers[row]), ""),
            "\n".join(facts),
            "\n".join(facts.values()),
        )
        for name, text in zip(PAGE_TEXTS, texts):
            pages[name].append(text)
    return pages


def _by_region(run: Run, plan: Handover) -> list[Column]:
    if run["REGIONS"] is None:
        return []
    layer, areas = read_areas(run, "REGIONS", DEGREES)
    region, station = areas.holding(plan.lon_lat, run.progress)
    is_built = np.isin(station, plan.built)
    new, old = (np.bincount(region[chosen], minlength=len(layer)) for chosen in (is_built, ~is_built))
    rows = np.flatnonzero(new + old) if len(layer) > 60 else np.arange(len(layer))
    field = "region" if layer.has("region", "new") else None
    names = [str(layer.cell(field, row)) if field else layer.given_name(row) or layer.label(row) for row in rows]
    columns = [Column(tr("Region"), names), Column(tr("New stations"), new[rows].tolist())]
    columns += [Column(tr("Existing stations"), old[rows].tolist())] * bool(old.any())
    for name, words in (("before_pct", tr("Covered before (%)")), ("after_pct", tr("Covered after (%)"))):
        if layer.has(name):
            columns.append(
                Column(
                    words,
                    [None if np.isnan(value) else round(value, 1) for value in layer.amounts(name)[rows].tolist()],
                )
            )
    return columns if len(rows) else []


def _logo(run: Run) -> str:
    """Returns the logo in the form in which a layout embeds a picture, so that it needs no file."""
    if not run["LOGO"]:
        return ""
    if QImage(run["LOGO"]).isNull():
        raise SitingError(
            'The logo "{file}" cannot be read as a picture.',
            "Choose another picture, or empty LOGO.",
            file=Path(run["LOGO"]).name,
        )
    return "base64:" + base64.b64encode(Path(run["LOGO"]).read_bytes()).decode()


def _credits(run: Run, basemap: list[Any]) -> str:
    layers = [run.layer_behind(name) for name in ("ROADS", "TOWNS", "REGIONS")]
    said = [
        text
        for layer in (*layers, *basemap)
        if layer is not None
        for text in (*layer.metadata().rights(), layer.attribution())
    ]
    is_osm = run["ROADS"] is not None and {"highway", "structure"} & set(run["ROADS"].fields().names())
    said += [tr("Roads \u00a9 OpenStreetMap contributors")] * bool(is_osm)
    if any(str(layer.customProperty(MARK)).startswith("sampledata:") for layer in layers if layer is not None):
        said.append(tr("The sample region is approximate, and its traffic is synthetic"))
    said += [(run["CREDITS"] or "").strip(), tr("Land and borders: Natural Earth")]
    return " ".join(f"{text.rstrip('.')}." for text in dict.fromkeys(said) if text)
