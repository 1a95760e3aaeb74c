"""Runs that make every kind of frame, and protocols of a user's own that send unusual ones."""

import struct
from dataclasses import dataclass

from protocols import MS, Agent, Holding, Send, Wake
from scenarios import loads

CRASH = '{ at_ms = 140, kind = "crash", node = "b" }, { at_ms = 250, kind = "recover", node = "b" }'
LOSSY = ("medium.loss=0.1", "medium.duplicate=0.05", "medium.jitter_ms=0.3")


def mesh(*settings, cable=True, events=CRASH, long_names=False):
    """Two ways from a to d, and e beyond d. With `long_names`, a record needs segments and fragments."""
    ends = [("a", "b", 12), ("b", "d", 12), ("a", "c", 6), ("c", "d", 6), ("d", "e", 54)]
    links = ", ".join(
        f'{{ from = "{u}", to = "{v}", '
        + ("mbps = 54, wired = true }" if cable and "e" in (u, v) else f"mbps = [{mbps}, {mbps}] }}")
        for a, b, mbps in ends
        for u, v in ((a, b), (b, a))
    )
    names = [f"{n:é>40}" for n in range(26)] if long_names else []
    more = "".join(
        f'{{ id = "{name}", from = "d", to = "e", demand_mbps = 1, qos = 0.01 }},' for name in names
    )
    text = f"""
        version = 1
        nodes = [
          {{ id = "a", x = 0, y = 0 }}, {{ id = "b", x = 200, y = 140 }}, {{ id = "c", x = 200, y = -140 }},
          {{ id = "d", x = 400, y = 0 }}, {{ id = "e", x = 600, y = 0 }},
        ]
        links = [{links}]
        services = [
          {{ id = "long", from = "a", to = "e", demand_mbps = 1, qos = 0.5 }},
          {{ id = "short", from = "c", to = "d", demand_mbps = 1.5, qos = 0.25 }}, {more}
        ]
        events = [{events}]
    """
    return loads(text, ("tdma.frames=1", "run.max_ms=400", "run.measure_ms=20", *settings))


@dataclass(frozen=True)
class Reading:
    number: int
    padding: int = 0

    def __len__(self):
        return 4 + self.padding

    def encode(self):
        return struct.pack("<I", self.number) + b"\xff" * self.padding


class Chatter(Agent):
    """Sends broadcasts and unicasts, short and long. What it sends depends on what it has heard."""

    discovery = True
    total = 200

    def start(self, now):
        yield Wake(self.setup.random.randrange(10 * MS))

    def wake(self, now, name):
        to = self.setup.random.choice([None, *self.setup.neighbours])
        padding = 3000 if self.total % 4 == 0 else self.total % 50
        yield Send(Reading(self.total, padding), "gossip" if to is None else "whisper", to=to)
        yield Wake(30 * MS)

    def decode(self, data):
        return Reading(struct.unpack_from("<I", data)[0], data[4:].count(0xFF))

    def receive(self, now, sender, message):
        self.total = (3 * self.total + message.number + message.padding + sender) % 1009

    def holding(self):
        return Holding()
