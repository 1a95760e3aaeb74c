"""From a scenario to its explanation."""

from collections.abc import Iterator

from msgspec import Struct, field

from emulator.explanation.bottlenecks import Bottleneck, bottlenecks
from emulator.explanation.budget import SOLVES, first_solve
from emulator.explanation.candidates import candidates
from emulator.explanation.guesses import Guesses
from emulator.explanation.services import ServiceReport, service_reports
from emulator.explanation.upgrades import Trials, Upgrade, below_floor
from protocols.central.effort import FINE, ROUGH
from protocols.central.numerics import Progress
from protocols.central.optimum import Model
from scenarios import InputError, Network, Scenario
from scenarios.files.wording import counted, listed, shown, suggest
from scenarios.importers.survey import spelling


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
    #: The changes that were tried and gained nothing.
    no_gain: list[str]
    #: How many changes were solved for, and how many less promising ones were not.
    tried: int
    untried: int
    warnings: list[str]
    #: The id of the one node that the services, bottlenecks and upgrades are for, if any.
    node: str | None = field(name="for", default=None)
    #: Whether the network was too hard to solve in time at full precision. A warning says what that means.
    coarse: bool = False


def explain(
    scenario: Scenario,
    *,
    model: Model = "cliques",
    top: int | None = None,
    progress: Progress | None = None,
    node: str | None = None,
    thorough: bool = False,
) -> Explanation:
    """What limits each rate at the fair optimum, and what would help. Timed events are left out.

    `top` keeps only so many bottlenecks and upgrades. With the id or name of a `node`, the answer is
    about the services that start or end there, and upgrades are ranked by what those gain. A hard
    network is solved more coarsely and gets fewer changes tried, unless `thorough` is set.
    """
    if top is not None and top < 1:
        raise InputError(f"top is {top}; give a whole number from 1 up")
    node = None if node is None else _node_id(scenario, node)
    own = [] if node is None else _services_at(scenario, node)
    network, guesses, solves = Network.of(scenario), Guesses(scenario), max(SOLVES, top or 0)
    solution, effort = first_solve(scenario, model, solves, thorough, progress)
    rows = bottlenecks(network, solution.prices, guesses)
    services = service_reports(network, solution, rows, guesses)
    if own:
        paid = [row.paid_by(own) for row in solution.prices.rows]
        rows = [rows[at] for at in sorted(range(len(rows)), key=lambda at: -paid[at]) if paid[at]]
        services = {name: report for name, report in services.items() if name in own}
    promising = [] if solution.utility is None else candidates(network, solution, own)
    trials = Trials(scenario, solution, promising, own, effort)
    trials.run(solves, progress)
    below = below_floor(scenario, solution)
    return Explanation(
        name=scenario.name,
        model=model,
        node_names={each.id: each.name for each in scenario.nodes if each.name},
        rates_mbps=solution.rates_mbps,
        utility=solution.utility,
        floor_scale=solution.floor_scale,
        below_floor=below,
        services=services,
        bottlenecks=rows[:top],
        upgrades=trials.upgrades[:top],
        no_gain=trials.no_gain,
        tried=len(trials.upgrades) + len(trials.no_gain),
        untried=len(trials.waiting),
        warnings=list(_warnings(scenario, below, trials)),
        node=node,
        coarse=effort.precision != FINE,
    )


def _node_id(scenario: Scenario, name: str) -> str:
    """The node with this id, or else the only one whose id or name is spelt alike."""
    if any(node.id == name for node in scenario.nodes):
        return name
    called = {node.id: (node.id, node.name or node.id) for node in scenario.nodes}
    meant = [node for node, names in called.items() if spelling(name) in map(spelling, names)]
    if meant[1:]:
        raise InputError(f"--for {shown(name)} could be any of {listed(meant)}; give one of these ids")
    if not meant:
        known = dict.fromkeys(each for names in called.values() for each in names)
        raise InputError(f"--for: unknown node {shown(name)}; {suggest(name, known)}")
    return meant[0]


def _services_at(scenario: Scenario, node: str) -> list[str]:
    if own := [s.id for s in scenario.services if node in (s.source, s.destination)]:
        return own
    ends = {end for s in scenario.services for end in (s.source, s.destination)}
    served = [each.name or each.id for each in scenario.nodes if each.id in ends]
    raise InputError(f"--for: no service starts or ends at {shown(node)}; choose from {listed(served, 12)}")


def _warnings(scenario: Scenario, below: list[str], trials: Trials) -> Iterator[str]:
    solution, precision = trials.before, trials.effort.precision
    if scenario.events or scenario.dynamics.active:
        changes = "timed events" if scenario.events else "dynamics"
        yield f"this is the network as listed; its {changes} are left out"
    if precision != FINE:
        cliques = ", with cliques found by a greedy search" * (solution.model == "cliques")
        yield (
            f"to answer in time, this network was solved with a coarser model{cliques}; a single rate may be "
            f"off by {'a tenth' if precision == ROUGH else 'a half'}, and small gains are not seen "
            "(--thorough solves it in full, however long that takes)"
        )
    if trials.cut_short:
        yield "to answer in time, fewer changes were tried than usual (--thorough tries the rest)"
    if solution.model == "lemma1":
        yield "Lemma 1 is a cautious bound, and can promise gains that are not there; plan with cliques"
    if below:
        yield f"the floors do not fit, which leaves {counted(len(below), 'service')} short: {listed(below)}"
    if solution.utility is None:
        yield "the floors leave a service nothing, so no gain can be measured; lower them"
    for what, why in trials.refused.items():
        yield f"could not try {what}: {why}"
