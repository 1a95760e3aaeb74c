"""Flooding that leaves the air to others, as routing daemons pace theirs."""

from collections.abc import Iterator
from dataclasses import replace

from protocols.agent import Contend, Effect, Send, Setup
from protocols.alarm import Alarm
from protocols.membership.member import Member
from protocols.radio import airtime_ns

#: A longer frame would seldom find a gap between a hidden node's packets.
FRAME_BYTES = 512
#: After a frame, a node pauses for a random time whose mean is this many times the frame's.
PAUSE = 20


class PacedMember(Member):
    """Keeps to its first radio. Where frames can collide, they are short and far apart."""

    def __init__(self, setup: Setup) -> None:
        self._paced, radio = setup.radio.access == "csma", setup.radio
        mtu_bytes = FRAME_BYTES if self._paced else radio.mtu_bytes
        super().__init__(
            replace(setup, radio=radio._replace(channels=radio.channels[:1], mtu_bytes=mtu_bytes))
        )
        self._pause, self._paused_until = Alarm("pause"), 0

    def fill(self, now: int, channel: int, room_bytes: int) -> Iterator[Effect]:
        if now < self._paused_until:
            yield from self._pause.by(now, self._paused_until)
            return
        radio = self.setup.radio
        for effect in super().fill(now, channel, min(room_bytes, radio.mtu_bytes)) or ():
            if self._paced and isinstance(effect, Send):
                mean_ns = PAUSE * airtime_ns(len(effect.message), radio.mbps)
                self._paused_until = now + round(2 * self.setup.random.random() * mean_ns)
            yield effect

    def on_timer(self, now: int, name: str) -> Iterator[Effect]:
        if self._pause.rings(now, name):
            yield Contend(self.setup.radio.channels[0])
        yield from super().on_timer(now, name)
