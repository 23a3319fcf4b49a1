"""The largest inputs that are accepted. Each is checked before the memory for it is taken."""

from __future__ import annotations

from .messages import SitingError

MAX_ROADS = 2_000_000
MAX_FLOWS = 2_000_000
MAX_SITES = 1_000_000
MAX_GRAVITY_PAIRS = 2_000_000
MAX_ROUTE_LINKS = 150_000_000
MAX_STOPS = 100_000_000
MAX_SPARE = 30_000_000
MAX_NEIGHBOURS = 60_000_000
MAX_SEGMENTS = 40_000_000
MAX_UNPACKED, MAX_PACKING = 256_000_000, 200  # a packed file may pass one of these, in bytes and as a factor


def check_roads(count: int) -> None:
    if count > MAX_ROADS:
        raise SitingError(
            "The road layer has {count:,} lines; the limit is {limit:,}.",
            "Filter it to the main roads or to the study area.",
            count=count,
            limit=MAX_ROADS,
        )


def check_flows(count: int) -> None:
    if count > MAX_FLOWS:
        raise SitingError(
            "There are {count:,} flows; the limit is {limit:,}.",
            "Merge zones, or filter out the smallest flows.",
            count=count,
            limit=MAX_FLOWS,
        )


def check_sites(count: float) -> None:
    if count > MAX_SITES:
        raise SitingError(
            "There would be {count:,.0f} sites; the limit is {limit:,}.",
            "Use fewer sites. Raising SITE_SPACING, which is in kilometres or miles, makes fewer.",
            count=count,
            limit=MAX_SITES,
        )


def check_gravity_places(count: int) -> None:
    pairs = count * (count - 1) // 2
    if pairs > MAX_GRAVITY_PAIRS:
        raise SitingError(
            "{count:,} places make {pairs:,} pairs; the limit is {limit:,} pairs.",
            "Keep the 2,000 largest places or fewer.",
            count=count,
            pairs=pairs,
            limit=MAX_GRAVITY_PAIRS,
        )


def check_route_links(count: int) -> None:
    if count > MAX_ROUTE_LINKS:
        raise SitingError(
            "The routes together pass more than {limit:,} links.",
            "Filter out the smallest flows, or use a road layer with fewer, longer links.",
            limit=MAX_ROUTE_LINKS,
        )


def check_stops(count: int) -> None:
    if count > MAX_STOPS:
        raise SitingError(
            "The routes together have more than {limit:,} possible stops within MAX_DETOUR.",
            "Lower MAX_DETOUR, or filter out the smallest flows. Fewer CANDIDATES help too.",
            limit=MAX_STOPS,
        )


def check_spare(count: float) -> None:
    if count > MAX_SPARE:
        raise SitingError(
            "With SPARE, about {count:,.0f} pairs of sites on a route must be weighed; the limit is {limit:,}.",
            "Give fewer CANDIDATES, for example from Thin candidate sites, or filter out the smallest flows.",
            count=count,
            limit=MAX_SPARE,
        )


def check_segments(count: int) -> None:
    if count > MAX_SEGMENTS:
        raise SitingError(
            "Vehicles that may skip stations have {count:,} possible legs to choose from; the limit is {limit:,}.",
            "Give fewer CANDIDATES, or do without MAX_DETOUR. Leave SPLIT_FLOWS off. "
            "Where chargers are dense already, run Best next stations or Where more poles help most.",
            count=count,
            limit=MAX_SEGMENTS,
        )


def check_neighbours(count: int) -> None:
    if count > MAX_NEIGHBOURS:
        raise SitingError(
            "There are {count:,} pairs of a place and a site near it; the limit is {limit:,}.",
            "Merge the places into larger ones, or give fewer sites.",
            count=count,
            limit=MAX_NEIGHBOURS,
        )


def check_unpacked(name: str, packed: int, unpacked: int) -> None:
    if unpacked > max(MAX_UNPACKED, MAX_PACKING * packed):
        raise SitingError(
            '"{name}" unpacks to more than {megabytes} MB and more than {factor} times its size, which is the limit.',
            "Download it again from its source. If it is sound, unpack it yourself first.",
            name=name,
            megabytes=MAX_UNPACKED // 1_000_000,
            factor=MAX_PACKING,
        )
