"""Charts as PNG, drawn with Matplotlib's object interface, which needs no GUI thread."""

from __future__ import annotations

import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.base.libraries import require
from ...core.base.messages import figure, tr
from ...core.planning.range_curve import LOW_RANGE, RANGE_PERCENTS, RangeCurve
from .. import palette

WIDTH = 8.0  # inches


def new_axes(height: float) -> Any:
    axes = require("matplotlib.figure").Figure(figsize=(WIDTH, height), dpi=130).add_subplot()
    axes.spines["top"].set_visible(False)
    axes.spines["right"].set_visible(False)
    return axes


def png(axes: Any) -> bytes:
    image = io.BytesIO()
    axes.figure.savefig(image, format="png", bbox_inches="tight", metadata={"Software": None})
    return image.getvalue()


def plain(text: str) -> str:
    return " " * text.startswith("_") + text.replace("$", r"\$")  # else Matplotlib hides it, or reads it as a formula


def _finished(axes: Any, across: str, up: str) -> bytes:
    axes.set_xlabel(across)
    axes.set_ylabel(up)
    axes.set_ylim(bottom=0)
    axes.grid(axis="y", color="#e4e4e4")
    axes.set_axisbelow(True)
    if len(axes.get_legend_handles_labels()[0]) > 1:
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncol=4, frameon=False, fontsize=9)
    return png(axes)


def curve(x: Any, y: Any, across: str, up: str, bound: Any = None, logarithmic: bool = False) -> bytes:
    axes = new_axes(3.2)
    if logarithmic:
        axes.set_yscale("symlog", linthresh=1)
    if bound is not None and not np.allclose(bound, y, rtol=1e-3):
        axes.plot(x, bound, "--", color=palette.ORANGE, label=tr("Bound on any plan"))
    axes.plot(x, y, "o-" if len(x) <= 100 else "-", color=palette.BLUE, markersize=3.5, label=tr("Plan"))
    axes.xaxis.get_major_locator().set_params(integer=True)
    return _finished(axes, across, up)


def range_curve(found: RangeCurve, scale: float, across: str) -> bytes:
    """Draws coverage against range, where a percent of the planned range is `scale` units."""
    axes = new_axes(3.2)
    axes.plot(scale * RANGE_PERCENTS, found.covered, "o-", color=palette.BLUE, markersize=3.5)
    for share, words, colour in ((LOW_RANGE, tr("A tenth less"), palette.ORANGE), (100, tr("As planned"), palette.INK)):
        label = f"{words}: {found.at(share):.1f}%"
        axes.axvline(scale * share, color=colour, lw=1, ls="--", label=label)
    axes.set_ylim(top=103)
    return _finished(axes, across, tr("Covered (%)"))


def bars(names: Sequence[Any], stacks: dict[str, tuple[str, Any]], across: str, up: str) -> bytes:
    """Draws a stacked bar chart. `stacks` gives, for each legend entry, its colour and its height in each bar."""
    axes, position, base = new_axes(3.2), np.arange(len(names)), np.zeros(len(names))
    for words, (colour, heights) in stacks.items():
        edge = palette.INK if len(names) <= 80 else colour.replace("#ffffff", palette.PALE)
        axes.bar(position, heights, bottom=base, color=colour, edgecolor=edge, lw=0.4, label=plain(words))
        base = base + heights
    margin = max(0.7, (6 - len(names)) / 2)
    axes.set_xlim(-margin, len(names) - 1 + margin)
    every = 1 + len(names) // 30
    axes.set_xticks(position[::every])
    axes.set_xticklabels([plain(str(name)) for name in names[::every]], fontsize=8)
    axes.yaxis.get_major_locator().set_params(integer=True)
    return _finished(axes, across, up)


def against(true: Any, estimate: Any, across: str, up: str) -> bytes:
    """Draws estimates against true values on logarithmic scales, with the line on which a perfect estimate would
    lie."""
    axes, both = new_axes(4.4), np.append(true, estimate)
    ends = [np.quantile(both[both > 0], 0.005) / 1.5, both.max() * 1.5]
    axes.plot(ends, ends, color=palette.GREY, lw=1)
    few = len(true) < 200
    axes.scatter(
        *np.maximum([true, estimate], ends[0]), s=24 if few else 7, color=palette.BLUE, alpha=0.9 if few else 0.4, lw=0
    )
    axes.set(xscale="log", yscale="log", xlabel=across, ylabel=up, aspect="equal")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(lambda value, _: figure(value))
    return png(axes)


@dataclass(frozen=True)
class Strip:
    """A corridor of some `length`, with the spans of its `gaps` and the distances of its `old` and `new` stations."""

    name: str
    length: float
    gaps: list[tuple[float, float]]
    old: Any
    new: Any


def strips(rows: list[Strip], across: str) -> bytes:
    axes = new_axes(0.9 + 0.21 * len(rows))
    for y, row in enumerate(rows):
        axes.plot([0, row.length], [y, y], color=palette.SKY, lw=5, solid_capstyle="butt")
        for span in row.gaps:
            axes.plot(span, [y, y], color=palette.VERMILION, lw=5, solid_capstyle="butt")
        axes.plot(row.old, np.full(len(row.old), y), "|", color=palette.INK, markersize=8)
        axes.plot(row.new, np.full(len(row.new), y), "o", color=palette.NEW_STATION, mec=palette.INK, markersize=6)
    axes.plot([], [], color=palette.SKY, lw=5, label=tr("Complies"))
    axes.plot([], [], color=palette.VERMILION, lw=5, label=tr("Gap"))
    axes.plot([], [], "|", color=palette.INK, markersize=8, label=tr("Station that counts"))
    if any(len(row.new) for row in rows):
        axes.plot([], [], "o", color=palette.NEW_STATION, mec=palette.INK, label=tr("New station"))
    axes.set_yticks(range(len(rows)))
    axes.set_yticklabels([plain(row.name[:24]) for row in rows], fontsize=8)
    axes.set_ylim(len(rows) - 0.3, -0.7)
    axes.set_xlabel(across)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncol=4, frameon=False, fontsize=9)
    return png(axes)
