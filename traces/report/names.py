"""The names of the numbers in messages. A trace gives them only when they change, so they are carried on."""

from bisect import bisect_right
from collections import defaultdict
from operator import itemgetter

from traces import events as e

Names = tuple[str, ...]


class ValueNames:
    def __init__(self) -> None:
        #: By sender and title: the id of each send that brought other names, and those names.
        self._known: defaultdict[tuple[str | None, str], list[tuple[int, Names]]] = defaultdict(list)
        #: Many senders give the same names, and one copy serves them all.
        self._distinct: dict[Names, Names] = {}

    def add_send(self, event: e.Send) -> None:
        for packet in event.contents:
            for title, names in packet.names.items():
                known = self._known[event.node, title]
                if not known or known[-1][1] != names:
                    known.append((event.id, self._distinct.setdefault(names, names)))

    def of(self, send: e.Send, title: str, values: object) -> Names:
        """A name for each of `values`, or none if the trace does not have them."""
        known = self._known.get((send.node, title), [])
        passed = bisect_right(known, send.id, key=itemgetter(0))
        names = known[passed - 1][1] if passed else ()
        return names if isinstance(values, list) and len(values) == len(names) else ()
