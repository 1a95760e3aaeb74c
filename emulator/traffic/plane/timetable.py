"""A schedule as its nodes read it: what to send in each slot, and how to split a service between links."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter

from emulator.phy.radio import Radio
from protocols.slots import Entry, Superframe
from protocols.slots.control import SlotSet
from protocols.slots.packing.paths import widest_flow
from scenarios.graph.timeline import Timeline
from scenarios.graph.topology import Pair


@dataclass(slots=True, eq=False)
class Hop:
    """One service on one link."""

    service: str
    sender: int
    receiver: int
    link: int
    #: The bits of the next packet that earlier slots have already carried.
    sent_bits: float = 0.0


@dataclass(slots=True, eq=False)
class Turn:
    """An entry, ready to be executed."""

    hop: Hop
    slot: int
    channel: int
    radios: tuple[Radio, Radio]
    #: From the start of the slot to the first bit, and the longest time on the air.
    lead_ns: float = 0.0
    longest_ns: float = 0.0


class Timetable:
    """Where a service's route forks, each branch sends no more than the rest of the route can take."""

    def __init__(
        self,
        entries: Iterable[Entry],
        frame: Superframe,
        timeline: Timeline,
        radios: Sequence[Sequence[Radio]],
    ) -> None:
        self.frame = frame
        self.turns: list[list[Turn]] = [[] for _ in range(frame.slots)]
        #: The nodes that follow it now.
        self.followers: set[int] = set()
        #: For each node, the services that it sends on.
        self.sends: dict[int, set[str]] = {}
        #: The hops of the longest route.
        self.depth = 0
        self._timeline, self._radios = timeline, radios
        by_service = self._read(entries)
        #: The slots in which anything is sent.
        self.used = SlotSet.of(frame.slots, (slot for slot, turns in enumerate(self.turns) if turns))
        self._time_turns()
        for service, hops in by_service.items():
            self._split(service, hops)

    def _read(self, entries: Iterable[Entry]) -> dict[str, dict[Pair, list[Turn]]]:
        topology = self._timeline.listed.topology
        by_service: dict[str, dict[Pair, list[Turn]]] = {}
        for entry in sorted(entries):
            sender, receiver = ends = topology.node_number[entry.sender], topology.node_number[entry.receiver]
            turns = by_service.setdefault(entry.service, {}).setdefault(ends, [])
            hop = turns[0].hop if turns else Hop(entry.service, *ends, topology.link_number[ends])
            turn = Turn(
                hop,
                entry.slot,
                entry.channel,
                (self._radios[sender][entry.tx_radio], self._radios[receiver][entry.rx_radio]),
            )
            turns.append(turn)
            self.turns[entry.slot].append(turn)
            self.sends.setdefault(sender, set()).add(entry.service)
        return by_service

    def _time_turns(self) -> None:
        """A radio that was on another channel in the slot before starts late.

        On a shared air an idle radio is on its control channel. Any other idle one has had time to tune.
        """
        frame = self.frame
        open_ns = float(frame.slot_ns) - frame.guard_ns
        for slot, turns in enumerate(self.turns):
            tuned = {r: r.channel for turn in turns for r in turn.radios if frame.control_slots}
            tuned |= {radio: turn.channel for turn in self.turns[slot - 1] for radio in turn.radios}
            for turn in turns:
                late = any(tuned.get(radio) not in (None, turn.channel) for radio in turn.radios)
                turn.lead_ns = frame.guard_ns / 2 + late * frame.switch_ns
                turn.longest_ns = open_ns - late * frame.switch_ns

    def _split(self, service: str, hops: dict[Pair, list[Turn]]) -> None:
        demand = self._timeline.services[service]
        rooms = {ends: [self._slot_mbps(turn) for turn in turns] for ends, turns in hops.items()}
        flow = widest_flow(
            {ends: sum(room) for ends, room in rooms.items()}, demand.source, demand.destination
        )
        branches: dict[int, list[Pair]] = {}
        for ends in flow:
            branches.setdefault(ends[0], []).append(ends)
        planned_ns = float(self.frame.slot_ns) * self.frame.usable_share
        for ends, turns in hops.items():
            if branches.get(ends[0], [ends]) != [ends]:
                for turn in turns:
                    turn.longest_ns = planned_ns * flow.get(ends, 0.0) / (sum(rooms[ends]) or 1.0)
        self.depth = max(self.depth, _depth(branches))

    def _slot_mbps(self, turn: Turn) -> float:
        return self.frame.slot_mbps(self._timeline.link_mbps[turn.hop.link][turn.channel])


def _depth(branches: dict[int, list[Pair]]) -> int:
    onward = {node: [receiver for _, receiver in links] for node, links in branches.items()}
    hops: dict[int, int] = {}
    for node in TopologicalSorter(onward).static_order():
        hops[node] = max((1 + hops[receiver] for receiver in onward.get(node, ())), default=0)
    return max(hops.values(), default=0)
