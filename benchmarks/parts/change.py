"""Whether the cost of a changing world follows the amount of change."""

from collections.abc import Iterator

from benchmarks.plan import Plan
from benchmarks.processes import call
from benchmarks.table import Row, measured


def cost(plan: Plan) -> Iterator[Row]:
    """the time and memory that traces, events and moves take"""
    for kind, things, few in (("trace", "trace rows", 10 * plan.changes), ("events", "events", plan.changes)):
        pairs = [
            [call("changes.load_and_apply", kind, count) for count in (few, 10 * few)]
            for _ in range(plan.few_repeats)
        ]
        yield measured(f"Loading and playing {10 * few:,} {things}: CPU time", [b for _, b in pairs], " s")
        yield measured(f"The same over that of {few:,}", [b / a for a, b in pairs], "×", at_most=11)
    solves = call("changes.solves_a_window", 5 * plan.changes)
    yield measured("Solves a window, with 50 changes in each", [solves], at_most=1)
    short_ms = 15 * plan.changes
    short, long = (call("changes.peak_mb", ms) for ms in (short_ms, 10 * short_ms))
    what = f"`campus`: peak memory in {short_ms / 100:g} s over that in {short_ms / 1000:g} s"
    yield measured(what, [long / short], "×", at_most=1.1)
    for reception in ("range", "sinr"):
        shares = [100 * call("changes.move_over_rebuild", plan.changes, reception)]
        what = f"A move among {plan.changes:,} nodes under `{reception}`: CPU time over building the air"
        yield measured(what, shares, "%", at_most=20)
