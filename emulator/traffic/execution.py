"""Sends traffic through a schedule of the user's own."""

from collections.abc import Iterable, Mapping

from msgspec import structs

from emulator.kernel.clock import Clock
from emulator.mac.mac import build_mac
from emulator.traffic.figures import Execution
from emulator.traffic.plane import DataPlane
from emulator.traffic.window import measure_frames
from protocols.agent import MS
from protocols.slots import Entry, Schedule, Superframe
from protocols.slots.checking import from_zero
from protocols.slots.parts import parts_of
from protocols.slots.reservations import reserve
from scenarios import InputError, Scenario
from scenarios.files.wording import shown, suggest
from scenarios.graph.timeline import Timeline


def execute(
    scenario: Scenario,
    entries: Iterable[Entry],
    rates_mbps: Mapping[str, float],
    *,
    slots: int | None = None,
    seed: int = 1,
) -> Execution:
    """Send traffic at these rates through a schedule as it stands, clashes and all.

    `slots` is the length of the frame: by default `tdma.slots`, or else up to the last entry. Timed
    events play no part. Cables and uplinks are divided to suit the slots.
    Raises `InputError` for an entry that the network cannot send.
    """
    timeline = Timeline(scenario)
    timeline.stopped.clear()
    network = timeline.listed
    counted = from_zero(list(entries), network)
    needed = max((entry.slot + 1 for entry in counted), default=1)
    slots = slots or scenario.tdma.slots or needed
    _check(timeline, counted, rates_mbps, slots, needed)
    frame = Superframe.of(scenario, network).with_slots(slots)
    reservations = tuple(reserve(network, frame, counted, rates_mbps))
    schedule = Schedule(slots, tuple(sorted(counted)), dict(rates_mbps), {}, reservations=reservations)
    medium = structs.replace(scenario.medium, access="ideal")  # There are no control frames.
    mac = build_mac(Clock(), timeline, scenario.links, medium, frame, seed)
    plane = DataPlane(mac, timeline, scenario.tdma, frame, seed)
    follow(plane, schedule, frame)
    return measure_frames(plane, scenario.tdma.frames).execution(float(frame.slot_ns / MS))


def follow(plane: DataPlane, schedule: Schedule, frame: Superframe) -> None:
    """Give each node that is up its part of a schedule that was made centrally."""
    timeline, topology = plane.timeline, plane.timeline.listed.topology
    ends = {service.id: (service.source, service.destination) for service in timeline.services.values()}
    arc_mbps = {(*link, k): mbps for link in topology.links for k, mbps in enumerate(timeline.net(*link))}
    for node, part in parts_of(schedule, frame, topology, ends, arc_mbps).items():
        if node not in timeline.down:
            plane.use_cells(node, part.cells)
            plane.forwarders[node].use(part.routes)


def _check(
    timeline: Timeline, entries: list[Entry], rates_mbps: Mapping[str, float], slots: int, needed: int
) -> None:
    for service in (*rates_mbps, *(entry.service for entry in entries)):
        if service not in timeline.services:
            raise InputError(f"there is no service {shown(service)}; {suggest(service, timeline.services)}")
    for service, mbps in rates_mbps.items():
        if not 0 <= mbps <= 1e12:
            raise InputError(f"the rate of {shown(service)} is {mbps}; give Mb/s from 0 to 1e12")
    if needed > slots:
        raise InputError(f"the schedule needs {needed} slots, but the frame has {slots}; make it longer")
    if slots > 100_000:
        raise InputError(f"a frame of {slots:,} slots is too long; the limit is 100,000")
