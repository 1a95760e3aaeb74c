"""Putting the fragments of long messages together again."""

from collections import defaultdict

from emulator.phy.frames import Fragment

#: A fragment's body opens with its message's number and its place in that message.
FRAGMENT_HEADER_BYTES = 6
#: The header has 20 bits for each of the two.
FRAGMENT_NUMBERS = 2**20
#: How many unfinished messages a node keeps from each sender.
KEPT = 16


class Defragmenter:
    """One node's unfinished messages."""

    def __init__(self) -> None:
        #: By sender, then by number, then by span. The fragments of a repeat may overlap the earlier ones.
        self._partial: defaultdict[int, dict[int, dict[tuple[int, int], Fragment]]] = defaultdict(dict)

    def add(self, sender: int, fragment: Fragment) -> list[Fragment] | None:
        """All the fragments of the message in their order, if this one completes it."""
        partial = self._partial[sender]
        held = partial.setdefault(fragment.number, {})
        held[fragment.start, fragment.end] = fragment
        joined, reach = [], 0
        for start, end in sorted(held):
            if start > reach:
                break
            joined.append(held[start, end])
            reach = max(reach, end)
            if joined[-1].last:
                del partial[fragment.number]
                return joined
        if len(partial) > KEPT:
            del partial[next(iter(partial))]
        return None

    def clear(self) -> None:
        self._partial.clear()
