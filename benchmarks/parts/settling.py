"""What the protocol spends until it has settled. These figures do not depend on the machine."""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.plan import Plan
from benchmarks.processes import Failure, call
from benchmarks.table import Row, measured

PROCESSES = 2
#: Networks for one process: enough to pay for its imports, and few enough to share the work evenly.
BATCH = 5
ROUNDS_IF_FLOORS_FIT = 350
ROUNDS_IF_SCALED = 1000


def rounds(plan: Plan) -> Iterator[Row]:
    """rounds to settle, on the test cases and on generated networks"""
    yield _median_round("`mesh20-*`", _settle(plan.family("mesh20")), ROUNDS_IF_FLOORS_FIT)
    yield _median_round("`overbooked-*`", _settle(plan.family("overbooked")), ROUNDS_IF_SCALED)
    runs = _settle(list(plan.seeds))
    yield _median_round("generated, floors fit", [run for run in runs if not run["scaled"]], None)
    yield _median_round("generated, floors scaled", [run for run in runs if run["scaled"]], ROUNDS_IF_SCALED)
    left = [run["name"] for run in runs if run["round"] is None]
    figure = f"{len(left)} ({', '.join(left)})" if left else "0"
    yield Row(f"Left unsettled, of {len(runs)} generated", figure, target="none", met=not left)


def encoded_bytes(plan: Plan) -> Iterator[Row]:
    """bytes to settle, in the compact encoding and the plain one"""
    cases = plan.family("mesh20") + plan.family("overbooked")
    spent = {}
    for encoding in ("compact", "plain"):
        runs = _settle(cases, encoding)
        if left := [run["name"] for run in runs if run["bytes"] is None]:
            raise Failure(f"{', '.join(left)} did not settle in the {encoding} encoding")
        spent[encoding] = [run["bytes"] / 1e6 for run in runs]
        yield measured(f"Bytes to settle, {encoding} ({len(cases)} cases)", spent[encoding], " MB")
    shares = [100 * compact / plain for compact, plain in zip(spent["compact"], spent["plain"], strict=True)]
    yield measured("Bytes to settle, compact as a share of plain", shares, "%", at_most=25)


def _median_round(networks: str, runs: list[dict], limit: int | None) -> Row:
    counts = [math.inf if run["round"] is None else run["round"] for run in runs]
    return measured(f"Rounds to settle: {networks} ({len(runs)})", counts, at_most=limit)


def _settle(networks: Sequence[Path | int], encoding: str = "compact") -> list[dict]:
    batches = [networks[start : start + BATCH] for start in range(0, len(networks), BATCH)]
    with ThreadPoolExecutor(PROCESSES) as pool:
        done = pool.map(lambda batch: call("probes.settle_each", batch, encoding), batches)
        return [run for batch in done for run in batch]
