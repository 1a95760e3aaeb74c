"""Ranks nodes and links by the time that rounds waited for them.

Each round's critical path is followed back to the end of the round before, so every moment of the run is
counted once. It is charged to the node whose frame was awaited and, once that frame was on its way, also
to the link that it had to cross.
"""

from collections import Counter, defaultdict

from msgspec import Struct, field

from traces.analysis.causes import CAUSES, LINK_CAUSES, trace_back, waits
from traces.analysis.lookback import Lookback
from traces.errors import TraceError
from traces.events import Round
from traces.filters import Filter
from traces.storage.folder import RunFolder


class LinkBlame(Struct):
    sender: str = field(name="from")
    receiver: str = field(name="to")
    ms: float
    #: `ms`, split into `airtime`, `delay` and `repair`.
    by_cause: dict[str, float]
    #: `repair`, split by why the frames were lost, such as `random` or `collision`; the largest first.
    repair_by_reason: dict[str, float]


class NodeBlame(Struct):
    node: str
    #: That of the links on which it sends is included.
    ms: float
    #: Also has `queueing`, `timers` and `other`.
    by_cause: dict[str, float]


class Blame(Struct):
    """The keys of `fairmesh trace DIR blame --json`. Both lists have the worst first."""

    #: The rounds that waited for something, and their length in all. One that is a timer period does not.
    rounds: int
    total_ms: float
    #: The part of `total_ms` that the trace has no cause for, as when it was recorded with a filter.
    unexplained_ms: float
    links: list[LinkBlame]
    nodes: list[NodeBlame]


def blame(run: RunFolder, keep: Filter | None = None) -> Blame:
    """Who held up the rounds that pass `keep`, which may give a range of rounds or of time."""
    if run.manifest.level == "rounds":
        raise TraceError(
            f"{run.path} was recorded at level rounds, which holds no causes; record it at level frames"
        )
    rounds, lookback = _waiting_rounds(run, keep or Filter()), Lookback(run)
    links: defaultdict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    reasons: defaultdict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    nodes: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for event_id, began_ns, _ in reversed(rounds):  # The trace is quickest to search backwards.
        event = lookback.find(event_id)
        assert event is not None
        chain, holdups, _ = trace_back(lookback, event, None, began_ns)
        for wait in waits(chain, holdups):
            if wait.node is not None and (ns := wait.end_ns - max(wait.start_ns, began_ns)) > 0:
                nodes[wait.node][wait.cause] += ns
                if wait.to is not None:
                    links[wait.node, wait.to][wait.cause] += ns
                    if wait.reason:
                        reasons[wait.node, wait.to][wait.reason] += ns
    total_ns = sum(ended_ns - began_ns for _, began_ns, ended_ns in rounds)
    by_link = [
        LinkBlame(*link, *_in_ms(spent, LINK_CAUSES), {r: ns / 1e6 for r, ns in reasons[link].most_common()})
        for link, spent in sorted(links.items())
    ]
    by_node = [NodeBlame(node, *_in_ms(spent, CAUSES)) for node, spent in sorted(nodes.items())]
    return Blame(
        rounds=len(rounds),
        total_ms=total_ns / 1e6,
        unexplained_ms=(total_ns - sum(spent.total() for spent in nodes.values())) / 1e6,
        links=sorted(by_link, key=lambda link: -link.ms),
        nodes=sorted(by_node, key=lambda node: -node.ms),
    )


def _waiting_rounds(run: RunFolder, keep: Filter) -> list[tuple[int, int, int]]:
    """The event id of each round that has a cause, and when the round began and ended."""
    passes, found, began_ns = keep.test(), [], 0
    for event in run.events(Filter(kinds=("round",))):
        assert isinstance(event, Round)
        if event.causes and (passes is None or passes(event)):
            found.append((event.id, began_ns, event.time_ns))
        began_ns = event.time_ns
    return found


def _in_ms(spent: Counter[str], causes: tuple[str, ...]) -> tuple[float, dict[str, float]]:
    return spent.total() / 1e6, {cause: spent[cause] / 1e6 for cause in causes}
