"""A node's way from one schedule to the next, such that neither its data nor its control frames collide."""

from collections.abc import Iterator

from protocols.agent import MS, Effect, Setup
from protocols.alarm import Alarm
from protocols.forwarding import CellStatus, KeepTo, UseCells
from protocols.slots.agreement.reports import Agreed
from protocols.slots.control import Windows, control_windows

#: The longest frame, and a little more.
LONGEST_FRAME_NS = 4 * MS


class Changeover:
    """From just before a switch until just after it, control frames keep to what both schedules allow."""

    def __init__(self, setup: Setup) -> None:
        self._setup, self._alarm, self._lease = setup, Alarm("changeover"), Alarm("lease")
        #: Whether data may be on the air by a schedule that this node has known.
        self.running = False
        self._following: Agreed | None = None
        self._next: Agreed | None = None
        self._committed = self._narrowed = self._final = False
        self._switch_ns = self._stop_ns = 0
        self._windows: Windows | None = None
        self._next_windows: Windows | None = None

    @property
    def under_way(self) -> bool:
        return self._next is not None and self._committed

    @property
    def cramped(self) -> bool:
        """Whether control frames still keep to the few slots of a final schedule."""
        return self._windows is not None and self._final

    def prepare(self, now: int, agreed: Agreed, switch_ns: int) -> Iterator[Effect]:
        """Stop the present schedule at that time, or at an earlier one that has been promised."""
        setup, frame = self._setup, self._setup.superframe
        if self._next and not self._narrowed:  # Others may yet start on the one that this replaces.
            yield self._narrow()
        # Between two slots' starts, so that all nodes take the same slot as the first.
        self._switch_ns = frame.start_ns(frame.next_slot(switch_ns)) + 1
        replaces = self._next is not None and self._following is not self._next
        self._stop_ns = min(self._stop_ns, self._switch_ns) if replaces else self._switch_ns
        self._next, self._committed, self._narrowed = agreed, False, False
        self._next_windows = None
        if setup.radio.shared and agreed.schedule.entries:
            self._next_windows = control_windows(
                agreed.topology, agreed.frame, agreed.schedule.entries, setup.node, setup.radio.channels
            )
        yield from self._step(now)

    def commit(self, now: int) -> Iterator[Effect]:
        self._committed, self._switch_ns = True, max(now, self._switch_ns)
        self._lease.cancel()
        return self._step(now)

    def outdate(self, now: int, lease_ns: int) -> Iterator[Effect]:
        """Give the present schedule up if no other follows in time: its control slots may be too few."""
        return self._lease.by(now, now + lease_ns)

    def wake(self, now: int, name: str) -> Iterator[Effect]:
        if self._alarm.rings(now, name):
            yield from self._step(now)
        elif self._lease.rings(now, name) and self._windows:
            self._windows, self._narrowed = None, False
            yield from self._follow(None)
            yield KeepTo(None)

    def _step(self, now: int) -> Iterator[Effect]:
        if self._next is None:
            return
        narrow_ns = self._switch_ns - LONGEST_FRAME_NS
        widen_ns = self._switch_ns + 2 * self._setup.superframe.start_ns(1)
        if now >= narrow_ns and not self._narrowed:
            yield self._narrow()
        starts = self._committed and now >= self._switch_ns
        wanted = self._next if starts else None if now >= self._stop_ns else self._following
        if wanted is not self._following:
            self.running = True
            yield from self._follow(wanted)
        if starts and now >= widen_ns:
            self._final = bool(wanted and wanted.final)
            self._next, self._windows = None, self._next_windows
            yield KeepTo(self._windows)
        elif times := [ns for ns in (narrow_ns, self._stop_ns, self._switch_ns, widen_ns) if ns > now]:
            yield from self._alarm.by(now, min(times))

    def _follow(self, agreed: Agreed | None) -> Iterator[Effect]:
        """Start on a schedule. With None, give up the cells; sources and queues then go on."""
        last, self._following = self._following, agreed
        if agreed:
            part = agreed.parts[self._setup.node]
            yield CellStatus(agreed.final, agreed.name, agreed.nodes, part.entries)
            yield from (part.cells, part.routes)
        elif last:
            yield from (CellStatus(False, last.name), UseCells(last.frame))

    def _narrow(self) -> KeepTo:
        old, new, self._narrowed = self._windows, self._next_windows, True
        self._windows = old & new if old and new else old or new
        return KeepTo(self._windows)
