"""What is emulated: networks, their conflict graphs, settings and file formats."""

from scenarios.errors import InputError
from scenarios.files.load import load
from scenarios.graph.network import Network
from scenarios.model import Link, Node, Scenario, Service, TimedEvent

__all__ = ["InputError", "Link", "Network", "Node", "Scenario", "Service", "TimedEvent", "load"]
