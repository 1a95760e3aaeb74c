"""City meshes with a download for every home, from their exports."""

import json
from collections.abc import Iterator

from benchmarks.plan import CASES, Plan
from benchmarks.processes import call, fairmesh
from benchmarks.table import Row, measured, ratios

MAX_SOLVES = 30
MAX_EXPLAIN_S = 120
MAX_ROUND_RATIO = 1.5
ROUND_COSTS = {"round_ms": ("CPU", " ms"), "round_kb": ("bytes", " kB")}


def city(plan: Plan) -> Iterator[Row]:
    """explaining and running the mesh of --export, with a download for every home"""
    if plan.export is None:
        yield Row("A real mesh", "not measured: give --export FILE")
        return
    homes, four = plan.scratch / "homes.toml", plan.scratch / "four.toml"
    found = json.loads(fairmesh("import", plan.export, "--traffic=internet", "--out", homes, "--json").output)
    yield Row(f"`{plan.export.name}`", "{nodes} nodes, {gateways} gateways, {services} homes".format(**found))

    timings = [call("probes.explanation", homes) for _ in range(plan.few_repeats)]
    solving, explaining = ([timing[key] for timing in timings] for key in ("solve_s", "explain_s"))
    yield measured("CPU of one solve, under cliques", solving, " s")
    yield measured("CPU of `explain` over that", ratios(explaining, solving), "×", at_most=MAX_SOLVES)

    call("probes.draw_services", homes, four)
    settings = ["run.optimum=false", f"run.max_rounds={plan.growth_rounds}"]
    pairs = [
        [call("probes.rounds", case, settings, plan.growth_rounds // 5) for case in (homes, four)]
        for _ in range(plan.few_repeats)
    ]
    for key, (what, unit) in ROUND_COSTS.items():
        many, few = ([run[key] for run in runs] for runs in zip(*pairs, strict=True))
        yield measured(f"A round's {what}", many, unit)
        yield measured("Over that with four drawn services", ratios(many, few), "×", at_most=MAX_ROUND_RATIO)

    result = json.loads(fairmesh("run", homes, "--json").output)
    figure = f"{result['settled_round']:,}" if result["settled"] else f"none: {result['ended']}"
    yield Row("Rounds to settle", figure, target="settles", met=result["settled"])
    shares = [100 * result["delivered_mbps"][home] / mbps for home, mbps in result["rates_mbps"].items()]
    yield measured("The least share of a rate that is delivered", [min(shares)], "%", at_least=97)
    yield measured("Collisions", [result["collisions"]], at_most=0)


def hubs(plan: Plan) -> Iterator[Row]:
    """explaining 266 nodes without positions, of which three have 23 to 100 links"""
    case = plan.scratch / "hubs.toml"
    for treatment in ("radio", "cable", "drop"):
        options = ["--gateway=n0:1000", "--traffic=internet", f"--hubs={treatment}", "--force"]
        fairmesh("import", CASES / "hubs.csv", *options, "--out", case)
        finished = fairmesh("explain", case, "--json")
        found = json.loads(finished.output)
        how = f"{'coarser' if found['coarse'] else 'full'} precision, {found['tried']} changes tried"
        what = f"CPU of `explain` after `--hubs {treatment}` ({how})"
        yield measured(what, [finished.cpu_s], " s", at_most=MAX_EXPLAIN_S)
