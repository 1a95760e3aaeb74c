"""What is emulated: networks, their conflict graphs, settings and file formats."""

from scenarios.errors import InputError
from scenarios.files.load import load, loads, override, validate
from scenarios.files.write import dumps, save
from scenarios.generate import generate
from scenarios.graph.network import Network
from scenarios.importers.files import import_file
from scenarios.importers.graphs import from_networkx, to_networkx
from scenarios.model import Link, Node, Scenario, Service, TimedEvent

__all__ = [
    "InputError",
    "Link",
    "Network",
    "Node",
    "Scenario",
    "Service",
    "TimedEvent",
    "dumps",
    "from_networkx",
    "generate",
    "import_file",
    "load",
    "loads",
    "override",
    "save",
    "to_networkx",
    "validate",
]
