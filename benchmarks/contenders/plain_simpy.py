"""SimPy alone, as one would write a script of one's own."""

import simpy

from benchmarks.contenders import DELAY_MS, MESSAGE, PERIOD_MS, Lap, Work, timed


def callbacks(work: Work) -> Lap:
    """The ceiling: one event for each broadcast, which calls the receivers."""
    env, neighbours = simpy.Environment(), work.neighbours()
    heard = [0] * len(neighbours)

    def receive(node, message):
        heard[node] += 1

    def arrive(event):
        sender, message = event.value
        for node in neighbours[sender]:
            receive(node, message)

    def talk(node):
        for _ in range(work.rounds):
            env.timeout(DELAY_MS, (node, MESSAGE)).callbacks.append(arrive)
            yield env.timeout(PERIOD_MS)

    for node in range(len(neighbours)):
        env.process(talk(node))
    return Lap(timed(env.run), heard)


def stores(work: Work) -> Lap:
    """Each node waits on a Store of its own, and one process carries a broadcast to all its receivers."""
    env, neighbours = simpy.Environment(), work.neighbours()
    inboxes, heard = [simpy.Store(env) for _ in neighbours], [0] * len(neighbours)

    def carry(sender, message):
        yield env.timeout(DELAY_MS)
        for node in neighbours[sender]:
            inboxes[node].put(message)

    def talk(node):
        for _ in range(work.rounds):
            env.process(carry(node, MESSAGE))
            yield env.timeout(PERIOD_MS)

    def listen(node):
        while True:
            yield inboxes[node].get()
            heard[node] += 1

    for node in range(len(neighbours)):
        env.process(talk(node))
        env.process(listen(node))
    return Lap(timed(env.run), heard)
