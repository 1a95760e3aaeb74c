"""Many runs, over scenarios, settings and seeds, kept in a folder that a later sweep can add to."""

from emulator.sweeps.bisection import Threshold, threshold
from emulator.sweeps.driver import sweep
from emulator.sweeps.rerun import rerun
from emulator.sweeps.results.report import Sweep, read_sweep

__all__ = ["Sweep", "Threshold", "read_sweep", "rerun", "sweep", "threshold"]
