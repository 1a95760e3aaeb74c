"""Settings that must agree with each other, and ids that must be unique and known."""

import re
from collections.abc import Collection, Sequence

from scenarios.errors import InputError
from scenarios.files.wording import counted, shown, suggest
from scenarios.model import INTERNET_ID, Node, Rates, Scenario, Service
from scenarios.settings import MediumSettings, ProtocolSettings

PROTOCOLS = ("tuned", "paper", "link-state", "wifi")

_SURROGATE = re.compile("[\ud800-\udfff]")


def check_settings(scenario: Scenario) -> None:
    _check_protocol(scenario.protocol)
    _check_medium(scenario.medium, scenario.network.channels)
    if scenario.network.interference_hops is not None and scenario.links is None:
        raise InputError(
            "network.interference_hops counts hops along listed links, and there are none; "
            "list the links, or remove interference_hops"
        )
    if scenario.network.interference_hops is not None and scenario.medium.reception == "sinr":
        raise InputError(
            'medium.reception = "sinr" works out signals from distances, but with network.interference_hops '
            'the positions serve for drawing only; use "range", or give real positions and remove that key'
        )
    if _SURROGATE.search(scenario.name):
        raise InputError(f"name {shown(scenario.name)} is not valid Unicode; rename it")


def check_entries(scenario: Scenario) -> None:
    if not scenario.nodes:
        raise InputError('no nodes; list some, like nodes = [{ id = "a", x = 0, y = 0 }, ...]')
    if not scenario.services:
        raise InputError(
            'no services; add one, like services = [{ id = "s1", from = "a", to = "b", '
            "demand_mbps = 1.0, qos = 0.25 }]"
        )
    nodes = _unique_ids(scenario.nodes, "node")
    _unique_ids(scenario.services, "service")
    _check_links(scenario, nodes)
    ends = {**nodes, INTERNET_ID: None}
    has_gateway = any(node.uplink_mbps for node in scenario.nodes)
    for service in scenario.services:
        place = f"service {shown(service.id)}"
        require_known(service.source, ends, "node", place)
        require_known(service.destination, ends, "node", place)
        if service.source == service.destination:
            raise InputError(
                f"{place}: its source and destination are the same node, {shown(service.source)}"
            )
        if not has_gateway and not (service.source in nodes and service.destination in nodes):
            raise InputError(
                f"{place} needs the internet, but no node is a gateway; give one an uplink, like "
                f"--set nodes.{scenario.nodes[0].id:.80}.uplink_mbps=50"
            )


def require_known(name: str, known: Collection[str], noun: str, place: str) -> None:
    if name not in known:
        raise InputError(f"{place}: unknown {noun} {shown(name)}; {suggest(name, known)}")


def require_rate_per_channel(mbps: Rates | None, channels: int, place: str, wired: bool = False) -> None:
    if isinstance(mbps, tuple) and wired:
        raise InputError(f"{place}: a cable has no channels, so give one number, not mbps = {shown(mbps)}")
    if isinstance(mbps, tuple) and len(mbps) != channels:
        raise InputError(
            f"{place}: mbps = {shown(mbps)} has {counted(len(mbps), 'rate')}, but network.channels is "
            f"{channels}; give one rate for each channel, or one number for all"
        )


def _unique_ids(entries: Sequence[Node] | Sequence[Service], noun: str) -> dict[str, int]:
    first: dict[str, int] = {}
    for index, name in enumerate(entry.id for entry in entries):
        if not name.strip() or _SURROGATE.search(name):
            raise InputError(f"{noun}s[{index}]: the id {shown(name)} is empty or not valid Unicode")
        if first.setdefault(name, index) != index:
            raise InputError(
                f"repeated {noun} id {shown(name)}, in {noun}s[{first[name]}] and {noun}s[{index}]; "
                f"give each {noun} its own"
            )
    return first


def _check_links(scenario: Scenario, nodes: Collection[str]) -> None:
    first: dict[tuple[str, str], int] = {}
    for index, link in enumerate(scenario.links or ()):
        place = f"links[{index}] ({link.sender!r:.80} to {link.receiver!r:.80})"
        ends = link.sender, link.receiver
        for end in ends:
            require_known(end, nodes, "node", place)
        if link.sender == link.receiver:
            raise InputError(f"{place} joins a node to itself; remove it")
        if first.setdefault(ends, index) != index:
            raise InputError(f"{place} is a repeat of links[{first[ends]}]; list each direction once")
        require_rate_per_channel(link.mbps, scenario.network.channels, place, link.wired)
        require_reachable_loss(link.loss or 0, scenario.medium.burst_frames, f"{place}: loss")


def _check_protocol(protocol: ProtocolSettings) -> None:
    module, _, class_name = protocol.name.rpartition(":")
    is_class = all(part.isidentifier() for part in [*module.split("."), *class_name.split(".")])
    if protocol.name not in PROTOCOLS and not is_class:
        raise InputError(
            f"protocol.name must be one of {', '.join(PROTOCOLS)}, or module:Class for your own, "
            f"not {shown(protocol.name)}; {suggest(protocol.name, PROTOCOLS)}"
        )
    if protocol.name == "paper" and protocol.model == "cliques":
        raise InputError(
            "the protocol 'paper' prices the rows of Lemma 1, so it cannot run with protocol.model = "
            "'cliques'; use the model 'lemma1' or the protocol 'tuned'"
        )
    if protocol.a == 0 and protocol.b == 0:
        raise InputError("protocol.a and protocol.b are both 0, so the step d / (a + b·t') is infinite")


def _check_medium(medium: MediumSettings, channels: int) -> None:
    if medium.control_channel >= channels:
        raise InputError(
            f"medium.control_channel is {shown(medium.control_channel)}, but with network.channels = "
            f"{channels} the channels are numbered 0 to {channels - 1}"
        )
    require_reachable_loss(medium.loss, medium.burst_frames, "medium.loss")


def require_reachable_loss(loss: float, burst_frames: float | None, place: str) -> None:
    """A good frame follows each burst, so bursts of mean length b lose at most b / (b + 1) of all frames.

    A loss of 1 is a dead medium, whatever the bursts.
    """
    if burst_frames is not None and burst_frames / (burst_frames + 1) + 1e-12 < loss < 1:
        raise InputError(
            f"{place} = {loss:g} cannot be reached with medium.burst_frames = {burst_frames:g}; "
            f"it takes bursts of {loss / (1 - loss):g} frames or more"
        )
