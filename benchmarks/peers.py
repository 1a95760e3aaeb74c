"""The third-party emulators live in an environment of their own, since PyDistSim pins an old NetworkX."""

import sys
import tomllib
from importlib.metadata import version
from pathlib import Path

from benchmarks.processes import ROOT, Failure, execute

HOME = ROOT / "build" / "peers"
#: Not in the group `peers`: uv resolves every group together with the project, and would then refuse both.
PYDISTSIM = "pydistsim==2.1.2"


def pins() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    return [*project["dependency-groups"]["peers"], PYDISTSIM]


def interpreter(given: Path | None) -> Path:
    """The Python of the given environment, which is left as it is, or of one that is made on first use."""
    python = (given or HOME) / "bin" / "python"
    stamp, wanted = HOME / "installed.txt", "\n".join(pins())
    if given is None and not (python.exists() and stamp.exists() and stamp.read_text() == wanted):
        print(f"installing the peers into {HOME}", file=sys.stderr)
        try:
            execute(sys.executable, "-m", "venv", HOME)
            execute(python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", *pins())
        except Failure as failure:
            raise Failure(f"the peers could not be installed: {failure}") from failure
        stamp.write_text(wanted)
    return python


def installed(distribution: str) -> str | None:
    """Its version. This is called inside the peers' environment."""
    try:
        return version(distribution)
    except ModuleNotFoundError:
        return None
