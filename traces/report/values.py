"""How the page's data names things: by position in the network's lists, in ms, and to five digits."""

from collections.abc import Iterable, Mapping
from typing import NoReturn

from traces.errors import TraceError
from traces.storage.layout import DOWNLOADS, INTERNET, UPLOADS, NetworkMap

NS_PER_MS = 1e6


def rounded(value: float | None) -> float | None:
    return None if value is None else float(f"{value:.5g}")


class _Positions(dict[object, int]):
    def __init__(self, what: str, names: Iterable[object]) -> None:
        super().__init__((name, position) for position, name in enumerate(names))
        self._what = what

    def __missing__(self, name: object) -> NoReturn:
        raise TraceError(
            f"the run names the {self._what} {name!r}, which network.json does not list; "
            "the folder's files must all be of one run"
        )


class Index:
    def __init__(self, network: NetworkMap) -> None:
        self._services = [service.id for service in network.services]
        #: What flows and prices can be of: each service, then all downloads and all uploads.
        self.commodities = [*self._services, DOWNLOADS, UPLOADS]
        self.service = _Positions("service", self.commodities)
        self.node = _Positions("node", (node.id for node in network.nodes))
        self.link = _Positions("link", ((link.sender, link.receiver) for link in network.links))
        ends = {end for link in network.links for end in (link.sender, link.receiver)}
        ends |= {end for each in network.services for end in (each.source, each.destination)} - {INTERNET}
        if not network.nodes or len(network.reach) != len(self.node) or not ends <= self.node.keys():
            raise TraceError(
                "network.json is damaged (its nodes do not match its links, services and reach); "
                "copy the run folder again"
            )

    def by_service(self, mbps: Mapping[str, float] | None) -> list[float | None]:
        return [rounded((mbps or {}).get(service)) for service in self._services]
