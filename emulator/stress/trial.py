"""One seed's trial: safety all along, and liveness once the faults have healed."""

import traceback

from emulator.emulation import Emulation
from emulator.measurement import ScheduleWatch
from emulator.result import Result
from emulator.stress.draw import draw_scenario
from emulator.stress.invariants import Broken, Invariants, require

#: How far from the optimum nodes may stop by themselves.
QUIET_ERROR = 0.02


def trial(seed: int) -> str | None:
    """What went wrong, or None."""
    try:
        scenario = draw_scenario(seed)
        invariants = Invariants(scenario)
        emulation = Emulation(scenario, seed, sink=invariants)
        result = emulation.run()
        invariants.close(result)
        if scenario.protocol.name != "paper":
            assert isinstance(emulation.watch, ScheduleWatch)
            _check_healed(result, scenario.protocol.quiet, emulation.watch.earlier_collisions)
    except Broken as broken:
        return f"not true that {broken}"
    except Exception:
        return traceback.format_exc()
    return None


def _check_healed(result: Result, falls_quiet: bool, earlier_collisions: int) -> None:
    """Earlier schedules may collide, since a mesh that believes itself split agrees on one for each part."""
    end = f"ended {result.ended} at round {result.rounds}, {result.error:.2%} off"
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
