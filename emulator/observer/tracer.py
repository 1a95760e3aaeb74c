"""Turns what happens in a run into trace events. It only looks on."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import count
from typing import Any, Literal, TypeVar

import msgspec

from emulator.kernel.clock import Clock
from emulator.node.station import Station
from emulator.phy.frames import Frame
from protocols.agent import FlowKey, Holding, PriceKey, Send, Verdict
from protocols.forwarding import UseCells
from protocols.slots import Entry
from protocols.transport.messages import Message, Packet
from scenarios import TimedEvent
from scenarios.graph.topology import INTERNET, Topology
from traces import events

Key = TypeVar("Key")
Position = tuple[float, float]

#: The channel and the radio of a frame on a cable.
CABLE = (-1, -1)


def _causes(cause: int | None) -> tuple[int, ...]:
    return () if cause is None else (cause,)


def _plain(values: Mapping[Any, Any]) -> dict[str, Any]:
    """A copy of what a user's message says that it holds, in terms that JSON has."""

    def simpler(value: Any) -> Any:
        return value.tolist() if hasattr(value, "tolist") else str(value)

    return {str(name): msgspec.to_builtins(v, enc_hook=simpler, str_keys=True) for name, v in values.items()}


class Tracer:
    """A method that returns an id returns that of the event it wrote, or None below that event's level."""

    def __init__(self, sink: events.Sink, clock: Clock, topology: Topology) -> None:
        self.write: Callable[[events.AnyEvent], None] = sink.write
        self.next_id: Callable[[], int] = count().__next__
        self.frames = sink.level != "rounds"
        self.full = sink.level == "full"
        self._clock = clock
        self._ids, self._name = topology.ids, topology.name
        #: The names of values that were last recorded, by sender and by the title of their list.
        self._named: dict[tuple[str, str], tuple[str, ...]] = {}
        self._flows: dict[int, Mapping[FlowKey, float]] = {}
        self._prices: dict[int, Mapping[PriceKey, float]] = {}
        self._cells: dict[int, object] = {}

    def send(self, frame: Frame) -> int | None:
        if not self.frames:
            return None
        event, send, node = self.next_id(), frame.send, self._ids[frame.sender]
        radio, to = frame.radio, None if frame.to is None else self._ids[frame.to]
        channel, index = CABLE if radio is None or radio.channel is None else (radio.channel, radio.index)
        self.write(
            events.Send(
                event, self._clock.ns, node, _causes(frame.event), frame.number, send.kind, frame.size,
                frame.duration_ns, channel, index, send.round, frame.repeat, to, self._contents(node, send),
            )
        )  # fmt: skip
        return event

    def _contents(self, sender: str, send: Send) -> tuple[events.Content, ...]:
        message, ids = send.message, self._ids
        if type(message) is not Message:
            values = getattr(message, "trace_values", None)
            return (events.Content(send.kind, _plain(values()), send.round),) if values else ()
        contents = [
            events.Content(
                each.kind, {} if each.frames > 1 else each.packet.describe(ids), each.round, each.serial,
                self._clock.ns if each.made_at is None else each.made_at,
                tuple([ids[node] for node in sorted(each.awaited)]), each.frames > 1,
                getattr(each.packet, "step", None),
                {} if each.frames > 1 else self._new_names(sender, each.packet),
            )
            for each in message.sources
        ]  # fmt: skip
        if message.acks:
            contents.append(events.Content("ack", {"frames of": [ids[node] for node in message.acks]}))
        return tuple(contents)

    def _new_names(self, sender: str, packet: Packet) -> dict[str, tuple[str, ...]]:
        """The names of a packet's numbers, but for those that this sender's last such packet had too."""
        named, names = self._named, packet.value_names(self._ids) if hasattr(packet, "value_names") else {}
        new = {title: own for title, own in names.items() if own and named.get((sender, title)) != own}
        named.update(((sender, title), own) for title, own in new.items())
        return new

    def receive(self, frame: Frame, receiver: int, duplicate: bool) -> int | None:
        if frame.event is None:
            return None
        event, send, ids = self.next_id(), frame.send, self._ids
        self.write(
            events.Receive(
                event, self._clock.ns, ids[receiver], (frame.event,),
                frame.number, send.kind, ids[frame.sender], send.round, duplicate,
            )
        )  # fmt: skip
        return event

    def loss(self, frame: Frame, receiver: int, reason: events.LossReason) -> None:
        if frame.event is None:
            return
        head, send, ids = self._head(receiver, frame.event), frame.send, self._ids
        loss = events.Loss(*head, frame.number, send.kind, ids[frame.sender], reason, send.round)
        if frame.culprits and reason in ("collision", "half-duplex", "busy"):
            frames, links = frame.culprits[receiver]
            loss.with_frames, loss.with_data = tuple(frames), tuple((ids[u], ids[v]) for u, v in links)
        self.write(loss)

    def repeat(self, node: int, send: Send, cause: int | None) -> int | None:
        if not self.frames:
            return None
        return self._emit(events.Repeat(*self._head(node, cause), send.kind, send.round))

    def timer(self, station: Station, name: str, cause: int | None) -> int | None:
        if not self.frames:
            return None
        event, causes = self.next_id(), () if cause is None else (cause,)
        self.write(events.Timer(event, self._clock.ns, self._ids[station.node], causes, name))
        return event

    def verdict(self, station: Station, verdict: Verdict) -> int | None:
        head, fault = self._head(station.node, station.cause), "trust" if verdict.alive else "suspect"
        event = self._emit(events.Fault(*head, fault, self._ids[verdict.neighbour]))
        return event if self.frames else None

    def cells(self, station: Station, use: UseCells) -> None:
        """A node's own cells, where there is no whole schedule. They are written only if they are new."""
        now = (station, use.frame.slots, use.send, use.listen)
        if now != self._cells.get(station.node):
            self._cells[station.node] = now
            send, listen = (
                tuple((c.slot, self._ids[c.peer], c.channel, c.radio, c.service) for c in cells)
                for cells in (use.send, use.listen)
            )
            self.write(events.Cells(*self._head(station.node, station.cause), use.frame.slots, send, listen))

    def slots(self, station: Station, schedule: int, entries: Iterable[Entry]) -> None:
        """A node's part of a schedule that it has started to follow."""
        for e in entries:
            head = self._head(station.node, station.cause)
            self.write(
                events.Slot(*head, schedule, e.slot, e.receiver, e.channel, e.tx_radio, e.rx_radio, e.service)
            )

    def fault(self, fault: TimedEvent) -> int | None:
        head = (self.next_id(), self._clock.ns, fault.node or fault.sender, ())
        event = self._emit(events.Fault(*head, fault.kind, fault.receiver, fault.service))
        return event if self.frames else None

    def move(self, node: int, start: Position, end: Position, speed_mps: float | None) -> None:
        """One straight leg of a node's path begins. Without a speed, the node jumps."""
        (x, y), (to_x, to_y), speed = map(float, start), map(float, end), speed_mps and float(speed_mps)
        self.write(events.Move(*self._head(node, None), x, y, to_x, to_y, speed))

    def link(self, sender: int, receiver: int, mbps: Sequence[float]) -> None:
        """A directed link has these rates from now on. With no rates, it is gone."""
        self.write(events.Link(*self._head(sender, None), self._ids[receiver], tuple(map(float, mbps))))

    def optimum(
        self, rates: dict[str, float], floors: dict[str, float], scale: float, cause: int | None
    ) -> None:
        self.write(events.Optimum(*self._head(None, cause), rates, floors, scale))

    def node_round(
        self, station: Station, number: int, holding: Holding, prices: Mapping[PriceKey, float]
    ) -> None:
        """A node's rates at the end of a round, and at level `full` its flows and prices that changed."""
        if not self.frames:
            return
        node, cause, ids = station.node, station.acted_on, self._ids
        if holding.rates:
            ages = tuple((ids[origin], age) for origin, age in station.agent.ages())
            for service, mbps in holding.rates.items():
                self.write(events.Rate(*self._head(node, cause), number, service, mbps, ages))
        if not self.full:
            return
        for (service, to, channel), mbps in _changes(self._flows.get(node, {}), holding.flows):
            self.write(events.Flow(*self._head(node, cause), number, self._name(to), channel, service, mbps))
        for (name, of, towards, on), value in _changes(self._prices.get(node, {}), prices):
            receiver = None if towards is None else self._name(towards)
            self.write(events.Price(*self._head(node, cause), number, name, value, of, receiver, on))
        self._flows[node], self._prices[node] = holding.flows, prices

    def round(
        self, number: int, rates: dict[str, float], gaps: tuple[float | None, float, float], cause: int | None
    ) -> None:
        self.write(events.Round(*self._head(None, cause), number, rates, *gaps))

    def moment(self, number: int, stations: Mapping[int, Station]) -> None:
        """What the nodes hold at this instant, for a moment of the run's story."""
        holdings = {node: station.agent.holding() for node, station in stations.items()}
        prices = {node: station.agent.prices() for node, station in stations.items()}
        self.state(number, holdings, prices, moment=True)

    def state(
        self,
        number: int,
        holdings: Mapping[int, Holding],
        prices: Mapping[int, Mapping[PriceKey, float]],
        moment: bool = False,
    ) -> None:
        ids, flows, uplinks = self._ids, [], []
        for node, holding in holdings.items():
            for (service, to, channel), mbps in holding.flows.items():
                if to == INTERNET:
                    uplinks.append((ids[node], service, mbps))
                else:
                    flows.append((ids[node], ids[to], channel, service, mbps))
        at_nodes = []
        of_arcs: defaultdict[tuple[str, str, int], float] = defaultdict(float)
        of_rows: defaultdict[tuple[str, Literal["uplink", "rows"]], float] = defaultdict(float)
        for node, owned in prices.items():
            for (name, of, towards, on), price in owned.items():
                if towards is None and of is not None:
                    at_nodes.append((ids[node], name, of, price))
                elif towards is None or towards == INTERNET:
                    of_rows[ids[node], "rows" if towards is None else "uplink"] += price
                elif on is not None:
                    of_arcs[ids[node], ids[towards], on] += price
        state = events.State(*self._head(None, None), number, tuple(flows), (), tuple(at_nodes))
        state.prices = tuple((*arc, price) for arc, price in of_arcs.items())
        state.row_prices = tuple((*row, price) for row, price in of_rows.items())
        state.uplinks, state.moment = tuple(uplinks), moment
        self._named.clear()
        self.write(state)

    def _head(self, node: int | None, cause: int | None) -> tuple[int, int, str | None, tuple[int, ...]]:
        return self.next_id(), self._clock.ns, None if node is None else self._ids[node], _causes(cause)

    def _emit(self, event: events.AnyEvent) -> int:
        self.write(event)
        return event.id


def _changes(before: Mapping[Key, float], after: Mapping[Key, float]) -> list[tuple[Key, float]]:
    gone = [(key, 0.0) for key in before if key not in after]
    return gone + [(key, value) for key, value in after.items() if before.get(key) != value]
