"""Writes each control frame to a capture, as soon as it is known who has lost it."""

from collections import OrderedDict
from collections.abc import Sequence
from typing import BinaryIO

from emulator.capture import pcapng
from emulator.mac.encoding import encode_frame
from emulator.mac.framing import ACK
from emulator.phy.frames import Frame
from emulator.phy.medium import Medium
from emulator.phy.radio import Radio
from protocols.agent import Send, nanoseconds
from protocols.radio import PREAMBLE_NS
from scenarios import InputError
from traces.events import LossReason


class Sniffer:
    """It puts itself between the medium and the run's tracer, if there is one, and only looks on.

    Use it in a `with` statement around the run, at the end of which it writes the last frames.
    """

    def __init__(self, file: BinaryIO, ids: Sequence[str], medium: Medium, jitter_ms: float) -> None:
        self._file, self._ids, self._medium, self._jitter_ns = file, ids, medium, nanoseconds(jitter_ms)
        self._tracer = medium.tracer
        medium.tracer = self
        #: The number of each channel's interface in the file. None stands for all cables.
        self._interfaces: dict[int | None, int] = {}
        #: By number: the frames that have not been written, their bytes, and who has lost them so far.
        self._waiting: OrderedDict[int, tuple[Frame, bytes, list[str]]] = OrderedDict()
        #: Each radio's last sequence number, and what it was given to.
        self._sequences: dict[Radio | None, tuple[int, Send | None, int]] = {}
        self._write(pcapng.section("fairmesh"))

    def send(self, frame: Frame) -> int | None:
        while self._waiting and self._has_arrived(next(iter(self._waiting.values()))[0]):
            self._write_oldest()
        self._waiting[frame.number] = (frame, encode_frame(frame, self._sequence(frame)), [])
        return self._tracer.send(frame) if self._tracer else None

    def receive(self, frame: Frame, receiver: int, duplicate: bool) -> int | None:
        return self._tracer.receive(frame, receiver, duplicate) if self._tracer else None

    def loss(self, frame: Frame, receiver: int, reason: LossReason) -> None:
        if frame.number in self._waiting:
            self._waiting[frame.number][2].append(f"{self._ids[receiver]} ({reason})")
        if self._tracer:
            self._tracer.loss(frame, receiver, reason)

    def repeat(self, node: int, send: Send, cause: int | None) -> int | None:
        return self._tracer.repeat(node, send, cause) if self._tracer else None

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        while self._waiting:
            self._write_oldest()
        if not self._interfaces:  # Readers refuse a file that has none.
            self._interface(0)

    def _has_arrived(self, frame: Frame) -> bool:
        """Everywhere, and so has a duplicate, which follows one airtime and a second jitter later."""
        longest_ns = self._medium.longest_delay_ns + frame.duration_ns + 2 * self._jitter_ns
        return frame.end_ns + longest_ns < self._medium.clock.ns

    def _sequence(self, frame: Frame) -> int:
        """A frame keeps its number when the MAC itself sends it again."""
        if frame.send is ACK:
            return 0
        number, last, last_start = self._sequences.get(frame.radio, (-1, None, 0))
        start = frame.fragment.start if frame.fragment else 0
        number += not (frame.to is not None and frame.repeat and frame.send is last and start == last_start)
        self._sequences[frame.radio] = (number, frame.send, start)
        return number

    def _write_oldest(self) -> None:
        frame, data, losers = self._waiting.popitem(last=False)[1]
        channel = frame.radio.channel if frame.radio else None
        if channel is not None:
            data = (
                pcapng.radiotap(frame.start_ns + PREAMBLE_NS, frame.mbps, channel, frame.send.to is not None)
                + data
            )
        notes = [
            f"frame {frame.number}",
            "" if frame.event is None else f"event {frame.event}",
            f"kind {frame.send.kind}",
            f"from {self._ids[frame.sender]}" + ("" if frame.to is None else f" to {self._ids[frame.to]}"),
            "repeat" * frame.repeat,
            f"lost by {', '.join(losers)}" * bool(losers),
        ]
        self._write(
            pcapng.packet(self._interface(channel), frame.start_ns, data, "; ".join(filter(None, notes)))
        )

    def _interface(self, channel: int | None) -> int:
        if channel not in self._interfaces:
            self._interfaces[channel] = len(self._interfaces)
            link = (pcapng.ETHERNET, "cables") if channel is None else (pcapng.RADIOTAP, f"channel {channel}")
            self._write(pcapng.interface(*link))
        return self._interfaces[channel]

    def _write(self, block: bytes) -> None:
        try:
            self._file.write(block)
        except OSError as error:
            raise InputError(f"the capture cannot be written: {error.strerror or error}") from error
