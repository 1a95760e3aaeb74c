"""Looks on at the traffic of `wifi`: whether it has come to a steady state, and what it then delivers."""

from collections.abc import Generator

import simpy

from emulator.traffic.execution import service_traffic
from emulator.traffic.figures import Execution
from emulator.traffic.wifi.forwarding import WifiPlane
from protocols.agent import MS
from protocols.membership.records import Record
from scenarios import Network
from scenarios.graph.network import Demand
from scenarios.graph.topology import INTERNET

#: The state is looked at this often.
STEP_NS = 250 * MS
#: The queues are full when a step adds no more than this share of what it delivers to the packets under way.
STEADY = 0.01
MOST_FILLING_STEPS = 20
#: Flooding has died down when its airtime is at most this share of the time that radios spend on data.
FLOODING = 0.02

Waits = Generator[simpy.Event, None, None]


def unrouted(plane: WifiPlane, network: Network) -> list[str]:
    """The services that the true network could carry, and whose packets the nodes' tables lead nowhere."""
    return [service.id for service in network.services if not _leads_there(plane, network, service)]


def await_routes(plane: WifiPlane, patience_ns: int) -> Waits:
    """Until the tables suit the true network and have stood for a step, and the flooding has died down."""
    network, deadline_ns, before = plane.timeline.network(), plane.clock.ns + patience_ns, None
    carried = {service.id for service in network.services}
    while plane.clock.ns < deadline_ns:
        excess_ns = _excess_flooding_ns(plane)
        yield plane.clock.timeout(STEP_NS)
        flows = [flow for own in plane.flows.values() for flow in own.values()]
        calm = flows == before and _excess_flooding_ns(plane) <= excess_ns
        if calm and plane.queues.streams.keys() == carried and not unrouted(plane, network):
            return
        before = flows


def await_full_queues(plane: WifiPlane) -> Generator[simpy.Event, None, bool]:
    """Returns whether they have stopped growing."""
    ledgers = plane.queues.ledgers.values()
    for _ in range(MOST_FILLING_STEPS):
        queued, delivered = plane.under_way().total(), sum(ledger.delivered for ledger in ledgers)
        yield plane.clock.timeout(STEP_NS)
        delivered = sum(ledger.delivered for ledger in ledgers) - delivered
        if plane.under_way().total() - queued <= 1 + STEADY * delivered:
            return True
    return False


def measure(plane: WifiPlane, window_ns: int) -> Execution:
    """Run on for that long. A rate is taken over a whole number of its source's gaps, lest it be rounded."""
    clock, queues, medium = plane.clock, plane.queues, plane.medium
    medium.reset_meters()
    queues.latencies.clear()
    windows_ns = dict.fromkeys(queues.ledgers, window_ns)
    for service, stream in queues.streams.items():
        windows_ns[service] = round(window_ns // stream.gap_ns * stream.gap_ns) or window_ns
    for service, own_ns in windows_ns.items():
        clock.after(window_ns - own_ns, _begin_window, queues.ledgers[service])
    clock.run(clock.ns + window_ns)
    queued, topology = plane.under_way(), plane.timeline.listed.topology
    return Execution(
        slot_ms=0.0,
        frames=0,
        warmup_frames=0,
        services={
            name: service_traffic(queues, plane.timeline.services[name], own_ns, queued[name])
            for name, own_ns in windows_ns.items()
        },
        transmissions=medium.transmissions,
        collisions=medium.collisions,
        lost_by_cause=dict(sorted(medium.lost_by_cause.items())),
        channel_utilisation=[round(min(1, busy_ns / window_ns), 6) for busy_ns in medium.channel_ns],
        radio_utilisation={
            name: [round(min(1, medium.radio_ns[node][c] / window_ns), 6) for c in medium.tuned[node]]
            + [0.0] * (topology.radios[node] - len(medium.tuned[node]))
            for node, name in enumerate(topology.ids)
        },
    )


def _excess_flooding_ns(plane: WifiPlane) -> float:
    """It grows for as long as records take more than their share."""
    tallies = (kinds[Record.kind] for kinds in plane.overhead.tallies if Record.kind in kinds)
    return sum(tally.airtime_ns for tally in tallies) - FLOODING * sum(map(sum, plane.medium.radio_ns))


def _begin_window(timer: simpy.Event) -> None:
    timer._value.measured_bits = 0


def _leads_there(plane: WifiPlane, network: Network, service: Demand) -> bool:
    node, successors = service.source, network.topology.successors
    for _ in range(len(successors) + 1):
        flow = plane.flows[node].get(service.id)
        if flow is None or (INTERNET not in (node, flow.receiver) and flow.receiver not in successors[node]):
            return False
        if (node := flow.receiver) == service.destination:
            return True
    return False
