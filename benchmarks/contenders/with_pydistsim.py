"""PyDistSim: a node algorithm with an alarm. It moves in steps, and a step stands for the one-hop delay."""

from pydistsim import Simulation
from pydistsim.algorithm import NodeAlgorithm, StatusValues
from pydistsim.message import Message
from pydistsim.network import BidirectionalNetwork
from pydistsim.network.behavior import NetworkBehaviorModel

from benchmarks.contenders import DELAY_MS, MESSAGE, PERIOD_MS, Lap, Work, timed


class Beacon(NodeAlgorithm):
    required_params = ("rounds",)

    class Status(StatusValues):
        ON = "ON"

    def initializer(self):
        for node in self.network.nodes():
            node.status = self.Status.ON
            node.memory.update(left=self.rounds, heard=0)
            node.push_to_inbox(Message(meta_header=NodeAlgorithm.INI, destination=node))

    @Status.ON
    def spontaneously(self, node, message):
        self.broadcast(node)

    @Status.ON
    def alarm(self, node, message):
        self.broadcast(node)

    @Status.ON
    def receiving(self, node, message):
        node.memory["heard"] += 1

    def broadcast(self, node):
        self.send(node, MESSAGE, list(node.neighbors()))
        node.memory["left"] -= 1
        if node.memory["left"]:
            self.set_alarm(node, PERIOD_MS // DELAY_MS)


def algorithm(work: Work) -> Lap:
    network = BidirectionalNetwork()
    network.behavioral_properties = NetworkBehaviorModel.IdealCommunication
    nodes = [network.add_node() for _ in work.positions]
    for node, others in zip(nodes, work.neighbours(), strict=True):
        for other in others:
            network.add_edge(node, nodes[other])
    simulation = Simulation(network, ((Beacon, {"rounds": work.rounds}),), check_restrictions=False)
    seconds = timed(simulation.run)
    return Lap(seconds, [node.memory["heard"] for node in nodes])
