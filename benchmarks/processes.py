"""Every measurement is taken in a fresh process.

The driver imports nothing heavy, because Linux starts a child's peak memory at its parent's.
"""

import json
import os
import subprocess
import sys
import threading
import time
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parent.parent
#: No process may take longer. It is twice the largest target.
PATIENCE_S = 1800
#: Idle BLAS threads spin, which would count as CPU time.
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


class Failure(Exception):
    """A measurement could not be taken, or is not to be trusted."""


class Finished(NamedTuple):
    output: str
    wall_s: float
    peak_mb: float
    cpu_s: float


def megabytes(max_rss: int) -> float:
    """`ru_maxrss` is in bytes on macOS, and in KiB elsewhere."""
    return max_rss * (1 if sys.platform == "darwin" else 1024) / 1e6


def execute(
    *command: object, env: dict[str, str] | None = None, given: str = "", refused: str = ""
) -> Finished:
    """Run a command from the checkout's root, and measure it from start to exit.

    `given` is its standard input. With `refused`, it must end as bad input does, with those words.
    """
    words = [str(word) for word in command]
    with TemporaryFile("w+") as source, TemporaryFile("w+") as output, TemporaryFile("w+") as errors:
        source.write(given)
        source.seek(0)
        start = time.perf_counter()
        try:
            process = subprocess.Popen(
                words, cwd=ROOT, env=os.environ | (env or {}), stdin=source, stdout=output, stderr=errors
            )
        except OSError as error:
            raise Failure(f"cannot run {words[0]}: {error.strerror}") from error
        alarm = threading.Timer(PATIENCE_S, process.kill)
        alarm.daemon = True
        alarm.start()
        _, status, usage = os.wait4(process.pid, 0)
        wall_s = time.perf_counter() - start
        alarm.cancel()
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if wall_s >= PATIENCE_S:
            raise Failure(f"stopped after {PATIENCE_S:,} s")
        said = errors.read().strip().rpartition("\n")[2]
        if process.returncode != (2 if refused else 0) or refused not in said:
            raise Failure(said or f"exit status {process.returncode}")
        return Finished(output.read(), wall_s, megabytes(usage.ru_maxrss), usage.ru_utime + usage.ru_stime)


def fairmesh(*arguments: object, checkout: Path = ROOT) -> Finished:
    """Bytecode is kept, as it is in an installed package."""
    env = {"PYTHONPATH": str(checkout), "PYTHONDONTWRITEBYTECODE": ""}
    return execute(sys.executable, "-P", "-m", "emulator", *arguments, env=env)


def call(function: str, *arguments: object, python: str | Path = sys.executable) -> Any:
    """What `module.function` of this package returns in a new interpreter. Values travel as JSON."""
    request = json.dumps([function, arguments], default=str)
    output = execute(python, "-m", __name__, request, env=_ONE_THREAD).output
    return json.loads(output.splitlines()[-1])


def _answer(request: str) -> None:
    name, arguments = json.loads(request)
    module, _, function = name.rpartition(".")
    print(json.dumps(getattr(import_module(f"benchmarks.{module}"), function)(*arguments)))


if __name__ == "__main__":
    _answer(sys.argv[1])
