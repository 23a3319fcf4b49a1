"""How many vehicles make each trip, going by the traffic counts on the roads."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base.libraries import sparse, sparse_rows
from ..base.messages import SitingError, figure, figure_at_least, figure_at_most, percent, tr
from ..base.progress import Progress
from ..base.ragged import Flags, Floats, Ints, totals_by
from ..base.runs import factored
from ..planning.replay import Columns
from ..planning.study import Study
from ..prepare.matrix_estimation import Estimator, Loading
from ..roads.counts import counts_of_lines, counts_of_points
from ..roads.graph import groups
from ..roads.index import point_tree
from ..roads.network import Network
from ..tables.attributes import Attributes
from ..tables.numbers import warn_if_point_marks_thousands
from ..trips.returns import with_returns
from .counts import CountPoints
from .settings import TINY, Settings, named, within

FEWEST_ROADS, FOLDS = 5, 5
LOCAL = 1.4  # counts in towns over the flows there, beyond which the rest is local traffic
TOWN = 5000.0  # metres
BUSIEST = 500_000  # vehicles a day: more than any road carries


@dataclass(frozen=True)
class FitSettings(Settings):
    count: str = named("COUNT_FIELD", "count")
    count_percent: float = within(100.0, TINY, 100)
    mean_length: float | None = within(None, TINY)
    town_radius: float | None = within(None)
    volume_unit: int = within(0, 0, 1)


@dataclass(frozen=True)
class FittedFlows:
    """Flows that were fitted to traffic counts.

    The `volume` of each flow. Per section of road: its `count` or NaN, its `fitted` traffic, and whether it is
    `in_town`. `of_link` and `of_line` give the section of each link and of each road feature. The two errors are on
    counts left out of the fit: of these flows, and of the given ones at their best scale.
    """

    volume: Floats
    mean_length: float
    count: Floats
    fitted: Floats
    in_town: Flags
    error: float
    baseline: float
    of_link: Ints
    of_line: Ints

    def numbers(self) -> dict[str, Any]:
        numbers = {"TOTAL_VOLUME": float(self.volume.sum()), "MEAN_LENGTH": self.mean_length}
        return numbers | {"ERROR_PERCENT": self.error, "BASELINE_PERCENT": self.baseline}

    def _columns(self, sections: Ints) -> Columns:
        columns = {"count": self.count, "fitted": self.fitted, "in_town": self.in_town.astype(np.int64)}
        return {name: values[sections] for name, values in columns.items()}

    def road_columns(self) -> Columns:
        return self._columns(self.of_line)

    def link_columns(self) -> Columns:
        return self._columns(self.of_link)


def _sections(
    network: Network, roads: Attributes, points: CountPoints | None, given: FitSettings, progress: Progress
) -> tuple[Network, Floats, Ints]:
    """Cuts the roads into the sections that a count is for: a road feature, or with count points a link.

    Returns the network with sections in the place of features, their counts, and a section for each road feature.
    """
    is_open, line = network.source >= 0, network.source // 2
    if points is None:
        of_lines = _counts(roads, given, progress)
        counts, piece = counts_of_lines(network, of_lines, of_lines, progress), line
    else:
        layer, places = points
        of_links = counts_of_points(network, places.xy, _counts(layer, given, progress)[places.feature], progress)
        counts, piece = of_links[:, None].repeat(2, 1), np.arange(len(line))[:, None].repeat(2, 1)
    keys = np.column_stack([piece[is_open], np.nan_to_num(counts[is_open], nan=-1)])
    _, first, section = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    source, count = network.source.copy(), np.append(counts[is_open][first], np.nan)  # the last is for no link
    source[is_open] = 2 * section.ravel() + source[is_open] % 2
    of_line, counted_last = np.full(len(roads), len(first)), np.argsort(np.isfinite(counts[is_open]), kind="stable")
    of_line[line[is_open][counted_last]] = section.ravel()[counted_last]
    return replace(network, source=source), count, of_line


def fit_flows(
    network: Network,
    study: Study,
    roads: Attributes,
    points: CountPoints | None,
    given: FitSettings,
    progress: Progress,
) -> FittedFlows:
    progress.step(tr("Fitting the flows to the counts"), 95)
    network, count, of_line = _sections(network, roads, points, given, progress)
    length = study.per_flow(study.distance, 0.0)
    loading = _loading(network, study, len(count), 0.5 if given.volume_unit else 1.0, progress)
    zones = np.unique(study.ends.T.ravel(), return_inverse=True)[1].reshape(2, -1)
    estimator = Estimator(study.volume, length, zones, _mean_length(study, length, given.mean_length), loading)
    before, is_counted = loading(study.volume), np.isfinite(count)
    in_town = _in_town(network, study, len(count), given.town_radius)
    road, judged = _whole_roads(network, loading, study.volume), is_counted & ~in_town
    known = np.unique(road[judged & (before > 0)])
    if len(known) < FEWEST_ROADS:
        raise SitingError(
            'Only {count} different roads outside towns have a count in "{field}" and a flow; a fit needs {least}.',
            "Give more counts on the roads between the places, or lower TOWN_RADIUS.",
            count=len(known),
            field=given.count,
            least=FEWEST_ROADS,
        )
    fold = np.random.default_rng(0).integers(FOLDS, size=road.max() + 1)
    fold[np.random.default_rng(0).permutation(known)] = np.arange(len(known)) % FOLDS

    def fit(used: Flags) -> Floats:
        used, kind = used & is_counted & (before > 0), 2 * road + in_town
        return estimator.fit(count, used / np.maximum(np.bincount(kind, used)[kind], 1), in_town, progress)

    volume = fit(is_counted)
    if count[is_counted & in_town].sum() <= LOCAL * loading(volume)[is_counted & in_town].sum():
        in_town, judged = in_town & False, is_counted  # these towns add no traffic of their own
        volume = fit(is_counted)
    _explain(is_counted, in_town, before, progress)
    unseen, unfitted = np.zeros(len(count)), np.zeros(len(count))
    for turn in range(FOLDS):
        progress.advance(turn / (FOLDS + 1))
        out, rest = fold[road] == turn, judged & (fold[road] != turn) & (before > 0)
        unseen[out], unfitted[out] = loading(fit(~out))[out], before[out] * _best_scale(before[rest], count[rest])
    error, baseline = (
        percent(np.abs(estimate - count)[judged].sum(), count[judged].sum()) for estimate in (unseen, unfitted)
    )
    return FittedFlows(
        volume,
        float(volume @ length / (volume @ (length > 0))),
        count,
        loading(volume),
        in_town,
        error,
        baseline,
        network.source.max(axis=1) // 2,
        of_line,
    )


def _best_scale(load: Floats, count: Floats) -> float:
    """Returns the factor on the loads with the least sum of errors, which is a weighted median."""
    order = np.argsort(count / load)
    return float((count / load)[order[np.searchsorted(np.cumsum(load[order]), load.sum() / 2)]])


def _counts(roads: Attributes, given: FitSettings, progress: Progress) -> Floats:
    count = roads.amounts(given.count)
    warn_if_point_marks_thousands(
        count, tr('Field "{field}" of {layer}', field=given.count, layer=roads.name), progress
    )
    if (count == 0).any():
        progress.warn(
            '{count:,} roads have a count of 0 in "{field}", and are taken as not counted.',
            "Write 1 for a road that really has no traffic.",
            count=int((count == 0).sum()),
            field=given.count,
        )
    if (count > BUSIEST).sum() > 0.05 * (count > 0).sum():
        progress.warn(
            'The counts in "{field}" reach {top}, too many for a day. The fitted volumes are for the same period.',
            "If they are a year's totals, set the days that the volume is for to 365 when you size stations.",
            field=given.count,
            top=figure(np.nanmax(count)),
        )
    return np.where(count > 0, count * given.count_percent / 100, np.nan)


def _mean_length(study: Study, length: Floats, wanted: float | None) -> float:
    driven = length[(length > 0) & (study.volume > 0)]
    if not len(driven):
        raise SitingError("No flow has both a route and a volume.", "Check VOLUME_FIELD.")
    if wanted is not None and not driven.min() * (1 - 1e-9) <= wanted <= driven.max() * (1 + 1e-9):
        raise SitingError(
            "MEAN_LENGTH is {wanted}, but the flows are from {low} to {high} long.",
            "Give the mean length of one way, or leave it empty.",
            wanted=study.unit.show(wanted),
            low=figure_at_least(driven.min()),
            high=figure_at_most(driven.max()),
        )
    return wanted or float(study.volume @ length / (study.volume @ (length > 0)))


def _loading(network: Network, study: Study, lines: int, each_way: float, progress: Progress) -> Loading:
    """Returns the map from the volumes of flows to the counts.

    A count is of all vehicles on its line, in the directions that are open, and the mean along it.
    """
    graph, source, routed = study.graph, network.source // 2, np.flatnonzero(study.routed)
    ways = [(study.routing.paths, study.routing.path[routed], study.routing.reverse[routed])]
    if graph.is_symmetric:
        ways.append((ways[0][0], ways[0][1], ~ways[0][2]))
    else:
        routing, back = with_returns(graph, study.across, study.routing, study.ends, study.followed, progress)
        ways += [] if back is None else [(back, routing.path[routed], routing.reverse[routed])]
    length = np.maximum(graph.link_length, 1e-9)[:, None] * (source >= 0)
    whole = totals_by(np.maximum(source, 0).ravel(), (length / (1 + (source == source[:, ::-1]))).ravel(), lines)
    line, arcs = np.maximum(source, 0).ravel(), np.arange(source.size)
    share = each_way * length.ravel() / np.maximum(whole[line], 1e-300)
    of_runs, of_flows = [], []
    for paths, path, reverse in ways:
        runs, members = factored(paths.arcs, paths.offsets, source.size)
        for turned in np.unique(reverse).tolist():
            chosen = (reverse == turned) & (path >= 0)
            of_runs.append(sparse_rows((share, (line, arcs ^ turned)), shape=(lines, source.size)) @ members.T)
            of_flows.append(
                runs.T
                @ sparse_rows(
                    (np.ones(chosen.sum()), (path[chosen], routed[chosen])), shape=(len(paths), len(study.volume))
                )
            )
        progress.check()
    return Loading(sparse.hstack(of_runs, format="csr"), sparse.vstack(of_flows, format="csr"))


def _in_town(network: Network, study: Study, lines: int, radius: float | None) -> Flags:
    """Returns the lines that lie mostly this near a trip's end.

    Unless given, it is 5 km, or less where ends are close.
    """
    ends = network.graph.position[np.unique(study.ends[study.routed])]
    tree, feature = point_tree(ends), network.source.max(axis=1) // 2
    metres = (
        min(TOWN, float(np.median(tree.query(ends, 2)[0][:, 1])) / 3)
        if radius is None
        else radius * network.unit.metres
    )
    near = (
        sum(
            tree.query(network.tape.xyz_at(network.span @ [1 - at, at]))[0] < metres for at in (0.1, 0.3, 0.5, 0.7, 0.9)
        )
        / 5
    )
    length = network.graph.link_length
    return totals_by(feature, length * near, lines) > totals_by(feature, length, lines) / 2


def _whole_roads(network: Network, loading: Loading, volume: Floats) -> Ints:
    """Returns a label per line, equal among lines that repeat each other: they carry the same flows, or follow one
    another without a junction.
    """
    total, ends, feature = loading(volume), network.graph.ends.ravel(), (network.source.max(axis=1) // 2).repeat(2)
    used = np.flatnonzero(total > 0)
    mark = loading(volume * np.random.default_rng(0).random(len(volume)))[used] / total[used]
    order, plain = np.argsort(mark), np.flatnonzero(np.bincount(ends)[ends] == 2)
    same = np.diff(mark[order]) < 1e-12
    one, other = feature[plain[np.argsort(ends[plain], kind="stable")]].reshape(-1, 2).T
    return groups(len(total), np.append(used[order[:-1][same]], one), np.append(used[order[1:][same]], other))


def _explain(is_counted: Flags, in_town: Flags, load: Floats, progress: Progress) -> None:
    progress.show_info(
        tr(
            "Of {all:,} counts, {town:,} are in towns and serve only as upper limits, since most of their traffic is "
            "local. No flow passes {unused:,} of the others.",
            all=int(is_counted.sum()),
            town=int((is_counted & in_town).sum()),
            unused=int((is_counted & ~in_town & (load <= 0)).sum()),
        )
    )
