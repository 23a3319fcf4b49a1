from __future__ import annotations

import numpy as np

from ...core.base.messages import percent, tr
from ...core.planning.columns import link_columns
from ...core.roads.diagnosis import Diagnosis, diagnose
from ...core.roads.joining import Join
from ...core.roads.network import Network
from ...ui import styles
from .. import parameters
from ..base import Algorithm, Outputs
from ..declare import LINES, POINTS, Parameter, number, sink
from ..io.result_layer import ResultLayer
from ..io.roads import read_network
from ..run import Run


class CheckNetwork(Algorithm):
    """The graph as the models see it."""

    ID = "checknetwork"
    GROUP = "prepare"
    TITLE = "Check road network"
    HELP = (
        "Shows the network as the models see it: its unconnected parts in different colours, the places where roads "
        "nearly meet with the width of each gap, and the links that one-way roads cut off.\n"
        "It suggests the tolerance that joins most of what can be joined. Look at the gaps before you use it: a wide "
        "tolerance also joins roads that only pass close by."
    )

    def parameters(self) -> list[Parameter]:
        return [
            *parameters.network(),
            number("GAP_RADIUS", "Look for gaps up to (metres)", "Wider gaps are not reported.", 100.0, high=10_000),
            sink("OUTPUT", "Network links", "Each link with its connected part; part 1 is the longest.", LINES),
            sink("OUTPUT_NODES", "Network nodes", "Each node with its number of links.", POINTS),
            sink("OUTPUT_GAPS", "Possible gaps", "A point at each gap, with its width.", POINTS, ticked=True),
        ]

    def numbers(self) -> dict[str, str]:
        return {
            "PART_COUNT": tr("Connected parts"),
            "LARGEST_PERCENT": tr("Length in the largest part (%)"),
            "TOTAL_LENGTH": tr("Total length"),
            "GAP_COUNT": tr("Near-miss gaps"),
            "TRAP_COUNT": tr("Nodes in one-way traps"),
            "SUGGESTED_TOLERANCE": tr("Suggested tolerance (metres)"),
        }

    def compute(self, run: Run) -> Outputs:
        frame, _ = read_network(run)
        network, graph, ends_only = frame.network, frame.network.graph, run["JOIN"] == Join.ENDS_ONLY
        run.progress.step(tr("Looking for gaps and one-way traps"), 80)
        found = diagnose(network, run["GAP_RADIUS"], run["TOLERANCE"], ends_only, run.progress)
        _advise(run, found, ends_only)
        links = {
            "part": graph.part[graph.ends[:, 0]] + 1,
            **link_columns(graph),
            "trap": found.trapped[graph.ends].any(axis=1),
        }
        nodes = {
            "node_id": np.arange(graph.node_count),
            "part": graph.part + 1,
            "degree": found.degree,
            "trap": found.trapped,
        }
        layers = {
            "OUTPUT": lambda: ResultLayer.of_lines(frame.crs, network.link_lines(), links, styles.network_parts),
            "OUTPUT_NODES": lambda: ResultLayer.of_points(
                frame.crs, network.node_xy(nodes["node_id"]), nodes, styles.network_nodes
            ),
            "OUTPUT_GAPS": lambda: _gaps(frame.crs, network, found),
        }
        total = float(graph.part_length.sum())
        numbers = {
            "PART_COUNT": len(graph.part_length),
            "LARGEST_PERCENT": percent(float(graph.part_length[0]), total),
            "TOTAL_LENGTH": total,
            "GAP_COUNT": len(found.separates),
            "TRAP_COUNT": int(found.trapped.sum()),
            "SUGGESTED_TOLERANCE": float(found.suggested_tolerance),
        }
        return Outputs(layers, numbers)


def _gaps(crs: object, network: Network, found: Diagnosis) -> ResultLayer:
    middle = (network.node_xy(found.gaps.point) + network.tape.xy_at(found.gaps.at)) / 2
    columns = {"width_m": found.gaps.distance.round(2), "separates": found.separates}
    return ResultLayer.of_points(crs, middle, columns, styles.network_gaps)


def _advise(run: Run, found: Diagnosis, ends_only: bool) -> None:
    if found.suggested_tolerance > run["TOLERANCE"]:
        run.progress.warn(
            "{count:,} narrow gaps keep parts of the network apart.",
            "Look at them; a TOLERANCE of {tolerance:g} m closes those that matter most.",
            count=int(found.separates.sum()),
            tolerance=found.suggested_tolerance,
        )
    touching = found.mid_link & (found.gaps.distance <= run["TOLERANCE"])
    if ends_only and touching.any():
        run.progress.warn(
            "{count:,} roads end on the middle of another and are not joined to it.",
            "If they are junctions, set JOIN to its first option.",
            count=int(touching.sum()),
        )
    if found.trapped.any():
        run.progress.warn(
            "{count:,} nodes are in one-way traps, with no way in or no way out.",
            "Check the direction codes of the links that are marked.",
            count=int(found.trapped.sum()),
        )
