"""From a scenario to its explanation."""

from collections.abc import Iterator

from msgspec import Struct

from emulator.explanation.bottlenecks import Bottleneck, bottlenecks
from emulator.explanation.candidates import candidates
from emulator.explanation.services import ServiceReport, service_reports
from emulator.explanation.upgrades import Trials, Upgrade, below_floor
from protocols.central import Solution, solve
from protocols.central.numerics import Progress
from protocols.central.optimum import Model
from scenarios import InputError, Network, Scenario
from scenarios.files.wording import counted, listed

#: How many changes are tried, unless more upgrades than that are asked for.
SOLVES = 20


class Explanation(Struct, frozen=True, kw_only=True):
    """Each field is a key of `explain --json`."""

    name: str
    model: Model
    #: By id, for the nodes that have one. Sentences use these, and lists of nodes use ids.
    node_names: dict[str, str]
    rates_mbps: dict[str, float]
    utility: float | None
    floor_scale: float
    #: The services whose rates are under their floors as written.
    below_floor: list[str]
    #: The worst off first.
    services: dict[str, ServiceReport]
    #: Dearest first.
    bottlenecks: list[Bottleneck]
    #: Best first. Each gain is that of the one change alone.
    upgrades: list[Upgrade]
    #: The changes that were tried and did not raise the utility.
    no_gain: list[str]
    #: How many changes were solved for, and how many less promising ones were not.
    tried: int
    untried: int
    warnings: list[str]


def explain(
    scenario: Scenario, *, model: Model = "cliques", top: int | None = None, progress: Progress | None = None
) -> Explanation:
    """What limits each rate at the fair optimum, and what would help. Timed events are left out.

    `top` keeps only so many bottlenecks and upgrades.
    """
    if top is not None and top < 1:
        raise InputError(f"top is {top}; give a whole number from 1 up")
    network, solution = Network.of(scenario), solve(scenario, model=model, progress=progress)
    rows = bottlenecks(network, solution.prices)
    trials = Trials(scenario, solution, [] if solution.utility is None else candidates(network, solution))
    trials.run(max(SOLVES, top or 0), progress)
    below = below_floor(scenario, solution)
    return Explanation(
        name=scenario.name,
        model=model,
        node_names={node.id: node.name for node in scenario.nodes if node.name},
        rates_mbps=solution.rates_mbps,
        utility=solution.utility,
        floor_scale=solution.floor_scale,
        below_floor=below,
        services=service_reports(network, solution, rows),
        bottlenecks=rows[:top],
        upgrades=trials.upgrades[:top],
        no_gain=trials.no_gain,
        tried=len(trials.upgrades) + len(trials.no_gain),
        untried=len(trials.waiting),
        warnings=list(_warnings(scenario, solution, below, trials)),
    )


def _warnings(scenario: Scenario, solution: Solution, below: list[str], trials: Trials) -> Iterator[str]:
    if scenario.events:
        yield "this is the network as listed; its timed events are left out"
    if solution.model == "lemma1":
        yield "Lemma 1 is a cautious bound, and can promise gains that are not there; plan with cliques"
    if below:
        yield f"the floors do not fit, which leaves {counted(len(below), 'service')} short: {listed(below)}"
    if solution.utility is None:
        yield "the floors leave a service nothing, so no gain can be measured; lower them"
    for what, why in trials.refused.items():
        yield f"could not try {what}: {why}"
