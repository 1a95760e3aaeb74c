"""From a whole schedule to what each node does: its own cells and routes."""

from collections import defaultdict
from collections.abc import Mapping
from math import fsum
from typing import NamedTuple

from protocols.agent import Cell
from protocols.forwarding import UseCells, UseRoutes
from protocols.slots.packing.paths import widest_flow
from protocols.slots.schedule import Entry, Schedule
from protocols.slots.superframe import Superframe
from scenarios.graph.topology import INTERNET, Pair, Topology
from scenarios.model import INTERNET_ID


class Part(NamedTuple):
    cells: UseCells
    routes: UseRoutes
    #: Those in which the node sends.
    entries: list[Entry]


def parts_of(
    schedule: Schedule,
    frame: Superframe,
    topology: Topology,
    ends: Mapping[str, Pair],
    arc_mbps: Mapping[tuple[int, int, int], float],
) -> dict[int, Part]:
    """Each node's part. `ends` go by service, and `arc_mbps` by (sender, receiver, channel).

    A service's next hops follow the largest flow that fits into its cells and reservations, so that a fork
    sends down each branch no more than the rest of that route can take.
    """
    number = {INTERNET_ID: INTERNET} | topology.node_number
    entries = defaultdict[int, list[Entry]](list)
    send, listen = defaultdict[int, list[Cell]](list), defaultdict[int, list[Cell]](list)
    rooms: defaultdict[str, defaultdict[Pair, float]] = defaultdict(lambda: defaultdict(float))
    for e in schedule.entries:
        sender, receiver = number[e.sender], number[e.receiver]
        entries[sender].append(e)
        send[sender].append(Cell(e.slot, e.channel, e.tx_radio, receiver, e.service))
        listen[receiver].append(Cell(e.slot, e.channel, e.rx_radio, sender))
        rooms[e.service][sender, receiver] += frame.slot_mbps(arc_mbps[sender, receiver, e.channel])
    for each in schedule.reservations:
        rooms[each.service][number[each.sender], number[each.receiver]] = each.mbps
    rates, fetch = defaultdict[int, dict[str, float]](dict), defaultdict[int, dict[str, float]](dict)
    next_hops = defaultdict[int, dict[str, dict[int, float]]](dict)
    for service, mbps in schedule.rates_mbps.items():
        source, destination = ends[service]
        flow = widest_flow(rooms[service], source, destination) or rooms[service]
        if source != INTERNET:
            rates[source][service] = mbps
        entering = fsum(part for (sender, _), part in flow.items() if sender == INTERNET)
        for (sender, receiver), part in flow.items():
            if sender == INTERNET:
                fetch[receiver][service] = mbps * part / entering
            else:
                next_hops[sender].setdefault(service, {})[receiver] = part
    return {
        n: Part(UseCells(frame, send[n], listen[n]), UseRoutes(rates[n], next_hops[n], fetch[n]), entries[n])
        for n in range(len(topology.ids))
    }
