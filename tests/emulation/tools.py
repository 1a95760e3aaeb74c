"""Small networks and scripted agents for the emulator's tests."""

from emulator import load, run
from protocols import Agent, Send, Wake
from scenarios import loads
from tests.support import case


class Events(list):
    """A sink that keeps everything."""

    write = list.append

    def __init__(self, level="frames"):
        self.level = level

    def of(self, kind, **fields):
        return [
            event
            for event in self
            if type(event).__name__ == kind and all(getattr(event, k) == v for k, v in fields.items())
        ]


def run_case(name, *settings, **options):
    return run(load(case(name), settings), **options)


def line(nodes, *settings):
    """Nodes n0, n1, … 200 m apart, so that each hears only the next, with one service from end to end."""
    listed = ", ".join(f'{{ id = "n{n}", x = {200 * n}, y = 0 }}' for n in range(nodes))
    service = f'{{ id = "s", from = "n0", to = "n{nodes - 1}", demand_mbps = 1, qos = 0.1 }}'
    return loads(f"version = 1\nnodes = [{listed}]\nservices = [{service}]", settings)


def diamond(events, *settings):
    """From a to d by way of b at 12 Mb/s a hop, or of c at 6. One channel, and all links conflict.

    By hand: a service's rate is its share of the time divided by the airtime of one Mb over its route.
    """
    ends = [("a", "b", 12), ("b", "d", 12), ("a", "c", 6), ("c", "d", 6)]
    links = ", ".join(
        f'{{ from = "{u}", to = "{v}", mbps = [{mbps}] }}' for a, b, mbps in ends for u, v in ((a, b), (b, a))
    )
    text = f"""
        version = 1
        nodes = [
          {{ id = "a", x = 0, y = 0 }}, {{ id = "b", x = 200, y = 140 }},
          {{ id = "c", x = 200, y = -140 }}, {{ id = "d", x = 400, y = 0 }},
        ]
        links = [{links}]
        services = [
          {{ id = "long", from = "a", to = "d", demand_mbps = 1, qos = 0.5 }},
          {{ id = "short", from = "c", to = "d", demand_mbps = 1, qos = 0.5 }},
        ]
        events = [{events}]
        [network]
        channels = 1
        radios = 1
    """
    return loads(text, settings)


def scripted(script):
    """An agent class by which node n sends `script[n]`: pairs of a time in ns and a message."""

    class Scripted(Agent):
        heard = []  # noqa: RUF012

        def start(self, now):
            return [Wake(at, str(n)) for n, (at, _) in enumerate(script.get(self.setup.node, ()))]

        def wake(self, now, name):
            return [Send(script[self.setup.node][int(name)][1])]

        def receive(self, now, sender, message):
            self.heard.append((now, sender, self.setup.node, message))

    return Scripted
