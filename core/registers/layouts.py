"""What the columns of each known register mean. To add a register, add a Layout here.

Headings and codes are regular expressions. They are matched in full against text in small letters that is stripped of
all but a to z and digits, so "Längengrad [DG]" is "lngengraddg". Of several columns, the first with a value counts.
"""

from __future__ import annotations

from dataclasses import dataclass

from ..base.messages import tr

Headings = tuple[str, ...]
NO, YES = "no?|false|0|non|nein|faux", "y(es)?|true|1|oui|ja|vrai"
NOTHING = "none|na|nil|no|zero|keine?|aucune?"
PLUGS = {"CCS": "ccs|combo", "NACS": r"nacs|j3400|^(?!.*(ccs|combo|type2)).*tesla", "CHAdeMO": "chademo"}


@dataclass(frozen=True)
class Codes:
    """The rows in which any of these columns has one of these `values`."""

    columns: Headings
    values: str


@dataclass(frozen=True)
class Sockets:
    """Groups of columns. A group exists for each heading that matches one of the four, and its (...) names the group.

    `power` and `plug` may list several plugs of one point. Without `plug`, the group's name says which it is. `count`
    is the number of such sockets, or true or false; without it there is one. `status` may put a socket out of service.
    """

    power: str = ""
    plug: str = ""
    count: str = ""
    status: str = ""


@dataclass(frozen=True)
class RegisterLayout:
    """What the columns of one register mean.

    A register is recognised by a heading that matches its `mark`. A row has `count` points, or else one.

    With `sockets_are_points`, each socket is a point, the strongest first and up to that count; with `unlisted`, points
    beyond the sockets are like the strongest. Otherwise the sockets are the plugs of each point, which has the power of
    its strongest. `power` is for a row whose sockets give none, and `cap` limits each point and their sum.
    Rows in one place with the same `point_id` and `station_id` are one point.
    """

    title: str
    mark: str
    x: Headings = ("lon(g|gitude)?", "lng", "x", ".*longitude")
    y: Headings = ("lat(itude)?", "y", ".*latitude")
    xy: Headings = ()
    name: Headings = ("name", "(station|location|site)name", ".*name")
    operator: Headings = ("operator(name)?", "cpo", "network")
    point_id: Headings = ()
    station_id: Headings = ()
    count: Headings = ()
    power: Headings = ()
    cap: Headings = ()
    sockets: Sockets | None = None
    sockets_are_points: bool = False
    unlisted: bool = False
    volts_amps_phases: tuple[Headings, Headings, Codes] | None = None
    other: tuple[Codes, ...] = ()  # rows that are no charger
    idle: tuple[Codes, ...] = ()
    private: tuple[Codes, ...] = ()
    assured: float | None = None  # kW that a point of unknown power is taken to have
    power_in_watts: bool = False  # whether the format lays that down for `power`
    no_power: str = ""  # what to do about a download that gives none


# These hold in every register.
OUT_OF_SERVICE = (
    "(temporarily|permanently)?(removed|planned|proposed|future|coming(soon)?|(under|in)?construction|decommissioned|"
    "closed|deleted|retired|dismantled|disused|inactive|inoperative|nonoperational|not(yet)?(operational|inservice|"
    "active|open)|outof(order|service)|faulted|broken|unavailable|geplant|inplanung|imbau|au(ss)?erbetrieb|stillgelegt|"
    "abgebaut|horsservice|supprim|enprojet|ferme?$).*"
)
IDLE = (
    Codes((r"(?!connector\d).*status(code|type|title|typetitle)?", "statut", "e?tat(pdc)?"), OUT_OF_SERVICE),
    Codes(("(is)?(operational|active|inservice)",), NO),
)
PRIVATE = (
    Codes(
        ("(.*access|usage)(type|code|level)?(title)?", "accessibility", "zugang", "acce?s", "publicprivate"),
        "(privat|prive?$|non?public|notpublic|nichtffentlich|employee|staff|fleet|resident|permit|no$).*",
    ),
    Codes(("(is)?public", "(location)?publish"), NO),
    Codes(("(is)?private",), YES),
    Codes((".*parkingrestrictions.*",), ".*(employees|taxis|tenants).*"),
)
IN_SERVICE = (
    "|y(es)?|true|ok|(currently)?(available|inuse|operational|inservice|inoperation|active|open|online|live|existing|"
    "charging|occupied|reserved|blocked|unknown|published|built|installed|working|partlyoperational|inbetrieb|aktiv|"
    "enservice|actif|ouvert|disponible|libre|occupe?|inconnu).*"
)
STATUS_COLUMNS = (r"(?!connector\d|geocode).*status(code|type)?(title|id)?", "statut", "e?tat(pdc)?", "usagetypeid")
COUNT_COLUMNS = (
    "(?!.*(phone|house|street|serial|parking|count(ry|y)|account|id$)).*"
    "(count|quantity|qty|anzahl|n(um(ber)?|o|br?e?)(of|de)?(charg|evse|point|port|plug|conn|pdc|socket|outlet)).*",
    "(total|n|charg(e|ing)|dc|fast)*(poles|points|ports|stalls|chargers|evses|plugs|connectors|outlets|capacity)",
)
VEHICLE_COLUMNS = (".*vehicle(types?|class(es)?)\\d*",)
FOR_TRUCKS = (
    Codes(("hgv", "(for)?trucks?", "lkw", "poidslourds?", "heavyduty"), f"{YES}|designated|only|permissive|customers"),
    Codes(VEHICLE_COLUMNS, "hdv?|.*(truck|hgv|lkw|semitractor|rigid|heavy).*"),
    Codes(("socketmcs", "capacity(hgv|truck)", "evj3271connectorcount"), r"yes|0*[1-9]\d*"),
    Codes((".*standard",), "mcs"),
)
NOT_FOR_CARS = (
    Codes(("motorcar",), "no"),
    Codes(("hgv", "(for)?trucks?"), "only"),
    Codes(("stationdeuxroues",), YES),
    Codes((".*parkingrestrictions.*",), ".*motorcycles.*"),
    Codes(
        (".*vehicletypes?",),
        "(?!.*(personal|passenger|car|pkw|light|all)).*(truck|hgv|lkw|semitractor|rigid|bus|cycle).*",
    ),
)


def layouts() -> list[RegisterLayout]:
    """Returns the layouts of the known registers. The last one is for any other table."""
    return [
        RegisterLayout(  # the Ladesäulenregister. A row is a device
            tr("the German register (Bundesnetzagentur)"),
            mark="anzahl(der)?ladepunkte",
            x=("l(ae|a)?ngengrad.*",),
            y=("breitengrad.*",),
            name=("standortbezeichnung", "anzeigename.*", "betreiber"),
            operator=("betreiber",),
            count=("anzahl(der)?ladepunkte",),
            cap=("nennleistungladeeinrichtung.*", "anschlussleistung.*"),
            sockets=Sockets(power=r"(?:nennleistungstecker|p)(\d)(?:kw)?", plug=r"steckertyp(?:en)?(\d)"),
            sockets_are_points=True,
            unlisted=True,
            idle=(Codes(("status",), "(?!inbetrieb$).+"),),
        ),
        RegisterLayout(  # etalab/schema-irve 1 to 3. A row is one point, whatever nbre_pdc says, and all are public
            tr("the French register (IRVE)"),
            mark="puissancenominale(kw)?|puissmax",
            x=("consolidatedlongitude", "stationlongitude", "x?longitude"),
            y=("consolidatedlatitude", "stationlatitude", "y?latitude"),
            xy=("coordonne?esxy",),
            name=("nomstation", "nstation", "nomenseigne"),
            operator=("nomoperateur", "noperateur", "nomenseigne"),
            point_id=("idpdcitinerance",),
            power=("puissancenominale(kw)?", "puissmax"),
            sockets=Sockets(count="prisetype(.+)", plug="typeprise()"),
        ),
        RegisterLayout(  # the download per charging unit. A row is one port
            tr("the American register (AFDC), per charging unit"),
            mark="ev(ccs|chademo|j3400)connectorcount",
            name=("stationname",),
            operator=("evnetwork",),
            sockets=Sockets(
                power="ev(ccs|chademo|j3400|j3271|nacs|tesla)poweroutput.*",
                count="ev(ccs|chademo|j3400|j3271|nacs|tesla)connectorcount",
            ),
            other=(Codes(("fueltypecode",), "(?!elec$).+"),),
            idle=(Codes(("statuscode",), "(?!e$).+"),),
            private=(Codes(("groupswithaccesscode",), "private.*"),),
            assured=50.0,
        ),
        RegisterLayout(  # the station download, of which only the DC ports count
            tr("the American register (AFDC)"),
            mark="evdcfast(count|num)",
            name=("stationname",),
            operator=("evnetwork",),
            count=("evdcfast(count|num)",),
            power=("(max)?power(output)?kw", "kw"),
            sockets=Sockets(plug="evconnectortypes()"),
            other=(Codes(("fueltypecode",), "(?!elec$).+"), Codes(("evdcfast(count|num)",), "")),
            idle=(Codes(("statuscode",), "(?!e$).+"),),
            private=(Codes(("groupswithaccesscode",), "private.*"),),
            assured=50.0,
            no_power=tr("Take the AFDC's download per charging unit (ev-charging-units), which has the power"),
        ),
        RegisterLayout(  # a row is a device, which charges one vehicle at its full power
            tr("the British register (National Chargepoint Registry)"),
            mark=r"connector1ratedoutputkw",
            operator=("devicecontrollername", "devicenetworks", "deviceownername"),
            point_id=("chargedeviceid",),
            sockets=Sockets(r"connector(\d+)ratedoutputkw", r"connector(\d+)type", status=r"connector(\d+)status"),
        ),
        RegisterLayout(  # the Locations module of OCPI 2.1 to 2.3, with a row for each connector
            tr("OCPI locations"),
            mark=".*maxelectricpower|.*maxamperage|.*evse.*connector.*amperage",
            name=("(location)?name",),
            operator=("(location)?operator(name)?", "(location)?partyid"),
            point_id=("(.*evses?)?uid", ".*evseid"),
            station_id=("(location)?id",),
            power=(".*maxelectricpower",),
            power_in_watts=True,
            sockets=Sockets(plug=".*standard()"),
            volts_amps_phases=((".*voltage",), (".*amperage",), Codes((".*powertype",), "ac3phase")),
        ),
        RegisterLayout(  # amenity=charging_station
            tr("OpenStreetMap"),
            mark="osmid|fullid|socket(type[12](combo)?|chademo|nacs|teslasupercharger)(output)?",
            operator=("operator", "network", "brand"),
            count=("capacity",),
            power=("chargingstationoutput", "maxpower"),
            sockets=Sockets(power="socket(.+)output", count="socket(?!.*(?:output|current|voltage)$)(.+)"),
            sockets_are_points=True,
            other=(Codes(("amenity",), "(?!chargingstation$).*"),),
            idle=(Codes(("disused", "construction", "proposed"), YES),),
        ),
        RegisterLayout(
            tr("a table of chargers"),
            mark="lon(g|gitude)?|lng|x",
            point_id=("evse(u?id)", "(charg(e|ing))?pointid"),
            power=(
                "maxkw",
                "(max(imum)?|rated|nominal|charging)?(power|output|leistung|puissance)(rating)?(in)?k?w?",
                "kw",
            ),
            sockets=Sockets(plug="(?:plug|connector|socket)s?(?:types?|standard)?()"),
        ),
    ]
