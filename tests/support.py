"""Helpers that many tests share."""

import io
import json
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from unittest.mock import patch

import pytest

from emulator.cli import main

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
    """Run the command line: in this process, or with options for `subprocess.run` in a fresh one."""
    words = [*map(str, arguments)]
    if options:
        command = [sys.executable, "-m", "emulator", *words]
        return subprocess.run(command, capture_output=True, text=True, check=False, **options)
    out, err, status = io.TextIOWrapper(io.BytesIO(), encoding="utf-8"), io.StringIO(), 0
    with patch.object(sys, "argv", ["fairmesh", *words]), redirect_stdout(out), redirect_stderr(err):
        try:
            main()
        except SystemExit as stop:
            status = stop.code
    out.flush()
    return subprocess.CompletedProcess(words, status, out.buffer.getvalue().decode(), err.getvalue())
