"""The MAC of every node: what a host calls to send, and the channel access of each control radio."""

from collections.abc import Sequence

from msgspec import structs

from emulator.kernel.clock import Clock
from emulator.kernel.streams import stream
from emulator.mac.access import Access
from emulator.mac.cable import Cable
from emulator.mac.data_frames import DataDcf, DataMedium, with_every_channel
from emulator.mac.dcf import Contention, Dcf
from emulator.mac.framing import Framing
from emulator.mac.ideal import IdealAccess
from emulator.mac.queue import Host
from emulator.mac.serialising import SerialisingFraming
from emulator.mac.tdma import TdmaAccess
from emulator.phy.air import build_air
from emulator.phy.frames import FrameTracer
from emulator.phy.links import link_error_models
from emulator.phy.medium import Medium
from emulator.phy.radio import Radio
from protocols import agent
from protocols.slots.control import SlotSet, Windows
from protocols.slots.superframe import Superframe
from protocols.slots.turns import control_turns, longest_wait_ns
from scenarios import InputError, Link
from scenarios.graph.timeline import Timeline
from scenarios.graph.topology import INTERNET, Topology
from scenarios.settings import MediumSettings


class Mac:
    """`link_mbps` has the present rates of each link, of which it reads the cables'.

    Unless data is `scheduled` in cells, the radios also send it as frames; see `data_radio`.
    """

    def __init__(
        self,
        medium: Medium,
        topology: Topology,
        link_mbps: Sequence[Sequence[float]],
        settings: MediumSettings,
        frame: Superframe,
        seed: int,
        scheduled: bool = True,
    ) -> None:
        self.medium, self.scheduled = medium, scheduled
        #: Messages that found their queue full.
        self.overflows = 0
        self._ids, self._settings, self._frame, self._seed = topology.ids, settings, frame, seed
        self._numbers = range(len(topology.ids))
        self._limit = None if settings.access == "ideal" else settings.queue_messages
        #: Whether frames cross as bytes, so that nodes share no object.
        self.serialises = settings.serialise
        framing_class = SerialisingFraming if settings.serialise else Framing
        self._framing = framing_class(len(topology.ids), settings.control_mbps, medium.tracer)
        self._channels = settings.channels_among(topology.channels)
        self._turns = control_turns(topology, frame.slots) if settings.access == "tdma" else ()
        #: The longest wait for a turn that is planned in advance, at the scenario's control share.
        self.turn_ns = longest_wait_ns(len(self._turns), frame) if self._turns else 0
        self._contention: dict[int, Contention] = {}
        build = {"ideal": self._ideal, "csma": self._dcf, "tdma": self._tdma}[settings.access]
        self._radios = [[build(radio) for radio in own[: len(self._channels)]] for own in medium.air.radios]
        self._by_channel: list[dict[int | None, Access]] = [
            {None: own[0], **{access.channel: access for access in own}} for own in self._radios
        ]
        #: By node, then by far end. A cable that is listed one way carries control frames both ways.
        self._cables: list[dict[int, Cable]] = [{} for _ in topology.ids]
        for link in sorted(topology.wired):
            one, other = topology.links[link]
            self._cables[one][other] = self._cable(other, link_mbps, link)
            self._cables[other].setdefault(one, self._cable(one, link_mbps, link))

    def radio(self, node: int) -> agent.RadioProfile:
        """For `Setup.radio`."""
        own, settings = self._radios[node], self._settings
        channels = tuple(access.channel for access in own)
        return agent.RadioProfile(channels, settings.access, settings.control_mbps, own[0].mtu_bytes)

    def data_radio(self, node: int, channel: int, data: DataMedium) -> DataDcf:
        """Ask once for each. Data takes the DCF, whatever access the control frames have."""
        access = self._by_channel[node][channel]
        dcf = access if isinstance(access, DataDcf) else self._dcf(access.radio)
        assert isinstance(dcf, DataDcf)
        dcf.control, dcf.data = self.medium, data
        return dcf

    def cable(self, sender: int, receiver: int) -> Cable:
        """Either end may be `INTERNET`. An uplink carries only data, so each call makes a new one."""
        if INTERNET in (sender, receiver):
            return Cable(receiver, float, self.medium, self._framing, shared=False)
        return self._cables[sender][receiver]

    def attach(self, host: Host) -> None:
        self._framing.attach(host)

    def detach(self, host: Host) -> None:
        """Take a host off the air, and drop what it has queued."""
        self._framing.detach(host)
        for each in self._interfaces(host.node):
            each.withdraw(host)

    def send(self, host: Host, send: agent.Send, mbps: int | None = None) -> bool:
        """Queue a message, by default at the control rate. False if the radio's queue is full."""
        if (send.to is not None or self._cables[host.node]) and not self.route(host, send):
            return True
        access = self._by_channel[host.node].get(send.channel) or self._refuse(host, send.channel)
        if access.queue:
            return self._join(access, host, send, mbps)
        access.enqueue(self._framing.message(host, send, mbps))
        return True

    def route(self, host: Host, send: agent.Send) -> bool:
        """Send a message down the cables that it is for. Returns whether it is for the air too."""
        cables, to = self._cables[host.node], send.to
        if to is None:
            for cable in cables.values():
                self._join(cable, host, send)
        elif to in cables:
            self._join(cables[to], host, send)
        elif to == host.node or to not in self._numbers:
            raise InputError(f"node {self._ids[host.node]} sends to {to!r}; give a neighbour's number")
        return to not in cables

    def contend(self, host: Host, channel: int | None) -> None:
        """`host.fill` will be called when the air is won."""
        (self._by_channel[host.node].get(channel) or self._refuse(host, channel)).contend(host)

    def keep_to(self, node: int, windows: Windows | None) -> None:
        """From now on the node's frames keep to these windows. None gives it all the air."""
        for access in self._radios[node]:
            access.keep_to(windows)

    def reset(self, node: int) -> None:
        """The node has crashed: it forgets its windows and its unfinished messages."""
        self._framing.reset(node)
        self.keep_to(node, None)

    def warnings(self) -> list[str]:
        warnings = self._framing.warnings()
        if self.overflows:
            warnings.append(
                f"{self.overflows:,} messages were dropped because {self._limit:,} already waited at their "
                "radio (medium.queue_messages)"
            )
        return warnings

    def _join(self, interface: Access | Cable, host: Host, send: agent.Send, mbps: int | None = None) -> bool:
        queue = interface.queue
        if send.key is not None and not queue.make_way(host, send):
            return True
        if self._limit and len(queue) >= self._limit:
            self.overflows += 1
            return False
        interface.enqueue(self._framing.message(host, send, mbps))
        return True

    def _interfaces(self, node: int) -> list[Access | Cable]:
        return [*self._radios[node], *self._cables[node].values()]

    def _refuse(self, host: Host, channel: object) -> Access:
        raise InputError(
            f"node {self._ids[host.node]} has no radio on channel {channel!r}; use one of "
            f"Setup.radio.channels = {self.radio(host.node).channels}, or raise medium.control_channels"
        )

    def _cable(self, far_end: int, link_mbps: Sequence[Sequence[float]], link: int) -> Cable:
        """Control frames cross a link even while it has no capacity for data."""
        least_mbps, shared = self._settings.control_mbps, self._settings.access != "ideal"
        return Cable(far_end, lambda: link_mbps[link][0] or least_mbps, self.medium, self._framing, shared)

    def _ideal(self, radio: Radio) -> Access:
        return IdealAccess(radio, self.medium, self._framing, self._settings.control_mbps)

    def _dcf(self, radio: Radio) -> Access:
        channel, settings = self._channels[radio.index], self._settings
        if channel not in self._contention:
            self._contention[channel] = Contention(
                self.medium.clock, len(self._ids), settings.backoff_slot_ns
            )
            self.medium.air.carrier_sense[channel] = self._contention[channel].defer
        random = stream(self._seed, "backoff", self._ids[radio.node], str(radio.index))
        shared = (self.medium, self._framing, settings.control_mbps, self._frame)
        return (Dcf if self.scheduled else DataDcf)(radio, *shared, self._contention[channel], random)

    def _tdma(self, radio: Radio) -> Access:
        """The channels go through the same cycle, evenly staggered."""
        cycle = len(self._turns)
        shift = radio.index * cycle // len(self._channels)
        own = ((turn + shift) % cycle for turn, nodes in enumerate(self._turns) if radio.node in nodes)
        shared = (self.medium, self._framing, self._settings.control_mbps, self._frame)
        return TdmaAccess(radio, *shared, SlotSet.of(cycle, own))


def build_mac(
    clock: Clock,
    timeline: Timeline,
    links: Sequence[Link] | None,
    settings: MediumSettings,
    frame: Superframe,
    seed: int,
    scheduled: bool = True,
    tracer: FrameTracer | None = None,
) -> Mac:
    """With the medium and the air below it. `links` are those that the scenario lists, if it does."""
    network, topology = timeline.listed, timeline.listed.topology
    if not scheduled:  # Each radio then stays on a channel of its own.
        network, settings = with_every_channel(network), structs.replace(settings, control_channels="all")
    air = build_air(network, settings, seed, listed=links is not None)
    errors = link_error_models(topology, settings, links or (), seed)
    medium = Medium(clock, topology.ids, air, errors, tracer)
    return Mac(medium, topology, timeline.link_mbps, settings, frame, seed, scheduled)
