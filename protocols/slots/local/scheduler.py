"""`tdma.scheduler = "local"`: joins a node's router and its claims to an exchange, and drives its data plane.

Claims and notes go in lockstep. Where a price protocol runs in lockstep they ride in its packets, and cost no
frame of their own. Beside any other protocol they have an exchange to themselves.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from protocols.agent import MS, Cell, Effect, nanoseconds
from protocols.alarm import Alarm
from protocols.exchange.base import PRICES, Exchange, Heard, IsNews, Staleness
from protocols.exchange.blocks import OCTETS
from protocols.exchange.lockstep import Lockstep
from protocols.forwarding import CellStatus, KeepTo, UseCells, UseRoutes
from protocols.membership.view import Island
from protocols.slots.control import Audience, Windows
from protocols.slots.local.claimant import Claimant, Terms
from protocols.slots.local.claims import ArcKey, Lane, Want, read_announcement, slots_in
from protocols.slots.local.demand import next_hops, want_for
from protocols.slots.local.failures import GarbledCells
from protocols.slots.local.notes import encode_notes, read_notes
from protocols.slots.local.order import slot_order
from protocols.slots.local.router import Router, Routes, shortest_routes
from protocols.slots.local.streams import CLAIMS, NOTES, reservation_routes
from protocols.slots.scheduling import Host, Scheduler
from protocols.termination import NEGOTIATING, RESTING
from protocols.transport.messages import RARE, ControlPacket
from protocols.transport.reliable import ReliableBroadcast
from protocols.transport.wire import DecodeError
from scenarios.graph.topology import INTERNET

#: The slots in a frame, unless `tdma.slots` is set.
USUAL_SLOTS = 400
#: By what share traffic must change before notes and wants follow: while rates move, and once they are calm.
MOVING_TOLERANCE, CALM_TOLERANCE = 0.08, 0.002
#: The second doubles in so many steps while the island finishes, so that no see-saw can keep it from resting.
PATIENT_STEPS = 40
#: While rates move, links take this share of `tdma.headroom`, and leave the rest of the air to control.
MOVING_HEADROOM = 0.4
#: While rates move, a cell changes hands only if its new holder needs it this much more (`Terms.margin`).
MOVING_MARGIN = 0.15
#: A mesh's first prices are poor, and quick rounds mend them. So data gets its slots over so many steps.
COLD_STEPS = 240
#: In an exchange of their own, claims wait this long between rounds, and so leave air to the protocol.
PAUSE_NS = 40 * MS
#: Each node gives back the control slots as it enters a view. After so many times `protocol.dead_ms`, its
#: rivals rely on that without having heard so, since the few slots left might never let the news through.
LEASE_LIMITS = 3


class OwnRounds(Lockstep):
    kinds = ("slot-claims", "slot-claims")


class LocalScheduler(Scheduler):
    is_news: IsNews | None = None
    transport: ReliableBroadcast

    def __init__(self, host: Host) -> None:
        super().__init__(host)
        setup = host.setup
        self._frame = setup.superframe if setup.tdma.slots else setup.superframe.with_slots(USUAL_SLOTS)
        self._node, self._order = setup.node, slot_order(self._frame)
        self._router = Router(setup.node)
        self._claimant = Claimant(setup.node, self._order, setup.radio.channels[0], setup.random)
        self._own_rounds, self._pause = OwnRounds(setup, self, OCTETS), Alarm("claims")
        self._lease = Alarm("lease")
        #: The protocol's own exchange, if claims and notes ride in it.
        self.carrier: Exchange | None = None
        self._routes, self._wants = Routes({}, {}, {}), dict[ArcKey, Want]()
        self._said: Mapping[int, bytes] = {}
        #: What the data plane was last given.
        self._cells: Mapping[Lane, int] = {}
        self._forwarding = UseRoutes()
        self._windows: Windows | None = None
        self._cold_steps = COLD_STEPS if setup.radio.shared and not setup.recovered else 0
        self._garbled = GarbledCells(self._frame)
        self._state, self._busy, self._final_steps = NEGOTIATING, False, 0
        #: Whether the routes or the wants have changed since the last step.
        self._unsaid = False

    @property
    def settled(self) -> bool:
        return not self._busy or (self._claimant.settled and not (self._unsaid or any(self._said.values())))

    @property
    def cramped(self) -> bool:
        return bool(self._windows and self._order.borrowable & ~self._windows.control.mask)

    def start(self, now: int) -> Iterator[Effect]:
        """After a crash, others may be sending data, so it keeps to the control slots until it knows more."""
        if self.host.setup.recovered and self.host.setup.radio.shared:
            self._windows = Windows.of(self._frame)
            yield KeepTo(self._windows)

    def enter(self, now: int, island: Island) -> Iterator[Effect]:
        setup, self.transport = self.host.setup, self.host.transport
        self._state, self._busy = NEGOTIATING, bool(island.services)
        self._audience = Audience(island.topology, self._node, setup.radio.channels)
        self._router.enter(island, setup.memo(shortest_routes, island)[self._node])
        self._claimant.enter(island.topology)
        self._garbled = GarbledCells(self._frame)
        self._own_rounds.halt()
        yield CellStatus(False)
        yield from self._plan(reroute=True)
        self._lease.cancel()
        if self.cramped:
            yield from self._lease.by(now, now + LEASE_LIMITS * nanoseconds(setup.settings.dead_ms))
        if not self._busy:  # Nobody has anything to send, so all claims end.
            self._claimant.hear(())
            yield from self._keep_clear()
        elif not self.carrier:
            yield from self._own_rounds.restart(now, setup.memo(reservation_routes, island)[self._node])

    def follow(self, now: int, state: int) -> Iterator[Effect]:
        """Final cells are for the holding as it is when the island begins to finish, so they come to rest."""
        before, self._state, self._final_steps = self._state, state, 0
        yield CellStatus(state == RESTING)
        if state == RESTING:
            self._own_rounds.paused = True
            return
        if state != NEGOTIATING:
            self._router.follow(self.host.holding(), smoothing=1)
        self._unsaid = True
        if before == RESTING:
            yield from self._pause.by(now, now)

    def receive(self, now: int, sender: int, packet: ControlPacket) -> Iterable[Effect]:
        return () if packet.wire_tag == RARE else self._own_rounds.receive(now, sender, packet) or ()  # type: ignore[arg-type]

    def wake(self, now: int, name: str) -> Iterable[Effect]:
        if self._lease.rings(now, name):
            self._claimant.presume_returned()
            return self._keep_clear()
        return self._own_rounds.resume(now) if self._pause.rings(now, name) and self._state != RESTING else ()

    def change(self, now: int) -> Iterable[Effect]:
        """Cells change only from step to step, but a service that has stopped stops at once.

        Floors matter only where cells run short, so elsewhere a new floor wakes nobody.
        """
        before = self._wants
        self._reroute()
        cells, former = ({arc: want.cells for arc, want in each.items()} for each in (self._wants, before))
        self._unsaid |= cells != former or (self._wants != before and self._claimant.short)
        return self._forward()

    def garbled(self, now: int, cell: Cell) -> None:
        if self._garbled.count(now, cell):
            self._claimant.refuse((cell.peer, self._node, cell.channel), cell.slot)

    # The steps.

    def say(self, phase: int) -> Mapping[int, Sequence[float]]:
        return self._said

    def hear(self, now: int, phase: int, heard: Heard, staleness: Staleness) -> Iterator[Effect]:
        exchange, host = self.carrier or self._own_rounds, self.host
        try:
            claims = [read_announcement(origin, data) for origin, data in exchange.messages(phase, CLAIMS)]
            claims = list(map(self._claimant.checked, claims))
            notes = [(origin, read_notes(data)) for origin, data in exchange.messages(phase, NOTES)]
        except DecodeError:
            host.transport.malformed += 1
            claims, notes = [], []
        self._claimant.hear(claims)
        self._cold_steps, self._final_steps = max(0, self._cold_steps - 1), self._final_steps + 1
        reroute = self._router.hear(notes)
        if phase == PRICES and self._state == NEGOTIATING:
            reroute |= self._router.follow(host.holding())
        yield from self._plan(reroute or self._unsaid)
        yield from self._keep_clear()
        if self._state != NEGOTIATING or (self.carrier and phase != PRICES):
            yield from host.vote(now)
        if not self.carrier and phase != PRICES and self._state == NEGOTIATING:
            self._own_rounds.paused = True
            yield from self._pause.by(now, now + PAUSE_NS)

    def _plan(self, reroute: bool) -> Iterator[Effect]:
        """Decide what to say in the next step, and bring the data plane into line with that."""
        if reroute:
            self._reroute()
        announcement = self._claimant.announce(self._wants, self._terms())
        self._said = {CLAIMS: announcement.encode(), NOTES: encode_notes(self._router.news(self._tolerance))}
        self._unsaid = False
        if moved := self._claimant.active != self._cells:
            self._cells = self._claimant.active
            yield self._use_cells()
        if reroute or moved:
            yield from self._forward()

    def _terms(self) -> Terms:
        setup, order = self.host.setup, self._order
        if self._state != NEGOTIATING:
            borrowable, margin = order.borrowable * setup.radio.contended, self._tolerance - CALM_TOLERANCE
            return Terms(order.data, borrowable, setup.tdma.headroom, margin)
        slots = (
            order.first(1 - self._cold_steps / COLD_STEPS or 1 / COLD_STEPS)
            if self._cold_steps
            else order.data
        )
        return Terms(slots, 0, setup.tdma.headroom * MOVING_HEADROOM, MOVING_MARGIN)

    def _keep_clear(self) -> Iterator[Effect]:
        """Control frames use whatever slots the known claims leave free."""
        ledger = self._claimant.ledger
        if ledger.edited and self.host.setup.radio.shared:
            ledger.edited = False
            frail = [arc for arc, senders in ledger.guards.items() if self._node in senders]
            if (
                windows := self._audience.windows(self._frame, ledger.claims.items(), frail)
            ) != self._windows:
                self._windows = windows
                yield KeepTo(windows)

    @property
    def _tolerance(self) -> float:
        if self._state == NEGOTIATING:
            return MOVING_TOLERANCE
        return CALM_TOLERANCE * (1 << min(self._final_steps // PATIENT_STEPS, 8))

    def _reroute(self) -> None:
        host, former, self._wants = self.host, self._wants, {}
        self._routes = self._router.route(host.local, final=self._state != NEGOTIATING)
        for to, load in self._routes.loads.items():
            if to != INTERNET and to not in host.setup.wired:
                rates = host.local.rates_to(to)
                mbps = math.fsum([traffic.mbps for traffic in load.values()])
                floor_mbps = math.fsum([traffic.floor_mbps for traffic in load.values()])
                for channel, share in self._router.channel_shares(to, rates).items():
                    arc, cells = (self._node, to, channel), share / self._frame.slot_mbps(rates[channel])
                    standing = former.get(arc, Want())
                    self._wants[arc] = want_for(mbps * cells, floor_mbps * cells, standing, self._tolerance)

    def _use_cells(self) -> UseCells:
        send, listen = list[Cell](), list[Cell]()
        for (sender, receiver, channel, tx_radio, rx_radio), slots in self._cells.items():
            if sender == self._node:
                send += [Cell(slot, channel, tx_radio, receiver) for slot in slots_in(slots)]
            else:
                listen += [Cell(slot, channel, rx_radio, sender) for slot in slots_in(slots)]
        return UseCells(self._frame, send, listen)

    def _forward(self) -> Iterator[Effect]:
        host, (rates, fetch, loads) = self.host, self._routes
        room_mbps = defaultdict(float, {to: 0.0 for _, to, _ in self._wants})
        for (sender, to, channel, _, _), slots in self._cells.items():
            if sender == self._node:
                room_mbps[to] += slots.bit_count() * self._frame.slot_mbps(host.local.rates_to(to)[channel])
        # A rule that is far from settled may ask for any rate, and a source sends no more than could leave.
        most = math.fsum(
            [host.setup.uplink_mbps, *(mbps for to in loads for mbps in host.local.rates_to(to))]
        )
        rates, fetch = ({name: min(mbps, most) for name, mbps in each.items()} for each in (rates, fetch))
        if (forwarding := UseRoutes(rates, next_hops(loads, room_mbps), fetch)) != self._forwarding:
            self._forwarding = forwarding
            yield forwarding
