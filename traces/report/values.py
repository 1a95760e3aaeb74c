"""How the page's data names things: by position in the network's lists, in ms, and to five digits."""

from collections.abc import Iterable, Mapping

from traces.errors import TraceError
from traces.storage.layout import DOWNLOADS, INTERNET, UPLOADS, NetworkMap

NS_PER_MS = 1e6


def rounded(value: float | None) -> float | None:
    return None if value is None else float(f"{value:.5g}")


class _Positions(dict[object, int]):
    def __init__(self, what: str, names: Iterable[object], growing: bool = False) -> None:
        super().__init__((name, position) for position, name in enumerate(names))
        self._what, self._growing = what, growing

    def admit(self, name: object) -> int:
        """Its position, which is a new one if it has not been listed."""
        return self.setdefault(name, len(self))

    def __missing__(self, name: object) -> int:
        if self._growing:
            return self.admit(name)
        raise TraceError(
            f"the run names the {self._what} {name!r}, which network.json does not list; "
            "the folder's files must all be of one run"
        )


class Index:
    """Links that appear during the run follow the listed ones. A `filtered` trace may not announce them."""

    def __init__(self, network: NetworkMap, filtered: bool) -> None:
        self._services = [service.id for service in network.services]
        #: What flows and prices can be of: each service, then all downloads and all uploads.
        self.commodities = [*self._services, DOWNLOADS, UPLOADS]
        self.service = _Positions("service", self.commodities)
        self.node = _Positions("node", (node.id for node in network.nodes))
        self.link = _Positions("link", ((link.sender, link.receiver) for link in network.links), filtered)
        ends = {end for link in network.links for end in (link.sender, link.receiver)}
        ends |= {end for each in network.services for end in (each.source, each.destination)} - {INTERNET}
        if not network.nodes or len(network.reach) != len(self.node) or not ends <= self.node.keys():
            raise TraceError(
                "network.json is damaged (its nodes do not match its links, services and reach); "
                "copy the run folder again"
            )

    def admit_link(self, sender: str | None, receiver: str) -> int:
        """The position of a link that the trace announces, between two nodes that are listed."""
        _ = self.node[sender], self.node[receiver]
        return self.link.admit((sender, receiver))

    def by_service(self, mbps: Mapping[str, float] | None) -> list[float | None]:
        return [rounded((mbps or {}).get(service)) for service in self._services]
