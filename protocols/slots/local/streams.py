"""Who hears a node's claims and its notes, and how a trace shows them."""

from collections.abc import Sequence

from protocols.exchange.base import PHASES, Route
from protocols.exchange.relays import MulticastStream, plan_exchange
from protocols.membership.view import Island
from protocols.slots.local.claims import ArcKey, read_announcement, slots_in
from protocols.slots.local.notes import read_notes
from protocols.slots.turns import rivals_of

#: Their topics follow those of the price protocols, with whose values they can then travel.
CLAIMS, NOTES = 5, 6
TOPIC_COUNT = NOTES + 1


def reservation_streams(island: Island) -> list[MulticastStream]:
    """What the nodes send in each step: claims to their rivals, and notes to their neighbours."""
    topology, streams = island.topology, []
    rivals = rivals_of(topology)

    def describe_notes(_: int, data: bytes, ids: Sequence[str]) -> str:
        return "; ".join(
            f"{island.services[place].commodity if offer else island.services[place].id} "
            f"{'allocated towards' if offer else 'passed to'} {ids[to]}: {note.mbps:.3g} Mb/s"
            for (to, place, offer), note in read_notes(data).items()
        )

    for node in sorted(island.nodes):
        near, far = frozenset(topology.neighbours[node]), island.nodes & rivals[node] - {node}
        streams.append(MulticastStream(node, CLAIMS, 0, far, name="claims", describe=_describe_claims))
        streams.append(MulticastStream(node, NOTES, 0, near, name="traffic notes", describe=describe_notes))
    return streams


def reservation_routes(island: Island) -> dict[int, list[Route]]:
    """Each node's part in an exchange of those streams alone."""
    streams = reservation_streams(island)
    tables = plan_exchange(streams, TOPIC_COUNT, island.topology.neighbours)
    return {node: [Route(tables[node], streams)] * len(PHASES) for node in island.nodes}


def _describe_claims(origin: int, data: bytes, ids: Sequence[str]) -> str:
    def name(arc: ArcKey) -> str:
        return f"{ids[arc[0]]} → {ids[arc[1]]} ch {arc[2]}"

    toggles, wants, refusals = read_announcement(origin, data)
    parts = [f"{name(arc)} needs {want.cells} cells" for arc, want in wants.items()]
    parts += [
        f"{name(lane.arc)} takes or frees slots {[*slots_in(slots)]}" for lane, slots in toggles.items()
    ]
    parts += [f"{name(arc)} fails in slots {[*slots_in(slots)]}" for arc, slots in refusals.items()]
    return "; ".join(parts)
