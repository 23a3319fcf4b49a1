"""How an algorithm's parameters are laid out in its dialog.

What decides the answer is in plain sight, with each field right below its layer. What tunes it is under Advanced,
grouped by topic, and each label there begins with its topic.
"""

from __future__ import annotations

from collections.abc import Collection

from qgis.core import QgsProcessingParameterDefinition

from ..core.base.messages import tr
from ..core.questions.options import takes
from .declare import Parameter

ADVANCED, HIDDEN = QgsProcessingParameterDefinition.Flag.FlagAdvanced, QgsProcessingParameterDefinition.Flag.FlagHidden
RELEASED_WITHOUT_USE = ("EXTRA_PERCENT", "CHARGING")  # scripts may pass them even where they are not taken


def _topics() -> dict[str, list[str]]:
    """Returns the topics in their order, with the parameters of each. A field that is not listed goes with its
    layer."""
    names = {
        tr("Plan"): "",
        tr("Roads"): "ROADS JOIN TOLERANCE VALUE_FORWARD VALUE_BACKWARD VALUE_BOTH DEFAULT_DIRECTION DEFAULT_SPEED",
        tr("Trips"): "FLOWS FOLLOW_LINES MAX_TRIP_SNAP VOLUME_UNIT WEIGHT_BY",
        tr("Detours"): "MAX_DETOUR ACCESS EXTRA_PERCENT",
        tr("Vehicles"): "RANGE_SPREAD FLEET CHARGING RESERVE_PERCENT CHARGE_PERCENT START_PERCENT CONSUMPTION",
        tr("Trucks"): "HOURS MAX_DELAY TOP_SPEED",
        tr("Residents"): "HOMES MAX_WALK",
        tr("Terrain"): "EFFORT_FIELD ELEVATION CLIMB_KM REGAIN_PERCENT",
        tr("Sites"): "CANDIDATES SITE_SPACING MAX_SITE_SNAP TOWNS",
        tr("Existing stations"): "EXISTING BOTH_WAYS OBSERVED_DATE",
        tr("Conditions"): "REQUIRED EXCLUDED REGIONS COUNT_EXISTING PREVIOUS MAX_CHANGES",
        tr("Places"): "PLACES LOCAL_KWH VISIT_KWH",
        tr("Poles"): "POLE_CAPACITY MAX_POLES MAX_POLES_FIELD POLE_TYPES SPLIT_FLOWS SHORT_TRIP_FACTOR PER_POLE",
        tr("Power"): "POWER NIGHT_POWER MAX_STATION_KW",
        tr("Peak hour"): "MAX_WAITING PEAK_PERCENT STOP_MINUTES TRAFFIC_PERCENT",
        tr("Table"): "TABLE CRS MATRIX",
        tr("Document"): "LOGO PAPER CREDITS",
        tr("Search"): "TIME_LIMIT GAP SOLVER SEED ATTEMPTS",
    }
    return {topic: listed.split() for topic, listed in names.items()}


def laid_out(question: str, parameters: list[Parameter], tuning: Collection[str]) -> list[Parameter]:
    """Returns the parameters in the dialog's order. Those named in `tuning` go under Advanced in this dialog only.

    An option that the question does not take is left out, or hidden if a release has declared it.
    """
    kept = [
        parameter
        for parameter in parameters
        if takes(question, parameter.name()) or parameter.name() in RELEASED_WITHOUT_USE
    ]
    for parameter in kept:
        flag = HIDDEN if not takes(question, parameter.name()) else ADVANCED if parameter.name() in tuning else None
        if flag is not None:
            parameter.setFlags(parameter.flags() | flag)
    topics = _topics()
    topic_of = {name: topic for topic, names in topics.items() for name in names}
    default = tr("Plan") if "ROADS" in map(QgsProcessingParameterDefinition.name, kept) else tr("Selection")
    by_topic: dict[str, list[Parameter]] = {topic: [] for topic in (default, *topics)}
    for parameter in (parameter for parameter in kept if parameter.flags() & ADVANCED):
        topic = topic_of.get(parameter.name()) or topic_of.get(_layer_of(parameter), default)
        parameter.setDescription(f"{topic}: {parameter.description()}")
        by_topic[topic].append(parameter)
    plain = _fields_below_layers([parameter for parameter in kept if not parameter.flags() & ADVANCED])
    inputs, outputs = (
        [parameter for parameter in plain if parameter.isDestination() == wanted] for wanted in (False, True)
    )
    return [*inputs, *(parameter for group in by_topic.values() for parameter in group), *outputs]


def plain_label(parameter: Parameter) -> str:
    """Returns a parameter's label without its topic."""
    label: str = parameter.description()
    return label.partition(": ")[2] if parameter.flags() & ADVANCED else label


def _layer_of(parameter: Parameter) -> str:
    return str(parameter.parentLayerParameterName()) if parameter.type() == "field" else ""


def _fields_below_layers(parameters: list[Parameter]) -> list[Parameter]:
    place = {parameter.name(): at for at, parameter in enumerate(parameters)}
    first = place.get("ROADS", 0)
    place["ROADS"] = max(place.get(name, 0) for name in ("ROADS", "UNIT", "COUNTS")) if "ROADS" in place else 0

    def key(parameter: Parameter) -> tuple[int, bool]:
        layer = _layer_of(parameter)
        return (
            (place[layer], True)
            if layer in place
            else (first if parameter.name() == "ROADS" else place[parameter.name()], False)
        )

    return sorted(parameters, key=key)
