"""The report on a spacing rule."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from ...core.base.messages import tr
from ...core.base.ragged import Ints
from ...core.models.corridors.columns import directions, opposites, summary_columns
from ...core.models.corridors.compliance import Compliance, Gap
from ...core.questions.closing_gaps import GapPlan
from ...core.questions.corridors import CorridorAudit
from .. import palette
from ..map_context import MapContext
from . import maps, pictures
from .page import Picture, Report, Table
from .wording import gap_sentence

GAPS_LISTED, GAPS_LABELLED, GAPS_DRAWN = 40, 12, 3
STRIPS_PER_CHART, MOST_STRIPS = 30, 30
PAYING_SHARE = 0.2  # of what the plan's stations add on average for their cost


def _share(value: float) -> str:
    """Formats a percentage without ever rounding it up to what the law asks."""
    return f"{math.floor(10 * value + 1e-6) / 10:.1f}"


def _once(found: Compliance) -> list[Gap]:
    """Returns the gaps, with one entry for a gap that both carriageways have."""
    twins = opposites(found, found.gaps, found.gaps)
    return [gap for at, gap in enumerate(found.gaps) if min(twins[at], default=at) >= at]


def compliance_sentence(audit: CorridorAudit, filled: GapPlan | None = None) -> str:
    found, unit = filled.after if filled else audit.today, audit.study.network.unit
    length, complies, between = found.overall
    text = tr(
        "{between}% of the {length} of corridors lies between two stations that count and are at most {spacing} apart, "
        "and {share}% lies in no gap.",
        between=_share(between),
        share=_share(complies),
        length=unit.show(round(length)),
        spacing=unit.show(found.study.rule.spacing),
    )
    if filled:
        numbers, (_, old, before) = filled.numbers(), audit.today.overall
        what = tr("{count:,} new stations", count=numbers["STATION_COUNT"])
        what += tr(" and {count:,} upgrades", count=numbers["UPGRADE_COUNT"]) * bool(numbers["UPGRADE_COUNT"])
        text = tr(
            "With {what}, {text} Today that is {before}% and {old}%.",
            what=what,
            text=text,
            before=_share(before),
            old=_share(old),
        )
    if found.gaps:
        longest = unit.show(round(found.gaps[0].length, 1))
        text = tr("{text} Gaps: {count:,}, the longest {longest}.", text=text, count=len(found.gaps), longest=longest)
    return f"{audit.assumed} {text}".strip()


def _rule_sentence(found: Compliance) -> str:
    rule = found.study.rule
    text = tr(
        "{title} asks, in each direction, for {rule}. The way to a station is measured {how}.",
        title=f'"{rule.title}"' if rule.title else tr("The rule"),
        rule=rule.sentence(found.study.network.unit),
        how=tr("in a straight line, which is shorter than the drive that the law means")
        if found.study.straight
        else tr("by road"),
    )
    if rule.share < 100:
        reached = tr("reach") if found.overall[2] >= rule.share else tr("do not reach")
        text += " " + tr(
            "It asks this of {share:g}% of the network's length, which these corridors {reached}.",
            share=rule.share,
            reached=reached,
        )
    return f"{text} {rule.remark}".strip()


def _unchecked(audit: CorridorAudit) -> Table:
    graph = audit.study.network.graph
    left = graph.link_length[np.isnan(audit.today.gap_of_arc.reshape(-1, 2)).min(axis=1)].sum()
    aside = tr("{length} of the road layer are part of no corridor.", length=audit.study.network.unit.show(round(left)))
    law = [
        tr(
            "Whether these roads are the network that the rule applies to: every corridor of the road layer was held "
            "to it."
        ),
        tr("Exemptions for roads with little traffic, and for islands and remote regions."),
        tr("Plugs, payment, signs and opening hours, and whether a station is public and works."),
        tr("Stations across a border or beyond the edge of the data. This is no legal finding."),
    ]
    return Table(
        tr("What was not checked"),
        {"": [*filter(None, [audit.assumed, aside * bool(round(left))]), *audit.unchecked, *law]},
    )


def _readings(audit: CorridorAudit) -> Table:
    found = [audit.today if reading == audit.both_ways else audit.compliance(reading) for reading in (0, 1)]
    words = [tr("The power and points of one direction"), tr("Twice as much")]
    words[audit.both_ways] += tr(" (used here)")
    columns = {
        tr("A station for both directions needs"): words,
        tr("Stations that count"): [reading.is_open.sum() for reading in found],
        tr("Between stations (%)"): [float(_share(reading.overall[2])) for reading in found],
        tr("In no gap (%)"): [float(_share(reading.percent)) for reading in found],
    }
    note = tr(
        "For today's stations. The law's measure is the first percentage; the second also counts a short stretch "
        "from a station to the end of a road."
    )
    return Table(tr("Two readings of the rule"), columns, note)


def _stations(audit: CorridorAudit) -> Table:
    reasons = audit.station_columns()["reason"]
    words: dict[str | None, str] = {
        None: tr("Counts"),
        **{key: text for key, text in palette.reason_words().items() if key in reasons},
    }
    note = tr("Each is counted under its first fault. The layer Stations that count says what each one lacks.")
    return Table(
        tr("The existing stations"),
        {"": list(words.values()), tr("Stations"): [reasons.count(key) for key in words]},
        note,
    )


def _gap_table(found: Compliance, gaps: list[Gap], map_context: MapContext, title: str) -> Table:
    network = found.study.network

    def end(site: int, node: Ints) -> str:
        if site >= 0:
            return map_context.site_name(site)
        return tr("end of the road, {where}", where=map_context.node_name(int(node[0])))

    columns = {
        tr("Corridor"): [found.study.corridors.name[gap.stroke] for gap in gaps],
        tr("Direction"): directions(found, gaps),
        tr("Length ({unit})", unit=network.unit.symbol): [round(gap.length, 1) for gap in gaps],
        tr("From"): [end(gap.tail, network.graph.tail(gap.arcs[:1])) for gap in gaps],
        tr("To"): [end(gap.head, network.graph.head(gap.arcs[-1:])) for gap in gaps],
    }
    return Table(
        title,
        columns,
        tr(
            "Where a corridor ends on another, its gap runs on to the nearest station. A gap that both carriageways "
            "have is listed once here, and counts twice among the {count:,} of the gap layer.",
            count=len(found.gaps),
        ),
    )


def _plan_table(filled: GapPlan, map_context: MapContext) -> Table:
    (order, stations), count = filled.station_columns(), len(filled.order)
    headings = {
        "corridor": tr("Corridor"),
        "status": tr("Status"),
        "new_poles": tr("New poles"),
        "kw": tr("kW"),
        "cost": tr("Cost"),
        "reach_pct": tr("Then in no gap (%)"),
    }
    columns = {
        tr("No."): stations["station_id"][:count],
        tr("Site"): [map_context.site_name(site) for site in order[:count]],
    }
    return Table(
        tr("What to build, in order"),
        columns | {words: stations[name][:count] for name, words in headings.items() if name in stations},
        _where_stations_stop_paying(filled),
    )


def _where_stations_stop_paying(filled: GapPlan) -> str:
    """Returns a sentence on the last stations of the order, if each adds far less for its cost than the others."""
    gain, cost = np.diff(filled.reached, prepend=filled.audit.today.percent), filled.cost[filled.order]
    if len(gain) < 2 or gain.sum() <= 0:
        return ""
    paying = int(np.flatnonzero(gain * cost.sum() >= PAYING_SHARE * gain.sum() * cost)[-1]) + 1
    if paying == len(gain):
        return tr("The stations pay to the end: the last one still adds {gain:.2f} points.", gain=gain[-1])
    return tr(
        "Further stations stop paying after number {paying}, with {reached:.2f}% in no gap. The other {count:,} add "
        "{gain:.2f} points together.",
        paying=paying,
        reached=filled.reached[paying - 1],
        count=len(gain) - paying,
        gain=gain[paying:].sum(),
    )


def corridor_report(audit: CorridorAudit, map_context: MapContext, filled: GapPlan | None = None) -> Report:
    found, unit = filled.after if filled else audit.today, map_context.network.unit.symbol
    gaps, rows = _once(found), summary_columns(found)
    headings = (
        tr("Corridor"),
        tr("Length ({unit})", unit=unit),
        tr("In no gap (%)"),
        tr("Between stations (%)"),
        tr("Longest gap ({unit})", unit=unit),
        tr("Stations"),
    )
    parts: list[Picture | Table] = [
        _unchecked(audit),
        _readings(audit),
        Picture(tr("Map"), lambda: _map(found, gaps, map_context, filled)),
        *([_plan_table(filled, map_context)] if filled else []),
        _gap_table(
            found, gaps[:GAPS_LISTED], map_context, tr("The gaps that are left") if filled else tr("The longest gaps")
        ),
        *(
            Picture(_label(found, gap), partial(_map, found, [gap], map_context, filled, close=True))
            for gap in gaps[: GAPS_DRAWN * (len(gaps) > 1)]
        ),
        _stations(audit),
        Table(tr("The corridors"), dict(zip(headings, rows.values()))),
    ]
    sure = (
        ""
        if filled is None
        else gap_sentence(filled.verdict, filled.given.budget is None, filled.is_priced and filled.given.budget is None)
    )
    return Report(compliance_sentence(audit, filled), sure, [*parts, *_strip_charts(found)], _rule_sentence(found))


def _label(found: Compliance, gap: Gap) -> str:
    return f"{found.study.corridors.name[gap.stroke]}: {found.study.network.unit.show(round(gap.length))}"


def _map(
    found: Compliance, gaps: list[Gap], map_context: MapContext, filled: GapPlan | None, close: bool = False
) -> bytes:
    batches, sites, view, notes = list(found.gap_lines(gaps if close else found.gaps)), found.study.sites, None, []
    if close:
        low, high = batches[0].xy.min(axis=0), batches[0].xy.max(axis=0)
        view = (low + high) / 2 + np.outer([-1, 1], [1.4, 0.6]) * (high - low).max()
    picture = maps.Map(map_context.network, map_context.backdrop, view)
    is_corridor = np.isfinite(found.gap_of_arc.reshape(-1, 2)).any(axis=1)
    for links, width, colour, words in (
        (~is_corridor, 0.3, palette.PALE, ""),
        (is_corridor, 1.1, palette.BLUE, tr("Corridor")),
    ):
        picture.stroke(picture.links.take(np.flatnonzero(links)), np.full(links.sum(), width), colour, words)
    for batch, lines in enumerate(batches):
        picture.stroke(lines, np.full(len(lines), 2.8), palette.VERMILION, "" if batch else tr("Gap"))
    for lines in list(found.gap_lines(gaps[: GAPS_LABELLED * (not close)]))[:1]:
        notes = list(
            zip(lines.xy[(lines.offsets[:-1] + lines.offsets[1:] - 1) // 2], (_label(found, gap) for gap in gaps))
        )
    new = np.zeros(0, dtype=np.int64) if filled is None else filled.order
    old = np.setdiff1d(np.flatnonzero(found.in_reach()), new)
    if close:
        notes = [(sites.xy[site], map_context.site_name(site)) for site in (gaps[0].tail, gaps[0].head) if site >= 0]
    names = map_context.names(old) if len(old) <= 30 and not close else ()
    dots = [
        maps.Dots(
            tr("Station that counts"),
            palette.EXISTING_STATION,
            sites.xy[old],
            np.zeros(len(old)),
            True,
            (),
            names,
            1 + 3 * close,
        ),
        maps.Dots(
            tr("To build"),
            palette.NEW_STATION,
            sites.xy[new],
            np.full(len(new), 0.4),
            False,
            () if filled is None else filled.station_columns()[1]["station_id"][: len(new)],
            map_context.names(new[: 12 * (not close)]),
        ),
    ]
    dots += [] if filled is None else [maps.required_rings(sites.xy[filled.conditions.required])]
    return picture.finished(dots, notes)


def _strip_charts(found: Compliance) -> list[Picture]:
    """Returns a strip per corridor, those with most gap first.

    The two directions of a road share one if they are alike.
    """
    study, exits, paths, strips = found.study, found.study.exits, found.study.corridors.paths, {}
    spans: list[list[tuple[float, float]]] = [[] for _ in study.lengths]
    for gap in found.every:
        length = study.lengths[gap.stroke]
        spans[gap.stroke].append((max(gap.start, 0), min(gap.end, length)))
        spans[gap.stroke] += [(0, gap.end - length)] * bool(study.corridors.ring[gap.stroke] and gap.end > length)
    for stroke, length in enumerate(study.lengths):
        links, of_stroke = paths.arcs[paths.offsets[stroke] : paths.offsets[stroke + 1]] >> 1, exits.of(stroke)
        site, at, short = (
            exits.site[of_stroke],
            exits.distance[of_stroke],
            sum(end - start for start, end in spans[stroke]),
        )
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
