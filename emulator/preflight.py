"""What can be refused, or warned of, before a run starts."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np
from msgspec.structs import replace

from emulator.observer.judge import Judge
from protocols.agent import Agent
from protocols.catalogue import BUILT_IN, find_protocol
from protocols.options import Options
from protocols.prices.agent import PriceAgent
from protocols.prices.paper.constants import Constants
from scenarios import InputError, Scenario
from scenarios.files.profile import usual_scheduler
from scenarios.graph.conflicts import channel_conflicts
from scenarios.graph.timeline import Timeline
from scenarios.graph.topology import Topology, hops_from
from scenarios.settings import ProtocolSettings, TdmaSettings

MANY_ROUNDS = 50_000


def choose_protocol(scenario: Scenario, protocol: str | type[Agent] | None) -> tuple[str, type[Agent]]:
    """Its name and its class. Raises `InputError` if it cannot run this scenario, or take its options."""
    name, agent_class = _find(scenario, protocol)
    agent_class.preflight(scenario)
    Options(scenario.protocol.options, agent_class.declared_options)
    return name, agent_class


def with_scheduler(scenario: Scenario, agent_class: type[Agent]) -> Scenario:
    """Unless `tdma.scheduler` has been set, give it the default of the protocol that is really run."""
    setting = scenario.run.profile, scenario.protocol.model
    if scenario.tdma.scheduler not in (None, usual_scheduler(*setting, scenario.protocol.name)):
        return scenario
    like = "tuned" if issubclass(agent_class, PriceAgent) else "link-state"
    return replace(scenario, tdma=replace(scenario.tdma, scheduler=usual_scheduler(*setting, like)))


def _find(scenario: Scenario, protocol: str | type[Agent] | None) -> tuple[str, type[Agent]]:
    """Only the caller's own choice may import code."""
    if isinstance(protocol, type):
        return f"{protocol.__module__}:{protocol.__qualname__}", protocol
    name = protocol or scenario.protocol.name
    if protocol is None and name not in BUILT_IN:
        raise InputError(
            f"protocol.name = {name!r} would import code, which a file may not ask for; "
            f"if you trust that code, name it yourself with --protocol {name}"
        )
    return name, find_protocol(name)


def foreseen_warnings(scenario: Scenario, name: str, agent_class: type[Agent], judge: Judge) -> list[str]:
    """Raises `InputError` if floors must fit, and after some timed event will not."""
    if scenario.protocol.floors == "error":
        _check_later_floors(scenario)
    return [
        *agent_class.preflight(scenario),
        *(_unheard_conflicts(scenario, judge.network.topology) if agent_class.scheduled else ()),
        *_long_wait(scenario, name),
        *_idle_settings(scenario, name),
        *_undeclared_discovery(scenario, name, agent_class),
        *floor_warning(judge.floor_scale),
    ]


def floor_warning(scale: float, when: str = "") -> list[str]:
    outcome = f"all are scaled by {scale:.4g}, 95% of the most that does" if scale else "they are ignored"
    return [f"{when}the floors do not fit; {outcome}"] if scale < 1 else []


def _undeclared_discovery(scenario: Scenario, name: str, agent_class: type[Agent]) -> list[str]:
    protocol = scenario.protocol
    if protocol.knowledge == "given" or protocol.lend_map or agent_class.discovery is not None:
        return []
    return [
        f'under protocol.knowledge = "discovered", {name} starts with no map and no list of services; give '
        "its class `discovery = True` to have them found for it or `False` to find them itself, or set "
        'protocol.knowledge = "given"'
    ]


def _idle_settings(scenario: Scenario, name: str) -> Iterator[str]:
    usual = ProtocolSettings()
    keys = [
        key
        for key in ("preset", "beta", *Constants._fields)
        if getattr(scenario.protocol, key) != getattr(usual, key)
    ]
    if keys and name in ("tuned", "link-state", "wifi"):
        idle = ", ".join(f"protocol.{key}" for key in keys)
        yield f"{idle}: only `paper` reads this, and {name} is running"
    tdma = scenario.tdma
    if tdma.scheduler == "local" and tdma.negotiation_share != TdmaSettings().negotiation_share:
        yield 'tdma.negotiation_share: only tdma.scheduler = "coordinator" reads this, and "local" is running'


def _check_later_floors(scenario: Scenario) -> None:
    timeline = Timeline(scenario)
    for at_ms, events in groupby(timeline.events, key=lambda event: event.at_ms):
        for event in events:
            timeline.apply(event)
        try:
            Judge(timeline.network(), timeline.services, scenario.protocol, scenario.run.optimum)
        except InputError as error:
            raise InputError(f"after the events at {at_ms:g} ms: {error}") from error


def _long_wait(scenario: Scenario, name: str) -> list[str]:
    protocol, run = scenario.protocol, scenario.run
    wait_ms = min(run.max_ms, max((event.at_ms for event in scenario.events), default=0))
    in_lockstep = protocol.mode == "lockstep" and name in ("tuned", "paper")
    round_ms = 0.2 + 4 * scenario.medium.delay_ms if in_lockstep else protocol.period_ms
    if wait_ms / round_ms < MANY_ROUNDS or run.max_rounds or protocol.quiet:
        return []
    return [
        f"every round up to the timed events at {wait_ms:,.0f} ms is emulated, which will take long; "
        "move them earlier, or set medium.delay_ms or protocol.quiet"
    ]


def _unheard_conflicts(scenario: Scenario, topology: Topology) -> list[str]:
    """At the start, or else after the first timed events that split the mesh so."""
    if (found := _unheard_conflict(topology)) or not scenario.events:
        return found
    timeline = Timeline(scenario)
    for at_ms, group in groupby(timeline.events, key=lambda event: event.at_ms):
        events = list(group)
        for event in events:
            timeline.apply(event)
        splits = any(event.kind in ("crash", "cut") for event in events)
        if splits and (found := _unheard_conflict(timeline.network().topology)):
            return [f"after the events at {at_ms:g} ms, {found[0]}"]
    return []


def _unheard_conflict(topology: Topology) -> list[str]:
    island: dict[int, int] = {}
    for node in range(len(topology.ids)):
        if node not in island:
            island |= dict.fromkeys(hops_from(node, topology.neighbours), node)
    of_arc = np.array([island[sender] for sender in topology.arc_senders.tolist()])
    if len(set(of_arc)) < 2:
        return []
    one, other = channel_conflicts(topology).nonzero()
    apart = np.flatnonzero(of_arc[one] < of_arc[other])
    pairs = sorted({(topology.arcs[one[n]].link, topology.arcs[other[n]].link) for n in apart})
    if not pairs:
        return []
    first, second = ("→".join(topology.ids[node] for node in topology.links[link]) for link in pairs[0])
    return [
        f"links {first} and {second} conflict but have no relay path between them, so they cannot agree "
        f"(such pairs: {len(pairs)}); the run may not settle, and its schedule may collide"
    ]
