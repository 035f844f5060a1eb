"""The engine without Spark: tasks run in threads of this process, as kernels release the GIL."""

import collections
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar, cast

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
from sparkdense.engine.packets import Parcel, discard, pack, transit_folder, unpack

Outcome = TypeVar("Outcome")


class DriverShards(Shards[Held]):
    """Packets in this process's memory, or in its engine's folder."""

    parcels: list[Parcel]

    def __init__(self, engine: "DriverEngine", parcels: list[Parcel]) -> None:
        self.engine, self.parcels = engine, parcels

    def map(self, transform: Callable[[Held], Iterable[Made]]) -> Shards[Made]:
        return self.engine.distribute(self.parcels, lambda parcel: transform(unpack(parcel)))

    def stream(self, *names: str) -> Iterator[Held]:
        for packet in map(unpack, self.parcels):
            yield cast(Held, {name: packet[name] for name in names or packet})

    def release(self) -> None:
        discard(self.parcels)
        del self.parcels


class DriverEngine(Engine):
    """With a `folder`, large packets are written there and mapped, as on a local master."""

    def __init__(self, threads: int = 1, folder: str | None = None) -> None:
        self.cores, self.folder = threads, folder

    def distribute(
        self, items: Sequence[Item], produce: Callable[[Item], Iterable[Made]]
    ) -> Shards[Made]:
        def task(item: Item) -> list[Parcel]:
            return [pack(packet, self.folder) for packet in produce(item)]

        return self.of_parcels([parcel for made in self._each(task, items) for parcel in made])

    def upload(self, packets: Iterable[Made]) -> Shards[Made]:
        return self.of_parcels([pack(packet, self.folder) for packet in packets])

    def share(self, packet: Made) -> Shared[Made]:
        return Shared(pack(packet, self.folder))

    def of_parcels(self, parcels: list[Parcel]) -> Shards[Made]:
        return DriverShards(self, parcels)

    def _exchange(
        self, task_count: int, gather: Callable[..., Iterable[Made]], inputs: Sequence[Input]
    ) -> Shards[Made]:
        inboxes: list[list[list[Parcel]]] = [[[] for _ in inputs] for _ in range(task_count)]

        def send(source: tuple[int, Parcel]) -> list[tuple[int, Parcel]]:
            return list(route_parcel(source[1], inputs[source[0]][1], transit))

        def receive(task: int) -> Iterable[Made]:
            return gather(task, *(list(map(unpack, inbox)) for inbox in inboxes[task]))

        sources = [
            (index, parcel)
            for index, (shards, _) in enumerate(inputs)
            for parcel in cast(DriverShards[Made], shards).parcels
        ]
        with transit_folder(self.folder) as transit:
            for (index, _), messages in zip(sources, self._each(send, sources), strict=True):
                for task, parcel in messages:
                    inboxes[task][index].append(parcel)
            return self.distribute(range(task_count), receive)

    def _each(self, task: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
        """The outcomes in order, or the failure of the earliest item that failed."""
        waiting = collections.deque(enumerate(items))
        outcomes: dict[int, Outcome] = {}
        failures: dict[int, BaseException] = {}
        lock = threading.Lock()

        def work() -> None:
            while True:
                with lock:
                    if failures or not waiting:
                        return
                    index, item = waiting.popleft()
                try:
                    outcomes[index] = task(item)
                    with lock:
                        self.on_progress(len(outcomes) / len(items))
                except BaseException as error:
                    failures[index] = error

        # Daemons, since a signal cannot stop a kernel and must not wait for one.
        threads = [
            threading.Thread(target=work, daemon=True) for _ in range(min(self.cores, len(items)))
        ]
        try:
            for thread in threads if self.cores > 1 else ():
                thread.start()
            for thread in threads:
                thread.join() if self.cores > 1 else work()
        finally:
            with lock:
                waiting.clear()
        if failures:
            raise failures[min(failures)]
        return [outcomes[index] for index in range(len(items))]
