"""Data without cells: each packet is a frame, which contends for the air as control frames do."""

from collections.abc import Sequence
from dataclasses import replace

from msgspec import Struct

from emulator.mac.data import DataAccount, DropCause, Sender
from emulator.mac.dcf import Dcf
from emulator.mac.framing import ACK
from emulator.mac.queue import Message
from emulator.phy.frames import Frame
from emulator.phy.medium import Medium
from emulator.phy.radio import Transmission
from protocols.agent import Send
from scenarios import Network
from scenarios.graph.timeline import Timeline
from scenarios.graph.topology import Pair


def with_every_channel(network: Network) -> Network:
    """The network for the physical layer, whose radios cannot be retuned.

    A node that can choose channels gets a radio on each, and keeps all but as many as it has switched off.
    """
    topology = network.topology
    radios = tuple(topology.channels if own > 1 else 1 for own in topology.radios)
    return replace(network, topology=replace(topology, radios=radios))


class Payload(Struct):
    """The body of a data frame. It also stands for the host that queued it, which receives nothing."""

    node: int
    size: int
    #: None once the packet has been withdrawn.
    sender: Sender | None
    port: str = "data"
    cause: int | None = None

    def __len__(self) -> int:
        return self.size


class DataMedium(Medium):
    """Shares the air with the control frames' medium, but not its account, trace, delays or random losses."""

    def __init__(self, control: Medium, timeline: Timeline, account: DataAccount) -> None:
        self.clock, self.air, self.faults = control.clock, control.air, control.faults
        #: By node: the number of the radio that is tuned to each channel.
        self._tuned: list[dict[int, int]] = [{} for _ in self.air.radios]
        self._timeline, self._data = timeline, account
        self._free_ns = [0] * len(account.channel_ns)

    def tune(self, node: int, channels: Sequence[int]) -> None:
        self._tuned[node] = {channel: radio for radio, channel in enumerate(channels)}

    def transmit(self, frame: Frame, shared: bool = True) -> None:
        assert frame.radio
        frame.start_ns = now = self.clock.ns
        frame.end_ns = end_ns = now + frame.duration_ns
        footprint = self.air.footprints[frame.radio]
        frame.transmission = Transmission(footprint, now, end_ns, frame.mbps, None, [])
        self.air.begin(frame.transmission)
        channel = footprint.channel
        self._data.radio_ns[frame.sender][self._tuned[frame.sender].get(channel, 0)] += frame.duration_ns
        if end_ns > (free_ns := self._free_ns[channel]):
            self._data.channel_ns[channel] += end_ns - (now if now > free_ns else free_ns)
            self._free_ns[channel] = end_ns

    def land_unicast(self, frame: Frame, to: int, failed: int = 0, at_once: bool = False) -> bool:
        assert frame.transmission
        footprint, account, link = frame.transmission.footprint, self._data, (frame.sender, to)
        radio = self._tuned[to].get(footprint.channel)
        cause: DropCause | None = None
        if self.faults.over_ns > frame.start_ns:
            cause = self.faults.spoil(*link, frame.start_ns, frame.end_ns)
        if not cause and (radio is None or not footprint.receivers >> to & 1):
            cause = "route" if radio is None else "weak"
        reason: str | None = cause
        if not cause and failed >> to & 1:
            reason = frame.why_lost(to)
            cause = "weak" if reason == "weak" else "collision"
        if frame.send is not ACK:
            account.transmissions += 1
            if reason:
                account.lost_by_cause[reason] += 1
                account.collisions += cause == "collision"
            elif (pdr := self._timeline.pdr(*link)[footprint.channel]) < 1 or account.loss:
                cause = "loss" if account.loses(link, pdr) else None
            if (sender := frame.payload.sender) is None:
                return False
            sender.missed(cause) if cause else sender.decoded()
        if not cause:
            account.radio_ns[to][radio or 0] += frame.duration_ns
        return not cause


class DataDcf(Dcf):
    """A `DataLine`. One packet waits in its queue at a time, so a control frame is behind one at most."""

    control: Medium
    #: None until the radio has data to send.
    data: DataMedium | None = None
    _payload: Payload | None = None

    def send_data(self, sender: Sender, link: Pair, bits: int, mbps: float) -> None:
        self._payload = body = Payload(link[0], bits // 8, sender)
        self.enqueue(Message(body, Send(body, to=link[1]), body.size, mbps, {}, None))  # type: ignore[arg-type]

    def withdraw_data(self) -> None:
        if self._payload is not None:
            self._payload.sender = None
            self.queue.withdraw(self._payload)  # type: ignore[arg-type]

    def _send(self, frame: Frame) -> None:
        if self.data:
            self._medium = self.data if type(frame.payload) is Payload else self.control
        super()._send(frame)

    def _conclude(self, frame: Frame, message: Message, acknowledged: bool) -> None:
        tries, body = message.tries, frame.payload
        super()._conclude(frame, message, acknowledged)
        if type(body) is Payload and body.sender and not message.tries:
            body.sender.concluded(tries, acknowledged)
