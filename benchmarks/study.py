"""Time and bytes to settle against delay and against loss, for four protocols.

    python benchmarks/study.py                   # the study, with its figures in docs/images
    python benchmarks/study.py --scenario toy    # a trial, with everything in build/study/toy

It prints a Markdown table, and draws study-delay.png and study-loss.png. The runs are kept in sweep folders
under --out, so a second call does only what is missing. The exit status is 1 if a run failed.
"""

import argparse
import sys
from pathlib import Path
from typing import NamedTuple

from emulator.cli.common import progress_bar, warn
from emulator.logs import warnings_to
from emulator.sweeps import sweep
from emulator.sweeps.results.plots import plot
from emulator.sweeps.results.summary import Summary, estimate_text
from scenarios import InputError

ROOT = Path(__file__).resolve().parent.parent
DELAYS_MS = (0, 1, 5, 20)
LOSSES = (0.05, 0.1, 0.2)


class Contender(NamedTuple):
    protocol: str
    mode: str
    #: Without loss, lockstep draws nothing at random, and one seed says all.
    lossless_seeds: int
    lossy_seeds: int


CONTENDERS = {
    "paper": Contender("paper", "lockstep", 1, 3),
    "tuned, lockstep": Contender("tuned", "lockstep", 1, 5),
    "tuned, free": Contender("tuned", "free", 5, 5),
    "link-state": Contender("link-state", "lockstep", 5, 5),
}

#: Each contender's points, with their x.
Lines = dict[str, list[tuple[float, Summary]]]


def measure(options: argparse.Namespace, key: str, values: tuple[float, ...]) -> Lines:
    lines = {}
    for label, contender in CONTENDERS.items():
        print(f"{label}: {key}", file=sys.stderr)
        with progress_bar() as progress, warnings_to(warn):
            done = sweep(
                options.scenario,
                options.out / f"{contender.protocol}-{contender.mode}-{key}",
                vary={key: values},
                seeds=contender.lossy_seeds if key == "medium.loss" else contender.lossless_seeds,
                overrides=[f"protocol.mode={contender.mode}", *options.set],
                protocol=contender.protocol,
                workers=options.workers,
                scheduler=options.scheduler,
                plots=False,
                progress=progress,
            )
        for failure in done.failures:
            warn(f"{label} failed at {failure.settings}, seeds {failure.seeds}: {failure.reason}")
        lines[label] = list(zip(values, done.summary, strict=True))
    return lines


def print_table(by_delay: Lines, by_loss: Lines) -> None:
    print("| protocol | delay, ms | loss | settled | rounds to settle | time to settle, ms | kB to settle |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for label in CONTENDERS:
        places = [(delay, 0.0, point) for delay, point in by_delay[label]]
        for delay, loss, point in places + [(0, loss, point) for loss, point in by_loss[label]]:
            units = {"settled_round": 1, "settled_ms": 1, "bytes_to_settle": 1000}
            costs = " | ".join(estimate_text(point.estimates[name], unit) for name, unit in units.items())
            print(f"| {label} | {delay:g} | {loss:.0%} | {point.settled} of {point.runs} | {costs} |")


def draw(by_delay: Lines, by_loss: Lines, folder: Path) -> None:
    scenario = by_delay["paper"][0][1].scenario
    # The point without delay is also the one without loss.
    in_percent = {
        label: [by_delay[label][0], *((100 * loss, point) for loss, point in line)]
        for label, line in by_loss.items()
    }
    figures = {
        "study-delay.png": (by_delay, "extra delay on each hop (ms)", f"Scenario {scenario}, no loss"),
        "study-loss.png": (in_percent, "frames lost (%)", f"Scenario {scenario}, no extra delay"),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, (lines, x_label, title) in figures.items():
        (folder / name).write_bytes(plot(lines, x_label, title, shares=False))
        print(f"wrote {folder / name}", file=sys.stderr)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--scenario", default="default")
    parser.add_argument("--set", action="append", default=[], metavar="TABLE.KEY=VALUE")
    parser.add_argument("--out", type=Path, help="for the sweep folders; build/study/SCENARIO by default")
    parser.add_argument("--images", type=Path, help="docs/images for the study itself; otherwise as --out")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--scheduler", metavar="ADDRESS")
    options = parser.parse_args()
    options.out = options.out or ROOT / "build" / "study" / Path(options.scenario).stem
    is_the_study = options.scenario == "default" and not options.set
    try:
        by_delay = measure(options, "medium.delay_ms", DELAYS_MS)
        by_loss = measure(options, "medium.loss", LOSSES)
    except InputError as error:
        parser.exit(2, f"error: {error}\n")
    print_table(by_delay, by_loss)
    draw(by_delay, by_loss, options.images or (ROOT / "docs" / "images" if is_the_study else options.out))
    return int(any(p.failed for lines in (by_delay, by_loss) for line in lines.values() for _, p in line))


if __name__ == "__main__":
    sys.exit(main())
