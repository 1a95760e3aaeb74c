"""wsnsimpy: its lightest node, which has no MAC or PHY layer, without graphics or real-time pacing."""

from wsnsimpy import wsnsimpy

from benchmarks.contenders import DELAY_MS, MESSAGE, PERIOD_MS, Lap, Work, timed


def nodes(work: Work) -> Lap:
    class Beacon(wsnsimpy.Node):
        tx_range = work.range_m
        heard = 0

        def run(self):
            # Its own delay is fixed by distance, so ours is spent before sending.
            for _ in range(work.rounds):
                yield self.timeout(DELAY_MS / 1000)
                self.send(wsnsimpy.BROADCAST_ADDR, MESSAGE)
                yield self.timeout((PERIOD_MS - DELAY_MS) / 1000)

        def on_receive(self, sender, message):
            self.heard += 1

    simulator = wsnsimpy.Simulator(until=work.rounds * PERIOD_MS / 1000, timescale=0)
    for position in work.positions:
        simulator.add_node(Beacon, position)
    seconds = timed(simulator.run)
    return Lap(seconds, [node.heard for node in simulator.nodes])
