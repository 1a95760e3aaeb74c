"""Table I: a 50-slot schedule for topology 1, checked for clashes."""

from functools import partial

import msgspec
from matplotlib.figure import Figure

from emulator.reproduction import networks
from emulator.reproduction.drawing import COLOURS, HATCHES, legend_below
from emulator.reproduction.findings import Claim, Finding, Row, Tell, judged, meets_floor
from protocols.central import solve
from protocols.slots import Entry, Schedule, Superframe, clashes, make_schedule
from protocols.slots.schedule import CARRIED
from scenarios import Network, override

SLOTS = 50


def measure(tell: Tell) -> Finding:
    scenario = override(networks.topology(1), {"tdma.slots": SLOTS, "tdma.headroom": 0})
    network = Network.of(scenario)
    solution = solve(network)
    schedule = make_schedule(network, Superframe.of(scenario, network), solution.rates_mbps, solution.flows)
    rows: list[Row] = msgspec.to_builtins(list(schedule.entries))
    return Finding(
        "table1",
        f"Table I: a schedule of {SLOTS} slots for topology 1",
        [claim(network, schedule)],
        "The central optimum under Lemma 1, rounded to whole slots. Slots, channels and radios count from 0. "
        "“fairmesh check topology1 --schedule table1.csv” repeats the check. The verdict is on our own "
        "schedule. The one printed in the paper is not part of this package; it uses a radio twice in its "
        "slots 5, 44 and 45, as docs/paper.md shows.",
        rows,
        partial(_draw, network, schedule),
        (11, 1.6 + 0.26 * len(set(map(_arc, schedule.entries)))),
    )


def claim(network: Network, schedule: Schedule) -> Claim:
    found, carried = clashes(schedule.entries, network), schedule.carried_mbps
    enough = [
        carried[s.id] >= CARRIED * schedule.rates_mbps[s.id] and meets_floor(carried[s.id] / s.floor_mbps)
        for s in network.services
    ]
    least = min(carried[name] / rate for name, rate in schedule.rates_mbps.items())
    return Claim(
        f"The allocation can be sent in {schedule.slots} slots without a collision.",
        f"Our schedule has {len(schedule.entries)} transmissions and {len(found) or 'no'} clashes of radio "
        f"or interference. The worst-served service has slots for {least:.0%} of its rate.",
        "does not hold" if found else judged(enough),
    )


def _arc(entry: Entry) -> str:
    return f"{entry.sender} → {entry.receiver}, channel {entry.channel}"


def _draw(network: Network, schedule: Schedule, figure: Figure) -> None:
    axes, number = figure.subplots(), network.topology.node_number
    ordered = sorted(schedule.entries, key=lambda e: (e.channel, number[e.sender], number[e.receiver]))
    arcs = list(dict.fromkeys(map(_arc, ordered)))
    for service, colour, hatch in zip(network.services, COLOURS, HATCHES, strict=True):
        own = [entry for entry in ordered if entry.service == service.id]
        axes.barh(
            [arcs.index(_arc(entry)) for entry in own],
            width=1,
            left=[entry.slot - 0.5 for entry in own],
            color=colour,
            hatch=hatch,
            edgecolor="white",
            label=f"{service.id}, {schedule.carried_mbps[service.id]:.2f} Mb/s",
        )
    axes.set_yticks(range(len(arcs)), arcs)
    axes.set(xlabel="slot", ylabel="link and channel", xlim=(-0.5, schedule.slots - 0.5))
    axes.set_ylim(len(arcs) - 0.4, -0.6)
    axes.set_xticks(range(0, schedule.slots, 5))
    axes.grid()
    legend_below(figure, axes)
