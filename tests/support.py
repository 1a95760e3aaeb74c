"""Helpers that many tests share."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
#: Copies of scenarios whose answers an independent solver computed.
CASES = ROOT / "tests" / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text())
MESH20 = [name for name in EXPECTED if name.startswith("mesh20-")]


def case(name):
    return CASES / f"{name}.toml"


def outside(relative):
    """A file that is kept beside the checkout, not in it; the test is skipped without it."""
    path = ROOT.parent / "shared" / relative
    if not path.exists():
        pytest.skip(f"{relative} is kept outside the repository and is not here")
    return path


def fairmesh(*arguments, **options):
    """Run the command line in a fresh process."""
    command = [sys.executable, "-m", "emulator", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)
