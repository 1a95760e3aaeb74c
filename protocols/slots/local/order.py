"""The order in which links take the slots of a frame.

All links fill the slots that follow a control slot first, then those that follow these, and so on. Links that
do not conflict therefore tend to share slots, and what stays free joins the next control slot in one window.
Within such a tier a link starts at random, so that rivals who claim at the same time seldom choose the same
slot, and goes on in steps of the golden ratio, so that its cells are spread over the frame.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import islice
from random import Random
from typing import NamedTuple

from protocols.slots.control import LEAST_CONTROL_SHARE, Windows
from protocols.slots.superframe import Superframe

#: A frame with no control slots is divided into this many tiers.
TIERS = 5
_GOLDEN = (math.sqrt(5) - 1) / 2


class Tier(NamedTuple):
    slots: int
    #: The same slots, each as a set of its own, in the order in which they are taken.
    order: tuple[int, ...]


class SlotOrder(NamedTuple):
    #: The data slots, and last those control slots that may be borrowed.
    tiers: tuple[Tier, ...]
    data: int
    borrowable: int

    def first(self, share: float) -> int:
        """That share of the data slots, in whole tiers."""
        return sum(tier.slots for tier in self.tiers[: math.ceil(share * (len(self.tiers) - 1))]) & self.data

    def pick(self, among: int, count: int, random: Random, last_first: bool = False) -> int:
        """Up to `count` slots of a set."""
        return sum(islice(self._walk(among, random, last_first), min(count, among.bit_count())))

    def _walk(self, among: int, random: Random, last_first: bool) -> Iterator[int]:
        for slots, order in reversed(self.tiers) if last_first else self.tiers:
            if slots & among:
                start = int(random.random() * len(order))
                yield from filter(among.__and__, order[start:] + order[:start])


@lru_cache(maxsize=8)
def slot_order(frame: Superframe) -> SlotOrder:
    control = Windows.of(frame).control
    by_distance: defaultdict[int, list[int]] = defaultdict(list)
    distance = 0
    for slot in range(frame.slots):
        distance = 0 if slot in control else distance + 1 if control.mask else 1 + slot % TIERS
        by_distance[distance].append(slot)
    reserve = by_distance.pop(0, [])
    kept = min(len(reserve), math.ceil(LEAST_CONTROL_SHARE * frame.slots))
    lent = _tier(sorted(set(reserve) - {reserve[n * len(reserve) // kept] for n in range(kept)}))
    tiers = [_tier(by_distance[distance]) for distance in sorted(by_distance)]
    return SlotOrder((*tiers, lent), (~control).mask, lent.slots)


def _tier(slots: Iterable[int]) -> Tier:
    singles = [1 << slot for slot in slots]
    places = sorted(range(len(singles)), key=lambda place: place * _GOLDEN % 1)
    turn = {place: turn for turn, place in enumerate(places)}
    return Tier(sum(singles), tuple(singles[turn[place]] for place in range(len(singles))))
