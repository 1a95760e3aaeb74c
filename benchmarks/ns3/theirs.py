"""A contention case in ns-3, which is built against Debian's packages on first use."""

import json
from pathlib import Path

from benchmarks.ns3.cases import Case
from benchmarks.processes import ROOT, Failure, execute

SOURCE, PROGRAM = Path(__file__).with_name("reference.cc"), ROOT / "build" / "ns3-reference"
INSTALL = "apt-get install g++ libns3-dev ns3 libgsl-dev libsqlite3-dev"
_MODULES = "core", "network", "mobility", "wifi", "propagation"


def build() -> bool:
    """Whether ns-3 is there to be run."""
    if not PROGRAM.exists() or PROGRAM.stat().st_mtime < SOURCE.stat().st_mtime:
        PROGRAM.parent.mkdir(exist_ok=True)
        try:
            execute(
                "g++", "-O2", "-std=c++17", SOURCE, "-o", PROGRAM, *(f"-lns3-{name}" for name in _MODULES)
            )
        except Failure:
            return False
    return True


def measure(case: Case, seconds: float, seed: int = 1) -> dict[str, float]:
    options = {key: case[key] for key in ("payload", "mbps", "poisson", "slot", "reception") if key in case}
    flags = (f"--{key}={value}" for key, value in (options | {"seconds": seconds, "RngRun": seed}).items())
    nodes = "".join(" ".join(map(str, node)) + "\n" for node in case["nodes"])
    return json.loads(execute(PROGRAM, *flags, given=nodes).output)
