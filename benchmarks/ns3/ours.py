"""A contention case in fairmesh, through the public agent interface. It mirrors `reference.cc`.

A case has `nodes` as (x, y, next, source), where `next` is the node to which it sends and forwards, -1 for
broadcast or -2 for nobody; `payload` and `mbps`; `poisson`, the frames a second at each source, without
which a source always has one waiting; `slot` in µs; and `reception`. Range and interference both reach 250 m.
"""

import time
from math import dist, log

from emulator.emulation import Emulation
from protocols import MS, Agent, Send, Wake
from protocols.agent import Contend
from scenarios import loads

WARM_UP_NS = 500 * MS


class Node(Agent):
    def __init__(self, setup):
        super().__init__(setup)
        case = setup.settings.options
        _, _, self.next, self.source = case["nodes"][setup.node]
        self.poisson = case.get("poisson")
        self.send = Send(bytes(case["payload"]), to=self.next if self.next >= 0 else None)
        self.saturate = (self.send, Contend())
        self.arrived = 0

    def start(self, now):
        if self.source:
            yield self.wait() if self.poisson else Contend()

    def wait(self):
        return Wake(round(-log(1 - self.setup.random.random()) / self.poisson * 1000 * MS))

    def wake(self, now, name):
        return self.send, self.wait()

    def fill(self, now, channel, room_bytes):
        return self.saturate

    def receive(self, now, sender, message):
        if self.next >= 0:
            return (self.send,)
        self.arrived += 1


def scenario(case):
    spots = [(x, y) for x, y, *_ in case["nodes"]]
    near = next(n for n in range(1, len(spots)) if dist(spots[0], spots[n]) <= 250)
    nodes = ", ".join(f'{{ id = "n{n}", x = {x}, y = {y} }}' for n, (x, y) in enumerate(spots))
    service = f'{{ id = "unused", from = "n0", to = "n{near}", demand_mbps = 1, qos = 0 }}'
    settings = {
        "network.interference_m": 250,
        "medium.access": "csma",
        "medium.control_mbps": case["mbps"],
        "medium.slot_us": case.get("slot", 9),
        "medium.reception": case.get("reception", "range"),
        "protocol.options": case,
        "protocol.period_ms": 1000,
        "run.optimum": False,
    }
    return loads(f"version = 1\nnodes = [{nodes}]\nservices = [{service}]", settings)


def measure(case, seconds=2.0, seed=1, warm_up_ns=WARM_UP_NS):
    """What `reference.cc` prints. Acknowledgements do not count as frames."""
    emulation = Emulation(scenario(case), seed, protocol=Node)

    def counts(until_ns):
        emulation.clock.run(until_ns)
        data = emulation.medium.account.overhead().by_kind["data"]
        arrived = sum(station.agent.arrived for station in emulation.stations.values())
        return data.frames, data.deliveries, data.lost, arrived, time.process_time()

    before, after = counts(warm_up_ns), counts(warm_up_ns + round(seconds * 1000 * MS))
    frames, heard, lost, arrived, cpu_s = (b - a for a, b in zip(before, after, strict=True))
    return {
        "frames_per_s": frames / seconds,
        "reception_share": heard / (heard + lost),
        "goodput_mbps": arrived * case["payload"] * 8e-6 / seconds,
        "frames_per_cpu_s": frames / cpu_s,
    }
