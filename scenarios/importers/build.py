"""From a survey to a checked scenario: links, islands, positions, settings and services."""

from collections.abc import Iterable
from copy import deepcopy
from statistics import median_low

from scenarios import limits
from scenarios.errors import InputError
from scenarios.files.overrides import Overrides, apply_overrides, override_pairs
from scenarios.files.schema import Raw, from_raw, to_raw
from scenarios.files.wording import counted
from scenarios.graph.network import Network
from scenarios.graph.topology import hops_from, pairs_within
from scenarios.importers import positions
from scenarios.importers.links import directed_links, ends, top_mbps
from scenarios.importers.options import Options
from scenarios.importers.services import drawn_services, given_services
from scenarios.importers.survey import Notes, Point, Site, Survey, some
from scenarios.model import Link, Scenario
from scenarios.rules import check_rules
from scenarios.rules.fields import require_rate_per_channel
from scenarios.rules.size import check_conflicts, check_counts

#: The paper's interference range is twice its radio range.
_INTERFERENCE_HOPS = 2


def build(survey: Survey, name: str, options: Options, overrides: Overrides) -> Scenario:
    if not survey.by_id:
        raise InputError("no nodes are listed")
    limits.require_at_most(len(survey.sites), limits.MAX_NODES, "nodes")
    limits.require_at_most(len(survey.reports), limits.MAX_LINKS, "links")
    raw = {"name": name, **deepcopy(survey.carried), "services": given_services(survey, options)}
    changes = override_pairs(overrides)
    settings = {key: value for key, value in changes if key.startswith("network.")}
    if survey.reports:
        _with_listed_links(raw, survey, options)
    else:
        _with_links_by_range(raw, survey, options, settings)
    apply_overrides(raw, settings)
    if not raw["services"]:
        raw["services"] = _drawn(from_raw(raw), options, survey.notes)
    apply_overrides(raw, dict(changes))
    scenario = from_raw(raw)
    check_rules(scenario)
    _note_interference(scenario, survey)
    return scenario


def _with_listed_links(raw: Raw, survey: Survey, options: Options) -> None:
    notes, links = survey.notes, directed_links(survey, options)
    neighbours = _kept_islands(list(survey.by_id), map(ends, links), raw, survey, options)
    links = [link for link in links if link.sender in neighbours]
    sites = [survey.by_id[name] for name in neighbours]
    known = positions.known_positions(sites, notes)
    if "network" in raw or (options.keep_positions and known):
        placed, doubt = positions.fill(known, neighbours, notes), ""
    else:
        placed, doubt = positions.complete(known, neighbours, notes)
    if "network" not in raw:
        raw["network"] = {"range_m": 0.0, **_link_settings(links, notes)}
    if doubt:
        raw["network"]["interference_hops"] = _INTERFERENCE_HOPS
        notes.assume(f"positions serve for drawing only: {doubt}")
    raw["nodes"], raw["links"] = _nodes(sites, placed), to_raw(links)


def _with_links_by_range(raw: Raw, survey: Survey, options: Options, settings: Raw) -> None:
    known = positions.known_positions(survey.sites, survey.notes)
    positions.require_positions(known)
    unplaced = [site.id for site in survey.sites if site.id not in known]
    for service in raw["services"]:
        if lost := [service[end] for end in ("from", "to") if service[end] not in known]:
            raise InputError(f"service {service['id']!r}: the node {lost[0]!r} has neither position nor link")
    survey.notes.dropped += some(unplaced, "node", "with neither position nor link")
    apply_overrides(raw, settings)
    names = list(known)
    everything = from_raw(raw | {"nodes": _nodes(map(survey.by_id.__getitem__, names), known)})
    check_counts(everything)
    range_m = everything.network.range_m
    pairs = [(names[u], names[v]) for u, v in pairs_within(list(known.values()), range_m)]
    if not pairs:
        raise InputError(
            f"no two nodes are within {range_m:g} m of each other; "
            "raise the range with --set network.range_m=METRES, or list the links"
        )
    survey.notes.assume(
        f"nodes within {range_m:g} m are linked, at {everything.network.link_mbps:g} Mb/s "
        "(network.range_m, network.link_mbps)"
    )
    kept = _kept_islands(names, pairs, raw, survey, options)
    raw["nodes"] = _nodes(map(survey.by_id.__getitem__, kept), known)


def _kept_islands(
    names: list[str], pairs: Iterable[tuple[str, str]], raw: Raw, survey: Survey, options: Options
) -> dict[str, list[str]]:
    """The nodes to keep, with their neighbours: the islands that services use, or else the largest."""
    number = {name: index for index, name in enumerate(names)}
    adjacent: list[set[int]] = [set() for _ in names]
    for one, other in pairs:
        adjacent[number[one]].add(number[other])
        adjacent[number[other]].add(number[one])
    islands = _islands(adjacent)
    used = {number[service[end]] for service in raw["services"] for end in ("from", "to")}
    if options.all_islands or "network" in survey.carried:
        kept = set(range(len(names)))
    elif used:
        kept = set().union(*(island for island in islands if island & used))
    else:
        kept = max(islands, key=len)
    alone = [name for node, name in enumerate(names) if node not in kept and not adjacent[node]]
    apart = [name for node, name in enumerate(names) if node not in kept and adjacent[node]]
    others = counted(sum(len(island) > 1 and not island & kept for island in islands), "other island")
    survey.notes.dropped += some(alone, "node", "with no usable link")
    survey.notes.dropped += some(apart, "node", f"on {others} (--all-islands keeps them)")
    return {names[node]: [names[other] for other in sorted(adjacent[node])] for node in sorted(kept)}


def _islands(adjacent: list[set[int]]) -> list[set[int]]:
    islands: list[set[int]] = []
    seen: set[int] = set()
    for node in range(len(adjacent)):
        if node not in seen:
            islands.append(set(hops_from(node, adjacent)))
            seen |= islands[-1]
    return islands


def _nodes(sites: Iterable[Site], placed: dict[str, Point]) -> list[Raw]:
    def radios(site: Site) -> float | None:
        return int(site.radios) if site.radios is not None and site.radios.is_integer() else site.radios

    return [{"id": s.id, "x": placed[s.id][0], "y": placed[s.id][1], "radios": radios(s)} for s in sites]


def _link_settings(links: list[Link], notes: Notes) -> Raw:
    """The number of channels, if links have a rate for each, and the rate of links that report none."""
    settings: Raw = {}
    if lists := [link.mbps for link in links if isinstance(link.mbps, tuple)]:
        settings["channels"] = len(lists[0])
    rates = [mbps for link in links if (mbps := top_mbps(link))]
    if unrated := len(links) - len(rates):
        if rates:
            settings["link_mbps"] = median_low(rates)
        rate = f"the median of the others, {median_low(rates):g} Mb/s" if rates else "the default rate"
        notes.assume(
            f"{counted(unrated, 'directed link')} with no reported rate get {rate} (network.link_mbps)"
        )
    return settings


def _drawn(scenario: Scenario, options: Options, notes: Notes) -> list[Raw]:
    check_counts(scenario)
    for link in scenario.links or ():
        require_rate_per_channel(link.mbps, scenario.network.channels, f"the link {ends(link)}")
    check_conflicts(scenario)
    notes.assume(
        f"{counted(options.draw, 'service')} drawn with seed {options.seed}, at most "
        f"{counted(options.max_hops, 'hop')} long; give your own with --service or --services"
    )
    return drawn_services(Network.of(scenario), options)


def _note_interference(scenario: Scenario, survey: Survey) -> None:
    if "network" in survey.carried:
        return
    network = scenario.network
    hops = network.interference_hops
    reach = f"{network.interference_m:g} m" if hops is None else counted(hops, "hop")
    survey.notes.assume(
        f"interference reaches {reach}, with {counted(network.channels, 'channel')} and "
        f"{counted(network.radios, 'radio')} a node (--set network.KEY=VALUE)"
    )
