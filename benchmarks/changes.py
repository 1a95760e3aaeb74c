"""What a changing world costs, measured from within. Each function is for `processes.call`."""

import resource

import scenarios
from benchmarks.contenders import timed
from benchmarks.processes import megabytes
from emulator.emulation import Emulation
from protocols import Agent
from scenarios import Network, Scenario

IDLE = {"run.duration_ms": 10_000, "run.optimum": False, "protocol.period_ms": 100}


def load_and_apply(kind: str, count: int) -> float:
    """CPU seconds to read so many rows of a "trace" or timed "events", and to play them on 20 nodes."""
    mesh = scenarios.generate(20, 1)
    links = [mesh.links[n % len(mesh.links)] for n in range(count)]
    rows = [(9_999 * n / count, link.sender, link.receiver, 6 + n % 7) for n, link in enumerate(links)]
    text, files, settings = scenarios.dumps(mesh), {}, dict(IDLE)
    if kind == "trace":
        table = "".join(f"{ms:.4f},{u},{v},{mbps},0.9\n" for ms, u, v, mbps in rows)
        files["t"], settings["dynamics.link_trace"] = f"time_ms,from,to,mbps,pdr\n{table}".encode(), "t"
    else:
        event = '{{ at_ms = {}, kind = "capacity", from = "{}", to = "{}", mbps = {} }}'
        text = f"events = [{', '.join(event.format(*row) for row in rows)}]\n{text}"
    _play(scenarios.override(mesh, IDLE))  # Pays for the imports.
    return timed(lambda: _play(scenarios.loads(text, settings, files=files)))


def solves_a_window(duration_ms: float) -> float:
    """With about 50 changes in each window. The solves for the run's start and end are left out."""
    settings = IDLE | {"run.duration_ms": duration_ms, "run.optimum": True, "dynamics.rate_change_ms": 10}
    scenario = scenarios.override(scenarios.generate(20, 1), settings)
    return (_play(scenario).observer.optimum.solves - 2) / (duration_ms / scenario.run.window_ms)


def peak_mb(duration_ms: float) -> float:
    """The peak memory of a whole run of `campus`."""
    Emulation(scenarios.load("campus", {"run.duration_ms": duration_ms})).run()
    return megabytes(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)


def move_over_rebuild(nodes: int, reception: str, moves: int = 50) -> float:
    """The CPU time until the air is whole again after a node jumps 100 m, over that of building it all."""
    mesh = scenarios.generate(nodes, 1, max_hops=3)
    settings = IDLE | {"medium.reception": reception, "medium.access": "csma"}
    emulation = Emulation(scenarios.override(mesh, settings), protocol=Agent)
    air, world, positions = emulation.medium.air, emulation.timeline, Network.of(mesh).topology.positions

    def complete() -> None:
        for radios in air.radios:
            air.footprints[radios[0]]

    def jump() -> None:
        for node, (x, y) in enumerate(positions[:moves]):
            world.move(node, (x + 100, y), 0)
            emulation.medium.follow(world, world.collect())
            complete()

    whole_s = timed(complete)
    return timed(jump) / moves / whole_s


def _play(scenario: Scenario) -> Emulation:
    emulation = Emulation(scenario, protocol=Agent)
    emulation.nodes.stop()  # What a protocol does about a change is not the cost of making it.
    emulation.clock.run(emulation.observer.done)
    return emulation
