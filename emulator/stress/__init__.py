"""Fault testing of fairmesh itself: one seed picks a network, a medium and faults, which then heal."""

from emulator.stress.draw import draw_changing, draw_scenario
from emulator.stress.trial import trial

__all__ = ["draw_changing", "draw_scenario", "trial"]
