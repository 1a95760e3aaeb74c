"""A schedule as its nodes read it: what to send in each slot, and how to split a service between links."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter

from emulator.phy.radio import Radio
from protocols.slots import Entry, Reservation, Superframe
from protocols.slots.control import SlotSet
from protocols.slots.packing.paths import widest_flow
from scenarios.graph.timeline import Timeline
from scenarios.graph.topology import INTERNET, Pair
from scenarios.model import INTERNET_ID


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


@dataclass(slots=True, eq=False)
class Wire:
    """One service on a cable or an uplink, either of which is divided in proportion to its reservations."""

    service: str
    sender: int
    receiver: int
    #: The node that must follow the timetable. The internet sends a download as its home asks.
    owner: int
    share: float
    #: At a fork, its part of the service.
    most_mbps: float = math.inf
    sent_bits: float = 0.0
    served_ns: int = 0


class Timetable:
    """Where a service's route forks, each branch sends no more than the rest of the route can take."""

    def __init__(
        self,
        entries: Iterable[Entry],
        reservations: Iterable[Reservation],
        frame: Superframe,
        timeline: Timeline,
        radios: Sequence[Sequence[Radio]],
    ) -> None:
        self.frame = frame
        self.turns: list[list[Turn]] = [[] for _ in range(frame.slots)]
        #: To save time, a wire is served only in the slots in which its packets are wanted further on.
        self.wires: list[list[Wire]] = [[] for _ in range(frame.slots)]
        #: The nodes that follow it now, and since when some have.
        self.followers: set[int] = set()
        self.began_ns = 0
        #: For each node, the services that it sends on, and the downloads that it asks for.
        self.sends: defaultdict[int, set[str]] = defaultdict(set)
        #: The hops of the longest route.
        self.depth = 0
        self._timeline, self._radios = timeline, radios
        self._booked_mbps: defaultdict[Pair, float] = defaultdict(float)
        by_radio, by_wire = self._read(entries), self._reserved(reservations)
        self._time_turns()
        for service in by_radio | by_wire:
            self._route(service, by_radio.get(service, {}), by_wire.get(service, {}))
        #: The slots in which anything is sent.
        self.used = SlotSet.of(frame.slots, (n for n in range(frame.slots) if self.turns[n] or self.wires[n]))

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
            self.sends[sender].add(entry.service)
        return by_service

    def _reserved(self, reservations: Iterable[Reservation]) -> dict[str, dict[Pair, float]]:
        number = {INTERNET_ID: INTERNET} | self._timeline.listed.topology.node_number
        by_service: dict[str, dict[Pair, float]] = {}
        for each in sorted(reservations):
            ends = number[each.sender], number[each.receiver]
            by_service.setdefault(each.service, {})[ends] = each.mbps
            self._booked_mbps[ends] += each.mbps
            owner = self._timeline.services[each.service].owner
            self.sends[owner if ends[0] == INTERNET else ends[0]].add(each.service)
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

    def _route(self, service: str, hops: dict[Pair, list[Turn]], reserved: dict[Pair, float]) -> None:
        demand = self._timeline.services[service]
        rooms = {ends: sum(map(self._slot_mbps, turns)) for ends, turns in hops.items()}
        flow = widest_flow(rooms | reserved, demand.source, demand.destination)
        onward: dict[int, list[int]] = {}
        for sender, receiver in flow:
            onward.setdefault(sender, []).append(receiver)
        planned_ns = float(self.frame.slot_ns) * self.frame.usable_share
        wanted: defaultdict[int, set[int]] = defaultdict(set)
        for (sender, receiver), turns in hops.items():
            wanted[sender].update(turn.slot for turn in turns)
            if onward.get(sender, [receiver]) != [receiver]:
                for turn in turns:
                    turn.longest_ns = (
                        planned_ns * flow.get((sender, receiver), 0.0) / (rooms[sender, receiver] or 1.0)
                    )
        wanted[demand.destination].update(range(self.frame.slots))
        left: dict[int, int] = {}
        for node in TopologicalSorter(onward).static_order():  # From the destination back.
            left[node] = max((1 + left[receiver] for receiver in onward.get(node, ())), default=0)
            for receiver in (each for each in onward.get(node, ()) if (node, each) in reserved):
                owner = demand.owner if node == INTERNET else node
                share = reserved[node, receiver] / self._booked_mbps[node, receiver]
                most_mbps = flow[node, receiver] if len(onward[node]) > 1 else math.inf
                wire = Wire(service, node, receiver, owner, share, most_mbps)
                wanted[node] |= wanted[receiver]
                for slot in wanted[receiver]:
                    self.wires[slot].insert(0, wire)
        self.depth = max([self.depth, *left.values()])

    def _slot_mbps(self, turn: Turn) -> float:
        return self.frame.slot_mbps(self._timeline.net_mbps[turn.hop.link][turn.channel])
