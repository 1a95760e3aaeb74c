"""One seed's trial: safety all along, and liveness once the faults have healed."""

import traceback
from math import ceil

from emulator.emulation import Emulation
from emulator.measurement import ScheduleWatch
from emulator.result import Result
from emulator.stress.draw import draw_changing, draw_scenario
from emulator.stress.invariants import Broken, Invariants, require
from scenarios import Scenario

#: How far from the optimum nodes may stop by themselves.
QUIET_ERROR = 0.02
#: Two meters may put a burst that lands exactly at their start or end on different sides of it.
METER_ERROR = 0.02


def trial(seed: int) -> str | None:
    """What went wrong, or None."""
    where = ""
    try:
        emulation, result = _run(scenario := draw_scenario(seed), seed)
        if scenario.protocol.name != "paper":
            assert isinstance(emulation.watch, ScheduleWatch)
            _check_healed(result, scenario.protocol.quiet, emulation.watch.earlier_collisions)
        if changing := draw_changing(seed):
            where = "in its changing world, "
            _check_tracked(*_run(changing, seed))
    except Broken as broken:
        return f"{where}not true that {broken}"
    except Exception:
        return where + traceback.format_exc()
    return None


def _run(scenario: Scenario, seed: int) -> tuple[Emulation, Result]:
    invariants = Invariants(scenario)
    emulation = Emulation(scenario, seed, sink=invariants)
    invariants.close(result := emulation.run())
    return emulation, result


def _check_tracked(emulation: Emulation, result: Result) -> None:
    """The traffic's own meters cover the same time as `tracking`, and so must agree with it."""
    run = emulation.scenario.run
    if result.ended == "diverged" and result.protocol == "paper":
        return
    require(
        (result.ended, result.duration_ms) == ("duration", run.duration_ms),
        "it lasts its duration",
        result.ended,
    )
    solves, windows = emulation.observer.optimum.solves, ceil(result.duration_ms / run.window_ms)
    require(solves <= windows + 3, "the optimum is solved once a window at most", solves)
    for name, own in result.tracking.services.items() if result.tracking else ():
        metered = result.delivered_mbps[name]
        agree = abs(own.delivered_mbps - metered) <= METER_ERROR * (1 + metered)
        require(agree, "tracking counts what was delivered", f"{name}: {own.delivered_mbps}, {metered}")
        most = min(1, own.delivered_mbps / own.optimum_mbps) if own.optimum_mbps else 0
        require(0 <= (own.share or 0) <= most + 1e-9, "no share exceeds what was delivered", name)


def _check_healed(result: Result, falls_quiet: bool, earlier_collisions: int) -> None:
    """Earlier schedules may collide, since a mesh that believes itself split agrees on one for each part."""
    end = f"ended {result.ended} at round {result.rounds}, {result.error or 0:.2%} off"
    if falls_quiet:
        near = result.error is not None and result.error <= QUIET_ERROR
        require(result.ended == "quiet" and near, "the nodes fall quiet near the optimum", end)
    else:
        require(result.settled, "it settles", end)
    before, after = result.phases[0].optimum_mbps or {}, result.optimum_mbps or {}
    require(
        all(abs(after[s] - best) <= 1e-6 * best for s, best in before.items()), "the optimum is the old one"
    )
    require(result.agreement.agreed, "the nodes agree on slots")
    collisions = result.traffic.collisions - earlier_collisions
    require(collisions == 0, "the last schedule is free of collisions", collisions)
    require(all(result.delivered_mbps.values()), "every service is served", result.delivered_mbps)
