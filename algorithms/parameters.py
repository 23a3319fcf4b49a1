"""The parameter groups that algorithms share. Their names and enum orders are public: never change them."""

from __future__ import annotations

from qgis.core import QgsProcessingParameterFileDestination

from ..core.base.messages import tr
from ..core.questions.drivers import fleet_headers
from ..core.questions.options import takes
from ..core.solving.program import Solver
from ..core.tables.speeds import USUAL_SPEED
from .declare import (
    ABOVE_ZERO,
    LINES,
    POINTS,
    POLYGONS,
    Parameter,
    advanced,
    choice,
    count,
    described,
    field,
    layer,
    matrix,
    number,
    prefilled,
    raster,
    sink,
    switch,
    text,
)


def network() -> list[Parameter]:
    return [
        layer("ROADS", "Roads", "Lines in any CRS. They need not be split at junctions.", [LINES]),
        choice(
            "UNIT",
            "Distance unit",
            "The unit of every distance that is typed, read from a field or written.",
            [tr("Kilometres"), tr("Miles")],
        ),
        *advanced(
            field(
                "LENGTH_FIELD",
                "Road length field",
                "Where a line is split, its length is shared out in proportion. Leave it empty to measure lengths on "
                "the ellipsoid.",
                "ROADS",
            ),
            choice(
                "JOIN",
                "Roads join",
                "Lines that only cross are bridges, unless you choose the last option.",
                [
                    tr("At shared vertices, and where a line ends on another"),
                    tr("At line ends only"),
                    tr("Also at every crossing"),
                ],
            ),
            number(
                "TOLERANCE",
                "Gap that still joins (metres)",
                "Roads that come this close are joined. It is in metres, whatever the CRS.",
                1.0,
                high=10_000,
            ),
            *_directions(),
            prefilled(
                field(
                    "SPEED_FIELD",
                    "Speed field",
                    "With speeds, trips take the fastest route. Range is still a distance.",
                    "ROADS",
                ),
                "speed",
            ),
            number(
                "DEFAULT_SPEED",
                "Default speed",
                "It applies to roads with no speed in the field.",
                USUAL_SPEED,
                ABOVE_ZERO,
            ),
            prefilled(
                field(
                    "FROM_LEVEL_FIELD",
                    "Start level field",
                    "The level of a line's first vertex. Only lines on the same level are joined.",
                    "ROADS",
                ),
                "F_ZLEV",
            ),
            prefilled(
                field("TO_LEVEL_FIELD", "End level field", "The level of a line's last vertex.", "ROADS"), "T_ZLEV"
            ),
        ),
    ]


def _directions() -> list[Parameter]:
    return [
        prefilled(
            field(
                "DIRECTION_FIELD",
                "Direction field",
                "The field with one-way codes. If you give no values for the directions, yes/no/-1, F/T/B, FT/TF and "
                "1/0 are understood.",
                "ROADS",
            ),
            "direction",
        ),
        text("VALUE_FORWARD", "Value for forward direction", "The code of roads driven only as they are drawn."),
        text(
            "VALUE_BACKWARD",
            "Value for backward direction",
            "The code of roads that are driven only against the direction in which they are drawn.",
        ),
        text("VALUE_BOTH", "Value for both directions", "The code of two-way roads."),
        choice(
            "DEFAULT_DIRECTION",
            "Default direction",
            "It applies to roads with no code, or an unknown one.",
            [tr("Forward direction"), tr("Backward direction"), tr("Both directions")],
            2,
        ),
    ]


def trip_snap() -> list[Parameter]:
    return advanced(
        number("MAX_TRIP_SNAP", "Farthest trip end from a road", "A trip that ends farther away gets no route.", 25.0)
    )


def trips(optional: bool = False) -> list[Parameter]:
    return [
        layer(
            "FLOWS", "Flows", "Lines from an origin (first vertex) to a destination (last vertex).", [LINES], optional
        ),
        prefilled(
            field(
                "VOLUME_FIELD",
                "Volume field",
                "The number of vehicles in a period, such as a day. Leave it empty to count each flow as 1.",
                "FLOWS",
            ),
            "volume",
        ),
        *advanced(
            switch(
                "FOLLOW_LINES",
                "Flows are routes already",
                "Follow each line along the roads, through all its vertices, instead of taking the best route.",
                False,
            )
        ),
        *trip_snap(),
    ]


def sites(needs: str = "") -> list[Parameter]:
    """Returns the parameters for candidate sites and existing stations.

    `needs` names the layer, if any, that this algorithm cannot do without.
    """
    return [
        layer(
            "CANDIDATES",
            "Candidate sites",
            "The places where a station may be built. Leave it empty to offer every junction, line end and trip end.",
            [POINTS, POLYGONS],
            optional=needs != "CANDIDATES",
        ),
        layer(
            "EXISTING",
            "Existing stations",
            "The stations that are there today. They stay open, cost nothing, and are outside every count and budget.",
            [POINTS, POLYGONS],
            optional=needs != "EXISTING",
        ),
        *advanced(
            number(
                "SITE_SPACING",
                "Also offer sites along links, every",
                "This adds every node as a site, and sites along the links at most this far apart. 0 adds none.",
                0.0,
            ),
            number("MAX_SITE_SNAP", "Farthest site from a road", "A site farther away is left out.", 3.0),
        ),
    ]


def towns() -> list[Parameter]:
    return advanced(
        layer(
            "TOWNS",
            "Towns, for naming sites",
            "A site without a name is called after its road and the nearest of these. They do not change the plan.",
            [POINTS, POLYGONS],
            optional=True,
        )
    )


def solver() -> list[Parameter]:
    return advanced(
        number(
            "TIME_LIMIT",
            "Time limit (seconds)",
            "It covers the whole optimisation. When it is up, the best plan so far is returned with its bound.",
            60.0,
            0.01,
            1e7,
        ),
        number("GAP", "Gap that counts as optimal (%)", "The search stops this close to the bound.", 0.01, high=100),
        choice(
            "SOLVER",
            "Solver",
            "HiGHS comes with SciPy. The others must be installed, and are reached through PuLP.",
            [option.title for option in Solver],
        ),
        count("SEED", "Random seed", "The same seed gives the same plan, unless the time limit cut the run short.", 0),
    )


def detours() -> list[Parameter]:
    limit = number(
        "MAX_DETOUR",
        "Longest detour for a stop",
        "The most extra distance that a driver accepts for one stop, at most a quarter of the range. Detours use up "
        "range, and the return takes its own best route. "
        "If it is empty, only stations on the route count and the "
        "return retraces it, as in the papers.",
        optional=True,
    )
    extra = number(
        "EXTRA_PERCENT",
        "Drivers take routes up to this much longer (%)",
        "Where speeds are given, this means slower. 0 allows every equally short route. It replaces the detour, and "
        "takes up to 3,000 sites. It does not apply to flows that are routes already.",
        high=1000,
        optional=True,
    )
    return [prefilled(limit, 5), *advanced(access(), extra)]


def access() -> Parameter:
    return choice(
        "ACCESS",
        "Stations are reached",
        "Straight lines are for road layers without slip roads and side streets.",
        [tr("By road"), tr("In a straight line")],
    )


def _range(fleet: bool) -> list[Parameter]:
    vehicle_range = number(
        "RANGE", "Vehicle range", "How far a vehicle drives on one charge.", None, ABOVE_ZERO, optional=fleet
    )
    prefilled(vehicle_range, 150)
    kinds = matrix(
        "FLEET",
        "Fleet",
        "A row for each kind of vehicle, in place of the one range: its range, its percentage of every flow, and where "
        "it also charges (nowhere, home or both; or 0, 1 or 2). The percentages add up to 100.",
        fleet_headers(),
    )
    charging = choice(
        "CHARGING",
        "Vehicles also charge",
        "Say where vehicles on round trips charge besides at stations. Charging at home leaves far fewer trips that "
        "need a station. The rows of a fleet say this for themselves.",
        [tr("Nowhere else"), tr("At home, where a trip begins"), tr("At both ends of a trip")],
    )
    spread = number(
        "RANGE_SPREAD",
        "Uncertainty of the range (%)",
        "This plans for five equally likely ranges, from this much less than the range to this much more, so that the "
        "plan does not stand on its edge. 10 or 20 is usual. Leave it empty to plan for the one range.",
        optional=True,
    )
    return [vehicle_range, spread, charging, *advanced(kinds)] if fleet else [vehicle_range]


def battery() -> list[Parameter]:
    return advanced(
        number(
            "RESERVE_PERCENT",
            "Battery never driven below (%)",
            "A reserve of 10 is usual. Leave it empty for no reserve.",
            high=100,
            optional=True,
        ),
        number(
            "CHARGE_PERCENT",
            "A stop charges to (%)",
            "A limit of 80 is usual. Leave it empty to charge to 100.",
            high=100,
            optional=True,
        ),
        number(
            "START_PERCENT",
            "Battery on leaving home (%)",
            "It applies where a vehicle charges at an end of its trip. Leave it empty for a full battery.",
            high=100,
            optional=True,
        ),
        field("EFFORT_FIELD", "Effort field", "It multiplies the range that a road uses. NULL counts as 1.", "ROADS"),
        raster(
            "ELEVATION", "Elevation", "Heights in metres or a declared unit, in any CRS. Climbing then uses up range."
        ),
        number(
            "CLIMB_KM", "Range lost for 1,000 m of climb (km)", "About 30 for a car, and 100 for a 40 t truck.", 30.0
        ),
        number(
            "REGAIN_PERCENT",
            "Share that a descent gives back (%)",
            "However steep a descent is, it never adds to the range.",
            60.0,
            high=100,
        ),
    )


def spare() -> list[Parameter]:
    return advanced(
        switch(
            "SPARE",
            "Trips must survive a station out of order",
            "A trip counts only if it can be driven whichever one station fails.",
            False,
        )
    )


def study(question: str, specific: list[Parameter], needs: str = "", flows: bool = True) -> list[Parameter]:
    """Returns the parameters for roads, trips, range and sites, together with an algorithm's `specific` ones.

    The options that the question does not take are dropped when its dialog is laid out.
    """
    fields = [parameter for parameter in specific if parameter.type() == "field"]
    others = [parameter for parameter in specific if parameter.type() != "field"]
    return [
        *network(),
        *trips(optional=not flows),
        *_range(takes(question, "FLEET")),
        *detours(),
        *others,
        *sites(needs),
        *towns(),
        *fields,
        *battery(),
        *spare(),
    ]


def stations() -> Parameter:
    return count(
        "STATIONS",
        "Number of new stations",
        "The plan builds at most this many. A station that would add nothing is not built.",
        10,
    )


def coverage() -> Parameter:
    return number(
        "COVERAGE", "Coverage to reach (%)", "This is a share of the volume that needs stations.", 90.0, high=100
    )


def weight_by() -> list[Parameter]:
    return advanced(
        choice(
            "WEIGHT_BY",
            "Weight trips by",
            "Vehicle distance favours long trips. The objective and a coverage target then refer to it.",
            [tr("Vehicles"), tr("Vehicle distance")],
        )
    )


def trip_kind() -> Parameter:
    return choice(
        "TRIP",
        "Kind of trip",
        "Round trips cannot charge at either end (flow refuelling). One-way trips start full (flow capture).",
        [tr("Round trip"), tr("One way")],
    )


def existing_poles(tooltip: str) -> Parameter:
    return prefilled(field("EXISTING_POLES_FIELD", "Existing poles field", tooltip, "EXISTING"), "poles")


def consumption(default: float = 20.0) -> Parameter:
    return number(
        "CONSUMPTION",
        "Consumption (kWh per 100 km)",
        "This is always per 100 km, whatever the distance unit.",
        default,
        ABOVE_ZERO,
    )


def volume_unit() -> Parameter:
    return choice(
        "VOLUME_UNIT",
        "A unit of volume is",
        "Transport models count the way out and the way back as one trip each. A one-way trip takes half the energy "
        "of a round trip.",
        [tr("A round trip"), tr("A one-way trip")],
    )


def poles(always: bool = True) -> list[Parameter]:
    """Returns the parameters for poles and their capacity.

    Unless capacity `always` applies, a field of poles switches it on, so a dialog must not fill that in unasked.
    """
    built = existing_poles(
        tr("The poles that each existing station has. Leave it empty to give each the most poles at a station.")
    )
    return [
        number(
            "POLE_CAPACITY",
            "Pole capacity (vehicle distance per period)",
            "The distance that one pole can recharge in the period of the flows. Calibrate pole capacity works it out "
            "from kW. Leave it empty to use the paper's calibration.",
            None,
            ABOVE_ZERO,
            optional=True,
        ),
        count("MAX_POLES", "Most poles at a station", "It applies to sites without a limit of their own.", 4, 1),
        *advanced(
            field(
                "MAX_POLES_FIELD",
                "Pole limit field",
                "The most poles at each candidate, and at each existing station if that layer has the field too.",
                "CANDIDATES",
            ),
            built if always else prefilled(built, None),
            switch(
                "SPLIT_FLOWS",
                "Vehicles may skip stations",
                "Parts of a flow may then use different stations. Otherwise all stop at every station they pass. "
                "With a detour, they always may.",
                False,
            ),
            switch(
                "SHORT_TRIP_FACTOR",
                "Short trips charge less often",
                "As in the paper, a round trip that fits n times into the range draws 1/n of its energy. This "
                "understates the energy of short trips.",
                True,
            ),
            volume_unit(),
        ),
    ]


def count_points() -> Parameter:
    return layer(
        "COUNTS",
        "Traffic counts as points",
        "With count points, the count field is one of theirs, and rows at one spot add up. Leave it empty if the "
        "roads have the counts.",
        [POINTS],
        optional=True,
    )


def report() -> Parameter:
    parameter = QgsProcessingParameterFileDestination(
        "OUTPUT_REPORT", tr("Report"), tr("HTML files (*.html)"), optional=True, createByDefault=False
    )
    return described(parameter, "One HTML page that explains the result. It needs no network.")


def plan_outputs(*further: Parameter) -> list[Parameter]:
    return [
        sink("OUTPUT", "Stations", "A point for each open station.", POINTS),
        sink("OUTPUT_FLOWS", "Routed flows", "Each flow along its route, with whether it is covered.", LINES),
        sink("OUTPUT_ROADS", "Road coverage", "Each link with its volume and covered share.", LINES, ticked=True),
        sink("OUTPUT_STRETCHES", "Stretches too long", "For each flow that is not covered, the legs at fault.", LINES),
        *further,
        report(),
    ]
