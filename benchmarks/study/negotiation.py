"""What it costs to agree on the rates of a mesh that stands still, and how much delay that bears."""

import time
from collections.abc import Iterator

import scenarios
from benchmarks.study.running import FIRST_SEED, Settings, Study
from emulator import threshold
from emulator.sweeps.results.rows import Row
from protocols.central import solve

SETTLING: Settings = {
    "run.tolerance": 0.05,
    "run.max_rounds": 800,
    "medium.access": "csma",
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
SIZES = (5, 10, 20)
SOLVE_MS = (50, 500, 5000)
FREE: Settings = SETTLING | {"protocol.mode": "free", "protocol.period_ms": 10, "run.max_rounds": 3000}
#: By scenario: the longest delay up to which a threshold is looked for, and the settings.
SEARCHES: dict[str, tuple[int, Settings]] = {"toy": (320, {}), "generated": (160, SMALL)}
PRECISION_MS = 10


def settling(study: Study) -> Iterator[Row]:
    for condition, trouble in CONDITIONS.items():
        for name, own in CONTENDERS.items():
            if name == "paper" and trouble:
                continue  # In lockstep its rounds would be the same, and it mostly runs to their limit.
            settings = SETTLING | SMALL | trouble | own
            for row in study.rows(f"settling {condition} {name}", "generated", settings):
                yield row | {"panel": "", "line": name, "x": condition}


def size(study: Study) -> Iterator[Row]:
    lines = {"tuned": {}} | {
        f"link-state, {ms:,} ms to solve": {"protocol.name": "link-state", "protocol.compute_ms": ms}
        for ms in SOLVE_MS
    }
    for name, own in lines.items():
        settings = SETTLING | own
        for row in study.rows(f"size {name}", "generated", settings, vary={"generate.nodes": SIZES}):
            yield row | {"panel": "", "line": name, "x": row["node_count"]}


def solving(study: Study) -> Iterator[Row]:
    solve(scenarios.load("default"))  # The first solve also loads the libraries.
    for nodes in SIZES:
        for seed in study.seeds():
            yield study.kept(solve_time, nodes, seed) | {"panel": "solver", "line": "lemma1", "x": nodes}


def solve_time(nodes: int, seed: int) -> Row:
    mesh, began = scenarios.generate(nodes=nodes, seed=seed), time.process_time()
    solve(mesh)
    return {"solve_ms": 1000 * (time.process_time() - began)}


def thresholds(study: Study) -> Iterator[Row]:
    for origin, (longest_ms, setting) in SEARCHES.items():
        for protocol in ("tuned", "paper"):
            # `tuned` slows down under delay, and needs a long run to show any trend at the longest.
            rounds = {"run.max_rounds": 12_000} if (origin, protocol) == ("toy", "tuned") else {}
            for seed in study.seeds(fewer=2) if origin == "generated" else [FIRST_SEED]:
                row = study.kept(delay_threshold, protocol, origin, seed, longest_ms, FREE | setting | rounds)
                yield row | {"panel": origin, "line": protocol, "x": seed}


def delay_threshold(protocol: str, origin: str, seed: int, longest_ms: int, settings: Settings) -> Row:
    find = {"medium.delay_ms": (0, longest_ms)}
    found = threshold(
        origin, find, seeds=[seed], overrides=settings, protocol=protocol, precision=PRECISION_MS, workers=1
    )
    probes = [(probe.value, *probe.trends, *probe.errors) for probe in found.probes]
    return {"converges_at": found.converges_at, "fails_at": found.fails_at, "probes": probes}
