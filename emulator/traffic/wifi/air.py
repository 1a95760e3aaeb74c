"""Data frames on the shared air. They take the DCF and the physical layer that control frames take."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import Protocol

from msgspec import Struct

from emulator.kernel.streams import stream
from emulator.mac.dcf import Dcf
from emulator.mac.framing import ACK
from emulator.mac.mac import Mac
from emulator.mac.queue import Message
from emulator.phy.frames import Frame
from emulator.phy.medium import Medium
from emulator.phy.radio import Transmission
from emulator.traffic.plane.packets import DropCause
from protocols import agent
from scenarios import Network


def with_every_channel(network: Network) -> Network:
    """The network for the physical layer, whose radios cannot be retuned.

    A node that can choose channels gets a radio on each, and keeps all but as many as it has switched off.
    """
    topology = network.topology
    radios = tuple(topology.channels if own > 1 else 1 for own in topology.radios)
    return replace(network, topology=replace(topology, radios=radios))


class Sender(Protocol):
    """Is told what becomes of each frame of its packet, and when the MAC has done with it."""

    def decoded(self) -> None: ...

    def missed(self, cause: DropCause) -> None: ...

    def concluded(self, tries: int, acknowledged: bool) -> None: ...


class Packet(Struct):
    """The content of a data frame."""

    #: None once it has been withdrawn.
    sender: Sender | None
    size: int

    def __len__(self) -> int:
        return self.size


class DataMedium(Medium):
    """Shares the air with the control frames' medium, but not its account, trace, delays or random losses."""

    def __init__(self, control: Medium, ids: Sequence[str], channels: int, loss: float, seed: int) -> None:
        self.clock, self.air, self.faults = control.clock, control.air, control.faults
        #: By node, the channels that its radios are on.
        self.tuned: list[tuple[int, ...]] = [()] * len(ids)
        #: Data frames, and those that were lost to interference or to a radio in other use.
        self.transmissions = self.collisions = 0
        self.lost_by_cause: defaultdict[str, int] = defaultdict(int)
        self._free_ns, self._loss = [0] * channels, loss
        self._chance: Callable[[int, int], Callable[[], float]] = cache(
            lambda sender, receiver: stream(seed, "data-loss", ids[sender], ids[receiver]).random
        )
        self.reset_meters()

    def reset_meters(self) -> None:
        #: For how long each channel has carried a frame anywhere, and each radio has sent or decoded one.
        self.channel_ns = [0] * len(self._free_ns)
        self.radio_ns = [self.channel_ns.copy() for _ in self.tuned]

    def transmit(self, frame: Frame, shared: bool = True) -> None:
        assert frame.radio
        frame.start_ns = now = self.clock.ns
        frame.end_ns = end_ns = now + frame.duration_ns
        footprint = self.air.footprints[frame.radio]
        frame.transmission = Transmission(footprint, now, end_ns, frame.mbps, None, [])
        self.air.begin(frame.transmission)
        channel = footprint.channel
        self.radio_ns[frame.sender][channel] += frame.duration_ns
        if end_ns > (free_ns := self._free_ns[channel]):
            self.channel_ns[channel] += end_ns - (now if now > free_ns else free_ns)
            self._free_ns[channel] = end_ns

    def land_unicast(self, frame: Frame, to: int, failed: int = 0, at_once: bool = False) -> bool:
        assert frame.transmission
        channel = frame.transmission.footprint.channel
        cause: DropCause | None = None
        if self.faults.over_ns > frame.start_ns:
            cause = self.faults.spoil(frame.sender, to, frame.start_ns, frame.end_ns)
        reason: str | None = cause
        if not cause and channel not in self.tuned[to]:
            reason = cause = "route"
        elif not cause and failed >> to & 1:
            reason = frame.why_lost(to)
            cause = "weak" if reason == "weak" else "collision"
        if frame.send is not ACK:
            self.transmissions += 1
            if reason:
                self.lost_by_cause[reason] += 1
            self.collisions += cause == "collision"
            if self._loss and not cause and self._chance(frame.sender, to)() < self._loss:
                cause = "loss"
            if (sender := frame.payload.sender) is None:
                return False
            sender.missed(cause) if cause else sender.decoded()
        if not cause:
            self.radio_ns[to][channel] += frame.duration_ns
        return not cause


class DataDcf(Dcf):
    """One packet waits at a time, so a control frame is behind one at most."""

    control: Medium
    data: DataMedium
    _packet: Packet | None = None

    def send_packet(self, sender: Sender, to: int, size: int, mbps: float) -> None:
        self._packet = packet = Packet(sender, size)
        self.enqueue(Message(self._host, agent.Send(packet, to=to), size, mbps, {}, None))

    def withdraw_packet(self) -> None:
        if self._packet is not None:
            self._packet.sender = None
        self.withdraw(self._host)

    @cached_property
    def _host(self) -> "Outlet":
        return Outlet(self.radio.node)

    def _send(self, frame: Frame) -> None:
        self._medium = self.data if type(frame.payload) is Packet else self.control
        super()._send(frame)

    def _conclude(self, frame: Frame, message: Message, acknowledged: bool) -> None:
        tries, packet = message.tries, frame.payload
        super()._conclude(frame, message, acknowledged)
        if type(packet) is Packet and packet.sender and not message.tries:
            packet.sender.concluded(tries, acknowledged)


class Outlet:
    """The MAC's host for packets. It only sends, and so has no agent."""

    agent: agent.Agent

    def __init__(self, node: int) -> None:
        self.node, self.port = node, "packets"
        self.cause: int | None = None

    def hear(self, now: int, sender: int, message: object, cause: int | None, /) -> None: ...

    def fill(self, channel: int, room_bytes: int) -> None: ...


class WifiMac(Mac):
    dcf_class = DataDcf

    def carry(self, data: DataMedium) -> list[dict[int, DataDcf]]:
        """Let the radios send data too, by the DCF whatever control frames do. Returns them by channel."""
        radios = []
        for own in self._radios:
            dcfs = (each if isinstance(each, DataDcf) else self._dcf(each.radio) for each in own)
            radios.append({dcf.channel: dcf for dcf in dcfs if isinstance(dcf, DataDcf)})
            for dcf in radios[-1].values():
                dcf.control, dcf.data = self.medium, data
        return radios
