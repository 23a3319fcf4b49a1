"""Maps and charts as PNG, drawn with Matplotlib's object interface, which needs no GUI thread."""

from __future__ import annotations

import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.libraries import require
from ...core.messages import tr
from ...core.ragged import Flags, Floats
from ...core.roads.network import Network
from .. import palette

WIDTH = 8.0  # inches
WIDTH_STEPS = 8  # roads are drawn in this many widths, so that a country is a few dozen strokes


@dataclass(frozen=True)
class Dots:
    """One legend entry of a map. `size` is from 0 to 1."""

    words: str
    colour: str
    xy: Floats
    size: Floats
    square: bool = False
    labels: Iterable[Any] = ()


def _axes(height: float) -> Any:
    figure = require("matplotlib.figure").Figure(figsize=(WIDTH, height), dpi=130)
    axes = figure.add_subplot()
    axes.spines["top"].set_visible(False)
    axes.spines["right"].set_visible(False)
    return axes


def _png(axes: Any) -> bytes:
    image = io.BytesIO()
    axes.figure.savefig(image, format="png", bbox_inches="tight", metadata={"Software": None})
    return image.getvalue()


def _plain(text: str) -> str:
    return " " * text.startswith("_") + text.replace("$", r"\$")  # else Matplotlib hides it, or reads it as a formula


def road_map(network: Network, geographic: bool, volume: Floats, cover: Floats | None, dots: list[Dots]) -> bytes:
    """Links as wide as their volume and, with `cover` in percent, coloured by it."""
    lines = network.link_lines()
    xy, link = (
        np.insert(lines.xy, lines.offsets[1:], np.nan, axis=0),
        np.repeat(lines.feature, np.diff(lines.offsets) + 1),
    )
    aspect = 1 / np.cos(np.radians(np.nanmean(xy[:, 1]))) if geographic else 1.0
    across, up = np.nanmax(xy, axis=0) - np.nanmin(xy, axis=0)
    axes = _axes(float(np.clip(WIDTH * aspect * up / max(across, 1e-9), 2.5, 8.5)))
    axes.set_aspect(aspect, adjustable="datalim")
    axes.set_axis_off()
    step = np.ceil(WIDTH_STEPS * np.sqrt(volume / max(volume.max(), 1e-300)))

    def stroke(links: Flags, colour: str, words: str) -> None:
        for width in np.unique(step[links]):
            axes.plot(
                *xy[(links & (step == width))[link]].T, color=colour, lw=0.3 + 0.4 * width, solid_capstyle="round"
            )
        if words and links.any():
            axes.plot([], [], color=colour, lw=3, label=words)

    stroke(np.ones(len(step), dtype=bool) if cover is None else volume <= 0, palette.PALE, "")
    if cover is not None:
        for words, (colour, links) in palette.banded(cover, palette.coverage_bands()).items():
            stroke(links & (volume > 0), colour, words)
    crowded = sum(len(group.xy) for group in dots) > 80
    for group in (group for group in dots if len(group.xy)):
        look = {"color": group.colour, "marker": "s" if group.square else "o", "edgecolors": palette.INK, "lw": 0.6}
        area = (12 + 45 * group.size) if crowded else (95 + 130 * group.size)
        axes.scatter(*group.xy.T, s=area, zorder=3, **look)
        axes.scatter([], [], s=60, label=_plain(group.words), **look)
        for (x, y), label in zip(group.xy, () if crowded else group.labels):
            axes.text(x, y, str(label), fontsize=6.5, ha="center", va="center_baseline", zorder=4)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncol=3, frameon=False, fontsize=9)
    return _png(axes)


def _finished(axes: Any, across: str, up: str) -> bytes:
    axes.set_xlabel(across)
    axes.set_ylabel(up)
    axes.set_ylim(bottom=0)
    axes.grid(axis="y", color="#e4e4e4")
    axes.set_axisbelow(True)
    if len(axes.get_legend_handles_labels()[0]) > 1:
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncol=4, frameon=False, fontsize=9)
    return _png(axes)


def curve(x: Any, y: Any, across: str, up: str, bound: Any = None, logarithmic: bool = False) -> bytes:
    axes = _axes(3.2)
    if logarithmic:
        axes.set_yscale("symlog", linthresh=1)
    if bound is not None and not np.allclose(bound, y, rtol=1e-3):
        axes.plot(x, bound, "--", color=palette.ORANGE, label=tr("Bound on any plan"))
    axes.plot(x, y, "o-", color=palette.BLUE, markersize=3.5, label=tr("Plan"))
    axes.xaxis.get_major_locator().set_params(integer=True)
    return _finished(axes, across, up)


def bars(names: Sequence[Any], stacks: dict[str, tuple[str, Any]], across: str, up: str) -> bytes:
    """`stacks` gives, for each legend entry, its colour and its height in each bar."""
    axes, position, base = _axes(3.2), np.arange(len(names)), np.zeros(len(names))
    for words, (colour, heights) in stacks.items():
        edge = palette.INK if len(names) <= 80 else colour.replace("#ffffff", palette.PALE)
        axes.bar(position, heights, bottom=base, color=colour, edgecolor=edge, lw=0.4, label=_plain(words))
        base = base + heights
    margin = max(0.7, (6 - len(names)) / 2)
    axes.set_xlim(-margin, len(names) - 1 + margin)
    every = 1 + len(names) // 30
    axes.set_xticks(position[::every])
    axes.set_xticklabels([_plain(str(name)) for name in names[::every]], fontsize=8)
    axes.yaxis.get_major_locator().set_params(integer=True)
    return _finished(axes, across, up)
