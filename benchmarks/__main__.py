"""Measure fairmesh against its targets and its peers, and print a Markdown table.

The exit status is 1 if a target is missed or a measurement fails. It needs Linux or macOS.
"""

import argparse
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.parts import air, change, city, following, refusal, scale, settling, shared, speed
from benchmarks.plan import QUICK, Plan
from benchmarks.processes import Failure
from benchmarks.table import HEADER, Row, machine

PARTS = {
    "realistic": shared.realistic,
    "following": following.shares,
    "standing": following.standing,
    "failing": following.under_sinr,
    "crash": shared.crash,
    "exchange": shared.exchange,
    "common": speed.common,
    "ns3": air.speed,
    "agreement": air.agreement,
    "sinr": air.growth,
    "round": speed.tuned_round,
    "default": speed.default_run,
    "start": speed.start,
    "rounds": settling.rounds,
    "bytes": settling.encoded_bytes,
    "large": scale.large,
    "city": city.city,
    "hubs": city.hubs,
    "growth": scale.growth,
    "length": scale.length,
    "change": change.cost,
    "optimum": speed.optimum,
    "recording": speed.recording,
    "refusal": refusal.refusal,
}


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description=__doc__,
        epilog="parts:\n" + "\n".join(f"  {name:<12}{part.__doc__}" for name, part in PARTS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help="what to measure (default: all)")
    parser.add_argument("--quick", action="store_true", help="small sizes, with no target judged")
    parser.add_argument("--repeats", type=int, metavar="N", help=f"of each timing (default: {Plan.repeats})")
    parser.add_argument(
        "--peers", type=Path, metavar="DIR", help="a virtual environment with the peers (default: make one)"
    )
    parser.add_argument(
        "--large", type=Path, metavar="FILE", help="the large scenario (default: 200 generated nodes)"
    )
    parser.add_argument("--export", type=Path, metavar="FILE", help="a mesh's export, for the part `city`")
    parser.add_argument("--release", type=Path, metavar="DIR", help="an earlier checkout, for `default`")
    options = parser.parse_intermixed_args()
    for name in options.parts:
        if name not in PARTS:
            parser.error(f"there is no part {name!r}; choose from {', '.join(PARTS)}")
    if options.repeats is not None and options.repeats < 1:
        parser.error(f"--repeats must be 1 or more, not {options.repeats}")
    if options.peers and not (options.peers / "bin" / "python").exists():
        parser.error(f"--peers: {options.peers} has no bin/python; give a virtual environment's folder")
    if options.release and not (options.release / "emulator").is_dir():
        parser.error(f"--release: {options.release} is not a checkout of fairmesh")
    for flag, path in (("--large", options.large), ("--export", options.export)):
        if path and not path.is_file():
            parser.error(f"{flag}: {path} is not a file")
    return options


def plan_for(options: argparse.Namespace, scratch: Path) -> Plan:
    sizes = (QUICK if options.quick else {}) | ({"repeats": options.repeats} if options.repeats else {})
    paths = {name: getattr(options, name) for name in ("peers", "large", "export", "release")}
    return Plan(scratch=scratch, **{name: path and path.absolute() for name, path in paths.items()}, **sizes)


def main() -> int:
    options = parse()
    status = 0
    print(machine(), end="\n\n")
    if options.quick:
        print("A quick pass: sizes are reduced, so no target is judged.\n")
    print(HEADER, flush=True)
    with TemporaryDirectory() as scratch:
        plan = plan_for(options, Path(scratch))
        for name in dict.fromkeys(options.parts or PARTS):
            if not sys.stdout.isatty():
                print(f"measuring {PARTS[name].__doc__}", file=sys.stderr)
            try:
                for row in PARTS[name](plan):
                    print(row.markdown(judged=not options.quick), flush=True)
                    status |= row.met is False and not options.quick
            except Failure as failure:
                print(Row(f"Part `{name}`", f"failed: {failure}", met=False).markdown(), flush=True)
                status = 1
    return status


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
