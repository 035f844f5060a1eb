"""From a source's records to a `Graph`: number the vertices, drop repeats, and build the blocks."""

import collections
import dataclasses
from collections.abc import Iterator
from typing import Literal

import numpy as np
import pyarrow as pa

from sparkdense.engine.operations import Shards, Shared, split_by_task
from sparkdense.engine.packets import Packet, concatenate
from sparkdense.engine.run import Run, Saved
from sparkdense.graph.blocks import IN, OUT, Graph
from sparkdense.graph.costs import Shape, check_driver_fits, choose_block_count
from sparkdense.graph.edge_source import ChunkEncoder, EdgeSource, Kind
from sparkdense.graph.kernels.adjacency import entry_keys, rows_from_keys
from sparkdense.graph.vertex_ids import IdCollector, common_type, look_up
from sparkdense.kernels.rows import gather, group, kept_offsets
from sparkdense.results.vertices import Vertices

# Which weight a repeated edge keeps; None reads no weights.
KeptWeight = Literal["largest", "smallest"] | None
_COUNTS = ("records", "loops", "skipped", "mirrored")


def build_graph(
    run: Run, source: EdgeSource, kind: Kind, mirrored: bool = False, weights: KeptWeight = None
) -> Graph:
    """Read and clean. With `mirrored`, each record gives both arcs, or both bipartite edges."""
    encode = ChunkEncoder(kind, mirrored, weights is not None, run.chunk_records)
    read = run.stage("read", lambda: {"chunks": source.read(run, encode)})
    saved = run.stage("clean", lambda: _clean(run, source, read["chunks"], encode, weights))
    read["chunks"].release()

    counts, edge_count = saved["counts"], saved["edge_count"]
    copies = 2 if mirrored and kind != "undirected" else 1
    given = counts["records"] - counts["loops"] + (kind != "undirected") * counts["mirrored"]
    return Graph(
        kind,
        Vertices(saved["ids"], saved["names"], saved["left_count"]),
        edge_count,
        saved["blocks"],
        saved["block_count"],
        saved["degree"],
        saved["out_degree"],
        saved["in_degree"],
        run.engine.share({"home": saved["home"], "slot": saved["slot"]}),
        {
            "records": counts["records"],
            "loops": counts["loops"],
            "repeats": (given - edge_count) // copies,
            "skipped": counts["skipped"],
        },
    )


def deal_by_work(work: np.ndarray, block_count: int) -> tuple[np.ndarray, np.ndarray]:
    """Each vertex's block and its row there. The heaviest are dealt first, to and fro."""
    turn = np.arange(len(work)) % (2 * block_count)
    home = np.empty(len(work), np.int32)
    home[np.argsort(-work, kind="stable")] = np.minimum(turn, 2 * block_count - 1 - turn)
    indptr, order = group(home, block_count)
    slot = np.empty(len(work), np.int32)
    slot[order] = np.arange(len(work)) - np.repeat(indptr[:-1], np.diff(indptr))
    return home, slot


def _clean(
    run: Run, source: EdgeSource, chunks: Shards, encode: ChunkEncoder, weights: KeptWeight
) -> Saved:
    counts, sides = _collect_ids(run, chunks, encode)
    work = np.concatenate([side_work for _, side_work, _ in sides])
    block_count = _fitting_shape(run, [ids for ids, _, _ in sides], counts).blocks
    home, slot = deal_by_work(work, block_count)
    left_count = len(sides[0][0]) if encode.kind == "bipartite" else None

    tables = [run.engine.share(table) for _, _, table in sides]
    placement = run.engine.share({"home": home, "slot": slot})
    builder = _BlockBuilder(encode, weights, tables, placement, left_count or 0)
    blocks = run.engine.exchange(block_count, builder.gather, (chunks, builder.route))
    for shared in (*tables, placement):
        shared.release()

    degrees = {
        name: np.zeros(len(work), np.int32) for name in ("degree", "out_degree", "in_degree")
    }
    for block in blocks.stream("ids", *degrees):
        for name, values in degrees.items():
            values[block["ids"]] = block[name]
    arcs = int(degrees["out_degree"].sum(dtype=np.int64))
    return degrees | {
        "counts": counts,
        "ids": pa.concat_arrays([ids for ids, _, _ in sides]),
        "names": _names(run, source, [ids for ids, _, _ in sides], encode.mirrored),
        "left_count": left_count,
        "edge_count": arcs // 2 if encode.kind == "undirected" else arcs,
        "blocks": blocks,
        "block_count": block_count,
        "home": home,
        "slot": slot,
    }


def _collect_ids(
    run: Run, chunks: Shards, encode: ChunkEncoder
) -> tuple[dict[str, int], list[tuple[pa.Array, np.ndarray, Packet]]]:
    counts = collections.Counter(dict.fromkeys(_COUNTS, 0))
    collectors = {"left": IdCollector(), "right": IdCollector()}
    types = set()
    wanted = [f"{side}_{what}" for side in collectors for what in ("keys", "counts")]
    for chunk in chunks.stream("id_type", *_COUNTS, *wanted):
        counts.update({name: chunk[name] for name in _COUNTS})
        types.add(chunk["id_type"].type)
        for side, collector in collectors.items():
            used = chunk[f"{side}_counts"] > 0  # a vertex with only loops is not in the graph
            collector.add(chunk[f"{side}_keys"].filter(used), chunk[f"{side}_counts"][used])
        _fitting_shape(run, [collector.merged for collector in collectors.values()], counts)
    id_type = common_type(list(types))
    sides = [collectors["left"].finish(id_type)]
    if encode.kind == "bipartite":
        sides.append(sides[0] if encode.mirrored else collectors["right"].finish(id_type))
    return dict(counts), sides


def _fitting_shape(run: Run, ids: list[pa.Array], counts: dict[str, int]) -> Shape:
    """The shape of what has been read so far, which is refused once it outgrows the driver."""
    vertices, entries = sum(map(len, ids)), 2 * (counts["records"] - counts["loops"])
    blocks = choose_block_count(entries, run.sizing.block_size, run.engine.cores)
    shape = Shape(
        vertices, entries, sum(part.nbytes for part in ids), max(1, min(blocks, vertices))
    )
    check_driver_fits(run, shape)
    return shape


def _names(run: Run, source: EdgeSource, sides: list[pa.Array], mirrored: bool) -> pa.Array | None:
    names = [source.names(run, ids, 0 if mirrored else side) for side, ids in enumerate(sides)]
    if all(part is None for part in names):
        return None
    parts = [
        pa.nulls(len(ids)) if part is None else part for part, ids in zip(names, sides, strict=True)
    ]
    return pa.concat_arrays([part.cast(pa.large_string()) for part in parts])


@dataclasses.dataclass
class _BlockBuilder:
    encode: ChunkEncoder
    weights: KeptWeight
    tables: list[Shared]
    placement: Shared
    left_count: int

    def route(self, chunk: Packet) -> Iterator[tuple[int, Packet]]:
        src, dst = self._numbered(chunk)
        weight = chunk.get("weight", np.empty(0))
        if self.encode.kind != "undirected" and chunk["mirrored"]:
            mutual = chunk["mutual"]
            if self.encode.kind == "directed" or self.encode.mirrored:
                back_src, back_dst = dst[mutual] - self.left_count, src[mutual] + self.left_count
                src, dst = np.concatenate([src, back_src]), np.concatenate([dst, back_dst])
                weight = np.concatenate([weight, weight[mutual]]) if self.weights else weight
        forward, backward = (OUT | IN,) * 2 if self.encode.kind == "undirected" else (OUT, IN)
        placement = self.placement.get()
        arrays = {"key": entry_keys(src, dst, placement["slot"], forward, backward)}
        if self.weights:
            arrays["weight"] = np.concatenate([weight, weight])
        yield from split_by_task(gather(placement["home"], np.concatenate([src, dst])), arrays)

    def _numbered(self, chunk: Packet) -> tuple[np.ndarray, np.ndarray]:
        def numbers(side: str, table: Shared) -> np.ndarray:
            used = chunk[f"{side}_counts"] > 0
            number = np.zeros(len(used), np.int32)
            number[used] = look_up(table.get(), chunk[f"{side}_keys"].filter(used))
            return number

        left = numbers("left", self.tables[0])
        right = numbers("right", self.tables[1]) if len(chunk["right_keys"]) else left
        return gather(left, chunk["src"]), gather(right, chunk["dst"]) + np.int32(self.left_count)

    def gather(self, block: int, inbox: list[Packet]) -> Iterator[Packet]:
        ids = np.flatnonzero(self.placement.get()["home"] == block).astype(np.int32)
        (keys,) = concatenate(inbox, key=np.int64)
        if self.weights:
            order = np.argsort(keys)
            keys, weight = keys[order], concatenate(inbox, weight=np.float64)[0][order]
        else:
            keys.sort()
        rows, direction = rows_from_keys(keys, len(ids))
        packet = {"block": block, "ids": ids, **rows._asdict(), "direction": direction}
        packet["degree"] = np.diff(rows.indptr).astype(np.int32)
        for name, bit in (("out", OUT), ("in", IN)):
            kept = rows.indptr
            if self.encode.kind != "undirected":
                kept = kept_offsets(rows.indptr, direction & bit != 0)
            packet[f"{name}_degree"] = np.diff(kept).astype(np.int32)
            if self.weights:
                combine = np.fmax if self.weights == "largest" else np.fmin
                starts = np.flatnonzero(np.diff(keys >> 2, prepend=-1))
                given = np.where(keys & bit, weight, np.nan)
                packet[f"weight_{name}"] = combine.reduceat(given, starts)
        yield packet
