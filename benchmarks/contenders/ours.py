"""fairmesh: a user's protocol on the real medium, with the overhead account, observer and fingerprint on."""

from benchmarks.contenders import DELAY_MS, MESSAGE, PERIOD_MS, Lap, Work, timed
from emulator import load
from emulator.emulation import Emulation
from protocols import MS, Agent, Send, Wake


class Beacon(Agent):
    def __init__(self, setup):
        super().__init__(setup)
        self.left = setup.settings.options["rounds"]
        self.heard = 0

    def start(self, now):
        return self.wake(now, "tick")

    def wake(self, now, name):
        if self.left:
            self.left -= 1
            yield Send(MESSAGE)
            yield Wake(PERIOD_MS * MS)

    def receive(self, now, sender, message):
        self.heard += 1


def beacons(work: Work) -> Lap:
    settings = {
        "medium.delay_ms": DELAY_MS,
        "protocol.period_ms": PERIOD_MS,
        "protocol.options": {"rounds": work.rounds},
        "run.max_rounds": work.rounds,
    }
    emulation = Emulation(load(work.case, settings), protocol=Beacon)

    def loop():
        emulation.clock.run(emulation.observer.done)
        emulation.medium.fingerprint.hexdigest()

    seconds = timed(loop)
    heard = [station.agent.heard for station in emulation.stations.values()]
    accounted = emulation.medium.account.total().deliveries
    if accounted != sum(heard):
        raise RuntimeError(f"the agents counted {sum(heard)} deliveries, and the account {accounted}")
    return Lap(seconds, heard)
