"""How well `tuned` follows a mesh that changes. These figures do not depend on the machine."""

import math
from collections.abc import Iterator

from benchmarks.parts.shared import each_network
from benchmarks.plan import Plan
from benchmarks.table import Row, measured

#: What changes, its settings, and the least share of the moving optimum.
CHANGES = {
    "One link's rates change every 2 s": (["dynamics.rate_change_ms=2000"], 0.85),
    "One link's rates change every 250 ms": (["dynamics.rate_change_ms=250"], 0.75),
    "Each service is on and off for 10 s at a time": (["dynamics.on_ms=1e4", "dynamics.off_ms=1e4"], 0.7),
    "Two nodes move at 1.5 m/s": (["dynamics.mobile=2"], 0.7),
}


def shares(plan: Plan) -> Iterator[Row]:
    """the share of the moving optimum that is delivered, under each kind of change"""
    times = [f"run.warmup_ms={plan.followed_ms[0]}", f"run.duration_ms={plan.followed_ms[1]}"]
    for what, (settings, least) in CHANGES.items():
        runs = each_network("follow", plan.unseen, [*times, *settings])
        yield measured(f"{what}: share", [run["share"] for run in runs], at_least=least)
        yield measured(f"{what}: control", [run["kb_per_s"] for run in runs], " kB/s")


def standing(plan: Plan) -> Iterator[Row]:
    """the share in a mesh's first 20 s, and the cost of slowing an idle link once it is quiet"""
    runs = each_network("start_and_idle_change", plan.unseen)
    yield measured("No change, the first 20 s: share", [run["share"] for run in runs], at_least=0.75)
    quiet = [run for run in runs if run["quiet"]]
    what = f"Bytes in the 5 s after an idle link slows ({len(quiet)} quiet meshes)"
    yield measured(what, [run["after_kb"] for run in quiet], " kB", at_most=50)
    yield measured("Bytes in the 5 s before that", [run["before_kb"] for run in quiet], " kB")


def under_sinr(plan: Plan) -> Iterator[Row]:
    """nodes left to themselves where interference adds up"""
    runs = each_network("unaided", plan.unseen[::2], ["medium.reception=sinr", "run.max_ms=120000"])
    served, least = sum(run["delivered"] >= 90 for run in runs), math.ceil(0.9 * len(runs))
    what = "`sinr`: networks in which every service gets 90% of its rate"
    yield Row(what, f"{served} of {len(runs)}", target=f"at least {least}", met=served >= least)
    yield measured("`sinr`: the least share of a rate delivered", [run["delivered"] for run in runs], "%")
    yield measured("`sinr`: the worst rate's error", [run["error"] for run in runs], "%")
    times = [run["quiet_s"] for run in runs if run["quiet_s"]]
    yield measured(f"`sinr`: time until quiet, of the {len(times)} that were within 120 s", times, " s")
