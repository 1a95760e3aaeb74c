"""Time and air: run a scenario, record it, replay it, or sweep its settings.

from emulator import load, run

result = run(load("toy"))
print(result.rates_mbps, result.settled_round, result.overhead.bytes)
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = [
    "Ages",
    "Agreement",
    "Execution",
    "Explanation",
    "Failure",
    "Overhead",
    "Phase",
    "Probe",
    "Quiet",
    "Replay",
    "Result",
    "Series",
    "Summary",
    "Sweep",
    "Threshold",
    "Tracking",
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
    "Ages": "emulator.result",
    "Agreement": "emulator.traffic.result",
    "Execution": "emulator.traffic.figures",
    "Explanation": "emulator.explanation.explainer",
    "Failure": "emulator.sweeps.results.report",
    "Overhead": "emulator.phy.account",
    "Phase": "emulator.result",
    "Probe": "emulator.sweeps.bisection",
    "Quiet": "emulator.result",
    "Replay": "emulator.recording.replayer",
    "Result": "emulator.result",
    "Series": "emulator.traffic.figures",
    "Summary": "emulator.sweeps.results.summary",
    "Sweep": "emulator.sweeps",
    "Threshold": "emulator.sweeps",
    "Tracking": "emulator.result",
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
    from emulator.explanation.explainer import Explanation
    from emulator.phy.account import Overhead
    from emulator.recording import record, replay
    from emulator.recording.replayer import Replay
    from emulator.result import Ages, Phase, Quiet, Result, Tracking
    from emulator.sweeps import Sweep, Threshold, read_sweep, sweep, threshold
    from emulator.sweeps.bisection import Probe
    from emulator.sweeps.results.report import Failure
    from emulator.sweeps.results.summary import Summary
    from emulator.traffic.figures import Execution, Series
    from emulator.traffic.result import Agreement
    from scenarios import load
else:

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module 'emulator' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)
