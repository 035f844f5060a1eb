"""Arcs with lengths, dealt into as few parts as a task can hold, for searches along paths.

A path crosses from part to part by one more round of its search, so parts are as large as allowed:
two blocks, as in a block join. With one part every search ends in its first round.
"""

import dataclasses
import math
from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

import numpy as np

from sparkdense.engine.operations import Shards, Shared
from sparkdense.engine.packets import Packet, concatenate
from sparkdense.engine.run import Run
from sparkdense.graph.blocks import Graph, Neighbours, block_rows
from sparkdense.kernels.rows import row_of_entries
from sparkdense.methods.influence.kernels.paths import (
    RADIUS,
    UNREACHED,
    Part,
    in_radius_units,
    make_part,
    spread_nearest,
)

WeightMeaning = Literal["strength", "distance"]


class Arcs(NamedTuple):
    """Arcs as they are walked: backwards, if they were taken from the `in` rows."""

    src: np.ndarray
    dst: np.ndarray
    length: np.ndarray

    def take(self, chosen: np.ndarray) -> "Arcs":
        """The chosen arcs."""
        return Arcs(*(column[chosen] for column in self))

    def shorter_than(self, radius: float) -> "Arcs":
        """The arcs under the radius, with their lengths in its units."""
        units = in_radius_units(self.length, radius)
        return self._replace(length=units).take(units < RADIUS)


def block_arcs(block: Packet, neighbours: Neighbours, weight_is: WeightMeaning) -> Arcs:
    """The arcs of a block's rows. In `both` directions, the shorter of two opposite arcs counts."""
    if neighbours == "both":
        nearer = np.fmax if weight_is == "strength" else np.fmin
        length = nearer(block["weight_out"], block["weight_in"])
    else:
        length = block[f"weight_{neighbours}"]
    # The bounds leave room to invert a length and to go half as far again.
    length = np.clip(length, 1e-300, 1e300)
    length = 1 / length if weight_is == "strength" else length
    arcs = Arcs(block["ids"][row_of_entries(block_rows(block))], block["columns"], length)
    return arcs.take(~np.isnan(length))


@dataclasses.dataclass
class Parts:
    """Packets with a `Part` and its `number`. Block b of the graph lies in part b % `count`."""

    shards: Shards
    count: int
    placement: Shared


def part_of(packet: Packet) -> Part:
    """The part in one of the packets of `Parts`."""
    return Part(*(packet[name] for name in Part._fields))


def build_parts(run: Run, graph: Graph, select: Callable[[Packet], Arcs]) -> Parts:
    """Parts of the arcs, with integer lengths, that `select` takes from each block's rows."""
    room, entries = 2 * run.sizing.block_size, int(graph.degree.sum(dtype=np.int64))
    if entries > room:
        sizes = graph.blocks.scan(lambda block: [{"arcs": len(select(block).src)}])
        entries = sum(size["arcs"] for size in sizes)
    count = min(graph.block_count, max(1, math.ceil(entries / room)))

    def route(block: Packet) -> Iterator[tuple[int, Packet]]:
        yield block["block"] % count, select(block)._asdict() | {"ids": block["ids"]}

    def assemble(number: int, inbox: list[Packet]) -> Iterator[Packet]:
        arrays = concatenate(inbox, ids=np.int32, src=np.int32, dst=np.int32, length=np.int64)
        yield make_part(*arrays)._asdict() | {"number": number}

    shards = run.engine.exchange(count, assemble, (graph.blocks, route))
    return Parts(shards, count, graph.placement)


def spread(run: Run, parts: Parts, distance: np.ndarray, label: np.ndarray) -> None:
    """Lower each vertex's (distance, label) in place, to the least that arrives along any path.

    Vertices that nothing has reached are at `UNREACHED`. The parts are released.
    """
    pending = distance < UNREACHED
    while pending.any():
        shared = run.engine.share({"distance": distance, "label": label, "pending": pending})

        def improve(packet: Packet, shared: Shared = shared) -> Iterator[Packet]:
            part = part_of(packet)
            own = {name: values[part.ids] for name, values in shared.get().items()}
            starts = np.flatnonzero(own.pop("pending") & part.owned)
            fell = spread_nearest(part, starts, own["distance"], own["label"])
            own |= {"vertex": part.ids, "elsewhere": ~part.owned}
            yield {name: values[fell] for name, values in own.items()}

        pending = np.zeros_like(pending)
        for found in parts.shards.scan(improve):
            vertex, held = found["vertex"], distance[found["vertex"]]
            tied = (found["distance"] == held) & (found["label"] < label[vertex])
            better = (found["distance"] < held) | tied
            vertex = vertex[better]
            distance[vertex], label[vertex] = found["distance"][better], found["label"][better]
            pending[vertex] = found["elsewhere"][better]
        shared.release()
    parts.shards.release()
