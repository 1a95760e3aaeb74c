"""Rounding to whole slots: the service that is furthest from its goal widens one of its paths."""

import math
from collections.abc import Sequence
from heapq import heapify, heappop, heappush

from protocols.slots.packing.board import Arcs, Board
from protocols.slots.packing.mixture import Mixture
from protocols.slots.packing.paths import Path
from protocols.slots.packing.routing import Routed, link_loads
from protocols.slots.superframe import Superframe
from scenarios.graph.topology import Pair

#: A goal is met, and a slot is full, to within this share.
CLOSE = 1e-6


class Grant:
    """What one service has been given so far."""

    def __init__(self, service: Routed, arcs: Arcs) -> None:
        self.service = service
        self.planned_mbps = math.fsum(service.paths.values())
        self.mbps = 0.0
        #: (arc, slot)
        self.slots: list[tuple[int, int]] = []
        #: The Mb/s on each path, and the paths that may yet be widened, each with its radio links.
        self.paths = dict.fromkeys(service.paths, 0.0)
        self.open = {path: [link for link in path if link in arcs.of_link] for path in service.paths}
        #: The Mb/s that the slots on each radio link have to spare.
        self.slack = {link: 0.0 for links in self.open.values() for link in links}

    def reserved(self) -> dict[Pair, float]:
        """The Mb/s that it has of each cable and uplink."""
        return {
            link: mbps for link, mbps in link_loads([self.paths]).items() if mbps and link not in self.slack
        }

    def neediest_path(self, goal: float) -> Path:
        scale = goal / self.planned_mbps if self.planned_mbps else 0.0
        return max(self.open, key=lambda path: scale * self.service.paths[path] - self.paths[path])


class Filling:
    """Slots are numbered here among the data slots alone, and in no order of time."""

    def __init__(self, arcs: Arcs, frame: Superframe, mixture: Mixture, services: Sequence[Routed]) -> None:
        self._arcs, self._frame = arcs, frame
        self._board = Board(arcs, len(frame.data_slots))
        self.grants = [Grant(service, arcs) for service in services]
        #: The slots that the mixture means for each arc, and those that it means for none.
        self._meant = [0] * len(arcs)
        start = 0
        for together, share in mixture.items():
            count = int(share / frame.usable_share * frame.slots + CLOSE)
            for arc in together:
                self._meant[arc] |= ((1 << count) - 1) << start
            start += count
        self._unmeant = -1 << start

    def fill(self, goals: Sequence[float]) -> None:
        """Raise the services towards their goals in step, each until it is there or has no room."""
        waiting = [(g.mbps / goals[n], n) for n, g in enumerate(self.grants) if goals[n] > 0]
        heapify(waiting)
        while waiting:
            reached, number = heappop(waiting)
            grant = self.grants[number]
            if reached < 1 - CLOSE and grant.open:
                self._widen(grant, grant.neediest_path(goals[number]), goals[number])
                heappush(waiting, (grant.mbps / goals[number], number))

    def _widen(self, grant: Grant, path: Path, goal: float) -> None:
        """Add a slot on each full radio link of the path; or if one has no room, none, and close it."""
        taken: list[tuple[int, int]] = []
        links = grant.open[path]
        for link in links:
            if grant.slack[link] > 0:
                continue
            if (found := self._room(self._arcs.of_link[link])) is None:
                for arc, bit in taken:
                    self._board.remove(arc, bit)
                del grant.open[path]
                return
            self._board.place(*found)
            taken.append(found)
        for arc, bit in taken:
            grant.slots.append((arc, bit.bit_length() - 1))
            grant.slack[self._arcs.ends[arc]] = self._frame.slot_mbps(self._arcs.mbps[arc])
        room = grant.service.ceilings[path] - grant.paths[path]
        gain = min(room, min((grant.slack[link] for link in links), default=goal - grant.mbps))
        for link in links:
            spare = grant.slack[link] - gain
            grant.slack[link] = spare if spare > CLOSE * gain else 0.0
        grant.paths[path] += gain
        grant.mbps += gain
        if room - gain <= CLOSE * grant.paths[path]:
            del grant.open[path]

    def _room(self, arcs: list[int]) -> tuple[int, int] | None:
        """One of a link's arcs and the bit of a free slot: meant for it, else for none, else any."""
        for arc in arcs:
            meant = self._meant[arc] & ~self._board.held[arc]
            if meant and (slots := meant & self._board.free(arc)):
                return arc, slots & -slots
        free = [(arc, self._board.free(arc)) for arc in arcs]
        for allowed in (self._unmeant, -1):
            for arc, slots in free:
                if slots := slots & allowed:
                    return arc, slots & -slots
        return None
