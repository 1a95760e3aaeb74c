"""The help that a run gives its nodes, which real ones would not have."""

from protocols.agent import Agent
from scenarios import Scenario
from scenarios.settings import ProtocolSettings


def lends_map(protocol: ProtocolSettings, agent_class: type[Agent]) -> bool:
    """Whether the agent gets the map although the profile asks for discovery, of which it knows nothing."""
    return protocol.knowledge == "discovered" and protocol.lend_map and agent_class.discovery is None


def assumptions(scenario: Scenario, agent_class: type[Agent]) -> list[str]:
    """Each is a phrase that completes "This run assumes"."""
    medium, protocol, tdma = scenario.medium, scenario.protocol, scenario.tdma
    helps = {
        "control frames that never collide": medium.access == "ideal",
        "control turns that are planned from the true map": medium.access == "tdma",
        "a map that is given": protocol.knowledge == "given",
        "a map that is given, since the protocol declares no `discovery`": lends_map(protocol, agent_class),
    }
    if agent_class.scheduled:
        helps |= {
            "floors scaled centrally": protocol.floors == "scale" and scenario.run.optimum,
            "an observer that ends the negotiation": not protocol.quiet,
            "retries that learn of a loss with no acknowledgement frame": tdma.retries > 0,
            "clock drift that spares control frames": tdma.drift_ppm > 0,
        }
    return [phrase for phrase, holds in helps.items() if holds]
