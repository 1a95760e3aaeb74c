"""Names the pairs of settings whose timers cannot work together."""

from collections.abc import Iterator

from protocols.agent import MS
from protocols.radio import HEADER_BYTES, airtime_ns
from scenarios import Scenario
from scenarios.dynamics.world import World
from scenarios.graph.topology import Topology

#: The shortest bodies of a hello and of a frame of values.
HELLO_BYTES, VALUES_BYTES = 4, 32
#: A chance of a false verdict, at each hello, that is worth a warning.
LIKELY = 1e-4


def timer_warnings(world: World, watch: bool, turn_ms: float) -> Iterator[str]:
    """`watch` is whether nodes watch their neighbours, and `turn_ms` their longest wait for a turn."""
    scenario, topology = world.scenario, world.listed.topology
    medium, protocol = scenario.medium, scenario.protocol
    links = scenario.links or ()
    own_ms = max((link.delay_ms or 0 for link in links), default=0)
    key = "a link's delay_ms" if own_ms > medium.delay_ms else "medium.delay_ms"
    hop_ms = max(own_ms, medium.delay_ms) + medium.jitter_ms
    hop = f"a frame takes up to {hop_ms:,g} ms ({key}{' and medium.jitter_ms' if medium.jitter_ms else ''})"
    if watch:
        yield from _false_verdicts(scenario, hop, hop_ms, turn_ms)
    elif protocol.detect == "off" and world.links_may_fail:
        yield 'nobody will notice a link or node that fails, so the run may stall; set protocol.detect = "on"'
    if medium.access == "tdma" and (world.mobile or any(event.kind == "move" for event in world.events)):
        yield 'control turns stay those of the starting map, so moving nodes will collide; use "csma" access'
    if hop_ms >= scenario.run.max_ms:
        yield f"{hop}, but the run ends after {scenario.run.max_ms:,g} ms; raise run.max_ms"
    calm_ms = protocol.quiet_rounds * protocol.period_ms
    if protocol.quiet and protocol.mode == "free" and calm_ms <= 2 * hop_ms:
        yield (
            f"{hop}, so nodes may fall quiet after {calm_ms:,g} ms without having had an answer; "
            "raise protocol.quiet_rounds or protocol.period_ms"
        )
    if medium.access != "ideal":
        yield from _crowding(scenario, topology, watch, turn_ms)


def _false_verdicts(scenario: Scenario, hop: str, hop_ms: float, turn_ms: float) -> Iterator[str]:
    medium, protocol = scenario.medium, scenario.protocol
    hello_ms, hellos = max(protocol.hello_ms, turn_ms), protocol.dead_ms / protocol.hello_ms
    loss = max([medium.loss, *(link.loss or 0 for link in scenario.links or () if link.loss != 1)])
    stays_lost = loss if medium.burst_frames is None else 1 - 1 / medium.burst_frames
    if hellos <= 1:
        why, enough_ms = f"hellos are {protocol.hello_ms:,g} ms apart (protocol.hello_ms)", 20 * hello_ms
    elif hop_ms + hello_ms >= hellos * hello_ms:
        why, enough_ms = hop, 4 * (hop_ms + hello_ms)
    elif 0 < loss < 1 and loss * stays_lost ** (hellos - 1) > LIKELY:
        keys = "medium.loss" + (" and medium.burst_frames" if medium.burst_frames else "")
        why, enough_ms = f"{hellos:,.0f} hellos in a row may well be lost ({keys})", protocol.dead_ms
        while loss * stays_lost ** (enough_ms / protocol.hello_ms - 1) > LIKELY:
            enough_ms *= 2
    else:
        return
    yield (
        f"{why}, and a neighbour counts as dead after {protocol.dead_ms:,g} ms of silence, so live ones will "
        f"look dead; set protocol.dead_ms = {enough_ms:g}"
    )


def _crowding(scenario: Scenario, topology: Topology, watch: bool, turn_ms: float) -> Iterator[str]:
    medium, protocol = scenario.medium, scenario.protocol
    crowd = 1 + max(map(len, topology.radio_neighbours))
    channels = len(medium.channels_among(topology.channels))

    def needed_ms(body_bytes: int) -> float:
        return crowd * airtime_ns(HEADER_BYTES + body_bytes, medium.control_mbps) / channels / MS

    beacons = watch or protocol.quiet or protocol.knowledge == "discovered"
    if beacons and not turn_ms and protocol.hello_ms < 2 * (hellos_ms := needed_ms(HELLO_BYTES)):
        yield (
            f"the hellos of {crowd} nodes in range take {hellos_ms:.3g} ms of air in every "
            f"{protocol.hello_ms:g} ms; raise protocol.hello_ms, and protocol.dead_ms with it"
        )
    values_ms = max(turn_ms, 2 * needed_ms(VALUES_BYTES))
    if protocol.mode == "free" and not protocol.adapt_period and protocol.period_ms < values_ms:
        yield (
            f"{crowd} nodes in range cannot each send every {protocol.period_ms:g} ms; raise "
            f"protocol.period_ms above {values_ms:.3g}, or leave it unset to follow the load"
        )
