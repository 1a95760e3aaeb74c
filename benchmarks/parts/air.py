"""The shared air, beside ns-3."""

from collections.abc import Iterator
from statistics import mean

from benchmarks.ns3 import cases, theirs
from benchmarks.plan import Plan
from benchmarks.processes import call
from benchmarks.table import Row, measured, number, ratios

TIMED = (
    *("broadcast-5", "broadcast-20", "mesh-200", "unicast-1", "unicast-10", "chain-4"),
    *("sinr-200", "sinr-capture", "sinr-long-frames"),
)
SPEED = "frames_per_cpu_s"
SKIPPED = Row("ns-3", f"skipped: it could not be built; on Debian, `{theirs.INSTALL}`")


def _ours(case: cases.Case, seconds: float, seed: int = 1) -> dict[str, float]:
    return call("ns3.ours.measure", case, seconds, seed)


def speed(plan: Plan) -> Iterator[Row]:
    """the same contention in fairmesh and in ns-3: frames a CPU second"""
    if not theirs.build():
        yield SKIPPED
        return
    for name in TIMED[: plan.cases]:
        case = cases.recorded()[name]
        laps = [
            [measure(case, plan.air_s)[SPEED] for measure in (_ours, theirs.measure)]
            for _ in range(plan.few_repeats)
        ]
        ours, others = zip(*laps, strict=True)
        what = f"Speed over ns-3 on `{name}` ({number(mean(ours))} and {number(mean(others))} frames a CPU s)"
        yield measured(what, ratios(ours, others), "×", at_least=2 if "reception" in case else 3.5)


def agreement(plan: Plan) -> Iterator[Row]:
    """receptions and goodput in fairmesh and in ns-3, on cases that the tests do not have"""
    if not theirs.build():
        yield SKIPPED
        return
    for name, case in list(cases.fresh().items())[: plan.cases]:
        key, within = cases.judged(name, case)
        ours, other = (
            mean(measure(case, plan.air_s, seed + 1)[key] for seed in range(plan.few_repeats))
            for measure in (_ours, theirs.measure)
        )
        off, style = (ours - other, ".3f") if key == "reception_share" else (ours / other - 1, ".1%")
        what = f"`{key}` on `{name}`: {number(ours)}, and {number(other)} in ns-3"
        yield Row(what, f"{off:+{style}}", target=f"within {within:{style}}", met=abs(off) <= within)


def growth(plan: Plan) -> Iterator[Row]:
    """the cost of a frame under `sinr` at two sizes and one density"""
    costs = []
    for seed in plan.seeds[: plan.repeats]:
        small, large = (
            _ours(cases.mesh(nodes, seed, poisson=200, reception="sinr"), plan.air_s * 40 / nodes)[SPEED]
            for nodes in (20, plan.large_nodes)
        )
        costs.append(small / large)
    yield measured(f"CPU of a frame under `sinr`, {plan.large_nodes} nodes over 20", costs, "×", at_most=2)
