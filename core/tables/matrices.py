"""The matrix files of transport models: TNTP trips, Visum's $O and $V text, and the cells of an OMX file."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base.messages import SitingError, figure, tr
from ..base.progress import Progress
from ..base.ragged import Floats, Ints
from .od import Pairs, summed
from .published import published_volumes
from .zones import Zones


@dataclass(frozen=True)
class Cells:
    """The cells of a matrix. Cell i has `volume[i]`, from zone `ids[origin[i]]` to zone `ids[destination[i]]`."""

    ids: Sequence[Any]
    origin: Ints
    destination: Ints
    volume: Floats

    @classmethod
    def of_list(cls, origins: list[str], destinations: list[str], volume: Floats) -> Cells:
        ids, zone = np.unique(np.array(origins + destinations, dtype=str), return_inverse=True)
        return cls(ids.tolist(), zone[: len(origins)], zone[len(origins) :], volume)

    def flows(self, table: str, zones: Zones, progress: Progress) -> Pairs:
        if (wrong := ~((self.volume >= 0) & (self.volume < np.inf))).any():
            raise SitingError(
                "{table} has the volume {value} from zone {origin} to zone {destination}.",
                "Export a matrix of trips, whose cells are finite and not negative.",
                table=table,
                value=self.volume[wrong][0],
                origin=self.ids[self.origin[wrong][0]],
                destination=self.ids[self.destination[wrong][0]],
            )
        used, zone = self.volume > 0, np.array([zones.find(label) for label in self.ids], dtype=np.int64)
        origin, destination = self.origin[used], self.destination[used]
        unknown = [self.ids[at] for at in np.union1d(origin, destination) if zone[at] < 0]
        return summed(Pairs(zone[origin], zone[destination], self.volume[used]), unknown, 0, table, progress)


def _unreadable(table: str, detail: object) -> SitingError:
    return SitingError(
        "{table} cannot be read as a matrix: {detail}.",
        "Export it again, whole; or save it as CSV.",
        table=table,
        detail=detail,
    )


def _number(word: str, table: str) -> float:
    try:
        return float(word.replace(",", "."))
    except ValueError as error:
        raise _unreadable(table, error) from None


def _volumes(
    words: list[str], origins: Sequence[str], destinations: Sequence[str], table: str, progress: Progress
) -> Floats:
    """Reads volumes by the rules for a CSV file. Empty ones are 0, and are counted."""

    def place(at: int) -> str:
        return tr(
            "The volume from zone {origin} to zone {destination} in {table}",
            origin=origins[at],
            destination=destinations[at],
            table=table,
        )

    volume = published_volumes(words, place, True, table, progress)
    if (empty := np.flatnonzero(np.isnan(volume))).size:
        progress.warn(
            "{count:,} entries of {table} have no volume and count as 0; the first is from zone {origin} to "
            "{destination}.",
            "Fill them in if that is not what you mean.",
            count=len(empty),
            table=table,
            origin=origins[empty[0]],
            destination=destinations[empty[0]],
        )
    return np.nan_to_num(volume)


def tntp_cells(text: str, table: str, progress: Progress) -> Cells:
    """Reads a TNTP file of trips.

    After the metadata, "Origin 1" heads entries such as "2 : 120.0;". A tilde begins a comment.
    """
    stated = re.search(r"(?i)<TOTAL OD FLOW>\s*([\d.e+]+)", text)
    blocks = re.split(r"(?i)\borigin\s+(\S+)", re.sub(r"(?m)~.*|^\s*<.*", "", text))
    if len(blocks) < 2:
        raise _unreadable(table, tr('it has no line "Origin", so it is no TNTP file of trips'))
    entry, found = re.compile(r"([^\s:;]+)\s*:\s*([^\s:;]+)"), []
    for origin, block in zip(blocks[1::2], blocks[2::2]):
        progress.check()
        if rest := entry.sub("", block).replace(";", "").split():
            raise _unreadable(table, tr('"{text}" is no part of an entry', text=rest[0][:40]))
        found += [(origin, *pair) for pair in entry.findall(block)]
    origins, destinations, words = ([row[at] for row in found] for at in range(3))
    volume = _volumes(words, origins, destinations, table, progress)
    if stated and not np.isclose(volume.sum(), total := _number(stated.group(1), table), rtol=0.01):
        progress.warn(
            "{table} states a total of {stated}, but its entries add up to {found}.",
            "Check that the file is whole.",
            table=table,
            stated=figure(total),
            found=figure(volume.sum()),
        )
    return Cells.of_list(origins, destinations, volume)


def visum_cells(text: str, table: str, progress: Progress) -> Cells:
    """Reads a Visum matrix in text form.

    A number for the mode follows the first line if that has an M; then, unless it has an N, two times and a factor.

    $O goes on with an origin, a destination and a volume on each line; $V with the number of zones, their ids, and
    every cell. An asterisk begins a comment.
    """
    kind, _, body = re.sub(r"\r\n?", "\n", text).lstrip().partition("\n")
    kind, _, options = kind.partition(";")
    body = re.sub(r"\*.*", "", re.split(r"(?m)^\s*\$", body)[0])
    if "D3" in options and "." not in body:  # the file declares three decimals, so 1,200 has no thousands mark
        body = body.replace(",", ".")
    head = ("M" in kind) + 3 * ("N" not in kind)
    *heading, cells = body.split(None, head) or [""]
    if len(heading) < head or not cells:
        raise _unreadable(table, tr("it ends before its first cell"))
    factor = 1.0 if "N" in kind else _number(heading[-1], table)
    if factor != 1:
        progress.show_info(tr("The volumes were multiplied by the file's factor, {factor:g}.", factor=factor))
    found = (_visum_list if "O" in kind else _visum_matrix)(cells, table, progress)
    return replace(found, volume=factor * found.volume)


def _visum_list(text: str, table: str, progress: Progress) -> Cells:
    rows = [words for line in text.splitlines() if (words := line.split())]
    if wrong := next((words for words in rows if len(words) not in (2, 3)), None):
        raise _unreadable(
            table, tr('the line "{line}" is not an origin, a destination and a volume', line=" ".join(wrong)[:60])
        )
    if len(rows[-1]) < 3 and not text.endswith("\n"):
        raise _unreadable(table, tr("it ends in the middle of a line"))
    origins, destinations, words = ([row[at] if at < len(row) else "" for row in rows] for at in range(3))
    return Cells.of_list(origins, destinations, _volumes(words, origins, destinations, table, progress))


def _visum_matrix(text: str, table: str, progress: Progress) -> Cells:
    words = text.split()
    size = int(words[0]) if words[0].isdecimal() else -1
    if size < 1 or len(words) != 1 + size + size**2:
        raise _unreadable(table, tr("it does not have a cell for each pair of its {count} zones", count=words[0]))
    ids, (origin, destination) = words[1 : 1 + size], np.divmod(np.arange(size**2), size)
    volume = _volumes(words[1 + size :], [zone for zone in ids for _ in ids], ids * size, table, progress)
    return Cells(ids, origin, destination, volume)
