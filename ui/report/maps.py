"""The map of a report: roads, stations with their names, and a scale bar."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from qgis.core import QgsRectangle

from ...core.base.libraries import require
from ...core.base.messages import tr
from ...core.base.ragged import Flags, Floats
from ...core.planning.gazetteer import Towns
from ...core.roads.lines import Lines
from ...core.roads.network import Network
from .. import palette, world
from ..declutter import spread_out
from ..map_context import Backdrop
from .pictures import WIDTH, new_axes, plain, png

WIDTH_STEPS = 8  # roads are drawn in this many widths, so that a country is a few dozen strokes
MOST_NAMES, LINE_LENGTH, MOST_TOWNS = 30, 26, 15
MOST_NUMBERED, MOST_SQUARES = 80, 25  # new and existing stations of one kind that are drawn with their numbers
SIDES = (("left", "center", 1, 0), ("right", "center", -1, 0), ("center", "bottom", 0, 1), ("center", "top", 0, -1))


@dataclass(frozen=True)
class Dots:
    """One legend entry of a map. `size` is from 0 to 1. `labels` stand in the dots, and `names` beside them.
    `scale` enlarges those that have no label. A `ring` is drawn round another dot."""

    words: str
    colour: str
    xy: Floats
    size: Floats
    square: bool = False
    labels: Any = ()
    names: Sequence[str] = ()
    scale: float = 1.0
    ring: bool = False
    edged: bool = True


def required_rings(xy: Floats) -> Dots:
    return Dots(tr("Required station"), "none", xy, np.ones(len(xy)), ring=True)


def _in_view(network: Network, links: Lines) -> Floats:
    """Returns the vertices of the roads, without small parts that lie far overseas."""
    graph = network.graph
    main = graph.position[graph.part == 0]
    near = np.linalg.norm(graph.position - main.mean(axis=0), axis=1) <= 2 * np.linalg.norm(np.ptp(main, axis=0))
    shown = near[graph.ends].all(axis=1)
    enough = graph.link_length[shown].sum() >= 0.97 * graph.link_length.sum()
    return links.take(np.flatnonzero(shown)).xy if enough else links.xy


class Map:
    def __init__(self, network: Network | None, backdrop: Backdrop, view: Floats | None = None) -> None:
        """Starts a map. `view` has points that the map is to show; without it, all roads."""
        nothing = np.zeros((0, 2))
        self._network, self.links = (
            network,
            Lines.between(nothing, nothing) if network is None else network.link_lines(),
        )
        self._xy = xy = view if view is not None else nothing if network is None else _in_view(network, self.links)
        aspect = 1 / np.cos(np.radians(xy[:, 1].mean())) if backdrop.crs.isGeographic() else 1.0
        across, up = np.ptp(xy, axis=0)
        self._axes = new_axes(float(np.clip(WIDTH * aspect * up / max(across, 1e-9), 2.5, 8.5)))
        self._axes.set_aspect(aspect, adjustable="datalim")
        self._axes.set_axis_off()
        self._backdrop = backdrop

    def stroke(self, lines: Lines, width: Floats, colour: str, words: str = "") -> None:
        """Draws lines. `width` is per line, in points, and has few different values."""
        xy = np.insert(lines.xy, lines.offsets[1:], np.nan, axis=0)
        of_point = np.repeat(width, np.diff(lines.offsets) + 1)
        for value in np.unique(width):
            self._axes.plot(*xy[of_point == value].T, color=colour, lw=value, solid_capstyle="round")
        if words and len(lines):
            self._axes.plot([], [], color=colour, lw=3, label=words)

    def finished(self, dots: list[Dots], notes: Iterable[tuple[Floats, str]] = ()) -> bytes:
        """Draws the dots and texts, and returns the map as PNG. `notes` are texts at places, which go before the names
        of the dots.
        """
        axes, large = self._axes, []
        axes.dataLim.set_points(np.array([self._xy.min(axis=0), self._xy.max(axis=0)]))
        axes.autoscale_view()
        axes.apply_aspect()
        axes.set_aspect("auto")  # the view is now fixed, whatever else is drawn
        axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
        towns, dots = self._draw_backdrop(), self._spread_out(dots)
        for group in (group for group in dots if len(group.xy)):
            if group.ring:
                axes.scatter(*group.xy.T, s=420, facecolors="none", edgecolors=palette.INK, lw=1.2, zorder=4.5)
                axes.scatter([], [], s=110, facecolors="none", edgecolors=palette.INK, lw=1.2, label=group.words)
                continue
            crowded = len(group.xy) > (MOST_SQUARES if group.square else MOST_NUMBERED) or not len(group.labels)
            large += [] if crowded else list(group.xy)
            look = {
                "color": group.colour,
                "marker": "s" if group.square else "o",
                "edgecolors": palette.INK,
                "lw": (0.3 if crowded else 0.6) * group.edged,
            }
            axes.scatter([], [], s=60, label=plain(group.words), **look)
            if crowded:
                axes.scatter(*group.xy.T, s=(7 + 45 * group.size) * group.scale, zorder=3, **look)
                continue
            for at, ((x, y), label) in enumerate(zip(group.xy, group.labels)):  # the first on top, with its label
                axes.scatter(x, y, s=95 + 130 * group.size[at], zorder=4 - group.square / 2 - at / 200, **look)
                place = {"ha": "center", "va": "center_baseline", "zorder": 4.001 - group.square / 2 - at / 200}
                axes.text(x, y, str(label), fontsize=6.5, clip_on=True, **place)
        names = [
            (xy, name)
            for group in dots
            if len(group.xy) <= MOST_SQUARES or not group.square
            for xy, name in zip(group.xy, group.names)
            if name
        ]
        named = {name for _, name in names}
        texts = [(xy, name, "#666666") for xy, name in zip(towns.xy, towns.names) if name not in named]
        self._write([*((xy, text, palette.INK) for xy, text in [*notes, *names][:MOST_NAMES]), *texts], large)
        self._scale_bar()
        if axes.get_legend_handles_labels()[0]:
            axes.legend(
                loc="upper center",
                bbox_to_anchor=(0.5, -0.04),
                ncol=4 if len(axes.get_legend_handles_labels()[0]) == 4 else 3,
                frameon=False,
                fontsize=9,
            )
        return png(axes)

    def _draw_backdrop(self) -> Towns:
        """Draws water, land, borders and the largest towns in view, and returns those towns."""
        axes, (left, right), (bottom, top) = self._axes, self._axes.get_xlim(), self._axes.get_ylim()
        view, crs = QgsRectangle(left, bottom, right, top), self._backdrop.crs
        for name, look in (
            ("countries", {"fc": world.LAND, "lw": 0.8}),
            ("states_provinces", {"fc": "none", "lw": 0.3}),
        ) * self._backdrop.has_land:
            parts = [part for shape in world.world_shapes(name, view, crs) for part in shape.asMultiPolygon()]
            rings = [np.array([(point.x(), point.y()) for point in part[0]]) for part in parts]
            if rings and name == "countries":
                axes.fill([left, right, right, left], [bottom, bottom, top, top], color=world.WATER, zorder=0)
                axes.text(
                    1,
                    -0.015,
                    tr("Land and borders: Natural Earth"),
                    transform=axes.transAxes,
                    fontsize=6.5,
                    ha="right",
                    va="center",
                )
            axes.add_collection(
                require("matplotlib.collections").PolyCollection(rings, ec=world.BORDER, zorder=0.5, **look)
            )
        xy, names = self._backdrop.towns.xy, self._backdrop.towns.names
        shown = np.flatnonzero(((xy > (left, bottom)) & (xy < (right, top))).all(axis=1))
        towns = Towns(xy[shown], [names[town] for town in shown]).largest_apart((right - left) / 9, MOST_TOWNS)
        axes.scatter(*towns.xy.T, s=9, color="#666666", lw=0, zorder=2.5)
        return towns

    def _spread_out(self, dots: list[Dots]) -> list[Dots]:
        """Returns the dots with the numbered new stations moved apart, and draws a line from each to its place."""
        moving = [
            at
            for at, group in enumerate(dots)
            if len(group.labels) and not group.square and len(group.xy) <= MOST_NUMBERED
        ]
        if not moving:
            return dots
        to_pixels, xy, dots = self._axes.transData, np.vstack([dots[at].xy for at in moving]), list(dots)
        apart = to_pixels.inverted().transform(spread_out(to_pixels.transform(xy), 14 * self._axes.figure.dpi / 72))
        for true, shown in zip(xy, apart):
            self._axes.plot(*np.array([true, shown]).T, color=palette.INK, lw=0.6, marker=".", ms=3, zorder=3.2)
        for at, part in zip(moving, np.split(apart, np.cumsum([len(dots[at].xy) for at in moving]))):
            dots[at] = replace(dots[at], xy=part)
        return dots

    def _write(self, texts: list[tuple[Floats, str, str]], dots: list[Floats]) -> None:
        """Writes each text on the first side where it hides nothing. A text with no such side is left to the table."""
        axes, boxes = self._axes, require("matplotlib.transforms").Bbox
        renderer = require("matplotlib.backends.backend_agg").FigureCanvasAgg(axes.figure).get_renderer()
        halo = [require("matplotlib.patheffects").withStroke(linewidth=2, foreground="white")]
        taken = [boxes([at - 11, at + 11]) for at in map(axes.transData.transform, dots)]
        for xy, text, colour in texts:
            text = plain(textwrap.fill(text, LINE_LENGTH))
            for across, up, right, above in SIDES:
                place = {"xytext": (9 * right, 9 * above), "textcoords": "offset points", "ha": across, "va": up}
                label = axes.annotate(text, xy, fontsize=7, color=colour, path_effects=halo, zorder=5, **place)
                box = label.get_window_extent(renderer)
                is_inside = axes.bbox.contains(*box.min) and axes.bbox.contains(*box.max)
                if is_inside and not any(box.overlaps(other) for other in taken):
                    taken.append(box)
                    break
                label.remove()

    def _scale_bar(self) -> None:
        """Draws a scale bar with a round distance of up to a quarter of the map's width, true at the middle of the
        roads.
        """
        if self._network is None:
            return
        axes, unit = self._axes, self._network.unit
        middle, width = self._xy.mean(axis=0), float(np.diff(axes.get_xlim())[0])
        step = self._network.surface(middle + np.array([[0, 0], [width / 1000, 0]]))
        across = 1000 * float(np.linalg.norm(step[1] - step[0])) / unit.metres
        if not across > 0:
            return
        decade = 10 ** np.floor(np.log10(across / 4))
        length = max(digit * decade for digit in (1, 2, 5) if digit * decade <= across / 4 * (1 + 1e-9))
        look = {"transform": axes.transAxes, "color": palette.INK, "clip_on": False}
        axes.plot([0.02, 0.02 + length / across], [-0.015, -0.015], lw=1.5, marker="|", **look)
        axes.text(0.035 + length / across, -0.015, unit.show(length), fontsize=8, va="center", **look)


def road_map(network: Network, backdrop: Backdrop, volume: Floats, cover: Floats | None, dots: list[Dots]) -> bytes:
    """Draws a map with links as wide as their volume and, with `cover` in percent, coloured by it."""
    picture = Map(network, backdrop)
    width = 0.3 + 0.4 * np.ceil(WIDTH_STEPS * np.sqrt(volume / max(volume.max(), 1e-300)))

    def stroke(links: Flags, colour: str, words: str = "") -> None:
        picture.stroke(picture.links.take(np.flatnonzero(links)), width[links], colour, words)

    stroke(np.ones(len(width), dtype=bool) if cover is None else volume <= 0, palette.PALE)
    if cover is not None:
        for words, (colour, links) in palette.banded(cover, palette.coverage_bands()).items():
            stroke(links & (volume > 0), colour, words)
    return picture.finished(dots)


def station_map(network: Network, backdrop: Backdrop, dots: list[Dots]) -> bytes:
    picture = Map(network, backdrop)
    picture.stroke(picture.links, np.full(len(picture.links), 0.7), palette.PALE)
    return picture.finished(dots)
