"""How strong each node's signal is at the others, by log-distance path loss. The noise has power 1."""

from math import dist, log10

from emulator.kernel.lazy import Lazy
from emulator.phy.sinr.error_rate import mode_of
from scenarios import Network
from scenarios.files.wording import counted
from scenarios.graph.topology import Pair, pair
from scenarios.settings import MediumSettings

#: A link that is given antennas gets this much more than its rate needs, as its builder would see to.
MARGIN_DB = 5.0


def ratio(db: float) -> float:
    return float(10 ** (db / 10))


def decibels(ratio: float) -> float:
    return 10 * log10(ratio)


class Propagation:
    """If the links are `listed`, they are known to work, and a pair that is too far apart gets antennas."""

    def __init__(self, network: Network, settings: MediumSettings, listed: bool) -> None:
        self.settings, self._topology, self._listed = settings, network.topology, listed
        self._positions = list(network.topology.positions)
        self._mobile: set[int] = set()
        #: The weakest signal that a radio locks on to.
        self.detectable = ratio(settings.detect_dbm - settings.noise_dbm)
        self._at_1_m = ratio(settings.tx_dbm - settings.reference_loss_db - settings.noise_dbm)
        #: The pairs that are too far apart for their fastest rate, with the power that would serve them.
        self._wanted: dict[Pair, float] = {}
        for link, ends in enumerate(self._topology.links):
            needed = mode_of(max(network.link_mbps[link])).needed_sinr
            if link not in self._topology.wired and self._plain(*ends) < max(needed, self.detectable):
                wanted = max(needed * ratio(MARGIN_DB), self.detectable)
                self._wanted[pair(*ends)] = max(wanted, self._wanted.get(pair(*ends), 0.0))
        #: By sender, then by each node at which it is not negligible, itself among them.
        self.power = Lazy(self._power_from)

    def move(self, node: int, to: tuple[float, float]) -> dict[int, tuple[float, float]]:
        """A node that moves has no antennas that point at its neighbours.

        Returns the power at this node, before and after, of each sender whose entry in `power` has changed.
        """
        self._positions[node], horizon_m, changed = to, self.settings.horizon_m, {}
        self._mobile.add(node)
        self.power.pop(node, None)
        for other in self._topology.radio_neighbours[node]:
            self._wanted.pop(pair(node, other), None)
        for sender, power in self.power.items():
            before = power.pop(node, 0.0)
            if self._metres(sender, node) <= horizon_m:
                power[node] = self._plain(sender, node)
            if before != (after := power.get(node, 0.0)):
                changed[sender] = before, after
        return changed

    def warnings(self) -> list[str]:
        return self._long_links() + self._unheard_neighbours()

    def between(self, sender: int, receiver: int) -> float:
        """However faint."""
        return self.power[sender].get(receiver) or self._plain(sender, receiver)

    def _unheard_neighbours(self) -> list[str]:
        unheard = [
            (one, other)
            for one, others in enumerate(self._topology.radio_neighbours)
            for other in others
            if one < other and (one, other) not in self._wanted and self._plain(one, other) < self.detectable
            if self._mobile.isdisjoint((one, other))
        ]
        if not unheard:
            return []
        nearest = min(self._metres(*ends) for ends in unheard)
        return [
            f"{counted(len(unheard), 'unlinked pair')} within network.range_m cannot hear each other, so the "
            f"run may stall; lower network.range_m to under {nearest:,.0f}, or raise medium.tx_dbm"
        ]

    def _long_links(self) -> list[str]:
        if not self._wanted:
            return []
        gains = {ends: decibels(power / self._plain(*ends)) for ends, power in self._wanted.items()}
        worst = max(gains, key=gains.__getitem__)
        names = "–".join(self._topology.ids[node] for node in worst)
        far = f"{counted(len(gains), 'linked pair')} too far apart for the link's rate"
        most = f"up to {gains[worst]:.1f} dB ({names}, {self._metres(*worst):,.0f} m)"
        if self._listed:
            return [f"{far} got the antenna gain that it takes, towards each other only: {most}"]
        return [
            f"{far} will lose frames, for want of {most}; raise medium.tx_dbm, lower network.range_m or "
            "network.link_mbps, or list the links, which gives them antennas"
        ]

    def _metres(self, one: int, other: int) -> float:
        return dist(self._positions[one], self._positions[other])

    def _plain(self, one: int, other: int) -> float:
        return float(self._at_1_m / max(1.0, self._metres(one, other)) ** self.settings.path_loss_exponent)

    def _power_from(self, sender: int) -> dict[int, float]:
        positions, horizon_m = self._positions, self.settings.horizon_m
        near = (node for node, at in enumerate(positions) if dist(positions[sender], at) <= horizon_m)
        power = {node: self._plain(sender, node) for node in near}
        for node in self._topology.radio_neighbours[sender] if self._listed else ():
            if pair(sender, node) in self._wanted:
                power[node] = self._wanted[pair(sender, node)]
        return power
