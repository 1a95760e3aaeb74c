"""The use of cables and uplinks that goes with a table of slots, which itself lists radio links only."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping

import numpy as np
from scipy import sparse

from protocols.central.numerics import linear_program
from protocols.slots.schedule import Entry, Reservation
from protocols.slots.superframe import Superframe
from scenarios import Network
from scenarios.graph.topology import INTERNET, Pair

#: Each aim counts this much less than the one before.
_NEXT = 1e-2


def reserve(
    network: Network, frame: Superframe, entries: Iterable[Entry], rates_mbps: Mapping[str, float]
) -> list[Reservation]:
    """By a linear program. Its aims: a common share of the rates, the rest of each, headroom, few wires."""
    topology, wires = network.topology, _wires(network)
    services = [s for s in network.services if rates_mbps.get(s.id)]
    if not wires or not services:
        return []
    rooms = _rooms(network, frame, entries)
    program, places = _Bookings(), {}
    program.add(len(services), 1, {s.id: 1 for s in services})
    for s in services:
        rate = rates_mbps[s.id]  # Each service's flows are in units of this.
        program.add(_NEXT, 1, {(s.id, s.source): 1, s.id: -1})
        program.add(_NEXT**2, frame.headroom, {(s.id, s.source): 1})
        for (sender, receiver), mbps in (rooms[s.id] | wires).items():
            if (sender == INTERNET != s.source) or (receiver == INTERNET != s.destination):
                continue
            # No node but the destination takes in more than it passes on.
            rows: dict[Hashable, float] = {(s.id, sender): -1, (s.id, receiver): receiver != s.destination}
            if wired := (sender, receiver) in wires:
                rows[sender, receiver] = rate / mbps
                places[s.id, sender, receiver] = len(program.gain)
            program.add(-(_NEXT**3) * wired, mbps / rate, rows)
    flows = program.solve([float(row in wires) for row in program.rows])
    return sorted(
        Reservation(topology.name(sender), topology.name(receiver), name, flows[place] * rates_mbps[name])
        for (name, sender, receiver), place in places.items()
        if flows[place] > 0
    )


def _wires(network: Network) -> dict[Pair, float]:
    topology = network.topology
    wires = {topology.links[link]: network.link_mbps[link][0] for link in sorted(topology.wired)}
    for gateway, mbps in network.uplinks.items():
        wires[INTERNET, gateway] = wires[gateway, INTERNET] = mbps
    return {ends: mbps for ends, mbps in wires.items() if mbps}


def _rooms(network: Network, frame: Superframe, entries: Iterable[Entry]) -> Mapping[str, dict[Pair, float]]:
    topology = network.topology
    rooms: defaultdict[str, dict[Pair, float]] = defaultdict(lambda: defaultdict(float))
    for entry in entries:
        ends = topology.node_number[entry.sender], topology.node_number[entry.receiver]
        mbps = network.net_mbps[topology.link_number[ends]][entry.channel]
        rooms[entry.service][ends] += frame.slot_mbps(mbps)
    return rooms


class _Bookings:
    """A linear program, built a variable at a time, with rows that go by name."""

    def __init__(self) -> None:
        self.gain: list[float] = []
        self.rows: dict[Hashable, int] = {}
        self._most: list[float] = []
        self._cells: list[tuple[int, int, float]] = []

    def add(self, gain: float, most: float, rows: Mapping[Hashable, float]) -> None:
        for name, value in rows.items():
            self._cells.append((self.rows.setdefault(name, len(self.rows)), len(self.gain), float(value)))
        self.gain.append(gain)
        self._most.append(most)

    def solve(self, limits: list[float]) -> list[float]:
        rows, columns, values = zip(*self._cells, strict=True)
        matrix = sparse.csr_array((values, (rows, columns)))
        best, _ = linear_program(np.array(self.gain), np.array(self._most), matrix, np.array(limits))
        return list(map(float, best))
