"""ns.py: a generator and a splitter at each sender, a wire for each link, and a sink at each receiver."""

import simpy
from ns.packet.dist_generator import DistPacketGenerator
from ns.packet.sink import PacketSink
from ns.port.wire import Wire
from ns.utils.splitter import NWaySplitter

from benchmarks.contenders import DELAY_MS, MESSAGE, PERIOD_MS, Lap, Work, timed


def wires(work: Work) -> Lap:
    env, neighbours = simpy.Environment(), work.neighbours()
    sinks = [PacketSink(env, rec_arrivals=False, rec_waits=False) for _ in neighbours]

    def wire_to(node):
        wire = Wire(env, lambda: DELAY_MS)
        wire.out = sinks[node]
        return wire

    for node, others in enumerate(neighbours):
        source = DistPacketGenerator(
            env, str(node), lambda: PERIOD_MS, lambda: len(MESSAGE), size=work.rounds * len(MESSAGE)
        )
        if len(others) == 1:  # A splitter refuses a single output.
            source.out = wire_to(others[0])
        else:
            source.out = NWaySplitter(len(others))
            source.out.outs = [wire_to(other) for other in others]
    seconds = timed(env.run)
    return Lap(seconds, [sum(sink.packets_received.values()) for sink in sinks])
