"""The claims of the local scheduler, step by step. A node takes a step once its rivals have announced it."""

from collections import Counter
from functools import cache
from itertools import permutations, product
from random import Random

import pytest

from protocols.slots import Entry, Superframe
from protocols.slots.local.claimant import Claimant, Terms
from protocols.slots.local.claims import Lane, Want, read_announcement, slots_in
from protocols.slots.local.failures import EXTRA_MOVES, MOVES_PER_CELL
from protocols.slots.local.order import slot_order
from protocols.slots.local.streams import CLAIMS, reservation_streams
from scenarios import override
from scenarios.graph.topology import hops_from
from tests.scripted.peers import island_of, row
from tests.slots.meshes import broken_slots, random_mesh

SLOTS = 20
ALL = (1 << SLOTS) - 1
#: On `crowd`, two arcs that share no node, and a third.
AB, CD, BC = (0, 1, 0), (2, 3, 0), (1, 2, 0)


@cache
def crowd():
    """Four nodes, all of whose links conflict."""
    return row([0, 100, 200, 300])


def entry(lane, slot=0):
    return Entry(slot, f"n{lane.sender}", f"n{lane.receiver}", *lane[2:], "s")


def conflict(scenario, one, other):
    return bool(broken_slots(scenario, [entry(one), entry(other)]))


def arcs_of(topology):
    return [(*topology.links[link], channel) for link, channel in topology.arcs]


def lanes_of(topology):
    radios = [range(count) for count in topology.radios]
    return [
        Lane(*arc, *ends) for arc in arcs_of(topology) for ends in product(radios[arc[0]], radios[arc[1]])
    ]


class Claimants:
    """After every step of any node, it checks that no two cells in use conflict, and that all are heard."""

    def __init__(self, scenario, wants=(), terms=Terms(ALL), seed=0):  # noqa: B008
        self.scenario, self.wants, self.terms, self.random = scenario, dict(wants), terms, Random(seed)
        order = slot_order(Superframe.of(scenario).with_slots(SLOTS))
        self.nodes = [Claimant(n, order, 0, Random(f"{seed} {n}")) for n in range(len(scenario.nodes))]
        self._checked = None
        self.enter(island_of(scenario))

    def enter(self, island, one_by_one=False):
        """With `one_by_one`, a node takes up the new view only when it is first asked to `step`."""
        self.island, self.said, self.heard = island, [[] for _ in self.nodes], [0] * len(self.nodes)
        streams = [stream for stream in reservation_streams(island) if stream.topic == CLAIMS]
        self.rivals = [[s.origin for s in streams if n in s.consumers] for n in range(len(self.nodes))]
        for node in () if one_by_one else range(len(self.nodes)):
            self.step(node)

    def can_step(self, node):
        return not self.said[node] or all(len(self.said[r]) > self.heard[node] for r in self.rivals[node])

    def step(self, *nodes):
        for node in nodes:
            assert self.can_step(node)
            claimant, number = self.nodes[node], self.heard[node]
            if self.said[node]:
                news = ((rival, self.said[rival][number]) for rival in self.rivals[node])
                claimant.hear([read_announcement(rival, data) for rival, data in news if data])
                self.heard[node] += 1
            else:
                claimant.enter(self.island.topology)
            arcs = arcs_of(self.island.topology)
            own = {arc: want for arc, want in self.wants.items() if arc[0] == node and arc in arcs}
            self.said[node].append(claimant.announce(own, self.terms).encode())
            self.check()

    def stir(self, steps):
        for _ in range(steps):
            self.step(self.random.choice([n for n in range(len(self.nodes)) if self.can_step(n)]))

    def settle(self):
        """Go on, in any order within each step, until all are settled and have had nothing to say twice."""
        everyone = range(len(self.nodes))
        for number in range(max(map(len, self.said)), max(map(len, self.said)) + 100):
            while behind := [n for n in everyone if len(self.said[n]) <= number + 1 and self.can_step(n)]:
                self.step(self.random.choice(behind))
            if all(self.nodes[n].settled and not any(self.said[n][-2:]) for n in everyone):
                return self
        raise AssertionError("the claims never come to rest")

    def sending(self):
        return {
            lane: slots
            for n, node in enumerate(self.nodes)
            for lane, slots in node.active.items()
            if lane.sender == n and slots
        }

    def slots(self, arc):
        return {slot for lane, slots in self.sending().items() if lane.arc == arc for slot in slots_in(slots)}

    def held(self):
        return Counter(lane.arc for lane, slots in self.sending().items() for _ in slots_in(slots))

    def check(self):
        sending, arcs = self.sending(), arcs_of(self.island.topology)
        for lane, slots in sending.items():
            assert lane.arc not in arcs or not slots & ~self.nodes[lane.receiver].active.get(lane, 0), (
                "unheard"
            )
        if sending != self._checked:
            self._checked = sending
            entries = [entry(lane, slot) for lane, slots in sending.items() for slot in slots_in(slots)]
            assert not broken_slots(self.scenario, entries)


@cache
def connected_mesh(number):
    """Claims do not cross from one island to another, so these have none."""
    for seed in range(100 * number, 100 * number + 100):
        scenario = random_mesh(seed)
        island = island_of(scenario)
        if 5 <= len(hops_from(0, island.topology.neighbours)) == len(island.nodes) <= 8:
            return scenario
    raise AssertionError("no such mesh")


def random_wants(random, arcs, count):
    cells = {arc: random.randint(1, SLOTS // 2) for arc in random.sample(arcs, min(count, len(arcs)))}
    return {arc: Want(n, random.choice((0, 0, n // 2, n))) for arc, n in cells.items()}


@pytest.mark.parametrize("number", range(3))
def test_the_ledger_finds_the_conflicts_of_the_plain_definition(number):
    scenario = connected_mesh(number)
    ledger, lanes = Claimants(scenario).nodes[0].ledger, lanes_of(island_of(scenario).topology)
    lanes = Random(number).sample(lanes, min(25, len(lanes)))
    for lane in lanes:
        expected = {other for other in lanes if other != lane and conflict(scenario, lane, other)}
        assert ledger.conflicts(lane, dict.fromkeys(lanes, 1)).keys() == expected


def test_a_receiver_listens_one_step_before_its_sender_begins():
    peers, lane = Claimants(crowd(), {AB: Want(3)}), Lane(0, 1, 0, 0, 0)
    assert not peers.nodes[1].active
    peers.step(0, 1, 2, 3)
    assert (peers.nodes[1].active[lane].bit_count(), peers.held()) == (3, {})
    peers.step(0)
    assert peers.held() == {AB: 3}


@pytest.mark.parametrize("order", [*permutations(range(4))][::5])
def test_of_two_claims_to_one_slot_in_the_same_step_that_of_the_lower_node_stands(order):
    peers = Claimants(crowd(), {AB: Want(1), CD: Want(1)}, Terms(slots=1 << 7))
    assert [bool(read_announcement(n, peers.said[n][0]).toggles) for n in (0, 2)] == [True, True]
    for _ in range(4):
        peers.step(*order)
    assert (peers.slots(AB), peers.slots(CD)) == ({7}, set())


def test_the_loser_of_a_clash_takes_other_slots():
    """Together they want every slot, so their first claims cannot but overlap."""
    peers = Claimants(crowd(), {AB: Want(10), CD: Want(10)})
    (first,), (second,) = (read_announcement(n, peers.said[n][0]).toggles.values() for n in (0, 2))
    assert first & second
    assert peers.settle().held() == {AB: 10, CD: 10}
    assert peers.slots(AB) == {*slots_in(first)}


def test_a_slot_changes_hands_only_after_its_holder_has_stopped_however_slow_that_is():
    peers = Claimants(crowd(), {CD: Want(SLOTS)}).settle()
    peers.wants[AB] = Want(5, floor=5)
    peers.step(0, 1, 3, 2)
    while quick := [node for node in (0, 1, 3) if peers.can_step(node)]:
        peers.step(quick[0])
    assert peers.held() == {CD: SLOTS}
    assert peers.settle().held() == {AB: 5, CD: SLOTS - 5}


def test_links_that_are_far_apart_use_the_same_slots():
    far = (6, 7, 0)
    peers = Claimants(row(range(0, 1600, 200)), {AB: Want(SLOTS), far: Want(SLOTS)})
    assert peers.settle().held() == {AB: SLOTS, far: SLOTS}


@pytest.mark.parametrize("first", [AB, CD, None])
@pytest.mark.parametrize(
    ("wants", "expected"),
    [
        ({AB: Want(30), CD: Want(10)}, {AB: 15, CD: 5}),
        ({AB: Want(20), CD: Want(16, floor=15)}, {AB: 5, CD: 15}),
        ({AB: Want(10, floor=10), CD: Want(30, floor=30)}, {AB: 5, CD: 15}),
        ({AB: Want(40, floor=40), CD: Want(5)}, {AB: 19, CD: 1}),
    ],
    ids=["equal shares", "floors first", "floors that do not fit share alike", "nobody is starved"],
)
def test_where_cells_run_short_it_does_not_matter_who_came_first(wants, expected, first):
    peers = Claimants(crowd(), {first: wants[first]} if first else wants).settle()
    peers.wants = wants
    assert peers.settle().held() == expected


def test_headroom_is_taken_where_slots_are_free_and_given_back_to_whoever_needs_them():
    peers = Claimants(crowd(), {AB: Want(8)}, Terms(ALL, headroom=0.5)).settle()
    assert peers.held() == {AB: 12}
    peers.wants[CD] = Want(12)
    assert peers.settle().held() == {AB: 8, CD: 12}
    del peers.wants[CD]
    assert peers.settle().held() == {AB: 12}


def test_control_slots_make_up_a_shortfall_but_give_no_headroom_and_are_returned():
    data = (1 << 10) - 1
    peers = Claimants(crowd(), {AB: Want(12)}, Terms(data, borrowable=ALL & ~data, headroom=0.5)).settle()
    assert peers.held() == {AB: 12}
    assert peers.slots(AB) > {*range(10)}
    peers.terms = Terms(data)
    assert peers.settle().slots(AB) == {*range(10)}


def test_a_margin_keeps_cells_still_where_needs_differ_by_little():
    peers = Claimants(crowd(), {AB: Want(20), CD: Want(20)}).settle()
    peers.terms, peers.wants[AB] = Terms(ALL, margin=0.3), Want(30)
    assert peers.settle().held() == {AB: 10, CD: 10}
    peers.terms = Terms(ALL)
    assert peers.settle().held() == {AB: 12, CD: 8}


def test_a_want_that_shrinks_or_ends_frees_its_cells_at_once_and_moves_no_other():
    peers = Claimants(crowd(), {AB: Want(6), BC: Want(6), CD: Want(6)}).settle()
    before = {arc: peers.slots(arc) for arc in peers.wants}
    peers.wants = {AB: Want(2), CD: Want(6)}
    peers.step(0, 1)
    assert peers.held() == {AB: 2, CD: 6}
    assert peers.settle().slots(AB) < before[AB]
    assert peers.slots(CD) == before[CD]
    assert all(lane.arc != BC for node in peers.nodes for lane in node.ledger.claims)


def test_a_refused_cell_moves_and_the_others_stay():
    peers = Claimants(crowd(), {AB: Want(4)}).settle()
    failed, *good = peers.slots(AB)
    peers.nodes[1].refuse(AB, failed)
    assert not peers.nodes[1].settled
    after = peers.settle().slots(AB)
    assert (len(after), failed in after, after > {*good}) == (4, False, True)


def test_a_link_that_fails_in_every_slot_stops_moving_and_keeps_a_cell():
    peers, tried = Claimants(crowd(), {AB: Want(1)}).settle(), []
    for _ in range(2 * SLOTS):
        tried += peers.slots(AB)
        peers.nodes[1].refuse(AB, tried[-1])
        peers.settle()
    assert len(tried) == 2 * SLOTS
    last_move = MOVES_PER_CELL + EXTRA_MOVES
    assert tried[last_move - 1] != tried[last_move]
    assert {*tried[last_move:]} == {tried[last_move]}


def test_a_link_whose_cells_fail_keeps_a_sender_just_beyond_the_range_out_of_its_slots():
    """Node 3 is 560 m from node 1, and one step of the guard widens 500 m to 575 m."""
    far = (3, 4, 0)
    peers = Claimants(row([0, 200, -180, -360, -560]), {AB: Want(15), far: Want(15)}).settle()
    assert peers.held() == {AB: 15, far: 15}
    peers.nodes[1].refuse(AB, min(peers.slots(AB) & peers.slots(far)))
    assert peers.settle().held() == {AB: 10, far: 10}
    assert not peers.slots(AB) & peers.slots(far)


def test_in_a_new_view_cells_stay_in_use_but_for_those_of_a_link_that_has_gone():
    peers = Claimants(crowd(), {AB: Want(6), CD: Want(6)}).settle()
    kept = peers.slots(AB)
    peers.enter(peers.island._replace(topology=peers.island.topology.without([(2, 3)])))
    for _ in range(12):
        assert (peers.slots(AB), peers.slots(CD)) == (kept, set())
        peers.stir(1)
    assert all(lane.arc == AB for node in peers.settle().nodes for lane in node.ledger.claims)


def test_a_rival_that_is_not_heard_in_a_new_view_is_presumed_to_have_left_the_control_slots():
    scenario = override(crowd(), ["medium.access=csma", f"tdma.slots={SLOTS}"])
    order = slot_order(Superframe.of(scenario))
    peers = Claimants(scenario, {AB: Want(SLOTS)}, Terms(order.data, order.borrowable)).settle()
    rival = peers.nodes[2]
    rival.presume_returned()
    assert sum(rival.ledger.claims.values()) == order.data | order.borrowable != order.data
    rival.enter(peers.island.topology)
    rival.presume_returned()
    assert sum(rival.ledger.claims.values()) == order.data


def test_nodes_that_come_to_know_of_a_conflict_settle_it():
    """Two links use the same slots while the map shows them far apart."""
    near, far = row(range(0, 1600, 200), "network.interference_m=2000"), (6, 7, 0)
    peers = Claimants(override(near, ["network.interference_m=500"]), {AB: Want(15), far: Want(15)}).settle()
    assert peers.held() == {AB: 15, far: 15}
    peers.enter(island_of(near))
    assert peers.settle().held() == {AB: 10, far: 10}
    assert not peers.slots(AB) & peers.slots(far)


@pytest.mark.parametrize("steps", range(0, 16, 2))
def test_a_new_view_in_mid_claim_brings_no_collision_and_loses_no_slot(steps):
    peers = Claimants(crowd(), {CD: Want(SLOTS)}, seed=steps).settle()
    peers.wants |= {AB: Want(SLOTS), BC: Want(2 * SLOTS)}
    peers.stir(steps)
    peers.enter(peers.island, one_by_one=True)
    assert peers.settle().held() == {AB: 5, BC: 10, CD: 5}


@pytest.mark.parametrize("seed", range(12))
def test_in_any_order_and_through_any_changes_no_two_cells_in_use_conflict(seed):
    """`Claimants.check` is the judge. Rivals are often a step apart."""
    peers, random = Claimants(connected_mesh(seed), seed=seed), Random(seed)
    arcs = arcs_of(peers.island.topology)
    for _ in range(10):
        peers.wants = dict([*peers.wants.items()][-5:]) | random_wants(random, arcs, 3)
        peers.terms = Terms(
            ALL >> random.choice((0, 0, 5)), 0, random.choice((0, 0.3)), random.choice((0, 0.2))
        )
        if sending := peers.sending():
            lane = random.choice([*sending])
            peers.nodes[lane.receiver].refuse(lane.arc, next(slots_in(sending[lane])))
        if random.random() < 0.2:
            peers.enter(peers.island, one_by_one=True)
        peers.stir(random.randrange(40))
    peers.terms = Terms(ALL)
    assert peers.settle().held().keys() == peers.wants.keys()


@pytest.mark.parametrize("seed", range(12))
def test_wants_that_keep_to_lemma_1_are_all_met(seed):
    """Cells are added until no more fit: no lane and its conflicting lanes may have more than a frame."""
    scenario, random = connected_mesh(seed), Random(seed)
    lanes = lanes_of(island_of(scenario).topology)
    used = random.sample(lanes, min(8, len(lanes)))
    rows = [[other for other in used if other == lane or conflict(scenario, lane, other)] for lane in lanes]
    cells = Counter()
    for lane in random.choices(used, k=8 * SLOTS):
        cells[lane] += all(sum(map(cells.__getitem__, each)) < SLOTS for each in rows if lane in each)
    wanted = Counter(lane.arc for lane in cells.elements())
    assert (
        Claimants(scenario, {arc: Want(n) for arc, n in wanted.items()}, seed=seed).settle().held() == wanted
    )


def test_a_long_link_that_goes_one_way_disturbs_its_receiver_from_beyond_the_interference_range():
    """Node 0 reaches 3 with an antenna, so whenever 0 sends, 3 cannot hear 2."""
    ends = [(0, 1), (0, 3), (2, 3)]
    links = ", ".join(f'{{ from = "n{u}", to = "n{v}" }}' for u, v in ends)
    scenario = row([0, 100, 2000, 2100], f"links=[{links}]")
    assert Claimants(scenario, {AB: Want(SLOTS), CD: Want(SLOTS)}).settle().held() == {AB: 10, CD: 10}


@pytest.mark.parametrize("seed", [139, 180, 186])
def test_rivals_that_keep_displacing_each_other_in_the_same_steps_come_to_rest(seed):
    """With these seeds, starved arcs would otherwise pass two slots round for ever."""
    test_in_any_order_and_through_any_changes_no_two_cells_in_use_conflict(seed)
