"""How well each protocol follows a mesh that changes, and what one change costs it."""

from collections.abc import Iterator
from itertools import pairwise

import scenarios
from benchmarks.study.running import REALISTIC, SCHEDULERS, Settings, Study
from emulator.emulation import Emulation
from emulator.sweeps.results.rows import Row
from protocols import MS
from protocols.central import solve
from scenarios import Network, Scenario

ALLOCATORS: dict[str, Settings] = SCHEDULERS | {"link-state": {"protocol.name": "link-state"}}
#: Wi-Fi always pays for headers and acknowledgements, so here the slots do too.
FOLLOWING: Settings = REALISTIC | {
    "generate.nodes": 16,
    "run.warmup_ms": 10_000,
    "run.duration_ms": 20_000,
    "tdma.framing": "802.11",
}
BETWEEN_CHANGES_MS = (2000, 500, 125)
SIZES = (5, 10, 20)
#: The mesh has this long to fall quiet. Then come three windows, and a change opens each but the first.
QUIET_BY_MS, WINDOW_MS = 30_000, 10_000
WINDOWS = ("no change", "an idle link slows", "the busiest link slows")


def following(study: Study) -> Iterator[Row]:
    vary = {"dynamics.rate_change_ms": BETWEEN_CHANGES_MS}
    for name, own in (ALLOCATORS | {"wifi": {"protocol.name": "wifi"}}).items():
        for row in study.rows(f"following {name}", "generated", FOLLOWING | own, vary=vary):
            yield row | {"panel": "", "line": name, "x": 1000 / row["dynamics.rate_change_ms"]}


def one_change(study: Study) -> Iterator[Row]:
    for seed in study.seeds(fewer=1):
        for nodes in SIZES:
            for name, own in ALLOCATORS.items():
                row = study.kept(window_bytes, nodes, seed, REALISTIC | own)
                for window in WINDOWS:
                    yield row | {"panel": window, "line": name, "x": nodes, "bytes": row[window]}


def window_bytes(nodes: int, seed: int, settings: Settings) -> Row:
    """The control bytes of the whole mesh in each window."""
    mesh = scenarios.override(scenarios.generate(nodes=nodes, seed=seed), settings)
    edges_ms = [QUIET_BY_MS + number * WINDOW_MS for number in range(len(WINDOWS) + 1)]
    events = [{"at_ms": ms, **event} for ms, event in zip(edges_ms[1:], slowdowns(mesh), strict=False)]
    timed = {"events": events, "run.duration_ms": edges_ms[-1] + 1, "run.optimum": False}
    emulation, totals, quiet = Emulation(scenarios.override(mesh, timed), seed), [], []
    for ms in edges_ms:
        emulation.clock.run(ms * MS - 1)
        totals.append(emulation.medium.account.total().bytes)
        quiet.append(emulation.observer.quiet_since is not None)
    return {"quiet": quiet} | dict(zip(WINDOWS, (b - a for a, b in pairwise(totals)), strict=True))


def slowdowns(mesh: Scenario) -> list[Settings]:
    """Events that halve the rates of the links that carry least and most at the optimum."""
    network = Network.of(mesh)
    topology, carried = network.topology, [0.0] * len(network.topology.links)
    for arc, mbps in zip(topology.arcs, solve(mesh).flows.sum(axis=0), strict=True):
        carried[arc.link] += mbps
    events = []
    for link in (carried.index(min(carried)), carried.index(max(carried))):
        sender, receiver = (topology.ids[node] for node in topology.links[link])
        halved = [mbps / 2 for mbps in network.link_mbps[link]]
        events.append({"kind": "capacity", "from": sender, "to": receiver, "mbps": halved})
    return events
