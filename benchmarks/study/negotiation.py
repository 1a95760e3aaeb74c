"""What it costs to agree on the rates of a mesh that stands still, and how much delay that bears."""

import time
from collections.abc import Iterator

import scenarios
from benchmarks.study.running import Settings, Study
from emulator import threshold
from emulator.sweeps.results.rows import Row
from protocols.central import solve

SETTLING: Settings = {
    "run.tolerance": 0.05,
    "run.max_rounds": 800,
    "medium.control_channels": "all",
    "tdma.frames": 1,
}
SMALL: Settings = {"generate.nodes": 8, "generate.services": 2}
CONTENDERS: dict[str, Settings] = {
    "tuned": {},
    "tuned, plain encoding": {"protocol.encoding": "plain"},
    "link-state": {"protocol.name": "link-state"},
    "paper": {"protocol.name": "paper"},
}
CONDITIONS: dict[str, Settings] = {
    "clean": {},
    "5 ms delay": {"medium.delay_ms": 5},
    "20% loss": {"medium.loss": 0.2},
}
SIZES = (8, 20, 32)
SOLVE_MS = (50, 500, 5000)
FREE: Settings = SETTLING | {"protocol.mode": "free", "medium.access": "csma", "run.max_rounds": 3000}
DELAYS_MS = (0, 10, 40)
#: The range in which a threshold is looked for, and how closely.
SEARCHED_MS, PRECISION_MS = (0, 640), 20


def settling(study: Study) -> Iterator[Row]:
    vary = {"medium.access": ("csma", "ideal")}
    for condition, trouble in CONDITIONS.items():
        for name, own in CONTENDERS.items():
            settings = SETTLING | SMALL | trouble | own
            for row in study.rows(f"settling {condition} {name}", "generated", settings, vary=vary):
                yield row | {"panel": row["medium.access"], "line": name, "x": condition}


def size(study: Study) -> Iterator[Row]:
    lines = {"tuned": {}} | {
        f"link-state, {ms:,} ms to solve": {"protocol.name": "link-state", "protocol.compute_ms": ms}
        for ms in SOLVE_MS
    }
    for name, own in lines.items():
        settings = SETTLING | {"medium.access": "csma"} | own
        for row in study.rows(f"size {name}", "generated", settings, vary={"generate.nodes": SIZES}):
            yield row | {"panel": "csma", "line": name, "x": row["node_count"]}


def solving(study: Study) -> Iterator[Row]:
    solve(scenarios.load("default"))  # The first solve also loads the libraries.
    for nodes in SIZES:
        for seed in study.seeds():
            yield study.kept(solve_time, nodes, seed) | {"panel": "solver", "line": "lemma1", "x": nodes}


def solve_time(nodes: int, seed: int) -> Row:
    mesh, began = scenarios.generate(nodes=nodes, seed=seed), time.process_time()
    solve(mesh)
    return {"solve_ms": 1000 * (time.process_time() - began)}


def free(study: Study) -> Iterator[Row]:
    for mode in ("lockstep", "free"):
        settings, vary = FREE | SMALL | {"protocol.mode": mode}, {"medium.delay_ms": DELAYS_MS}
        for row in study.rows(f"delay {mode}", "generated", settings, vary=vary, seeds=study.seeds(0.5)):
            yield row | {"panel": "csma", "line": f"tuned, {mode}", "x": row["medium.delay_ms"]}


def thresholds(study: Study) -> Iterator[Row]:
    for protocol in ("tuned", "paper"):
        for origin, seed in (("toy", 1), *(("generated", seed) for seed in study.seeds(0.5))):
            settings = FREE | (SMALL if origin == "generated" else {})
            row = study.kept(delay_threshold, protocol, origin, seed, settings)
            yield row | {"panel": "free", "line": protocol, "x": origin if origin == "toy" else seed}


def delay_threshold(protocol: str, origin: str, seed: int, settings: Settings) -> Row:
    find = {"medium.delay_ms": SEARCHED_MS}
    found = threshold(
        origin, find, seeds=[seed], overrides=settings, protocol=protocol, precision=PRECISION_MS, workers=1
    )
    probes = [(probe.value, *probe.trends, *probe.errors) for probe in found.probes]
    return {"converges_at": found.converges_at, "fails_at": found.fails_at, "probes": probes}
