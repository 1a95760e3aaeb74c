"""What a well-typed scenario must also satisfy: rules across fields, sizes and routes."""

from scenarios.graph.network import Network
from scenarios.model import Scenario
from scenarios.rules.events import check_events
from scenarios.rules.fields import check_entries, check_settings
from scenarios.rules.routes import check_routes
from scenarios.rules.size import check_conflicts, check_counts


def check_rules(scenario: Scenario) -> None:
    """Raise `InputError` at the first broken rule. Each step relies on those before it."""
    check_settings(scenario)
    check_counts(scenario)
    check_entries(scenario)
    check_conflicts(scenario)
    network = Network.of(scenario)
    check_routes(network)
    check_events(scenario, network.topology)
