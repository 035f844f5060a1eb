"""The engine without Spark: every task runs in this process, in memory."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import cast

from sparkdense.engine.operations import (
    Engine,
    Held,
    Input,
    Item,
    Made,
    Shards,
    Shared,
    route_parcel,
)
from sparkdense.engine.packets import Parcel, pack, unpack


class DriverShards(Shards[Held]):
    """Packets in this process's memory."""

    def __init__(self, packets: Iterable[Held]) -> None:
        self.parcels = [pack(packet) for packet in packets]

    def map(self, transform: Callable[[Held], Iterable[Made]]) -> Shards[Made]:
        return DriverShards(result for packet in self.stream() for result in transform(packet))

    def stream(self, *names: str) -> Iterator[Held]:
        for packet in map(unpack, self.parcels):
            yield cast(Held, {name: packet[name] for name in names or packet})

    def release(self) -> None:
        del self.parcels


class DriverEngine(Engine):
    """Runs one task after another."""

    cores = 1

    def distribute(
        self, items: Sequence[Item], produce: Callable[[Item], Iterable[Made]]
    ) -> Shards[Made]:
        return DriverShards(packet for item in items for packet in produce(item))

    def upload(self, packets: Iterable[Made]) -> Shards[Made]:
        return DriverShards(packets)

    def share(self, packet: Made) -> Shared[Made]:
        return Shared(pack(packet))

    def _exchange(
        self, task_count: int, gather: Callable[..., Iterable[Made]], inputs: Sequence[Input]
    ) -> Shards[Made]:
        inboxes: list[list[list[Parcel]]] = [[[] for _ in inputs] for _ in range(task_count)]
        for index, (shards, route) in enumerate(inputs):
            assert isinstance(shards, DriverShards)
            for parcel in shards.parcels:
                for task, routed in route_parcel(parcel, route, None):
                    inboxes[task][index].append(routed)
        return DriverShards(
            packet
            for task, parcels in enumerate(inboxes)
            for packet in gather(task, *(list(map(unpack, inbox)) for inbox in parcels))
        )
