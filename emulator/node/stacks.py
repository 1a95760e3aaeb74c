"""Performs the effects by which each agent drives the data plane and the MAC of its own node."""

from collections.abc import Callable

from emulator.mac.mac import Mac
from emulator.node.station import Station
from emulator.traffic.plane import DataPlane
from protocols.agent import Notice
from protocols.forwarding import KeepTo, Tune, UseCells, UseRoutes


class Stacks:
    """Unless data is `flowing` from the start, routes and cells wait for `release`.

    `onlooker` is shown every effect before it is performed.
    """

    def __init__(
        self, mac: Mac, plane: DataPlane, flowing: bool, onlooker: Callable[[Station, Notice], None]
    ) -> None:
        self._mac, self._plane, self._flowing, self._onlooker = mac, plane, flowing, onlooker
        #: The last effect of each kind at each node, while they wait.
        self._held: dict[tuple[int, type], tuple[Station, Notice]] = {}
        #: By node, the station that set its routes.
        self._routers: dict[int, Station] = {}
        plane.on_heard = self._on_heard

    def perform(self, station: Station, notice: Notice) -> None:
        self._onlooker(station, notice)
        if self._flowing or isinstance(notice, KeepTo):
            self._apply(station, notice)
        else:
            self._held[station.node, type(notice)] = station, notice

    def release(self) -> None:
        while self._held:
            self._apply(*self._held.pop(next(iter(self._held))))

    def crash(self, node: int) -> None:
        self._held = {key: held for key, held in self._held.items() if key[0] != node}
        self._plane.crash(node)

    def _apply(self, station: Station, notice: Notice) -> None:
        node = station.node
        match notice:
            case UseCells():
                self._plane.use_cells(node, notice, lambda cell: station.tell(station.agent.garbled, cell))
            case UseRoutes():
                self._routers[node] = station
                self._plane.forwarders[node].use(notice)
            case Tune():
                self._plane.tune(node, notice.channels)
            case KeepTo():
                self._mac.keep_to(node, notice.windows)

    def _on_heard(self, node: int, neighbour: int) -> None:
        if station := self._routers.get(node):
            station.tell(station.agent.heard, neighbour)
