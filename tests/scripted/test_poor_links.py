"""How a node judges its links by what arrives, and which of the poor ones the mesh leaves out."""

from random import Random

import pytest

from protocols.membership.quality import FRAMES, GOOD_ABOVE, POOR_BELOW, LinkQuality
from protocols.membership.records import Advert, Record
from protocols.membership.view import island_of
from tests.scripted.peers import row, setups_of

BETWEEN = (POOR_BELOW + GOOD_ABOVE) / 2


class Listener:
    def __init__(self, seed=None):
        self.quality, self.changes, self._random = LinkQuality(), 0, seed is not None and Random(seed)
        self._totals = {}

    def hear(self, *shares, frames=20 * FRAMES):
        """Neighbour n delivers `shares[n]` of its frames: evenly, or with a seed at random. None is dead."""
        live = {node: share for node, share in enumerate(shares) if share is not None}
        for _ in range(frames // 4):
            for node, share in live.items():
                arrived = sum(self._random.random() < share for _ in range(4)) if self._random else 4 * share
                totals = self._totals.get(node, (0, 0))
                self._totals[node] = totals[0] + arrived, totals[1] + 4 - arrived
            counts = {node: (round(arrived), round(lost)) for node, (arrived, lost) in self._totals.items()}
            self.changes += self.quality.judge(counts, live)
        return self.quality.poor


def test_between_the_two_thresholds_a_link_stays_what_it_was():
    listener = Listener()
    assert [listener.hear(1, share) for share in (BETWEEN, 0.1, BETWEEN, 0.95)] == [set(), {1}, {1}, set()]
    assert listener.changes == 2


@pytest.mark.parametrize("share", [0.05, 0.1, 0.3, 0.5, 0.8])
def test_loss_that_is_equally_high_everywhere_condemns_nobody(share):
    listener = Listener(seed=1)
    listener.hear(*[share] * 4, frames=1000)
    assert listener.changes == 0


def test_a_link_that_loses_nine_in_ten_is_condemned_soon_and_only_once():
    listener = Listener(seed=1)
    assert listener.hear(0.9, 0.1, 0.9, frames=4 * FRAMES) == {1}
    listener.hear(0.9, 0.1, 0.9)
    assert listener.changes == 1


def test_a_link_that_keeps_coming_and_going_is_followed_ever_more_slowly():
    listener, changes = Listener(), []
    for _ in range(10):
        listener.hear(1, 0.05, frames=3 * FRAMES)
        listener.hear(1, 1, frames=3 * FRAMES)
        changes.append(listener.changes)
    assert changes[0] == 2
    assert changes[-1] == changes[4]


def test_a_neighbour_that_is_new_or_dead_sets_no_standard_for_the_others():
    listener = Listener()
    assert listener.hear(0.1) == set()
    assert listener.hear(0.1, 1, frames=FRAMES) == set()
    assert listener.hear(0.1, 1) == {0}
    gone = Listener()
    gone.hear(1, 1)
    assert gone.hear(0.1, None) == set()


def left_out(scenario, *poor):
    """The pairs that all nodes leave out, once the first node of each of `poor` has named the second."""
    setups = setups_of(scenario)
    records = [
        Record(
            s.node, 1, 0, s.neighbours, Advert.of(s, s.local, False), tuple(v for u, v in poor if u == s.node)
        )
        for s in setups
    ]
    islands = [island_of(setup, records, from_records) for setup in setups for from_records in (False, True)]
    assert {(len(island.nodes), len(island.services)) for island in islands} == {(len(setups), 1)}
    (cut,) = {island.topology.cut for island in islands}
    return cut


def test_a_poor_link_is_left_out_if_there_is_a_way_round_whichever_end_names_it():
    triangle_and_tail = row([0, 100, 200, 400], services=[(0, 3)])
    assert left_out(triangle_and_tail, (0, 2)) == left_out(triangle_and_tail, (2, 0)) == {(0, 2)}
    assert left_out(triangle_and_tail, (3, 2)) == set()


def test_of_poor_links_that_are_each_others_way_round_one_is_kept():
    assert len(left_out(row([0, 100, 200]), (0, 1), (0, 2))) == 1
    assert len(left_out(row([0, 100, 200]), (0, 1), (0, 2), (1, 2))) == 1


def test_a_way_round_that_carries_frames_but_no_data_does_not_count():
    links = ", ".join(f'{{ from = "n{u}", to = "n{v}" }}' for u, v in [(0, 1), (1, 2), (2, 0)])
    assert left_out(row([0, 100, 200], f"links=[{links}]"), (1, 0)) == set()
