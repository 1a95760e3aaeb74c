"""From the traffic on a node's links to the cells that they want, and from their cells to the forwarding."""

import math
from collections import defaultdict
from collections.abc import Mapping

from protocols.slots.local.claims import Want
from protocols.slots.local.notes import Traffic

#: So much of a cell is not worth claiming another for.
ROUNDING = 0.02
#: A want stands until the need is this much more than a cell below it, so that noise does not flip it.
SLACK = 0.25
#: Traffic for which a link has no room yet keeps this share of its weight, so that it still has a next hop.
LEAST_WEIGHT = 0.02


def want_for(need: float, floor: float, former: Want, tolerance: float) -> Want:
    """For a need and a floor in cells. The former want stands while it is within a share `tolerance`."""

    def whole(cells: float, standing: int) -> int:
        fits = standing * (1 - tolerance) - 1 - SLACK < cells <= standing * (1 + tolerance) + ROUNDING
        return standing if fits and standing and cells else math.ceil(cells - ROUNDING)

    return Want(max(1, whole(need, former.cells)), whole(floor, former.floor))


def next_hops(
    loads: Mapping[int, Mapping[str, Traffic]], room_mbps: Mapping[int, float]
) -> dict[str, dict[int, float]]:
    """Service → next node → Mb/s. A link that is short of room gives what it has to floors first."""
    hops: defaultdict[str, dict[int, float]] = defaultdict(dict)
    for to, load in loads.items():
        floors = math.fsum([traffic.floor_mbps for traffic in load.values()])
        rest = math.fsum([traffic.mbps for traffic in load.values()]) - floors
        room = room_mbps.get(to, math.inf)
        of_floors, of_rest = _share(room, floors), _share(room - floors, rest)
        for service, (mbps, floor_mbps, _, _) in load.items():
            hops[service][to] = of_floors * floor_mbps + of_rest * (mbps - floor_mbps)
    return dict(hops)


def _share(room: float, asked: float) -> float:
    return 1.0 if room >= asked or asked <= 0 else max(LEAST_WEIGHT, room / asked)
