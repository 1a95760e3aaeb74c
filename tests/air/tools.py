"""Plays a script of effects on a small mesh, through the public agent interface."""

from emulator.emulation import Emulation
from protocols import MS, Agent, Wake
from scenarios import loads
from tests.emulation.tools import Events

US = 1000
#: A body of 64 bytes makes a frame of 100: 20 + 4·ceil(822 / 24) + 6 µs at 6 Mb/s.
BODY, AIRTIME = bytes(64), 166 * US
DIFS, SLOT, SIFS, ACK = 28 * US, 9 * US, 10 * US, 50 * US


def mesh(xs, *settings, more=""):
    """Nodes n0, n1, … on a line, with one service from n0 to n1."""
    nodes = ", ".join(f'{{ id = "n{n}", x = {x}, y = 0 }}' for n, x in enumerate(xs))
    service = '{ id = "s", from = "n0", to = "n1", demand_mbps = 1, qos = 0.1 }'
    text = f"version = 1\nnodes = [{nodes}]\nservices = [{service}]\n{more}"
    return loads(text, ["run.optimum=false", "protocol.period_ms=1000", *settings])


class Play:
    """Node n yields the effects of `script[n]`, a list of (time in ns, effect, …), and fills by `fill`."""

    def __init__(self, scenario, script, fill=None, seed=1):
        #: (time, sender, receiver, message), and (time, node, channel, room).
        self.heard, self.fills, self.events = heard, fills, _ = [], [], Events()

        class Scripted(Agent):
            def start(self, now):
                lines = enumerate(script.get(self.setup.node, ()))
                return [Wake(at - now, str(n)) for n, (at, *_) in lines if at >= now]

            def wake(self, now, name):
                return script[self.setup.node][int(name)][1:]

            def receive(self, now, sender, message):
                heard.append((now, sender, self.setup.node, message))

            def fill(self, now, channel, room_bytes):
                fills.append((now, self.setup.node, channel, room_bytes))
                return fill(room_bytes) if fill else None

        self.emulation = Emulation(scenario, seed, protocol=Scripted, sink=self.events)

    def until(self, ms):
        self.emulation.clock.run(round(ms * MS))
        return self

    def sends(self, **fields):
        return self.events.of("Send", **{"message": "data"} | fields)

    def losses(self):
        return [(event.node, event.reason) for event in self.events.of("Loss", message="data")]
