"""Decides when the traffic is measured, and says what came of it. Like the observer, it only looks on."""

from emulator.measurement.routes import RouteWatch
from emulator.measurement.schedules import ScheduleWatch
from emulator.measurement.watch import Watch
from protocols.agent import Agent

__all__ = ["ScheduleWatch", "Watch", "watch_for"]


def watch_for(agent_class: type[Agent]) -> type[Watch]:
    return ScheduleWatch if agent_class.scheduled else RouteWatch
