"""Which islands of a mesh an import keeps."""

from collections.abc import Collection, Iterable

from scenarios.files.wording import counted
from scenarios.graph.topology import hops_from
from scenarios.importers.survey import Survey, some


def kept_islands(
    names: list[str],
    pairs: Iterable[tuple[str, str]],
    wanted: Collection[str],
    gateways: Collection[str],
    survey: Survey,
) -> dict[str, list[str]]:
    """The nodes to keep, with their neighbours.

    They are on the islands of the `wanted` nodes and of gateways that have a link, or else on the largest.
    """
    notes, number = survey.notes, {name: index for index, name in enumerate(names)}
    adjacent: list[set[int]] = [set() for _ in names]
    for one, other in pairs:
        adjacent[number[one]].add(number[other])
        adjacent[number[other]].add(number[one])
    islands = _islands(adjacent)
    used = {
        node for node, name in enumerate(names) if name in wanted or (name in gateways and adjacent[node])
    }
    kept = set().union(*(island for island in islands if island & used)) or max(islands, key=len)
    alone = [name for node, name in enumerate(names) if node not in kept and not adjacent[node]]
    apart = [name for node, name in enumerate(names) if node not in kept and adjacent[node]]
    others = counted(sum(len(island) > 1 and not island & kept for island in islands), "other island")
    others += " with no gateway" if gateways else ""
    notes.dropped += some([name for name in alone if name not in gateways], "node", "with no usable link")
    notes.dropped += some(
        survey.described(name for name in alone if name in gateways),
        "node",
        "with its own uplink and no mesh neighbour",
    )
    notes.dropped += some(apart, "node", f"on {others} (--all-islands keeps them)")
    return {names[node]: [names[other] for other in sorted(adjacent[node])] for node in sorted(kept)}


def _islands(adjacent: list[set[int]]) -> list[set[int]]:
    islands: list[set[int]] = []
    seen: set[int] = set()
    for node in range(len(adjacent)):
        if node not in seen:
            islands.append(set(hops_from(node, adjacent)))
            seen |= islands[-1]
    return islands
