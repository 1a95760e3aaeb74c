"""Which of an import's guesses an answer rests on."""

from collections.abc import Iterable, Sequence

from scenarios import Scenario

#: Up to so many nodes or links are named; more are counted.
_NAMED = 3


class Guesses:
    """The positions, uplinks and link rates of a scenario that its export did not state."""

    def __init__(self, scenario: Scenario) -> None:
        self._label = {node.id: node.name or node.id for node in scenario.nodes}
        self.positions = {node.id for node in scenario.nodes if "position" in (node.guessed or ())}
        self.uplinks = {node.id for node in scenario.nodes if "uplink" in (node.guessed or ())}
        #: (from, to) → `estimated` or `guessed`.
        self.rates = {(e.sender, e.receiver): e.rate_is for e in scenario.links or () if e.rate_is}
        #: Otherwise interference goes by hops, and positions serve for drawing only.
        self.positions_count = scenario.network.interference_hops is None

    def among(
        self,
        positions: Iterable[str] = (),
        links: Iterable[tuple[str, str]] = (),
        uplinks: Iterable[str] = (),
    ) -> list[str]:
        """Phrases such as "the guessed position of mill" and "the estimated rates of 12 links"."""
        label, links = self._label, list(links)
        placed = [label[node] for node in dict.fromkeys(positions) if node in self.positions]
        sized = [label[node] for node in dict.fromkeys(uplinks) if node in self.uplinks]
        phrases = [
            _phrase("guessed position", placed * self.positions_count, "nodes"),
            _phrase("guessed uplink", sized, "gateways"),
        ]
        for how in ("guessed", "estimated"):
            pairs = {frozenset(ends): ends for ends in reversed(links) if self.rates.get(ends) == how}
            names = [f"{label[one]}–{label[other]}" for one, other in reversed(pairs.values())]
            phrases.append(_phrase(f"{how} rate", names, "links"))
        return list(filter(None, phrases))


def _phrase(what: str, names: Sequence[str], things: str) -> str:
    if not names:
        return ""
    whose = f"{len(names):,} {things}" if names[_NAMED:] else ", ".join(names)
    return f"the {what}{'s' * (len(names) > 1)} of {whose}"
