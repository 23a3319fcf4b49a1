from __future__ import annotations

from .place_stations import PlaceStations


class MaxFlowCapture(PlaceStations):
    """Cover the most one-way trips with a given number of stations (MFCM: Wen et al.)."""

    ID = "maxflowcapture"
    TITLE = "Place stations for one-way trips"
    MODEL = "MFCM"
    HELP = (
        "Places a given number of stations so that as many one-way trips as possible can be driven.\n"
        "A vehicle starts full and can charge at its destination, so a trip no longer than the range needs no station "
        "and is counted apart, as short."
    )
    ROUND_TRIP = False
