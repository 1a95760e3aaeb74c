"""Time and air: run a scenario, record it, replay it, or sweep its settings.

from emulator import load, run

result = run(load("toy"))
print(result.rates_mbps, result.settled_round, result.overhead.bytes)
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = [
    "Result",
    "Sweep",
    "Threshold",
    "explain",
    "load",
    "read_sweep",
    "record",
    "replay",
    "run",
    "sweep",
    "threshold",
]

# Imported on first use, so that the command line's help need not wait for NumPy and SciPy.
_HOMES = {
    "Result": "emulator.result",
    "Sweep": "emulator.sweeps",
    "Threshold": "emulator.sweeps",
    "explain": "emulator.explanation",
    "load": "scenarios",
    "read_sweep": "emulator.sweeps",
    "record": "emulator.recording",
    "replay": "emulator.recording",
    "run": "emulator.emulation",
    "sweep": "emulator.sweeps",
    "threshold": "emulator.sweeps",
}

if TYPE_CHECKING:
    from emulator.emulation import run
    from emulator.explanation import explain
    from emulator.recording import record, replay
    from emulator.result import Result
    from emulator.sweeps import Sweep, Threshold, read_sweep, sweep, threshold
    from scenarios import load
else:

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module 'emulator' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)
