"""The PBF format (fileformat.proto and osmformat.proto). Ways are read first, and then only the nodes that matter."""

from __future__ import annotations

import lzma
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..base.limits import check_unpacked
from ..base.messages import SitingError
from ..base.packed import damaged, opened
from ..base.progress import Progress
from ..base.ragged import Flags, Floats, Ints, flags_at, offsets_of, owners
from .extract import Collector, ObjectFilter, SeveralVersions, Tags
from .protobuf import Messages, fields, signed, varint

LARGEST_HEADER, LARGEST_BLOCK = 1 << 16, 1 << 25  # as the format lays down
RAW, RAW_SIZE, ZLIB, LZMA = 1, 2, 3, 4  # of a blob
STRINGS, GROUP, GRANULARITY, LAT_OFFSET, LON_OFFSET = 1, 2, 17, 19, 20  # of a block
NODES, DENSE, WAYS, RELATIONS = 1, 2, 3, 4  # of a group
ID, KEYS, VALUES, INFO, DENSE_INFO, VISIBLE, DENSE_TAGS = 1, 2, 3, 4, 5, 6, 10  # of an object
LAT, LON, REFS, WAY_LAT, WAY_LON = 8, 9, 8, 9, 10
MEMBERS, MEMBER_TYPES = 9, 10  # of a relation, whose member types are 0 for a node and 1 for a way
VERSION = 1  # of the information on an object

Blob = dict[int, bytes]


def read_pbf(path: Path, collector: Collector, progress: Progress) -> None:
    try:
        _check_size(path, progress)
        with_nodes = set()
        for number, (share, blob) in enumerate(_blobs(path)):
            progress.advance(0.7 * share)
            block = _Block(_unpacked(path, blob), collector.interest)
            if block.groups[WAYS]:
                _read_ways(block, collector)
            if block.groups[RELATIONS] and collector.interest.relation:
                _read_relations(block, collector)
            if block.groups[NODES] or block.groups[DENSE]:
                with_nodes.add(number)
        needed = np.append(collector.nodes_of_ways(), np.iinfo(np.int64).max)
        for number, (share, blob) in enumerate(_blobs(path)):
            progress.advance(0.7 + 0.3 * share)
            if number in with_nodes:
                _read_nodes(_Block(_unpacked(path, blob), collector.interest), needed, collector)
    except (ValueError, IndexError, KeyError, OverflowError, zlib.error, lzma.LZMAError) as error:
        raise damaged(path, error) from None


def _message(data: bytes) -> Blob:
    return {number: data[start:end] for number, start, end in fields(data)}


def _blobs(path: Path) -> Iterator[tuple[float, Blob]]:
    """Yields each blob of data, with the share of the file that has been read."""
    with opened(path) as content:

        def exactly(size: int, most: int) -> bytes:
            if size > most or len(data := content.read(size)) < size:
                raise ValueError("a block is incomplete")
            return data

        while start := content.read(4):
            header = _message(exactly(int.from_bytes(start, "big"), LARGEST_HEADER))
            blob = exactly(varint(header[3], 0)[0], LARGEST_BLOCK)
            if header[1] == b"OSMData":
                yield content.share_read, _message(blob)


def _size(blob: Blob) -> int:
    return len(blob[RAW]) if RAW in blob else varint(blob[RAW_SIZE], 0)[0]


def _check_size(path: Path, progress: Progress) -> None:
    total, size = 0, path.stat().st_size
    for share, blob in _blobs(path):
        progress.check()
        total += _size(blob)
        check_unpacked(path.name, int(share * size), total)


def _unpacked(path: Path, blob: Blob) -> bytes:
    if RAW in blob:
        return blob[RAW]
    if ZLIB not in blob and LZMA not in blob:
        raise SitingError(
            '"{name}" is compressed with LZ4 or Zstandard, which cannot be read.',
            "Write it again with the usual compression, as osmium cat does.",
            name=path.name,
        )
    unpacker = zlib.decompressobj() if ZLIB in blob else lzma.LZMADecompressor(memlimit=8 * LARGEST_BLOCK)
    data = unpacker.decompress(blob.get(ZLIB) or blob[LZMA], min(_size(blob), LARGEST_BLOCK) + 1)
    if len(data) != _size(blob) or not unpacker.eof:
        raise ValueError("a block is not of its stated size")
    return data


class _Block:
    """One block of a PBF file. `groups` has where each group of nodes, dense nodes or ways lies in the bytes."""

    def __init__(self, data: bytes, interest: ObjectFilter) -> None:
        self._data, self._interest, self._table = data, interest, (0, 0)
        self._scale = {GRANULARITY: 100, LAT_OFFSET: 0, LON_OFFSET: 0}
        self.groups: dict[int, list[tuple[int, int]]] = {NODES: [], DENSE: [], WAYS: [], RELATIONS: []}
        for number, start, end in fields(data):
            if number == STRINGS:
                self._table = start, end
            elif number == GROUP and end > start:
                self.groups.get(data[start] >> 3, []).append((start, end))
            elif number in self._scale:
                self._scale[number] = (varint(data, start)[0] + 2**63) % 2**64 - 2**63

    def messages(self, kind: int) -> Messages:
        span = [(start, end) for group in self.groups[kind] for _, start, end in fields(self._data, *group)]
        return Messages(np.frombuffer(self._data, dtype=np.uint8), np.array(span, dtype=np.int64).reshape(-1, 2))

    def degrees(self, lon: Ints, lat: Ints) -> Floats:
        origin = [self._scale[LON_OFFSET], self._scale[LAT_OFFSET]]
        return (np.column_stack([lon, lat]) * self._scale[GRANULARITY] + origin) / 1e9

    def tags(
        self, key: Ints, value: Ints, offsets: Ints, visible: Flags, asked_for: Flags
    ) -> Iterator[tuple[int, Tags]]:
        """Yields the objects of interest, by position."""
        texts = [self._data[start:end].decode(errors="replace") for _, start, end in fields(self._data, *self._table)]
        keys, owner = np.unique(key).tolist(), owners(offsets)
        marked = flags_at(owner[np.isin(key, [at for at in keys if texts[at] in self._interest.marks])], len(visible))
        marked |= asked_for
        kept = (marked & visible)[owner] & np.isin(key, [at for at in keys if self._interest.keys.fullmatch(texts[at])])
        pairs = [(texts[a], texts[b]) for a, b in zip(key[kept].tolist(), value[kept].tolist())]
        starts = offsets_of(kept)[offsets].tolist()
        for row in np.flatnonzero(marked & visible).tolist():
            yield row, dict(pairs[starts[row] : starts[row + 1]])


def _read_ways(block: _Block, collector: Collector) -> None:
    ways = block.messages(WAYS)
    (key, offsets), way, visible = ways.packed(KEYS), ways.single(ID), ways.inner(INFO).single(VISIBLE, 1) > 0
    _require_one_version(way, ways.inner(INFO).single(VERSION))
    of_interest = block.tags(
        key, ways.packed(VALUES)[0], offsets, visible, np.isin(way, list(collector.interest.way_ids))
    )
    looked = [(row, collector.keeps_way(tags)) for row, tags in of_interest]
    rows = np.array([row for row, kept in looked if kept], dtype=np.int64)
    (node, offsets), (lon, _), (lat, _) = (ways.deltas(number, rows) for number in (REFS, WAY_LON, WAY_LAT))
    collector.add_ways(way[rows], np.diff(offsets), node, block.degrees(lon, lat) if len(lon) == len(node) else None)
    collector.skip_ways(int(visible.sum()) - len(looked))
    for deleted in way[~visible].tolist():
        collector.delete_way(deleted)


def _require_one_version(ids: Ints, versions: Ints) -> None:
    """Raises SeveralVersions if these objects come from a history file.

    A history file lists the versions of an object one after another.
    """
    if len(versions) == len(ids) and ((np.diff(ids) == 0) & (np.diff(versions) != 0)).any():
        raise SeveralVersions


def _read_relations(block: _Block, collector: Collector) -> None:
    relations = block.messages(RELATIONS)
    (key, offsets), ids = relations.packed(KEYS), relations.single(ID)
    visible = relations.inner(INFO).single(VISIBLE, 1) > 0
    for row, tags in block.tags(key, relations.packed(VALUES)[0], offsets, visible, np.zeros(len(ids), dtype=bool)):
        members, types = (
            relations.deltas(MEMBERS, np.array([row]))[0],
            relations.packed(MEMBER_TYPES, np.array([row]))[0],
        )
        collector.add_relation(
            int(ids[row]), tags, set(members[types == 0].tolist()), set(members[types == 1].tolist()), []
        )


def _read_nodes(block: _Block, needed: Ints, collector: Collector) -> None:
    for kind in (kind for kind in (NODES, DENSE) if block.groups[kind]):
        nodes = block.messages(kind)
        if kind == NODES:
            node, lon, lat = (signed(nodes.single(number)) for number in (ID, LON, LAT))
            (key, offsets), (value, _) = nodes.packed(KEYS), nodes.packed(VALUES)
            visible = nodes.inner(INFO).single(VISIBLE, 1) > 0
            _require_one_version(node, nodes.inner(INFO).single(VERSION))
        else:
            node, lon, lat = (nodes.deltas(number)[0] for number in (ID, LON, LAT))
            key, value, offsets = _dense_tags(nodes)
            stated = nodes.inner(DENSE_INFO).packed(VISIBLE)[0]
            visible = stated > 0 if len(stated) else np.ones(len(node), dtype=bool)
            if (np.diff(node) == 0).any():
                _require_one_version(node, nodes.inner(DENSE_INFO).packed(VERSION)[0])
        asked_for = np.isin(node, list(collector.interest.node_ids))
        kept = (needed[np.searchsorted(needed, node)] == node) | ~visible
        for row, tags in block.tags(key, value, offsets, visible, asked_for) if len(key) or asked_for.any() else ():
            kept[row] |= collector.keeps_node(int(node[row]), tags)
        collector.add_places(node[kept], np.where(visible[kept, None], block.degrees(lon[kept], lat[kept]), np.nan))


def _dense_tags(groups: Messages) -> tuple[Ints, Ints, Ints]:
    """Returns the keys, values and offsets of the tags of dense nodes.

    Keys and values alternate, and a 0 ends each node's. A group whose nodes have none may leave all out.
    """
    (items, bounds), counts = groups.packed(DENSE_TAGS), np.diff(groups.packed(ID)[1])
    parts = [
        part if len(part) else np.zeros(count, np.int64) for part, count in zip(np.split(items, bounds[1:-1]), counts)
    ]
    items = np.concatenate(parts)
    position, is_zero = np.arange(len(items)), items == 0
    if is_zero.sum() > counts.sum():  # an empty value has the number 0 too
        at, is_zero = 0, np.zeros(len(items), dtype=bool)
        while at < len(items):
            is_zero[at], at = items[at] == 0, at + 1 + (items[at] != 0)
    ends = position[is_zero]
    if len(ends) != counts.sum():
        raise ValueError("the tags of the nodes are incomplete")
    return items[~is_zero][::2], items[~is_zero][1::2], np.append(0, (ends - np.arange(len(ends))) // 2)
