"""What negotiation takes on a shared air, in virtual time. These figures do not depend on the machine."""

import math
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor

from benchmarks.plan import Plan
from benchmarks.processes import call
from benchmarks.table import Row, measured, ratios

PROCESSES = 2
CSMA = ["medium.access=csma", "medium.control_channels=2"]
FREE = [*CSMA, "protocol.mode=free", "run.tolerance=0.05"]
#: For `default`: the settings, and the most seconds and megabytes.
AIRS = {
    "`csma`, two channels": (CSMA, 7, 3.5),
    "`csma`, one channel": (["medium.access=csma"], 12, None),
    "`tdma`": (["medium.access=tdma"], 8, None),
    "`ideal`": ([], None, 1.72),
}


def exchange(plan: Plan) -> Iterator[Row]:
    """time and bytes to settle under each kind of access, with loss, and in free mode"""
    for air, (settings, most_s, most_mb) in AIRS.items():
        runs = each_network("settle", ["default"], settings)
        yield measured(f"`default`, {air}: time to settle", _column(runs, "s"), " s", at_most=most_s)
        yield measured(f"`default`, {air}: bytes", _column(runs, "mb"), " MB", at_most=most_mb)
    clean, lossy, free = (
        each_network("settle", plan.unseen, s) for s in (CSMA, [*CSMA, "medium.loss=0.2"], FREE)
    )
    yield _count("Unseen, `csma`: settled", clean, len(clean))
    yield measured("Unseen, `csma`: time to settle", _column(clean, "s"), " s")
    yield measured("Unseen, `csma`: rounds", _column(clean, "rounds"))
    yield measured("Unseen, `csma`: time of a round", _column(clean, "round_ms"), " ms", at_most=22)
    yield _count("With 20% loss: settled", lossy, len(lossy))
    slower = ratios(_column(lossy, "s"), _column(clean, "s"))
    yield measured("With 20% loss: time over that without", slower, "×", at_most=2)
    yield _count("Free mode: settled to 5%", free, math.ceil(0.9 * len(free)))
    yield measured("Free mode: time to settle", _column(free, "s"), " s")


def realistic(plan: Plan) -> Iterator[Row]:
    """nodes that discover the mesh, negotiate and stop by themselves"""
    runs = each_network("unaided", plan.unseen)
    yield _count("Ended as quiet", [run["quiet_s"] for run in runs], len(runs))
    yield measured("Time until all are quiet", _column(runs, "quiet_s"), " s", at_most=25)
    yield measured("Bytes until then", _column(runs, "mb"), " MB")
    yield measured("Time until every service has data", _column(runs, "first_s"), " s", at_most=4)
    yield measured("The worst rate's error, of all runs", [max(_column(runs, "error"))], "%", at_most=2)
    yield measured("The least share delivered, of all", [min(_column(runs, "delivered"))], "%", at_least=95)
    yield measured("Collisions under the last schedules", [sum(_column(runs, "collisions"))], at_most=0)


def crash(plan: Plan) -> Iterator[Row]:
    """the same, when the busiest relay crashes and recovers"""
    runs = [run for run in each_network("crash", plan.unseen[::2]) if run]
    outages = _column(runs, "outage_s")
    yield measured(f"A run's longest outage ({len(runs)} with a relay to spare)", outages, " s", at_most=3)
    yield measured("The longest of all", [max(outages)], " s", at_most=8)
    yield measured("The worst rate's error after either event", [max(_column(runs, "error"))], "%", at_most=2)


def each_network(probe: str, networks: Iterable[str | int], *arguments: object) -> list:
    """What a function of `benchmarks.negotiation` gives for each network."""
    with ThreadPoolExecutor(PROCESSES) as pool:
        return list(pool.map(lambda network: call(f"negotiation.{probe}", network, *arguments), networks))


def _column(runs: list[dict | None], key: str) -> list[float]:
    """What never happened counts as infinite."""
    return [math.inf if run is None or run[key] is None else run[key] for run in runs]


def _count(what: str, outcomes: list, least: int) -> Row:
    count = sum(outcome is not None for outcome in outcomes)
    return Row(what, f"{count} of {len(outcomes)}", target=f"at least {least}", met=count >= least)
