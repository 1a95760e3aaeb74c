"""How nodes tell, among themselves, that they are done.

Each node counts the rounds for which it has been calm, but never counts more than one past any
neighbour. A count of n therefore means that every node h hops away was calm for n − h rounds.
"""

from collections.abc import Iterable, Mapping

#: A constraint may be broken by this many times `protocol.quiet_change` at a calm node.
VIOLATION_FACTOR = 2


class Calm:
    def __init__(self, neighbours: Iterable[int], change: float) -> None:
        self.rounds = 0
        #: The last count heard from each neighbour.
        self.heard = dict.fromkeys(neighbours, 0)
        self._change = change
        self._anchors: Mapping[str, float] = {}

    def count(self, rates: Mapping[str, float], violation: float) -> None:
        moved = any(abs(rate - self._anchors.get(s, 0)) > self._change * rate for s, rate in rates.items())
        if moved or violation > VIOLATION_FACTOR * self._change:
            self.rounds, self._anchors = 0, rates
        else:
            self.rounds = 1 + min(self.rounds, *self.heard.values())
