"""Measurements of fairmesh from within. Each is for `processes.call`, which gives it a process."""

import resource
import time
from pathlib import Path

import emulator
import scenarios
from benchmarks.contenders import timed
from benchmarks.processes import megabytes
from emulator.emulation import Emulation
from protocols.central import solve


def rounds(case: str, settings: list[str], skipped: int = 0) -> dict[str, object]:
    """The cost of setting a negotiation up, and of a round after the first `skipped`."""
    Emulation(scenarios.load("toy")).clock.run(1)  # Pays for the imports.
    base_mb, start = _peak_mb(), time.process_time()
    emulation = Emulation(scenarios.load(case, settings))
    clock, observer = emulation.clock, emulation.observer
    clock.run(1)  # Agents build their state when they are switched on.
    setup_s = time.process_time() - start
    while observer.rounds.number < skipped and not observer.ending:
        clock.tick()
    bytes_before = emulation.medium.account.total().bytes
    seconds = timed(lambda: clock.run(observer.done))
    sent = emulation.medium.account.total().bytes - bytes_before
    if observer.ending not in ("settled", "max_rounds"):
        raise RuntimeError(f"the run ended as {observer.ending!r} in round {observer.rounds.number}")
    return {
        "setup_s": setup_s,
        "round_ms": 1000 * seconds / (observer.rounds.number - skipped),
        "round_kb": sent / 1000 / (observer.rounds.number - skipped),
        "peak_mb": _peak_mb(),
        "own_mb": _peak_mb() - base_mb,
    }


def settle(network: str | int, encoding: str) -> dict[str, object]:
    """A run with default settings, on a file or on the 20 nodes that a seed generates."""
    scenario = scenarios.generate(20, network) if isinstance(network, int) else scenarios.load(network)
    result = emulator.run(scenarios.override(scenario, {"protocol.encoding": encoding}))
    return {
        "name": scenario.name,
        "scaled": result.floor_scale < 1,
        "round": result.settled_round,
        "bytes": result.overhead_to_settle and result.overhead_to_settle.bytes,
    }


def settle_each(networks: list[str | int], encoding: str) -> list[dict[str, object]]:
    return [settle(network, encoding) for network in networks]


def optimum(case: str) -> dict[str, object]:
    """From a loaded scenario to verified rates, the conflict graph included."""
    solve(scenarios.load("toy"))  # Pays for the imports.
    scenario = scenarios.load(case)
    return {"name": scenario.name, "nodes": len(scenario.nodes), "seconds": timed(lambda: solve(scenario))}


def explanation(case: str) -> dict[str, float]:
    """The CPU time of one solve under the model that `explain` uses, and that of `explain`."""
    emulator.explain(scenarios.load("toy"))  # Pays for the imports.
    scenario = scenarios.load(case)
    return {
        "solve_s": timed(lambda: solve(scenario, model="cliques")),
        "explain_s": timed(lambda: emulator.explain(scenario)),
    }


def draw_services(case: str, out: str) -> None:
    """Save the same nodes and links with the four services that an import draws."""
    graph = scenarios.to_networkx(scenarios.load(case))
    del graph.graph["services"]
    scenarios.save(scenarios.from_networkx(graph), out)


def recording(case: str, repeats: int, folder: str) -> list[float]:
    """The CPU time of a run recorded at the default level over that of a plain one, for pairs in turn."""
    scenario = scenarios.load(case)

    def record() -> None:
        emulator.record(scenario, Path(folder), force=True)

    record()  # Pays for the imports.
    return [timed(record) / timed(lambda: emulator.run(scenario)) for _ in range(repeats)]


def _peak_mb() -> float:
    return megabytes(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
