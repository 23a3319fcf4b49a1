"""The report on a spacing rule."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...core.base.messages import figure, tr
from ...core.models.corridors.columns import gap_columns
from ...core.models.corridors.spacing import Compliance
from ...core.questions.corridors import Filled
from .. import palette
from ..setting import Setting
from . import maps, pictures
from .page import Picture, Report, Table
from .plans import station_table
from .wording import gap_sentence

GAPS_LISTED, GAPS_LABELLED = 40, 12
STRIPS_PER_CHART, MOST_STRIPS = 30, 240


def _share(found: Compliance) -> str:
    return f"{min(found.percent, 99.9 if found.gaps else 100):.1f}"


def compliance_sentence(found: Compliance, filled: Filled | None = None) -> str:
    unit = found.study.network.unit
    text = tr(
        "{share}% of the {length} of corridors has a station at least every {spacing}.",
        share=_share(found),
        length=unit.show(found.link_lengths[0].sum()),
        spacing=unit.show(found.study.rule.spacing),
    )
    if filled:
        new = filled.columns["status"].count("new")
        text = tr(
            "New stations: {count:,}. With them, {text} Without, {old}%.",
            count=new,
            text=text,
            old=_share(filled.before),
        )
    if found.gaps:
        longest = unit.show(round(found.gaps[0].length, 1))
        text = tr("{text} Gaps: {count:,}, the longest {longest}.", text=text, count=len(found.gaps), longest=longest)
    return text


def _rule_sentence(found: Compliance, name: str) -> str:
    rule = found.study.rule
    text = tr(
        "A station counts if it is at most {access} from the corridor, {how}",
        access=found.study.network.unit.show(rule.access),
        how=tr("in a straight line") if found.study.straight else tr("by road"),
    )
    for words, least in ((tr("in all"), rule.station_kw), (tr("at its strongest point"), rule.point_kw)):
        text = tr("{text}, and has {kw} kW {where}", text=text, kw=figure(least), where=words) if least else text
    limits = tr(
        "The number of such points, the power per direction and exemptions for low traffic are not checked, and this "
        "is "
        "no legal finding."
    )
    return f"{name}. {text}. {limits}" if name else f"{text}."


def corridor_report(found: Compliance, setting: Setting, rule_name: str, filled: Filled | None = None) -> Report:
    gaps, unit = gap_columns(found, setting.site_name), setting.network.unit.symbol
    listed = {
        tr("Corridor"): gaps["corridor"][:GAPS_LISTED],
        tr("Length ({unit})", unit=unit): gaps["length"][:GAPS_LISTED].round(1),
        tr("From"): [name or tr("end of the road") for name in gaps["from_name"][:GAPS_LISTED]],
        tr("To"): [name or tr("end of the road") for name in gaps["to_name"][:GAPS_LISTED]],
    }
    parts: list[Picture | Table] = [
        Picture(tr("Map"), lambda: _map(found, setting, filled)),
        Table(
            tr("Gaps that no site can close") if filled else tr("The longest gaps"),
            listed,
            tr("Where a corridor ends on another, its gap runs on to the nearest station. The gap layer has all gaps."),
        ),
    ]
    if filled:
        new = filled.columns["status"].count("new")
        columns = {name: values[:new] for name, values in filled.columns.items() if name != "status"}
        parts.append(station_table(columns, [setting.site_name(site) for site in filled.order[:new]]))
    sure = gap_sentence(filled.verdict, True, "cost" in filled.columns) if filled else ""
    return Report(
        compliance_sentence(found, filled), sure, [*parts, *_strip_charts(found)], _rule_sentence(found, rule_name)
    )


def _map(found: Compliance, setting: Setting, filled: Filled | None) -> bytes:
    picture, sites = maps.Map(setting.network, setting.geographic), found.study.sites
    is_corridor, notes = found.link_lengths[0] > 0, []
    for links, width, colour, words in (
        (~is_corridor, 0.3, palette.PALE, ""),
        (is_corridor, 1.1, palette.BLUE, tr("Complies")),
    ):
        picture.stroke(picture.links.take(np.flatnonzero(links)), np.full(links.sum(), width), colour, words)
    for batch, lines in enumerate(found.gap_lines()):
        picture.stroke(lines, np.full(len(lines), 2.8), palette.VERMILION, "" if batch else tr("Gap"))
        middles = lines.xy[(lines.offsets[:-1] + lines.offsets[1:] - 1) // 2]
        for xy, gap in zip(middles, () if batch else found.gaps[:GAPS_LABELLED]):
            notes.append(
                (xy, f"{found.study.corridors.name[gap.stroke]}: {setting.network.unit.show(round(gap.length))}")
            )
    new, old = (np.flatnonzero(found.in_reach() & own) for own in (~sites.existing, sites.existing))
    dots = [
        maps.Dots(
            tr("Station that counts"),
            palette.EXISTING_STATION,
            sites.xy[old],
            np.zeros(len(old)),
            True,
            (),
            setting.names(old) if len(old) <= 30 else (),
        ),
        maps.Dots(
            tr("New station"),
            palette.NEW_STATION,
            sites.xy[new],
            np.full(len(new), 0.7),
            False,
            np.arange(len(new)) + 1,
            setting.names(new),
        ),
    ]
    return picture.finished(dots, notes)


def _strip_charts(found: Compliance) -> list[Picture]:
    """A strip per corridor, those with most gap first. The two directions of a road share one if they are alike."""
    study, exits, paths, strips = found.study, found.study.exits, found.study.corridors.paths, {}
    spans: list[list[tuple[float, float]]] = [[] for _ in study.lengths]
    for gap in found.every:
        length = study.lengths[gap.stroke]
        spans[gap.stroke].append((max(gap.start, 0), min(gap.end, length)))
        spans[gap.stroke] += [(0, gap.end - length)] * bool(study.corridors.ring[gap.stroke] and gap.end > length)
    for stroke, length in enumerate(study.lengths):
        links, own = paths.arcs[paths.offsets[stroke] : paths.offsets[stroke + 1]] >> 1, exits.of(stroke)
        site, at, short = exits.site[own], exits.distance[own], sum(end - start for start, end in spans[stroke])
        old, new = (at[found.is_open[site] & (study.sites.existing[site] == built)] for built in (True, False))
        strip = pictures.Strip(study.corridors.name[stroke], length, spans[stroke], old, new)
        strips[strip.name, frozenset(links.tolist()), round(short, 3)] = (-round(short, 3), -length), strip
    rows = [strip for _, strip in sorted(strips.values(), key=lambda row: row[0])]
    note = tr("The first {shown} of {all:,} corridors.", shown=MOST_STRIPS, all=len(rows)) * (len(rows) > MOST_STRIPS)
    across = tr("Distance along the corridor ({unit})", unit=study.network.unit.symbol)
    return [
        Picture(
            tr("Corridors {first} to {last}", first=first + 1, last=min(first + STRIPS_PER_CHART, len(rows))),
            partial(pictures.strips, rows[first : first + STRIPS_PER_CHART], across),
            note,
        )
        for first in range(0, min(len(rows), MOST_STRIPS), STRIPS_PER_CHART)
    ]
