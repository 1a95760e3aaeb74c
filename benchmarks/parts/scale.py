"""Large networks and long runs."""

import json
from collections.abc import Iterator

from benchmarks.plan import Plan
from benchmarks.processes import Failure, call, fairmesh
from benchmarks.table import Row, measured, ratios

#: Left free, the ends of a service would lie further apart in the larger network.
SERVICES = ("--services=4", "--max-hops=6")
MAX_GROWTH = 15
GROWING = {
    "setup_s": ("Set-up CPU", " s"),
    "round_ms": ("CPU a round", " ms"),
    "peak_mb": ("Peak memory", " MB"),
    "own_mb": ("Peak memory above the interpreter's", " MB"),
}
#: Two runs of the same length differ by some tenths of a percent in peak memory.
SAME_MEMORY = 1.01


def large(plan: Plan) -> Iterator[Row]:
    """a whole run of a large network"""
    run = fairmesh("run", plan.large_case(), "--json")
    result = json.loads(run.output)
    name = f"`{result['scenario']}`"
    figure = f"{result['settled_round']:,}" if result["settled"] else f"none: {result['ended']}"
    yield Row(f"{name}: rounds to settle", figure, target="settles", met=result["settled"])
    yield measured(f"{name}: wall time", [run.wall_s], " s", at_most=900)
    yield measured(f"{name}: peak memory", [run.peak_mb], " MB", at_most=2000)


def growth(plan: Plan) -> Iterator[Row]:
    """set-up time, time a round and memory, with ten times the nodes"""
    skipped = plan.growth_rounds // 5
    settings = ["run.optimum=false", f"run.max_rounds={plan.growth_rounds}"]
    cases = {nodes: plan.generated(nodes, *SERVICES) for nodes in plan.growth_nodes}
    runs: dict[int, list[dict]] = {nodes: [] for nodes in cases}
    for _ in range(plan.few_repeats):
        for nodes, case in cases.items():
            runs[nodes].append(call("probes.rounds", case, settings, skipped))
    few, many = plan.growth_nodes
    for key, (what, unit) in GROWING.items():
        samples = {nodes: [run[key] for run in runs[nodes]] for nodes in cases}
        for nodes in cases:
            yield measured(f"{what}, {nodes:,} nodes", samples[nodes], unit)
        if min(samples[few]) <= 0:
            raise Failure(f"{what} is too small to measure at {few} nodes")
        yield measured(f"{what}, growth", ratios(samples[many], samples[few]), "×", at_most=MAX_GROWTH)


def length(plan: Plan) -> Iterator[Row]:
    """peak memory, with ten times the rounds"""
    short, long = plan.short_run_rounds, 10 * plan.short_run_rounds
    peaks: dict[int, list[float]] = {short: [], long: []}
    for _ in range(plan.few_repeats):
        for rounds in peaks:
            peaks[rounds].append(_peak_mb(rounds))
    for rounds in peaks:
        yield measured(f"Peak memory of `default`, {rounds:,} rounds", peaks[rounds], " MB")
    yield measured(
        "The longer run over the shorter", ratios(peaks[long], peaks[short]), "×", at_most=SAME_MEMORY
    )


def _peak_mb(rounds: int) -> float:
    run = fairmesh(
        "run",
        "--json",
        "--set=run.profile=ideal",
        "--set=run.stop_when_settled=false",
        f"--set=run.max_rounds={rounds}",
    )
    result = json.loads(run.output)
    if result["rounds"] != rounds:
        raise Failure(f"a run of {rounds:,} rounds ended after {result['rounds']:,}: {result['ended']}")
    return run.peak_mb
