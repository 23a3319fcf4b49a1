"""Restoring the headings of a register that was saved as a Shapefile, which keeps only ten letters of each.

Where two headings then read the same, GDAL and ArcGIS number the later ones: "Nennleistu", "Nennleis_1" and so on.
The lists therefore have the headings that matter, and those that clash with them, in their published order.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

from .table import key

KEPT_LETTERS = 10
BRITISH_CONNECTOR = ("ID", "Type", "RatedOutputKW", "OutputCurrent", "RatedVoltage", "ChargeMethod", "ChargeMode")
BRITISH_CONNECTOR_END = ("TetheredCable", "Status", "Description", "Validated")
PUBLISHED = (
    *("Anzahl Ladepunkte", "Nennleistung Ladeeinrichtung", "Anschlussleistung", "Standortbezeichnung"),
    *("Anzeigename", "Breitengrad", "L\u00e4ngengrad"),
    *(f"{heading}{number}" for number in range(1, 7) for heading in ("Steckertypen", "Nennleistung Stecker")),
    *("nom_operateur", "nom_enseigne", "nom_station", "coordonneesXY", "id_pdc_itinerance", "puissance_nominale"),
    *(f"prise_type_{plug}" for plug in ("ef", "2", "combo_ccs", "chademo", "autre")),
    *("station_deux_roues", "consolidated_longitude", "consolidated_latitude"),
    *("Fuel Type Code", "Station Name", "Status Code", "Groups With Access Code", "EV DC Fast Count"),
    *("EV Connector Types", "Access Code", "Maximum Vehicle Class"),
    *(
        f"EV {plug} {what}"
        for plug in ("CCS", "CHAdeMO", "J3400", "J3271")
        for what in ("Connector Count", "Power Output")
    ),
    *("chargeDeviceID", "chargeDeviceStatus", "deviceOwnerName", "deviceControllerName", "deviceNetworks"),
    *(f"connector{number}{what}" for number in range(1, 9) for what in (*BRITISH_CONNECTOR, *BRITISH_CONNECTOR_END)),
    *("max_electric_power", "max_voltage", "max_amperage", "parking_restrictions", "vehicle_types"),
)


def restored(headings: Sequence[str]) -> list[str]:
    """Returns the headings with their published names, if none of them is longer than a Shapefile allows."""
    if any(len(heading) > KEPT_LETTERS for heading in headings):
        return list(headings)
    unused, names = list(PUBLISHED), list[str]()
    for heading in headings:
        name = next((name for name in unused if _is_cut_from(heading, name, names)), heading)
        if name in unused:
            unused.remove(name)
        names.append(name)
    return names


def _is_cut_from(heading: str, name: str, earlier: list[str]) -> bool:
    in_bytes = name.encode()[:KEPT_LETTERS].decode(errors="ignore")
    if len(heading) >= KEPT_LETTERS - 1 and key(heading) in (key(name[:KEPT_LETTERS]), key(in_bytes)):
        return True
    is_numbered = bool(re.fullmatch(r".{8}[_\d]\d", heading)) and key(heading[:8]) == key(name[:8])
    return is_numbered and any(key(other[:KEPT_LETTERS]) == key(name[:KEPT_LETTERS]) for other in earlier)
