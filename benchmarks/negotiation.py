"""Whole runs on a shared air, measured in virtual time. Each function is for `processes.call`.

A network is the name of a bundled scenario, or the seed of a generated one with 20 nodes.
"""

from collections import Counter
from collections.abc import Sequence

import networkx as nx
from msgspec.structs import replace

import emulator
import scenarios
from benchmarks.study.change import slowdowns
from emulator.emulation import Emulation
from protocols import MS
from protocols.central import solve
from scenarios import Network, Scenario, TimedEvent

CRASH_MS, RECOVER_MS = 25_000, 50_000
#: A mesh's start is judged up to the first time. An idle link slows at the second, between two windows.
START_MS, SLOWS_MS, WINDOW_MS = 20_000, 35_000, 5000


def settle(network: str | int, settings: list[str]) -> dict[str, float] | None:
    """What it took to settle, with the map given and the observer to end the run. None if it did not."""
    result = emulator.run(_scenario(network, ["run.profile=ideal", "tdma.frames=1", *settings]))
    if not (result.settled_ms and result.settled_round and result.overhead_to_settle):
        return None
    return {
        "s": result.settled_ms / 1000,
        "rounds": result.settled_round,
        "round_ms": result.settled_ms / result.settled_round,
        "mb": result.overhead_to_settle.bytes / 1e6,
    }


def unaided(network: str | int, settings: Sequence[str] = ()) -> dict[str, float | None]:
    """A realistic run in which nothing is solved centrally. The optimum is worked out afterwards."""
    scenario = _scenario(network, ["run.profile=realistic", "run.optimum=false", *settings])
    result, best = emulator.run(scenario), solve(scenario).rates_mbps
    rates, firsts = result.rates_mbps, result.first_data_ms.values()
    return {
        "quiet_s": result.quiet.at_ms / 1000 if result.ended == "quiet" and result.quiet else None,
        "mb": result.quiet and result.quiet.bytes / 1e6,
        "first_s": None if None in firsts else max(filter(None, firsts)) / 1000,
        "error": 100 * max(abs(rates[name] / mbps - 1) for name, mbps in best.items()),
        "delivered": 100 * min(result.delivered_mbps[name] / mbps for name, mbps in rates.items()),
        "collisions": result.collisions,
    }


def follow(network: str | int, settings: list[str]) -> dict[str, float]:
    """A realistic run on a mesh that changes."""
    tracking = emulator.run(_scenario(network, ["run.profile=realistic", *settings])).tracking
    assert tracking
    return {"share": tracking.share, "kb_per_s": tracking.control_bytes_per_s / 1000}


def start_and_idle_change(network: str | int) -> dict[str, float]:
    """A realistic run in which nothing changes, until the rates of a link that carries nothing are halved."""
    mesh = _scenario(network, ["run.profile=realistic", f"run.duration_ms={SLOWS_MS + 2 * WINDOW_MS}"])
    emulation = Emulation(scenarios.override(mesh, {"events": [{"at_ms": SLOWS_MS, **slowdowns(mesh)[0]}]}))
    emulation.clock.run(START_MS * MS + 1)
    tracking, totals_kb, quiet = emulation.observer.tracker.result(), [], []
    for ms in (SLOWS_MS - WINDOW_MS, SLOWS_MS, SLOWS_MS + WINDOW_MS):
        emulation.clock.run(ms * MS - 1)
        totals_kb.append(emulation.medium.account.total().bytes / 1000)
        quiet.append(emulation.observer.quiet_since is not None)
    assert tracking
    before_kb, after_kb = totals_kb[1] - totals_kb[0], totals_kb[2] - totals_kb[1]
    return {"share": tracking.share, "quiet": all(quiet[:2]), "before_kb": before_kb, "after_kb": after_kb}


def crash(network: str | int) -> dict[str, float] | None:
    """A realistic run whose busiest relay crashes and recovers. None if no relay can be spared."""
    scenario = _scenario(network, ["run.profile=realistic"])
    if (relay := _busiest_relay(scenario)) is None:
        return None
    events = (
        TimedEvent(at_ms=CRASH_MS, kind="crash", node=relay),
        TimedEvent(at_ms=RECOVER_MS, kind="recover", node=relay),
    )
    _, down, back = emulator.run(replace(scenario, events=events)).phases
    return {
        "outage_s": max(down.outage_ms.values()) / 1000,
        "error": 100 * max(down.error or 0, back.error or 0),
    }


def _scenario(network: str | int, settings: list[str]) -> Scenario:
    base = scenarios.generate(20, network) if isinstance(network, int) else scenarios.load(network)
    return scenarios.override(base, settings)


def _busiest_relay(scenario: Scenario) -> str | None:
    """At the optimum, among the nodes that no service ends at and without which the mesh holds together."""
    network = Network.of(scenario)
    topology, sent = network.topology, Counter[int]()
    for arc, mbps in zip(topology.arcs, solve(network).flows.sum(axis=0).tolist(), strict=True):
        sent[topology.links[arc.link][0]] += mbps
    needed = {*nx.articulation_points(nx.Graph(topology.links))}
    needed |= {end for service in network.services for end in (service.source, service.destination)}
    spare = [node for node, mbps in sent.most_common() if mbps > 1e-3 and node not in needed]
    return topology.ids[spare[0]] if spare else None
