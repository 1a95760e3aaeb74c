"""What is emulated: networks, their conflict graphs, settings and file formats."""

from importlib import import_module
from typing import TYPE_CHECKING

from scenarios.errors import InputError
from scenarios.files.load import load, loads, override, validate
from scenarios.files.write import dumps, save
from scenarios.model import Link, Node, Scenario, Service, TimedEvent
from scenarios.settings import (
    DynamicsSettings,
    MediumSettings,
    NetworkSettings,
    ProtocolSettings,
    RunSettings,
    TdmaSettings,
)

__all__ = [
    "Demand",
    "DynamicsSettings",
    "InputError",
    "Link",
    "MediumSettings",
    "Network",
    "NetworkSettings",
    "Node",
    "Options",
    "ProtocolSettings",
    "RunSettings",
    "Scenario",
    "Service",
    "SlotFraming",
    "TdmaSettings",
    "TimedEvent",
    "Topology",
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

# These need SciPy, which takes a second to import, so a file that is refused at once does not wait for it.
_ON_DEMAND = {
    "Network": "graph.network",
    "Demand": "graph.network",
    "SlotFraming": "graph.framing",
    "Topology": "graph.topology",
    "Options": "importers.options",
    "generate": "recipe",
    "import_file": "importers.files",
    "from_networkx": "importers.graphs",
    "to_networkx": "importers.graphs",
}

if TYPE_CHECKING:
    from scenarios.graph.framing import SlotFraming
    from scenarios.graph.network import Demand, Network
    from scenarios.graph.topology import Topology
    from scenarios.importers.files import import_file
    from scenarios.importers.graphs import from_networkx, to_networkx
    from scenarios.importers.options import Options
    from scenarios.recipe import generate
else:

    def __getattr__(name):
        if name not in _ON_DEMAND:
            raise AttributeError(f"module 'scenarios' has no attribute {name!r}")
        return getattr(import_module(f"scenarios.{_ON_DEMAND[name]}"), name)

    def __dir__():
        return sorted({*globals(), *__all__})
