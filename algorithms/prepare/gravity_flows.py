from __future__ import annotations

from ...core.base.limits import check_gravity_places
from ...core.prepare.gravity import Gravity, gravity_flows
from .. import parameters
from ..base import Algorithm, Outputs
from ..declare import ABOVE_ZERO, LINES, POINTS, POLYGONS, Parameter, field, layer, number, sink
from ..io.frame import warn_of_missing_geometry
from ..io.layer import read_layer
from ..io.roads import read_network
from ..run import Run
from .pair_lines import pair_labels, pair_product


class GravityFlows(Algorithm):
    """Synthetic flows from the sizes of places."""

    ID = "gravityflows"
    GROUP = "prepare"
    TITLE = "Flows from places"
    HELP = (
        "Makes one flow for each pair of places: weight times weight, divided by the road distance to the power of the "
        "exponent, and scaled to the total.\n"
        "Use it where no survey exists. Neighbouring places get most of the volume, so set a least distance if you "
        "plan for long trips."
    )

    def parameters(self) -> list[Parameter]:
        return [
            *parameters.network(),
            layer("PLACES", "Places", "Towns or zones.", [POINTS, POLYGONS]),
            field(
                "WEIGHT_FIELD",
                "Weight field",
                "Give population, jobs or the like. Leave it empty to weigh all places alike.",
                "PLACES",
            ),
            number("EXPONENT", "Distance exponent", "Higher values favour short trips.", 1.5, high=20),
            number("MIN_DISTANCE", "Least distance", "Places closer than this by road get no flow.", 0.0),
            number("TOTAL", "Total volume", "The flows are scaled to add up to this.", 1_000_000.0, ABOVE_ZERO),
            *parameters.trip_snap(),
            sink("OUTPUT", "Flows", "A straight line for each pair, with the field volume.", LINES),
        ]

    def numbers(self) -> dict[str, str]:
        return pair_labels()

    def compute(self, run: Run) -> Outputs:
        check_gravity_places(run["PLACES"].featureCount())
        frame, _ = read_network(run)
        places = read_layer(run, "PLACES", as_points=True)
        points = frame.shapes(places, run.progress)
        warn_of_missing_geometry(places, points, run.progress)
        rows, xy = points.centres(points.feature)
        weight = places.amounts_or(run["WEIGHT_FIELD"], 0.0 if run["WEIGHT_FIELD"] else 1.0, "0", run.progress)
        model = Gravity(run["EXPONENT"], run["MIN_DISTANCE"], run["TOTAL"], run["MAX_TRIP_SNAP"])
        pairs = gravity_flows(frame.network, xy, weight[rows], model, run.progress)
        return pair_product(frame.crs, xy, [places.label(row) for row in rows], pairs)
