"""Data traffic: packets sent through the slots of a schedule."""

from emulator.traffic.execution import execute
from emulator.traffic.figures import Execution

__all__ = ["Execution", "execute"]
