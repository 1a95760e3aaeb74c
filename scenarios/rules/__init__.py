"""What a well-typed scenario must also satisfy: rules across fields, sizes and routes."""

from scenarios.dynamics.recordings import Recordings
from scenarios.graph.network import Network
from scenarios.model import Scenario
from scenarios.rules.dynamics import check_duration, nodes_that_may_move
from scenarios.rules.events import check_events
from scenarios.rules.fields import check_entries, check_settings
from scenarios.rules.routes import check_routes
from scenarios.rules.size import check_conflicts, check_counts


def check_rules(scenario: Scenario) -> None:
    """Raise `InputError` at the first broken rule. Each step relies on those before it."""
    check_settings(scenario)
    check_counts(scenario)
    check_entries(scenario)
    recordings = Recordings(scenario)
    may_move = nodes_that_may_move(scenario, recordings)
    check_duration(scenario, recordings.duration_ms)
    if scenario.files:
        check_counts(scenario := recordings.at_start())
    check_conflicts(scenario)
    network = Network.of(scenario)
    if not (may_move or recordings.trace):  # Otherwise a route may open later.
        check_routes(network)
    check_events(scenario, network.topology, may_move)
    recordings.check_links(network.topology, may_move)
