"""A timed event has the keys of its kind, and names things that exist."""

from collections.abc import Collection

import msgspec

from scenarios.errors import InputError
from scenarios.files.wording import listed, shown
from scenarios.graph.topology import Topology
from scenarios.model import Scenario, TimedEvent
from scenarios.rules.fields import require_known, require_rate_per_channel, require_reachable_loss

_KEYS = {
    "crash": ["node"],
    "recover": ["node"],
    "cut": ["from", "to"],
    "mend": ["from", "to"],
    "stop": ["service"],
    "start": ["service"],
    "demand": ["service", "demand_mbps"],
    "capacity": ["from", "to", "mbps"],
    "loss": ["from", "to", "loss"],
    "delay": ["from", "to", "delay_ms"],
    "move": ["node", "x", "y"],
}
_OPTIONAL = {"move": ["speed_mps"]}


def check_events(scenario: Scenario, topology: Topology, may_move: Collection[str]) -> None:
    """A node that may move can come to have a link with any other."""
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
            if event.sender == event.receiver or not (event.sender in may_move or event.receiver in may_move):
                _check_pair(event.kind, event.sender, event.receiver, topology, place)
            require_reachable_loss(event.loss or 0, scenario.medium.burst_frames, f"{place}: loss")
            ends = topology.node_number[event.sender], topology.node_number[event.receiver]
            wired = topology.link_number.get(ends) in topology.wired
            require_rate_per_channel(event.mbps, topology.channels, place, wired)


def _check_keys(event: TimedEvent, place: str) -> None:
    wanted = _KEYS[event.kind]
    given = [key for key, value in msgspec.to_builtins(event).items() if value is not None]
    if missing := [key for key in wanted if key not in given]:
        raise InputError(f"{place} lacks {listed(missing)}; this kind takes {listed(wanted)}")
    allowed = wanted + _OPTIONAL.get(event.kind, [])
    if extra := [key for key in given if key not in ("at_ms", "kind", *allowed)]:
        raise InputError(f"{place} has {listed(extra)}, but this kind takes only {listed(allowed)}")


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
