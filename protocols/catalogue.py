"""Finds a protocol by name."""

import importlib
import os
import sys

from protocols.agent import Agent
from scenarios import InputError

BUILT_IN = {
    "tuned": "protocols.prices.tuned.node:Tuned",
    "paper": "protocols.prices.paper.node:Paper",
    "link-state": "protocols.link_state:LinkState",
    "wifi": "protocols.wifi.node:Wifi",
}


def find_protocol(name: str) -> type[Agent]:
    """A built-in name, or `module:Class`. This imports the module, so the name must come from the user."""
    module_name, _, class_name = BUILT_IN.get(name, name).partition(":")
    if not (class_name and all(part.isidentifier() for part in module_name.split("."))):
        raise InputError(f"protocol {name!r} is unknown; use {', '.join(BUILT_IN)} or module:Class")
    if name not in BUILT_IN and os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        module = importlib.import_module(module_name)
    except (ImportError, SyntaxError) as error:
        raise InputError(
            f"protocol {name!r} cannot be imported: {error}; "
            f"it must be a working module in the current folder or on PYTHONPATH"
        ) from error
    found = getattr(module, class_name, None)
    if not (isinstance(found, type) and issubclass(found, Agent)):
        raise InputError(
            f"protocol {name!r}: {module_name} has no subclass of protocols.Agent named {class_name!r}"
        )
    return found
