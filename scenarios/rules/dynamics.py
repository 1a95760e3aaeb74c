"""`[dynamics]` fits the network, and the run is long enough to be measured."""

from scenarios.dynamics.recordings import Recordings
from scenarios.errors import InputError
from scenarios.files.wording import shown
from scenarios.limits import MAX_WINDOWS, require_at_most
from scenarios.model import Scenario
from scenarios.rules.fields import require_known


def nodes_that_may_move(scenario: Scenario, recordings: Recordings) -> set[str]:
    """Where only the number of mobile nodes is given, the seed may pick any."""
    ids, mobile = [node.id for node in scenario.nodes], scenario.dynamics.mobile or ()
    moving = {ids[node] for node in recordings.walkers}
    if isinstance(mobile, int) and mobile > len(ids) - len(moving):
        others = " that dynamics.movement does not move" * bool(moving)
        raise InputError(
            f"dynamics.mobile is {mobile}, but there are only {len(ids) - len(moving)} nodes{others}"
        )
    for name in mobile if isinstance(mobile, tuple) else ():
        require_known(name, dict.fromkeys(ids), "node", "dynamics.mobile")
        if name in moving:
            raise InputError(
                f"dynamics.mobile: {shown(name)} is listed twice, or dynamics.movement moves it too; "
                "give each node one path"
            )
        moving.add(name)
    moving |= {event.node for event in scenario.events if event.kind == "move" and event.node}
    if (moving or mobile) and scenario.network.interference_hops is not None:
        raise InputError(
            "nodes cannot move with network.interference_hops, under which positions serve for drawing only; "
            "give real positions and remove that key"
        )
    if (moving or mobile) and not scenario.network.range_m:
        raise InputError(
            "a node that moves has links within network.range_m only, which is 0; set it to the radios' range"
        )
    return set(ids) if isinstance(mobile, int) else moving


def check_duration(scenario: Scenario, duration_ms: float | None) -> None:
    run = scenario.run
    if duration_ms is not None:
        if run.warmup_ms >= duration_ms:
            raise InputError(
                f"run.warmup_ms is {run.warmup_ms:g}, but the run lasts only {duration_ms:g} ms, so nothing "
                "would be measured; lower it, or raise run.duration_ms"
            )
        require_at_most(duration_ms / run.window_ms, MAX_WINDOWS, "windows in the run", "raise run.window_ms")
