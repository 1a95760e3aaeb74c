"""What recording costs, and whether a very long trace stays within memory.

    python benchmarks/recording.py cost [SCENARIO] [--repeats 5]
    python benchmarks/recording.py long [SCENARIO] [--events 10000000]

`cost` compares the CPU time of a run with and without a recording at the default level, in turns, in one
process. `long` records that many events and gives each command's CPU time and peak resident memory, each in
a process of its own. The exit status is 1 if a target is missed. It needs a Unix.
"""

import argparse
import math
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

MAX_RATIO = 1.5
MAX_MEGABYTES = 1000
PROBE_ROUNDS = 300


def cpu_seconds(job: Callable[[], object]) -> float:
    start = time.process_time()
    job()
    return time.process_time() - start


def cost(source: str, repeats: int, folder: Path) -> bool:
    import emulator
    import scenarios
    from emulator.recording import record
    from traces import RunFolder

    scenario = scenarios.load(source)
    record(scenario, folder)  # Pays for the imports.
    plain, recorded = [], []
    for _ in range(repeats):
        plain.append(cpu_seconds(lambda: emulator.run(scenario)))
        recorded.append(cpu_seconds(lambda: record(scenario, folder, force=True)))
    ratios = [with_trace / without for without, with_trace in zip(plain, recorded, strict=True)]
    manifest = RunFolder(folder).manifest
    print(f"{source}: {manifest.events:,} events in {manifest.trace_bytes:,} bytes")
    print(f"CPU, median of {repeats}: {median(plain):.2f} s plain, {median(recorded):.2f} s recorded")
    print(f"ratio {median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f}); at most {MAX_RATIO} wanted")
    return median(ratios) <= MAX_RATIO


def fairmesh(*arguments: object) -> tuple[float, float]:
    """Runs a command; its CPU seconds and peak megabytes."""
    command = [sys.executable, "-m", "emulator", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"exit status {process.returncode}: {' '.join(command)}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e6 * (1 if sys.platform == "darwin" else 1024)


def run_for(source: str, rounds: int, folder: Path) -> list[object]:
    """Under the `realistic` profile, the nodes would stop by themselves."""
    settings = ("profile=ideal", "stop_when_settled=false", f"max_rounds={rounds}", "max_ms=1e12")
    return ["run", source, "--out", folder, "--force", *(f"--set=run.{setting}" for setting in settings)]


def long(source: str, events: int, folder: Path) -> bool:
    from traces import RunFolder

    def recorded() -> int:
        return RunFolder(folder).manifest.events or 0

    counts = []
    for rounds in (PROBE_ROUNDS, 2 * PROBE_ROUNDS):
        fairmesh(*run_for(source, rounds, folder))
        counts.append(recorded())
    rounds = math.ceil(1.03 * events * PROBE_ROUNDS / (counts[1] - counts[0]))
    node = RunFolder(folder).network.nodes[0].id
    latency = (
        "SELECT r.node, avg(r.time_ms - s.time_ms) FROM events r JOIN events s ON s.id = r.cause GROUP BY 1"
    )
    steps: dict[str, list[object]] = {
        "run --out": run_for(source, rounds, folder),
        "trace show, one node's sends": ["trace", "show", folder, "--node", node, "--kind", "send"],
        "trace why, last round": ["trace", "why", folder, "--round", rounds],
        "trace sql, self-join": ["trace", "sql", folder, latency],
        "trace export, Parquet": ["trace", "export", folder, "--out", folder / "events.parquet"],
        "replay": ["replay", folder],
        "view": ["view", folder],
    }
    peaks = []
    for name, arguments in steps.items():
        seconds, megabytes = fairmesh(*arguments)
        peaks.append(megabytes)
        print(f"{name:<30}{seconds:8.1f} s CPU{megabytes:8.0f} MB", flush=True)
    print(f"{recorded():,} events of {rounds:,} rounds in {RunFolder(folder).manifest.trace_bytes:,} bytes")
    return recorded() >= events and max(peaks) <= MAX_MEGABYTES


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=("cost", "long"))
    parser.add_argument("scenario", nargs="?", default="default")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--events", type=int, default=10_000_000)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="record here, replacing any run in it")
    options = parser.parse_args()
    with TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch, "run")
        if options.what == "cost":
            met = cost(options.scenario, options.repeats, folder)
        else:
            met = long(options.scenario, options.events, folder)
    sys.exit(0 if met else 1)


if __name__ == "__main__":
    main()
