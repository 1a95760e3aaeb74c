"""Run the experiments of docs/study.md, print their tables and draw their figures.

The runs are kept in sweep folders, so a second call does only what is missing. The exit status is 1 if a
run failed.
"""

import argparse
import sys
from pathlib import Path

from benchmarks.study import change, delivery, negotiation
from benchmarks.study.figures import draw, table
from benchmarks.study.measures import COSTS, DELIVERED, FOLLOWED, SOLVED, SPENT, THRESHOLDS
from benchmarks.study.running import Study
from scenarios import InputError

ROOT = Path(__file__).resolve().parents[2]
LOAD = "load (× the demands)"
#: By name: the experiment, its measures, its title, and what runs along the x axis if it has a figure.
PARTS = {
    "settling": (negotiation.settling, COSTS, "Generated networks of 8 nodes, in lockstep", ""),
    "thresholds": (negotiation.thresholds, THRESHOLDS, "Delay a hop in free mode, by network", None),
    "size": (negotiation.size, COSTS, "Generated networks with four services", "nodes"),
    "solving": (negotiation.solving, SOLVED, "The central solver, by the number of nodes", None),
    "following": (change.following, FOLLOWED, "Generated networks of 16 nodes", "changes a second"),
    "one-change": (change.one_change, SPENT, "Generated networks that have fallen quiet", "nodes"),
    "generated": (delivery.generated, DELIVERED, "Generated networks of 20 nodes", LOAD),
    "real": (delivery.real, DELIVERED, "{export}", LOAD),
}


def main(words: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.study", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; all by default")
    parser.add_argument("--export", type=Path, help="a meshviewer.json, without which `real` is left out")
    parser.add_argument("--networks", type=int, default=3, help="at a point of most parts; 3 by default")
    parser.add_argument("--out", type=Path, default=ROOT / "build" / "study", help="for the sweep folders")
    parser.add_argument("--images", type=Path, default=ROOT / "docs" / "images", help="for the figures")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--scheduler", metavar="ADDRESS")
    options = parser.parse_args(words)
    parts = options.parts or [name for name in PARTS if name != "real" or options.export]
    if unknown := set(parts) - set(PARTS):
        parser.error(f"no part {min(unknown)!r}; choose from {', '.join(PARTS)}")
    if "real" in parts and not (options.export and options.export.is_file()):
        parser.error("the part `real` needs --export with a file that exists")
    if options.networks < 1:
        parser.error(f"--networks must be at least 1, not {options.networks}")
    study = Study(options.out, options.networks, options.workers, options.scheduler, options.export)
    failures = []
    for name in parts:
        experiment, measures, title, x_label = PARTS[name]
        try:
            rows = list(experiment(study))
        except InputError as error:
            parser.exit(2, f"error: {error}\n")
        failures += [f"{name}, run {row['run']}: {row['failure']}" for row in rows if row["failure"]]
        title = title.format(export=options.export and options.export.name)
        print(f"## {title}\n", *table(rows, measures), "", sep="\n", flush=True)
        if x_label is not None:
            options.images.mkdir(parents=True, exist_ok=True)
            draw(rows, measures, title, x_label, options.images / f"study-{name}.png")
    for failure in failures:
        print(f"failed: {failure}", file=sys.stderr)
    return int(bool(failures))


if __name__ == "__main__":
    sys.exit(main())
