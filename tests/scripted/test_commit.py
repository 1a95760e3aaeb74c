"""The coordinator's two-phase commit, message by message. The tree is 3 – 0 – 1 – 2, and its root is 0."""

from functools import cache, partial
from random import Random

import pytest

from protocols.agent import MS, Holding
from protocols.forwarding import CellStatus, KeepTo
from protocols.slots.agreement.changeover import Changeover
from protocols.slots.agreement.coordinator import ScheduleCoordinator
from protocols.slots.agreement.messages import Call, Go, Plan, Ready, Report
from protocols.slots.agreement.reports import own_share
from tests.scripted.peers import Peers, Port, island_of, row, setups_of

NODES = range(4)


@cache
def mesh():
    """Every node disturbs every other. One service goes from 1 to 2, and one from 0 to 3."""
    settings = "medium.access=csma", "tdma.slots=20", "network.interference_m=1000"
    scenario = row([0, 200, 400, -200], *settings, services=[(1, 2), (0, 3)])
    return island_of(scenario), setups_of(scenario)


class Commit(Peers):
    def __init__(self):
        super().__init__()
        self.island, self.setups = mesh()
        self.mbps = 1.0
        #: By node: the epoch of the schedule that it follows, that schedule's name, and its own slots in it.
        self.epochs, self.names, self.slots = [None] * 4, [None] * 4, [()] * 4
        self.windows = [None] * 4
        #: (node, epoch, time) of each start on a schedule.
        self.starts = []
        self.changeovers = [Changeover(setup) for setup in self.setups]
        self.new_view()

    def new_view(self):
        """The transport carries nothing from one view into the next, but the cells stay in use."""
        self.under_way.clear()
        self.coordinators = [
            ScheduleCoordinator(
                setup, self.island, Port(self, setup.node), changeover, partial(self.share, setup)
            )
            for setup, changeover in zip(self.setups, self.changeovers, strict=True)
        ]

    def share(self, setup, final):
        own = setup.local.services
        holding = Holding({s.id: self.mbps for s in own}, {(s.id, s.destination, 0): self.mbps for s in own})
        return own_share(setup, self.island, holding, setup.local, final)

    def request(self, final=False):
        self.perform(0, self.coordinators[0].request(self.now, final))

    def receive(self, letter):
        return self.coordinators[letter.to].receive(self.now, letter.sender, letter.message)

    def wake(self, node, name):
        yield from self.changeovers[node].wake(self.now, name)
        yield from self.coordinators[node].advance(self.now)

    def note(self, node, effect):
        if isinstance(effect, KeepTo):
            self.windows[node] = effect.windows
        elif isinstance(effect, CellStatus) and effect.nodes:
            self.epochs[node], self.names[node] = effect.schedule[1], effect.schedule
            self.slots[node] = [entry.slot for entry in effect.entries]
            self.starts.append((node, self.epochs[node], self.now))
        elif isinstance(effect, CellStatus):
            self.epochs[node], self.names[node], self.slots[node] = None, None, ()

    def check(self):
        assert len({*self.names} - {None}) <= 1, "two schedules are in use at once"
        for slot in (slot for slots in self.slots for slot in slots):
            assert all(windows and slot not in windows.on(0) for windows in self.windows), (
                "control meets data"
            )

    def finish(self):
        for _ in range(3):
            self.drain()
            self.wait(1000)


@pytest.fixture
def running():
    """All follow schedule 1, and the root has called for a second. That call has taken 10 ms."""
    peers = Commit()
    peers.request()
    peers.finish()
    peers.mbps = 3.0
    peers.request(final=True)
    peers.wait(10)
    return peers


def test_an_attempt_takes_each_kind_of_message_once_along_each_branch():
    peers = Commit()
    peers.request()
    peers.finish()
    down, up = [(0, 1), (0, 3), (1, 2)], [(1, 0), (2, 1), (3, 0)]
    for kind, branches in {Call: down, Report: up, Plan: down, Ready: up, Go: down}.items():
        assert sorted(letter[:2] for letter in peers.sent if type(letter.message) is kind) == branches
    assert peers.epochs == [1] * 4
    assert [bool(slots) for slots in peers.slots] == [True, True, False, False]


def test_where_messages_are_in_time_all_switch_at_once_and_data_never_pauses(running):
    planned = running.now
    running.drain()
    for _ in range(200):
        running.wait(0.5)
        assert None not in running.epochs
    (switch,) = {at for _, epoch, at in running.starts if epoch == 2}
    assert running.epochs == [2] * 4
    assert switch >= planned + 10 * MS


def test_nobody_starts_while_one_node_lacks_the_plan_and_goes_on_with_the_old_schedule(running):
    running.drain(but=Plan, to=2)
    running.wait(1000)
    assert running.epochs == [None, None, 1, None]
    running.deliver(Plan, to=2)
    assert running.epochs == [None] * 4
    running.drain()
    assert running.epochs == [2] * 4


def test_the_root_sends_no_go_until_the_last_ready_has_come(running):
    running.drain(but=Ready, to=0)
    running.deliver(Ready, to=0, again=True)
    late = running.take(Ready, to=0)
    running.finish()  # The first READY comes twice, and must not count for two.
    assert running.epochs == [None] * 4
    running.hand(late)
    running.drain()
    assert running.epochs == [2] * 4


def test_a_node_whose_go_is_lost_is_silent_until_it_is_repeated(running):
    running.drain(but=Go, to=2)
    running.wait(1000)
    assert running.epochs == [2, 2, None, 2]
    running.deliver(Go, to=2)
    assert running.epochs == [2] * 4


def test_the_next_call_stands_in_for_a_lost_go(running):
    running.drain(but=Go, to=1)
    running.take(Go, to=1)
    running.wait(1000)
    assert running.epochs == [2, None, None, 2]
    running.request()
    running.drain(but=Report)
    assert running.epochs == [2] * 4


def test_calls_during_an_attempt_wait_for_its_switch_and_become_one(running):
    running.drain(but=Ready)
    running.request()
    running.request()
    running.drain()
    assert max(letter.message.epoch for letter in running.sent) == 2
    running.finish()
    assert [epoch for node, epoch, _ in running.starts if node == 2] == [1, 2, 3]


def test_copies_of_the_last_attempts_messages_move_the_next_one_no_further(running):
    old = [letter for letter in running.sent if letter.message.epoch == 1]
    for waiting_for in (Call, Report, Plan, Ready, Go):
        running.drain(but=waiting_for)
        sent = len(running.sent)
        for letter in old:
            running.hand(letter)
        assert len(running.sent) == sent
    running.finish()
    assert sorted(start[:2] for start in running.starts) == [(n, epoch) for n in NODES for epoch in (1, 2)]


def test_a_go_that_only_some_got_before_a_new_view_leaves_no_two_schedules_in_use(running):
    running.drain(but=Go, to=1)
    running.wait(1000)
    assert running.epochs == [2, None, None, 2]
    interrupted = running.names[0]
    running.new_view()
    running.request()
    running.finish()
    assert len({*running.names}) == 1
    assert running.names[0] not in (None, interrupted)


def test_a_later_plan_does_not_put_off_a_stop_that_was_promised_with_a_ready(running):
    """For all that a node knows, some node that its new view lacks has had the GO."""
    running.drain(but=Ready, to=0)  # The switch is due in 20 ms.
    running.new_view()
    running.request()
    running.wait(15)
    running.drain(but=Ready, to=0)  # This one is due in 30 ms.
    running.wait(4)
    assert running.epochs == [1] * 4
    running.wait(6)
    assert running.epochs == [None] * 4
    running.finish()
    assert running.epochs == [1] * 4  # A new view numbers its attempts afresh.


def test_a_schedule_that_nothing_replaces_ends_with_its_lease(running):
    running.under_way.clear()
    for node, changeover in enumerate(running.changeovers):
        running.perform(node, changeover.outdate(running.now, 100 * MS))
    running.wait(99)
    assert running.epochs == [1] * 4
    running.wait(2)
    assert running.epochs == running.windows == [None] * 4


@pytest.mark.parametrize("seed", range(8))
def test_in_any_order_no_node_starts_a_schedule_while_another_follows_an_older(seed):
    """`Commit.check` is the judge. Odd seeds also break attempts off with new views."""
    peers, random = Commit(), Random(seed)
    for _ in range(600):
        if random.random() < 0.05:
            peers.mbps = random.choice((1.0, 3.0))
            peers.request(final=random.random() < 0.5)
        if seed % 2 and random.random() < 0.015:
            peers.new_view()
        peers.stir(random)
    peers.request()
    peers.finish()
    assert len({*peers.names}) == 1
    assert None not in peers.names
    assert len(peers.starts) >= 3 * len(NODES)
