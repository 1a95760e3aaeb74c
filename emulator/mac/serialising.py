"""`medium.serialise`: every control frame crosses as bytes, and each receiver decodes its own copy."""

from functools import partial
from typing import Any, NamedTuple

from emulator.mac.encoding import decode_frame, encode_frame
from emulator.mac.framing import Framing
from emulator.mac.queue import Host, Message
from emulator.phy.frames import Fragment, Frame, FrameTracer
from emulator.phy.radio import Radio
from protocols.agent import Agent
from protocols.companion import Companion
from protocols.membership.member import Member
from protocols.transport.messages import Datagram
from protocols.transport.wire import DecodeError
from scenarios.errors import InputError


class InFlight(NamedTuple):
    data: bytes
    on_cable: bool
    #: No node reads this. See `Datagram.copy_births`.
    original: Any


class SerialisingFraming(Framing):
    def __init__(self, nodes: int, mbps: int, tracer: FrameTracer | None) -> None:
        super().__init__(nodes, mbps, tracer)
        #: How many frames, and packets inside frames, have been dropped because they could not be decoded.
        self.malformed = 0
        self._receivers = {node: partial(self._hear, node) for node in range(nodes)}
        #: By node, and by whether it is a user's own messages that the host takes.
        self._hosts: dict[tuple[int, bool], Host] = {}

    def attach(self, host: Host) -> None:
        super().attach(host)
        if isinstance(host.agent, Member):
            self._hosts[host.node, False] = host
        if not isinstance(host.agent, Companion):
            self._hosts[host.node, True] = host

    def detach(self, host: Host) -> None:
        super().detach(host)
        self._hosts = {key: other for key, other in self._hosts.items() if other is not host}

    def whole(self, radio: Radio | None, message: Message) -> Frame:
        return self._encoded(super().whole(radio, message), message.host)

    def fragment(self, radio: Radio | None, message: Message, room_bytes: int) -> Frame:
        return self._encoded(super().fragment(radio, message, room_bytes), message.host)

    def warnings(self) -> list[str]:
        dropped = f"{self.malformed:,} frames or packets could not be decoded, and were dropped"
        return super().warnings() + [dropped] * bool(self.malformed)

    def _encoded(self, frame: Frame, host: Host) -> Frame:
        if host.port not in self.ports:  # A data frame.
            return frame
        message = frame.send.message
        frame.payload, frame.upcalls = (
            InFlight(encode_frame(frame), not frame.radio, message),
            self._receivers,
        )
        if type(host.agent).decode is Agent.decode and not isinstance(message, bytes | bytearray | Datagram):
            name = type(message).__name__
            raise InputError(
                f"under medium.serialise, a {name} arrives as the bytes of its encode(); give "
                f"{type(host.agent).__name__} a method decode(self, data) that returns the {name}"
            )
        return frame

    def _hear(self, node: int, now: int, _: int, frame: InFlight, cause: int | None) -> None:
        try:
            sender, own, body = decode_frame(frame.data, frame.on_cable)
            data = self._reassembled(node, sender, body) if isinstance(body, Fragment) else body
            if data is None or (host := self._hosts.get((node, own))) is None:
                return
            message = host.agent.decode(data) if own else Datagram.decode(data)
        except DecodeError:
            self.malformed += 1
            return
        if own or not isinstance(agent := host.agent, Member):
            host.hear(now, sender, message, cause)
            return
        message.copy_births(frame.original)
        host.hear(now, sender, message, cause)
        self.malformed, agent.transport.malformed = self.malformed + agent.transport.malformed, 0

    def _reassembled(self, node: int, sender: int, fragment: Fragment) -> bytes | None:
        if (fragments := self._reassembly[node].add(sender, fragment)) is None:
            return None
        data = bytearray()
        for each in fragments:
            data[each.start : each.end] = each.content
        return bytes(data)
