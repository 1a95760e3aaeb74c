"""A timed event has the keys of its kind, and names things that exist."""

import msgspec

from scenarios.errors import InputError
from scenarios.files.wording import listed, shown
from scenarios.graph.topology import Topology
from scenarios.model import Scenario, TimedEvent
from scenarios.rules.fields import require_known, require_rate_per_channel

_KEYS = {
    "crash": ["node"],
    "recover": ["node"],
    "cut": ["from", "to"],
    "mend": ["from", "to"],
    "stop": ["service"],
    "start": ["service"],
    "demand": ["service", "demand_mbps"],
    "capacity": ["from", "to", "mbps"],
}


def check_events(scenario: Scenario, topology: Topology) -> None:
    services = dict.fromkeys(service.id for service in scenario.services)
    for index, event in enumerate(scenario.events):
        place = f"events[{index}] ({event.kind} at {event.at_ms:g} ms)"
        _check_keys(event, place)
        for node in (event.node, event.sender, event.receiver):
            if node is not None:
                require_known(node, topology.node_number, "node", place)
        if event.service is not None:
            require_known(event.service, services, "service", place)
        if event.sender is not None and event.receiver is not None:
            _check_pair(event.kind, event.sender, event.receiver, topology, place)
            ends = topology.node_number[event.sender], topology.node_number[event.receiver]
            wired = topology.link_number.get(ends) in topology.wired
            require_rate_per_channel(event.mbps, topology.channels, place, wired)


def _check_keys(event: TimedEvent, place: str) -> None:
    wanted = _KEYS[event.kind]
    given = [key for key, value in msgspec.to_builtins(event).items() if value is not None]
    if missing := [key for key in wanted if key not in given]:
        raise InputError(f"{place} lacks {listed(missing)}; this kind takes {listed(wanted)}")
    if extra := [key for key in given if key not in ("at_ms", "kind", *wanted)]:
        raise InputError(f"{place} has {listed(extra)}, but this kind takes only {listed(wanted)}")


def _check_pair(kind: str, sender: str, receiver: str, topology: Topology, place: str) -> None:
    one, other = topology.node_number[sender], topology.node_number[receiver]
    if kind == "capacity" and (one, other) not in topology.link_number:
        raise InputError(f"{place}: there is no link from {shown(sender)} to {shown(receiver)}")
    if other not in topology.neighbours[one]:
        neighbours = listed([topology.ids[node] for node in topology.neighbours[one]]) or "no node"
        raise InputError(
            f"{place}: {shown(sender)} and {shown(receiver)} are not radio neighbours; "
            f"{shown(sender)} hears {neighbours}"
        )
