"""CPU time, against the peers and against the clock."""

import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import NamedTuple

from benchmarks import peers
from benchmarks.contenders import Lap
from benchmarks.plan import MESH20_1, Plan
from benchmarks.processes import Failure, call, execute, fairmesh
from benchmarks.recording import MAX_RATIO
from benchmarks.table import Row, measured, ratios

PAIR = """version = 1
nodes = [{ id = "a", x = 0, y = 0 }, { id = "b", x = 100, y = 0 }]
services = [{ id = "s", from = "a", to = "b", demand_mbps = 1, qos = 0.1 }]
run = { optimum = false, max_rounds = 10 }
"""


class Contender(NamedTuple):
    name: str
    #: `module.function` in `benchmarks.contenders`.
    code: str
    #: How many times as fast as this one we mean to be.
    lead: float | None = None
    python: str | Path = sys.executable

    def lap(self, rounds: int) -> Lap:
        try:
            return Lap(*call("contenders.lap", self.code, MESH20_1, rounds, python=self.python))
        except Failure as failure:
            raise Failure(f"{self.name}: {failure}") from failure

    def delivery_s(self, rounds: int) -> float:
        seconds, heard = self.lap(rounds)
        return seconds / sum(heard)


OURS = Contender("fairmesh", "ours.beacons")
CEILING = Contender("SimPy with callbacks", "plain_simpy.callbacks")
STORES = Contender("SimPy with Stores", "plain_simpy.stores", lead=2)
THIRD_PARTY = (
    Contender("ns.py", "with_ns_py.wires"),
    Contender("wsnsimpy", "with_wsnsimpy.nodes", lead=5),
    Contender("PyDistSim", "with_pydistsim.algorithm"),
)


def common(plan: Plan) -> Iterator[Row]:
    """the same broadcasts in fairmesh and in each peer"""
    found, skipped = _third_party(plan)
    field = [OURS, CEILING, STORES, *found]
    laps: dict[Contender, list[Lap]] = {contender: [] for contender in field}
    for repeat in range(plan.repeats):
        for contender in field[:: -1 if repeat % 2 else 1]:
            laps[contender].append(contender.lap(plan.common_rounds))
    deliveries = agreed_deliveries({contender.name: runs for contender, runs in laps.items()})
    speeds = {contender: [deliveries / lap.seconds for lap in runs] for contender, runs in laps.items()}
    yield Row("Common work: deliveries, the same for all", f"{deliveries:,}")
    for contender in field:
        thousands = [speed / 1000 for speed in speeds[contender]]
        yield measured(f"Deliveries a CPU second: {contender.name}", thousands, "k")
    yield from skipped
    for peer in field[1:]:
        leads = ratios(speeds[OURS], speeds[peer])
        yield measured(f"Speed of fairmesh over {peer.name}", leads, "×", at_least=peer.lead)


def agreed_deliveries(laps: dict[str, list[Lap]]) -> int:
    """The total, if every node counted the same in every lap."""
    (first, (reference, *_)), *_ = laps.items()
    for name, runs in laps.items():
        for lap in runs:
            if lap.heard != reference.heard:
                raise Failure(f"the nodes of {name} counted {lap.heard}, those of {first} {reference.heard}")
    return sum(reference.heard)


def _third_party(plan: Plan) -> tuple[list[Contender], list[Row]]:
    found, missing = [], {}
    try:
        python = peers.interpreter(plan.peers)
        for peer in THIRD_PARTY:
            if version := call("peers.installed", peer.name, python=python):
                found.append(peer._replace(name=f"{peer.name} {version}", python=python))
            else:
                missing[peer] = "not in the peers' environment"
    except Failure as failure:
        found, missing = [], dict.fromkeys(THIRD_PARTY, str(failure))
    return found, [Row(f"Deliveries a CPU second: {p.name}", f"skipped: {why}") for p, why in missing.items()]


def tuned_round(plan: Plan) -> Iterator[Row]:
    """a round of `tuned`, in deliveries of SimPy with Stores"""
    delivery_s, round_ms, costs = [STORES.delivery_s(plan.common_rounds)], [], []
    for _ in range(plan.repeats):
        round_ms.append(call("probes.rounds", MESH20_1, [])["round_ms"])
        delivery_s.append(STORES.delivery_s(plan.common_rounds))
        costs.append(round_ms[-1] / 1000 / median(delivery_s[-2:]))
    yield measured("A round of `tuned` on `mesh20-1`: CPU", round_ms, " ms")
    yield measured("The same, in deliveries of SimPy with Stores", costs, at_most=700)


def default_run(plan: Plan) -> Iterator[Row]:
    """`fairmesh run` and `fairmesh --help`, from start to exit"""
    fairmesh("run", "toy")  # Compiles the bytecode, and fills the disk cache.
    runs, earlier = [], []
    for _ in range(plan.few_repeats):
        runs.append(fairmesh("run"))
        earlier += [fairmesh("run", checkout=plan.release).cpu_s] if plan.release else []
    yield measured("`fairmesh run`: CPU", [run.cpu_s for run in runs], " s")
    if earlier:
        costs = ratios([run.cpu_s for run in runs], earlier)
        yield measured("`fairmesh run`: CPU over the earlier release's", costs, "×", at_most=1)
    yield measured("`fairmesh run`: peak memory", [run.peak_mb for run in runs], " MB", at_most=300)
    helps = [fairmesh("--help").wall_s for _ in range(plan.repeats)]
    yield measured("`fairmesh --help`: wall time", helps, " s", at_most=0.3)


def start(plan: Plan) -> Iterator[Row]:
    """a run of two nodes for ten rounds with no optimum, from start to exit"""
    case = plan.scratch / "pair.toml"
    case.write_text(PAIR)
    _, *runs = (fairmesh("run", case).wall_s for _ in range(1 + plan.repeats))
    yield measured("A run of two nodes: wall time", runs, " s", at_most=0.5)
    bare = [execute(sys.executable, "-c", "import scipy.sparse, typer").wall_s for _ in range(plan.repeats)]
    yield measured("Importing SciPy's sparse matrices and Typer, and no more", bare, " s")


def optimum(plan: Plan) -> Iterator[Row]:
    """the central optimum of small networks and of a large one"""
    for cases, limit_s in (plan.family("mesh20") + plan.family("overbooked"), 0.2), ([plan.large_case()], 60):
        solves = [[call("probes.optimum", case) for _ in range(plan.few_repeats)] for case in cases]
        slowest = max(solves, key=lambda runs: median(run["seconds"] for run in runs))
        which = f"`{slowest[0]['name']}`" + (f", the slowest of {len(cases)}" if len(cases) > 1 else "")
        what = f"Central optimum at {slowest[0]['nodes']} nodes ({which}): CPU"
        yield measured(what, [run["seconds"] for run in slowest], " s", at_most=limit_s)


def recording(plan: Plan) -> Iterator[Row]:
    """a recorded run against one that is not"""
    costs = call("probes.recording", plan.recorded, plan.repeats, plan.scratch / "recorded")
    what = f"CPU of `{plan.recorded}` recorded, over not recorded"
    yield measured(what, costs, "×", at_most=MAX_RATIO)
