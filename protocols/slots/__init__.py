"""Slot scheduling: from an allocation to a collision-free TDMA frame.

solution = solve(network)
schedule = make_schedule(
    network, Superframe.of(scenario), solution.rates_mbps, solution.flows, solution.floors_mbps,
    sets=[arcs for _, arcs in solution.independent_sets],
)
schedule.slots, schedule.entries, schedule.carried_mbps, schedule.shortfall()
path.write_text(schedule_csv(schedule.entries), encoding="utf-8")
for clash in clashes(read_schedule(path), network):
    print(clash.text)
"""

from protocols.slots.checking import Clash, clashes
from protocols.slots.schedule import Entry, Reservation, Schedule
from protocols.slots.scheduler import make_schedule
from protocols.slots.superframe import Superframe
from protocols.slots.table import read_schedule, schedule_csv

#: Its name in release 0.1.
Frame = Superframe

__all__ = [
    "Clash",
    "Entry",
    "Frame",
    "Reservation",
    "Schedule",
    "Superframe",
    "clashes",
    "make_schedule",
    "read_schedule",
    "schedule_csv",
]
